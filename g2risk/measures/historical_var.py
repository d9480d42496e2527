"""Value at risk from the market's own past moves, and how much of them a model's factors make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, concatenate, spans, take
from g2risk.cashflows.currencies import JobFlows
from g2risk.conventions.dates import Tenor
from g2risk.market.history import PastMarkets
from g2risk.market.holes import gaps_in
from g2risk.market.shifts import MarketMoves
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.job_revaluation import Revaluation, job_value_changes
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.models.affine import Model
from g2risk.numerics.tails import sample_tail_weights, sample_tails
from g2risk.scenarios.risk import Risk, period_starts

_BY_LEVEL = ("horizon", "book", "level")
_BY_TRADE = ("horizon", "trade", "level")
_MOVES_AT_ONCE = 256  # of a tail, since each has a P&L for thousands of trades


@dataclass(frozen=True)
class HistoricalVar(CubeResult):
    """The tail of today's books when each past move of the market happens again, at once."""

    group = "risk"

    historical_var: Floats = variable(_BY_LEVEL, "value at risk by historical simulation", MONEY)
    historical_es: Floats = variable(
        _BY_LEVEL, "expected shortfall by historical simulation", MONEY
    )
    scaled_var: Floats = variable(
        _BY_LEVEL, "value at risk by volatility-scaled historical simulation", MONEY
    )
    scaled_es: Floats = variable(
        _BY_LEVEL, "expected shortfall by volatility-scaled historical simulation", MONEY
    )
    missed_variance: Floats = variable(
        ("horizon", "book"),
        "share of the historical P&L's variance that the model's factors miss",
        "1",
        has_holes=True,
    )


@dataclass(frozen=True)
class HistoricalContributions(CubeResult):
    """Each trade's part in the `HistoricalVar` of `(all)`."""

    group = "risk"

    trade_historical_var_contribution: Floats = variable(
        _BY_TRADE, "loss in the move that gives the historical VaR of (all)", MONEY
    )
    trade_historical_es_contribution: Floats = variable(
        _BY_TRADE, "mean loss in the historical tail of (all)", MONEY
    )
    trade_scaled_var_contribution: Floats = variable(
        _BY_TRADE, "loss in the move that gives the volatility-scaled VaR of (all)", MONEY
    )
    trade_scaled_es_contribution: Floats = variable(
        _BY_TRADE, "mean loss in the volatility-scaled tail of (all)", MONEY
    )


@dataclass(frozen=True)
class HistoricalPnl:
    """What each past move of one horizon does to each row. Each array is (moves, rows)."""

    plain: Floats
    scaled: Floats  # with the move scaled to the latest volatility
    spanned: Floats  # with only the part of the move that the model's factors can make


@dataclass(frozen=True)
class PastMoves:
    """The moves that give a `HistoricalPnl`."""

    plain: MarketMoves
    scaled: MarketMoves
    spanned: MarketMoves
    # (moves, factors) that make the spanned moves: each currency's, and then the log prices
    factor_changes: Floats


@dataclass(frozen=True)
class TailMoves:
    """The past moves, plain or scaled and of any horizon, in which one row does worst. Each of its
    figures is a weighted sum of its losses in them."""

    moves: MarketMoves
    weights: Floats  # (moves, plain or scaled, VaR or ES, horizons, levels)


@dataclass(frozen=True)
class TailLosses:
    """Those same weighted sums, of other rows' losses."""

    losses: Floats  # (plain or scaled, VaR or ES, horizons, levels, rows)

    def contributions(self) -> HistoricalContributions:
        (var, es), (scaled_var, scaled_es) = self.losses.swapaxes(-1, -2)
        return HistoricalContributions(
            trade_historical_var_contribution=var,
            trade_historical_es_contribution=es,
            trade_scaled_var_contribution=scaled_var,
            trade_scaled_es_contribution=scaled_es,
        )


def historical_var(
    books: JobFlows,
    environment: PricingEnvironment,
    history: PastMarkets,
    tenors: tuple[Tenor, ...],
    horizons: tuple[Tenor, ...],
    risk: Risk,
) -> HistoricalVar:
    """The arguments are those of `past_moves` and `historical_pnl`."""
    moves = past_moves(environment, history, horizons, risk)
    return historical_tails(historical_pnl(books, environment, moves, tenors), moves, risk.levels)


def past_moves(
    environment: PricingEnvironment, history: PastMarkets, horizons: tuple[Tenor, ...], risk: Risk
) -> list[PastMoves]:
    """By horizon. Only `risk.window` of the history is used, up to the as-of date."""
    assert risk.window is not None
    past = history.window(environment.as_of, risk.window)
    is_gap = gaps_in(past.dates)
    rates = np.concatenate([own.rates for own in past.yields.values()], axis=1)
    scaled_rates = volatility_scaled(rates, risk.decay, is_gap)
    scaled_prices = volatility_scaled(past.log_prices, risk.decay, is_gap)
    yield_loadings = [
        _yield_loadings(environment.of_currency(currency).model, own.terms)
        for currency, own in past.yields.items()
    ]

    by_horizon = []
    for horizon in horizons:
        starts = period_starts(past.dates, horizon, environment.calendar)
        of_rates = [own.moves(starts) for own in past.yields.values()]
        of_prices = overlapping_moves(past.log_prices, starts)
        factor_changes, spanned = zip(*map(factor_moves, of_rates, yield_loadings), strict=True)
        moves = PastMoves(
            plain=MarketMoves(np.concatenate(of_rates, axis=1), of_prices),
            scaled=MarketMoves(
                overlapping_moves(scaled_rates, starts), overlapping_moves(scaled_prices, starts)
            ),
            spanned=MarketMoves(np.concatenate(spanned, axis=1), of_prices),
            factor_changes=np.hstack([*factor_changes, of_prices]),
        )
        by_horizon.append(moves)
    return by_horizon


def _yield_loadings(model: Model, terms: Floats) -> Floats:
    """(terms, factors) the slope of each zero rate in each factor."""
    _, bond_loadings = model.log_bond(0.0, terms)
    return bond_loadings / terms[:, None]


def historical_pnl(
    books: JobFlows,
    environment: PricingEnvironment,
    by_horizon: Sequence[PastMoves],
    tenors: tuple[Tenor, ...],
) -> list[HistoricalPnl]:
    """By horizon, from one batch of all the moves, which are of the zero rates at `tenors`."""
    market = environment.market
    blocks = [block for moves in by_horizon for block in (moves.plain, moves.scaled, moves.spanned)]
    shifts = concatenate(blocks).shifts(market, environment.times_to(tenors))
    changes = job_value_changes(books, environment, shifts)
    # As a worker would receive it from another, so that sums are taken in the same order.
    pnl = np.ascontiguousarray(changes.T)
    horizon_ends = np.cumsum([3 * len(moves.plain) for moves in by_horizon])
    return [HistoricalPnl(*np.split(rows, 3)) for rows in np.split(pnl, horizon_ends[:-1])]


def historical_tails(
    pnls: Sequence[HistoricalPnl], by_horizon: Sequence[PastMoves], levels: tuple[float, ...]
) -> HistoricalVar:
    """From each horizon's P&L, and the moves that gave it."""
    row_count = pnls[0].plain.shape[1]
    var, es, scaled_var, scaled_es = np.empty((4, len(pnls), row_count, len(levels)))
    missed_variance = np.empty((len(pnls), row_count))
    for position, (pnl, moves) in enumerate(zip(pnls, by_horizon, strict=True)):
        var[position], es[position] = sample_tails(pnl.plain.T, levels)
        scaled_var[position], scaled_es[position] = sample_tails(pnl.scaled.T, levels)
        missed_variance[position] = missed_share(pnl.plain.T, pnl.spanned.T, moves.factor_changes)
    return HistoricalVar(
        historical_var=var,
        historical_es=es,
        scaled_var=scaled_var,
        scaled_es=scaled_es,
        missed_variance=missed_variance,
    )


def tail_moves(
    pnls: Sequence[HistoricalPnl], by_horizon: Sequence[PastMoves], levels: tuple[float, ...]
) -> TailMoves:
    """Those of the last row. The arguments are those of `historical_tails`."""
    worst_moves = []
    weights = []
    for horizon, (pnl, moves) in enumerate(zip(pnls, by_horizon, strict=True)):
        methods = (pnl.plain, moves.plain), (pnl.scaled, moves.scaled)
        for method, (outcomes, candidates) in enumerate(methods):
            worst, in_var, in_es = sample_tail_weights(outcomes[:, -1], levels)
            of_worst = np.zeros((len(worst), len(methods), 2, len(pnls), len(levels)))
            of_worst[:, method, :, horizon] = np.stack([in_var, in_es], axis=1)
            worst_moves.append(take(candidates, worst))
            weights.append(of_worst)
    return TailMoves(concatenate(worst_moves), np.concatenate(weights))


def tail_losses(
    flows: JobFlows,
    environment: PricingEnvironment,
    tails: TailMoves,
    tenors: tuple[Tenor, ...],
) -> TailLosses:
    """By full revaluation, in the tails' moves alone."""
    market = environment.market
    knots = environment.times_to(tenors)
    losses = np.zeros((*tails.weights.shape[1:], flows.row_count))
    revaluation = Revaluation(flows, environment)
    for some in spans(len(tails.moves), _MOVES_AT_ONCE):
        pnl = revaluation.changes(take(tails.moves, some).shifts(market, knots))
        losses -= np.tensordot(tails.weights[some], pnl.T, axes=(0, 0))
    return TailLosses(losses)


def volatility_scaled(rates: Floats, decay: float, is_gap: Bools | None = None) -> Floats:
    """The history (dates, ...) with each change rescaled from the volatility before it to the
    latest one (Hull and White, 1998). Volatility is an exponentially weighted mean of squared
    changes, which starts from their plain mean. A change across a gap (dates - 1,) is no part of
    it."""
    rate_changes = np.diff(rates, axis=0)
    if is_gap is None:
        is_gap = np.zeros(len(rate_changes), bool)
    variances = [np.mean(rate_changes[~is_gap] ** 2, axis=0)]
    for change, spans_gap in zip(rate_changes, is_gap, strict=True):
        updated = decay * variances[-1] + (1 - decay) * change**2
        variances.append(variances[-1] if spans_gap else updated)
    scaled = rate_changes * np.sqrt(variances[-1] / np.maximum(variances[:-1], 1e-20))
    return np.concatenate([0 * rates[:1], scaled.cumsum(axis=0)])


def overlapping_moves(rates: Floats, starts: Ints) -> Floats:
    """(moves, ...), given the position at which the move to each date starts, or -1."""
    has_start = starts >= 0
    return rates[has_start] - rates[starts[has_start]]


def factor_moves(moves: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """The factors' changes (moves, factors) that come nearest to each move (moves, curves, terms)
    of the first curve, and what they do to every curve. `loadings` is (terms, factors)."""
    factor_changes = moves[:, 0] @ np.linalg.pinv(loadings, rcond=1e-10).T
    spanned = factor_changes @ loadings.T
    return factor_changes, np.broadcast_to(spanned[:, None], moves.shape)


def missed_share(pnl: Floats, spanned_pnl: Floats, factor_changes: Floats) -> Floats:
    """(rows,) 1 - R^2 of each row's P&L (rows, moves) on the factors' changes and on the P&L that
    they alone would give. NaN for a row with no risk."""
    changes_by_row = np.broadcast_to(factor_changes, (len(pnl), *factor_changes.shape))
    regressors = np.concatenate([changes_by_row, spanned_pnl[..., None]], axis=-1)
    regressors = regressors - regressors.mean(axis=1, keepdims=True)
    regressors /= np.maximum(regressors.std(axis=1, keepdims=True), 1e-300)

    centred = pnl - pnl.mean(axis=1, keepdims=True)
    coefficients = np.linalg.pinv(regressors, rcond=1e-10) @ centred[..., None]
    residual = centred - (regressors @ coefficients)[..., 0]
    total_squares = np.where(centred.any(axis=1), (centred**2).sum(axis=1), np.nan)
    return (residual**2).sum(axis=1) / total_squares
