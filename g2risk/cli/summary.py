"""The few figures that a run ends with, for its last as-of date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from g2risk.arrays import Floats
from g2risk.cli.correlations import tables_after_a_run
from g2risk.cli.terminal import amount, format_table
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.conventions.dates import iso
from g2risk.cube.layout import ALL
from g2risk.cube.stored import StoredCube
from g2risk.job.job import Job
from g2risk.market.snapshot import DISCOUNT
from g2risk.scenarios.simulation import Simulation
from g2risk.trades.portfolio import Portfolio

_ROWS_SHOWN = 12
_HORIZONS_SHOWN = 4

_Column = Floats | list[str]  # amounts, or cells as they are to be printed


@dataclass(frozen=True)
class _Results:
    """One date of a cube, read without xarray, which is slow to import."""

    cube: StoredCube
    slot: int
    currencies: list[str]  # the base first

    def has(self, path: str) -> bool:
        return path in self.cube.holdings(self.slot).variables

    def read(self, path: str, **labels: Sequence[object]) -> Floats:
        return self.cube.read(path, [self.slot], **labels)[0]

    def by_currency(self, path: str, **labels: Sequence[object]) -> Floats:
        """With `currency` as the first axis, even if the job has only one."""
        if len(self.currencies) == 1:
            return self.read(path, **labels)[None]
        return self.read(path, currency=self.currencies, **labels)


def summary(job: Job, cube: StoredCube, as_of: int) -> str:
    """`job` is the edition that has the date."""
    results = _Results(cube, cube.dates.index(iso(as_of)), list(job.market.curves))
    title = f"As of {iso(as_of)}"
    if job.market.currency != UNSTATED_CURRENCY:
        title += f", in {job.market.currency}"
    if job.portfolio is None:
        tables = [_discount_factors(job, results)]
    else:
        tables = [_books(job, job.portfolio, results)]
    if job.has_several_currencies:
        tables.append(_currencies(job, results))
    if job.portfolio is not None and job.simulation:
        tables.append(_netting_sets(job, job.portfolio, job.simulation, results))
    tables += tables_after_a_run(job, results.read)
    return "\n\n".join([title, *tables]) + "\n"


def _discount_factors(job: Job, results: _Results) -> str:
    tenors = [str(tenor) for tenor in job.tenors]
    discounts = results.by_currency("market/discount_factor", curve=[DISCOUNT], tenor=tenors)[:, 0]
    titles = ["discount factor"]
    if job.has_several_currencies:
        titles = [f"{currency} discount factor" for currency in results.currencies]
    return _table("tenor", tenors, dict(zip(titles, discounts, strict=True)))


def _books(job: Job, portfolio: Portfolio, results: _Results) -> str:
    books = [*portfolio.books, ALL]
    by_trade = results.read("valuation/npv", trade=portfolio.trade_ids.tolist())
    npv = np.bincount(portfolio.book_of_trade, by_trade, len(portfolio.books))
    columns: dict[str, _Column] = {"NPV": np.append(npv, npv.sum())}
    if job.shocks:
        horizons = [str(horizon) for horizon in job.shocks.horizons[:_HORIZONS_SHOWN]]
        worst = np.full((len(results.currencies), len(horizons), len(books)), np.nan)
        for row in _shown(len(books)):
            worst[..., row] = _worst_pnl(results, horizons, books[row])
        for number, horizon in enumerate(horizons):
            columns[f"worst {horizon} grid P&L"] = _least(worst[:, number], results.currencies)
    if job.risk and job.risk.dv01:
        columns["DV01"] = results.by_currency("risk/parallel_dv01", book=books).sum(axis=0)
    if job.risk and job.shocks:
        title = f"{job.shocks.horizons[0]} VaR {100 * job.risk.levels[-1]:g}%"
        columns[title] = results.read("risk/var", horizon=horizons, book=books)[0, :, -1]
    table = _table("book", books, columns)
    if job.shocks and job.has_several_currencies:
        return f"{table}\nA grid shocks one currency's rates, and leaves the others still."
    return table


def _worst_pnl(results: _Results, horizons: list[str], book: str) -> Floats:
    """(currencies, horizons): the least on each currency's own grid."""
    return results.by_currency("shocks/pnl", horizon=horizons, book=[book]).min(axis=(2, 3, 4))


def _least(amounts: Floats, currencies: list[str]) -> _Column:
    """The least of each column of (currencies, rows), with its currency if there are several."""
    if len(currencies) == 1:
        return amounts[0]
    return [f"{amount(row.min())} ({currencies[row.argmin()]} rates)" for row in amounts.T]


def _currencies(job: Job, results: _Results) -> str:
    """Each one's exchange rate, and the whole portfolio's risk to it."""
    rates = results.by_currency("market/exchange_rate")
    columns: dict[str, _Column] = {f"in {job.market.currency}": [f"{rate:.6g}" for rate in rates]}
    if job.portfolio is not None and job.shocks:
        horizon = str(job.shocks.horizons[0])
        columns[f"worst {horizon} grid P&L"] = _worst_pnl(results, [horizon], ALL)[:, 0]
    for title, path in (("DV01", "risk/parallel_dv01"), ("FX delta, +1%", "risk/fx_delta")):
        if results.has(path):
            columns[title] = results.by_currency(path, book=[ALL])[:, 0]
    return _table("currency", results.currencies, columns)


def _netting_sets(job: Job, portfolio: Portfolio, simulation: Simulation, results: _Results) -> str:
    prefix = "exposure/collateralised_" if job.has_collateral else "exposure/"
    read = partial(results.read, netting_set=portfolio.netting_sets)
    highest_pfe = read(f"{prefix}pfe")[..., -1]
    columns = {
        "peak EE": read(f"{prefix}ee").max(axis=1),
        "peak ENE": read(f"{prefix}ene").max(axis=1),
        f"peak PFE {100 * simulation.quantiles[-1]:g}%": highest_pfe.max(axis=1),
    }
    if results.has("xva/cva"):
        columns["CVA"] = read("xva/cva")
    table = _table("netting set", portfolio.netting_sets, columns)
    return f"{table}\nExposures are net of collateral." if job.has_collateral else table


def _shown(count: int) -> list[int]:
    """The rows to print: all, or else the first few and the last."""
    if count <= _ROWS_SHOWN:
        return list(range(count))
    return [*range(_ROWS_SHOWN - 2), count - 1]


def _text(cell: float | str) -> str:
    return cell if isinstance(cell, str) else amount(cell)


def _table(title: str, labels: Sequence[str], columns: Mapping[str, _Column]) -> str:
    rows = [
        [labels[row], *(_text(column[row]) for column in columns.values())]
        for row in _shown(len(labels))
    ]
    if hidden := len(labels) - len(rows):
        rows.insert(-1, [f"... {hidden:,} more", *[""] * len(columns)])
    return format_table([title, *columns], rows)
