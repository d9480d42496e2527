"""Several currencies' Gaussian models, joined by lognormal exchange rates.

With X the price of a foreign currency in the base one, and M each currency's bank account,

    X(t) = X(0) M_base(t) / M_foreign(t) exp(Z(t) - Var Z(t) / 2),   dZ = volatility dW.

The measure is that of the base bank account. The last term is the density of the foreign one's, so
by Girsanov's theorem a foreign state has the mean -Cov(state, Z): the quanto drift (Brigo and
Mercurio, 2006, chapter 14). The whole state is linear and Gaussian, so paths and bridges are exact.

The *joint state* is each currency's own state, the base's first, and then ln X of each of the
others. So the base model's `layout` indexes it too.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats, Ints
from g2risk.conventions.currencies import Pair, route
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.errors import InputError
from g2risk.market.fx import ExchangeRates
from g2risk.models.affine import Model, PathSampler
from g2risk.models.fx import FxParameters, driver_names
from g2risk.models.gaussian import GaussianModel, invertible_noise, is_noticeably_changed
from g2risk.models.gaussian_paths import bridge_sampler
from g2risk.models.shifted_paths import ShiftedSampler
from g2risk.numerics.decay import decay_integrals, loading, loading_integral

LEAST_EIGENVALUE = -1e-9  # of a correlation matrix: what rounding can make of 0
_SINGULAR_BELOW = 1e-7


@dataclass(frozen=True, repr=False)
class JointModel:
    """The dynamics of every currency and exchange rate. Times are years from the as-of date."""

    models: Mapping[str, GaussianModel]  # by currency, the base first
    rates: ExchangeRates
    parameters: FxParameters

    def __repr__(self) -> str:
        return f"<JointModel of {', '.join(self.drivers)}>"

    @property
    def currencies(self) -> tuple[str, ...]:
        return tuple(self.models)

    @property
    def base(self) -> GaussianModel:
        return self.models[self.currencies[0]]

    @property
    def drivers(self) -> list[str]:
        factor_names = {name: model.layout.factor_names for name, model in self.models.items()}
        return driver_names(factor_names, self.rates.pairs)

    @cached_property
    def own_states(self) -> dict[str, slice]:
        """Where each currency's own state is in the joint one."""
        edges = np.cumsum([0, *(model.layout.size for model in self.models.values())]).tolist()
        return dict(zip(self.models, (slice(*ends) for ends in pairwise(edges)), strict=True))

    @cached_property
    def log_rates(self) -> dict[str, int]:
        """Where ln X is, for each currency but the base."""
        first = self.own_states[self.currencies[-1]].stop
        return {name: first + number for number, name in enumerate(self.currencies[1:])}

    @property
    def size(self) -> int:
        return max(self.log_rates.values()) + 1

    def factor_entries(self, currency: str) -> Ints:
        """Where a currency's factors are."""
        return np.arange(self.size)[self.own_states[currency]][self.models[currency].layout.factors]

    def bank_account_entry(self, currency: str) -> int:
        return self.own_states[currency].start + self.models[currency].layout.bank_account

    def exchange_rate(self, currency: str, states: Floats) -> Floats:
        """X (..., paths), given the states (..., state, paths)."""
        if currency not in self.log_rates:
            return np.ones_like(states[..., 0, :])
        return np.exp(states[..., self.log_rates[currency], :])

    def with_models(self, models: Mapping[str, GaussianModel]) -> "JointModel":
        """With other models for some of its currencies."""
        return replace(self, models={**self.models, **models})

    def for_days(self, last_day: int) -> "JointModel":
        """As `Model.for_days`."""
        return self.with_models(
            {name: each.for_days(last_day) for name, each in self.models.items()}
        )

    # The noise

    @cached_property
    def steps(self) -> tuple[float, ...]:
        """The times at which any volatility changes. They cut time into *pieces*."""
        of_models = [model.steps for model in self.models.values()]
        of_pairs = [volatility.steps for volatility in self.parameters.volatilities]
        return tuple(sorted(set().union(*of_models, *of_pairs)))

    @cached_property
    def driver_correlations(self) -> Floats:
        """(pieces, drivers, drivers), with each model's own among its factors."""
        correlations = np.tile(self.parameters.correlations, (len(self.steps) + 1, 1, 1))
        for factors, noise in self._own_noises():
            deviations = np.sqrt(np.diagonal(noise, axis1=1, axis2=2))
            scale = 1 / np.where(deviations > 0, deviations, np.inf)
            correlations[:, factors, factors] = noise * scale[:, :, None] * scale[:, None, :]
        np.einsum("pii->pi", correlations)[:] = 1
        return correlations

    def _own_noises(self) -> Iterator[tuple[slice, Floats]]:
        """Each currency's place among the drivers, and its noise (pieces, factors, factors)."""
        starts = np.append(0.0, self.steps)
        first = 0
        for model in self.models.values():
            stop = first + model.layout.factor_count
            yield (
                slice(first, stop),
                model.noise[np.searchsorted(model.steps, starts, side="right")],
            )
            first = stop

    def least_eigenvalue(self) -> float:
        """Of the `driver_correlations`. Below LEAST_EIGENVALUE, no noise has them."""
        return float(np.linalg.eigvalsh(self.driver_correlations).min())

    @cached_property
    def _driver_noise(self) -> Floats:
        """(pieces, drivers, drivers) their covariance, per year."""
        starts = np.append(0.0, self.steps)
        of_factors = [np.sqrt(np.einsum("pii->pi", noise)) for _, noise in self._own_noises()]
        of_pairs = [each.after(starts)[:, None] for each in self.parameters.volatilities]
        deviations = np.hstack([*of_factors, *of_pairs])
        return self.driver_correlations * deviations[:, :, None] * deviations[:, None, :]

    def _on_entries(self, driver_noise: Floats) -> Floats:
        """The same noise (pieces, ..., ...) as that of the factors and of each Z."""
        pairs = self.rates.pairs
        base, *others = self.currencies
        to_entries = np.eye(driver_noise.shape[-1])
        to_entries[-len(pairs) :, -len(pairs) :] = [
            route(pairs, Pair(each, base)) for each in others
        ]
        return to_entries @ driver_noise @ to_entries.T

    # The *plain state* has Z in the place of ln X, and no mean. Its dynamics are simplest.

    @cached_property
    def _noisy_entries(self) -> Ints:
        """Where the factors are, and then each Z."""
        return np.concatenate(
            [*map(self.factor_entries, self.models), list(self.log_rates.values())]
        )

    @cached_property
    def _speeds(self) -> Floats:
        """Of those entries."""
        of_factors = [model.speeds for model in self.models.values()]
        return np.concatenate([*of_factors, np.zeros(len(self.log_rates))])

    @cached_property
    def _integrands(self) -> Floats:
        """(state, those entries): 1 where a bank account is the integral of an entry."""
        integrands = np.zeros((self.size, self.size))
        for currency in self.models:
            integrands[self.bank_account_entry(currency), self.factor_entries(currency)] = 1
        return integrands[:, self._noisy_entries]

    def _transition(self, term: ArrayLike) -> Floats:
        """(..., state, state): the mean plain state `term` years on is this times the state."""
        matrix = np.tile(np.eye(self.size), (*np.shape(term), 1, 1))
        for currency, own in self.own_states.items():
            matrix[..., own, own] = self.models[currency].transition(term)
        return matrix

    def _accrued(self, noise: Floats, terms: Floats) -> Floats:
        """(terms, state, state): what one piece's noise builds up in the plain state."""
        a, b = self._speeds[:, None], self._speeds[None, :]
        years = terms[:, None, None]
        decay_by_loading, loading_by_loading = decay_integrals(a, b, years)
        itself = np.eye(self.size)[:, self._noisy_entries]
        integrated = self._integrands
        with_integrals = itself @ (noise * decay_by_loading) @ integrated.T
        of_entries = itself @ (noise * loading(a + b, years)) @ itself.T
        of_integrals = integrated @ (noise * loading_by_loading) @ integrated.T
        return of_entries + with_integrals + with_integrals.mT + of_integrals

    def _covariance(self, noise: Floats, start: Floats, end: Floats) -> Floats:
        """(times, state, state) of the plain state at each `end`, given that at its `start`.

        It is carried from one piece to the next, so each time costs the pieces that it spans.
        """
        covariance = np.zeros((len(end), self.size, self.size))
        for of_piece, (first, last) in zip(noise, pairwise([0, *self.steps, np.inf]), strict=True):
            overlap = np.minimum(end, last) - np.maximum(start, first)
            rows = np.flatnonzero(overlap > 0)
            terms, positions = np.unique(overlap[rows], return_inverse=True)
            carried = rows[start[rows] < first]
            onward = self._transition(overlap[carried])
            covariance[carried] = onward @ covariance[carried] @ onward.mT
            covariance[rows] += self._accrued(of_piece, terms)[positions]
        return covariance

    def _covariance_from_today(self, times: Floats) -> Floats:
        """The same from time 0, where each time costs one piece."""
        noise = self._on_entries(self._driver_noise)
        starts = np.append(0.0, self.steps)
        piece = np.searchsorted(self.steps, times, side="right")
        onward = self._transition(times - starts[piece])
        before = self._covariance(noise, np.zeros(len(starts)), starts)[piece]
        return onward @ before @ onward.mT + self._covariance(noise, starts[piece], times)

    @cached_property
    def _from_plain(self) -> Floats:
        """(state, state): less its mean, the joint state is this times the plain one."""
        matrix = np.eye(self.size)
        for currency, entry in self.log_rates.items():
            matrix[entry, self.bank_account_entry(self.currencies[0])] = 1
            matrix[entry, self.bank_account_entry(currency)] = -1
        return matrix

    # The joint state

    def covariance(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """(..., state, state): the covariance of the state at `end`, given that at `start`."""
        starts, ends = np.broadcast_arrays(np.asarray(start, float), np.asarray(end, float))
        if starts.any():
            noise = self._on_entries(self._driver_noise)
            plain = self._covariance(noise, starts.ravel(), ends.ravel())
        else:
            plain = self._covariance_from_today(ends.ravel())
        covariance = self._from_plain @ plain @ self._from_plain.T
        return covariance.reshape(*ends.shape, self.size, self.size)

    def mean_state(self, times: Floats) -> Floats:
        """(times, state) under the measure of the base currency's bank account."""
        base = self.currencies[0]
        with_rates = self._covariances_with_z(times)
        mean = np.zeros((len(times), self.size))
        for number, (currency, entry) in enumerate(self.log_rates.items()):
            own = self.own_states[currency]
            mean[:, own] = -with_rates[:, own, number]
            carry = self.base.shift_integral(times) - self.models[currency].shift_integral(times)
            log_spot = np.log(self.rates.rate(currency, base))
            mean[:, entry] = log_spot + carry - with_rates[:, entry, number] / 2
        return mean @ self._from_plain.T

    def _covariances_with_z(self, times: Floats) -> Floats:
        """(times, state, other currencies) of the plain state with each Z, seen from today. These
        are columns of `_covariance_from_today`, for far less work."""
        count = len(self.log_rates)
        of_entries = np.zeros((len(times), len(self._speeds), count))
        of_integrals = np.zeros_like(of_entries)
        noise = self._on_entries(self._driver_noise)[..., -count:]
        starts = np.append(0.0, self.steps)
        # Each piece adds its change of noise, from its start on.
        for start, change in zip(starts, np.diff(noise, axis=0, prepend=0), strict=True):
            later = np.flatnonzero(times > start)
            years = times[later, None] - start
            of_entries[later] += loading(self._speeds, years)[..., None] * change
            of_integrals[later] += loading_integral(self._speeds, years)[..., None] * change
        covariances = self._integrands @ of_integrals
        covariances[:, self._noisy_entries] = of_entries
        return covariances

    def forward_drift(self, times: Floats, maturity: float) -> Floats:
        """(times, state): what the base currency's forward measure adds to the state's mean."""
        own = self.own_states[self.currencies[0]]
        to_bank_account = self.base.transition(maturity - times)[:, self.base.layout.bank_account]
        return -np.einsum("tij,tj->ti", self.covariance(0, times)[..., own], to_bank_account)

    def forward_loadings(self, pair: Pair, terms: Floats) -> Floats:
        """(..., state): how the log of a pair's forward, `terms` (...) years ahead, follows the
        state."""
        loadings = np.zeros((*terms.shape, self.size))
        for currency, sign in ((pair.unit, 1), (pair.price, -1)):
            loadings[..., self.factor_entries(currency)] = -sign * self.models[currency].loadings(
                terms
            )
            if currency in self.log_rates:
                loadings[..., self.log_rates[currency]] = sign
        return loadings

    def forward_variance(self, pair: Pair, times: Floats, deliveries: Floats) -> Floats:
        """The variance, seen from today, that the log of a pair's forward for each delivery has at
        each time. They broadcast. At its delivery it is the variance in Black's formula."""
        loadings = self.forward_loadings(pair, np.subtract(deliveries, times))
        distinct, positions = np.unique(times, return_inverse=True)
        used = np.flatnonzero(self.forward_loadings(pair, np.ones(1))[0])
        covariance = self.covariance(0, distinct)[:, used[:, None], used][positions]
        loadings = loadings[..., used]
        return np.einsum("...i,...ij,...j->...", loadings, covariance, loadings)

    def _sampled_noise(self) -> Floats:
        """That of the drivers, made invertible as `invertible_noise` does and for its reason. A
        model's own correlation is left alone if it can be, since its factors may nearly cancel."""
        noise = self._driver_noise.copy()
        if self.least_eigenvalue() < _SINGULAR_BELOW:
            noise *= np.where(np.eye(noise.shape[-1]), 1, 1 - _SINGULAR_BELOW)
        for currency, (factors, own) in zip(self.models, self._own_noises(), strict=True):
            noise[:, factors, factors] = invertible_noise(own)
            if is_noticeably_changed(own, noise[:, factors, factors]):
                raise InputError(
                    f"the factors of {currency} cancel too nearly to be simulated beside another "
                    "currency; keep its rho a little away from -1, as calibration.bounds can"
                )
        return noise

    def path_sampler(self, steps: Ints, wanted: Sequence[Ints]) -> PathSampler:
        """As `Model.path_sampler`, of the joint state."""
        covariance = partial(self._covariance, self._on_entries(self._sampled_noise()))
        plain = bridge_sampler(self._transition, covariance, steps, wanted, changes=self.steps)
        days = [np.append(between, step) for between, step in zip(wanted, steps, strict=True)]
        means = self.mean_state(np.concatenate(days) / DAYS_PER_YEAR)
        by_step = np.split(means, np.cumsum([len(each) for each in days[:-1]]))
        return ShiftedSampler(plain, self._from_plain, tuple(by_step))


Dynamics = Model | JointModel  # what is simulated: one currency's model, or every currency's


def base_model(dynamics: Dynamics) -> Model:
    """That of the base currency, whose state comes first in what `dynamics` samples."""
    return dynamics.base if isinstance(dynamics, JointModel) else dynamics


def state_size(dynamics: Dynamics) -> int:
    return dynamics.size if isinstance(dynamics, JointModel) else dynamics.layout.size
