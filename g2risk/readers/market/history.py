"""A job's [curves] and [fixings] sections, as a market through time."""

from collections.abc import Collection
from functools import partial

import numpy as np

from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.conventions.indices import accrual_days
from g2risk.errors import InputError
from g2risk.market.fixings import Fixings
from g2risk.market.quotes import CurveSource
from g2risk.market.snapshot import DISCOUNT, MarketHistory
from g2risk.readers.job_file import JobFile
from g2risk.readers.market.curves import read_curve, with_fixings
from g2risk.readers.market.layouts import date_column, value_column, without_notes
from g2risk.readers.market.series import by_date, numbers
from g2risk.readers.names import KnownNames
from g2risk.readers.problems import Problems
from g2risk.readers.schema import FixingsSpec
from g2risk.readers.tables import cells
from g2risk.readers.tables.files import Files


def read_market(
    job_file: JobFile, names: KnownNames, files: Files, problems: Problems
) -> MarketHistory:
    """The curves and fixings that could be read. These sections name no currency."""
    curves = _read_curves(job_file, names, files, problems)
    fixings: dict[str, Fixings] = {}
    for title, spec in job_file.spec.fixings.items():
        with problems.collecting():
            key = f"fixings.{title}"
            name = _index_name(title, job_file.place(key), names, taken=fixings)
            published = _read_fixings(spec, key, files)
            days = published.days
            if name not in names.job_indices:
                days = accrual_days(name, days)
            order = np.argsort(days)
            fixings[name] = Fixings(days[order], published.rates[order])
    curves = {name: with_fixings(source, fixings) for name, source in curves.items()}
    return MarketHistory(UNSTATED_CURRENCY, {UNSTATED_CURRENCY: curves}, fixings)


def _read_curves(
    job_file: JobFile, names: KnownNames, files: Files, problems: Problems
) -> dict[str, CurveSource]:
    """By name: the discount curve, and then the indices' in order of their titles."""
    specs = job_file.spec.curves
    if DISCOUNT not in specs and not {"curves", "curves.discount"} & job_file.broken:
        problems.add(f"{job_file.place('curves.discount')}: this table is required")
    curves: dict[str, CurveSource] = {}
    for title in sorted(specs, key=lambda title: (title != DISCOUNT, title)):
        spec = specs[title]
        if title == DISCOUNT and spec.is_cross_currency and job_file.spec.currencies:
            continue  # it is read with the other currencies
        key = f"curves.{title}"
        place = job_file.place(key)
        with problems.collecting():
            name = title if title == DISCOUNT else _index_name(title, place, names, taken=curves)
            quoted_on = name
            if spec.index:
                quoted_on = _index_name(spec.index, job_file.place(f"{key}.index"), names)
            if name not in (DISCOUNT, quoted_on):
                raise InputError(f"{place}: its instruments are on {name}, not {quoted_on}")
            index = None if quoted_on == DISCOUNT else names.index(quoted_on)
            curves[name] = read_curve(spec, key, place, index, files, problems.warn)
    return curves


def _index_name(text: str, place: str, names: KnownNames, taken: Collection[str] = ()) -> str:
    try:
        name = names.index_name(text)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if name in taken:
        raise InputError(f"{place}: a second table for {name}")
    return name


def _read_fixings(spec: FixingsSpec, key: str, files: Files) -> Fixings:
    table = files.table(spec)
    dates_at = date_column(table)
    rates_at = value_column(table, key, dates_at)
    table = without_notes(table, dates_at)
    problems = Problems()
    read_rate = partial(cells.rate, unit=spec.unit, unit_key=f"{key}.unit")
    rates = numbers(table, rates_at, read_rate, problems)
    dates, rates, _ = by_date(table, dates_at, rates[:, None], problems)
    return Fixings(dates, rates[:, 0])
