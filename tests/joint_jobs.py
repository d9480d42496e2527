"""Jobs in three currencies with no trades, and the environments that they give."""

import g2risk
from g2risk.batch.inputs import environment_source
from tests.currency_jobs import HULL_WHITE, currency_job


def joint_job(folder, models=HULL_WHITE, matrix=None, **usd):
    """`matrix` is the text of its correlations, and `usd` has keys for the dollar's table."""
    job = currency_job(folder, models=models)
    del job["portfolio"]
    if matrix is not None:
        (folder / "correlations.csv").write_text(matrix)
    job["currencies"]["USD"] |= usd
    return job


def with_volatility(job, volatility, **keys):
    job["currencies"]["USD"]["fx"] |= {"volatility": volatility, **keys}
    return job


def saved(path, text):
    path.write_text(text)
    return str(path)


def environment_of(job):
    loaded = g2risk.load_job(job)
    return environment_source(loaded).on(loaded.last_sound_date)
