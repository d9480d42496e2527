"""A job's [curves] tables: which keys go together, and which reader takes the files."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from g2risk.calibration.instrument_curves import InstrumentQuotes
from g2risk.calibration.svensson_fit import FittedCurve
from g2risk.conventions.indices import Index
from g2risk.errors import InputError
from g2risk.market.curves import FlatCurve, PillarCurve
from g2risk.market.fixings import Fixings
from g2risk.market.quotes import PERIODS_PER_YEAR, CurveSource, GivenCurve, QuotedSource
from g2risk.readers.market.instruments import read_instruments
from g2risk.readers.market.layouts import with_row_per_date
from g2risk.readers.market.pillars import discount_factor, read_pillars
from g2risk.readers.market.svensson import read_svensson_files, stated_svensson_curve
from g2risk.readers.schema import CurveSpec
from g2risk.readers.tables import cells
from g2risk.readers.tables.files import Files

_HUMPS_BY_FIT = {"nelson-siegel": 1, "svensson": 2}


def read_curve(
    spec: CurveSpec,
    key: str,
    place: str,
    index: Index | None,
    files: Files,
    warn: Callable[[str], None],
) -> CurveSource:
    """What one curve is built from on each as-of date.

    `key` is the table's name in the job, and `place` names it in messages. `index` is the one that
    the curve's instruments are on, if it has any.
    """
    try:
        check_keys(spec)
        if spec.is_cross_currency:
            raise ValueError("cross-currency quotes give a discount curve, and need [currencies]")
        if spec.file is None:
            return _stated_curve(spec, key)
        if spec.quotes == "instruments" and index is None:
            raise ValueError('say which index the instruments are on, such as index = "ESTR"')
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None

    names = spec.file if isinstance(spec.file, list) else [spec.file]
    tables = [files.table(spec, name) for name in names]
    if spec.quotes == "svensson":
        return read_svensson_files([with_row_per_date(table, key) for table in tables], spec, key)
    quotes: QuotedSource
    if spec.quotes == "instruments":
        assert index is not None
        quotes = read_instruments(tables[0], spec, key, index, warn)
    else:
        tables = [with_row_per_date(table, key) for table in tables]
        quotes = read_pillars(tables, spec, key, warn)
    return FittedCurve(quotes, _HUMPS_BY_FIT[spec.fit]) if spec.fit else quotes


def with_fixings(source: CurveSource, fixings: Mapping[str, Fixings]) -> CurveSource:
    """A curve source with the fixings, by index name, that its futures under way may need."""
    quotes = source.exact if isinstance(source, FittedCurve) else source
    if not isinstance(quotes, InstrumentQuotes) or not any(
        one.future for one in quotes.instruments
    ):
        return source
    quotes = replace(quotes, fixings=fixings.get(quotes.index.name, Fixings()))
    return source.fitted_to(quotes) if isinstance(source, FittedCurve) else quotes


def check_keys(spec: CurveSpec) -> None:
    """Raise ValueError if the keys describe no curve, or if one of them would be ignored."""
    sources = (spec.flat, spec.svensson, spec.pillars, spec.file)
    if sum(source is not None for source in sources) != 1:
        raise ValueError("give exactly one of flat, svensson and file, or else pillars")
    if spec.file is not None and spec.quotes is None:
        raise ValueError(
            'say what the file holds: quotes = "discount", "zero", "par", "svensson" or '
            '"instruments"'
        )
    has_several_files = isinstance(spec.file, list) and len(spec.file) > 1
    if has_several_files and spec.quotes in ("instruments", "cross-currency"):
        raise ValueError("instruments come from one file")
    if ignored := _ignored_keys(spec):
        raise ValueError(f"{' and '.join(ignored)} would have no effect on this kind of curve")
    if spec.quotes == "par" and spec.compounding not in (None, *PERIODS_PER_YEAR):
        raise ValueError(f"par yields compound as their coupons: {', '.join(PERIODS_PER_YEAR)}")
    if spec.quotes == "svensson" and spec.compounding not in (None, "continuous", "annual"):
        raise ValueError("the rates of Svensson parameters are continuous or annual")


def _ignored_keys(spec: CurveSpec) -> list[str]:
    """The keys that are set, though this kind of curve has no use for them."""
    has_pillars = spec.quotes not in (None, "svensson")
    quotes_yields = spec.quotes in ("zero", "par", "svensson")
    is_ignored = {
        "quotes": spec.quotes and spec.file is None,
        "index": spec.index and spec.quotes != "instruments",
        "fit": spec.fit and (spec.is_cross_currency or not has_pillars),
        "interpolation": spec.interpolation and (spec.fit or not (has_pillars or spec.pillars)),
        "compounding": spec.compounding not in (None, "continuous") and not quotes_yields,
        "unit": spec.unit not in (None, "decimal") and (spec.quotes == "discount" or spec.pillars),
        "pair": spec.pair and not spec.is_cross_currency,
        "pip": spec.pip and not spec.is_cross_currency,
        "basis": spec.basis and not spec.is_cross_currency,
    }
    return [key for key, ignored in is_ignored.items() if ignored]


def _stated_curve(spec: CurveSpec, key: str) -> GivenCurve:
    """A curve that the job itself holds: a flat rate, Svensson parameters or pillars."""
    if spec.pillars is not None:
        discounts = [discount_factor(repr(value)) for value in spec.pillars.discounts]
        interpolation = spec.interpolation or "log-linear"
        return GivenCurve(PillarCurve(spec.pillars.times, discounts, interpolation))
    if spec.svensson is not None:
        return GivenCurve(stated_svensson_curve(spec.svensson, spec.unit, key))
    rate = cells.rate(repr(spec.flat), spec.unit, f"{key}.unit")
    return GivenCurve(FlatCurve(rate))
