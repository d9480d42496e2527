"""What FX claims pay along paths, each in its own currency."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from g2risk.arrays import Floats, Ints, spans
from g2risk.cashflows.fx import ClaimsByCurrency
from g2risk.models.joint import JointModel
from g2risk.pricing.fx.claims import FlatClaims, flat_claims
from g2risk.pricing.fx.events import NO_EVENT, Events, claim_events
from g2risk.pricing.fx.pricer import expiry_payoffs
from g2risk.pricing.linear.direct import StateHistory

_CLAIMS_AT_ONCE = 512


@dataclass(frozen=True)
class FxPayments:
    """It is made by `fx_payments`."""

    model: JointModel
    claims: FlatClaims
    events: Events

    def payments(
        self, currency: int, history: StateHistory
    ) -> Iterator[tuple[csc_array, Ints, Floats]]:
        """Of one currency, some at a time: the weights (rows, claims), the days on which they are
        paid, and their amounts (claims, paths)."""
        resets, options = self.claims.resets, self.claims.options
        late = np.flatnonzero((resets.currency == currency) & (resets.first >= 0))
        for chosen in (late[run] for run in spans(len(late), _CLAIMS_AT_ONCE)):
            logs = [self._logs(events, history) for events in self.events.of_claims[chosen].T]
            yield self.claims.reset_weights[:, chosen], resets.pay[chosen], np.exp(np.sum(logs, 0))
        own = np.flatnonzero(options.currency == currency)
        for chosen in (own[run] for run in spans(len(own), _CLAIMS_AT_ONCE)):
            payoffs = expiry_payoffs(
                self.claims, chosen, self.model, history(options.expiry[chosen])
            )
            yield self.claims.option_weights[:, chosen], options.expiry[chosen], payoffs

    def _logs(self, positions: Ints, history: StateHistory) -> Floats:
        """(positions, paths); 0 for NO_EVENT."""
        events = self.events
        logs = (events.slopes[positions, None] @ history(events.day[positions]))[:, 0]
        return (logs + events.level[positions, None]) * (positions != NO_EVENT)[:, None]


def fx_payments(by_currency: ClaimsByCurrency, model: JointModel) -> FxPayments:
    claims = flat_claims(by_currency, model)
    return FxPayments(model, claims, claim_events(claims.resets, model, claims.last_day))
