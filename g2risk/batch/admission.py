"""Decide which of a job's dates a run computes and which it keeps, or refuse the run.

A stored date keeps its numbers unless it is restated. So the job must have that date's inputs.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from g2risk.batch.identity import (
    PORTFOLIO,
    VERSION,
    Record,
    as_first_run,
    changed_inputs,
    changed_settings,
    identify,
    settings_digest,
)
from g2risk.batch.origins import Origins, latest_settings
from g2risk.batch.trade_lists import TradeList, changed_trades
from g2risk.conventions.currencies import UNSTATED_CURRENCY, are_at_odds
from g2risk.conventions.dates import iso
from g2risk.errors import InputError, abridge
from g2risk.job.job import Job

_MOST_REASONS = 12
_OF_MARKET_DATA = re.compile(  # quotes in the job itself
    r"(curves\..*|currencies\.\w+\.discount)\.(flat|svensson|pillars)\b|currencies\.\w+\.fx\.spot\b"
)


@dataclass(frozen=True)
class Admission:
    """A job that may run into a cube. Dates are days since 1970, in increasing order."""

    job: Job
    records: Mapping[str, Record]  # as this run would record them
    fresh: list[int]  # to be computed whole: new, restated, or skipped until now
    kept: list[int]  # to be checked, and repaired if need be
    warnings: tuple[str, ...] = ()

    @cached_property
    def editions(self) -> dict[int, Job]:
        """By date. Each has the whole job's history, so that they can share the work on it."""
        history = self.job.history_dates
        editions = (replace(each, history_dates=history) for each in self.job.editions)
        return {date: edition for edition in editions for date in edition.sound_dates.tolist()}


def admit(job: Job, stored: Origins | None, restate: bool = False) -> Admission:
    """InputError says what has changed, if the job cannot run into the stored cube."""
    dates = job.sound_dates.tolist()
    if stored is None:
        return Admission(job, identify(job), fresh=dates, kept=[])
    _require_same_model(job, stored)
    _require_same_money(job, stored)
    if restate:
        records = identify(job)
        _refuse_to_rewrite_history(job, stored, records)
        return Admission(job, records, dates, [], tuple(_new_settings(job, stored, dates[0])))

    job = as_first_run(job, stored.records)
    records = identify(job)
    reasons = [] if job.as_of_is_given else list(_changed_dates(job, stored))
    if reasons := reasons + differences(job, records, stored):
        raise InputError(_refusal(job, stored, reasons))
    kept = [date for date in dates if iso(date) in stored.records]
    fresh = [date for date in dates if iso(date) not in stored.records]
    warnings = _new_settings(job, stored, fresh[0]) if fresh else ()
    return Admission(job, records, fresh, kept, tuple(warnings))


def differences(job: Job, records: Mapping[str, Record], stored: Origins) -> list[str]:
    """How the job's inputs differ from the stored ones, on the dates that both have."""
    editions = job.editions_by_date()
    trade_changes: dict[tuple[object, object], list[str]] = {}
    dates_by_change: dict[str, list[str]] = defaultdict(list)
    for as_of in job.dates.tolist():
        date = iso(as_of)
        if date not in stored.records:
            continue
        if as_of in job.bad_dates:
            dates_by_change[f"{job.bad_dates[as_of]}; the data was there"].append(date)
            continue
        before, now = stored.records[date], records[date]
        changes = [*_settings_on(date, editions[as_of], stored), *changed_inputs(before, now)]
        books = before.get(PORTFOLIO), now.get(PORTFOLIO)
        if books[0] != books[1] and books not in trade_changes:
            trade_changes[books] = _changed_portfolio(date, editions[as_of], stored)
        for change in dict.fromkeys([*changes, *trade_changes.get(books, ())]):
            dates_by_change[change].append(date)
    return [_on_dates(change, dates) for change, dates in dates_by_change.items()]


def _on_dates(change: str, dates: list[str]) -> str:
    heading, *details = change.split("\n")
    return "\n      ".join([f"{heading} for as-of {abridge(dates)}", *details])


def _settings_on(date: str, job: Job, stored: Origins) -> list[str]:
    if stored.entry(date)["settings"] == settings_digest(job.settings):
        return []
    run = stored.run(date)
    return list(changed_settings(run.settings, job.settings)) if run else ["a setting has changed"]


def _changed_portfolio(date: str, job: Job, stored: Origins) -> list[str]:
    """Nothing, if it has the same trades in another order."""
    run = stored.run(date)
    if run is None or run.trades is None:
        return ["the portfolio has changed"]
    changes = changed_trades(run.trades, TradeList.of(job.portfolio))
    return ["\n".join(["the portfolio has changed", *changes])] if changes else []


def _changed_dates(job: Job, stored: Origins) -> Iterator[str]:
    """The job's own dates must be the cube's, and perhaps later ones."""
    old = set(stored.cube.dates)
    new = set(map(iso, job.dates))
    if dropped := sorted(old - new):
        yield f"as_of no longer has {abridge(dropped)}"
    elif early := sorted(date for date in new - old if date < max(old)):
        yield f"as_of has gained {abridge(early)}, before the cube's last date"


def _refusal(job: Job, stored: Origins, reasons: list[str]) -> str:
    if len(reasons) > _MOST_REASONS:
        reasons = [*reasons[:_MOST_REASONS], f"and {len(reasons) - _MOST_REASONS:,} more"]
    if job.as_of_is_given:
        heading = f"already has as-of {iso(job.dates[0])}, from other inputs"
        advice = "To compute that date again from these inputs, add --restate."
    else:
        heading = "holds the results of a different job"
        advice = (
            "To add a date from today's inputs and keep the others, give --as-of DATE; add "
            "--restate if the cube has that date. --overwrite replaces every date."
        )
    changes = "".join(f"\n    {reason}" for reason in reasons)
    return f"{stored.cube.folder} {heading}. What changed:{changes}\n  {advice}"


def _require_same_model(job: Job, stored: Origins) -> None:
    attributes = stored.cube.root.attributes
    kinds = {"model.kind": (attributes["model"], job.model.kind)}
    for currency, own in (job.fx.currencies if job.fx else {}).items():
        before = attributes.get("models", {}).get(currency, own.model.kind)
        kinds[f"currencies.{currency}.model.kind"] = before, own.model.kind
    for key, (before, now) in kinds.items():
        if before != now:
            raise InputError(
                f"{stored.cube.folder} holds the results of a different job: {key} was {before} "
                f"and is now {now}. Choose another folder, or replace them with --overwrite"
            )


def _require_same_money(job: Job, stored: Origins) -> None:
    """Where only trades state the currency, the catalogue finds a change in the units."""
    settings = latest_settings(stored.cube.root)
    had_several = "[currencies]" in settings
    base, new_base = str(settings.get("currency", UNSTATED_CURRENCY)), job.market.currency
    if had_several and not job.has_several_currencies:
        cause = "it has several currencies, and the job has one"
        remedy = "Keep a [currencies] table in the job, even with no trade in it, or choose"
    elif job.has_several_currencies and not had_several:
        cause = "it has one currency, and the job has several"
        remedy = "Its variables cannot gain the dimension `currency`, so choose"
    elif are_at_odds(base, new_base):
        cause = f"the base currency was {base} and is now {new_base}"
        remedy = f"All its money is in {base}, so keep that as `currency`, or choose"
    else:
        return
    raise InputError(
        f"{stored.cube.folder} cannot take this job: {cause}. {remedy} another folder. "
        "The cube is unchanged; --overwrite would discard all its dates"
    )


def _refuse_to_rewrite_history(job: Job, stored: Origins, records: Mapping[str, Record]) -> None:
    """One portfolio file is the book of one day. It never replaces those of several."""
    if job.book_changes:
        return
    changes: dict[object, list[str]] = {}
    dates = []
    for date in sorted(records.keys() & stored.records.keys()):
        book = stored.records[date].get(PORTFOLIO)
        if book != records[date].get(PORTFOLIO):
            if book not in changes:
                changes[book] = _changed_portfolio(date, job, stored)
            dates += [date] if changes[book] else []
    if dates and len(records) > 1:
        raise InputError(
            f"{stored.cube.folder}: --restate would put today's portfolio in the place of those of "
            f"{abridge(dates)}. Give --as-of DATE, or a portfolio file for each date with {{date}}"
        )


def _new_settings(job: Job, stored: Origins, as_of: int) -> Iterator[str]:
    """A warning, if a date is computed otherwise than the stored one before it."""
    earlier = [date for date in stored.records if date < iso(as_of)]
    changes = _settings_on(max(earlier), job, stored) if earlier else []
    if changes := [change for change in changes if not _OF_MARKET_DATA.match(change)]:
        yield f"the job differs from that of {max(earlier)}: {abridge(changes)}"


def is_reproducible(date: str, admission: Admission, stored: Origins) -> bool:
    """Whether this run would give a kept date's numbers bit for bit."""
    before, now = stored.records[date], admission.records[date]
    is_same = all(before.get(key) == now.get(key) for key in (VERSION, PORTFOLIO))
    return is_same and stored.cube.root.format > 1


def is_continuation(admission: Admission, earlier: Origins) -> bool:
    """Whether a first run would lay out the dates of an unfinished one just as that did."""
    root = earlier.cube.root
    dates = list(map(iso, admission.job.dates))
    is_being_replaced = root.attributes.get("replaced", False)  # see `destination.swap`
    if root.format == 1 or is_being_replaced or dates[: len(root.dates)] != root.dates:
        return False
    settings = {
        iso(date): settings_digest(job.settings) for date, job in admission.editions.items()
    }
    return all(
        admission.records.get(date) == earlier.records.get(date)
        and settings.get(date) == root.entries.get(date, {}).get("settings")
        for date in root.dates
    )
