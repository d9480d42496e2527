"""Reductions, ranks and pivots of hand-built variables, against plain slow sums."""

from collections import defaultdict
from itertools import product

import numpy as np
import pytest
import xarray as xr

from g2risk.cli import reductions
from g2risk.cli.digits import readable
from g2risk.cli.groupings import in_groups, with_grouping
from g2risk.cli.rows import rows_of
from g2risk.cube import masked as masked_module
from g2risk.cube.masked import Masked
from g2risk.errors import CubeError

DATES = np.array(["2021-03-01", "2021-03-02", "2021-03-03"], "datetime64[ns]")
TRADES = ["007", "b", "c", "d", "e"]
BOOKS = {  # on each date, and in another order than the variable's
    "e": [None, None, "Z"],
    "d": ["Y", "Y", None],
    "c": ["X", "Y", "Y"],
    "b": [None, "X", "X"],
    "007": ["X", "X", "X"],
}
GROUPING = xr.DataArray(
    np.array(list(BOOKS.values()), object).T, {"as_of": DATES, "trade": list(BOOKS)}, name="book"
)


@pytest.fixture(params=["whole", "in chunks"])
def variable(request, monkeypatch):
    """(as_of, curve, trade, path), with a curve that comes late, and one hole."""
    if request.param == "in chunks":
        monkeypatch.setattr(reductions, "_MOST_VALUES_IN_MEMORY", 0)
        monkeypatch.setattr(masked_module, "_VALUES_PER_BLOCK", 20)
    coords = {"as_of": DATES, "curve": ["ois", "late"], "trade": TRADES, "path": range(3)}
    values = np.random.default_rng(1).normal(size=(3, 2, 5, 3))
    values[1, 0, 3, 2] = np.nan
    is_held = np.array([[book is not None for book in BOOKS[trade]] for trade in TRADES]).T
    has_curve = np.array([[True, False], [True, True], [True, True]])
    present = xr.Variable(("trade", "as_of"), is_held.T) & xr.Variable(
        ("as_of", "curve"), has_curve
    )
    array = xr.DataArray(values, coords, name="value").where(present)
    array.encoding["chunks"] = (1, 2, 3, 2)
    return Masked(array, present)


def cells(variable):
    """The labels and the value of each cell that is present."""
    for day, curve, trade, path in product(range(3), range(2), range(5), range(3)):
        book = BOOKS[TRADES[trade]][day]
        if book and (day, curve) != (0, 1):
            labels = {"as_of": DATES[day], "curve": ["ois", "late"][curve], "trade": TRADES[trade]}
            yield (
                labels | {"path": path, "book": book},
                variable.array.values[day, curve, trade, path],
            )


def slow(variable, kept, reduce):
    samples = defaultdict(list)
    for labels, value in cells(variable):
        samples[tuple(labels[dim] for dim in kept)].append(value)
    return {key: reduce(values) for key, values in samples.items()}


def as_dict(masked, kept):
    rows = rows_of(masked)
    keys = [
        tuple(rows.labels[dim].to_numpy()[row] for dim in kept) for row in range(len(rows.values))
    ]
    return dict(zip(keys, rows.values[:, 0], strict=True))


def upper_quartile(values):
    return np.quantile(values, 0.75)


@pytest.mark.parametrize(
    ("flags", "kept", "reduce"),
    [
        ({"sums": ["trade"]}, "as_of curve path", sum),
        ({"sums": ["as_of", "curve", "path"]}, "trade", sum),
        ({"means": ["as_of", "path"]}, "curve trade", np.mean),
        ({"quantile": "trade=0.75"}, "as_of curve path", upper_quartile),
        ({"quantile": "as_of=0.75"}, "curve trade path", upper_quartile),
        ({"quantile": "path=0.75"}, "as_of curve trade", upper_quartile),
        ({"by": "book"}, "as_of curve book path", sum),
        ({"by": "book", "means": ["trade"]}, "as_of curve book path", np.mean),
        ({"by": "book", "sums": ["curve", "as_of"]}, "book path", sum),
        ({"by": "book", "sums": ["book"]}, "as_of curve path", sum),
    ],
)
def test_reductions_run_over_what_is_present_and_a_hole_spoils_them(variable, flags, kept, reduce):
    expected = slow(variable, kept.split(), reduce)
    assert np.isnan(list(expected.values())).sum() == 1
    result = reductions.reduced(with_grouping(variable, GROUPING), **flags)
    assert as_dict(result, kept.split()) == pytest.approx(expected, nan_ok=True)


def test_a_book_has_a_trade_only_on_the_dates_when_it_is_in_it(variable):
    kept = ["as_of", "curve", "trade", "path"]
    expected = {
        tuple(labels[dim] for dim in kept): value
        for labels, value in cells(variable)
        if labels["book"] == "Y"
    }
    selected = in_groups(variable, GROUPING, "Y")
    assert as_dict(selected, kept) == pytest.approx(expected, nan_ok=True)


def test_a_trade_whose_book_is_lost_is_not_dropped_from_the_sums(variable):
    with pytest.raises(CubeError, match="book is missing for b on 2021-03-02, 2021-03-03"):
        with_grouping(variable, GROUPING.drop_sel(trade="b"))


@pytest.mark.parametrize("top", [1, 7, 1000])
def test_the_top_rows_are_the_largest_with_a_number(variable, top):
    numbers = [value for _, value in cells(variable) if not np.isnan(value)]
    rows = rows_of(variable, top=top)
    assert rows.values[:, 0].tolist() == sorted(numbers, key=abs, reverse=True)[:top]
    assert rows.unranked == 1
    for labels, value in zip(rows.labels.to_dict("records"), rows.values[:, 0], strict=True):
        assert variable.array.sel(labels) == value


def test_a_pivots_rows_are_ranked_by_their_largest_cell(variable):
    kept = ["curve", "trade", "path"]
    sizes = slow(variable, kept, lambda values: np.nanmax(np.abs(values)))
    rows = rows_of(variable, pivot="as_of", top=20)
    keys = list(rows.labels.itertuples(index=False, name=None))
    assert keys == sorted(sizes, key=sizes.get, reverse=True)[:20]
    assert rows.titles == ["2021-03-01", "2021-03-02", "2021-03-03"]
    by_date = slow(variable, kept, list)
    for key, values, present in zip(keys, rows.values, rows.present, strict=True):
        np.testing.assert_array_equal(values[present], by_date[key])


@pytest.mark.parametrize(
    ("numbers", "money", "texts"),
    [
        ([-12455575.4, 1.192e-07, -1e-9, np.nan], True, "-12,455,575 0 0 n/a"),
        ([1234.567, -0.001], True, "1,234.57 0.00"),
        ([0.0123456789, 1.0], True, "0.012346 1.000000"),
        ([-1.192e-07], True, "0.00"),
        ([0.0312345678, 1e-17], False, "0.03123457 0.00000000"),
        ([250.0, 3.0], False, "250 3"),
        ([2.5e-9, 0.0], False, "2.500e-09 0.000e+00"),
        ([np.nan], False, "n/a"),
    ],
)
def test_a_column_has_one_format(numbers, money, texts):
    assert readable(np.array(numbers), money).tolist() == texts.split()
