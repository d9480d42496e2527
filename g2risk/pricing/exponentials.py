"""A position's value on a later day, as a sum of exponentials of the model's state.

Claims that have not fixed depend on that day's factors alone. Periods *under way* have fixed or
started to compound, and also depend on the state when they did.

A coupon paid after its period ends is forecast without a timing adjustment, as the market does.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.instruments.ledger import Ledger, Periods, distinct_days
from g2risk.models.affine import Model

_DENSE_BELOW = 12  # a dense product wins once about one entry in twelve is used


@dataclass(frozen=True)
class ExponentialSum:
    """values (rows, points) = weights @ exp(log_scale - loadings @ x), for x (n, points)."""

    weights: Any  # (rows, terms), dense or sparse
    log_scale: Floats  # (terms,)
    loadings: Floats  # (terms, n)

    def terms(self, x: Floats) -> Floats:
        return exponentials(self.log_scale, self.loadings, x)

    def __call__(self, x: Floats) -> Floats:
        return self.weights @ self.terms(x)


def exponentials(log_scale: Floats, loadings: Floats, x: Floats) -> Floats:
    """(terms, points): exp(log_scale - loadings @ x), in one product and one pass."""
    exponent = np.column_stack([log_scale, -loadings]) @ np.vstack([np.ones(x.shape[1]), x])
    return np.exp(exponent, out=exponent)


def weight_matrix(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    """Entries added up into a dense or a sparse matrix, whichever multiplies faster."""
    if shape[0] * shape[1] <= _DENSE_BELOW * len(values):
        flat = rows.astype(np.int64) * shape[1] + columns
        return (
            np.bincount(flat, values, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)
        )
    return csc_array((values, (rows, columns)), shape=shape)


def fastest(weights: csc_array) -> Any:
    return (
        weights.toarray()
        if np.prod(weights.shape) <= _DENSE_BELOW * weights.nnz
        else weights.tocsr()
    )


def log_bonds(model: Model, day: Any, maturities: Ints) -> tuple[Floats, Floats]:
    """ln A and B of bonds seen on `day`. One that has matured is cash, worth 1."""
    return model.log_bond(day / DAYS_PER_YEAR, np.maximum(maturities, day) / DAYS_PER_YEAR)


def log_forward_growth(model: Model, day: Any, periods: Periods) -> tuple[Floats, Floats]:
    """ln A and B of (P(day, start) / P(day, end)) ** power."""
    (log_start, start), (log_end, end) = (
        log_bonds(model, day, maturity) for maturity in (periods.start, periods.end)
    )
    return periods.power * (log_start - log_end), periods.power[:, None] * (start - end)


def unfixed_value(held: Ledger, model: Model, day: int) -> ExponentialSum:
    """The value on `day`, in its factors, of later payments and of periods that fix later."""
    first_day = np.searchsorted(held.days, day, side="right")
    first_period = np.searchsorted(held.periods.fixing, day, side="right")
    periods = take(held.periods, slice(first_period, None))
    # A coupon paid at its end is a bond at its start, and an FRA is a bond at its end.
    is_bond = periods.pay == np.where(periods.power > 0, periods.end, periods.start)
    as_bond = np.where(periods.power > 0, periods.start, periods.end)[is_bond]
    maturities, column = distinct_days(np.append(held.days[first_day:], as_bond))
    lagged = take(periods, ~is_bond)
    log_scale, loadings = log_bonds(model, day, np.append(maturities, lagged.pay))
    if len(lagged):
        log_growth, growth_loadings = log_forward_growth(model, day, lagged)
        log_scale[len(maturities) :] += log_growth
        loadings[len(maturities) :] += growth_loadings

    payments = len(held.days) - first_day
    period_column = np.empty(len(periods), np.int64)
    period_column[is_bond] = column[payments:]
    period_column[~is_bond] = len(maturities) + np.arange(len(lagged))
    entries = zip(
        _entries(held.fixed, first_day, column[:payments]),
        _entries(held.floating, first_period, period_column),
        strict=True,
    )
    values, rows, columns = (np.concatenate(pair) for pair in entries)
    weights = weight_matrix(values, rows, columns, (held.rows, len(log_scale)))
    return ExponentialSum(weights, log_scale, loadings)


def _entries(matrix: csc_array, first: Any, renamed: Ints) -> tuple[Any, Any, Any]:
    """Values, rows and new column numbers of the entries from column `first` on."""
    pointers = matrix.indptr[first:]
    used = slice(pointers[0], pointers[-1])
    return matrix.data[used], matrix.indices[used], np.repeat(renamed, np.diff(pointers))


@dataclass(frozen=True)
class StateTerm:
    """log_scale - loadings @ state(day), for each of several periods."""

    day: Ints
    log_scale: Floats
    loadings: Floats  # (periods, state)


def _of_factors(day: Ints, log_scale: Floats, loadings: Floats) -> StateTerm:
    return StateTerm(day, log_scale, np.column_stack([loadings, np.zeros(len(day))]))


def at_fixing(model: Model, periods: Periods, overnight: Bools) -> StateTerm:
    """The part of ln growth ** power that the fixing day settles: all of it for a term rate, and
    minus the log of the bank account for an overnight one."""
    term = _of_factors(periods.fixing, *log_forward_growth(model, periods.fixing, periods))
    term.log_scale[overnight] = -model.shift_integral(periods.start[overnight] / DAYS_PER_YEAR)
    term.loadings[overnight] = np.eye(model.factors + 1)[-1]
    return term


def at_end(model: Model, days: Ints) -> StateTerm:
    """The log of the bank account, which completes an overnight period's growth."""
    loadings = np.tile(-np.eye(model.factors + 1)[-1], (len(days), 1))
    return StateTerm(days, model.shift_integral(days / DAYS_PER_YEAR), loadings)


def at_valuation(model: Model, periods: Periods, overnight: Bools, day: int) -> StateTerm:
    """The rest of the log value on `day` of periods under way: discounting and, while an
    overnight period runs, the bank account so far and the forecast to its end."""
    term = _of_factors(np.full(len(periods), day), *log_bonds(model, day, periods.pay))
    running = overnight & (periods.end > day)
    if running.any():
        log_end, end = log_bonds(model, day, periods.end[running])
        term.log_scale[running] += model.shift_integral(day / DAYS_PER_YEAR) - log_end
        term.loadings[running] -= np.column_stack([end, np.ones(len(end))])
    return term


def terms_under_way(model: Model, periods: Periods, overnight: Bools, day: int) -> list[StateTerm]:
    """The terms that add up to the log value on `day` of periods that have begun."""
    terms = [at_fixing(model, periods, overnight), at_valuation(model, periods, overnight, day)]
    if (ended := overnight & (periods.end <= day)).any():
        closing = at_end(model, np.where(ended, periods.end, day))
        terms.append(
            StateTerm(closing.day, closing.log_scale * ended, closing.loadings * ended[:, None])
        )
    return terms
