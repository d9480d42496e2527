"""The value of FX claims in the base currency, claim by claim and with no approximation.

A value is built as a *level* plus *slopes* times the joint state, which is its log. Each kernel
adds to `out` (rows, days, points).
"""

from typing import NamedTuple

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.joint import JointModel
from g2risk.numerics.compiled import exp, inlined, kernel, scaled_normal_tail
from g2risk.numerics.lanes import LANES, Lanes, exp_of_lanes, filled, load, store
from g2risk.pricing.fx.claims import OptionClaims, ResetClaims
from g2risk.pricing.fx.events import END, FIXING, RESET


class BondTables(NamedTuple):
    """All that `GaussianModel.log_bond` needs on whole days. Each array has currencies first."""

    log_discount: Floats  # (..., days)
    loadings: Floats  # (..., days to run, factors)
    covariance: Floats  # (..., days, factors, factors + 1) with the bank account last
    shift_integral: Floats  # (..., days)
    first_factor: Ints  # this and the next two are places in the joint state
    bank_account: Ints
    log_rate: Ints  # -1 for the base
    factor_count: Ints


def bond_tables(model: JointModel, last_valuation: int, last_maturity: int) -> BondTables:
    """For days up to those."""
    count = len(model.currencies)
    factor_counts = np.array([own.layout.factor_count for own in model.models.values()])
    most = factor_counts.max()
    times = np.arange(last_valuation + 1) / DAYS_PER_YEAR
    terms = np.arange(max(last_maturity, last_valuation) + 1) / DAYS_PER_YEAR
    loadings = np.zeros((count, len(terms), most))
    covariance = np.zeros((count, len(times), most, most + 1))
    for position, own in enumerate(model.models.values()):
        factors = slice(own.layout.factor_count)
        of_factors = own.covariance(0, times)[:, own.layout.factors]
        loadings[position, :, factors] = own.loadings(terms)
        covariance[position, :, factors, factors] = of_factors[..., own.layout.factors]
        covariance[position, :, factors, -1] = of_factors[..., own.layout.bank_account]
    return BondTables(
        log_discount=np.array([own.curve.log_discount(terms) for own in model.models.values()]),
        loadings=loadings,
        covariance=covariance,
        shift_integral=np.array([own.shift_integral(times) for own in model.models.values()]),
        first_factor=np.array([model.factor_entries(name)[0] for name in model.currencies]),
        bank_account=np.array([model.bank_account_entry(name) for name in model.currencies]),
        log_rate=np.array([model.log_rates.get(name, -1) for name in model.currencies]),
        factor_count=factor_counts,
    )


class Holders(NamedTuple):
    """A compressed-column matrix (places in `out`, claims) of weights."""

    starts: Ints
    places: Ints
    weights: Floats


class Points(NamedTuple):
    """Where the states are. Each array is (days,)."""

    days: Ints
    offsets: Ints  # among the days of the states
    first_paths: Ints


@inlined
def _add_bond(
    tables: BondTables, currency: int, day: int, maturity: int, power: float, slopes: Floats
) -> float:
    """Add the slopes of power x ln P(day, maturity), and return its level. A paid bond is 1."""
    if maturity <= day:
        return 0.0
    term = maturity - day
    level = tables.log_discount[currency, maturity] - tables.log_discount[currency, day]
    for i in range(tables.factor_count[currency]):
        convexity = tables.covariance[currency, day, i, -1]
        for j in range(tables.factor_count[currency]):
            convexity += (
                tables.covariance[currency, day, i, j] * tables.loadings[currency, term, j] / 2
            )
        level -= tables.loadings[currency, term, i] * convexity
        slopes[tables.first_factor[currency] + i] -= power * tables.loadings[currency, term, i]
    return power * level


@inlined
def _add_rate(tables: BondTables, currency: int, slopes: Floats) -> None:
    if tables.log_rate[currency] >= 0:
        slopes[tables.log_rate[currency]] += 1


@inlined
def _nonzero(slopes: Floats, entries: Ints) -> int:
    """Put the places of the slopes that are not 0 in `entries`, and return their number."""
    count = 0
    for entry in range(len(slopes)):
        entries[count] = entry
        count += slopes[entry] != 0
    return count


@inlined
def _log_value(
    level: float, slopes: Floats, entries: Ints, count: int, state: Floats, path: int, left: int
) -> Lanes:
    """On some paths of a `state` (state, paths), given `count` of `_nonzero` entries."""
    value = filled(level)
    for k in range(count):
        value += slopes[entries[k]] * load(state, (entries[k], path), left)
    return value


@inlined
def _add_to_holders(
    value: Lanes, holders: Holders, claim: int, day: int, point: int, out: Floats
) -> None:
    left = out.shape[2] - point
    for k in range(holders.starts[claim], holders.starts[claim + 1]):
        place = holders.places[k], day, point
        store(out, place, left, load(out, place, left) + holders.weights[k] * value)


@inlined
def _reset_level(
    tables: BondTables, claims: ResetClaims, k: int, day: int, slopes: Floats
) -> float:
    """The level of all that is still open of one claim, whose `slopes` are added."""
    currency = claims.currency[k]
    level = _add_bond(tables, currency, day, claims.pay[k], 1.0, slopes)
    if day < claims.reset[k]:
        _add_rate(tables, claims.other[k], slopes)
        level += _add_bond(tables, claims.other[k], day, claims.delivery[k], 1.0, slopes)
        level += _add_bond(tables, currency, day, claims.delivery[k], -1.0, slopes)
    else:
        _add_rate(tables, currency, slopes)
    power = float(claims.power[k])
    if power != 0 and day < claims.fixing[k]:
        level += _add_bond(tables, currency, day, claims.start[k], power, slopes)
        level += _add_bond(tables, currency, day, claims.end[k], -power, slopes)
    elif claims.overnight[k] and day < claims.end[k]:
        slopes[tables.bank_account[currency]] += 1
        level += tables.shift_integral[currency, day]
        level += _add_bond(tables, currency, day, claims.end[k], -1.0, slopes)
    return level


@kernel
def add_resets(
    tables: BondTables,
    claims: ResetClaims,
    events: Ints,
    chosen: Ints,
    holders: Holders,
    points: Points,
    states: Floats,
    settled: Floats,
    out: Floats,
) -> None:
    """Of the `chosen` claims, which are the holders' columns. `events` is `Events.of_claims`."""
    slopes = np.empty(states.shape[1])
    entries = np.empty(states.shape[1] + 1, np.int64)
    slots = np.empty(events.shape[1], np.int64)
    for position, day in enumerate(points.days):
        state = states[points.offsets[position]]
        for column, k in enumerate(chosen):
            if not claims.first[k] <= day < claims.stop[k]:
                continue
            slopes[:] = 0
            level = _reset_level(tables, claims, k, day, slopes)
            entry_count = _nonzero(slopes, entries)
            slot_count = 0
            for kind, its_day in (
                (RESET, claims.reset[k]),
                (FIXING, claims.fixing[k]),
                (END, claims.end[k]),
            ):
                if events[k, kind] >= 0 and its_day <= day:
                    slots[slot_count] = events[k, kind] % len(settled)
                    slot_count += 1
            for point in range(0, out.shape[2], LANES):
                left = out.shape[2] - point
                path = points.first_paths[position] + point
                log_value = _log_value(level, slopes, entries, entry_count, state, path, left)
                for slot in range(slot_count):
                    log_value += load(settled, (slots[slot], path), left)
                _add_to_holders(exp_of_lanes(log_value), holders, column, position, point, out)


@inlined
def _exchange_option(log_bought: float, log_paid: float, deviation: float, omega: float) -> float:
    """Black's formula, in the values of what is exchanged (Margrabe, 1978)."""
    d1 = omega * ((log_bought - log_paid) / deviation + deviation / 2)
    d2 = d1 - omega * deviation
    bought = exp(log_bought) if d1 > 0 else 0.0
    paid = exp(log_paid) if d2 > 0 else 0.0
    tail1 = -scaled_normal_tail(d1) if d1 > 0 else scaled_normal_tail(d1)
    tail2 = -scaled_normal_tail(d2) if d2 > 0 else scaled_normal_tail(d2)
    return omega * (bought - paid + exp(log_bought - d1 * d1 / 2) * (tail1 - tail2))


@inlined
def _variance_of_ratio(slopes: Floats, covariance: Floats) -> float:
    """That of the log of one value over another, given both their `slopes` (2, state)."""
    variance = 0.0
    for i in range(len(covariance)):
        if slopes[0, i] != slopes[1, i]:
            for j in range(len(covariance)):
                product = (slopes[0, i] - slopes[1, i]) * (slopes[0, j] - slopes[1, j])
                variance += product * covariance[i, j]
    return variance


@kernel
def add_options(
    tables: BondTables,
    covariance: Floats,
    options: OptionClaims,
    chosen: Ints,
    holders: Holders,
    points: Points,
    states: Floats,
    out: Floats,
) -> None:
    """Of the `chosen` options that have not expired. `covariance` (days, state, state) is the joint
    state's, seen from today: the forward's variance so far is no longer to come."""
    size = states.shape[1]
    count = out.shape[2]
    slopes = np.empty((2, size))  # of what is bought, and of what is paid
    entries = np.empty(size + 1, np.int64)
    logs = np.empty((2, count))
    values = np.empty((1, count))
    for position, day in enumerate(points.days):
        state = states[points.offsets[position]]
        for column, k in enumerate(chosen):
            if day >= options.expiry[k]:
                continue
            slopes[:] = 0
            for side, currency in enumerate((options.other[k], options.currency[k])):
                level = _add_bond(tables, currency, day, options.expiry[k], 1.0, slopes[side])
                level += side * np.log(options.strike[k])
                _add_rate(tables, currency, slopes[side])
                entry_count = _nonzero(slopes[side], entries)
                for point in range(0, count, LANES):
                    left = count - point
                    path = points.first_paths[position] + point
                    log = _log_value(level, slopes[side], entries, entry_count, state, path, left)
                    store(logs, (side, point), left, log)
            variance = options.variance[k] - _variance_of_ratio(slopes, covariance[day])
            deviation = np.sqrt(max(variance, 1e-30))
            omega = options.omega[k]
            for point in range(count):
                values[0, point] = _exchange_option(
                    logs[0, point], logs[1, point], deviation, omega
                )
            for point in range(0, count, LANES):
                value = load(values, (0, point), count - point)
                _add_to_holders(value, holders, column, position, point, out)
