"""A few bonds that stand for those of every maturity, on the days of a span.

On a day t, g(T) = P(t, T) / P(0, T) is smooth in T. So maturities are cut into *panels*, and g is
interpolated between Chebyshev *nodes* in each. The *near* panel ends about a year after the span,
and its nodes move with t. The far ones stand still.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.affine import Model
from g2risk.numerics.compiled import exp, kernel
from g2risk.numerics.lanes import LANES, filled, load_from_view, store
from g2risk.pricing.paths.daily.spans import PathRuns, Span

_USUAL_NODES = 7  # in a panel
_NODES_FOR_FAST_DECAY = 12
_FAST_DECAY = 0.6  # of a loading at one year; it is that at a mean reversion of 1.1
COARSE_TERMS = 4  # of the series for g that discounts a small amount
USUAL_REACH = 400  # days from a span's end to that of its near panel
_FAR_EDGES = np.array([0, 4, *range(15, 300, 16)]) * DAYS_PER_YEAR  # from there


def _chebyshev_nodes(count: int) -> Floats:
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _to_series(places: Floats) -> Floats:
    """From values at `places` (..., n) to the Chebyshev series that takes them: (..., n, n)."""
    return np.linalg.inv(chebvander(places, places.shape[-1] - 1))


def node_count(model: Model) -> int:
    """In each panel. A factor that reverts quickly bends g sharply."""
    _, loadings = model.log_bond(0.0, 1.0)
    return _USUAL_NODES if loadings.min() > _FAST_DECAY else _NODES_FOR_FAST_DECAY


@dataclass(frozen=True)
class NodeValues:
    """On some days, at the points of each."""

    bonds: Floats  # (days, nodes, points) g at the nodes, near ones first
    coarse: Floats  # (days, COARSE_TERMS, points) a Chebyshev series for g over the near panel
    bank_account: Floats  # (days, 1, points)


@dataclass(frozen=True)
class SpanNodes:
    """The nodes of one span. Arrays by day have the span's `days`."""

    span: Span
    edges: Floats  # of the panels, in days
    bond_exponents: Floats  # (days, nodes, 1 + state): ln g is this times (1, state)
    bank_exponents: Floats  # (days, 1, 1 + state) the same for the bank account
    to_near_series: Floats  # (days, terms, near nodes) from g there to its series over the panel
    to_coarse_series: Floats  # the same, with COARSE_TERMS terms
    to_far_series: Floats  # (terms, nodes) the same for any other panel

    def values(self, days: Ints, runs: PathRuns) -> NodeValues:
        positions = self.span.positions(days)
        at = self.span.states, days - self.span.first, runs.first, runs.count
        bonds = _exponentials(self.bond_exponents[positions], *at)
        return NodeValues(
            bonds=bonds,
            coarse=self.to_coarse_series[positions] @ bonds[:, : len(self.to_far_series)],
            bank_account=_exponentials(self.bank_exponents[positions], *at),
        )


def span_nodes(model: Model, span: Span, count: int, reach: int, last_day: int) -> SpanNodes:
    """With `count` in each panel. The near one ends `reach` days after the span, and the others go
    on to `last_day`."""
    far_edges = span.stop + reach + _FAR_EDGES
    far_edges = far_edges[: np.searchsorted(far_edges, last_day, side="right") + 1]
    places = _chebyshev_nodes(count)
    far_nodes = _within(far_edges[:-1], far_edges[1:], places).ravel()
    maturities = np.empty((len(span.days), count + len(far_nodes)))
    maturities[:, :count] = _within(span.days, far_edges[:1], places)
    maturities[:, count:] = far_nodes

    times = span.days / DAYS_PER_YEAR
    log_scale, loadings = model.log_bond(times[:, None], maturities / DAYS_PER_YEAR)
    log_scale = log_scale - model.curve.log_discount(maturities / DAYS_PER_YEAR)
    bank_exponents = np.zeros((len(times), 1, 1 + model.layout.size))
    bank_exponents[:, 0, 0] = model.shift_integral(times)
    bank_exponents[:, 0, 1 + model.layout.bank_account] = 1.0

    to_near_series, to_coarse_series, to_far_series = _series(count, span.stop - span.first, reach)
    return SpanNodes(
        span=span,
        edges=np.append(span.first, far_edges),
        bond_exponents=np.concatenate([log_scale[..., None], -model.layout.vectors(loadings)], -1),
        bank_exponents=bank_exponents,
        to_near_series=to_near_series[span.days - span.first],
        to_coarse_series=to_coarse_series[span.days - span.first],
        to_far_series=to_far_series,
    )


def _within(starts: Floats | Ints, ends: Floats, places: Floats) -> Floats:
    """(ranges, places): where each place of [-1, 1] falls in each range."""
    return starts[:, None] + (ends - starts)[:, None] * (places + 1) / 2


@cache
def _series(count: int, span_length: int, reach: int) -> tuple[Floats, Floats, Floats]:
    """The last three fields of `SpanNodes`, for every day of a span. The near series are over the
    whole panel, but are fitted only to the maturities that are still ahead."""
    days = 2 * np.arange(span_length) / (span_length + reach) - 1
    nodes = _chebyshev_nodes(count)
    coarse_nodes = _chebyshev_nodes(COARSE_TERMS)
    to_coarse_nodes = chebvander(coarse_nodes, count - 1) @ _to_series(nodes)
    return (
        _to_series(_within(days, np.ones(1), nodes)),
        _to_series(_within(days, np.ones(1), coarse_nodes)) @ to_coarse_nodes,
        _to_series(nodes),
    )


@kernel
def _exponentials(
    exponents: Floats, states: Floats, offsets: Ints, first_paths: Ints, count: int
) -> Floats:
    """(days, terms, points) of `exponents` (days, terms, 1 + state), on runs of `count` paths among
    the `states` (span's days, state, paths)."""
    day_count, term_count, _ = exponents.shape
    values = np.empty((day_count, term_count, count))
    for day in range(day_count):
        for point in range(0, count, LANES):
            left = count - point
            path = first_paths[day] + point
            for term in range(term_count):
                exponent = filled(exponents[day, term, 0])
                for entry in range(states.shape[1]):
                    state = load_from_view(states, (offsets[day], entry, path), left)
                    exponent += exponents[day, term, 1 + entry] * state
                store(values, (day, term, point), left, exponent)
    flat = values.reshape(-1)
    for k in range(len(flat)):
        flat[k] = exp(flat[k])
    return values
