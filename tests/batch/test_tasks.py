"""Tasks' keys, what they write, and what they take to a worker."""

import pickle
from collections import Counter

import pytest

import g2risk
from g2risk.batch.graph import nodes_for
from g2risk.batch.inputs import inputs_of
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.plan import make_plan
from g2risk.batch.trade_batches import Schedules
from g2risk.cube.folder import Folder
from g2risk.cube.layout import on_date
from g2risk.job.job import Job
from tests.support import SCENARIOS, day

EXAMPLES = ["calibration", "eur-2014", "munich-re", "paper-swaps", "structured", "three-currencies"]


def test_a_key_names_its_date_and_its_rows():
    sets, paths = slice(0, 3), slice(1024, 2048)
    key = TaskKey.of(Kind.PATH_VALUES, day("2021-03-01"), netting_set=sets, path=paths)
    assert str(key) == "as of 2021-03-01, values of netting sets 1 to 3, paths 1,025 to 2,048"
    assert key.region == {"netting_set": sets, "path": paths}


def test_keys_differ_by_what_their_words_leave_out():
    def schedules(version):
        return TaskKey.of(Kind.SCHEDULES, None, trade=slice(0, 5), version=version)

    assert str(schedules(0)) == str(schedules(1)) == "schedules of trades 1 to 5"
    assert len({schedules(0), schedules(1), schedules(1)}) == 2


@pytest.fixture(scope="module", params=EXAMPLES)
def first_date(request, tmp_path_factory):
    """An example's plan, and the tasks of its first date."""
    plan = make_plan(g2risk.load_job(SCENARIOS / request.param / "job.toml"))
    scratch = Folder.at(tmp_path_factory.mktemp("scratch"))
    return plan, list(plan.tasks(int(plan.job.dates[0]), Schedules(scratch)))


def test_each_chunk_belongs_to_one_task(first_date):
    plan, tasks = first_date
    owners = Counter(
        (path, chunk)
        for task in tasks
        for result_type in task.writes
        for path in result_type.paths()
        for chunk in plan.arrays[path].chunks_in(on_date(0, task.key.region))
    )
    assert set(owners.values()) == {1}
    assert len(owners) == plan.chunks_per_date


def test_calls_are_small_and_no_job_reaches_a_worker(first_date, monkeypatch):
    plan, tasks = first_date
    monkeypatch.setattr(Job, "__reduce_ex__", None)  # so that pickling one fails
    pickle.dumps(inputs_of(plan.job))
    for node in nodes_for(tasks, 0, plan.arrays, missing=None):
        assert len(pickle.dumps(node.call)) < 1500, str(node.key)
