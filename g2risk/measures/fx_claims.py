"""Today's value of a job's FX options and resets as a function of the model, to be differenced."""

from collections.abc import Callable
from functools import partial

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.currencies import JobFlows
from g2risk.cashflows.fx import Currencies
from g2risk.conventions.currencies import Pair
from g2risk.measures.currencies import currency_parts
from g2risk.measures.environment import PricingEnvironment
from g2risk.models.joint import JointModel
from g2risk.pricing.fx.today import fx_values_in_base


def claim_values_by_model(
    flows: JobFlows,
    environment: PricingEnvironment,
    is_wanted: Callable[[Pair], bool],
    with_resets: bool,
) -> Callable[[JointModel], Floats] | None:
    """The value (rows,) in the base currency of the claims on the wanted pairs; None if there are
    none. Resets depend on the models' curves alone, so most changes of model can do without."""

    def on_wanted_pairs(others: Currencies, currency: str) -> Ints:
        wanted = [other for other in np.unique(others).tolist() if is_wanted(Pair(other, currency))]
        return np.flatnonzero(np.isin(others, wanted))

    chosen = {}
    for part in currency_parts(flows, environment):
        if fx := part.flows.fx:
            options = on_wanted_pairs(fx.options.other_currency, part.currency)
            resets: Ints = np.empty(0, np.int64)
            if with_resets:
                resets = on_wanted_pairs(fx.resets.other_currency, part.currency)
            if claims := fx.only(options, resets):
                chosen[part.currency] = claims

    return partial(fx_values_in_base, chosen) if chosen else None
