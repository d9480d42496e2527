"""Split each period's change in VaR, by the VaR that the start's book has on the end date."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.batch.comparing_stages import Warn
from g2risk.batch.coverage import stored_var
from g2risk.batch.drafts import Part, in_scratch, make_part
from g2risk.batch.identity import PORTFOLIO, VERSION
from g2risk.batch.past import Past, for_book_of
from g2risk.batch.periods import Period, Start
from g2risk.batch.plan import Plan
from g2risk.batch.stages.backtest import VAR_BY_METHOD
from g2risk.batch.stages.explain import ExplainStage
from g2risk.batch.stages.risk import RiskStage
from g2risk.batch.workforce import Workforce
from g2risk.conventions.dates import iso
from g2risk.cube.chunks import read_region
from g2risk.cube.contents import positions_of
from g2risk.cube.layout import ALL, on_date
from g2risk.cube.sources import InMemory, Source
from g2risk.job.checks.periods import period_faults
from g2risk.job.job import Job
from g2risk.measures.explain.marks import remarked
from g2risk.measures.explain.matching import later_prices
from g2risk.measures.explain.var import VarChange, var_change
from g2risk.trades.portfolio import Portfolio

_PATH = VarChange.path("var")
_BOOK_AXIS = 2  # of (method, horizon, book, level)


def write_var_changes(
    explained: Sequence[Part], past: Past, workforce: Workforce, warn: Warn
) -> None:
    """For the dates of those parts that have a VaR."""
    cube = past.cube
    array = cube.arrays().get(_PATH)
    periods: dict[int, tuple[Part, Period]] = {}  # by the end's slot
    for part in explained:
        (stage,) = part.plan.stages
        assert isinstance(stage, ExplainStage)
        for end, slot in part.slots.items():
            if array and cube.holdings(slot).has(array):
                periods[slot] = part, stage.period_of(end)
    if array is None or not periods:
        return

    for _, period in periods.values():
        before, now = (past.record(date.as_of)[VERSION] for date in (period.start, period.end))
        if before != now:
            warn(
                period.end.as_of,
                f"the change in VaR counts under 'market' whatever g2risk {now} computes otherwise "
                f"than {before}, which gave the VaR of {iso(period.start.as_of)}",
            )
    changed = {slot: period for slot, (_, period) in periods.items() if _has_changed(period, past)}
    wanted = {slot: _held(period, past, warn) for slot, period in changed.items()}
    held = {slot: part for slot, part in wanted.items() if part}
    for slot, error in workforce.compute(list(held.values()), {}, may_fail=len(held)).items():
        warn(changed[slot].end.as_of, f"the change in VaR is not split: {error}")
        del held[slot]

    def source(slot: int) -> Source:
        part, period = periods[slot]
        placement = part.placements["explain"]
        labels = {each.name: list(each.values) for each in placement.group.labels}
        at_start, at_end = (_var_on(date, labels, past) for date in (period.start, period.end))
        of_old_book = np.full_like(at_end, np.nan) if slot in changed else at_end
        if slot in held:
            of_old_book = _held_var(held[slot], slot, labels)
        change = var_change(at_start, of_old_book, at_end)
        return InMemory(placement.positions_along(array), change.var)

    cube.write(_PATH, sorted(periods), source)


def _has_changed(period: Period, past: Past) -> bool:
    return past.record(period.start.as_of)[PORTFOLIO] != past.record(period.end.as_of)[PORTFOLIO]


def _held(period: Period, past: Past, warn: Warn) -> Part | None:
    """The VaR of the start's book on the end date, if it can be valued there."""
    start, end = period.start, period.end
    portfolio = start.job.portfolio
    assert portfolio is not None and end.job.risk is not None
    job = for_book_of(start.job, end.job)
    if faults := period_faults(portfolio, start.as_of, job, end.as_of):
        warn(end.as_of, f"the change in VaR is not split, since {faults[0]}")
        return None
    risk = replace(end.job.risk, per_trade=False, dv01=False, stresses={})
    portfolio = _marked_as(job, portfolio)
    job = replace(job, portfolio=portfolio, risk=risk, agreements={})
    plan = Plan.of(job, [RiskStage(job, portfolio, risk)])
    return in_scratch(make_part(plan, [end.as_of], past.cube, placements=()), "held")


def _marked_as(job: Job, portfolio: Portfolio) -> Portfolio:
    """With that job's recoveries and its prices of the same bonds, which belong to the market."""
    assert job.portfolio is not None
    recoveries = [quotes.issuer.recovery for quotes in job.credit.values()]
    prices = later_prices(portfolio, job.portfolio)
    trades, is_remarked = remarked(portfolio.trades, recoveries, prices)
    return replace(portfolio, trades=trades) if is_remarked.any() else portfolio


def _var_on(date: Start, labels: Mapping[str, list[object]], past: Past) -> Floats:
    """As it is stored, and 0 for a book that the date lacks."""
    assert date.job.portfolio is not None
    slot = past.cube.catalogue.slot(iso(date.as_of))
    axes = {dim: labels[dim] for dim in ("horizon", "book", "level")}
    (var,) = stored_var(past.cube, [slot], labels["method"], **axes)
    is_absent = ~np.isin(np.array(labels["book"], object), [*date.job.portfolio.books, ALL])
    var[:, :, is_absent] = 0
    return var


def _held_var(part: Part, slot: int, labels: Mapping[str, list[object]]) -> Floats:
    portfolio = part.plan.job.portfolio
    assert portfolio is not None
    arrays = [part.arrays[VAR_BY_METHOD[str(method)]] for method in labels["method"]]
    own = np.concatenate([read_region(part.context.folder, each, on_date(slot)) for each in arrays])
    rows = positions_of(labels["book"], np.array([*portfolio.books, ALL], object))
    return np.where(rows[:, None] >= 0, own.take(rows, _BOOK_AXIS), 0)
