"""A Dask cluster of this machine's cores, listening on loopback only."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# Dask makes glibc hand freed memory back at once, so every temporary array is paged in afresh.
# That takes longer than the arithmetic.
WORKER_SETTINGS = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**27,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


def default_workers() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


@contextmanager
def local_client(workers: int | None = None, dashboard: bool = False) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set(WORKER_SETTINGS),
        _main_script_hidden(),
        LocalCluster(
            n_workers=workers or default_workers(),
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            # Without these, the status pages listen on every interface, whatever `host` says.
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": dashboard},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """A spawned worker runs the user's script again unless it cannot find it. No task needs that
    script, so hiding it spares users the `if __name__ == "__main__"` guard."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {
        name: main.pop(name) for name in ("__file__", "__spec__") if name in main
    }
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)
