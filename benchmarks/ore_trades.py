"""The rows of a made-up book as ORE's trades, in the form that `ore_setup.xml` takes."""

import pandas as pd
import QuantLib as ql

from benchmarks.ore_conventions import INDICES, fx_index
from benchmarks.quantlib_loop import schedule


def ore_trade(trade: tuple, legs: pd.DataFrame) -> dict:
    """Every trade is in the netting set `all`. `legs` has those of the cross-currency swaps."""
    if trade.type.endswith("swaption"):
        trade_type, terms = "Swaption", _swaption(trade)
    elif trade.type == "fra":
        trade_type, terms = "ForwardRateAgreement", _fra(trade)
    elif trade.type == "swap":
        trade_type, terms = "Swap", {"LegData": _swap_legs(trade, trade.side == "payer")}
    elif trade.type == "legs":
        trade_type, terms = "Swap", {"LegData": _currency_legs(legs[legs["id"] == trade.id])}
    elif trade.type == "fx_forward":
        trade_type, terms = "FxForward", _fx_forward(trade)
    elif trade.type in ("fx_call", "fx_put"):
        trade_type, terms = "FxOption", _fx_option(trade)
    else:
        trade_type, terms = "Swap", {"LegData": _optionlets(trade)}
    return {
        "@id": trade.id,
        "TradeType": trade_type,
        "Envelope": {"CounterParty": "all", "NettingSetId": "all"},
        f"{trade_type}Data": terms,
    }


def _swap_legs(trade: tuple, pays_fixed: bool) -> list[dict]:
    index = INDICES[trade.index]
    rates = {"Rates": {"Rate": trade.rate}}
    fixed = _leg(trade, "Fixed", pays_fixed, index.fixed_tenor, index.fixed_day_count, rates)
    return [fixed, _floating_leg(trade, pays=not pays_fixed)]


def _floating_leg(trade: tuple, pays: bool, **more_terms: object) -> dict:
    index = INDICES[trade.index]
    terms = {"Index": index.name, "FixingDays": index.fixing_days}
    return _leg(trade, "Floating", pays, index.tenor, index.day_count, terms | more_terms)


def _leg(trade: tuple, kind: str, pays: bool, tenor: str, basis: str, terms: dict) -> dict:
    index = INDICES[trade.index]
    end = pd.Timestamp(trade.start) + pd.DateOffset(years=int(trade.maturity[:-1]))
    rules = {"StartDate": trade.start, "EndDate": end.date(), "Tenor": tenor}
    calendar = getattr(trade, "calendar", index.calendar)
    rules |= {"Calendar": calendar, "Convention": "MF", "Rule": "Backward"}
    return {
        "LegType": kind,
        "Payer": str(pays).lower(),
        "Currency": index.currency,
        "Notionals": {"Notional": trade.notional},
        "DayCounter": basis,
        "PaymentConvention": "MF",
        "ScheduleData": {"Rules": rules},
        f"{kind}LegData": terms,
    }


def _optionlets(trade: tuple) -> dict:
    """AMC has no engine for a cap or a floor, but has one for a leg that pays their options."""
    name = trade.type.title()
    strikes = {f"{name}s": {name: trade.rate}}
    return _floating_leg(trade, pays=trade.side == "short", NakedOption="Y", **strikes)


def _fra(trade: tuple) -> dict:
    index = INDICES[trade.index]
    start, end = schedule(trade, trade.maturity, index.holidays)
    return {
        "StartDate": start.ISO(),
        "EndDate": end.ISO(),
        "Currency": index.currency,
        "Index": index.name,
        "LongShort": "Long" if trade.side == "payer" else "Short",
        "Strike": trade.rate,
        "Notional": trade.notional,
    }


def _swaption(trade: tuple) -> dict:
    index = INDICES[trade.index]
    is_bermudan = trade.exercise == "bermudan"
    period_starts = list(schedule(trade, index.fixed_tenor, index.holidays))[:-1]
    exercise_dates = [
        index.fixing_holidays.advance(start, -index.fixing_days, ql.Days).ISO()
        for start in (period_starts if is_bermudan else period_starts[:1])
    ]
    option = {
        "LongShort": trade.side.title(),
        "Style": "Bermudan" if is_bermudan else "European",
        "Settlement": "Physical",
        "ExerciseDates": {"ExerciseDate": exercise_dates},
    }
    return {"OptionData": option, "LegData": _swap_legs(trade, trade.type == "payer_swaption")}


def _currency_legs(legs: pd.DataFrame) -> list[dict]:
    """Both float and exchange their notionals. The second may reset to the first.

    It is written as received, on a negative notional: the graph of ORE 1.8.17 takes every exchange
    of a notional that resets as received.
    """
    first, second = legs.itertuples()
    spread = {"Spread": int(first.spread.removesuffix("bp")) / 1e4}
    received = _floating_leg(first, pays=False, Spreads=spread)
    paid = _floating_leg(second._replace(notional=-second.notional), pays=False)
    for leg in received, paid:
        exchanges = {"NotionalInitialExchange": "true", "NotionalFinalExchange": "true"}
        leg["Notionals"]["Exchanges"] = exchanges
    if second.reset:
        paid["Notionals"]["FXReset"] = {
            "ForeignCurrency": first.currency,
            "ForeignAmount": -first.notional,
            "FXIndex": fx_index(first.currency, second.currency),
        }
    return [received, paid]


def _exchange(trade: tuple, buys: bool) -> dict:
    """The trade's currency is the first of its pair."""
    own = trade.currency, trade.notional
    other = trade.pair[3:], trade.notional * float(trade.strike)
    bought, sold = (own, other) if buys else (other, own)
    names = "BoughtCurrency", "BoughtAmount", "SoldCurrency", "SoldAmount"
    return dict(zip(names, (*bought, *sold), strict=True))


def _fx_forward(trade: tuple) -> dict:
    return {"ValueDate": trade.maturity} | _exchange(trade, buys=trade.side == "long")


def _fx_option(trade: tuple) -> dict:
    option = {
        "LongShort": trade.side.title(),
        "OptionType": trade.type.removeprefix("fx_").title(),
        "Style": "European",
        "Settlement": "Cash",
        "ExerciseDates": {"ExerciseDate": trade.maturity},
    }
    return {"OptionData": option} | _exchange(trade, buys=True)
