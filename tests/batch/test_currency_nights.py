"""A cube that gains a night at a time, in several currencies, which may come and go."""

import io

import numpy as np
import pandas as pd
import pytest

import g2risk
from g2risk.cli.main import main
from tests.currency_nights import BOOK, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, Inputs, row
from tests.nightly import check_group, faults, loaded
from tests.support import contents, run

IN_DOLLARS = (*BOOK[:3], *BOOK[4:6])
DOLLARS = Inputs(trades=IN_DOLLARS, fx={"USD": ("USDEUR", 0.9)})
EUROS = Inputs(trades=BOOK[:1], fx={})


def add(folder, inputs, **sections):
    """The night, to the folder's cube. Returns the cube's warnings."""
    job = inputs.as_dict(folder / "inputs", **{"explain": {}} | sections)
    job = {key: value for key, value in job.items() if value is not None}
    return run(job, folder / "cube.zarr", as_of=inputs.as_of).attrs["warnings"]


def check_nights(folder, nights):
    """Each has the values of its own run, and each change is explained."""
    for inputs in nights:
        add(folder, inputs)
    groups = loaded(folder / "cube.zarr")
    assert faults(folder / "cube.zarr") == []
    for position, inputs in enumerate(nights):
        own = inputs.night(folder / "own").cube
        for name, node in own.children.items():
            check_group(groups[name], position, node.to_dataset(), name, {})
    explain = groups["explain"].isel(as_of=slice(1, None))
    np.testing.assert_allclose(explain["pnl"].sel(cause="unexplained"), 0, atol=1e-6)
    np.testing.assert_allclose(explain["curve_residual"], 0, atol=1e-6)
    return explain


def test_a_cube_of_one_currency_refuses_several_and_the_reverse(tmp_path):
    for first, second, said in [
        (EUROS, DOLLARS, "it has one currency, and the job has several"),
        (DOLLARS, EUROS, "it has several currencies, and the job has one"),
    ]:
        folder = tmp_path / str(len(first.fx))
        folder.mkdir()
        add(folder, first)
        before = contents(folder / "cube.zarr")
        with pytest.raises(g2risk.InputError, match=f"{said}.* choose another folder"):
            add(folder, second.but(as_of=TUESDAY))
        assert contents(folder / "cube.zarr") == before


@pytest.mark.slow
def test_another_base_currency_is_refused(tmp_path):
    add(tmp_path, DOLLARS)
    before = contents(tmp_path / "cube.zarr")
    euros = {"EUR": DOLLARS.as_dict(tmp_path)["currencies"]["USD"]}
    with pytest.raises(g2risk.InputError, match="the base currency was EUR and is now USD"):
        add(tmp_path, DOLLARS.but(as_of=TUESDAY), currency="USD", currencies=euros)
    assert contents(tmp_path / "cube.zarr") == before


@pytest.mark.slow
def test_currencies_come_change_places_turn_round_and_go(tmp_path):
    rates = {"EUR": 0.021, "USD": 0.0385, "GBP": 0.037}
    pound = row("GBP_ZERO", "zero", "GBP", "2029-01-17")
    nights = [
        DOLLARS,
        Inputs(TUESDAY, (*IN_DOLLARS, pound), rates).with_spots(USD=0.91),
        Inputs(WEDNESDAY, IN_DOLLARS, fx={"GBP": ("GBPUSD", 1.3), "USD": ("EURUSD", 1.25)}),
        DOLLARS.but(as_of=THURSDAY, rates=rates),
    ]
    explain = check_nights(tmp_path, nights)
    np.testing.assert_allclose(explain["pnl"].sel(cause="model"), 0, atol=1e-6)
    of_pound = explain["fx_pnl"].sel(currency="GBP", book="(all)").values
    in_pounds = 1e7 * np.exp(-0.035 * 1407 / 365)
    np.testing.assert_allclose(of_pound, [0, in_pounds * (1.3 / 1.25 - 1.2), np.nan])


@pytest.mark.slow
@pytest.mark.parametrize(
    "trade",
    [BOOK[3], row("O", "fx_call", "GBP", "2028-01-17", pair="GBPUSD", strike=1.3)],
    ids=["in it", "on it"],
)
def test_a_currency_that_the_last_book_needs_is_missed_by_name(tmp_path, trade):
    add(tmp_path, Inputs(trades=(*IN_DOLLARS, trade)))
    said = "\n".join(add(tmp_path, DOLLARS.but(as_of=TUESDAY)))
    assert "there is no [explain]" in said
    assert "its trades need [currencies.GBP], which the job no longer has" in said
    assert loaded(tmp_path / "cube.zarr")["valuation"]["npv"][1].count() == len(IN_DOLLARS)


@pytest.mark.slow
def test_todays_spot_never_stands_for_that_of_a_night_whose_inputs_were_not_kept(tmp_path):
    def add_file(inputs, more=""):
        (tmp_path / "job.toml").write_text(
            f'as_of = {MONDAY}\ncurrency = "EUR"\ncurves.discount.flat = 0.02\n'
            'model = { kind = "hull-white", a = 0.05, sigma = 0.01 }\n'
            f'portfolio.file = "book.csv"\n{more}\n[currencies.USD]\ndiscount.flat = 0.04\n'
            'model = { kind = "hull-white", a = 0.05, sigma = 0.01 }\n'
            f'fx = {{ pair = "USDEUR", spot = {inputs.fx["USD"][1]}, volatility = 0.1 }}\n'
        )
        return "\n".join(run(tmp_path / "job.toml", as_of=inputs.as_of).attrs["warnings"])

    book = "id,type,side,currency,notional,maturity\nZ,zero,long,USD,1e7,2030-01-17\n"
    (tmp_path / "book.csv").write_text(book)
    add_file(DOLLARS)
    said = add_file(DOLLARS.but(as_of=TUESDAY).with_spots(USD=0.91), "explain = {}")
    assert f"have the book and the market of {MONDAY}" in said
    assert "fx.spot" not in said  # a quote is no change of settings


@pytest.mark.slow
def test_the_commands_show_the_currencies(tmp_path, capsys):
    rates = {"EUR": 0.02, "USD": 0.041, "GBP": 0.035}
    add(tmp_path, DOLLARS)
    add(tmp_path, Inputs(TUESDAY, IN_DOLLARS, rates).with_spots(USD=0.92))
    cube = str(tmp_path / "cube.zarr")
    fx = loaded(cube)["explain"]["pnl"].sel(as_of=TUESDAY, cause="fx", book="(all)").item()

    assert main(["explain", cube]) == 0
    text, errors = (" ".join(stream.split()) for stream in capsys.readouterr())
    assert not errors
    assert "Curves of (all) currency curve tenor change USD discount 5Y" in text
    assert f"Exchange rates of (all) currency change USD {fx:,.0f}" in text

    assert main(["explain", cube, "--format", "csv"]) == 0
    frame = pd.read_csv(io.StringIO(capsys.readouterr().out))
    (of_fx,) = frame[frame["part"] == "fx"].itertuples()
    assert (of_fx.cause, of_fx.currency, of_fx.value) == ("fx", "USD", pytest.approx(fx))

    assert main(["diff", cube]) == 1
    text = capsys.readouterr().out
    assert "currency=USD curve=discount" in text
    assert f"market: only {TUESDAY} has currency GBP" in text
