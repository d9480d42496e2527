"""A currency's `fx`: its spot rate, and a file of its past rates.

The file has a row for each date, and either a column of the pair's own rates or, as the ECB's
reference rates have, a column for each currency in units per some other.
"""

import re
from contextlib import suppress

import numpy as np

from g2risk.arrays import Floats
from g2risk.conventions.calendars import FIRST_DAY, LAST_DAY, calendar_named
from g2risk.conventions.currencies import Pair, is_currency_code
from g2risk.conventions.dates import day_of
from g2risk.conventions.fx_dates import SpotRule
from g2risk.errors import InputError, abridge
from g2risk.market.fixings import Fixings
from g2risk.market.fx import PairQuotes
from g2risk.readers.job_file import JobFile
from g2risk.readers.market.layouts import columns_beside, date_column, value_column, without_notes
from g2risk.readers.market.series import by_date, numbers
from g2risk.readers.problems import Problems
from g2risk.readers.schema import FxSpec
from g2risk.readers.tables import cells
from g2risk.readers.tables.files import Files
from g2risk.readers.tables.table import Table

_EURO = "EUR"
_ECB_FIRST_COLUMNS = ["USD", "JPY"]
_ECB_SERIES = re.compile(r"EXR\.[A-Z]\.(?P<price>[A-Z]{3})\.(?P<unit>[A-Z]{3})\.")

_Powers = dict[int, int]  # by column: 1 or -1. Their product is the pair's rate


def read_pair_quotes(
    job_file: JobFile, currency: str, files: Files, problems: Problems
) -> PairQuotes | None:
    """None if its `fx` has a fault. Its pair is sound."""
    key = f"currencies.{currency}.fx"
    if key in job_file.broken:
        return None
    spec = job_file.spec.currencies[currency].fx
    pair = Pair.parse(spec.pair)
    rule = history = None
    with problems.collecting(job_file.place(key)):
        _check_keys(spec)
        calendar = calendar_named(spec.calendar) if spec.calendar else None
        rule = SpotRule.of(pair, spec.spot_days, calendar)
    with problems.collecting():
        history = _read_history(files.table(spec), spec, pair, key) if spec.file else Fixings()
    if rule is None or history is None:
        return None
    since = day_of(job_file.first_date) if job_file.first_date else None
    return PairQuotes(pair, spec.spot, history, spec.file or "", rule, since)


def stand_in_quotes(pair: Pair) -> PairQuotes:
    """For an `fx` with a fault. It has a rate on every day, so no other check misses one."""
    days = np.arange(FIRST_DAY, LAST_DAY)
    return PairQuotes(pair, 1.0, Fixings(days, np.ones(len(days))))


def exchange_rate(text: str) -> float:
    rate = cells.number(text)
    if rate <= 0:
        raise ValueError(f"an exchange rate is positive, and {text} is not")
    return rate


def _check_keys(spec: FxSpec) -> None:
    if spec.spot is None and not spec.file:
        raise ValueError("give today's rate as spot, or a file of rates by date, or both")
    if not spec.file and (ignored := [key for key in ("column", "per") if getattr(spec, key)]):
        raise ValueError(f"{' and '.join(ignored)} would have no effect without a file")


def _read_history(table: Table, spec: FxSpec, pair: Pair, key: str) -> Fixings:
    dates_at = date_column(table)
    powers = _powers(table, spec, pair, key, dates_at)
    table = without_notes(table, dates_at)
    problems = Problems()
    by_power: dict[int, Floats] = dict.fromkeys((1, -1), np.ones(len(table.lines)))
    for column, power in powers.items():
        by_power[power] = numbers(table, column, exchange_rate, problems)
    rates: Floats = by_power[1] / by_power[-1]
    if np.isnan(rates).all() and not problems.errors:
        raise InputError(f"{table.file}: no row has a rate of {pair}")
    dates, rates, _ = by_date(table, dates_at, rates[:, None], problems)
    return Fixings(dates, rates[:, 0])


def _powers(table: Table, spec: FxSpec, pair: Pair, key: str, dates_at: int) -> _Powers:
    titles = {column: table.header[column].strip() for column in columns_beside(table, dates_at)}
    codes = {title.upper(): n for n, title in titles.items() if is_currency_code(title.upper())}
    is_ecb = list(codes)[:2] == _ECB_FIRST_COLUMNS and _EURO not in codes
    if spec.per or is_ecb:
        if spec.column and spec.column.upper() not in pair:
            raise InputError(
                f"{table.file}: {pair} follows from its currencies' columns; remove {key}.column"
            )
        return _per_currency(table, codes, pair, spec.per or _EURO)

    if not spec.column:
        for wanted, power in ((pair, 1), (pair.inverse, -1)):
            named = [column for column, title in titles.items() if _pair_in(title) == wanted]
            if len(named) == 1:
                return {named[0]: power}
        has_currencies = {pair.unit, pair.price} - {_EURO} <= codes.keys()
        if has_currencies and _EURO not in codes:
            table.warn(
                f"{table.file}: its columns are taken as units of each currency per euro, as the "
                f'ECB\'s are; set {key}.per = "EUR", or another currency, to settle that'
            )
            return _per_currency(table, codes, pair, _EURO)

    column = value_column(table, key, dates_at)
    return {column: _power_of_series(table, titles[column], pair, key)}


def _per_currency(table: Table, codes: dict[str, int], pair: Pair, per: str) -> _Powers:
    """Where each column is the price of one unit of `per`."""
    powers = {code: power for code, power in ((pair.price, 1), (pair.unit, -1)) if code != per}
    if lacking := [code for code in powers if code not in codes]:
        raise InputError(
            f"{table.file}: no column {' or '.join(lacking)}, which {pair} needs; the header has "
            f"{abridge(table.header, 60)}"
        )
    for code in powers:
        table.texts(code.lower())  # which refuses two columns of one name
    return {codes[code]: power for code, power in powers.items()}


def _power_of_series(table: Table, title: str, pair: Pair, key: str) -> int:
    """A series is quoted as the job's pair is, unless its title names the inverse."""
    if title.upper() in pair:
        raise InputError(
            f"{table.file}: the title '{title}' does not say which way round its rates are; title "
            f'it {pair} or {pair.inverse}, or set {key}.per = "{pair.other_than(title.upper())}" '
            f"if they are {title.upper()} per one of those"
        )
    titled = _pair_in(title)
    if titled in (pair, pair.inverse):
        return 1 if titled == pair else -1
    if titled and (titled.unit in pair or titled.price in pair):
        raise InputError(f"{table.file}: the column '{title}' has {titled}, and {key} has {pair}")
    return 1


def _pair_in(title: str) -> Pair | None:
    """That of 'EUR/USD', 'EURUSD Curncy', 'USD per EUR' or the ECB's 'EXR.D.USD.EUR.SP00.A'."""
    text = title.upper()
    price_first = re.search(r"\b(?P<price>[A-Z]{3})[ _]PER[ _](?P<unit>[A-Z]{3})\b", text)
    if match := price_first or _ECB_SERIES.search(text):
        return Pair(match["unit"], match["price"])
    if match := re.match(r"[A-Z]{3}[ ./_-]?[A-Z]{3}(?![A-Z])", text):
        with suppress(ValueError):
            return Pair.parse(match[0])
    return None
