"""FX forwards, and European FX options."""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.products.bond_option import STRIKE
from g2risk.trades.columns import PairColumn
from g2risk.trades.dated import DatedTrades
from g2risk.trades.legs import FxOptionLeg, Leg, PaymentLeg
from g2risk.trades.product import LONG_SHORT, Product

PAIR = PairColumn("pair")


def _unit_prices(trades: DatedTrades) -> Floats:
    """Each strike as the price of one unit of the trade's currency."""
    strike = trades.numbers(STRIKE)
    return strike if trades.terms[PAIR].unit == trades.terms.currency else 1 / strike


class FxForward(Product):
    """The holder buys `notional` of `currency` on `maturity`, at `strike` as `pair` quotes it."""

    sides = LONG_SHORT
    required = (PAIR, STRIKE)
    amortises = False
    accrues = False

    def legs(self, trades: DatedTrades) -> list[Leg]:
        terms = trades.terms
        bought = trades.sign * trades.notional
        amounts = {
            terms.currency: bought,
            terms[PAIR].other_than(terms.currency): -bought * _unit_prices(trades),
        }
        pay = terms.payment_dates(trades.adjusted_maturity)
        trade = np.arange(len(trades))
        return [
            PaymentLeg(currency=currency, trade=trade, pay=pay, amount=amount, position=position)
            for position, (currency, amount) in enumerate(amounts.items())
        ]


@dataclass(frozen=True)
class FxOption(FxForward):
    """The right to buy or to sell on those terms. Its value is paid in the other currency."""

    omega: float

    def legs(self, trades: DatedTrades) -> list[Leg]:
        terms = trades.terms
        option = FxOptionLeg(
            currency=terms[PAIR].other_than(terms.currency),
            other_currency=terms.currency,
            trade=np.arange(len(trades)),
            expiry=trades.adjusted_maturity,
            notional=trades.sign * trades.notional,
            strike=_unit_prices(trades),
            omega=np.full(len(trades), self.omega),
        )
        return [option]


PRODUCTS = (FxForward("fx_forward"), FxOption("fx_call", 1.0), FxOption("fx_put", -1.0))
