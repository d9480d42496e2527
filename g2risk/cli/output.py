"""Write a table of results. A user's text stays text: no label becomes a formula or markup."""

import json
import re
import sys
from pathlib import Path
from typing import TypeVar

import pandas as pd

from g2risk.cli.digits import readable
from g2risk.cli.selection import label_texts
from g2risk.cli.terminal import format_table, print_data, printable
from g2risk.errors import InputError, unknown

# Each format, with the most rows that a query writes in it.
MOST_ROWS = {
    "table": 200_000,
    "csv": 50_000_000,
    "json": 5_000_000,
    "parquet": 100_000_000,
    "xlsx": 1_048_575,
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"-?[0-9.]+(e[+-][0-9]+)?")

Cell = TypeVar("Cell")


def output_format(requested: str | None, output: str | None) -> str:
    """The format that `--format` and `--output` ask for, once it is clear that they can be met."""
    ending = Path(output or "").suffix.lower().lstrip(".")
    if requested:
        chosen = requested
    elif ending in MOST_ROWS:
        chosen = ending
    elif ending in ("", "txt"):
        chosen = "table"
    else:
        raise InputError(f"{output}: {unknown('ending', ending, MOST_ROWS)}, or give --format")
    if chosen in ("parquet", "xlsx") and not output:
        raise InputError(f"--format {chosen} needs -o FILE")
    if output and not Path(output).parent.is_dir():
        raise InputError(f"{output}: there is no folder {Path(output).parent}")
    return chosen


def write_frame(
    frame: pd.DataFrame, requested: str | None, output: str | None, labels: int, footnote: str = ""
) -> None:
    """Write a table in the `requested` format to the file `output`, or else to stdout.

    The first `labels` columns say what each row is. In the format `table`, the others are rounded
    for reading, and any `footnote` follows them.
    """
    chosen = output_format(requested, output)
    if chosen == "parquet":
        _write_parquet(frame, str(output))
    elif chosen == "xlsx":
        _write_workbook(frame, str(output))
    else:
        text = _as_text(frame, chosen, labels, footnote)
        if output:
            Path(output).write_text(text, "utf-8")
        elif chosen == "table" or sys.stdout.isatty():
            sys.stdout.write(printable(text))
        else:
            print_data(text)


def csv_safe(cell: Cell) -> Cell | str:
    """A CSV cell that no spreadsheet takes for a formula: what follows an apostrophe is text."""
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def _as_text(frame: pd.DataFrame, text_format: str, labels: int, footnote: str) -> str:
    """The table as `csv`, `json` or an aligned `table`, with ISO dates."""
    no_date = None if text_format == "json" else ""
    dates = {
        name: [no_date if text == "NaT" else text for text in label_texts(frame[name].to_numpy())]
        for name in frame.select_dtypes("datetime")
    }
    frame = frame.assign(**dates)
    if text_format == "csv":
        return _as_csv(frame)
    if text_format == "json":
        return _as_json(frame)
    columns = [_cells(frame[name], is_label=place < labels) for place, name in enumerate(frame)]
    table = format_table(list(frame), zip(*columns, strict=True), left=labels)
    return f"{table}\n{footnote}\n" if footnote else f"{table}\n"


def _cells(column: pd.Series, is_label: bool) -> list[str]:
    """A column of a table for people."""
    if column.dtype.kind == "f" and not is_label:
        return readable(column.to_numpy()).tolist()
    texts = label_texts(column.to_numpy())
    return ["" if is_empty else text for text, is_empty in zip(texts, column.isna(), strict=True)]


def _as_csv(frame: pd.DataFrame) -> str:
    inert_columns = {}
    for name, column in frame.select_dtypes(exclude=["number", "bool"]).items():
        inert_columns[name] = column.map({cell: csv_safe(cell) for cell in column.unique()})
    titles = [title if _NUMBER.fullmatch(title) else csv_safe(title) for title in frame.columns]
    return frame.assign(**inert_columns).to_csv(index=False, header=titles, lineterminator="\n")


def _as_json(frame: pd.DataFrame) -> str:
    """A list of objects, one to a line, with null for NaN."""
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"


def _write_parquet(frame: pd.DataFrame, path: str) -> None:
    try:
        frame.to_parquet(path, index=False)
    except ImportError:
        raise InputError("Parquet needs pyarrow; install g2risk with its [parquet] extra") from None


def _write_workbook(frame: pd.DataFrame, path: str) -> None:
    """Write one sheet, in which text is typed as text, dates as dates, and NaN is left empty."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("g2risk")

    def as_cell(value: object) -> object:
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, printable(value))
            cell.data_type = "s"
            return cell
        if isinstance(value, pd.Timestamp):
            return value.date()
        return None if pd.isna(value) else value

    sheet.append([as_cell(title) for title in frame])
    for row in frame.itertuples(index=False):
        sheet.append([as_cell(value) for value in row])
    workbook.save(path)
