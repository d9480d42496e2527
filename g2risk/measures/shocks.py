"""The P&L on a grid of shocks, its sensitivities, and how far their Taylor sum can be trusted.

With several currencies each has a grid of its own: the P&L of the flows in it, at today's exchange
rate, and what its shocks do to the FX claims; see `fx_shocks`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, concatenate, take
from g2risk.cashflows.currencies import JobFlows
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.measures.currencies import CurrencyPart, currency_parts, stacked
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.fx_shocks import FxShockPnl, fx_shock_pnl
from g2risk.measures.pnl import Pnl, option_pnl_by_horizon, pnl_by_horizon
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.numerics.measured_taylor import Measurements, grid_points, measure
from g2risk.numerics.polynomials import term_labels
from g2risk.numerics.taylor import sensitivity_scale
from g2risk.scenarios.shocks import Shocks

OptionShocks = Sequence[Sequence[Measurements]]  # by currency, in its own units, and by horizon

_GRID = ("eps1", "eps2")
_BY_ORDER = ("horizon", "book", "order")


@dataclass(frozen=True)
class BookPnl(CubeResult):
    """Each book's P&L on the grid, beside its Taylor sums and the bounds on their errors."""

    group = "shocks"

    pnl: Floats = variable(
        ("horizon", "book", *_GRID), "P&L, fully revalued", MONEY, by_currency=True
    )
    taylor: Floats = variable(
        (*_BY_ORDER, *_GRID), "P&L from the sensitivities", MONEY, by_currency=True
    )
    error_bound: Floats = variable(
        (*_BY_ORDER, *_GRID), "bound on |pnl - taylor|", MONEY, by_currency=True
    )
    domain_bound: Floats = variable(
        _BY_ORDER, "bound on |pnl - taylor| over the grid's box", MONEY, by_currency=True
    )
    bound_is_proven: Bools = variable(
        ("horizon", "book"),
        "the bounds are proven; if not, they are measured",
        "1",
        dtype="bool",
        by_currency=True,
    )


@dataclass(frozen=True)
class BookSensitivities(CubeResult):
    """The derivatives behind those Taylor sums; see `taylor_terms`."""

    group = "sensitivities"

    sensitivity: Floats = variable(
        ("horizon", "book", "term"), "sensitivity to the shock", MONEY, by_currency=True
    )


@dataclass(frozen=True)
class TradePnl(CubeResult):
    """Each trade's P&L on the grid."""

    group = "shocks"

    trade_pnl: Floats = variable(
        ("horizon", "trade", *_GRID), "P&L, fully revalued", MONEY, by_currency=True
    )


@dataclass(frozen=True)
class TradeSensitivities(CubeResult):
    """As BookSensitivities, for each trade."""

    group = "sensitivities"

    trade_sensitivity: Floats = variable(
        ("horizon", "trade", "term"), "sensitivity to the shock", MONEY, by_currency=True
    )


def taylor_terms(shocks: Shocks) -> tuple[Ints, Ints]:
    """The order of each term of the sensitivities, and the power of eps2 in it."""
    return term_labels(max(shocks.orders))


def option_shocks(books: JobFlows, environment: PricingEnvironment, shocks: Shocks) -> OptionShocks:
    """The P&L of the options on rates of some books."""
    parts = currency_parts(books, environment)
    return [_option_shocks(part.flows, part.environment, shocks) for part in parts]


def _option_shocks(
    books: ResolvedFlows, environment: PricingEnvironment, shocks: Shocks
) -> list[Measurements]:
    highest_order = max(shocks.orders)
    if books.has_options:
        pnls = option_pnl_by_horizon(books, environment, shocks.horizons, _longest(shocks))
        return [pnl.measured(shocks.eps1, shocks.eps2, highest_order) for pnl in pnls]

    def no_pnl(eps: Floats) -> Floats:
        return np.zeros((books.row_count, eps.shape[1]))

    no_series = np.zeros((books.row_count, len(taylor_terms(shocks)[0])))
    return [measure(no_pnl, no_series, shocks.eps1, shocks.eps2)] * len(shocks.horizons)


def join_option_shocks(*runs: OptionShocks) -> OptionShocks:
    """From the `option_shocks` of runs that cover the books, those of every book and `(all)`."""
    return [_with_total(of_runs) for of_runs in zip(*runs, strict=True)]


def _with_total(runs: Sequence[Sequence[Measurements]]) -> list[Measurements]:
    by_horizon = []
    for of_runs in zip(*runs, strict=True):
        books = concatenate(list(of_runs))
        total = Measurements(
            series=books.series.sum(axis=0, keepdims=True),
            on_grid=books.on_grid.sum(axis=0, keepdims=True),
            between=books.between.sum(axis=0, keepdims=True),
        )
        by_horizon.append(concatenate([books, total]))
    return by_horizon


def book_shocks(
    books: JobFlows,
    environment: PricingEnvironment,
    shocks: Shocks,
    options: OptionShocks | None = None,
    rows: slice = slice(None),
) -> tuple[BookPnl, BookSensitivities]:
    """If the `options` come from `join_option_shocks`, among whose rows these books are `rows`,
    they are not valued again."""
    by_currency = []
    for position, part in enumerate(currency_parts(books, environment)):
        valued = [take(each, rows) for each in options[position]] if options else None
        fx_pnls = _fx_pnls(books, environment, part.currency, shocks)
        by_currency.append(_book_shocks(part, shocks, valued, fx_pnls))
    pnls, sensitivities = zip(*by_currency, strict=True)
    return stacked(pnls), stacked(sensitivities)


def _book_shocks(
    part: CurrencyPart,
    shocks: Shocks,
    options: Sequence[Measurements] | None,
    fx_pnls: Sequence[FxShockPnl | None],
) -> tuple[BookPnl, BookSensitivities]:
    books, rate = part.flows, part.exchange_rate
    is_proven = (books.option_notionals() == 0) & part.environment.model.shocks_are_linear
    unvalued = books.without_options() if options else books
    grids = []
    expansions = []
    for position, pnl in enumerate(_pnls(unvalued, part.environment, shocks)):
        valued = [options[position]] if options else []
        if fx_pnl := fx_pnls[position]:
            in_base = fx_pnl.measured(shocks.eps1, shocks.eps2, max(shocks.orders))
            valued.append(in_base.times(1 / rate))
            is_proven &= fx_pnl.gross_values == 0
        grid, expansion = pnl.expanded(shocks.eps1, shocks.eps2, shocks.orders, valued)
        grids.append(grid)
        expansions.append(expansion)

    def in_base_money(by_horizon: list[Floats]) -> Floats:
        amounts = np.array(by_horizon)
        amounts *= rate
        return amounts

    book_pnl = BookPnl(
        pnl=in_base_money(grids),
        taylor=in_base_money([expansion.taylor for expansion in expansions]),
        error_bound=in_base_money([expansion.error_bound for expansion in expansions]),
        domain_bound=in_base_money([expansion.domain_bound for expansion in expansions]),
        bound_is_proven=np.tile(is_proven, (len(grids), 1)),
    )
    sensitivity = in_base_money([expansion.sensitivity for expansion in expansions])
    return book_pnl, BookSensitivities(sensitivity)


def trade_shocks(
    trades: JobFlows, environment: PricingEnvironment, shocks: Shocks
) -> tuple[TradePnl, TradeSensitivities]:
    pnls, sensitivities = zip(
        *(
            _trade_shocks(part, shocks, _fx_pnls(trades, environment, part.currency, shocks))
            for part in currency_parts(trades, environment)
        ),
        strict=True,
    )
    return stacked(pnls), stacked(sensitivities)


def _trade_shocks(
    part: CurrencyPart, shocks: Shocks, fx_pnls: Sequence[FxShockPnl | None]
) -> tuple[TradePnl, TradeSensitivities]:
    highest_order = max(shocks.orders)
    grids = []
    sensitivities = []
    for pnl, fx_pnl in zip(_pnls(part.flows, part.environment, shocks), fx_pnls, strict=True):
        grid = part.exchange_rate * pnl.on_grid(shocks.eps1, shocks.eps2)
        sensitivity = part.exchange_rate * pnl.sensitivities(highest_order)
        if fx_pnl:
            grid += fx_pnl(grid_points(shocks.eps1, shocks.eps2)).reshape(grid.shape)
            sensitivity += fx_pnl.series(highest_order) * sensitivity_scale(highest_order)
        grids.append(grid)
        sensitivities.append(sensitivity)
    return TradePnl(np.array(grids)), TradeSensitivities(np.array(sensitivities))


def _fx_pnls(
    flows: JobFlows, environment: PricingEnvironment, currency: str, shocks: Shocks
) -> list[FxShockPnl | None]:
    """By horizon."""
    days = environment.days_to(shocks.horizons).tolist()
    return [fx_shock_pnl(flows, environment, currency, day) for day in days]


def _pnls(flows: ResolvedFlows, environment: PricingEnvironment, shocks: Shocks) -> Iterator[Pnl]:
    return pnl_by_horizon(flows, environment, shocks.horizons, _longest(shocks))


def _longest(shocks: Shocks) -> float:
    """The length of the longest eps on the grid."""
    return np.hypot(np.abs(shocks.eps1).max(), np.abs(shocks.eps2).max())
