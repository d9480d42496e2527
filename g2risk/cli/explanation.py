"""The tables of `g2risk explain`, from a cube's groups. What a date does not have is NaN."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from g2risk.cube.layout import ALL
from g2risk.errors import InputError, unknown
from g2risk.measures.explain.pnl import AMENDED, CASH, ENDED, NEW, UNEXPLAINED

AT_START, AT_END = "at start", "at end"
_ROUNDING = 1e-9  # of the trades' gross value
# By method: its VaR in the group `risk`, and the trades' contributions.
_IN_RISK = {
    "model": ("var", "trade_es_contribution"),
    "historical": ("historical_var", "trade_historical_var_contribution"),
    "scaled": ("scaled_var", "trade_scaled_var_contribution"),
}


@dataclass(frozen=True)
class Explanation:
    """Each table's index says what its rows are. All but `values` are of `book` alone."""

    start: str
    end: str
    book: str
    values: pd.DataFrame  # by book: the value at the start, each cause, the value at the end
    tenors: pd.DataFrame  # by any currency, curve and tenor, largest first: `change`
    other_tenors: float  # the rest of the cause `curves`
    fx: pd.DataFrame | None  # by currency, largest first: `change`; None if the cube has one
    trades: pd.DataFrame  # by trade, largest first: each cause
    var: pd.DataFrame | None  # by method, horizon and level: as `values`
    contributions: pd.DataFrame | None  # by variable, horizon, level and trade: both, and `change`


def explanation(
    explain: xr.Dataset,
    valuation: xr.Dataset,
    risk: xr.Dataset | None = None,
    *,
    start: str | None = None,
    end: str | None = None,
    book: str | None = None,
    top: int = 5,
) -> Explanation:
    """The sum of the stored periods from `start` to `end`; by default, the last of them."""
    dates = _dates(explain, _as_texts(valuation["as_of"]), start, end)
    periods = explain.sel(as_of=np.array(dates[1:], "M8[ns]"))
    values = _values(periods, valuation, dates)
    if book is not None and book not in values.index:
        raise InputError(f"from {dates[0]} to {dates[-1]}: {unknown('book', book, values.index)}")
    chosen = ALL if book is None else book
    of_book = periods.isel(book=_labels(periods, "book").get_loc(chosen))

    dims = [dim for dim in ("currency", "curve", "tenor") if dim in of_book["curve_pnl"].dims]
    by_tenor = _table(of_book["curve_pnl"].sum("as_of"), dims).to_frame("change")
    tenors = by_tenor.loc[_largest(by_tenor["change"], top)]
    by_trade = _trades(periods, valuation, dates, chosen)
    var = contributions = None
    if risk is not None and "var" in periods and of_book["var"].notnull().any():
        var = _var(of_book, risk, dates, chosen)
        tables = list(_contributions(risk, dates, by_trade.index, top))
        contributions = pd.concat(tables) if tables else None
    return Explanation(
        start=dates[0],
        end=dates[-1],
        book=chosen,
        values=values if book is None else values.loc[[book]],
        tenors=tenors,
        other_tenors=float(values.loc[chosen, "curves"] - tenors["change"].sum()),
        fx=_fx(of_book["fx_pnl"]) if "fx_pnl" in of_book else None,
        trades=by_trade.loc[_largest(_sizes(by_trade), top)],
        var=var,
        contributions=contributions,
    )


def _dates(explain: xr.Dataset, stored: list[str], start: str | None, end: str | None) -> list[str]:
    """The start of the first period, and then the end of each."""
    for flag, date in (("--from", start), ("--to", end)):
        if date is not None and date not in stored:
            raise InputError(
                f"{flag} {date}: the cube has no such date; its {len(stored):,} date(s) run from "
                f"{stored[0]} to {stored[-1]}"
            )
    end = end or stored[-1]
    if start is not None and start >= end:
        raise InputError(f"--from {start} is not before {end}")
    pairs = zip(_as_texts(explain["as_of"]), _as_texts(explain["since"]), strict=True)
    since = {date: earlier for date, earlier in pairs if earlier != "NaT"}

    dates = [end]
    while len(dates) == 1 or (start is not None and dates[0] > start):
        if dates[0] == stored[0]:
            raise InputError(f"{dates[0]} is the cube's first date, so it has no change to explain")
        if dates[0] not in since:
            raise InputError(
                f"the cube has no explanation of the change up to {dates[0]}; run that date again "
                "with [explain] in the job, and --restate"
            )
        dates.insert(0, since[dates[0]])
    if start not in (None, dates[0]):
        raise InputError(f"--from {start} lies inside the period from {dates[0]} to {dates[1]}")
    if dates[0] not in stored:
        raise InputError(f"the cube has no values for {dates[0]}, on which the period starts")
    return dates


def _values(periods: xr.Dataset, valuation: xr.Dataset, dates: Sequence[str]) -> pd.DataFrame:
    """Of the books that any of the periods has."""
    pnl = periods["pnl"].sum("as_of", min_count=1).transpose("book", "cause")
    causes = pd.DataFrame(pnl.values, _labels(pnl, "book"), _labels(pnl, "cause")).dropna()
    causes = causes.loc[[*causes.index.drop(ALL), ALL]]
    totals = []
    gross = causes.abs().to_numpy().sum()
    for date in (dates[0], dates[-1]):
        npv = _by_trade(valuation["npv"], date)
        by_book = npv.groupby(_by_trade(valuation["book"], date)).sum()
        by_book[ALL] = npv.sum()
        totals.append(by_book.reindex(causes.index, fill_value=0.0))
        gross += npv.abs().sum()
    at_start, at_end = totals
    if (abs(at_start + causes.sum(axis=1) - at_end) > _ROUNDING * gross).any():
        raise InputError(
            f"the explanations from {dates[0]} to {dates[-1]} are not those of the stored values; "
            "run those dates again with --restate"
        )
    return pd.concat([at_start.rename(AT_START), causes, at_end.rename(AT_END)], axis=1)


def _fx(fx_pnl: xr.DataArray) -> pd.DataFrame:
    """Of every currency that has made a change in any period."""
    changes = pd.Series(fx_pnl.sum("as_of").values, _labels(fx_pnl, "currency"))
    return changes[_largest(changes, len(changes))].to_frame("change")


def _trades(
    periods: xr.Dataset, valuation: xr.Dataset, dates: Sequence[str], book: str
) -> pd.DataFrame:
    """(trades, causes) of those that were in the book on some date. One that moves brings its new
    book the causes that arise on the end date, and leaves the others in its old one."""
    trades, causes = _labels(periods, "trade"), _labels(periods, "cause")
    is_of_end = causes.isin([NEW, AMENDED, UNEXPLAINED])
    total = np.zeros((len(trades), len(causes)))
    was_ever_in = np.zeros(len(trades), bool)
    for position, pair in enumerate(pairwise(dates)):
        pnl = periods["trade_pnl"].isel(as_of=position).transpose("trade", "cause").values
        old, new = (_by_trade(valuation["book"], date).reindex(trades) for date in pair)
        first, last = old.fillna(new).to_numpy(), new.fillna(old).to_numpy()
        books = np.where(is_of_end, last[:, None], first[:, None])
        counts = ~np.isnan(pnl) & ((books == book) | (book == ALL))
        total += np.where(counts, pnl, 0.0)
        was_ever_in |= counts.any(axis=1)
    return pd.DataFrame(total, trades, causes)[was_ever_in]


def _sizes(trades: pd.DataFrame) -> pd.Series:
    """The change in each one's value, or its P&L while it was held if that is larger. A trade that
    came and went has only the second."""
    while_held = trades.drop(columns=[NEW, AMENDED, ENDED, CASH]).sum(axis=1)
    return trades.sum(axis=1).abs().clip(lower=while_held.abs())


def main_causes(trades: pd.DataFrame) -> pd.DataFrame:
    """Each trade's largest `cause`, and its `amount`. Leaving one book for another is none."""
    net = trades[NEW] + trades[ENDED]
    is_new = trades[NEW].abs() >= trades[ENDED].abs()
    netted = trades.assign(**{NEW: net * is_new, ENDED: net * ~is_new})
    largest = netted.abs().to_numpy().argmax(axis=1)
    amount = netted.to_numpy()[np.arange(len(netted)), largest]
    return pd.DataFrame({"cause": netted.columns[largest], "amount": amount}, trades.index)


def _var(of_book: xr.Dataset, risk: xr.Dataset, dates: Sequence[str], book: str) -> pd.DataFrame:
    """NaN where some period has no figure for a book that it has."""
    has_book = of_book["pnl"].notnull().any("cause")
    change = of_book["var"].where(has_book, 0.0).sum("as_of", skipna=False)
    rows = ["method", "horizon", "level"]
    causes = {
        cause: _table(change.isel(var_cause=position), rows)
        for position, cause in enumerate(_labels(change, "var_cause"))
    }

    def stored(date: str) -> pd.Series:
        names = {method: name for method, (name, _) in _IN_RISK.items() if name in risk}
        by_method = {}
        for method, name in names.items():
            by_book = _table(risk[name].sel(as_of=date), ["horizon", "level", "book"]).unstack()
            # A book that the date lacks has no risk, if the others have a figure.
            own = by_book[book] if book in by_book else np.nan * by_book[ALL]
            by_method[method] = own.fillna(0 * by_book[ALL])
        return pd.concat(by_method, names=rows)

    index = next(iter(causes.values())).index
    columns = {AT_START: stored(dates[0]), **causes, AT_END: stored(dates[-1])}
    return pd.DataFrame(columns, index).dropna(how="all")


def _contributions(
    risk: xr.Dataset, dates: Sequence[str], trades: pd.Index, top: int
) -> Iterator[pd.DataFrame]:
    """For each method: the largest changes among those trades, at the first horizon and the highest
    level that both dates have."""
    for _, name in _IN_RISK.values():
        if name not in risk:
            continue
        both = risk[name].sel(as_of=np.array([dates[0], dates[-1]], "M8[ns]")).load()
        is_stored = _table(both.notnull().any("trade").all("as_of"), ["horizon", "level"])
        if not is_stored.any():
            continue
        horizon = is_stored.idxmax()[0]
        level = is_stored[is_stored].loc[horizon].index.max()
        chosen = both.isel(horizon=_labels(both, "horizon").get_loc(horizon)).sel(level=level)
        table = pd.DataFrame(
            chosen.transpose("trade", "as_of").values, _labels(both, "trade"), [AT_START, AT_END]
        )
        table = table.reindex(trades).fillna(0.0)
        table["change"] = table[AT_END] - table[AT_START]
        largest = table.loc[_largest(table["change"], top)]
        yield pd.concat({(name, horizon, level): largest}, names=["variable", "horizon", "level"])


def _largest(changes: pd.Series, count: int) -> pd.Index:
    """The labels of the largest in size, among those that are not 0."""
    return changes[changes != 0].abs().nlargest(count).index


def _by_trade(array: xr.DataArray, date: str) -> pd.Series:
    on_date = array.sel(as_of=date) if "as_of" in array.dims else array
    values = on_date.values
    is_text = values.dtype.kind != "f"
    return pd.Series(values.astype(object) if is_text else values, _labels(array, "trade"))


def _table(array: xr.DataArray, dims: Sequence[str]) -> pd.Series:
    index = pd.MultiIndex.from_product([_labels(array, dim) for dim in dims])
    return pd.Series(array.transpose(*dims).values.ravel(), index)


def _labels(data: xr.DataArray | xr.Dataset, dim: str) -> pd.Index:
    return pd.Index(data[dim].values.tolist(), name=dim)


def _as_texts(dates: xr.DataArray) -> list[str]:
    return np.datetime_as_string(dates.values, "D").tolist()
