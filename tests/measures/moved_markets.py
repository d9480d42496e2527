"""A made-up market in three currencies that tests can move, and value again from its files.

The pound is quoted against the dollar, and the dollar per euro, so neither is a base price.
"""

from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

import g2risk
from g2risk.batch.inputs import environment_source
from g2risk.cashflows.scheduling import flows_of_legs
from g2risk.conventions.dates import Tenor
from g2risk.conventions.schedules import Schedule
from g2risk.measures.currencies import job_values
from g2risk.pricing.trade_flows import flows_as_traded, resolve_flows, schedule_trades
from g2risk.trades.legs import FloatingLeg, PaymentLeg, ResetLeg
from tests.currency_jobs import AS_OF, G2PP, HULL_WHITE, table

CURRENCIES = ("EUR", "USD", "GBP")
TENORS = ("1Y", "4Y", "12Y")
CURVES = (
    ("EUR", "discount"),
    ("EUR", "EURIBOR-6M"),
    ("USD", "discount"),
    ("USD", "SOFR"),
    ("GBP", "discount"),
)
RATES = np.add.outer([0.02, 0.023, 0.04, 0.041, 0.035], [0, 0.002, 0.003])  # (curves, tenors)
CORRELATIONS = """\
,EUR.x,USD.x,EURUSD,GBPUSD
EUR.x,1,0.3,0.2,0.1
USD.x,0.3,1,-0.25,-0.2
EURUSD,0.2,-0.25,1,0.5
GBPUSD,0.1,-0.2,0.5,1
"""
BOOK = """\
id,book,type,side,currency,notional,rate,start,maturity,index,pair,strike,expiry
CALL,CALL,fx_call,long,GBP,4000000,,,2028-01-17,,GBPUSD,1.3,
CAP,CAP,cap,long,USD,9000000,4%,2025-07-17,2028-01-17,SOFR,,,
EUR_SWAP,EUR_SWAP,swap,receiver,EUR,8000000,2.5%,2025-02-17,2031-02-17,EURIBOR-6M,,,
FORWARD,FORWARD,fx_forward,long,GBP,3000000,,,2027-01-18,,EURGBP,0.86,
PUT,PUT,fx_put,long,USD,5000000,,,2030-01-17,,USDEUR,0.82,
SWAPTION,SWAPTION,payer_swaption,short,GBP,6000000,3.7%,,5Y,SONIA,,,2Y
USD_SWAP,USD_SWAP,swap,payer,USD,20000000,3%,2025-01-17,2035-01-17,SOFR,,,
"""
RESET_ROWS = 0, 6  # of the trades to which `valued` adds resetting legs


@dataclass(frozen=True)
class State:
    """All that a test may move."""

    rates: np.ndarray = field(default_factory=RATES.copy)
    prices: tuple = (0.9, 1.2)  # of a dollar and of a pound, in euros
    volatilities: tuple = (0.10, 0.08)  # of EURUSD and GBPUSD
    models: dict = field(default_factory=lambda: {**HULL_WHITE, "USD": G2PP["USD"]})

    def moved(self, rates=0.0, log_prices=0.0):
        prices = tuple(np.multiply(self.prices, np.exp(log_prices)).tolist())
        return replace(self, rates=self.rates + rates, prices=prices)

    def with_parameter_moved(self, currency, name, change):
        models = deepcopy(self.models)
        models[currency][name] += change
        return replace(self, models=models)


def job_of(folder, state, book=BOOK, dated_rates=None, **sections):
    """As a dict. `dated_rates` has, for each curve, its rates by date in place of the state's."""

    def curve(position):
        rows = dated_rates[position] if dated_rates else {AS_OF: state.rates[position]}
        lines = [",".join([str(date), *map(repr, row.tolist())]) for date, row in rows.items()]
        file = folder / f"curve{position}.csv"
        file.write_text("\n".join([",".join(["date", *TENORS]), *lines]))
        return {"file": str(file), "quotes": "zero", "interpolation": "linear-zero"}

    dollar, pound = state.prices
    (folder / "correlations.csv").write_text(CORRELATIONS)
    quotes = {"USD": ("EURUSD", 1 / dollar, 2), "GBP": ("GBPUSD", pound / dollar, 4)}
    currencies = {
        name: {
            "fx": {"pair": pair, "spot": spot, "volatility": volatility},
            "discount": curve(position),
            "model": state.models[name],
        }
        for (name, (pair, spot, position)), volatility in zip(
            quotes.items(), state.volatilities, strict=True
        )
    }
    return {
        "as_of": AS_OF,
        "currency": "EUR",
        "curves": {"discount": curve(0), "EURIBOR-6M": curve(1), "SOFR": curve(3)},
        "model": state.models["EUR"],
        "currencies": currencies,
        "correlations": {"file": str(folder / "correlations.csv")},
        "market": {"tenors": list(TENORS)},
        "portfolio": {"file": table(book)},
        **sections,
    }


def resetting_leg(currency, other_currency, index, start, end, notional):
    """Of one trade. Each period lends the notional at its reset, and earns the index."""
    count = len(start)
    each, notionals = np.arange(count), np.full(count, notional)
    schedule = Schedule(Tenor(6, "M"), each, start, end, start, each == count - 1, end - start)
    coupons = FloatingLeg(
        currency=currency,
        schedule=schedule,
        pay=end,
        notional=notionals,
        day_count="ACT/360",
        index=index,
        fixing=start,
        rate_start=start,
        rate_end=end,
        spread=np.full(count, 0.01),
    )
    lent = PaymentLeg(currency=currency, trade=each, pay=start, amount=-notionals)
    repaid = PaymentLeg(currency=currency, trade=each, pay=end, amount=notionals)
    return ResetLeg(
        currency=currency,
        other_currency=other_currency,
        trade=np.zeros(count, np.int64),
        fixing=start - 2,
        delivery=start,
        flows=(coupons, lent, repaid),
    )


def valued(job, with_resets=True):
    """A loaded job's flows by trade, and its environment."""
    as_of = int(job.dates[0])
    environment = environment_source(job).on(as_of)
    trades, indices = job.portfolio.trades, job.portfolio.indices
    terms = flows_as_traded(schedule_trades(trades, indices), environment.market)
    if with_resets:
        by_name = {index.name: index for index in indices}
        days = as_of + 28 + 182 * np.arange(13)
        legs = [
            resetting_leg("USD", "GBP", by_name["SOFR"], days[:-1], days[1:], 7e6),
            resetting_leg("EUR", "USD", by_name["EURIBOR-6M"], days[:-1], days[1:], -9e6),
        ]
        placed = [(np.array([row]), leg) for row, leg in zip(RESET_ROWS, legs, strict=True)]
        terms += flows_of_legs(placed, len(trades), indices).values()
    return resolve_flows(terms, environment.market), environment


def values_in(folder, state, with_resets=True):
    """(trades,) from a job that is written and loaded afresh."""
    return job_values(*valued(g2risk.load_job(job_of(folder, state)), with_resets))
