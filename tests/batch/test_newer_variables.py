"""A later version, with more variables, extends and repairs a cube."""

from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pytest

import g2risk
from g2risk.batch import plan
from g2risk.batch.keys import Kind
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import WHOLE, Stage
from g2risk.batch.stages.valuation import ValuationStage
from g2risk.batch.tasks import Task
from g2risk.cli.main import main
from g2risk.cube.layout import Labels
from g2risk.cube.reading import variables_by_path
from g2risk.measures.results import CubeResult, variable
from g2risk.measures.valuation import Valuation, valuation
from tests.support import contents, lose, run, values_of, write_job

TRADES = ["A,zero,a,,long,1e6,,,5Y,", "B,zero,b,,short,2e6,,,7Y,"]
ONE_DATE = "2021-03-01"
TWO_DATES = "[2021-03-01, 2021-03-02]"
NEWER = "valuation/beside, valuation/apart, newer/alone"


@dataclass(frozen=True)
class Beside(CubeResult):
    """From the task that gives the NPV."""

    group = "valuation"
    beside: np.ndarray = variable(("trade",), "beside", "1", has_holes=True)


@dataclass(frozen=True)
class Apart(CubeResult):
    """From a task of its own, along a new dimension."""

    group = "valuation"
    apart: np.ndarray = variable(("side",), "apart", "1")


@dataclass(frozen=True)
class Alone(CubeResult):
    """In a new group."""

    group = "newer"
    alone: np.ndarray = variable(("tenor",), "alone", "1")


def with_beside(function, *args):
    results = function(*args)
    return [
        *([results] if isinstance(results, CubeResult) else results),
        Beside(np.array([1, np.nan])),
    ]


@dataclass(frozen=True)
class LaterValuationStage(ValuationStage):
    def groups(self):
        (group,) = super().groups()
        more = self.group([labels.texts("side", "LR", "side")], {Beside: WHOLE, Apart: WHOLE})
        desks = Labels("desk", ["x", "y"], "desk", along="trade")
        yield replace(
            group,
            labels=(*group.labels, *more.labels, desks),
            variables=group.variables + more.variables,
        )

    def tasks(self, date):
        for task in super().tasks(date):
            if Valuation in task.writes:
                args, writes = (task.function, *task.args), (*task.writes, Beside)
                task = replace(task, function=with_beside, args=args, writes=writes)
            yield task
        yield Task(date.key(Kind.VALUATION, part=1), Apart, (np.ones(2),), writes=(Apart,))

    def warnings(self, stored):
        yield f"beside is {stored.read(Beside, 'beside')[0]}"


class NewStage(Stage):
    def groups(self):
        yield self.group([labels.tenors(self.job)], {Alone: WHOLE})

    def tasks(self, date):
        values = np.ones(len(self.job.tenors))
        yield Task(date.key(Kind.VALUATION, part=2), Alone, (values,), writes=(Alone,))

    def warnings(self, stored):
        yield f"alone is {stored.read(Alone, 'alone')[0]}"


@contextmanager
def later_version(number="99.0"):
    stages = plan._stages
    with pytest.MonkeyPatch.context() as patch:
        for module in ("identity", "origins", "provenance", "repairs", "past"):
            patch.setattr(f"g2risk.batch.{module}.__version__", number)
        patch.setattr(plan, "ValuationStage", LaterValuationStage)
        patch.setattr(plan, "_stages", lambda job, *args: [*stages(job, *args), NewStage(job)])
        yield


def job_on(folder, dates, tables=""):
    return write_job(folder, TRADES, tables, as_of=dates)


@pytest.mark.parametrize("number", ["99.0", g2risk.__version__])
def test_new_dates_have_the_newer_variables_and_old_ones_are_repaired_without(tmp_path, number):
    cube = tmp_path / "cube.zarr"
    old = run(job_on(tmp_path, ONE_DATE)).load()
    job = job_on(tmp_path, TWO_DATES)
    with later_version(number):
        run(job)
        lose(cube, "valuation/npv")
        extended = run(job).load()
    assert main(["verify", str(cube)]) == 0
    for path, array in variables_by_path(old).items():
        assert np.array_equal(extended[path][:1], array, equal_nan=True)
    for path in NEWER.split(", "):
        assert extended[path].notnull().any(extended[path].dims[1]).values.tolist() == [False, True]
    assert [entry["version"] for entry in extended.attrs["dates"].values()] == [
        g2risk.__version__,
        number,
    ]
    assert "as of 2021-03-02: beside is 1.0" in extended.attrs["warnings"]


def test_restating_adds_them_and_an_earlier_version_drops_none(tmp_path):
    job = job_on(tmp_path, ONE_DATE)
    run(job)
    with later_version():
        run(job, restate=True)
    cube = run(job_on(tmp_path, TWO_DATES))
    assert cube["newer/alone"].notnull().all("tenor").values.tolist() == [True, False]

    lose(tmp_path / "cube.zarr", "newer/alone")
    with pytest.raises(g2risk.InputError, match=r"need --restate.*newer/alone: 2021-03-01"):
        run(tmp_path / "job.toml")


def test_a_version_that_gives_other_numbers_names_the_dates_to_restate(tmp_path, monkeypatch):
    cube = tmp_path / "cube.zarr"
    job = job_on(tmp_path, TWO_DATES)
    run(job)
    sound = values_of(cube)
    lose(cube, "market/forward_rate")
    damaged = contents(cube)

    def corrected(*args):
        return Valuation(valuation(*args).npv * (1 + 1e-6))

    with later_version(), monkeypatch.context() as patch:
        patch.setattr("g2risk.batch.stages.valuation.valuation", corrected)
        with pytest.raises(g2risk.InputError, match=r"valuation/npv.*: 2021-03-01, 2021-03-02"):
            run(job)
    assert contents(cube) == damaged
    with later_version():
        run(job)
    assert values_of(cube)["market/forward_rate/c.0.0.0"] == sound["market/forward_rate/c.0.0.0"]


def test_diff_tells_a_newer_variable_from_a_difference(tmp_path, capsys):
    old, new, other = (str(tmp_path / f"{name}.zarr") for name in ("old", "new", "other"))
    run(job_on(tmp_path, ONE_DATE), old)
    with later_version():
        run(job_on(tmp_path, ONE_DATE), new)
        run(job_on(tmp_path, ONE_DATE, "[risk]"), other)

    for cubes, which in (((old, new), "first"), ((new, old), "second")):
        assert main(["diff", *cubes]) == 0
        note, verdict = capsys.readouterr().out.splitlines()
        assert f"g2risk {g2risk.__version__} made the {which} without them" in note
        assert set(note.partition(": ")[2].split(", ")) == set(NEWER.split(", "))
        assert verdict.startswith("The cubes agree")
    assert main(["diff", old, new, "--only", "newer"]) == 1  # nothing was compared
    assert main(["diff", old, other]) == 1  # its job asks for more
    assert "risk/dv01 is only in the second" in capsys.readouterr().out
