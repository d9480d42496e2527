"""The group `market`."""

from collections.abc import Iterator
from functools import cached_property

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import WHOLE, Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import ResultTypes, Task
from g2risk.conventions.dates import Tenor
from g2risk.cube.layout import Group
from g2risk.market.quotes import SVENSSON_PARAMETERS
from g2risk.measures.environment import EnvironmentSource, PricingEnvironment
from g2risk.measures.market import (
    ExchangeRateFigures,
    MarketFigures,
    SvenssonFits,
    exchange_rate_figures,
    has_fitted_curves,
    market_figures,
    misfit_warnings,
    svensson_fits,
)
from g2risk.measures.results import CubeResult


class MarketStage(Stage):
    """The curves, in one small task."""

    @cached_property
    def results(self) -> ResultTypes:
        results: ResultTypes = (MarketFigures,)
        if has_fitted_curves(self.job.market):
            results += (SvenssonFits,)
        if self.job.has_several_currencies:
            results += (ExchangeRateFigures,)
        return results

    def groups(self) -> Iterator[Group]:
        axes = [labels.curves(self.job), labels.tenors(self.job)]
        if SvenssonFits in self.results:
            axes.append(labels.texts("parameter", SVENSSON_PARAMETERS, "Svensson parameter"))
        if ExchangeRateFigures in self.results:
            pairs = [quotes.pair for quotes in self.job.market.fx]
            axes.append(labels.texts("pair", pairs, "currency pair, as the job quotes it"))
        yield self.group(axes, dict.fromkeys(self.results, WHOLE))

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        args = date.environment, Input.TENORS, Input.ENVIRONMENT_SOURCE
        yield Task(date.key(Kind.CURVES), _curves, args, writes=self.results)

    def warnings(self, stored: StoredDate) -> Iterator[str]:
        models = {currency: own.model for currency, own in self.job.by_currency().items()}
        if any(model.has_own_curve for model in models.values()):
            yield from misfit_warnings(models, stored.read(MarketFigures, "misfit"))


def _curves(
    environment: PricingEnvironment, tenors: tuple[Tenor, ...], source: EnvironmentSource
) -> Iterator[CubeResult]:
    yield market_figures(environment, tenors)
    if has_fitted_curves(source.market):
        yield svensson_fits(environment.quoted_market, source.market)
    if source.market.fx:
        yield exchange_rate_figures(environment, tenors, source.market.fx)
