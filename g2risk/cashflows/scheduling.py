"""From legs to scheduled flows. This is the one place that knows what each kind of leg pays."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import assert_never

import numpy as np

from g2risk.arrays import Floats, Ints, concatenate
from g2risk.cashflows.credit import NO_ISSUER, CreditFlows
from g2risk.cashflows.flows import ScheduledFlows
from g2risk.cashflows.fx import FxClaims, FxOptions, Resets
from g2risk.cashflows.linear import FixedEntries, FloatingEntries, ScheduledLinearFlows
from g2risk.cashflows.matrices import diagonal, grouping, sparse
from g2risk.cashflows.optionlets import Optionlets
from g2risk.cashflows.par_yield import ParYieldPeriods, par_yield_periods
from g2risk.cashflows.periods import RatePeriods
from g2risk.cashflows.rights import ExerciseRights, Exercises
from g2risk.conventions.indices import Index
from g2risk.trades.dated import dated_groups
from g2risk.trades.legs import (
    DefaultLeg,
    ExerciseLeg,
    FixedLeg,
    FloatingLeg,
    FraLeg,
    FxOptionLeg,
    IndexLeg,
    Leg,
    OptionletLeg,
    PaymentLeg,
    ResetLeg,
    SpreadLeg,
    SurvivalLeg,
)
from g2risk.trades.table import Trades

PlacedLeg = tuple[Ints, Leg]  # the row of each of a leg's trades, and the leg


def schedule_flows(
    trades: Trades, indices: tuple[Index, ...], as_of: int
) -> dict[str, ScheduledFlows]:
    """By currency, a row per trade. `as_of` only dates the trades that have rolling dates.

    `indices` holds at least those that the trades name. Flows can be added to others with the
    same `indices`.
    """
    return flows_of_legs(legs_of(trades, as_of), len(trades), indices)


def legs_of(trades: Trades, as_of: int) -> Iterator[PlacedLeg]:
    for rows, group in dated_groups(trades, as_of):
        for leg in group.terms.product.legs(group):
            yield rows, leg


def flows_of_legs(
    legs: Iterable[PlacedLeg], row_count: int, indices: tuple[Index, ...]
) -> dict[str, ScheduledFlows]:
    """The flows in each currency that some leg is in."""
    by_currency: dict[str, _Entries] = defaultdict(lambda: _Entries(indices))
    for rows, leg in legs:
        by_currency[leg.currency].add(leg, rows)
    return {
        currency: entries.flows(currency, row_count) for currency, entries in by_currency.items()
    }


def no_flows(currency: str, row_count: int, indices: tuple[Index, ...]) -> ScheduledFlows:
    return _Entries(indices).flows(currency, row_count)


@dataclass
class _Entries:
    """The flows of one currency's legs, listed one by one until they become matrices."""

    indices: tuple[Index, ...]
    fixed: list[FixedEntries] = field(default_factory=list)
    floating: list[FloatingEntries] = field(default_factory=list)
    optionlets: list[Optionlets] = field(default_factory=list)
    optionlet_rows: list[Ints] = field(default_factory=list)
    exercise_legs: list[tuple[Ints, ExerciseLeg]] = field(default_factory=list)
    credit: list[CreditFlows] = field(default_factory=list)
    credit_rows: list[Ints] = field(default_factory=list)
    credit_amounts: list[Floats] = field(default_factory=list)
    fx_option_legs: list[tuple[Ints, FxOptionLeg]] = field(default_factory=list)
    reset_legs: list[tuple[Ints, ResetLeg]] = field(default_factory=list)

    def add(self, leg: Leg, rows: Ints) -> None:
        """`rows` is the row of each of the leg's trades."""
        match leg:
            case PaymentLeg() | FixedLeg():
                self.fixed.append(FixedEntries(rows[leg.trade], leg.pay, leg.amount))
            case FloatingLeg():
                self._add_floating(leg, rows[leg.trade])
            case FraLeg():
                self._add_fra(leg, rows[leg.trade])
            case OptionletLeg():
                self.optionlets.append(_optionlets(leg, self.indices))
                self.optionlet_rows.append(rows[leg.trade])
            case ExerciseLeg():
                self.exercise_legs.append((rows, leg))
            case SurvivalLeg() | DefaultLeg():
                self._add_credit(leg, rows[leg.trade], spread=np.zeros(len(leg.trade)))
            case SpreadLeg():
                trade = leg.flows.trade
                self._add_credit(leg.flows, rows[trade], leg.spread[trade], leg.lapses)
            case FxOptionLeg():
                self.fx_option_legs.append((rows, leg))
            case ResetLeg():
                self.reset_legs.append((rows, leg))
            case _:
                assert_never(leg)

    def _add_credit(
        self,
        leg: PaymentLeg | FixedLeg | SurvivalLeg | DefaultLeg,
        row: Ints,
        spread: Floats,
        lapses: Ints | None = None,
    ) -> None:
        if isinstance(leg, DefaultLeg):
            flows = _on_default(leg, spread)
            amount = leg.amount
        elif isinstance(leg, SurvivalLeg):
            flows = _on_survival(
                leg.issuer.code, leg.survival_date, leg.promised.pay, leg.loss, spread
            )
            amount = leg.promised.amount
        else:
            until = leg.pay if lapses is None else lapses
            flows = _on_survival(NO_ISSUER, until, leg.pay, 0.0, spread)
            flows.lapses[:] = lapses is not None
            amount = leg.amount
        self.credit.append(flows)
        self.credit_rows.append(row)
        self.credit_amounts.append(amount)

    def _add_floating(self, leg: FloatingLeg, row: Ints) -> None:
        """The index's rate is (growth - 1) / tau, where tau is on the index's own day count."""
        accrual = leg.accrual
        index_accrual = leg.index_accrual
        is_alike = accrual == index_accrual  # even if both are 0, as on 30/360 they may be
        ratio = np.divide(accrual, index_accrual, out=np.ones(len(row)), where=~is_alike)
        per_unit_of_growth = leg.gearing * ratio
        periods = _rate_periods(leg, self.indices)
        self.floating.append(FloatingEntries(row, leg.notional * per_unit_of_growth, periods))
        rest = leg.notional * (leg.spread * accrual - per_unit_of_growth)
        self.fixed.append(FixedEntries(row, leg.pay, rest))

    def _add_fra(self, leg: FraLeg, row: Ints) -> None:
        """N (tau L - accrual K) / (1 + tau L) is N - N (1 + accrual K) / growth."""
        fixed_growth = 1 + leg.rate * leg.accrual
        periods = _rate_periods(leg, self.indices, power=-1)
        self.fixed.append(FixedEntries(row, leg.pay, leg.notional))
        owed = -leg.notional * fixed_growth
        if leg.stretch is None:
            self.floating.append(FloatingEntries(row, owed, periods))
            return
        # With p for the stretch and G for the quoted period's growth, 1 / (1 + p (G - 1)) is
        # p^2 / G + (p^2 - p) G + 1 + p - 2 p^2, to within p^2 (p - 1) (G - 1)^3.
        p = leg.stretch
        growth = _rate_periods(leg, self.indices)
        self.floating.append(FloatingEntries(row, owed * p**2, periods))
        self.floating.append(FloatingEntries(row, owed * (p**2 - p), growth))
        self.fixed.append(FixedEntries(row, leg.pay, owed * (1 + p - 2 * p**2)))

    def linear(self, row_count: int) -> ScheduledLinearFlows:
        return ScheduledLinearFlows.from_entries(row_count, self.indices, self.fixed, self.floating)

    def flows(self, currency: str, row_count: int) -> ScheduledFlows:
        credit_rows = _joined(self.credit_rows)
        credit_count = len(credit_rows)
        return ScheduledFlows(
            currency=currency,
            linear=self.linear(row_count),
            optionlets=concatenate([Optionlets.none(), *self.optionlets]),
            optionlet_weights=grouping(_joined(self.optionlet_rows), row_count),
            rights=_rights(self.exercise_legs, row_count, self.indices),
            credit=concatenate([CreditFlows.none(), *self.credit]),
            credit_weights=sparse(
                np.concatenate([np.empty(0), *self.credit_amounts]),
                credit_rows,
                np.arange(credit_count),
                shape=(row_count, credit_count),
            ),
            fx=self._fx_claims(row_count),
        )

    def _fx_claims(self, row_count: int) -> FxClaims[ScheduledLinearFlows] | None:
        if not (self.fx_option_legs or self.reset_legs):
            return None
        options = [FxOptions.none()]
        for _, option in self.fx_option_legs:
            other_currency = np.full(len(option.trade), option.other_currency)
            options.append(FxOptions(other_currency, option.expiry, option.strike, option.omega))
        holders = _joined([rows[leg.trade] for rows, leg in self.fx_option_legs])
        notionals = np.concatenate([np.empty(0), *(leg.notional for _, leg in self.fx_option_legs)])

        resets = [Resets.none()]
        paid = _Entries(self.indices)
        reset_count = 0
        for _, leg in self.reset_legs:
            count = len(leg.trade)
            resets.append(Resets(np.full(count, leg.other_currency), leg.fixing, leg.delivery))
            for flows in leg.flows:
                paid.add(flows, reset_count + np.arange(count))
            reset_count += count
        owners = _joined([rows[leg.trade] for rows, leg in self.reset_legs])
        return FxClaims(
            options=concatenate(options),
            option_weights=grouping(holders, row_count) @ diagonal(notionals),
            resets=concatenate(resets),
            reset_weights=grouping(owners, row_count),
            reset_flows=paid.linear(reset_count),
        )


def _joined(rows: Sequence[Ints]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *rows])


def _rate_periods(leg: IndexLeg, indices: tuple[Index, ...], power: int = 1) -> RatePeriods:
    count = len(leg.pay)
    return RatePeriods(
        fixing=leg.fixing,
        start=leg.rate_start,
        end=leg.rate_end,
        pay=leg.pay,
        power=np.full(count, power),
        index=np.full(count, indices.index(leg.index)),
    )


def _optionlets(leg: OptionletLeg, indices: tuple[Index, ...]) -> Optionlets:
    """An option on the rate L is one on the growth 1 + tau L, at 1 / tau of the slope."""
    index_accrual = leg.index_accrual
    per_unit_of_rate = leg.notional * leg.accrual
    optionlets_of_trade = np.bincount(leg.trade)[leg.trade]
    return Optionlets(
        **vars(_rate_periods(leg, indices)),
        scale=np.ones(len(leg.pay)),
        strike=1 + index_accrual * leg.strike,
        omega=leg.omega,
        slope=per_unit_of_rate * leg.slope / index_accrual,
        jump=per_unit_of_rate * leg.jump,
        inclusive=leg.inclusive,
        notional=leg.trade_notional / optionlets_of_trade,
    )


def _rights(
    legs: Sequence[tuple[Ints, ExerciseLeg]], row_count: int, indices: tuple[Index, ...]
) -> ExerciseRights[ScheduledLinearFlows]:
    """Each trade of each leg has one right, and each exercise a row of the underlying."""
    exercises = [Exercises.none()]
    par_yield = [ParYieldPeriods.none()]
    holders = []
    signs = [np.empty(0)]
    underlying = _Entries(indices)
    annuity = _Entries(indices)
    right_count = exercise_count = 0
    for rows, leg in legs:
        count = len(leg.trade)
        exercise_rows = exercise_count + np.arange(count)
        for delivered in leg.underlying:
            if delivered.currency != leg.currency:
                raise ValueError("an option's underlying must be in the option's own currency")
            underlying.add(delivered, exercise_rows)
        if leg.annuity:
            annuity.add(leg.annuity, exercise_rows)
        exercises.append(
            Exercises(
                right=right_count + leg.trade,
                day=leg.date,
                physical=np.full(count, leg.physical),
                is_swap=np.full(count, leg.annuity is not None),
                notional=leg.trade_notional,
            )
        )
        par_yield.append(par_yield_periods(leg).after(exercise_count))
        holders.append(rows)
        signs.append(leg.sign[np.diff(leg.trade, prepend=-1) != 0])
        right_count += len(rows)
        exercise_count += count
    weights = sparse(
        np.concatenate(signs), _joined(holders), np.arange(right_count), (row_count, right_count)
    )
    return ExerciseRights(
        weights=weights,
        exercises=concatenate(exercises),
        underlying=underlying.linear(exercise_count),
        annuity=annuity.linear(exercise_count),
        par_yield=concatenate(par_yield),
    )


def _on_survival(name: int, until: Ints, pay: Ints, loss: float, spread: Floats) -> CreditFlows:
    count = len(pay)
    never = np.zeros(count, bool)
    return CreditFlows(
        name=np.full(count, name),
        on_default=never,
        start=until,
        end=until,
        pay=pay,
        accrues=never,
        accrual_start=until,
        loss=np.full(count, loss),
        spread=spread,
        lapses=np.zeros(count, bool),
    )


def _on_default(leg: DefaultLeg, spread: Floats) -> CreditFlows:
    count = len(leg.trade)
    return CreditFlows(
        name=np.full(count, leg.issuer.code),
        on_default=np.ones(count, bool),
        start=leg.start,
        end=leg.end,
        pay=leg.end,
        accrues=np.full(count, leg.accrual_start is not None),
        accrual_start=leg.start if leg.accrual_start is None else leg.accrual_start,
        loss=np.ones(count),
        spread=spread,
        lapses=np.zeros(count, bool),
    )
