"""A slow second opinion that shares no pricing code with g2risk: QuantLib's schedules, the textbook
G2++ formulas (Brigo and Mercurio, 2006, section 4.2), and one cash flow at a time."""

import itertools
import random
from dataclasses import dataclass

import numpy as np
import QuantLib as ql

from tests.support import HEADER, fixings_file

AS_OF = ql.Date(1, 3, 2021)
TARGET, ACT360, THIRTY = ql.TARGET(), ql.Actual360(), ql.Thirty360(ql.Thirty360.BondBasis)
MONTHS = {"EURIBOR-3M": 3, "EURIBOR-6M": 6, "ESTR": 12}
DISCOUNT, PROJECTION = 0.02, {"EURIBOR-3M": 0.02, "EURIBOR-6M": 0.024, "ESTR": 0.019}
COLUMNS = HEADER + ",spread,payment_lag"


def years(date):
    return (date - AS_OF) / 365


def past_fixing(date):
    return 0.01 + 0.004 * float(np.sin(date.serialNumber() / 9))


def market_tables():
    """The job's tables and files for this module's market."""
    dates = [AS_OF - n for n in range(1, 420) if TARGET.isBusinessDay(AS_OF - n)]
    tables = "".join(
        f'[curves.{name}]\nflat = {rate}\n[fixings.{name}]\nfile = "fixings.csv"\n'
        for name, rate in PROJECTION.items()
    )
    return tables, {"fixings.csv": fixings_file({d.ISO(): past_fixing(d) for d in dates})}


@dataclass(frozen=True)
class Textbook:
    a: float
    sigma: float
    b: float
    eta: float
    rho: float

    def variance(self, t):
        a, b = self.a, self.b

        def own(k, vol):
            return (vol / k) ** 2 * (
                t + 2 / k * np.exp(-k * t) - np.exp(-2 * k * t) / 2 / k - 1.5 / k
            )

        cross = t + np.expm1(-a * t) / a + np.expm1(-b * t) / b - np.expm1(-(a + b) * t) / (a + b)
        return (
            own(a, self.sigma)
            + own(b, self.eta)
            + 2 * self.rho * self.sigma * self.eta / a / b * cross
        )

    def bond(self, date, maturity, state):
        t, end = years(date), years(maturity)
        convexity = (self.variance(end - t) - self.variance(end) + self.variance(t)) / 2
        x, y = np.expm1(-self.a * (end - t)) / self.a, np.expm1(-self.b * (end - t)) / self.b
        return np.exp(-DISCOUNT * (end - t) + convexity + x * state[0] + y * state[1])

    def bank(self, date, state):
        return np.exp(DISCOUNT * years(date) + self.variance(years(date)) / 2 + state[2])


@dataclass(frozen=True)
class Trade:
    id: str
    kind: str
    group: str
    sign: int
    notional: float
    rate: float
    start: ql.Date
    maturity: ql.Date
    index: str
    spread: float
    lag: int

    @property
    def row(self):
        sides = ("short", "long") if self.kind in ("bond", "zero") else ("receiver", "payer")
        cells = [self.id, self.kind, self.group, self.group, sides[self.sign > 0], self.notional]
        cells += [
            self.rate,
            self.start.ISO(),
            self.maturity.ISO(),
            self.index,
            self.spread,
            self.lag,
        ]
        return ",".join(map(str, cells))

    def periods(self, months):
        calendar, roll = TARGET if self.index else ql.NullCalendar(), ql.ModifiedFollowing
        rule = ql.DateGeneration.Backward
        dates = list(
            ql.Schedule(
                self.start,
                self.maturity,
                ql.Period(months, ql.Months),
                calendar,
                roll,
                roll,
                rule,
                False,
            )
        )
        return [
            (s, e, calendar.advance(e, self.lag, ql.Days)) for s, e in itertools.pairwise(dates)
        ]

    def flows(self, model, date, state_on):
        """Each payment's date, and its amount as known or forecast on `date`."""

        def growth(start, end):
            return _growth(self.index, start, end, model, date, state_on)

        if self.kind == "zero":
            yield self.maturity + self.lag, 1.0
        elif self.kind == "bond":
            for start, end, pay in self.periods(12):
                regular = end - ql.Period(1, ql.Years) if start == self.start else start
                yield pay, self.rate * (end - start) / (end - regular)
            yield pay, 1.0
        elif self.kind == "fra":
            start, end = (
                TARGET.adjust(d, ql.ModifiedFollowing) for d in (self.start, self.maturity)
            )
            if (pay := TARGET.advance(start, self.lag, ql.Days)) > AS_OF:
                yield pay, 1 - (1 + self.rate * (end - start) / 360) / growth(start, end)
        else:
            fixed = ACT360 if self.index == "ESTR" else THIRTY
            for start, end, pay in self.periods(12):
                yield pay, -self.rate * fixed.yearFraction(start, end)
            for start, end, pay in self.periods(MONTHS[self.index]):
                if pay > AS_OF:
                    yield pay, growth(start, end) - 1 + self.spread * (end - start) / 360

    def value(self, model, date, state_on, with_cash=False):
        total = 0 * state_on(date)[0]
        for pay, amount in self.flows(model, date, state_on):
            if pay > date:
                total = total + amount * model.bond(date, pay, state_on(date))
            elif with_cash and pay > AS_OF:
                total = total + amount
        return self.sign * self.notional * total


def _growth(index, start, end, model, date, state_on):
    def forward(seen, first):
        basis = np.exp((PROJECTION[index] - DISCOUNT) * (end - first) / 365)
        return (
            basis * model.bond(seen, first, state_on(seen)) / model.bond(seen, end, state_on(seen))
        )

    if index != "ESTR":
        fixing = TARGET.advance(start, -2, ql.Days)
        if fixing < AS_OF:
            return 1 + past_fixing(fixing) * (end - start) / 360
        return forward(min(fixing, date), start)
    growth = 1.0
    while start < min(AS_OF, end):
        following = TARGET.advance(start, 1, ql.Days)
        growth, start = growth * (1 + past_fixing(start) * (following - start) / 360), following
    if start == end:
        return growth
    if date <= start:
        return growth * forward(date, start)
    until = min(date, end)
    growth *= np.exp((PROJECTION[index] - DISCOUNT) * (until - start) / 365)
    growth = growth * model.bank(until, state_on(until)) / model.bank(start, state_on(start))
    return growth * forward(until, until)


def random_trades(seed, count, longest=12):
    rng, trades = random.Random(seed), []
    for number in range(count):
        kind = rng.choice(["swap"] * 6 + ["fra", "bond", "zero"])
        start = AS_OF + rng.randint(-700, 400)
        maturity = max(start, AS_OF) + rng.randint(40, 365 * longest)
        index = "" if kind in ("bond", "zero") else rng.choice(list(MONTHS))
        if kind == "fra":
            index, start = "EURIBOR-6M", AS_OF + rng.randint(1, 500)
            maturity = start + ql.Period(6, ql.Months)
        spread = rng.choice([0, 0.002]) if kind == "swap" else 0
        rate = 0 if kind == "zero" else round(rng.uniform(-0.005, 0.05), 4)
        terms = rng.choice([-1, 1]), rng.randint(1, 50) * 1e6, rate, start, maturity, index, spread
        trades.append(Trade(f"T{number}", kind, f"G{number % 3}", *terms, rng.choice([0, 0, 2, 9])))
    return trades
