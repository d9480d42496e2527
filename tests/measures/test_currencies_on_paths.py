"""Paths, exposure, collateral and CVA in several currencies."""

import numpy as np
import pytest

import g2risk
from g2risk.batch.inputs import environment_source
from g2risk.measures.lifetime import lifetime_sets
from g2risk.measures.path_preparation import prepare_rows, rows_to_prepare
from g2risk.measures.path_shares import option_share, with_shares
from g2risk.measures.path_values import path_values
from g2risk.pricing.paths.daily.spans import PathRuns
from g2risk.pricing.paths.pricer import path_pricer
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from g2risk.scenarios.daily_paths import step_paths
from g2risk.scenarios.draws import BlockDraws
from tests.currency_jobs import (
    BOOK,
    FX,
    G2PP,
    HULL_WHITE,
    MIXED,
    MIXED_LEGS,
    RATES,
    currency_job,
    in_dollars,
    table,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::g2risk.RiskWarning")]

# From a separate exact simulation of 2,000,000 points, with which ORE agrees. Each is the
# discounted EE and ENE in July of that year; their own errors are under 70.
EXPOSURES = {
    ("USD_SWAP", 2026): (704239.4, 541815.3),
    ("USD_SWAP", 2030): (648488.5, 565365.7),
    ("USD_SWAP", 2034): (153986.3, 138679.8),
    ("FX_FORWARD", 2025): (229452.5, 100807.1),
    ("FX_FORWARD", 2029): (589596.7, 460950.4),
    ("XCCY", 2027): (695505.4, 239714.0),
    ("XCCY", 2034): (1550306.0, 270288.3),
    ("FX_OPTION", 2026): (206450.0, 0.0),
    ("FX_OPTION", 2029): (206451.4, 0.0),
    ("FX_OPTION", 2030): (0.0, 0.0),
}
HALF_YEARS = {"paths": 16384, "dates": {"every": "6M", "to": "10Y"}, "store": []}


def run(job):
    return g2risk.run(job, workers=0).isel(as_of=0)


def turned_round(job, folder):
    """With each pair quoted the other way, in the market and in the trades."""
    for name, fx in FX.items():
        job["currencies"][name]["fx"] |= {"pair": f"EUR{name}", "spot": 1 / fx["spot"]}
    matrix = table((folder / "correlations.csv").read_text()).set_index("Unnamed: 0").astype(float)
    signs = np.array([1, 1, 1, -1, -1])
    labels = {"USDEUR": "EURUSD", "GBPEUR": "EURGBP"}
    turned = (matrix * np.outer(signs, signs)).rename(index=labels, columns=labels)
    turned.to_csv(folder / "correlations.csv", index_label="")
    book = BOOK.replace("USDEUR,0.80", "EURUSD,1.25").replace("USDEUR,0.78", f"EURUSD,{1 / 0.78}")
    job["portfolio"]["file"] = table(book)
    return job


@pytest.mark.parametrize("is_turned", [False, True])
def test_values_and_exposures_of_three_currencies(tmp_path, is_turned):
    job = currency_job(tmp_path, simulation=HALF_YEARS)
    cube = run(turned_round(job, tmp_path) if is_turned else job)
    from_ore = [184658.1548, 128645.1112, 146499.9078, 206450.1809]
    np.testing.assert_allclose(cube["valuation/npv"], from_ore, atol=0.01)
    exposure = cube["exposure"].to_dataset().swap_dims(step="date")
    for (name, year), expected in EXPOSURES.items():
        found = exposure.sel(netting_set=name, date=f"{year}-07-15")
        for variable, value in zip(("discounted_ee", "discounted_ene"), expected, strict=True):
            assert abs(found[variable] - value) <= 4 * found[variable + "_stderr"]


def test_the_cubes_paths_deflate_foreign_bonds_to_their_prices(tmp_path):
    job = currency_job(tmp_path, models=G2PP, simulation={"paths": 16384, "dates": ["3Y", "10Y"]})
    del job["portfolio"]
    paths = run(job)["paths"]
    times = (paths["date"] - paths["date"][0]).dt.days.values / 365
    for currency, fx in FX.items():
        parameters = {key: value for key, value in G2PP[currency].items() if key != "kind"}
        model = g2risk.G2pp(**parameters).on(g2risk.FlatCurve(RATES[currency]))
        for step in (1, 2):
            own = paths.sel(currency=currency, step=step)
            bond = model.bond_price(times[step], 15.0, own["state"].values)
            pairs = (bond * own["exchange_rate"] * own["deflator"]).values.reshape(-1, 2).mean(1)
            today = fx["spot"] * np.exp(-15 * RATES[currency])
            assert abs(pairs.mean() - today) < 4 * pairs.std() / len(pairs) ** 0.5


RESETS = """\
id,type
FIXED,legs
TERM,legs
LATE,legs
OVERNIGHT,legs
"""
RESET_LEGS = """\
id,direction,currency,rate,index,spread,start,maturity,frequency,exchange,reset,reset_notional,payment_lag
FIXED,receive,USD,5%,,,2025-03-17,3Y,1Y,both,GBP,1000000,
TERM,receive,EUR,,EURIBOR-6M,1%,2025-03-17,3Y,,both,USD,1000000,
LATE,receive,GBP,,GBP-LIBOR-6M,,2025-03-17,3Y,,none,EUR,1000000,10
OVERNIGHT,receive,USD,,SOFR,1%,2025-03-17,3Y,6M,both,EUR,1000000,2
"""
DAYS = [1, 56, 57, 58, 60, 61, 62, 130, 243, 244, 245, 246, 247, 260, 430, 700, 1156, 1159, 1200]


def flows_of(job):
    job = g2risk.load_job(job)
    environment = environment_source(job).on(int(job.dates[0]))
    scheduled = schedule_trades(job.portfolio.trades, job.portfolio.indices)
    return job, environment, resolve_trades(scheduled, environment.market)


def on_steps_and_on_days(job, environment, flows):
    """The values (trades, steps, paths) from the two pricers, and the states on every day."""
    prepared = prepare_rows(flows, environment, job.simulation)
    (tile,) = path_values(prepared, slice(0, 1024), steps_per_tile=1000)
    steps = prepared.days.steps
    blocks = [BlockDraws(job.simulation.seed, 0, antithetic=True)]
    every_day = np.arange(steps[-1] + 1)
    sampled = list(path_pricer(environment.joint, steps, steps, (), every_day).sample(blocks))
    pricer = lifetime_sets(flows, environment, job.simulation, ()).pricer()
    spans = step_paths(environment.joint, flows.issuers(), steps, every_day).spans(
        blocks, iter(sampled)
    )
    rows = np.arange(flows.row_count)
    daily = [
        valuer.values(days, rows, PathRuns.same(slice(0, 1024), len(days)))
        for valuer in pricer.run(spans)
        if (days := np.intersect1d(steps, valuer.span.days)).size
    ]
    return (
        tile.result.value,
        np.concatenate(daily, axis=1),
        np.concatenate([s.states for s in sampled]),
    )


def plain_reset_value(claims, currency, model, states, day):
    """(rows, paths), flow by flow from bond prices."""

    def bond(name, on, maturity):
        factors = states[on, model.factor_entries(name)].T
        return model.models[name].bond_price(on / 365, maturity / 365, factors)

    def price(name, on):
        return model.exchange_rate(name, states[on])

    def bank(on):
        integral = states[on, model.bank_account_entry(currency)]
        return np.exp(model.models[currency].shift_integral(on / 365) + integral)

    flows, periods = claims.reset_flows, claims.reset_flows.periods
    by_reset = np.zeros((len(claims.resets), states.shape[-1]))
    for (reset, column), amount in flows.fixed.todok().items():
        if flows.days[column] > day:
            by_reset[reset] += amount * bond(currency, day, flows.days[column])
    for (reset, k), amount in flows.floating.todok().items():
        start, end = periods.start[k], periods.end[k]
        if flows.overnight[k] and day >= start:
            until = min(day, end)
            growth = bank(until) / bank(start) / bond(currency, until, end)
        else:
            on = min(day, periods.fixing[k])
            growth = bond(currency, on, start) / bond(currency, on, end)
        if periods.pay[k] > day:
            by_reset[reset] += amount * growth * bond(currency, day, periods.pay[k])
    resets = claims.resets
    for reset, (other, fixing, delivery) in enumerate(zip(*vars(resets).values(), strict=True)):
        on = min(day, fixing)
        by_reset[reset] *= price(other, on) * bond(other, on, delivery)
        by_reset[reset] /= price(currency, on) * bond(currency, on, delivery)
    return claims.reset_weights @ by_reset * price(currency, day)


def test_resetting_legs_on_paths_are_a_plain_sum_of_bonds(tmp_path):
    simulation = {"paths": 1024, "dates": [f"{day}D" for day in DAYS]}
    job = currency_job(tmp_path, RESETS, RESET_LEGS, G2PP, simulation=simulation)
    job["curves"]["EURIBOR-6M"] = {"flat": 0.025}
    job, environment, flows = flows_of(job)
    on_steps, on_days, states = on_steps_and_on_days(job, environment, flows)
    for step, day in enumerate([0, *DAYS]):
        expected = sum(
            plain_reset_value(own.fx, name, environment.joint, states, day)
            for name, own in flows.by_currency.items()
        )
        np.testing.assert_allclose(on_steps[:, step], expected, atol=1e-6)
        np.testing.assert_allclose(on_days[:, step], expected, atol=0.3)  # single precision


def test_both_pricers_agree_on_a_mixed_book(tmp_path):
    simulation = {"paths": 1024, "dates": [f"{day}D" for day in DAYS]}
    job = currency_job(tmp_path, MIXED, MIXED_LEGS, G2PP, simulation=simulation)
    on_steps, on_days, _ = on_steps_and_on_days(*flows_of(job))
    errors = abs(on_steps - on_days).mean(axis=-1).max(axis=-1)
    assert (errors < 1e-2 * abs(on_steps).mean(axis=-1).max(axis=-1)).all()
    np.testing.assert_allclose(on_steps[3:], on_days[3:], atol=2)  # those with no tables


@pytest.mark.parametrize("measure", ["bank-account", "forward"])
def test_simulated_payments_give_the_closed_forms(tmp_path, measure):
    monte_carlo = {"paths": 16384, "sequence": "sobol", "measures": [measure]}
    cube = run(currency_job(tmp_path, MIXED, MIXED_LEGS, G2PP, monte_carlo=monte_carlo))
    simulated = cube["monte_carlo"].isel(measure=0)
    assert (abs(simulated["npv"] - cube["valuation/npv"]) < 4 * simulated["npv_stderr"]).all()
    assert (simulated["npv_stderr"] < 5000).all()


def counterparty_job(folder, agreement, **simulation):
    """One netting set, whose counterparty defaults at 3% a year and recovers nothing."""
    (folder / "hazard.csv").write_text("maturity,ACME\n10Y,3%\n")
    return currency_job(
        folder,
        MIXED,
        MIXED_LEGS,
        HULL_WHITE,
        credit={"ACME": {"file": str(folder / "hazard.csv"), "quotes": "hazard", "recovery": 0.0}},
        netting_sets={"N": {"counterparty": "ACME", **agreement}},
        simulation=simulation,
    )


IN_DOLLARS = {
    "currency": "USD",
    "threshold": 2e5,
    "own_threshold": 5e4,
    "independent_amount": -3e4,
    "margin_period": "7D",
}


@pytest.mark.parametrize("minimum", [0.0, 2e5])
def test_collateral_in_dollars_follows_a_plain_loop_over_the_days(tmp_path, minimum):
    agreement = IN_DOLLARS | {
        "minimum_transfer": minimum,
        "threshold": 1e6,
        "independent_amount": -2e6,
    }
    job = counterparty_job(tmp_path, agreement, paths=2048, dates={"every": "1D", "to": "400D"})
    job["portfolio"] = {
        "file": table(BOOK).iloc[[1]].assign(netting_set="N", maturity="2026-01-15")
    }
    job["portfolio"]["file"]["notional"] = "50m"
    job["portfolio"]["file"]["strike"] = "0.88"
    cube = run(job)
    value = cube["exposure/value"].values[0]
    rate = cube["paths/exchange_rate"].sel(currency="USD").values
    is_weekday = cube["paths/date"].dt.weekday.values < 5
    balance, after_call = None, []
    for day, dollars in enumerate(value / rate):
        due = dollars - np.clip(dollars, -5e4, 1e6) - 2e6
        called = due if balance is None else np.where(abs(due - balance) >= minimum, due, balance)
        balance = called if is_weekday[day] else balance
        after_call.append(called * (day < 365))
    collateral = np.array(after_call)[np.maximum(np.arange(401) - 7, 0)] * rate
    differs = abs(cube["exposure/collateral"].values[0] - collateral) > 1
    assert differs.mean() < 1e-3  # a change may lie within rounding of the minimum

    exposure = np.maximum(value - collateral, 0)
    defaults = -np.diff(np.exp(-0.03 * np.arange(402) / 365))
    losses = defaults @ (cube["paths/deflator"].values * exposure)
    error = np.hypot(losses.std() / 2048**0.5, cube["xva/cva_stderr"].item())
    assert abs(cube["xva/cva"].item() - losses.mean()) < 4 * error < 0.02 * losses.mean()
    effective = np.maximum.accumulate(exposure.mean(axis=1))[1:366].mean()
    assert cube["exposure/collateralised_effective_epe"].item() == pytest.approx(
        effective, rel=0.01
    )


def test_another_base_currency_changes_only_the_unit_of_todays_values(tmp_path):
    agreement = IN_DOLLARS | {"minimum_transfer": 5e4}
    job = counterparty_job(tmp_path, agreement, paths=8192, dates=["1Y", "2Y"], store=[])
    job["xva"] = {"own": "ACME", "per_trade": True}
    euros, dollars = run(job), run(in_dollars(job))
    spot = FX["USD"]["spot"]
    np.testing.assert_allclose(spot * dollars["valuation/npv"], euros["valuation/npv"], atol=1e-6)
    simulated = "xva/cva", "xva/dva", "xva/cva_uncollateralised", "exposure/discounted_ee"
    for path in (*simulated, "exposure/collateralised_discounted_ee"):
        error = np.hypot(spot * dollars[path + "_stderr"], euros[path + "_stderr"])
        assert (abs(spot * dollars[path] - euros[path]) <= 4 * error + 1e-6).all(), path
    assert euros["xva/trade_cva"].sum().item() == pytest.approx(euros["xva/cva"].item())


def test_collateral_in_a_currency_that_the_job_lacks_is_refused(tmp_path):
    job = counterparty_job(
        tmp_path, {"threshold": 0.0, "currency": "JPY"}, paths=1024, dates=["1Y"]
    )
    with pytest.raises(g2risk.InputError, match=r"netting_sets.N.currency: the job has no JPY"):
        g2risk.load_job(job)


def test_tasks_that_share_a_set_give_the_values_of_one(tmp_path):
    simulation = {"paths": 1024, "dates": ["6M", "2Y"]}
    job, environment, flows = flows_of(
        currency_job(tmp_path, MIXED, MIXED_LEGS, simulation=simulation)
    )
    rows = rows_to_prepare(
        flows.combined(np.ones((1, flows.row_count))), environment, job.simulation
    )
    shared = with_shares(rows, None, [option_share(rows, share, 3) for share in range(3)])
    (in_shares,) = path_values(shared, slice(0, 1024), 1000)
    (by_trade,) = path_values(
        prepare_rows(flows, environment, job.simulation), slice(0, 1024), 1000
    )
    np.testing.assert_allclose(
        in_shares.result.value[0], by_trade.result.value.sum(axis=0), atol=20
    )
