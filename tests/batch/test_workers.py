"""What a run says of workers that cannot work."""

import pytest
from distributed import Client

import g2risk
from g2risk.batch.clusters import standstill
from g2risk.cube.folder import RUNNING, Folder
from tests.support import run, write_job


def cluster(*workers, time):
    """As Dask describes workers, each of which is given as its status and its tasks' states."""
    return {
        f"tcp://{number}": {
            "name": number,
            "status": status,
            "last_seen": time,
            "metrics": {"task_counts": dict.fromkeys(states, 1)},
        }
        for number, (status, *states) in enumerate(map(str.split, workers))
    }


@pytest.mark.parametrize(
    ("workers", "is_stuck"),
    [
        (["paused"], True),
        (["paused ready", "running"], True),
        (["paused executing ready"], False),
        (["paused ready", "running executing"], False),
        (["paused memory", "running"], False),
        ([], True),
    ],
)
def test_a_pause_counts_only_while_nothing_runs(workers, is_stuck):
    assert bool(standstill(cluster(*workers, time=2), cluster(*workers, time=1))) == is_stuck


def test_frozen_workers_count_too():
    frozen = cluster("running executing", time=1)
    assert "silent" in standstill(frozen, frozen)


@pytest.mark.slow
def test_a_workers_permission_error_names_the_worker_and_the_file(tmp_path, monkeypatch):
    read = Folder.read

    def deny(folder, key):
        if key == denied:
            raise PermissionError(13, "Permission denied", key)
        return read(folder, key)

    monkeypatch.setattr(Folder, "read", deny)
    with Client(
        processes=False,
        n_workers=1,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        set_as_default=False,
    ) as client:
        for denied in (RUNNING, "inputs-1"):
            said = f"worker 0 .* cannot use .*Permission denied: '{denied}'"
            with pytest.raises(g2risk.RunError, match=said):
                run(write_job(tmp_path), client=client, workers=None)
