"""`g2risk explain`: why each book's value and VaR changed between two dates of a cube."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from g2risk.cli.digits import NO_NUMBER
from g2risk.cli.explanation import AT_END, AT_START, Explanation, explanation, main_causes
from g2risk.cli.output import output_format, write_frame
from g2risk.cli.overwriting import refuse_an_input
from g2risk.cli.terminal import format_table, printable
from g2risk.cube.folder import Folder
from g2risk.cube.reading import open_group
from g2risk.cube.root import read_root
from g2risk.errors import InputError
from g2risk.measures.explain.pnl import UNEXPLAINED

_TEXT_LABELS = (
    "book",
    "cause",
    "currency",
    "curve",
    "tenor",
    "trade",
    "method",
    "variable",
    "horizon",
)
_SIGNIFICANT_DIGITS = 6  # of the largest amount, at least


def command(options: Namespace) -> None:
    chosen = output_format(options.format, options.output)
    folder = Folder.at(options.cube)
    refuse_an_input(options.output, cube=folder)
    root = read_root(folder)
    if "explain" not in root.groups:
        raise InputError(
            f"{options.cube} has no explanations; they need [explain] in the job, and a date "
            "before whose inputs are to be had. If there was one, `g2risk info` says why not"
        )
    groups = [name for name in ("explain", "valuation", "risk") if name in root.groups]
    explained = explanation(
        *(open_group(folder, root, name, allow_incomplete=False) for name in groups),
        start=options.start,
        end=options.end,
        book=options.book,
        top=options.top,
    )
    if chosen != "table":
        frame = as_frame(explained)
        write_frame(frame, chosen, options.output, labels=len(frame.columns) - 1)
    elif options.output:
        Path(options.output).write_text(as_text(explained), "utf-8")
    else:
        sys.stdout.write(as_text(explained))


def as_text(explained: Explanation) -> str:
    """For people. A cause that is 0 in every book has no column."""
    largest = explained.values.abs().to_numpy().max()
    decimals = max(_SIGNIFICANT_DIGITS - len(str(int(largest))), 0)
    tables = [
        f"{printable(title)}\n{_aligned(table, decimals)}"
        for title, table in _sections(explained, decimals)
        if len(table)
    ]
    return "\n\n".join(tables) + "\n"


def _sections(explained: Explanation, decimals: int) -> Iterator[tuple[str, pd.DataFrame]]:
    values, book = explained.values, explained.book
    is_shown = (values.round(decimals) != 0).any()
    is_shown[[AT_START, UNEXPLAINED, AT_END]] = True
    yield f"Value from {explained.start} to {explained.end}", values.loc[:, is_shown]

    if is_shown["curves"]:
        tenors = explained.tenors
        label = ("(the rest)", *[""] * (tenors.index.nlevels - 1))
        rows = pd.MultiIndex.from_tuples([label], names=tenors.index.names)
        the_rest = pd.DataFrame({"change": explained.other_tenors}, rows)
        yield f"Curves of {book}", pd.concat([tenors, the_rest])
    if explained.fx is not None and is_shown["fx"]:
        yield f"Exchange rates of {book}", explained.fx
    main = main_causes(explained.trades)
    trades = pd.DataFrame(
        {
            "main cause": main["cause"],
            "from it": main["amount"],
            "change": explained.trades.sum(axis=1),
        }
    )
    yield f"Trades of {book}", trades.set_index("main cause", append=True)
    if explained.var is not None:
        yield f"VaR of {book}", explained.var
    if explained.contributions is not None:
        yield "Contributions to the risk of (all)", explained.contributions


def _aligned(table: pd.DataFrame, decimals: int) -> str:
    def shown(amount: float) -> str:
        return NO_NUMBER if pd.isna(amount) else f"{amount:z,.{decimals}f}"

    cells = table.map(shown).reset_index()
    return format_table(list(cells), cells.itertuples(index=False), left=table.index.nlevels)


def as_frame(explained: Explanation) -> pd.DataFrame:
    """For programs: a row for each number, with the labels that apply to it. There is a column
    `currency` only if the cube has several."""
    fx = explained.fx
    text_labels = [name for name in _TEXT_LABELS if name != "currency" or fx is not None]
    parts = {
        "value": explained.values,
        "curves": explained.tenors.rename(columns={"change": "curves"}),
        "fx": None if fx is None else fx.rename(columns={"change": "fx"}),
        "trades": explained.trades,
        "var": explained.var,
        "contributions": explained.contributions,
    }
    frames = [
        table.rename_axis(columns="cause").stack().rename("value").reset_index().assign(part=part)
        for part, table in parts.items()
        if table is not None and len(table)
    ]
    columns = ["from", "to", "part", *text_labels, "level", "value"]
    frame = pd.concat(frames, ignore_index=True).reindex(columns=columns)
    frame["book"] = frame["book"].fillna(explained.book)
    labels = {
        name: frame[name].astype(object).where(frame[name].notna(), "") for name in text_labels
    }
    dates = {"from": pd.Timestamp(explained.start), "to": pd.Timestamp(explained.end)}
    return frame.assign(**labels, **dates)
