"""What the shocks of one currency's factors do to FX claims.

The other currencies' factors stay at 0, and the exchange rates at today's. A claim is moved by the
shocks of both its currencies, and the passing of time counts with the one in which it pays.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from g2risk.arrays import Floats, spans
from g2risk.cashflows.currencies import JobFlows
from g2risk.cashflows.fx import ClaimsByCurrency
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.measures.environment import PricingEnvironment
from g2risk.models.joint import JointModel
from g2risk.numerics.measured_taylor import Measurements, local_series, measure
from g2risk.numerics.tails import adaptive_grid_values
from g2risk.pricing.fx.pricer import FxAtHorizon, claims_of, fx_at_horizon
from g2risk.pricing.fx.today import fx_values_in_base

_NOISE = 2e-14  # of gross value, as of any closed form
_POINTS_AT_ONCE = 2048


@dataclass(frozen=True)
class _Claims:
    """Some claims at the horizon, less what their P&L counts from."""

    at_horizon: FxAtHorizon
    origin: Floats  # (rows, 1)


@dataclass(frozen=True)
class FxShockPnl:
    """A function from eps (2, points) to the P&L (rows, points), in the base currency."""

    model: JointModel
    currency: str
    day: int  # of the horizon
    paid_in_it: ClaimsByCurrency
    priced_by_it: ClaimsByCurrency  # whose other currency it is

    @cached_property
    def _claims(self) -> list[_Claims]:
        groups = []
        if self.paid_in_it:
            today = fx_values_in_base(self.paid_in_it, self.model)
            at_horizon = fx_at_horizon(self.paid_in_it, self.model, self.day)
            groups.append(_Claims(at_horizon, today[:, None]))
        if self.priced_by_it:
            at_horizon = fx_at_horizon(self.priced_by_it, self.model, self.day)
            groups.append(_Claims(at_horizon, self._values(at_horizon, np.zeros((2, 1)))))
        return groups

    def __call__(self, eps: Floats) -> Floats:
        return np.sum(
            [self._values(each.at_horizon, eps) - each.origin for each in self._claims], 0
        )

    def _values(self, at_horizon: FxAtHorizon, eps: Floats) -> Floats:
        model = self.model
        times = at_horizon.days / DAYS_PER_YEAR
        today = model.mean_state(np.zeros(1))[..., None]
        values = []
        for points in spans(eps.shape[1], _POINTS_AT_ONCE):
            shocked = model.models[self.currency].shocked_states(times[-1], times, eps[:, points])
            states = np.tile(today, (len(times), 1, shocked.shape[-1]))
            states[:, model.own_states[self.currency]] = shocked
            values.append(at_horizon(states))
        return np.hstack(values)

    @property
    def gross_values(self) -> Floats:
        """(rows,) roughly what the claims would be worth if nothing offset anything."""
        return np.sum([each.at_horizon.pricer.gross_values() for each in self._claims], axis=0)

    def series(self, highest_order: int) -> Floats:
        """(rows, terms) Taylor coefficients at eps = 0."""
        return local_series(self, _NOISE * self.gross_values, highest_order)

    def on_fine_grid(self, eps1: Floats, eps2: Floats) -> Floats:
        """(rows, eps1, eps2) on `tails.integration_axes`."""
        return adaptive_grid_values(self, eps1, eps2)

    def measured(self, eps1: Floats, eps2: Floats, highest_order: int) -> Measurements:
        return measure(self, self.series(highest_order), eps1, eps2)


def fx_shock_pnl(
    flows: JobFlows, environment: PricingEnvironment, currency: str, day: int
) -> FxShockPnl | None:
    """None if no claim has that currency."""
    claims = claims_of(flows)
    paid_in_it = {currency: claims[currency]} if currency in claims else {}
    priced_by_it = {name: on_it for name in claims if (on_it := claims[name].on_currency(currency))}
    if not (paid_in_it or priced_by_it):
        return None
    assert environment.joint is not None
    return FxShockPnl(environment.joint, currency, day, paid_in_it, priced_by_it)
