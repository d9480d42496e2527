"""A job as a dict means what the same job means as files."""

import copy
import datetime as dt
import tomllib
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import g2risk
from g2risk.batch.digests import digest
from g2risk.job.load import read_job
from g2risk.models.catalogue import MODELS
from g2risk.readers.python_job import source_of
from tests.support import SCENARIOS, day, problems_of, run

AS_OF = "2025-03-31"
MODEL = g2risk.HullWhite(a=0.05, sigma=0.01)
BOND = {"type": "bond", "side": "long", "notional": 100.0, "rate": 0.04, "maturity": "5Y"}
TIMES = np.linspace(0, 40, 97)
ZEROS = {"1Y": 0.02, "5Y": 0.025, "10Y": 0.03}


def job_with(curve=None, **keys):
    curves = {"discount": g2risk.FlatCurve(0.03) if curve is None else curve}
    return {"as_of": AS_OF, "curves": curves, "model": MODEL} | keys


def trades_of(table, **keys):
    return g2risk.load_job(job_with(portfolio={"file": table, **keys})).portfolio.trades


def curve_of(curve):
    return g2risk.load_job(job_with(curve)).market.on(day(AS_OF)).base.discount


def with_frames(table, folder):
    """The document with each file as the frame that pandas reads from it."""
    if not isinstance(table, dict):
        return table
    return {
        key: pd.read_csv(folder / value, comment="#")
        if isinstance(value, str) and value.endswith(".csv")
        else with_frames(value, folder)
        for key, value in table.items()
    }


@pytest.mark.parametrize("name", ["eur-2014", "structured", "calibration", "munich-re"])
def test_an_example_job_as_frames_is_the_job_of_its_files(name):
    path = SCENARIOS / name / "job.toml"
    of_files = g2risk.load_job(path)
    of_frames = g2risk.load_job(with_frames(tomllib.loads(path.read_text()), path.parent))
    assert of_frames.settings == of_files.settings
    assert all("." in file and ".csv" not in file for file in of_frames.input_hashes)

    def numbers(job):
        market = replace(job.market, credit={}).on(job.last_sound_date)
        quotes = [*job.credit.values(), *(job.calibration.tables if job.calibration else ())]
        trades = job.portfolio and replace(job.portfolio.trades, line=None, by_column=None)
        return digest(
            *(curve.discount(TIMES) for curve in market.base.by_name.values()),
            *market.fixings.values(),
            *(table.values for table in quotes),
            trades,
        )

    assert numbers(of_frames) == numbers(of_files)


def test_a_source_is_repeatable_needs_no_folder_and_leaves_the_job_alone(tmp_path):
    frame = pd.DataFrame([BOND, BOND | {"rate": 0.01}], index=["A", "B"])
    job = job_with(g2risk.PillarCurve([0.3, 7.7], [0.99, 0.8]), portfolio={"file": frame})
    before = copy.deepcopy(job)
    source = source_of(job)
    assert source == source_of(before)
    assert job["portfolio"]["file"] is frame
    pd.testing.assert_frame_equal(frame, before["portfolio"]["file"])

    cube = run(read_job(replace(source, folder=None)), tmp_path / "cube.zarr")
    priced = g2risk.price(frame, job["curves"]["discount"], MODEL, AS_OF)
    assert cube["valuation/npv"].values[0] == pytest.approx(priced["npv"].values, rel=1e-14)


def test_file_names_start_at_the_current_folder(tmp_path, monkeypatch):
    pd.DataFrame([BOND | {"id": "A"}]).to_csv(tmp_path / 'the "book".csv', index=False)
    monkeypatch.chdir(tmp_path)
    for portfolio in ({"file": 'the "book".csv'}, Path('the "book".csv')):
        assert list(g2risk.load_job(job_with(portfolio=portfolio)).portfolio.trade_ids) == ["A"]


@pytest.mark.parametrize(
    "curve",
    [
        g2risk.FlatCurve(np.float64(1) / 37),
        g2risk.SvenssonCurve(beta0=0.1 / 3, beta1=-0.02, beta2=1 / 7, tau1=np.pi),
        g2risk.SvenssonCurve(beta0=0.04, beta1=-1e-7, beta2=0, beta3=0.9, tau1=2, tau2=np.e),
        *(
            g2risk.PillarCurve([1e-3, 0.25, np.e, 30], [1.00001, 0.99 + 1e-16, 1 / 1.1, 0.4], how)
            for how in ("log-linear", "linear-zero", "pchip")
        ),
    ],
)
def test_a_curve_comes_back_exactly_from_a_job_and_from_its_repr(curve):
    assert (curve_of(curve).discount(TIMES) == curve.discount(TIMES)).all()
    pasted = eval(f"g2risk.{curve!r}")
    assert (pasted.discount(TIMES) == curve.discount(TIMES)).all()


def test_a_long_curve_prints_short_and_every_pillar_counts_in_its_identity():
    times = np.arange(1, 1001) / 20
    discounts = np.exp(-0.03 * times)
    first = g2risk.PillarCurve(times, discounts)
    discounts[500] += 1e-12
    second = g2risk.PillarCurve(times, discounts)
    assert len(repr(first)) < 300
    with pytest.raises(SyntaxError):
        eval(repr(first))
    sources = [g2risk.load_job(job_with(each)).market.base["discount"] for each in (first, second)]
    assert sources[0].content(0) != sources[1].content(0)


def every_model():
    for family in MODELS.values():
        yield family.of({k: np.array(v.start) * 1.01 / 3 for k, v in family.meanings.items()})
    yield g2risk.HullWhite(np.float64(0.05), np.array([0.01, 0.02, 0.03]), steps=[1 / 12, 2])
    yield g2risk.G2pp(0.5, [0.01, 0.02], 0, 0.008, -0.7, steps=np.array([0.3]))


@pytest.mark.parametrize("model", list(every_model()), ids=lambda model: model.kind)
def test_a_model_comes_back_exactly_from_a_job_and_from_its_repr(model):
    loaded = g2risk.load_job(job_with(model=model)).model.parameters()
    for other in (loaded, eval(f"g2risk.{model!r}")):
        assert type(other) is type(model)
        assert list(other.steps) == list(model.steps)
        np.testing.assert_equal(other.values(), model.values())


def test_what_no_job_can_hold_is_named():
    class Bumped(g2risk.FlatCurve):
        pass

    wide = pd.DataFrame([[1]], columns=pd.MultiIndex.from_tuples([("a", "b")]))
    job = job_with(
        Bumped(0.03),
        as_of=pd.NaT,
        model=MODEL.on(g2risk.FlatCurve(0.03)),
        portfolio=wide,
        shocks={"horizons": {"10D"}},
    )
    with pytest.raises(g2risk.InputError) as refusal:
        source_of(job)
    assert [problem.partition(":")[0] for problem in refusal.value.problems] == [
        *("job, as_of", "job, curves.discount", "job, model", "portfolio.file"),
        "job, shocks.horizons",
    ]
    assert "Bumped" in refusal.value.problems[1]


def test_keys_get_the_checks_of_a_file():
    problems = problems_of(job_with(g2risk.FlatCurve(3), simulaton={}, shocks={"horizons": 5}))
    assert "job, simulaton: unknown key 'simulaton'; did you mean 'simulation'?" in problems
    assert "job, shocks.horizons: should be a valid list, not 5" in problems
    assert "job, curves.discount: 3.0 would be a rate of 300%" in problems
    assert "97.0 is not a discount factor" in problems_of(job_with(g2risk.PillarCurve([1], [97])))


@pytest.mark.parametrize(
    "date",
    [
        AS_OF,
        dt.date(2025, 3, 31),
        dt.datetime(2025, 3, 31, 17),
        np.datetime64("2025-03-31"),
        np.datetime64("2025-03-31T00:00", "ns"),
        pd.Timestamp("2025-03-31 00:30", tz="Asia/Tokyo"),
        pd.Timestamp("2025-03-31", tz="UTC"),
        pd.Period("2025-03-31"),
    ],
    ids=repr,
)
def test_a_date_of_any_type_is_a_key_or_a_cell(date):
    rows = [BOND | {"id": n, "start": None if n else date} for n in range(70)]
    for table in (rows[:2], pd.DataFrame(rows[:1]), pd.DataFrame(rows[:2]), pd.DataFrame(rows)):
        job = g2risk.load_job(job_with(as_of=date, portfolio={"file": table}))
        assert job.dates.tolist() == [day(AS_OF)]
        assert job.portfolio.trades.start.date[0] == day(AS_OF)
        assert job.portfolio.trades.start.is_empty[1:].all()


@pytest.mark.parametrize(
    "date",
    [pd.Timestamp("2025-03-30 22:00", tz="UTC"), pd.Period("2025-03"), np.datetime64("2025")],
    ids=repr,
)
def test_what_is_not_one_clear_day_is_refused(date):
    assert "as_of" in problems_of(job_with(as_of=date))
    assert "row 0, start" in problems_of(
        job_with(portfolio={"file": BOND | {"id": 1, "start": date}})
    )


@pytest.mark.parametrize("count", [1, 3, 100])
def test_numbers_keep_their_digits_and_text_stays_text(count):
    rates = np.random.default_rng(1).uniform(-0.01, 0.1, count) / 10.0 ** (np.arange(count) % 9)
    ids = ["007", "1e5", "NA", *(f'"{n}", é\n{n}' for n in range(97))][:count]
    frame = pd.DataFrame(BOND | {"id": ids, "rate": rates, "notional": 1.125, "payment_lag": 2.0})
    for typed in (frame, frame.convert_dtypes(), frame.astype(object), frame.astype("category")):
        trades = trades_of(typed)
        assert trades.id.tolist() == ids
        assert (trades.rate == rates).all()
        assert (trades.notional == 1.125).all()
    for rate in (np.float32(0.03), Decimal("0.030"), "3.000%"):
        assert (trades_of(frame.assign(rate=rate)).rate == 0.03).all()


def test_every_kind_of_missing_value_is_an_empty_cell():
    missing = [None, np.nan, pd.NaT, pd.NA, np.datetime64("NaT"), np.float32("nan")]
    rows = [BOND | {"id": n, "start": value, "book": value} for n, value in enumerate(missing)]
    for table in (rows, pd.DataFrame(rows)):
        portfolio = g2risk.load_job(job_with(portfolio={"file": table})).portfolio
        assert portfolio.books == ("default",)
        assert portfolio.trades.start.is_empty.all()


def test_trades_may_be_indexed_by_id_or_be_a_row():
    frame = pd.DataFrame([BOND | {"id": "A"}, BOND | {"id": "B"}])
    by_id = frame.set_index("id")
    for table in (
        frame,
        by_id,
        by_id.rename_axis(None),
        frame.set_index("id", drop=False),
        frame.set_index(["id", "type"]),
        frame.set_axis(["x", "y"]),
        frame.to_dict("list"),
    ):
        assert trades_of(table).id.tolist() == ["A", "B"]
    assert trades_of(by_id.loc["B"]).id.tolist() == trades_of(frame.loc[1]).id.tolist() == ["B"]


def test_a_message_names_the_frame_and_a_row_that_pandas_shows():
    frame = pd.DataFrame([BOND | {"id": f"T{n}"} for n in range(9)])
    frame.loc[7, "side"] = "lnog"
    assert "portfolio.file, row 7, side" in problems_of(job_with(portfolio=frame[5:]))
    assert "portfolio.file, row 2, side" in problems_of(
        job_with(portfolio=frame[5:].set_index("id"))
    )
    portfolio = {"file": frame[:1], "notionals": [{"id": "T0", "date": "soon", "notional": 1}]}
    assert "portfolio.notionals, row 0, date" in problems_of(job_with(portfolio=portfolio))


def test_a_curves_quotes_may_be_a_series_or_a_history():
    history = pd.DataFrame([ZEROS | {"5Y": np.nan}, ZEROS], pd.to_datetime(["2025-03-28", AS_OF]))
    dates = pd.to_datetime(["2026-03-31", "2030-03-31", "2035-03-31"])
    times = (dates - pd.Timestamp(AS_OF)).days / 365
    for table in (
        pd.Series(ZEROS),
        pd.Series(list(ZEROS.values()), [1, 5, 10]),
        pd.Series(list(ZEROS.values()), dates),
        pd.Series(list(ZEROS.values()), dates - pd.Timestamp(AS_OF)),
        history,
        history.set_axis([1.0, 5.0, 10.0], axis=1),
        history.loc[AS_OF],
        history.stack(),
        [history[["1Y"]], history[["5Y", "10Y"]]],
    ):
        curve = curve_of({"file": table, "quotes": "zero"})
        assert curve.zero_rate(times) == pytest.approx(list(ZEROS.values()), abs=1e-15)


def test_volatilities_credit_and_stresses_take_their_labels_from_the_index():
    vols = pd.DataFrame([[0.006, 0.007], [0.008, 0.009]], ["1Y", "5Y"], ["2Y", "10Y"])
    for table in (vols, vols.stack()):
        swaptions = {"file": table, "vols": "normal", "index": "EURIBOR-6M"}
        job = job_with(model={"kind": "hull-white"}, calibration={"swaptions": swaptions})
        (quotes,) = g2risk.load_job(job).calibration.tables
        assert quotes.values.tolist() == [[0.006, 0.007, 0.008, 0.009]]

    spreads = pd.Series([0.01, 0.012], pd.to_datetime(["2026-06-20", "2030-06-20"]))
    for table in (spreads, spreads.set_axis(["1Y", "5Y"])):
        job = g2risk.load_job(
            job_with(
                portfolio={"file": BOND | {"id": "A"}},
                credit={"Acme Ltd.": {"file": table, "recovery": 0.4}},
                risk={"stress": pd.DataFrame({"1Y": 0.01, "10Y": 0.02}, ["steeper"])},
            )
        )
        assert job.credit["Acme Ltd."].values.tolist() == [[0.01, 0.012]]
        assert "steeper" in repr(job.risk.stresses)


def test_a_quote_that_conflicts_with_row_0_is_refused():
    spreads = pd.DataFrame({"maturity": ["5Y", "5Y"], "spread": [0.01, 0.02]})
    problems = problems_of(job_with(credit={"A": {"file": spreads, "recovery": 0.4}}))
    assert "credit.A.file, row 1: this quote conflicts with the one in row 0" in problems
