"""The curves and exchange rates of a job's [currencies]."""

from dataclasses import replace

from g2risk.conventions.currencies import Pair
from g2risk.market.fx import PairQuotes
from g2risk.market.snapshot import DISCOUNT, MarketHistory
from g2risk.readers.job_file import JobFile
from g2risk.readers.market.curves import read_curve
from g2risk.readers.names import KnownNames
from g2risk.readers.problems import Problems
from g2risk.readers.tables.files import Files


def with_currencies(
    market: MarketHistory, job_file: JobFile, names: KnownNames, files: Files, problems: Problems
) -> MarketHistory:
    """`market` has every curve of [curves] in its base currency. An index's moves to its own."""
    if not job_file.spec.currencies:
        return market
    curves = {market.currency: {}}  # type: ignore[var-annotated]
    pairs = []
    for currency, spec in job_file.spec.currencies.items():
        key = f"currencies.{currency}.discount"
        index = names.index(spec.discount.index) if spec.discount.index else None
        discount = read_curve(spec.discount, key, job_file.place(key), index, files, problems.warn)
        curves[currency] = {DISCOUNT: discount}
        pairs.append(PairQuotes(Pair.parse(spec.fx.pair), spec.fx.spot))
    for name, source in market.base.items():
        own = None if name == DISCOUNT else names.index(name).currency
        curves[own if own in curves else market.currency][name] = source
    return replace(market, curves=curves, fx=tuple(pairs))
