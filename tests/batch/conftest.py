import pytest

from tests.processes import long_job
from tests.support import contents, run


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A job of some seconds, and the files of its cube when nothing goes wrong."""
    job = long_job(tmp_path_factory.mktemp("undisturbed"))
    run(job)
    return job, contents(job.parent / "cube.zarr")
