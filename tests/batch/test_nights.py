"""Random sequences of nights. After each, every date of the cube equals a run of its own."""

import random

import pytest

from g2risk.cube import packing
from tests.nightly import (
    COMPARING,
    DATES,
    IN_FOLDERS,
    LARGE,
    SMALL,
    Desk,
    Night,
    changed,
    check_same_comparisons,
    loaded,
    shuffled,
    trade,
    traded,
    unsupported,
)

pytestmark = pytest.mark.filterwarnings("ignore::g2risk.RiskWarning")
slow = pytest.mark.slow


@pytest.fixture
def small_chunks(monkeypatch):
    """So that a few dates and labels need several."""
    limits = {"_MOST_DATES": 2, "_DATES_PER_CHUNK": 3, "_LABELS_PER_CHUNK": 2, "_LEAST_TRADES": 2}
    for name, limit in limits.items():
        monkeypatch.setattr(packing, name, limit)


def step(desk, cube, nights, night, chance):
    """One run, whose dates are entered in `nights`."""
    date = chance.choice(DATES)
    if chance.random() < 0.2:
        dates = sorted(chance.sample(DATES, 3))
        books = {date: traded(night, chance) for date in dates}
        books[dates[-1]] = night
        if dates[1] not in nights:
            books[dates[1]] = None
        desk.run_range(cube, books, restate=bool(nights))
        nights.update({date: book for date, book in books.items() if book})
    elif date in nights and chance.random() < 0.4:
        desk.run(cube, date, shuffled(nights[date]))
    else:
        desk.run(cube, date, night, restate=date in nights)
        nights[date] = night


def play(folder, seed, night, steps, **options):
    chance = random.Random(seed)
    desk, cube, nights = Desk(folder), folder / "cube.zarr", {}
    for _ in range(steps):
        night = changed(night, chance, **options)
        step(desk, cube, nights, night, chance)
        desk.check(cube, nights)
    return desk, cube, nights


def test_a_few_nights(tmp_path, small_chunks):
    play(tmp_path, 3, Night(sections=()), steps=4, sections=())


@slow
@pytest.mark.parametrize(("seed", "size"), [(1, SMALL), (2, LARGE)])
def test_nights_with_paths(tmp_path, small_chunks, seed, size):
    play(tmp_path, seed, Night(size=size, credit=("X", "Y")), steps=4)


@slow
def test_nights_whose_chunks_have_folders(tmp_path):
    play(tmp_path, 4, Night(size=IN_FOLDERS), steps=2, sections=())


@slow
def test_comparisons_do_not_depend_on_the_order_of_arrival(tmp_path, small_chunks):
    desk, cube, nights = play(tmp_path, 0, Night(sections=COMPARING), steps=5, sections=())
    for date in sorted(nights):
        desk.run(tmp_path / "in order", date, nights[date])
    assert loaded(cube)["explain"]["pnl"].notnull().any()
    check_same_comparisons(loaded(cube), loaded(tmp_path / "in order"))


@pytest.mark.parametrize("skipping", [0, 1])
def test_a_trade_is_shown_as_skipped_on_its_own_date_alone(tmp_path, skipping):
    desk, cube = Desk(tmp_path), tmp_path / "cube.zarr"
    for number, date in enumerate(DATES[:2]):
        trades = (trade("c"), unsupported("u"))[: 1 + (number == skipping)]
        desk.run(cube, date, Night(trades, sections=()))
    is_skipped = loaded(cube)["valuation"]["skipped_reason"].notnull()
    assert is_skipped.values.tolist() == [[skipping == 0], [skipping == 1]]
