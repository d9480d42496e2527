"""The groups that compare dates, `backtest` and `explain`. They follow the dates' own results.

Their drafts lie in the run's scratch folder, so a run that is cut short computes them again.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from g2risk.batch.coverage import starts_by_horizon, stored_horizons, write_coverage
from g2risk.batch.drafts import Part, make_part, publish
from g2risk.batch.past import Past, for_book_of
from g2risk.batch.periods import Period
from g2risk.batch.plan import Plan
from g2risk.batch.stages.backtest import BacktestStage
from g2risk.batch.stages.stage import Stage
from g2risk.batch.workforce import Workforce
from g2risk.conventions.dates import Tenor, iso
from g2risk.cube.layout import COMPARING_GROUPS, Group
from g2risk.job.job import Job
