"""`g2risk check`: validate a job, and say what running it would take."""

from argparse import Namespace
from collections.abc import Iterator

from g2risk.batch.local_cluster import worker_count
from g2risk.batch.memory import memory_shortage
from g2risk.batch.outline import outline
from g2risk.batch.plan import make_plan
from g2risk.cli.correlations import tables_before_a_run
from g2risk.cli.terminal import format_table, say
from g2risk.conventions.dates import iso
from g2risk.cube.size import in_bytes, size_in_words
from g2risk.errors import abridge
from g2risk.job.job import Job
from g2risk.job.load import load_job
from g2risk.readers.overrides import read_assignments


def load_and_warn(options: Namespace) -> Job:
    """The command's job, with its warnings said."""
    job = load_job(
        options.job,
        skip_bad_dates=options.skip_bad_dates,
        as_of=options.as_of,
        overrides=read_assignments(options.set),
    )
    for warning in job.warnings:
        say(f"warning: {warning}")
    return job


def command(options: Namespace) -> None:
    job = load_and_warn(options)
    cube = outline(job)
    plan = max(map(make_plan, job.editions), key=lambda plan: plan.worker_bytes)
    for date, reason in job.bad_dates.items():
        say(f"warning: {iso(date)} will be skipped: {reason}")
    if shortage := memory_shortage(plan, worker_count(None)):
        say(f"warning: a run on this machine would be refused. {shortage}")
    rows = [
        *_inputs(job),
        ("groups", ", ".join(cube.catalogue.groups)),
        ("cube size", size_in_words(cube)),
        ("memory per worker", f"up to about {in_bytes(plan.worker_bytes)}"),
    ]
    print(format_table(("job", f"{job.name} is valid"), rows, left=2))
    for table in tables_before_a_run(job):
        print(f"\n{table}")


def _currencies(job: Job) -> Iterator[tuple[str, str]]:
    for currency, own in job.by_currency().items():
        title = f"{currency} (base)" if currency == job.market.currency else currency
        yield title, f"model {own.model.kind}; curves {abridge(own.market.base)}"
    yield "pairs", ", ".join(job.pair_names)


def _inputs(job: Job) -> Iterator[tuple[str, str]]:
    dates = job.dates
    if len(dates) == 1:
        yield "as of", iso(dates[0])
    else:
        yield "as of", f"{len(dates):,} dates, {iso(dates[0])} to {iso(dates[-1])}"
    if job.has_several_currencies:
        yield from _currencies(job)
    else:
        yield "curves", abridge(job.market.base)
        yield "model", job.model.kind
    if portfolio := job.portfolio:
        counts = (
            f"{len(portfolio.trade_ids):,} trades, {len(portfolio.books):,} books, "
            f"{len(portfolio.netting_sets):,} netting sets"
        )
        yield "portfolio", counts
    if shocks := job.shocks:
        grid = f"{len(shocks.eps1)} x {len(shocks.eps2)} grid"
        yield "shocks", f"{grid} at {abridge(shocks.horizons)}; orders {abridge(shocks.orders)}"
    if simulation := job.simulation:
        later_steps = simulation.steps(int(dates[0]), job.calendar)[1:]
        yield "simulation", f"{simulation.paths:,} paths, {len(later_steps):,} dates"
