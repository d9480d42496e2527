"""The faults of a job, one by one."""

import pytest

import g2risk


def faults_of(job):
    with pytest.raises(g2risk.InputError) as caught:
        g2risk.load_job(job)
    return caught.value.problems
