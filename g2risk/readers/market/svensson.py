"""The parameters of a Svensson curve, from the job itself or from a file.

The betas are rates, and so have a unit; the taus are years. The humps, beta2 and beta3, can be
large and cancel, so their size says nothing of the unit.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import iso
from g2risk.errors import InputError, abridge
from g2risk.market.curves import SvenssonCurve
from g2risk.market.quotes import SVENSSON_PARAMETERS, SvenssonQuotes
from g2risk.readers.market.layouts import columns_beside, date_column
from g2risk.readers.market.passed_over import warn_of_terms
from g2risk.readers.market.publishers import compounding_of
from g2risk.readers.market.series import by_date, numbers
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CurveSpec, SvenssonSpec, Unit
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table

_REQUIRED = ("beta0", "beta1", "beta2", "tau1")
# A parameter in a title or a description: 'Parameter Beta0 (Svensson-Methode)', 'Tau 1'.
_PARAMETER_IN_TEXT = re.compile(r"(?<![a-z])(beta|tau)[ _]?(\d)(?!\d)", re.IGNORECASE)


def stated_svensson_curve(spec: SvenssonSpec, unit: Unit | None, key: str) -> SvenssonCurve:
    """The curve of a job's svensson = { ... }, whose betas are in `unit`."""
    if spec.beta3 is not None and spec.tau2 is None:
        raise ValueError("beta3 needs tau2")
    # The level and the short end alone tell the unit: `cells.rate` refuses one that is too large.
    short_rate = round(spec.beta0 + spec.beta1, 12)
    for rate in (spec.beta0, short_rate):
        cells.rate(repr(rate), unit, f"{key}.unit")
    exponent = cells.UNIT_EXPONENTS[unit or "decimal"]
    parameters = spec.model_dump(exclude_none=True)
    betas = {
        name: cells.number(repr(value), exponent)
        for name, value in parameters.items()
        if name.startswith("beta")
    }
    return SvenssonCurve(**(parameters | betas))


def read_svensson_files(tables: list[Table], spec: CurveSpec, key: str) -> SvenssonQuotes:
    """The parameters (dates, 6) in files with a row per date, or in one row with no date.

    Each of several files may hold other parameters, or other dates.
    """
    columns_by_file = [_parameter_columns(table) for table in tables]
    file = abridge((table.file for table in tables), 2)
    _require_parameters(file, tables, columns_by_file)
    compounding = compounding_of(tables[0], spec, key)
    histories = []
    for table, columns in zip(tables, columns_by_file, strict=True):
        problems = Problems()
        values = np.full((len(table.lines), len(SVENSSON_PARAMETERS)), np.nan)
        for name, column in columns.items():
            read = _parameter_reader(name, spec.unit, key)
            values[:, SVENSSON_PARAMETERS.index(name)] = numbers(table, column, read, problems)
        is_undated = len(tables) == 1 and 0 in columns.values() and len(values) == 1
        if is_undated:
            problems.raise_any()
            return SvenssonQuotes(file, None, values, np.array([table.lines]), compounding)
        histories.append(by_date(table, date_column(table), values, problems))
    days, values, lines = _merge(tables, histories)
    return SvenssonQuotes(file, days, values, lines[:, None], compounding)


def _parameter_columns(table: Table) -> dict[str, int]:
    """The column of each parameter that a file has: by its title, or else by its description."""
    columns: dict[str, int] = {}
    is_titled = any(name in SVENSSON_PARAMETERS for name in table.names)
    for column, name in enumerate(table.names):
        if not is_titled:
            text = " ".join([table.header[column], *table.notes.get(column, ())])
            named = {"".join(parts).lower() for parts in _PARAMETER_IN_TEXT.findall(text)}
            name = named.pop() if len(named) == 1 else ""
        if name in columns:
            raise InputError(f"{table.file}: two columns are named {name}")
        if name in SVENSSON_PARAMETERS:
            columns[name] = column
    others = columns_beside(table, date_column(table))
    warn_of_terms(table, (column for column in others if column not in columns.values()))
    return columns


def _require_parameters(
    file: str, tables: list[Table], columns_by_file: list[dict[str, int]]
) -> None:
    """Refuse files that make no curve together, or of which one adds nothing."""
    present = {name for columns in columns_by_file for name in columns}
    for table, columns in zip(tables, columns_by_file, strict=True):
        if len(tables) == 1 and not present.issuperset(_REQUIRED):
            table.require(*_REQUIRED)
        if not columns:
            raise InputError(f"{table.file}: no title or description names a Svensson parameter")
    has_second_hump = len(tables) > 1 and present.intersection(("beta3", "tau2"))
    required = SVENSSON_PARAMETERS if has_second_hump else _REQUIRED
    if missing := [name for name in required if name not in present]:
        raise InputError(f"{file}: none of these files has {', '.join(missing)}")


def _merge(
    tables: list[Table], histories: list[tuple[Ints, Floats, Ints]]
) -> tuple[Ints, Floats, Ints]:
    """Each file's days, values and lines as one. Where two overlap, they must agree."""
    days = np.unique(np.concatenate([file_days for file_days, _, _ in histories]))
    values = np.full((len(days), len(SVENSSON_PARAMETERS)), np.nan)
    lines = np.full(len(days), -1)
    for table, (file_days, file_values, file_lines) in zip(tables, histories, strict=True):
        rows = np.searchsorted(days, file_days)
        clashes = np.argwhere(np.abs(values[rows] - file_values) > 0)  # NaN never clashes
        if clashes.size:
            row, parameter = clashes[0]
            raise InputError(
                f"{table.file}, row {file_lines[row]}: {SVENSSON_PARAMETERS[parameter]} on "
                f"{iso(file_days[row])} already has another value"
            )
        values[rows] = np.fmax(values[rows], file_values)  # whichever is not NaN
        lines[rows] = np.where(lines[rows] >= 0, lines[rows], file_lines)
    if len(tables) > 1:
        _refuse_lost_humps(tables, histories, days, values)
    return days, values, lines


def _refuse_lost_humps(
    tables: list[Table], histories: list[tuple[Ints, Floats, Ints]], days: Ints, values: Floats
) -> None:
    """Refuse dates that would pass for Nelson-Siegel's because the file of beta3 lacks them."""
    beta3 = SVENSSON_PARAMETERS.index("beta3")
    is_nelson_siegel = (np.isnan(values) == ~np.isin(SVENSSON_PARAMETERS, _REQUIRED)).all(axis=1)
    for table, (_, file_values, _) in zip(tables, histories, strict=True):
        is_file_of_beta3 = set(np.nonzero(~np.isnan(file_values))[1]) == {beta3}
        if is_file_of_beta3 and is_nelson_siegel.any():
            dates = abridge(map(iso, days[is_nelson_siegel]))
            raise InputError(f"{table.file}: no beta3 for {dates}, which the other files have")


def _parameter_reader(name: str, unit: Unit | None, key: str) -> Callable[[str], float]:
    """The reader of one parameter's cells. Only the level is checked for a forgotten unit."""
    if name == "beta0":
        return partial(cells.rate, unit=unit, unit_key=f"{key}.unit")
    if name.startswith("beta"):
        return partial(cells.rate, unit=unit or "decimal")
    return lambda text: cells.number(text.removesuffix("Y"))  # under a title in years
