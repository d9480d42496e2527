import pytest

from g2risk import load_job
from tests.option_books import EVERY_KIND, job_of


def portfolio_of(folder, trades):
    return load_job(job_of(folder, trades)).portfolio


@pytest.mark.parametrize("name", EVERY_KIND)
def test_the_legs_say_whether_there_are_options(tmp_path, name):
    assert portfolio_of(tmp_path, {name: EVERY_KIND[name]}).has_options == (name != "swap")
