import hashlib
import itertools
import re
import shutil
from contextlib import suppress

import pytest

import g2risk
from g2risk.cli.main import main
from g2risk.cube.folder import Folder
from tests.processes import stamps
from tests.support import (
    SHOCKS,
    chunk_key,
    contents,
    lose,
    model_table,
    run,
    simulation,
    values_of,
    write_job,
)

CURVES = ["2021-03-01,3,-1,0,2", "2021-03-02,3.1,-1,0,2", "2021-03-03,3.2,-1,0,2"]
FIXINGS = ["2021-02-26,0.01", "2021-03-01,0.011", "2021-03-02,0.012", "2021-03-03,0.013"]


def nightly(folder, curves=CURVES, fixings=FIXINGS, rate="2%", first="2021-03-01", **options):
    return write_job(
        folder,
        [f"S,swap,,,payer,1e6,{rate},2021-02-26,5Y,SOFR"],
        '[fixings.SOFR]\nfile = "f.csv"\n' + SHOCKS + simulation(2048),
        as_of=f"{{ from = {first}, to = 2021-12-31 }}",
        curve='file = "c.csv"\nquotes = "svensson"\nunit = "percent"',
        files={
            "c.csv": "\n".join(["date,beta0,beta1,beta2,tau1", *curves]),
            "f.csv": "\n".join(["date,rate", *fixings]),
        },
        **options,
    )


def rewritten(cube, action):
    before = stamps(cube)
    action()
    return {key for key, stamp in stamps(cube).items() if before.get(key) != stamp}


@pytest.mark.parametrize("workers", [0, 1])
@pytest.mark.slow
def test_damage_is_named_never_read_and_repaired_exactly(tmp_path, capsys, workers):
    job, cube = nightly(tmp_path), tmp_path / "cube.zarr"
    run(job)
    sound = contents(cube)
    harm = {
        ("exposure/value", 1, 0, 0, 1024): ("missing", None),
        ("shocks/pnl", 0): ("truncated", lambda b: b[:-9]),
        ("valuation/npv", 2): ("corrupt", lambda b: bytes([b[0] ^ 1]) + b[1:]),
        ("shocks/admissible", 2): ("missing", None),
    }
    damage = {chunk_key(cube, *cell): how for cell, how in harm.items()}
    for (path, *_), (key, (_, change)) in zip(harm, damage.items(), strict=True):
        (cube / key).write_bytes(change(sound[key])) if change else (cube / key).unlink()
        with pytest.raises(g2risk.CubeError, match=key):
            g2risk.open_cube(cube)[path].load()
        assert g2risk.open_cube(cube, allow_incomplete=True)[path].isnull().any()
    assert main(["query", str(cube), "valuation/npv"]) == 1
    damage["valuation/trade/c.0"] = "missing", (cube / "valuation/trade/c.0").unlink()
    assert main(["verify", str(cube)]) == 1
    lines = capsys.readouterr().out.splitlines()[:-1]
    assert {line.split(": ")[0]: line.split()[1].strip(",") for line in lines} == {
        k: v[0] for k, v in damage.items()
    }
    assert rewritten(cube, lambda: run(job, workers=workers)) == set(damage)
    assert contents(cube) == sound
    assert rewritten(cube, lambda: run(job)) == set()


def test_new_history_rows_extend_the_cube(tmp_path):
    cube = tmp_path / "cube.zarr"
    run(nightly(tmp_path, CURVES[:2], FIXINGS[:3]))
    written = rewritten(cube, lambda: run(nightly(tmp_path)))
    assert chunk_key(cube, "exposure/value", 2) in written
    assert chunk_key(cube, "exposure/value", 1) not in written
    run(tmp_path / "job.toml", tmp_path / "fresh")
    assert values_of(cube) == values_of(tmp_path / "fresh")


def test_a_fixing_published_the_next_day_leaves_its_date_as_it_was(tmp_path):
    first = run(nightly(tmp_path, CURVES[:1], FIXINGS[:1]))["valuation/npv"].item()
    lose(tmp_path / "cube.zarr", "valuation/npv")
    cube = run(nightly(tmp_path, CURVES[:2], FIXINGS[:2]))
    assert cube["valuation/npv"][0].item() == first
    assert "SOFR on 2021-03-01" in cube.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"model": model_table(rho=-0.6)}, "model.rho was -0.7 and is now -0.6"),
        ({"rate": "2.1%"}, "portfolio has changed for as-of 2021-03-01.*\\s+amended: S"),
        (
            {"curves": [CURVES[0], "2021-03-02,4,-1,0,2", CURVES[2]]},
            r"curves.discount\] has changed for as-of 2021-03-02",
        ),
        (
            {"fixings": [*FIXINGS[:3], "2021-03-03,0.02"]},
            r"fixings.SOFR\] has changed for as-of 2021-03-03",
        ),
        ({"first": "2021-03-02"}, "no longer has 2021-03-01"),
    ],
)
def test_a_changed_job_is_refused_by_name(tmp_path, change, said):
    run(nightly(tmp_path))
    before = contents(tmp_path / "cube.zarr")
    with pytest.raises(g2risk.InputError, match=said):
        run(nightly(tmp_path, **change))
    assert contents(tmp_path / "cube.zarr") == before


def test_overwrite_refuses_a_cube_with_the_users_files_in_it(tmp_path):
    run(nightly(tmp_path))
    (tmp_path / "cube.zarr/shocks/notes.txt").write_text("mine")
    with pytest.raises(g2risk.InputError, match=r"shocks/notes\.txt"):
        run(nightly(tmp_path, rate="3%"), overwrite=True)


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.slow
def test_no_moment_of_death_gives_a_wrong_cube(tmp_path, monkeypatch, overwrite):
    """Die at the n-th change to the folder, then run a job with other numbers for the new date."""
    old = run(nightly(tmp_path / "old", CURVES[:1])).load()
    doomed = nightly(
        tmp_path / "doomed", [CURVES[0], "2021-03-02,5,-1,0,2"], rate="9%" if overwrite else "2%"
    )
    final = nightly(tmp_path / "final", CURVES[:2])
    allowed, expected = [old, run(doomed).load()], run(final).load()

    def dying(method, counter, fatal):
        def call(*args, **options):
            if next(counter) >= fatal:
                raise KeyboardInterrupt
            return method(*args, **options)

        return call

    def attempt(cube, fatal):
        shutil.copytree(tmp_path / "old/cube.zarr", cube)
        counter = itertools.count()
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            for name in ("write", "remove", "move", "put_in_place"):
                patch.setattr(Folder, name, dying(getattr(Folder, name), counter, fatal))
            run(doomed, cube, overwrite=overwrite)
        return next(counter)

    changes = attempt(tmp_path / "count", 10**6)
    for fatal in [*range(1, changes - 20, changes // 5), *range(changes - 20, changes, 3)]:
        attempt(cube := tmp_path / f"cube{fatal}", fatal)
        with suppress(g2risk.CubeError):
            found = g2risk.open_cube(cube).load()
            assert any(found.equals(other) for other in allowed)
        try:
            assert run(final, cube).load().equals(expected)
        except g2risk.InputError:  # the doomed run got as far as making the cube its own
            assert run(final, cube, overwrite=True).load().equals(expected)


@pytest.mark.parametrize(
    ("row", "status", "said"),
    [
        ("2021-03-02,-9000,0,0,2", 1, "as of 2021-03-02"),
        ("2021-03-02,3,,0,2", 2, "row 3: beta1 missing"),
    ],
)
@pytest.mark.slow
def test_a_bad_date_stops_the_run_or_is_skipped_and_later_filled(
    tmp_path, capsys, row, status, said
):
    cube = tmp_path / "cube.zarr"
    args = [
        "run",
        str(nightly(tmp_path, [CURVES[0], row, CURVES[2]])),
        "-o",
        str(cube),
        "--workers",
        "0",
    ]
    assert main(args) == status
    assert said in capsys.readouterr().err
    assert main([*args[:-1], "1", "--skip-bad-dates"]) == 0
    with pytest.warns(g2risk.RiskWarning, match="skipped 2021-03-02"):
        skipped = g2risk.open_cube(cube).load()
    assert said in skipped.attrs["skipped_dates"]["2021-03-02"]
    assert skipped["valuation/npv"]["as_of"].dt.day.values.tolist() == [1, 3]
    assert main(["verify", str(cube)]) == 0
    run(nightly(tmp_path)), run(tmp_path / "job.toml", tmp_path / "fresh")
    assert values_of(cube) == values_of(tmp_path / "fresh")


def test_a_job_past_the_limits_or_the_disk_is_refused_at_once(tmp_path, monkeypatch):
    huge = simulation(10_000_000, '{ every = "1D", to = "3650D" }')
    with pytest.raises(g2risk.InputError, match="over the limit"):
        run(write_job(tmp_path, tables=huge, as_of="{ from = 2021-01-01, to = 2021-12-31 }"))
    monkeypatch.setattr(Folder, "free_bytes", lambda self: 1000)
    with pytest.raises(g2risk.InputError, match="the disk has"):
        run(write_job(tmp_path))
    assert not (tmp_path / "cube.zarr").exists()


@pytest.mark.parametrize(
    "link", ["market", "market/forward_rate", "records", ".g2risk", ".g2risk/lock"]
)
@pytest.mark.parametrize("overwrite", [False, True])
def test_no_run_follows_a_link_out_of_the_cube(tmp_path, link, overwrite):
    run(write_job(tmp_path))
    outside = tmp_path / "outside"
    (outside / "1").mkdir(parents=True)
    (outside / "1/notes").write_text("mine")
    path = tmp_path / "cube.zarr" / link
    shutil.rmtree(path, ignore_errors=True)
    path.parent.mkdir(exist_ok=True)
    path.symlink_to(outside / "1/notes" if path.name == "lock" else outside)
    with pytest.raises(g2risk.InputError, match=f"symbolic link {link}"):
        run(write_job(tmp_path, as_of="[2021-03-01, 2021-03-02]"), overwrite=overwrite)
    assert contents(outside) == {"1/notes": b"mine"}


ONE_DAY = '[shocks]\nhorizons = ["1D"]\n'
BOOK = ["A,zero,a,N,long,1e6,,,5Y,", "B,zero,b,N,long,2e6,,,6Y,", "C,zero,b,M,long,3e6,,,7Y,"]


def test_a_refusal_names_the_trades_that_changed(tmp_path):
    run(write_job(tmp_path, [*BOOK, "D,zero,b,M,long,3e6,,,7Y,"]))
    tonight = ["007,zero,a,N,long,1,,,5Y,", BOOK[0], BOOK[1].replace("2e6", "2.5e6")]
    job = write_job(tmp_path, [*tonight, BOOK[2].replace("b,M", "a,N")])
    for options, advice in (({}, "give --as-of DATE"), ({"as_of": "2021-03-01"}, "add --restate")):
        with pytest.raises(g2risk.InputError, match=advice) as refusal:
            run(job, **options)
        assert [line.strip() for line in str(refusal.value).splitlines()[1:-1]] == [
            "the portfolio has changed for as-of 2021-03-01",
            "new: 007",
            "removed: D",
            "amended: B",
            "moved to another book: C (b to a)",
            "moved to another netting set: C (M to N)",
        ]


def test_rows_in_another_order_are_the_same_book(tmp_path):
    first = run(write_job(tmp_path, BOOK, SHOCKS)).load()
    lose(tmp_path / "cube.zarr", "shocks/pnl")
    again = run(write_job(tmp_path, BOOK[::-1], SHOCKS, as_of="[2021-03-01, 2021-03-02]"))
    assert again["valuation/npv"][:1].identical(first["valuation/npv"])
    assert again["shocks/pnl"][:1].values == pytest.approx(first["shocks/pnl"].values, rel=1e-12)


def test_no_flag_rewrites_history_by_accident(tmp_path):
    dates = "[2021-03-01, 2021-03-02]"
    run(write_job(tmp_path, BOOK, as_of=dates))
    before = contents(tmp_path / "cube.zarr")
    job = write_job(tmp_path, BOOK[:2], as_of=dates)
    for options, said in (
        ({"restate": True}, "today's portfolio in the place of those of 2021-03-01, 2021-03-02"),
        ({"as_of": "2021-03-02", "overwrite": True}, "would remove every other date, 2021-03-01"),
        ({"restate": True, "overwrite": True}, "give one"),
    ):
        with pytest.raises(g2risk.InputError, match=said):
            run(job, **options)
    assert contents(tmp_path / "cube.zarr") == before


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"simulation.paths": 32}, "paths/path was 0, 1, 2, 3, 4 and 59 more and is now"),
        ({"shocks.eps1": [-1, 1]}, "shocks/eps1 was -3.0, 0.0, 2.0 and is now -1.0, 1.0"),
        ({"currency": "USD"}, "the base currency was EUR and is now USD"),
    ],
)
def test_a_date_whose_axes_of_numbers_differ_is_refused(tmp_path, overrides, said):
    job = write_job(tmp_path, BOOK, SHOCKS + simulation())
    run(job, overrides={"currency": "EUR"})
    before = contents(tmp_path / "cube.zarr")
    with pytest.raises(g2risk.InputError, match=said):
        run(job, as_of="2021-03-02", overrides=overrides)
    assert contents(tmp_path / "cube.zarr") == before


def test_a_cube_takes_the_currency_of_the_first_night_that_shows_it(tmp_path):
    swap = "S,swap,a,N,payer,1e6,2%,2022-03-01,5Y,EURIBOR-6M"
    for day, book in enumerate([BOOK, [*BOOK, swap], BOOK], start=1):
        job = write_job(tmp_path, book, "[risk]\nbacktest = true\n[explain]\n" + ONE_DAY)
        cube = run(job, as_of=f"2021-03-0{day}")
    assert cube["valuation/npv"].attrs["units"] == cube["explain/pnl"].attrs["units"] == "EUR"
    assert cube["explain/var"][1:].notnull().all()
    assert cube["backtest/realised_pnl"][1:].notnull().all()


def test_each_date_records_how_it_was_made(tmp_path, capsys):
    run(write_job(tmp_path, BOOK), as_of="2021-03-01", overrides={"model.rho": -0.5})
    first_file = hashlib.sha256((tmp_path / "book.csv").read_bytes()).hexdigest()
    cube = run(write_job(tmp_path, BOOK[:1]), as_of="2021-03-02")
    first, second = cube.attrs["dates"].values()
    assert first["input_hashes"] == {"book.csv": first_file} != second["input_hashes"]
    assert first["version"] == g2risk.__version__
    assert cube["model/rho"].values.tolist() == [-0.5, -0.7]
    assert "model.rho was -0.5 and is now -0.7" in cube.attrs["warnings"][0]
    assert main(["info", str(tmp_path / "cube.zarr"), "--as-of", "2021-03-01"]) == 0
    assert {"model.rho=-0.5", first_file} < set(capsys.readouterr().out.split())


def test_a_first_run_that_fails_shows_what_it_has(tmp_path):
    with pytest.raises(g2risk.RunError, match="as of 2021-03-02"):
        run(nightly(tmp_path, [CURVES[0], "2021-03-02,-9000,0,0,2", CURVES[2]]))
    npv = g2risk.open_cube(tmp_path / "cube.zarr", allow_incomplete=True)["valuation/npv"]
    assert npv.notnull().values.ravel().tolist() == [True, False, False]


def test_check_and_info_give_the_size_on_disk(tmp_path, capsys):
    tables = SHOCKS + "[risk]\nbacktest = true\ndv01 = false\n[explain]\n"
    job = write_job(tmp_path, BOOK, tables, as_of="{ from = 2021-03-01, to = 2021-03-12 }")
    cube = tmp_path / "cube.zarr"
    run(job)
    sizes = []
    for words in (["check", str(job)], ["info", str(cube)]):
        assert main(words) == 0
        sizes.append(re.search(r"size +([\d.]+) (.)iB in (\d+) chunks", capsys.readouterr().out))
    assert sizes[0].groups() == sizes[1].groups()
    number, unit, chunk_count = sizes[0].groups()
    assert int(chunk_count) == len(stamps(cube))
    paths = [
        path
        for path in cube.rglob("*")
        if "records" not in path.parts and path != cube / "zarr.json"
    ]
    blocks = sum(-(-path.stat().st_size // 4096) if path.is_file() else 1 for path in paths)
    assert float(number) * {"K": 2**10, "M": 2**20}[unit] == pytest.approx(4096 * blocks, rel=0.03)
    assert all(len(path.relative_to(cube).parts) <= 2 for path in paths if path.is_dir())
