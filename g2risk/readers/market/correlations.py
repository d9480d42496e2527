"""A file of correlations: a matrix or a triangle, with a label on each row and each column."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from g2risk.arrays import Floats
from g2risk.calibration.correlations import StatedCorrelations
from g2risk.conventions.currencies import Pair
from g2risk.errors import InputError, unknown
from g2risk.readers.market.series import numbers
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table

_ROUNDING = 1e-9  # in a matrix that a program wrote


class _Label(NamedTuple):
    """What a row or a column is of."""

    driver: int
    sign: int  # -1 for a pair the other way round


def read_correlations(table: Table, drivers: Sequence[str]) -> StatedCorrelations:
    """The first column has the rows' labels. Each label must be one of the drivers."""
    if len(table.header) < 2:
        raise InputError(f"{table.file}: it needs a column of labels, and a column for each label")
    problems = Problems()
    row_places = [f"{table.file}, row {line}" for line in table.lines]
    rows = _labels(table.texts(0), row_places, drivers, problems)
    titles = [table.title(position) for position in range(1, len(table.header))]
    columns = _labels(titles, [f"{table.file}, header"] * len(titles), drivers, problems)

    matrix = np.full((len(drivers), len(drivers)), np.nan)
    lines = np.zeros(matrix.shape, np.int64)
    for position, column in columns.items():
        values = numbers(table, position + 1, _correlation, problems)
        for number, row in rows.items():
            matrix[row.driver, column.driver] = row.sign * column.sign * values[number]
            lines[row.driver, column.driver] = table.lines[number]

    for driver in np.flatnonzero(np.abs(np.diag(matrix) - 1) > _ROUNDING).tolist():
        problems.add(
            f"{table.file}, row {lines[driver, driver]}: {drivers[driver]} with itself is 1, "
            f"not {matrix[driver, driver]:g}"
        )
    for first, second in np.argwhere(np.triu(np.abs(matrix - matrix.T) > _ROUNDING)):
        problems.add(
            f"{table.file}: the matrix is not symmetric: {drivers[first]} with {drivers[second]} "
            f"is {matrix[first, second]:g} in row {lines[first, second]}, and "
            f"{matrix[second, first]:g} in row {lines[second, first]}; make them equal, or leave "
            "one empty",
            kind=table.file,
        )
    problems.raise_any()
    named = sorted({label.driver for label in (*rows.values(), *columns.values())})
    values = _mirrored(matrix)[np.ix_(named, named)]
    return StatedCorrelations(table.file, tuple(drivers[driver] for driver in named), values)


def _labels(
    texts: Sequence[str],
    places: Sequence[str],
    drivers: Sequence[str],
    problems: Problems,
) -> dict[int, _Label]:
    """Those that are sound, by their position among the texts."""
    labels: dict[int, _Label] = {}
    for position, (text, place) in enumerate(zip(texts, places, strict=True)):
        label = _label(text, drivers)
        if label is None:
            problems.add(f"{place}: {unknown('label', text, drivers)}", kind="labels")
        elif any(label.driver == earlier.driver for earlier in labels.values()):
            problems.add(f"{place}: '{text}' repeats the label {drivers[label.driver]}")
        else:
            labels[position] = label
    return labels


def _label(text: str, drivers: Sequence[str]) -> _Label | None:
    signs = {text.strip().upper(): 1}
    with suppress(ValueError):
        pair = Pair.parse(text)
        signs |= {str(pair): 1, str(pair.inverse): -1}
    for driver, name in enumerate(drivers):
        if name.upper() in signs:
            return _Label(driver, signs[name.upper()])
    return None


def _correlation(text: str) -> float:
    value = cells.rate(text, "decimal")
    if abs(value) > 1 + _ROUNDING:
        hint = f"; if it is in percent, write {text}%" if text[-1].isdigit() else ""
        raise ValueError(f"a correlation lies between -1 and 1, and {text} does not{hint}")
    return min(max(value, -1.0), 1.0)


def _mirrored(matrix: Floats) -> Floats:
    """Symmetric, with each empty entry taken from across the diagonal."""
    filled = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(filled, 1)
    return (filled + filled.T) / 2
