"""Today's value of some trades, under one model or several."""

import datetime as dt
import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from g2risk.api.books import Book, RecentBooks
from g2risk.arrays import Floats, concatenate
from g2risk.conventions.dates import iso
from g2risk.errors import InputError, RiskWarning, RunError, unknown
from g2risk.market.curves import Curve
from g2risk.market.snapshot import DISCOUNT
from g2risk.measures.credit import credit_curves
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.intensity_warnings import intensity_warnings
from g2risk.measures.market import market_figures, misfit_warnings
from g2risk.measures.trade_details import TradeDetails, detail_warnings, trade_details
from g2risk.measures.valuation import valuation
from g2risk.models.affine import Model
from g2risk.models.parameters import Parameters
from g2risk.readers.python_job import JOB_NAME, source_of
from g2risk.readers.python_tables import has_id, is_one_row, is_table
from g2risk.readers.schema import CurveSpec, JobSpec

Table = Mapping[str, Any]
AnyModel = Parameters | Table

_OTHER_KEYS = ("portfolio", "fixings", "credit", "indices", "currency", "calendar", "pricing")
_LONE_ID = "trade"
_RECENT_BOOKS = RecentBooks(most=4)


def price(
    trades: pd.DataFrame | pd.Series | Table | Iterable[Table] | str | os.PathLike[str],
    curve: Curve | Table,
    model: AnyModel | Iterable[AnyModel] | Mapping[Any, AnyModel],
    as_of: dt.date | np.datetime64 | str,
    **keys: Any,
) -> pd.DataFrame:
    """Value trades on one date, in this process, with the checks and the numbers of `run`.

    `trades` has a portfolio's columns: a DataFrame, a dict for one trade, a list of dicts, or a
    file's name. `curve` is a curve or a job's table for one, or a dict of them by name, such as
    "discount" and "EURIBOR-6M". `model` is a model, or a list or dict of models. `keys` are a job's
    `fixings`, `credit`, `indices`, `currency`, `calendar`, `pricing` and `portfolio`; the last has
    the side tables and all else but `file`.

    The result is (trades, 8), indexed by `id` as text, or (models x trades, 8), by `model` and
    `id`. `npv`, `accrued` and `timing_adjustment` are in the trades' currency; `par_rate`, `yield`
    and `spread` are decimals; `clean_price` is per 100, and `modified_duration` in years. A figure
    that a trade does not have is NaN. Bad input raises InputError, and a doubt is a RiskWarning.

    >>> import g2risk
    >>> swaption = dict(id="O1", type="payer_swaption", side="long", notional=1e6, rate=0.03,
    ...                 expiry="5Y", maturity="10Y", index="EURIBOR-6M")
    >>> curve, model = g2risk.FlatCurve(0.03), g2risk.HullWhite(a=0.05, sigma=0.01)
    >>> g2risk.price(swaption, curve, model, "2025-03-31")["npv"].round(2).to_dict()
    {'O1': 49280.4}
    >>> models = {sigma: g2risk.HullWhite(a=0.05, sigma=sigma) for sigma in (0.005, 0.01)}
    >>> g2risk.price(swaption, curve, models, "2025-03-31")["npv"].round(2).to_dict()
    {(0.005, 'O1'): 25567.23, (0.01, 'O1'): 49280.4}
    """
    _check_arguments(as_of, keys)
    portfolio = _portfolio(trades, keys.get("portfolio") or {})
    source = source_of({**keys, "as_of": as_of, "curves": _curves(curve), "portfolio": portfolio})
    is_sweep = not _is_one_model(model)
    models = _labelled(model) if is_sweep else {None: model}

    frames = {}
    cautions = []
    for label, each in models.items():
        try:
            book = _RECENT_BOOKS.book(source, source_of({"model": each}).text)
        except InputError as error:
            if is_sweep:
                error.add_note(f"under the model {label!r}")
            raise
        frames[label], of_results = _valued(book)
        cautions += [*book.job.warnings, *of_results]
    for caution in dict.fromkeys(cautions):
        warnings.warn(caution, RiskWarning, stacklevel=2)
    return _stacked(frames) if is_sweep else frames[None]


def _check_arguments(as_of: object, keys: Table) -> None:
    problems = []
    for key in keys:
        if key in _OTHER_KEYS:
            continue
        if key in ("currencies", "correlations"):
            problems.append(f"price takes no {key}: it has one currency; for several, use run")
        elif key in JobSpec.model_fields:
            problems.append(f"price takes no {key}; of a job's keys, only {', '.join(_OTHER_KEYS)}")
        else:
            problems.append(f"{JOB_NAME}, {key}: {unknown('key', key, _OTHER_KEYS)}")
    if pd.api.types.is_list_like(as_of):
        problems.append(f"{JOB_NAME}, as_of: price takes one date; for several, use run")
    portfolio = keys.get("portfolio")
    if portfolio is not None and (not isinstance(portfolio, Mapping) or "file" in portfolio):
        problems.append(f"{JOB_NAME}, portfolio: should be a dict of its keys other than file")
    if problems:
        raise InputError(*problems)


def _portfolio(trades: Any, other_keys: Table) -> Table:
    """One trade as a dict needs no id."""
    if isinstance(trades, Iterator):
        trades = list(trades)
    if isinstance(trades, list | tuple) and not trades:
        trades = pd.DataFrame()
    if is_one_row(trades) and not has_id(trades) and "columns" not in other_keys:
        trades = {"id": _LONE_ID, **trades}
    if not (is_table(trades) or isinstance(trades, str | os.PathLike)):
        raise InputError(
            f"{JOB_NAME}, portfolio.file: the trades should be a DataFrame, a dict, a list of "
            f"dicts or a file's name, not a {type(trades).__name__}"
        )
    return {"file": trades, **other_keys}


def _curves(curve: object) -> object:
    """By name. A dict with any key of a curve's table is one curve."""
    has_names = isinstance(curve, Mapping) and CurveSpec.model_fields.keys().isdisjoint(curve)
    return curve if has_names else {DISCOUNT: curve}


def _is_one_model(model: object) -> bool:
    """A dict is a [model] table, unless it holds objects or nothing but tables."""
    if not isinstance(model, Mapping):
        return isinstance(model, Parameters | Model)
    has_objects = any(isinstance(value, Parameters | Model) for value in model.values())
    return not has_objects and not all(isinstance(value, Mapping) for value in model.values())


def _labelled(models: Any) -> dict[Hashable, AnyModel]:
    """A list's are labelled from 0."""
    if isinstance(models, Mapping):
        labelled = dict(models)
    else:
        labelled = dict(enumerate(models)) if pd.api.types.is_list_like(models) else {}
    are_models = all(isinstance(each, Parameters | Model | Mapping) for each in labelled.values())
    if not labelled or not are_models:
        raise InputError(
            f"{JOB_NAME}, model: should be a model, such as HullWhite(a=0.05, sigma=0.01), or a "
            "list or dict of them"
        )
    return labelled


def _valued(book: Book) -> tuple[pd.DataFrame, list[str]]:
    """The variables of a cube's `valuation`, and the warnings that a run gives of them."""
    job = book.job
    assert job.portfolio is not None
    trades = job.portfolio.trades
    as_of = iso(book.market.as_of)
    parameters = job.model.parameters()
    environment = PricingEnvironment.of(book.market, parameters, job.pricing, job.calendar)
    try:
        npv, details = _figures(book, environment)
    except FloatingPointError as error:
        raise RunError(f"as of {as_of}: {error}") from error

    columns = {"npv": npv, **{name.rstrip("_"): row for name, row in vars(details).items()}}
    frame = pd.DataFrame(
        np.column_stack(list(columns.values())), pd.Index(trades.id, name="id"), list(columns)
    )
    cautions = [
        *_market_warnings(book, environment),
        *detail_warnings(details, trades.id, trades.notional),
    ]
    return frame, [f"as of {as_of}: {caution}" for caution in cautions]


def _figures(book: Book, environment: PricingEnvironment) -> tuple[Floats, TradeDetails]:
    values = []
    details = []
    for quoted in book.batches:
        batch = quoted.on(environment.market)
        npv = valuation(batch.resolved, environment, batch.scheduled.trades.id).npv
        values.append(npv)
        details.append(trade_details(batch.resolved, batch.scheduled, npv, environment, batch.legs))
    return np.concatenate(values), concatenate(details)


def _market_warnings(book: Book, environment: PricingEnvironment) -> Iterator[str]:
    job = book.job
    models = {currency: own.model for currency, own in job.by_currency().items()}
    if any(model.has_own_curve for model in models.values()):
        yield from misfit_warnings(models, market_figures(environment, job.tenors).misfit)
    if any(quotes.fixed_parameters is not None for quotes in job.credit.values()):
        by_name = credit_curves(environment, job.tenors).intensity_parameter
        rates_only = replace(book.market, credit=())
        for quotes, parameters in zip(job.credit.values(), by_name, strict=True):
            yield from intensity_warnings(quotes, parameters, rates_only, last_day=0)


def _stacked(frames: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
    """A label that is a tuple stays one label."""
    labels = pd.Index(list(frames), tupleize_cols=False)
    ids = next(iter(frames.values())).index
    codes = np.divmod(np.arange(len(labels) * len(ids)), len(ids))
    index = pd.MultiIndex([labels, ids], codes, names=["model", "id"])
    return pd.concat(list(frames.values())).set_axis(index)
