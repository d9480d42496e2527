"""`g2risk hedge`: print a book's hedge and what it does, and write it as a portfolio file."""

import csv
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from g2risk.arrays import Floats
from g2risk.batch.hedging import HedgeReport, hedge
from g2risk.cli.check import load_and_warn
from g2risk.cli.output import csv_safe
from g2risk.cli.overwriting import job_files, refuse_an_input
from g2risk.cli.terminal import amount, format_table, say
from g2risk.conventions.dates import iso
from g2risk.cube.layout import ALL
from g2risk.errors import InputError
from g2risk.job.job import Hedge, Job
from g2risk.measures.hedge.book import HedgedBook
from g2risk.numerics.polynomials import term_labels
from g2risk.trades.dates import NO_DAY

_CANDIDATE_COLUMNS = ("limit", "lot", "cost")  # which a portfolio file does not have
_SIGNED_COLUMNS = ("rate", "spread")  # where a leading minus is no spreadsheet formula

Row = Mapping[str, str]  # of a portfolio file, by column


def command(options: Namespace) -> None:
    job = load_and_warn(options)
    if job.has_several_currencies:
        raise InputError(
            f"{job.name}: `g2risk hedge` takes a job in one currency, and this one has "
            f"{', '.join(job.market.curves)}; hedge each currency's trades in a job of its own, "
            "and see risk/fx_delta for the exchange rates"
        )
    settings = job.hedge
    if settings is None or job.portfolio is None:
        raise InputError(f"{job.name}: there is no [hedge] table to name the candidates")
    refuse_an_input(options.output, job_files(options.job, job))
    try:
        report = hedge(job, settings)
    except InputError as error:
        raise InputError(f"{job.name}, hedge: {error}") from None

    hedged = report.hedged
    book = settings.book
    rows = list(_hedge_rows(settings, hedged, book))
    trades = [(row["id"], row["side"], amount(float(row["notional"]))) for row in rows]
    figures = [
        (name, *map(amount, pair.round(6))) for name, pair in _before_and_after(settings, report)
    ]
    print(
        f"Hedge of {book} to order {settings.order}, over {settings.horizon} from "
        f"{iso(hedged.as_of)}\n"
    )
    print(format_table(("id", "side", "notional"), trades, left=2))
    print("\n" + format_table(("", "before", "after"), figures))
    print("\n" + format_table(("DV01", "tenor", "before", "after"), _ladder(job, report), left=2))
    for warning in report.warnings:
        say(f"warning: {warning}")
    if options.output:
        columns = list(rows[0] if rows else settings.rows[0])
        _write_portfolio(options.output, columns, rows)
        print(f"\nHedges: {options.output}")


def _before_and_after(settings: Hedge, report: HedgeReport) -> Iterator[tuple[str, Floats]]:
    hedged = report.hedged
    orders, eps2_powers = term_labels(settings.order)
    for order, power, pair in zip(orders, eps2_powers, hedged.sensitivity.T, strict=True):
        yield f"sensitivity: order {order}, eps2^{power}", pair
    yield "worst loss on the grid", hedged.worst_loss
    kind_of_bound = "proven" if hedged.is_proven else "measured"
    yield f"{kind_of_bound} bound on the loss in its box", hedged.loss_bound
    for level, pair in hedged.var.items():
        yield f"VaR {100 * level:g}%", pair
    for level, pair in report.historical_var.items():
        yield f"historical VaR {100 * level:g}%", pair
    yield "cost", np.array([0, hedged.cost])


def _ladder(job: Job, report: HedgeReport) -> Iterator[tuple[str, ...]]:
    """A row for each key rate to which the book is exposed, before or after; and their sum."""
    decimals = 6 - int(np.log10(max(np.abs(report.ladder).max(), 1e-6)))  # the rest is rounding
    for curve, by_tenor in zip(job.market.base, report.ladder.round(decimals), strict=True):
        for tenor, pair in zip(job.tenors, by_tenor, strict=True):
            if pair.any():
                yield curve, str(tenor), *map(amount, pair)
    yield "parallel", "", *map(amount, report.ladder.sum(axis=(0, 1)).round(decimals))


def _hedge_rows(settings: Hedge, hedged: HedgedBook, book: str) -> Iterator[Row]:
    """The chosen candidates' own rows, as trades that have been done: their dates and rates no
    longer follow the as-of date."""
    trades = settings.candidates.trades
    date_columns = {"start": trades.start, "maturity": trades.maturity, "expiry": trades.expiry}
    for candidate in np.flatnonzero(hedged.notionals):
        typed = settings.rows[candidate]
        row = {name: text for name, text in typed.items() if name not in _CANDIDATE_COLUMNS}
        notional = hedged.notionals[candidate]
        sides = trades.distinct_terms[trades.terms_code[candidate]].product.sides
        sign = np.sign(notional) * trades.sign[candidate]
        trade_date = trades.trade_date[candidate]

        row["side"] = next(side for side in sides if sides[side] == sign)
        row["notional"] = f"{abs(notional):.2f}"
        row["book"] = row.get("book", "") if book == ALL else book
        row["trade_date"] = iso(hedged.as_of if trade_date == NO_DAY else trade_date)
        for name, column in date_columns.items():
            if name in row and column.date[candidate] != NO_DAY:
                row[name] = iso(column.date[candidate])
        if np.isnan(trades.rate[candidate]):
            row["rate"] = repr(float(hedged.rates[candidate]))
        yield row


def _write_portfolio(path: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow(
                {
                    name: text if name in _SIGNED_COLUMNS else csv_safe(text)
                    for name, text in row.items()
                }
            )
