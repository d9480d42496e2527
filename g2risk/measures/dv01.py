"""How today's values follow small moves: of zero rates, quotes and CDS spreads.

With several currencies, each one's curves move in turn, and today's exchange rates stay. A label
that a currency lacks has 0 there, so that sums hold.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.calibration.hazards import CdsQuotes
from g2risk.cashflows.currencies import JobFlows
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.market.intensity import Intensity
from g2risk.market.quotes import CurveSource, QuotedSource
from g2risk.market.shifts import (
    BASIS_POINT,
    MarketShifts,
    Shifts,
    bootstrapped,
    quote_shifts,
    zero_rate_shifts,
)
from g2risk.measures.currencies import (
    CurrencyPart,
    along_currency,
    along_currency_and_label,
    in_base_currency,
)
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.job_revaluation import Revaluation
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.pricing.credit import expected_payments
from g2risk.pricing.revaluation import first_derivatives, second_derivatives

CurveSources = Mapping[str, Mapping[str, CurveSource]]  # by currency and name


@dataclass(frozen=True)
class Dv01(CubeResult):
    """Sensitivities to the zero rates, with the model's parameters unchanged."""

    group = "risk"

    dv01: Floats = variable(
        ("curve", "tenor", "book"),
        "change in value for +1 bp of this zero rate",
        MONEY,
        by_currency=True,
    )
    parallel_dv01: Floats = variable(
        ("book",), "change in value for +1 bp of every zero rate", MONEY, by_currency=True
    )
    convexity: Floats = variable(
        ("book",),
        "change in the parallel DV01 for +1 bp of every zero rate",
        MONEY,
        by_currency=True,
    )


@dataclass(frozen=True)
class TradeDv01(CubeResult):
    """Each trade's part in its book's `Dv01.dv01`."""

    group = "risk"

    trade_dv01: Floats = variable(
        ("curve", "tenor", "trade"),
        "change in value for +1 bp of this zero rate",
        MONEY,
        by_currency=True,
    )


@dataclass(frozen=True)
class ParDv01(CubeResult):
    """Sensitivities to the quotes of bootstrapped curves. NaN for one that the date lacks."""

    group = "risk"

    par_dv01: Floats = variable(
        ("quote", "book"),
        "change in value for +1 bp of this quote",
        MONEY,
        has_holes=True,
        by_currency=True,
    )


@dataclass(frozen=True)
class CreditDv01(CubeResult):
    """Sensitivities to each name's spreads. Its hazard curve is stripped again, and its intensity's
    parameters stay."""

    group = "risk"

    credit_dv01: Floats = variable(
        ("name", "book"), "change in value for +1 bp of every CDS spread", MONEY
    )


def dv01(books: JobFlows, environment: PricingEnvironment, tenors: tuple[Tenor, ...]) -> Dv01:
    """`tenors` are the key rates of every curve."""
    ladder, *_ = curve_sensitivities(Revaluation(books, environment), tenors, sources={})
    assert isinstance(ladder, Dv01)
    return ladder


def trade_dv01(trades: Revaluation, tenors: tuple[Tenor, ...]) -> TradeDv01:
    """As `dv01`, but without the convexity, for which each option is valued twice more."""
    ladders = []
    for part in trades.parts:
        (by_key_rate,) = _derivatives(trades, part, [_key_rate_shifts(part.environment, tenors)])
        ladders.append(_by_curve(part, by_key_rate))
    return TradeDv01(along_currency_and_label(ladders))


def curve_sensitivities(
    books: Revaluation, tenors: tuple[Tenor, ...], sources: CurveSources
) -> Iterator[Dv01 | ParDv01]:
    """The Dv01 and, if a curve is bootstrapped, the ParDv01, from one solution of each option.
    `sources` are those from which the market's curves were built."""
    ladders, parallels = [], []
    by_quote: list[dict[str, Floats]] = []
    for part in books.parts:
        shift_sets = [_key_rate_shifts(part.environment, tenors)]
        if solved := bootstrapped(sources.get(part.currency, {})):
            of_quotes, quotes_present = quote_shifts(part.environment.quoted_market, solved)
            shift_sets.append(of_quotes)
        derivatives = _derivatives(books, part, shift_sets)
        ladders.append(_by_curve(part, derivatives[0]))
        parallels.append(derivatives[0].sum(axis=1))
        by_quote.append(_by_quote(solved, quotes_present, derivatives[1]) if solved else {})

    yield Dv01(
        dv01=along_currency_and_label(ladders),
        parallel_dv01=along_currency(parallels),
        convexity=along_currency([_convexity(books, part, tenors) for part in books.parts]),
    )
    if any(by_quote):
        yield ParDv01(along_currency_and_label(by_quote))


def _derivatives(
    flows: Revaluation, part: CurrencyPart, shift_sets: Sequence[Shifts]
) -> list[Floats]:
    """(rows, scenarios) of all the flows, for each set of shifts of one part's curves."""
    own = part.environment
    by_set = first_derivatives(part.flows, own.market, own.model, own.pricing, shift_sets)
    by_set = [part.exchange_rate * derivatives for derivatives in by_set]
    if flows.has_fx_claims:
        for derivatives, shifts in zip(by_set, shift_sets, strict=True):
            derivatives += flows.fx_claim_derivatives(part.currency, shifts)
    return by_set


def _key_rate_shifts(environment: PricingEnvironment, tenors: tuple[Tenor, ...]) -> Shifts:
    """+1 bp of each zero rate alone, for one curve's tenors after another's."""
    market = environment.market
    shape = len(market.base.by_name), len(tenors)
    each_alone = np.eye(shape[0] * shape[1]).reshape(-1, *shape)
    return zero_rate_shifts(market, environment.times_to(tenors), BASIS_POINT * each_alone)


def _by_curve(part: CurrencyPart, derivatives: Floats) -> dict[str, Floats]:
    """Each (tenors, rows), from the derivatives (rows, scenarios) along `_key_rate_shifts`."""
    names = part.environment.market.base.by_name
    return dict(zip(names, np.split(derivatives.T, len(names)), strict=True))


def _convexity(books: Revaluation, part: CurrencyPart, tenors: tuple[Tenor, ...]) -> Floats:
    """(rows,) the change in one currency's parallel DV01 when every currency's rates rise. Only FX
    claims have a cross term, and theirs is a central difference in both directions."""
    own = part.environment
    parallel = _parallel_shifts(own, tenors, np.ones(1))
    of_own = second_derivatives(part.flows, own.market, own.model, own.pricing, parallel)[:, 0]
    if not books.has_fx_claims:
        return part.exchange_rate * of_own

    of_all, of_this = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])
    corners = {
        each.currency: _parallel_shifts(each.environment, tenors, of_all + of_this * (each is part))
        for each in books.parts
    }
    changes = books.fx_claim_changes(MarketShifts.of_curves(corners, books.environment.market))
    return part.exchange_rate * of_own + changes @ (of_all * of_this) / 4


def _parallel_shifts(
    environment: PricingEnvironment, tenors: tuple[Tenor, ...], basis_points: Floats
) -> Shifts:
    """Of every curve of one currency, by each of the sizes (scenarios,)."""
    market = environment.market
    every_rate = np.full((len(market.base.by_name), len(tenors)), BASIS_POINT)
    moves = np.multiply.outer(basis_points, every_rate)
    return zero_rate_shifts(market, environment.times_to(tenors), moves)


def par_quote_labels(sources: CurveSources) -> list[str]:
    """The labels of the dimension `quote`; none if no curve is bootstrapped."""
    labels = [label for own in sources.values() for label in _labelled_quotes(bootstrapped(own))]
    return list(dict.fromkeys(labels))


def _labelled_quotes(solved: Mapping[str, QuotedSource]) -> dict[str, tuple[str, int]]:
    """The curve and the column of each of one currency's quotes."""
    return {
        f"{name} {label}": (name, column)
        for name, source in solved.items()
        for column, label in enumerate(source.risk_labels)
    }


def _by_quote(
    solved: Mapping[str, QuotedSource], quotes: Sequence[tuple[str, int]], derivatives: Floats
) -> dict[str, Floats]:
    """Each (rows,), from the `derivatives` (rows, quotes) by the quotes that the date has."""
    present = dict(zip(quotes, derivatives.T, strict=True))
    absent = np.full(len(derivatives), np.nan)
    return {label: present.get(quote, absent) for label, quote in _labelled_quotes(solved).items()}


def credit_dv01(
    books: JobFlows, environment: PricingEnvironment, quotes_by_name: Mapping[str, CdsQuotes]
) -> CreditDv01:
    """`quotes_by_name` are in the order of the market's credit names. They are stripped on the
    base currency's curve, whatever the currency of the flows."""

    def value_with(intensities: Sequence[Intensity]) -> Floats:
        def of_part(part: CurrencyPart) -> Floats:
            pay, amount = expected_payments(part.flows.credit, intensities, day=0)
            discounts = part.environment.model.curve.discount(np.maximum(pay, 0) / DAYS_PER_YEAR)
            return part.flows.credit_weights @ (amount * discounts)

        return in_base_currency(books, environment, of_part)

    unbumped = value_with(environment.market.credit)
    by_name = np.zeros((len(quotes_by_name), books.row_count))
    for code, quotes in enumerate(quotes_by_name.values()):
        if any(code in own.credit.name for own in books.by_currency.values()):
            intensities = list(environment.market.credit)
            survival = quotes.strip(environment.quoted_market, BASIS_POINT)
            intensities[code] = replace(intensities[code], survival=survival)
            by_name[code] = value_with(intensities) - unbumped
    return CreditDv01(by_name)
