"""Load a job around somebody's export, and compare it with the same trades in our own layout."""

import g2risk
from g2risk.batch.digests import trades_digest
from tests.support import problems_of, write_job


def export_job(folder, text, keys="", tables="", name="export.csv"):
    portfolio = f'{tables}\n[portfolio]\nfile = "{name}"\n{keys}\n'
    job = write_job(folder, tables=portfolio, as_of="2025-03-31")
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return job


def loaded(*args, **options):
    return g2risk.load_job(export_job(*args, **options))


def refusal(*args, **options):
    return problems_of(export_job(*args, **options))


def trades_of(job):
    """All that a run takes from the portfolio."""
    portfolio = job.portfolio
    labels = (list(portfolio.trade_ids), portfolio.books, portfolio.netting_sets)
    return labels, trades_digest(portfolio, portfolio.trades)


def assert_same_trades(folder, export, keys, ours, **options):
    """Returns the export's warnings."""
    job = loaded(folder, export, keys, **options)
    assert trades_of(job) == trades_of(loaded(folder, ours))
    return "\n".join(job.warnings)
