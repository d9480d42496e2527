"""A job's [portfolio], and what ORE's XML adds to the rest of the job: fixings and agreements."""

from dataclasses import replace

import numpy as np

from g2risk.conventions.dates import iso
from g2risk.errors import abridge
from g2risk.job.job import Job
from g2risk.job.sections.netting_sets import read_agreements
from g2risk.market.fixings import Fixings
from g2risk.market.snapshot import MarketHistory
from g2risk.readers.job_file import JobFile, flat_settings
from g2risk.readers.names import KnownNames, broken_names
from g2risk.readers.portfolio.ore.netting import read_netting_sets
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.portfolio.trades import read_portfolio
from g2risk.readers.problems import Problems
from g2risk.readers.schema import NettingSetSpec
from g2risk.readers.tables.files import Files
from g2risk.trades.portfolio import Portfolio


def with_portfolio(
    job: Job, job_file: JobFile, names: KnownNames, files: Files, problems: Problems
) -> Job:
    """The job with its trades. It is unchanged if it has none, or if they cannot be read."""
    spec = job_file.spec
    if spec.portfolio is None:
        return job
    dates = tuple(job.dates.tolist())
    scope = Scope(spec.currency, dates, job.market.fixings, names.other_currencies)
    with problems.collecting():  # its messages name the file, and not the section
        portfolio = replace(
            read_portfolio(spec.portfolio, names, files, problems, scope=scope),
            curve_names=tuple(job.market.curve_names),
            credit_names=tuple(sorted(spec.credit)),
            own_indices=names.job_indices,
        )
        market = _with_trades_fixings(job.market, portfolio, problems)
        job = replace(job, portfolio=portfolio, market=market.in_currency(portfolio.currency))
        completed = _with_netting_sets(job_file, portfolio, files, problems)
        if completed is not job_file:
            agreements = read_agreements(completed, problems)
            job = replace(job, agreements=agreements, settings=flat_settings(completed.spec))
    return job


def _with_trades_fixings(
    market: MarketHistory, portfolio: Portfolio, problems: Problems
) -> MarketHistory:
    """With the overnight rates that only the trades have."""
    if not portfolio.fixings:
        return market
    fixings = dict(market.fixings)
    for index in sorted({index for index, _ in portfolio.fixings}):
        added = {day: rate for (own, day), rate in portfolio.fixings.items() if own == index}
        known = fixings.get(index, Fixings())
        days = np.append(known.days, list(added))
        order = np.argsort(days)
        fixings[index] = Fixings(days[order], np.append(known.rates, list(added.values()))[order])
        problems.warn(
            f"{portfolio.file}: its HistoricalFixings of {index} for "
            f"{abridge(map(iso, sorted(added)))} serve every trade on that index"
        )
    return replace(market, fixings=fixings)


def _with_netting_sets(
    job_file: JobFile, portfolio: Portfolio, files: Files, problems: Problems
) -> JobFile:
    """As if its [netting_sets] also had what ORE's files say. A table of the job's that has any
    term of collateral takes the place of ORE's definition."""
    spec = job_file.spec
    tables = dict(spec.netting_sets)
    if spec.portfolio and (file := spec.portfolio.netting):
        own = {name for name, table in tables.items() if table.model_fields_set - {"counterparty"}}
        wanted = set(portfolio.netting_sets) - own - set(broken_names(job_file, "netting_sets"))
        with problems.collecting():
            content = files.content(file)
            currencies = (portfolio.currency, *spec.currencies)
            defined = read_netting_sets(content, file, wanted, currencies, problems)
            for name, table in defined.items():
                stated = tables.get(name, table).counterparty
                tables[name] = table.model_copy(update={"counterparty": stated})

    for name, parties in portfolio.counterparties.items():
        table = tables.get(name, NettingSetSpec())
        if table.counterparty or spec.credit.keys().isdisjoint(parties):
            continue
        if len(parties) > 1:
            problems.add(
                f"{portfolio.file}: the netting set '{name}' has the counterparties "
                f"{abridge(parties)}; choose one as netting_sets.{name}.counterparty"
            )
        else:
            tables[name] = table.model_copy(update={"counterparty": parties[0]})
    if tables == spec.netting_sets:
        return job_file
    return replace(job_file, spec=spec.model_copy(update={"netting_sets": tables}))
