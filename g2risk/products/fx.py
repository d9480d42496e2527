"""FX forwards, and European FX options."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.products.bond_option import STRIKE
from g2risk.products.swaption import EXERCISE, SETTLEMENT
from g2risk.trades.columns import EXPIRY, CurrencyColumn, PairColumn
from g2risk.trades.dated import DatedTrades
from g2risk.trades.features import PREMIUM_COLUMNS
from g2risk.trades.legs import FxOptionLeg, Leg, PaymentLeg
from g2risk.trades.product import LONG_SHORT, Product
from g2risk.trades.standard_legs import premium_legs
from g2risk.trades.terms import StatedTerms

PAIR = PairColumn("pair")
PREMIUM_CURRENCY = CurrencyColumn("premium_currency")


class FxTrade(Product):
    """A trade on `notional` of `currency`, at `strike` as `pair` quotes it, on `maturity`.

    The reader gives one whose strike is `par` a strike of 0 and a `rate` of par. That rate is then
    solved for as the price of one unit of its currency, in which a forward is linear.
    """

    sides = LONG_SHORT
    required = (PAIR, STRIKE)
    amortises = False
    accrues = False


class FxForward(FxTrade):
    """The holder buys the notional."""

    other_names = ("fx_fwd", "fx_outright", "fx_spot", "currency_forward")

    def legs(self, trades: DatedTrades) -> list[Leg]:
        return _exchange(trades, trades.terms.payment_dates(trades.adjusted_maturity))


@dataclass(frozen=True)
class FxOption(FxTrade):
    """The right to buy or to sell the notional. Its value is paid in the other currency."""

    omega: float

    optional = (
        EXPIRY,
        replace(EXERCISE, default=None),
        replace(SETTLEMENT, default=None),
        *PREMIUM_COLUMNS,
        PREMIUM_CURRENCY,
    )

    def checked_terms(self, stated: StatedTerms) -> StatedTerms:
        if stated.get(EXERCISE) == "bermudan" or stated.get(SETTLEMENT) == "par yield":
            raise ValueError("an FX option is European, and is settled in cash or by delivery")
        return stated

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
        of_premium = terms.get(PREMIUM_CURRENCY) or terms.currency
        return [option, *(replace(leg, currency=of_premium) for leg in premium_legs(trades))]

    def par_legs(self, trades: DatedTrades) -> list[Leg]:
        return _exchange(trades, trades.adjusted_maturity)

    def faults(self, trades: DatedTrades) -> Mapping[str, Bools]:
        differs = ~trades.as_written.expiry.is_empty & (trades.expiry != trades.adjusted_maturity)
        cause = (
            "an FX option expires and is paid on its maturity, {maturity}; give the expiry there"
        )
        return {f"expiry: {cause}": differs}

    def last_date(self, trades: DatedTrades) -> Ints:
        return trades.adjusted_maturity


def _unit_prices(trades: DatedTrades) -> Floats:
    """Each strike as the price of one unit of the trade's currency."""
    strike = trades.numbers(STRIKE)
    is_at_par = strike == 0
    if trades.terms[PAIR].unit != trades.terms.currency:
        strike = 1 / np.where(is_at_par, 1.0, strike)
    return np.where(is_at_par, trades.rate, strike)


def _exchange(trades: DatedTrades, pay: Ints) -> list[Leg]:
    """The notional that is bought, and then its price."""
    terms = trades.terms
    bought = trades.sign * trades.notional
    amounts = {
        terms.currency: bought,
        terms[PAIR].other_than(terms.currency): -bought * _unit_prices(trades),
    }
    trade = np.arange(len(trades))
    return [
        PaymentLeg(currency=currency, trade=trade, pay=pay, amount=amount, position=position)
        for position, (currency, amount) in enumerate(amounts.items())
    ]


class FxCall(FxOption):
    other_names = ("fx_call_option", "fx_option_call", "currency_call")


class FxPut(FxOption):
    other_names = ("fx_put_option", "fx_option_put", "currency_put")


PRODUCTS = (FxForward("fx_forward"), FxCall("fx_call", 1.0), FxPut("fx_put", -1.0))
