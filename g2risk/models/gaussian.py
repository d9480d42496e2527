"""Gaussian factor models: dX_i = -a_i X_i dt + correlated Brownian noise, X(0) = 0.

Brigo and Mercurio (2006), section 4.2, rewritten in terms of the state's covariance, which has no
division by a mean reversion.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.market.curves import Curve
from g2risk.models.affine import SHOCK_AXES, Model, PathSampler
from g2risk.models.cancelling_factors import SummedDynamics, SummedSampler
from g2risk.models.gaussian_paths import Transition, bridge_sampler
from g2risk.models.parameters import HIGHEST_USUAL_VOLATILITY, VOLATILITY_HINT, Parameters, Values
from g2risk.models.state import StateLayout
from g2risk.numerics.box import StateBox
from g2risk.numerics.covariance import cholesky
from g2risk.numerics.decay import decay_integrals, loading

_LARGEST_SAMPLED_CORRELATION = 1 - 1e-8
_HIGHEST_SHORT_RATE_VOLATILITY = 0.5  # beyond this, the volatilities are plainly in percent
_NEGLIGIBLE_CHANGE = 1e-5  # of the variance of the short rate's noise
_MANY_TERMS = 256  # which are worth searching for repeats


@dataclass(frozen=True, repr=False)
class GaussianModel(Model):
    """Any number of Gaussian factors, with the shift that fits them to `curve`."""

    curve: Curve
    layout: StateLayout
    speeds: Floats  # (factors,) mean reversions
    noise: Floats  # (pieces, factors, factors) covariance of the noise, per year
    steps: tuple[float, ...] = ()  # the times at which one piece gives way to the next
    # A root of `noise`, where the parameters give one with more digits than `noise` itself has.
    noise_root: Floats | None = None

    def loadings(self, term: ArrayLike) -> Floats:
        """B (..., factors) of a bond with `term` years to run."""
        return loading(self.speeds, np.asarray(term, float)[..., None])

    def transition(self, term: ArrayLike) -> Floats:
        """(..., state, state): the mean state `term` years on is this matrix times the state."""
        years = np.asarray(term, float)
        factors, bank_account = self.layout.factors, self.layout.bank_account
        diagonal = range(factors.start, factors.stop)
        matrix = np.zeros((*years.shape, self.layout.size, self.layout.size))
        matrix[..., diagonal, diagonal] = np.exp(-self.speeds * years[..., None])
        matrix[..., bank_account, factors] = self.loadings(years)
        matrix[..., bank_account, bank_account] = 1
        return matrix

    def covariance(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """(..., state, state): the covariance of the state at `end`, given that at `start`."""
        return _covariance(
            self.transition, partial(self._accrued, self.noise), self.steps, start, end
        )

    def _accrued(self, noise: Floats, term: Floats) -> Floats:
        """(..., state, state): the covariance that constant noise builds up over `term` (...)."""
        factors, bank_account = self.layout.factors, self.layout.bank_account
        a, b = self.speeds[:, None], self.speeds[None, :]
        years = term[..., None, None]
        decay_by_loading, loading_by_loading = decay_integrals(a, b, years)
        with_bank_account = (noise * decay_by_loading).sum(axis=-1)
        matrix = np.zeros((*term.shape, self.layout.size, self.layout.size))
        matrix[..., factors, factors] = noise * loading(a + b, years)
        matrix[..., factors, bank_account] = with_bank_account
        matrix[..., bank_account, factors] = with_bank_account
        matrix[..., bank_account, bank_account] = (noise * loading_by_loading).sum(axis=(-2, -1))
        return matrix

    def _factor_covariances(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """The covariances of the factors at t, seen from today: with each other (..., factors,
        factors), and with the log of the bank account (..., factors)."""
        of_factors = self.covariance(0, t)[..., self.layout.factors, :]
        return of_factors[..., self.layout.factors], of_factors[..., self.layout.bank_account]

    def mean_state(self, t: ArrayLike) -> Floats:
        return np.zeros((*np.shape(t), self.layout.size))

    def factor_covariance(self, t: ArrayLike) -> Floats:
        return self.covariance(0, t)[..., self.layout.factors, self.layout.factors]

    def noise_covariance(self, t: float, factors: Floats) -> Floats:
        return self.noise[np.searchsorted(self.steps, t, side="right")]

    def _covariance_of_moves(
        self, t: float, first: Floats, second: Floats, factors: ArrayLike
    ) -> Floats:
        return (first @ self.noise_covariance(t, np.zeros(0)) * second).sum(axis=-1)

    def forward_loadings(self, t: ArrayLike, maturity: ArrayLike) -> tuple[Floats, Floats]:
        term = np.subtract(maturity, t, dtype=float)
        covariance, with_bank_account = self._factor_covariances(t)
        with_bond = np.einsum("...ij,...j->...i", covariance, self.loadings(term))
        decay = np.exp(-self.speeds * term[..., None])
        convexity = (decay * (with_bond + with_bank_account)).sum(axis=-1)
        return self.curve.forward(maturity) + convexity, decay

    def log_bond(self, t: ArrayLike, maturity: ArrayLike) -> tuple[Floats, Floats]:
        # A is whatever makes the deflated bond's mean equal P(0, maturity).
        loadings = self.loadings(np.subtract(maturity, t))
        covariance, with_bank_account = self._factor_covariances(t)
        with_bond = np.einsum("...ij,...j->...i", covariance, loadings)
        convexity = np.einsum("...i,...i->...", loadings, with_bond / 2 + with_bank_account)
        return self.curve.log_discount(maturity) - self.curve.log_discount(t) - convexity, loadings

    def shift(self, t: ArrayLike) -> Floats:
        _, with_bank_account = self._factor_covariances(t)
        return self.curve.forward(t) + with_bank_account.sum(axis=-1)

    def shift_integral(self, t: ArrayLike) -> Floats:
        return self.log_deflator_variance(t) / 2 - self.curve.log_discount(t)

    def log_deflator_variance(self, t: ArrayLike) -> Floats:
        return self.covariance(0, t)[..., self.layout.bank_account, self.layout.bank_account]

    def state_box(self, t: float, deviations: float) -> StateBox:
        lower = cholesky(self.factor_covariance(t))
        return StateBox(np.zeros(self.layout.factor_count), deviations * lower)

    def _covariance_with_later(self, times: Floats, later: float) -> Floats:
        """(times, state, state): the covariance of the state at each time with that at `later`."""
        return self.covariance(0, times) @ self.transition(later - times).mT

    def shock_response(self, horizon: float, times: Floats) -> Floats:
        """The covariance of the state with eps, where X(horizon) = lower @ eps.

        For two factors at most: with more, it raises ValueError.
        """
        self._require_shock_grid()
        lower = cholesky(self.factor_covariance(horizon))
        with_factors = self._covariance_with_later(times, horizon)[..., self.layout.factors]
        response = np.zeros((len(times), self.layout.size, SHOCK_AXES))
        for j in np.flatnonzero(np.diag(lower)):
            through_earlier_shocks = response[..., :j] @ lower[j, :j]
            response[..., j] = (with_factors[..., j] - through_earlier_shocks) / lower[j, j]
        return response

    def for_days(self, last_day: int) -> "GaussianModel":
        return _Tabulated(
            **{each.name: getattr(self, each.name) for each in fields(GaussianModel)},
            by_day=self.covariance(0, np.arange(last_day + 1) / DAYS_PER_YEAR),
            tabulated_noise=self.noise,
        )

    def with_noise_scaled(self, times: Floats, scales: Floats) -> "GaussianModel":
        """With the variance of the noise times `scales` (times + 1,), which change at `times`."""
        steps = np.union1d(self.steps, times)
        starts = np.append(0, steps)
        pieces = np.searchsorted(self.steps, starts, side="right")
        scale = scales[np.searchsorted(times, starts, side="right"), None, None]
        root = None if self.noise_root is None else self.noise_root[pieces] * np.sqrt(scale)
        return replace(self, noise=self.noise[pieces] * scale, steps=tuple(steps), noise_root=root)

    def forward_drift(self, times: Floats, maturity: float) -> Floats:
        """(times, state): the state's mean under the forward measure of `maturity`."""
        return -self._covariance_with_later(times, maturity)[..., self.layout.bank_account]

    def negative_yield_probability(self, t: float, maturities: Floats) -> Floats:
        from scipy.special import ndtr

        log_a, loadings = self.log_bond(t, maturities)
        deviation = np.linalg.norm(loadings @ self.state_box(t, 1.0).axes, axis=-1)
        return np.where(deviation > 0, ndtr(log_a / np.maximum(deviation, 1e-300)), log_a > 0)

    def path_sampler(self, steps: Ints, wanted: Sequence[Ints]) -> PathSampler:
        """Singular noise is made invertible first. Where the factors cancel so far that the short
        rate would show it, their sum is sampled directly: see `cancelling_factors`."""
        noise = invertible_noise(self.noise)
        if is_noticeably_changed(self.noise, noise):
            return self._summed_sampler(steps, wanted)
        return bridge_sampler(self.transition, replace(self, noise=noise).covariance, steps, wanted)

    def _summed_sampler(self, steps: Ints, wanted: Sequence[Ints]) -> PathSampler:
        largest_factor = int(np.diag(self.noise.sum(axis=0)).argmax())
        dynamics = SummedDynamics(self.layout, self.speeds, replaced=largest_factor)
        root = cholesky(self.noise) if self.noise_root is None else self.noise_root
        accrued = partial(dynamics.accrued, invertible_noise(dynamics.noise(root)))
        covariance = partial(_covariance, dynamics.transition, accrued, self.steps)
        return SummedSampler(
            dynamics, bridge_sampler(dynamics.transition, covariance, steps, wanted)
        )


@dataclass(frozen=True)
class _Tabulated(GaussianModel):
    """With the covariance from today to each whole day at hand."""

    by_day: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))  # (days, state, state)
    tabulated_noise: Floats | None = None  # the table holds only while this is still the noise

    def covariance(self, start: ArrayLike, end: ArrayLike) -> Floats:
        days = np.subtract(end, start) * DAYS_PER_YEAR
        whole_days = np.rint(days)
        is_in_table = (
            (abs(days - whole_days) < 1e-9) & (days >= 0) & (whole_days < len(self.by_day))
        )
        starts_as_today = not self.steps or not np.any(start)
        if self.noise is self.tabulated_noise and starts_as_today and is_in_table.all():
            return self.by_day.take(whole_days.astype(np.int64), axis=0)
        return super().covariance(start, end)


def invertible_noise(noise: Floats) -> Floats:
    """The noise (pieces, factors, factors), with its correlations shrunk until their matrix is just
    invertible. With singular noise, as at a correlation of 1 or -1, the bridge would condition on
    rounding error."""
    variances = np.diagonal(noise, axis1=-2, axis2=-1)
    deviations = np.sqrt(np.where(variances > 0, variances, np.inf))
    correlations = noise / deviations[..., :, None] / deviations[..., None, :]
    is_diagonal = np.eye(noise.shape[-1], dtype=bool)
    eigenvalues = np.linalg.eigvalsh(np.where(is_diagonal, 0.0, correlations))
    dependence = -eigenvalues[..., :1, None]  # 1 if singular, and |rho| for two factors
    shrinkage = 1 / np.maximum(dependence / _LARGEST_SAMPLED_CORRELATION, 1)
    return np.where(is_diagonal, noise, shrinkage * noise)


def is_noticeably_changed(noise: Floats, changed: Floats) -> bool:
    """Whether the short rate would show the difference between two noises of its factors."""
    change = np.abs((changed - noise).sum(axis=(-2, -1)))
    return bool(np.any(change > _NEGLIGIBLE_CHANGE * np.abs(noise.sum(axis=(-2, -1)))))


def _covariance(
    transition: Transition,
    accrued: Callable[[Floats], Floats],
    steps: tuple[float, ...],
    start: ArrayLike,
    end: ArrayLike,
) -> Floats:
    """(..., state, state): the covariance at `end` of a state that is known at `start`.

    `accrued` takes terms (..., pieces), and gives what each piece's noise builds up over its own.
    """
    if not steps:
        term = np.subtract(end, start, dtype=float)
        if term.size < _MANY_TERMS:
            return accrued(term[..., None])[..., 0, :, :]
        distinct, positions = np.unique(term, return_inverse=True)
        return accrued(distinct[:, None])[positions, 0]
    terms, years_after = _pieces(steps, start, end)
    onward = transition(years_after)
    return (onward @ accrued(terms) @ onward.mT).sum(axis=-3)


def _pieces(steps: tuple[float, ...], start: ArrayLike, end: ArrayLike) -> tuple[Floats, Floats]:
    """(..., pieces): how much of each piece lies between start and end, and the time left after."""
    first = np.asarray(start, float)[..., None]
    last = np.asarray(end, float)[..., None]
    edges = np.clip([0, *steps, np.inf], first, last)
    return np.diff(edges), last - edges[..., 1:]


class GaussianParameters(Parameters):
    """The parameters of a Gaussian model, which need only give its factors' speeds and noise."""

    @staticmethod
    @abstractmethod
    def dynamics(values: Values) -> tuple[Floats, Floats]:
        """Mean reversions (..., factors), and noise covariances (..., pieces, factors, factors)."""

    def _faults(self) -> Iterator[str]:
        faults = list(super()._faults())
        if not faults and self._unusual_volatilities():
            volatility = self._short_rate_volatility()
            if volatility > _HIGHEST_SHORT_RATE_VOLATILITY:
                faults.append(
                    f"{self._unusual_volatilities()}: the short rate's volatility would be "
                    f"{volatility * 1e4:,.0f} bp a year{VOLATILITY_HINT}"
                )
        yield from faults

    def _doubts(self) -> Iterator[str]:
        if unusual := self._unusual_volatilities():
            yield (
                f"{unusual}: above {HIGHEST_USUAL_VOLATILITY}, a volatility is often one in "
                f"percent{VOLATILITY_HINT}; as it stands, the short rate's is "
                f"{self._short_rate_volatility() * 1e4:,.0f} bp a year"
            )

    def _unusual_volatilities(self) -> str:
        """Such as 'sigma = 0.29 and eta = 0.35'; empty if there are none."""
        return " and ".join(
            f"{name} = {entries.max():g}"
            for name, entries in self.values().items()
            if entries.max() > self.meanings[name].highest_usual
        )

    def _short_rate_volatility(self) -> float:
        """The highest over the steps. Large factors can cancel, and leave it small."""
        _, noise = self.dynamics(self.values())
        return float(np.sqrt(noise.sum(axis=(-2, -1)).max(initial=0)))

    def fitted_to(self, curve: Curve) -> GaussianModel:
        speeds, noise = self.dynamics(self.values())
        return GaussianModel(curve, StateLayout.of(self.factor_names), speeds, noise, self.steps)

    @classmethod
    def moments(
        cls, values: Values, steps: tuple[float, ...], terms: Floats, times: Floats
    ) -> tuple[Floats, Floats]:
        speeds, noise = cls.dynamics(values)
        piece_terms, years_after = _pieces(steps, 0, times)
        # The axes are (..., times, pieces, factors, factors).
        pair_speeds = (speeds[..., :, None] + speeds[..., None, :])[..., None, None, :, :]
        accrued = noise[..., None, :, :, :] * loading(pair_speeds, piece_terms[..., None, None])
        decay = np.exp(-pair_speeds * years_after[..., None, None])
        covariance = (accrued * decay).sum(axis=-3)
        return loading(speeds[..., None, :], terms[:, None]), covariance
