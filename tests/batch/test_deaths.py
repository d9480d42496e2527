"""Runs that die at any moment, and files that are damaged: no wrong number, and a way back."""

import itertools
import os
import shutil
import uuid
import zipfile
from contextlib import contextmanager, suppress
from functools import partial, partialmethod
from pathlib import Path

import numpy as np
import pytest

import g2risk
from g2risk.cube import lock
from g2risk.cube.folder import WORK, Folder
from g2risk.cube.root import METADATA, find_root
from tests.nightly import (
    COMPARING,
    DATES,
    IN_FOLDERS,
    LARGE,
    Desk,
    Night,
    check_plain_xarray,
    check_same_comparisons,
    dates_of,
    faults,
    loaded,
    shuffled,
    strays,
    trade,
)
from tests.processes import moto
from tests.support import run

pytestmark = pytest.mark.filterwarnings("ignore::g2risk.RiskWarning")
slow = pytest.mark.slow

RELEASE = Path(__file__).parents[1] / "release/v0_1_0"
FIRST, SECOND, THIRD, FOURTH = DATES[:4]
ROOT_ONLY = 10**6  # a stride
PLAIN = Night(sections=())
WIDE = Night(size=LARGE)
MOVED = WIDE.but(trades=(*WIDE.trades[:2], trade("c", "bonds", "O"), trade("e")), rate=0.031)
NARROW = WIDE.but(trades=(trade("007", millions=3),), rate=0.04)
COMPARED = Night(sections=COMPARING)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("desk"))


@contextmanager
def before_each_change(action):
    """Call `action(key)` whenever a file is about to be written, moved or removed."""

    def change(folder, original, key, *args, **options):
        action(key)
        return original(folder, key, *args, **options)

    with pytest.MonkeyPatch.context() as patch:
        for name in ("write", "remove", "move", "put_in_place", "duplicate"):
            patch.setattr(Folder, name, partialmethod(change, getattr(Folder, name)))
        yield


def copy_of(cube):
    """A run only ever replaces files, so a local copy can share them. Its lock is free."""
    target = f"{cube}-{uuid.uuid4().hex[:6]}"
    if isinstance(cube, Path):
        ignore = shutil.ignore_patterns("lock")
        return Path(shutil.copytree(cube, target, copy_function=os.link, ignore=ignore))
    for key in set(Folder(cube).files()) - {f"{WORK}/lock"}:
        Folder(target).upload(key, Folder(cube).read(key))
    return target


def deaths(cube, a_run, stride=ROOT_ONLY):
    """Copies of the cube as a run would leave it, were it killed before one change in every
    `stride`, or on either side of a change to the root."""
    copies = []
    keys = [""]

    def keep(key):
        if len(keys) % stride == 0 or METADATA in (key, keys[-1]):
            copies.append(copy_of(cube))
        keys.append(key)

    with before_each_change(keep):
        a_run(cube)
    return copies


def root_of(cube):
    return find_root(Folder.at(cube))


def cube_of(desk, cube, nights):
    for date, night in nights.items():
        desk.run(cube, date, night)
    return cube


def after_death(desk, cube, old, new):
    """The dates that the next run will find. Until then it reads as wholly one or the other."""
    root = root_of(cube)
    if root is None or not root.complete:
        with pytest.raises((g2risk.CubeError, g2risk.InputError), match=r"incomplete|no cube"):
            g2risk.open_cube(cube)
        return {}
    with suppress(AssertionError):
        desk.check(cube, old, at_rest=False)
        return new if root.journal else old
    desk.check(cube, new, at_rest=False)
    return new


def go_on(desk, copies, old, new, next_runs, at_rest=True):
    """Each copy has one of the next runs, in turn."""
    assert copies
    for cube, (date, night) in zip(copies, itertools.cycle(next_runs)):
        nights = after_death(desk, cube, old, new)
        desk.run(cube, date, night, restate=nights.get(date, night) != night)
        desk.check(cube, nights | {date: night}, at_rest)


def test_a_small_night_dies_around_its_commit(desk, tmp_path):
    old, moved = {FIRST: PLAIN}, MOVED.but(sections=())
    cube = cube_of(desk, tmp_path / "cube", old)
    copies = deaths(cube, lambda cube: desk.run(cube, SECOND, moved))
    go_on(desk, copies, old, old | {SECOND: moved}, [(SECOND, PLAIN), (THIRD, PLAIN)])


@slow
@pytest.mark.parametrize("kind", ["first", "restate", "overwrite", "recovery"])
def test_a_run_dies(desk, tmp_path, kind):
    old = {} if kind == "first" else {FIRST: WIDE}
    date = SECOND if kind == "recovery" else FIRST
    a_run = partial(
        desk.run, date=date, night=MOVED, restate=kind == "restate", overwrite=kind == "overwrite"
    )
    cube = cube_of(desk, tmp_path / "cube", old)
    if kind == "recovery":
        cube = next(copy for copy in deaths(cube, a_run) if root_of(copy).journal)
    copies = deaths(cube, a_run, stride=300)
    next_runs = [(date, NARROW), (date, MOVED), (THIRD, NARROW)]
    go_on(desk, copies, old, old | {date: MOVED}, next_runs)


@slow
def test_a_repair_dies(desk, tmp_path):
    nights = {FIRST: WIDE, SECOND: MOVED}
    cube = cube_of(desk, tmp_path / "cube", nights)
    for pattern in ("valuation/npv/c*", "valuation/book/c*", "exposure/value/c.1.*"):
        damage(cube, pattern)
    for copy in deaths(cube, lambda cube: desk.run(cube, SECOND, MOVED), stride=90):
        assert loaded(copy, allow_incomplete=True)["valuation"]["npv"][0].isnull().all()
        assert faults(copy)
        desk.check(cube_of(desk, copy, nights), nights)


@slow
@pytest.mark.parametrize(("date", "night"), [(SECOND, WIDE.but(rate=0.04)), (FIRST, MOVED)])
def test_an_open_cube_gives_its_own_numbers_or_refuses(desk, tmp_path, date, night):
    cube = cube_of(desk, tmp_path / "cube", {FIRST: WIDE})
    tree = g2risk.open_cube(cube)
    paths = "valuation/npv", "exposure/value", "exposure/ee", "market/discount_factor"
    own = {path: tree[path].copy().values for path in paths}
    refusals = []

    def read(key):
        for path, values in own.items():
            try:
                np.testing.assert_array_equal(tree[path].copy().values, values)
            except g2risk.CubeError:
                refusals.append(key)

    with before_each_change(read):
        desk.run(cube, date, night, restate=date == FIRST)
    assert bool(refusals) == (date == FIRST)


@slow
@pytest.mark.parametrize("before", [WIDE, PLAIN])
def test_the_work_folder_is_removed_after_a_death(desk, tmp_path, before):
    cube = cube_of(desk, tmp_path / "cube", {FIRST: before})
    copy = deaths(cube, lambda cube: desk.run(cube, SECOND, MOVED))[0]
    shutil.rmtree(copy / WORK)
    later = {SECOND: PLAIN, THIRD: MOVED}
    desk.check(cube_of(desk, copy, later), {FIRST: before} | later)


def test_a_commit_whose_journal_is_removed_is_refused(desk, tmp_path):
    cube = cube_of(desk, tmp_path / "cube", {FIRST: PLAIN})
    night = PLAIN.but(rate=0.04)
    copies = deaths(cube, lambda cube: desk.run(cube, FIRST, night, restate=True))
    copy = next(copy for copy in copies if root_of(copy).journal)
    shutil.rmtree(copy / WORK)
    for use in (g2risk.open_cube, faults, partial(desk.run, date=SECOND, night=night)):
        with pytest.raises(g2risk.CubeError, match="the rest of its changes"):
            use(copy)
    desk.run(copy, FIRST, night, overwrite=True)
    desk.check(copy, {FIRST: night})


@slow
def test_an_overwrite_clears_what_a_dead_night_began(desk, tmp_path):
    cube = cube_of(desk, tmp_path / "cube", {FIRST: PLAIN})
    copy = deaths(cube, lambda cube: desk.run(cube, SECOND, WIDE))[0]
    desk.run(copy, FIRST, NARROW, overwrite=True)
    desk.check(copy, {FIRST: NARROW})


@slow
def test_a_half_replaced_cube_is_not_taken_up(desk, tmp_path):
    cube = cube_of(desk, tmp_path / "cube", {FIRST: MOVED})
    desk.run(cube, FIRST, NARROW, restate=True)
    copies = deaths(cube, lambda cube: desk.run(cube, FIRST, PLAIN, overwrite=True))
    copy = next(copy for copy in copies if not root_of(copy).complete)
    desk.check(cube_of(desk, copy, {FIRST: NARROW}), {FIRST: NARROW})


@slow
def test_a_dead_first_run_leaves_no_comparisons_behind(desk, tmp_path):
    nights = {FIRST: COMPARED, SECOND: COMPARED}
    copies = deaths(tmp_path / "cube", lambda cube: desk.run_range(cube, nights))
    copy = next(copy for copy in copies if (copy / "explain").exists())
    desk.check(cube_of(desk, copy, {FIRST: PLAIN}), {FIRST: PLAIN})


# Damage


def damage(cube, pattern):
    files = list(cube.glob(pattern))
    assert files
    for file in files:
        content = file.read_bytes()
        file.unlink()
        file.write_bytes(content[:-5] + bytes([content[-5] ^ 1]) + content[-4:])


@pytest.fixture(scope="module")
def three_nights(desk, tmp_path_factory):
    """The inputs of four dates, a cube of the first three, and the values of all four."""
    moved = COMPARED.but(trades=MOVED.trades)
    nights = {FIRST: COMPARED, SECOND: moved, THIRD: moved.but(rate=0.035)}
    cube = cube_of(desk, tmp_path_factory.mktemp("three") / "cube", nights)
    last = {FOURTH: COMPARED.but(rate=0.02)}
    return nights | last, cube, loaded(cube_of(desk, copy_of(cube), last))


@slow
@pytest.mark.parametrize(
    "patterns",
    [
        ["valuation/npv/c*", "valuation/book/c*", "valuation/trade/c*", "model/a/zarr.json"],
        ["risk/var/c*", "backtest/realised_pnl/c*"],
        ["the later book"],
    ],
)
def test_a_night_on_a_damaged_cube_and_then_repairs(desk, three_nights, patterns):
    nights, sound, expected = three_nights
    cube = copy_of(sound)
    book = root_of(cube).entries[THIRD]["input_hashes"]["book.csv"]
    for pattern in patterns:
        damage(cube, f"records/{book[:32]}.gz" if pattern == "the later book" else pattern)
    assert desk.run(cube, FOURTH, nights[FOURTH]).attrs["dates"][FOURTH]["comparison_warnings"]
    assert faults(cube)
    for date in (SECOND, FIRST, THIRD):
        with suppress(g2risk.CubeError):
            desk.check_values(loaded(cube), nights)
        desk.run(cube, date, nights[date])
    desk.check(cube, nights)
    check_same_comparisons(loaded(cube), expected)
    assert "comparison_warnings" not in root_of(cube).entries[FOURTH]


@slow
def test_rows_in_another_order_repair_a_comparison(desk, three_nights):
    nights, sound, _ = three_nights
    cube = copy_of(sound)
    damage(cube, "explain/pnl/c*")
    for date in (SECOND, THIRD):
        desk.run(cube, date, shuffled(nights[date]))
    assert faults(cube) == []
    np.testing.assert_allclose(*(loaded(c)["explain"]["pnl"] for c in (cube, sound)), atol=1e-6)


def test_a_lost_chunk_and_a_lost_record_stop_no_night(desk, tmp_path):
    cube = cube_of(desk, tmp_path / "cube", {FIRST: PLAIN})
    damage(cube, "valuation/npv/c*")
    damage(cube, f"records/{root_of(cube).entries[FIRST]['holdings']}.gz")
    moved = MOVED.but(sections=())
    npv = desk.run(cube, SECOND, moved)["valuation/npv"].variable
    assert npv[1].notnull().all()
    with pytest.raises(g2risk.CubeError, match="partly lost"):
        npv[0].load()
    desk.check(cube_of(desk, cube, {FIRST: PLAIN}), {FIRST: PLAIN, SECOND: moved})


# The cube of release 0.1.0


def released(folder):
    with zipfile.ZipFile(RELEASE / "cube.zip") as archive:
        archive.extractall(folder / "cube")
    return folder / "cube"


def small_night(cube, as_of="2025-03-14"):
    """Two of the release's trades, one of them in another book."""
    rows = ["seasoned,zero,elsewhere,OPEN,long,1e6,,,2Y,", trade("new")]
    job = PLAIN.but(trades=tuple(rows)).job(cube.parent / "tonight")
    return run(job, cube, as_of=as_of, overrides={"currency": "EUR"})


def check_kept(cube, old, but=()):
    groups = loaded(cube, allow_incomplete=bool(but))
    for group, dataset in old.items():
        for name, array in dataset.data_vars.items():
            if f"{group}/{name}" not in but:
                labels = {dim: array[dim].values for dim in array.dims}
                np.testing.assert_array_equal(groups[group][name].sel(labels), array, name)
    return groups


@slow
def test_a_migration_dies(tmp_path):
    cube = released(tmp_path)
    old = loaded(cube)
    for copy in deaths(cube, small_night, stride=900)[::2]:
        check_kept(copy, old)
        assert faults(copy) == []
        small_night(copy, "2025-03-17")
        groups = check_kept(copy, old)
        assert dates_of(groups["market"])[-1] == "2025-03-17"
        assert faults(copy) == strays(copy) == []
    check_plain_xarray(copy, groups)


@slow
def test_what_a_released_cube_has_lost_stays_lost(tmp_path):
    cube = released(tmp_path)
    old = loaded(cube)
    damage(cube, "valuation/npv/c/0/*")
    (cube / "shocks/admissible/c/2/0/0/0").unlink()
    small_night(cube)
    lost = "valuation/npv", "shocks/admissible"
    groups = check_kept(cube, old, but=lost)
    assert groups["valuation"]["npv"][0].isnull().all()
    assert groups["shocks"]["admissible"][1].isnull().all()
    assert sorted(fault for _, fault in faults(cube)) == [
        "lost, as of 2025-03-11",
        "lost, as of 2025-03-13",
    ]
    for path in lost:
        with pytest.raises(g2risk.CubeError, match="lost"):
            g2risk.open_cube(cube)[path].load()


# Object stores


@pytest.fixture
def no_deleting(monkeypatch):
    def refuse(file_system, path):
        if file_system.find(path):
            raise PermissionError(f"the store did not delete {path}")

    monkeypatch.setattr("g2risk.cube.folder._remove_remote", refuse)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.2)


@pytest.fixture
def in_memory(monkeypatch):
    """In an empty file system, which ends with the test."""
    monkeypatch.setattr("fsspec.implementations.memory.MemoryFileSystem.store", {})
    monkeypatch.setattr("fsspec.implementations.memory.MemoryFileSystem.pseudo_dirs", [""])
    return "memory://risk/cube"


@slow
def test_a_night_dies_in_a_store(desk, in_memory):
    old = {FIRST: WIDE}
    cube = cube_of(desk, in_memory, old)
    copies = deaths(cube, lambda cube: desk.run(cube, SECOND, MOVED))
    go_on(desk, copies[::2], old, old | {SECOND: MOVED}, [(SECOND, NARROW), (THIRD, NARROW)])


@slow
def test_a_night_dies_in_a_store_that_does_not_delete(desk, in_memory, no_deleting):
    old, wide = {FIRST: NARROW.but(size=IN_FOLDERS)}, WIDE.but(size=IN_FOLDERS)
    copies = deaths(cube_of(desk, in_memory, old), lambda cube: desk.run(cube, SECOND, wide))
    go_on(desk, copies[:1], old, old | {SECOND: wide}, [(SECOND, PLAIN)], at_rest=False)


@slow
def test_nights_on_s3(desk, monkeypatch):
    with moto() as (environment, _):
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        nights = {SECOND: PLAIN, FIRST: MOVED.but(sections=())}
        cube = cube_of(desk, "s3://risk/cube", nights)
        desk.check(cube, nights, at_rest=False)
        assert strays(cube) == []
