"""Files of trades beside the portfolio: a hedge's candidates, and new trades for a stored cube."""

from dataclasses import replace
from typing import ClassVar

from g2risk.errors import InputError
from g2risk.readers import limits
from g2risk.readers.portfolio.mapping import read_mapping
from g2risk.readers.schema import HedgeSpec, PortfolioSpec, TradesSpec
from g2risk.readers.tables.files import Files


class CandidatesSpec(PortfolioSpec):
    """The keys of [hedge] that say how to read its file."""

    section: ClassVar[str | None] = "hedge"
    other_columns: ClassVar[tuple[str, ...]] = ("limit", "lot", "cost")

    @staticmethod
    def of(hedge: HedgeSpec, fit_prices: bool) -> "CandidatesSpec":
        keys = hedge.model_dump(include=set(TradesSpec.model_fields))
        return CandidatesSpec(**keys, fit_prices=fit_prices)


class NewTradesSpec(PortfolioSpec):
    """A file that is named on the command line, and so has no keys of its own."""

    section: ClassVar[str | None] = None


def new_trades_spec(
    name: str, files: Files, portfolio: PortfolioSpec | None, job_files: Files
) -> PortfolioSpec:
    """How to read the file `name`: as the job's portfolio if that is mapped and has just the same
    titles, and otherwise with no keys. Prices are fitted if the portfolio's are.

    A file in our own layout must not get the export's `rate_unit` or `defaults`, so nothing less
    than the same titles will do.
    """
    fit_prices = portfolio is not None and portfolio.fit_prices
    plain = NewTradesSpec(file=name, fit_prices=fit_prices)
    if portfolio is None or not portfolio.has_mapping:
        return plain
    keys = portfolio.model_dump(include=set(TradesSpec.model_fields) - {"file", "sheet"})
    alike = NewTradesSpec(file=name, fit_prices=fit_prices, **keys)
    try:
        titles = _titles(alike, files)
    except InputError:  # the job's encoding may not be this file's
        return plain
    if titles != _titles(portfolio, job_files):
        return plain
    files.warn(f"{name}: it has the titles of {portfolio.file}, and is read by the same keys")
    return alike


def _titles(spec: PortfolioSpec, files: Files) -> set[str]:
    quiet = replace(files, warn=lambda _: None, read={})
    table = quiet.table(spec, most_rows=limits.TRADES, wanted=read_mapping(spec).titles)
    return set(table.header)
