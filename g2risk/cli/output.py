"""Write a table of results. A user's text stays text: no label becomes a formula or markup."""

import json
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from g2risk.cli.selection import label_texts
from g2risk.cli.terminal import format_table, printable
from g2risk.errors import InputError, unknown

MOST_ROWS = {
    "table": 200_000,
    "csv": 50_000_000,
    "json": 5_000_000,
    "parquet": 100_000_000,
    "xlsx": 1_048_575,
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def format_of(named: str | None, output: str | None) -> str:
    ending = Path(output or "").suffix.lower().lstrip(".")
    form = named or (ending if ending in MOST_ROWS else "table")
    if not named and ending not in ("", "txt", *MOST_ROWS):
        raise InputError(f"{output}: {unknown('ending', ending, MOST_ROWS)}, or give --format")
    if form in ("parquet", "xlsx") and not output:
        raise InputError(f"--format {form} needs -o FILE")
    if output and not Path(output).parent.is_dir():
        raise InputError(f"{output}: there is no folder {Path(output).parent}")
    return form


def write_frame(frame: pd.DataFrame, named: str | None, output: str | None, labels: int) -> None:
    """The first `labels` columns say what each row is."""
    form = format_of(named, output)
    if form == "parquet":
        try:
            frame.to_parquet(output, index=False)
        except ImportError:
            raise InputError(
                "Parquet needs pyarrow; install g2risk with its [parquet] extra"
            ) from None
    elif form == "xlsx":
        _write_workbook(frame, str(output))
    elif output:
        Path(output).write_text(_text(frame, form, labels), "utf-8")
    else:
        text = _text(frame, form, labels)
        sys.stdout.write(printable(text) if sys.stdout.isatty() else text)


def inert(cell: Any) -> Any:
    """For CSV, which has no types: a spreadsheet takes what follows an apostrophe as text."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _text(frame: pd.DataFrame, form: str, labels: int) -> str:
    frame = frame.assign(
        **{name: label_texts(frame[name].to_numpy()) for name in frame.select_dtypes("datetime")}
    )
    if form == "csv":
        texts = frame.select_dtypes(exclude=["number", "bool"])
        safe = {
            name: texts[name].map({cell: inert(cell) for cell in texts[name].unique()})
            for name in texts
        }
        return frame.assign(**safe).to_csv(index=False, lineterminator="\n")
    if form == "json":
        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"
    columns = [label_texts(frame[name].to_numpy()) for name in frame]
    return format_table(list(frame), zip(*columns, strict=True), left=labels) + "\n"


def _write_workbook(frame: pd.DataFrame, path: str) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("g2risk")

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            text = WriteOnlyCell(sheet, printable(value))
            text.data_type = "s"
            return text
        return (
            value.date() if isinstance(value, pd.Timestamp) else None if pd.isna(value) else value
        )

    sheet.append(list(frame))
    for row in frame.itertuples(index=False):
        sheet.append([cell(value) for value in row])
    book.save(path)
