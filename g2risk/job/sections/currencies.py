"""The models of a job's [currencies], their volatilities of exchange, and its `correlations`."""

import numpy as np

from g2risk.calibration.fx_choice import CurrencyChoice, FxChoice
from g2risk.job.sections.model import read_model
from g2risk.market.snapshot import MarketHistory
from g2risk.models.fx import FxVolatility, driver_names
from g2risk.models.parameters import ModelChoice
from g2risk.readers.job_file import JobFile
from g2risk.readers.tables.files import Files


def read_fx_choice(
    job_file: JobFile, base: ModelChoice, market: MarketHistory, files: Files
) -> FxChoice | None:
    spec = job_file.spec
    if not spec.currencies:
        return None
    currencies = {
        name: CurrencyChoice(read_model(table.model, calibrated=False), None)
        for name, table in spec.currencies.items()
    }
    models = {market.currency: base} | {name: own.model for name, own in currencies.items()}
    factor_names = {name: model.family.factor_names for name, model in models.items()}
    drivers = driver_names(factor_names, [quotes.pair for quotes in market.fx])
    correlations = np.eye(len(drivers))
    if spec.correlations:
        header, *rows = (
            line.split(",") for line in files.content(spec.correlations.file).decode().split()
        )
        for row in rows:
            for label, cell in zip(header[1:], row[1:], strict=True):
                correlations[drivers.index(row[0]), drivers.index(label)] = float(cell)
    volatilities = tuple(FxVolatility((table.fx.volatility,)) for table in spec.currencies.values())
    return FxChoice(currencies, volatilities, correlations)
