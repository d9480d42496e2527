"""`g2risk calibrate`. What it prints is valid TOML: how well the model fits is in comments."""

import json
import re
import tempfile
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import xarray as xr

from g2risk.batch.currency_union import CurrencyUnion
from g2risk.batch.stored_models import fit_union, model_union
from g2risk.calibration.fx_choice import FxChoice
from g2risk.calibration.settings import Calibration
from g2risk.calibration.svensson_fit import FittedCurve
from g2risk.calibration.vol_table import VolTable
from g2risk.cli.check import load_and_warn
from g2risk.cli.running import run_with_progress
from g2risk.cli.terminal import format_table
from g2risk.cube.folder import Folder
from g2risk.cube.reading import open_cube
from g2risk.errors import InputError
from g2risk.job.job import Job
from g2risk.market.snapshot import DISCOUNT
from g2risk.market.volatility import Black
from g2risk.models.parameters import ModelChoice

_DATES_WORTH_A_CLUSTER = 4


def command(options: Namespace) -> None:
    job = load_and_warn(options).market_only()
    sources = [source for curves in job.market.curves.values() for source in curves.values()]
    fits_a_curve = any(isinstance(source, FittedCurve) for source in sources)
    views = job.by_currency()
    fits_fx = job.fx is not None and bool(job.fx.quotes or job.fx.estimation)
    if not (any(own.calibration for own in views.values()) or fits_a_curve or fits_fx):
        raise InputError(f"{job.name}: there is no [calibration] table, and no curve with a fit")
    if options.workers is None and len(job.dates) < _DATES_WORTH_A_CLUSTER:
        options.workers = 0
    with tempfile.TemporaryDirectory() as scratch:
        run_with_progress(job, Folder.at(scratch), options)
        groups = {
            name: node.to_dataset().load() for name, node in open_cube(scratch).children.items()
        }

    dates = np.datetime_as_string(groups["model"]["as_of"].values, "D").tolist()
    tables = list(_curve_tables(job, groups["market"].isel(as_of=-1)))
    for currency, own in views.items():
        model = _own_part(job, groups["model"], model_union(job), currency)
        if own.calibration:
            fit = _own_part(job, groups["calibration"], fit_union(job), currency)
            notes = [f"The model of {currency}"] if job.has_several_currencies else []
            notes += [_parameters_by_date(dates, model, fit)] if len(dates) > 1 else []
            _print_comments([*notes, *_quality_of_fit(own.calibration, fit.isel(as_of=-1))])
        key = _table_key(job, currency, "model", "model")
        tables.append(_model_table(key, own.model, model.isel(as_of=-1)))
    if job.fx:
        last = {name: group.isel(as_of=-1) for name, group in groups.items()}
        _print_comments(_fx_notes(job.fx, last))
        tables += _fx_tables(job.fx, last["model"])
    print(f"# As of {dates[-1]}")
    print("\n\n".join(tables))


def _own_part(job: Job, group: xr.Dataset, union: CurrencyUnion, currency: str) -> xr.Dataset:
    """The group as it would be if the job had that currency alone."""
    if not job.has_several_currencies:
        return group
    share = union.shares[currency]
    labels = {axis.name: list(axis.values) for axis in share.axes}
    arrays = {}
    for declared in share.variables:
        array = group[declared.name].sel(currency=currency, drop=True)
        lacking = {dim: 0 for dim in array.dims if dim not in ("as_of", *declared.dims)}
        own_labels = {dim: labels[dim] for dim in declared.dims}
        arrays[declared.name] = array.isel(lacking, drop=True).sel(own_labels)
    return xr.Dataset(arrays)


def _table_key(job: Job, currency: str, of_base: str, of_other: str) -> str:
    return of_base if currency == job.market.currency else f"currencies.{currency}.{of_other}"


def _print_comments(notes: Iterable[str]) -> None:
    for note in notes:
        for line in [*note.splitlines(), ""]:
            print(f"# {line}".rstrip())


def _toml_key(name: str) -> str:
    """In ASCII, so that it means the same whatever the encoding of stdout."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name)


def _toml_number(value: np.ndarray) -> str:
    if np.ndim(value):
        return f"[{', '.join(map(_toml_number, value))}]"
    return f"{float(value):.10g}"


def _steps_line(steps: Iterable[float]) -> str:
    tenors = ", ".join(f'"{_tenor_text(years)}"' for years in steps)
    return f"steps = [{tenors}]"


def _model_table(key: str, choice: ModelChoice, parameters: xr.Dataset) -> str:
    lines = [f"[{key}]", f'kind = "{choice.kind}"']
    if choice.steps:
        lines.append(_steps_line(choice.steps))
    for name in choice.family.meanings:
        lines.append(f"{name} = {_toml_number(parameters[name].values)}")
    return "\n".join(lines)


def _tenor_text(years: float) -> str:
    months = 12 * years
    if abs(months - round(months)) < 1e-9:
        return f"{round(months)}M"
    return f"{round(months * 365 / 12)}D"


def _curve_tables(job: Job, market: xr.Dataset) -> Iterator[str]:
    """One for each fitted curve."""
    for currency, sources in job.market.curves.items():
        for name, source in sources.items():
            if not isinstance(source, FittedCurve):
                continue
            curve = market.sel(curve=name)
            curve = curve.sel(currency=currency) if job.has_several_currencies else curve
            key = f"curves.{_toml_key(name)}"
            key = _table_key(job, currency, key, DISCOUNT) if name == DISCOUNT else key
            parameters = zip(curve["parameter"].values, curve["svensson"].values, strict=True)
            pairs = ", ".join(f"{label} = {_toml_number(value)}" for label, value in parameters)
            yield (
                f"[{key}] # misses a quote by up to {1e4 * curve['fit_error'].item():.2f} bp\n"
                f"svensson = {{ {pairs} }}\n"
                'unit = "decimal"'
            )


def _fx_tables(fx: FxChoice, model: xr.Dataset) -> Iterator[str]:
    """One for each fitted volatility."""
    for currency, pair in zip(fx.currencies, fx.volatilities, strict=True):
        if pair in fx.quotes:
            own = model[["fx_volatility", "fx_step_start"]].sel(pair=str(pair)).dropna("fx_step")
            yield (
                f'[currencies.{currency}.fx]\npair = "{pair}"\n'
                f"{_steps_line(own['fx_step_start'].values[1:])}\n"
                f"volatility = {_toml_number(own['fx_volatility'].values)}"
            )


def _fx_notes(fx: FxChoice, groups: Mapping[str, xr.Dataset]) -> Iterator[str]:
    """The fit to each pair's options, and then the correlations."""
    for pair in fx.quotes:
        fit = groups["calibration"][["fx_market_vol", "fx_model_vol", "fx_rates_vol"]]
        vols = 100 * fit.sel(pair=str(pair)).dropna("fx_expiry").to_dataarray().T
        table = _matrix(vols, "fx_expiry", ["expiry", "market", "model", "rates alone"], ".2f")
        yield f"{pair}: at-the-money volatility, in %\n{table}"
    correlations = groups["model"]["correlation"]
    header = ["", *correlations["other_driver"].values]
    yield f"correlations\n{_matrix(correlations, 'driver', header, '.4f')}"


def _matrix(values: xr.DataArray, row_dim: str, header: list[str], number_format: str) -> str:
    rows = [
        [label, *(format(value, number_format) for value in row)]
        for label, row in zip(values[row_dim].values, values.values, strict=True)
    ]
    return format_table(header, rows)


def _parameters_by_date(dates: list[str], model: xr.Dataset, calibration: xr.Dataset) -> str:
    """Those that are single numbers, and the loss."""
    columns = {str(name): array.values for name, array in model.items() if array.ndim == 1}
    columns["loss"] = calibration["loss"].values
    rows = [
        [date, *(f"{column[row]:.5g}" for column in columns.values())]
        for row, date in enumerate(dates)
    ]
    return format_table(["as_of", *columns], rows)


def _quality_of_fit(settings: Calibration, fit: xr.Dataset) -> Iterator[str]:
    loss = fit["loss"].item()
    if settings.window:
        noise = fit["yield_noise"].item()
        yield f"log likelihood {-loss:.2f}; unexplained {1e4 * noise:.2f} bp a change"
        errors = (f"{error:.3g}" for error in fit["stderr"].values)
        rows = zip(fit["parameter"].values, errors, strict=True)
        yield format_table(["parameter", "standard error"], rows)
        return
    yield f"loss ({settings.loss}): {loss:.6g}"
    for table in settings.tables:
        yield from _volatility_errors(table, fit)


def _volatility_errors(table: VolTable, fit: xr.Dataset) -> Iterator[str]:
    """The matrix of misses, and then their statistics in each sample."""
    unit, scale = ("%", 100) if isinstance(table.formula, Black) else ("bp", 1e4)
    misses = fit[f"{table.product}_model_vol"] - fit[f"{table.product}_market_vol"]
    rows = [
        [label, *("" if np.isnan(miss) else f"{miss:.2f}" for miss in row)]
        for label, row in zip(table.rows, scale * misses.values, strict=True)
    ]
    matrix = format_table(["", *table.column_labels], rows)
    yield f"{table.product}s: model less market volatility, in {unit}\n{matrix}"
    for sample in fit["sample"].values:
        statistics = fit.sel(product=table.product, sample=sample)
        rmse = scale * statistics["rmse"].item()
        mae = scale * statistics["mae"].item()
        mape = statistics["mape"].item()
        if np.isfinite(rmse):
            yield f"{sample}: RMSE {rmse:.2f} {unit}, MAE {mae:.2f} {unit}, MAPE {mape:.2%}"
