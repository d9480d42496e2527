"""Estimate the drivers' correlations from the histories of the curves and the exchange rates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.calibration.correlations import nearest_if_invalid, own_blocks
from g2risk.conventions.dates import Tenor
from g2risk.market.fixings import Fixings
from g2risk.market.fx import ExchangeRates
from g2risk.market.history import YieldHistory, window_of
from g2risk.market.holes import gaps_in
from g2risk.models.gaussian import GaussianModel
from g2risk.numerics.correlations import symmetric_root
from g2risk.scenarios.dates import last_of_each_period

WINDOW_KEY = "correlations.history"
_ROUNDING = 1e-10  # moves whose root sum of squares is smaller are none


@dataclass(frozen=True)
class EstimatedCorrelations:
    """A job's correlations.history."""

    window: Tenor
    every: Tenor | None  # the length of a change; None for one from each date to the next
    tenors: Mapping[str, tuple[Tenor, ...]]  # by currency, of the yields whose moves count

    def periods(self, as_of: int, histories: Iterable[Ints]) -> tuple[Ints, Ints]:
        """The start and the end of each change, given the dates of each history. Those are dates
        that all have. A change across a gap would outweigh the others, and is left out."""
        in_window = (dates[window_of(dates, as_of, self.window)] for dates in histories)
        dates = reduce(np.intersect1d, in_window)
        if self.every and dates.size:
            dates = last_of_each_period(dates, int(dates[0]), self.every)
        is_usual = ~gaps_in(dates)
        return dates[:-1][is_usual], dates[1:][is_usual]

    def on(
        self,
        as_of: int,
        models: Mapping[str, GaussianModel],
        yields: Mapping[str, YieldHistory],
        rates: ExchangeRates,
    ) -> Floats:
        """(drivers, drivers) a correlation matrix that has the models' own blocks.

        Each currency's block of the sample's matrix becomes its model's by a congruence, which
        keeps the whole valid. That is the first piece's block; where a later one differs too much,
        the nearest matrix that suits them all is taken.
        """
        dates = [*(own.dates for own in yields.values()), *(own.days for own in rates.histories)]
        starts, ends = self.periods(as_of, dates)
        own = own_blocks(models, len(rates.pairs))
        noises = []
        for (currency, model), block in zip(models.items(), own, strict=False):
            history = yields[currency]
            before, after = history.rates[np.searchsorted(history.dates, [starts, ends]), 0]
            noises.append(_factor_noise(after - before, history.terms, model, block[0]))
        noises += _pair_noises(rates.histories, starts, ends)
        noise = np.hstack(noises)
        return nearest_if_invalid(np.clip(noise.T @ noise, -1, 1), own)


def _factor_noise(moves: Floats, terms: Floats, model: GaussianModel, own: Floats) -> Floats:
    """(changes, factors) standardised changes of the factors, given the zero rates' moves (changes,
    terms). Their sums of products are the model's `own` correlations.

    The moves are regressed on the model's loadings. Any rotation of what that explains, whitened,
    could be the model's independent noises. The one is taken under which the model's zero rates
    follow the observed ones most closely (the orthogonal Procrustes problem). If the model has the
    history's own covariance, that gives the regression's factor changes back.
    """
    loadings = model.loadings(terms) / terms[:, None]
    factor_changes, *_ = np.linalg.lstsq(loadings, (moves - moves.mean(axis=0)).T)
    explained = (loadings @ factor_changes).T
    whitened = _whitened(explained, len(own))

    root = symmetric_root(own)
    deviations = np.sqrt(np.diag(model.noise[0]).clip(min=0))
    moves_per_noise = loadings * deviations @ root
    left, _, right = np.linalg.svd(whitened.T @ explained @ moves_per_noise)
    return whitened @ left @ right @ root


def _pair_noises(histories: Sequence[Fixings], starts: Ints, ends: Ints) -> list[Floats]:
    """The standardised changes (changes, 1) of each pair's log."""
    noises = []
    for history in histories:
        changes = np.log(history.on(ends) / history.on(starts))
        centred = changes - changes.mean()
        size = np.linalg.norm(centred)
        noises.append(centred[:, None] / (size if size > _ROUNDING else np.inf))
    return noises


def _whitened(moves: Floats, count: int) -> Floats:
    """(changes, count) orthonormal scores of the first principal components. One along which
    nothing moves is 0, and so has no correlation with anything."""
    scores, sizes, _ = np.linalg.svd(moves, full_matrices=False)
    return (scores * (sizes > _ROUNDING))[:, :count]
