"""A file of stress scenarios. A row moves some curves, by a column per tenor; or an exchange rate,
by the columns `pair` and `fx`; or both. A scenario may have several rows."""

from dataclasses import replace
from math import log1p

from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import Tenor
from g2risk.errors import unknown
from g2risk.market.snapshot import DISCOUNT, MarketHistory
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table
from g2risk.scenarios.fx_moves import log_price_moves
from g2risk.scenarios.stresses import Curves, Move, Stress

_NOT_TENORS = ("scenario", "currency", "curve", "pair", "fx")
_UNIT_KEY = "risk.stress.unit"


def read_stresses(table: Table, unit: str | None, market: MarketHistory) -> dict[str, Stress]:
    """By scenario."""
    table.require("scenario")
    problems = Problems()
    curve_moves = _curve_moves(table, unit, market, problems)
    pair_moves = _pair_moves(table, unit, market, problems)
    problems.raise_any()

    pairs = [quotes.pair for quotes in market.fx]
    stresses = {}
    for scenario, moves in curve_moves.items():
        with problems.collecting(f"{table.file}, scenario {scenario}"):
            log_prices = log_price_moves(pair_moves.get(scenario, []), pairs, market.currency)
            stresses[scenario] = Stress(moves, log_prices)
    problems.raise_any()
    return stresses


def log_fx_move(text: str, unit: str | None) -> float:
    """The change in the log of an exchange rate, from its relative move: '10%'."""
    if unit == "bp" and cells.NUMBER.fullmatch(text) and float(text):
        raise ValueError(
            f"{text} would move an exchange rate by {text} bp; give its unit, as in '{text}%'"
        )
    move = cells.rate(text, unit, _UNIT_KEY)
    if move <= -1:
        raise ValueError(f"an exchange rate cannot fall by {-move:.0%}")
    return log1p(move)


def _curve_moves(
    table: Table, unit: str | None, market: MarketHistory, problems: Problems
) -> dict[str, dict[Curves, Move]]:
    """For every scenario, in the file's order."""
    shifts_by_tenor = _shifts(table, unit, problems)
    by_scenario: dict[str, dict[Curves, Move]] = {}
    columns = map(table.texts, _NOT_TENORS)
    for row, (scenario, currency, curve, pair, fx) in enumerate(zip(*columns, strict=True)):
        shifts = {}
        for tenor, column in shifts_by_tenor.items():
            if (shift := column[row]) is not None:
                shifts[tenor] = shift
        moves = by_scenario.setdefault(scenario, {})
        moves_a_pair = not (cells.is_missing(pair) and cells.is_missing(fx))
        if scenario and moves_a_pair and not (shifts or curve):
            continue
        try:
            curves = _curves_named(currency.upper(), curve, market)
        except ValueError as error:
            is_currency_known = currency.upper() in ("", *market.curves)
            table.complain(problems, row, "curve" if is_currency_known else "currency", str(error))
            continue
        if not scenario or not shifts or curves in moves:
            cause = "each row needs a new name or curve, and a shift"
            table.complain(problems, row, "scenario", cause)
        else:
            moves[curves] = Move(tuple(shifts), tuple(shifts.values()))
    return by_scenario


def _curves_named(currency: str, curve: str, market: MarketHistory) -> Curves:
    """Those of a row with these cells, which may be empty. Raises ValueError with the cause."""
    if currency and currency not in market.curves:
        raise ValueError(unknown("currency", currency, market.curves))
    if curve and curve not in market.curve_names:
        raise ValueError(unknown("curve", curve, market.curve_names))
    if len(market.curves) == 1:
        return curve or None
    if not curve:
        return (currency, None) if currency else None
    if curve == DISCOUNT:
        if not currency:
            raise ValueError(f"each currency has a curve {DISCOUNT}; say which, under `currency`")
        return currency, curve
    (owner,) = (name for name, sources in market.curves.items() if curve in sources)
    if currency not in ("", owner):
        raise ValueError(f"{curve} is a curve of {owner}, and not of {currency}")
    return owner, curve


def _pair_moves(
    table: Table, unit: str | None, market: MarketHistory, problems: Problems
) -> dict[str, list[tuple[Pair, float]]]:
    """By scenario, each pair as it is written, with the change in its log."""

    def read_pair(text: str) -> Pair | None:
        pair = None if cells.is_missing(text) else Pair.parse(text)
        for currency in (pair.unit, pair.price) if pair else ():
            if currency not in market.curves:
                raise ValueError(unknown("currency", currency, market.curves))
        return pair

    def read_move(text: str) -> float | None:
        return None if cells.is_missing(text) else log_fx_move(text, unit)

    # A title such as 'fx (%)' does not contradict the unit of the zero rates.
    table = replace(table, spec=table.spec.model_copy(update={"unit": None}))
    pairs = table.parse("pair", read_pair, problems)
    log_moves = table.parse("fx", read_move, problems)
    by_scenario: dict[str, list[tuple[Pair, float]]] = {}
    columns = map(table.texts, ("scenario", "pair", "fx"))
    for row, (scenario, pair_text, move_text) in enumerate(zip(*columns, strict=True)):
        pair, log_move = pairs[row], log_moves[row]
        if cells.is_missing(pair_text) != cells.is_missing(move_text):
            cause = "an exchange rate needs both its `pair` and its move, under `fx`"
            table.complain(problems, row, "scenario", cause)
        elif pair and log_move is not None:
            by_scenario.setdefault(scenario, []).append((pair, log_move))
    return by_scenario


def _shifts(table: Table, unit: str | None, problems: Problems) -> dict[Tenor, list[float | None]]:
    """Each column of changes in zero rates, with None where a cell is empty."""

    def read_shift(text: str) -> float | None:
        return None if cells.is_missing(text) else cells.rate(text, unit, _UNIT_KEY)

    columns = {}
    for position, name in enumerate(table.names):
        if name not in _NOT_TENORS:
            with problems.collecting(f"{table.file}, header"):
                shifts = table.parse(position, read_shift, problems)
                columns[cells.calendar_tenor(table.title(position))] = shifts
    return columns
