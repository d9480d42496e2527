"""A night's inputs in several currencies, of which a test changes one at a time."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

import g2risk
from g2risk.batch.inputs import environment_source
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.periods import Start
from g2risk.batch.tasks import Task
from g2risk.cube.folder import Folder
from g2risk.market.fixings import Fixings
from g2risk.products.fx import PAIR, FxForward
from g2risk.trades.legs import PaymentLeg, ResetLeg
from tests.currency_jobs import HULL_WHITE, table
from tests.explained import Night
from tests.support import day

MONDAY, TUESDAY, WEDNESDAY, THURSDAY = (f"2025-03-{number}" for number in range(10, 14))
HEADER = (
    "id,book,type,side,currency,notional,rate,start,maturity,index,pair,strike,expiry,settlement,"
    "premium,premium_date,issuer"
)
LEGS = """\
id,direction,currency,notional,rate,start,maturity,frequency,day_count,calendar,exchange
XCCY,receive,USD,13000000,4.1%,2025-01-17,2035-01-17,1Y,30/360,TARGET,both
XCCY,pay,GBP,10000000,3.5%,2025-01-17,2035-01-17,1Y,ACT/365F,TARGET,both
"""


def row(name, kind, currency, maturity, book="a", side="long", notional="1e7", **cells):
    cells |= {"id": name, "type": kind, "currency": currency, "maturity": maturity}
    cells |= {"book": book, "side": side, "notional": notional}
    return ",".join(str(cells.get(column, "")) for column in HEADER.split(","))


USD_SWAP = {"rate": "3.9%", "start": "2025-06-17", "index": "SOFR"}
BOOK = (
    row("EUR_ZERO", "zero", "EUR", "2031-01-17"),
    row("USD_SWAP", "swap", "USD", "2035-06-17", side="payer", **USD_SWAP),
    row("USD_CAP", "cap", "USD", "2027-06-17", **USD_SWAP),
    row("GBP_RISKY", "zero", "GBP", "2029-01-17", issuer="X"),
    row("FORWARD", "fx_forward", "USD", "2030-01-17", "b", pair="USDEUR", strike=0.8),
    row("PUT", "fx_put", "USD", "2030-01-17", "b", pair="USDEUR", strike=0.78),
    row("CROSS", "fx_call", "GBP", "2028-01-17", "b", pair="GBPUSD", strike=1.3),
    row("XCCY", "legs", "", "", "b", side="", notional=""),
)


@dataclass(frozen=True)
class Inputs:
    """The base is the euro. `fx` has each other currency's pair and spot, in the job's order."""

    as_of: str = MONDAY
    trades: tuple = BOOK
    rates: dict = field(default_factory=lambda: {"EUR": 0.02, "USD": 0.04, "GBP": 0.035})
    sofr: float = 0.042
    models: dict = field(default_factory=lambda: HULL_WHITE)
    volatility: float = 0.1
    correlation: float = 0.3  # of the euro's and the dollar's rates
    hazard: float = 0.01
    recovery: float = 0.4
    fx: dict = field(default_factory=lambda: {"USD": ("USDEUR", 0.9), "GBP": ("GBPEUR", 1.2)})
    histories: dict = field(default_factory=dict)  # by pair, and then by date

    def but(self, **changes):
        return replace(self, **changes)

    def with_spots(self, **spots):
        return self.but(fx={c: (pair, spots.get(c, old)) for c, (pair, old) in self.fx.items()})

    def as_dict(self, folder, **sections):
        folder.mkdir(exist_ok=True)
        (folder / "credit.csv").write_text(f"maturity,hazard\n5Y,{self.hazard}\n")
        job = {
            "as_of": self.as_of,
            "currency": "EUR",
            "market": {"tenors": ["1Y", "5Y", "10Y"]},
            "curves": {"discount": {"flat": self.rates["EUR"]}},
            "model": self.models["EUR"],
            "portfolio": {"file": table("\n".join([HEADER, *self.trades]))},
            "credit": {
                "X": {
                    "file": str(folder / "credit.csv"),
                    "quotes": "hazard",
                    "unit": "decimal",
                    "recovery": self.recovery,
                }
            },
        }
        if any(trade.startswith("XCCY,") for trade in self.trades):
            job["portfolio"]["legs"] = table(LEGS)
        if self.fx:
            job["currencies"] = {currency: self._table_of(currency) for currency in self.fx}
        if "USD" in self.fx:
            rho = self.correlation
            (folder / "rho.csv").write_text(f",EUR.x,USD.x\nEUR.x,1,{rho}\nUSD.x,{rho},1\n")
            job["correlations"] = {"file": str(folder / "rho.csv")}
            job["curves"]["SOFR"] = {"flat": self.sofr}
        return job | sections

    def _table_of(self, currency):
        pair, spot = self.fx[currency]
        return {
            "fx": {"pair": pair, "spot": spot, "volatility": self.volatility},
            "discount": {"flat": self.rates[currency]},
            "model": self.models[currency],
        }

    def job(self, folder, **sections):
        """With its histories, and with a `ResettingLoan` for a forward that is called RESET."""
        with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
            job = g2risk.load_job(self.as_dict(folder, **sections))
        pairs = tuple(replace(each, history=self._history(each.pair)) for each in job.market.fx)
        trades = job.portfolio.trades
        resetting = trades.terms_code[trades.id == "RESET"]
        terms = tuple(
            replace(each, product=ResettingLoan("fx_forward")) if code in resetting else each
            for code, each in enumerate(trades.distinct_terms)
        )
        portfolio = replace(job.portfolio, trades=replace(trades, distinct_terms=terms))
        return replace(job, market=replace(job.market, fx=pairs), portfolio=portfolio)

    def _history(self, pair):
        rates = self.histories.get(str(pair), {})
        return Fixings(np.array(list(map(day, rates)), np.int64), np.array(list(rates.values())))

    def night(self, folder):
        """Its own run, for `explained`."""
        return night_of(self.job(folder), folder)

    def npv(self, folder):
        return self.night(folder).cube["valuation/npv"].values[0]


def night_of(job, folder):
    with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
        job = g2risk.load_job(job) if isinstance(job, dict) else job
        cube = g2risk.run(job)
    as_of = int(job.dates[0])
    key = TaskKey.of(Kind.ENVIRONMENT, as_of)
    environment = Task(key, environment_source(job).on, (as_of,))
    start = Start(as_of, job, environment, lambda: cube["valuation/npv"].values[0])
    return Night(start, cube, Folder.at(folder / "scratch"))


class ResettingLoan(FxForward):
    """At maturity it receives its notional in the pair's other currency, at Tuesday's rate."""

    def legs(self, trades):
        currency = trades.terms[PAIR].other_than(trades.terms.currency)
        every_trade = np.arange(len(trades))
        fixing = np.full(len(trades), day(TUESDAY))
        repayment = PaymentLeg(
            currency=currency,
            trade=every_trade,
            pay=trades.adjusted_maturity,
            amount=trades.sign * trades.notional,
        )
        return [
            ResetLeg(
                currency=currency,
                other_currency=trades.terms.currency,
                trade=every_trade,
                fixing=fixing,
                delivery=fixing,
                flows=(repayment,),
            )
        ]
