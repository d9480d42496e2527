"""The benchmarks' market as ORE takes it. One curve discounts and forecasts in each currency."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from benchmarks import ore_fx
from benchmarks.dealer_currencies import discount_factors
from benchmarks.ore_conventions import INDICES, THIRTY, six_month_index, swap_index
from benchmarks.workloads import AS_OF

_CAP_TERMS = ("1Y", "30Y")
_DATE_RULES = {"DayCounter": "A365F", "Calendar": "TARGET", "BusinessDayConvention": "MF"}


def write_quotes(folder: Path, currencies: list[str], correlations: pd.DataFrame | None) -> None:
    values = {} if correlations is None else ore_fx.quotes(currencies, correlations)
    for currency in currencies:
        values |= _curve_quotes(currency)
        values[f"SWAPTION/RATE_NVOL/{currency}/1Y/1Y/ATM"] = 0.01
        values |= {f"CAPFLOOR/RATE_NVOL/{currency}/{term}/6M/1/1/0": 0.01 for term in _CAP_TERMS}
    table = pd.DataFrame({"date": AS_OF, "name": list(values), "value": values.values()})
    table.to_csv(folder / "quotes.csv", header=False, index=False)


def write_fixings(folder: Path, currencies: list[str], fixings: Mapping[str, pd.Series]) -> None:
    """ORE also asks for those of coupons that are already paid."""
    past = pd.bdate_range(end=pd.Timestamp(AS_OF) - pd.Timedelta(days=1), periods=1400)
    by_name = {INDICES[index].name: rates.reindex(past).bfill() for index, rates in fixings.items()}
    by_name |= ore_fx.fixings(currencies)
    tables = [pd.DataFrame({"name": name, "value": rates}) for name, rates in by_name.items()]
    pd.concat(tables).to_csv(folder / "fixings.csv", header=False)


def documents(currencies: list[str]) -> dict:
    """Those that make a market of the quotes."""
    conventions = {
        "Swap": [_swap_convention(currency) for currency in currencies],
        "SwapIndex": [{"Id": swap_index(each), "Conventions": each} for each in currencies],
        "FX": ore_fx.conventions(currencies),
    }
    curves = {
        "YieldCurves": {"YieldCurve": list(map(_curve, currencies))},
        "SwaptionVolatilities": {"SwaptionVolatility": list(map(_swaption_surface, currencies))},
        "CapFloorVolatilities": {"CapFloorVolatility": list(map(_cap_surface, currencies))},
        "FXVolatilities": {"FXVolatility": ore_fx.surfaces(currencies)},
    }
    links = _links(currencies) | ore_fx.links(currencies)
    return {
        "Conventions": conventions,
        "CurveConfiguration": curves,
        "TodaysMarket": {kind: {"@id": "default"} | link for kind, link in links.items()},
    }


def _curve_quotes(currency: str) -> dict[str, float]:
    return {
        f"DISCOUNT/RATE/{currency}/{currency}/{day.date()}": discount
        for day, discount in discount_factors(currency).items()
    }


def _curve_name(currency: str) -> str:
    return f"Yield/{currency}/{currency}"


def _curve(currency: str) -> dict:
    quotes = {"Quote": list(_curve_quotes(currency))}
    return {
        "CurveId": currency,
        "CurveDescription": "",
        "Currency": currency,
        "DiscountCurve": "",
        "Segments": {"Direct": {"Type": "Discount", "Quotes": quotes}},
        "InterpolationVariable": "Discount",
        "InterpolationMethod": "LogLinear",
        "YieldCurveDayCounter": "A365F",
    }


def _swaption_surface(currency: str) -> dict:
    """ORE builds no model without one and its index, even with nothing to calibrate."""
    surface = {"CurveId": currency, "CurveDescription": "", "Dimension": "ATM"}
    surface |= {"VolatilityType": "Normal", "OptionTenors": "1Y", "SwapTenors": "1Y"}
    surface |= dict.fromkeys(["ShortSwapIndexBase", "SwapIndexBase"], swap_index(currency))
    return surface | _DATE_RULES


def _swap_convention(currency: str) -> dict:
    """Of that index."""
    terms = {"Id": currency, "FixedCalendar": "TARGET", "FixedFrequency": "Annual"}
    terms |= {"FixedConvention": "MF", "FixedDayCounter": THIRTY}
    return terms | {"Index": six_month_index(currency)}


def _cap_surface(currency: str) -> dict:
    """Nor does it build a cap without volatilities."""
    caps = {"CurveId": currency, "CurveDescription": "", "VolatilityType": "Normal"}
    caps |= {"Extrapolation": "Flat", "IncludeAtm": "true", "Tenors": ",".join(_CAP_TERMS)}
    caps |= {"Index": six_month_index(currency), "DiscountCurve": _curve_name(currency)}
    return caps | _DATE_RULES


def _links(currencies: list[str]) -> dict:
    discounting = [{"@currency": each, "text": _curve_name(each)} for each in currencies]
    forecasting = [
        {"@name": index.name, "text": _curve_name(index.currency)}
        for index in INDICES.values()
        if index.currency in currencies
    ]
    swaps = [{"@name": swap_index(c), "Discounting": six_month_index(c)} for c in currencies]

    def surfaces(kind: str) -> dict:
        return {kind: [{"@key": each, "text": f"{kind}/{each}/{each}"} for each in currencies]}

    return {
        "DiscountingCurves": {"DiscountingCurve": discounting},
        "IndexForwardingCurves": {"Index": forecasting},
        "SwapIndexCurves": {"SwapIndex": swaps},
        "SwaptionVolatilities": surfaces("SwaptionVolatility"),
        "CapFloorVolatilities": surfaces("CapFloorVolatility"),
    }
