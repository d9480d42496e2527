"""Figures from Jaffal and Rakotondratsimba (2017), from a plain cash-flow sum, and from
QuantLib."""

import re
import shutil

import numpy as np
import pytest

from tests.support import FERRANTI, HEADER, SCENARIOS, model_table, run, run_job

SECOND_CALIBRATION = {"a": 0.5216, "sigma": 0.0058, "b": 0.0756, "eta": 0.0116, "rho": -0.9869}
# calibration, eps1, eps2, the paper's Table 7, the plain sum
PNL = [
    (1, -5.0, -5.0, -50483.9, -50588.430591),
    (1, 2.0, 2.0, 19265.68, 19278.898581),
    (1, -5.0, 5.0, 69103.05, 69946.84101),
    (1, 0.0, 0.0, 164.49, 146.263563),
    (1, 5.0, -5.0, -78877.9, -79907.831013),
    (2, -5.0, -5.0, 59015.65, 59601.52095),
    (2, 2.0, 2.0, -25058.3, -25342.490946),
    (2, -5.0, 5.0, 87438.69, 88233.533777),
    (2, 0.0, 0.0, 237.21, 220.448448),
    (2, 5.0, -5.0, -101598.0, -102629.754383),
]
# calibration, book, order, power of eps2, the paper's Tables 8 to 11, the plain sum
SENSITIVITIES = [
    (1, "table5", 1, 0, 2576.8, 2591.075422),
    (1, "table5", 1, 1, -12308.38, -12319.680263),
    (1, "table5", 2, 0, -54.33, -54.353693),
    (1, "table5", 2, 1, 121.99, 122.421771),
    (1, "table5", 2, 2, -231.39, -231.775518),
    (1, "table4", 1, 0, 78065.42, 78466.332803),
    (1, "table4", 1, 1, -150709.95, -150689.928769),
    (1, "table4", 2, 0, -183.25, -184.858758),
    (1, "table4", 2, 1, 1999.4, 2010.429257),
    (1, "table4", 2, 2, -3196.32, -3203.00111),
    (2, "table5", 1, 0, 15723.55, 15746.979306),
    (2, "table5", 1, 1, -3234.92, -3236.786845),
    (2, "table5", 2, 0, -411.26, -412.388),
    (2, "table5", 2, 1, 162.25, 162.55155),
    (2, "table5", 2, 2, -16.17, -16.187074),
    (2, "table4", 1, 0, 205647.24, 205851.931467),
    (2, "table4", 1, 1, -39654.64, -39637.381893),
    (2, "table4", 2, 0, -5486.29, -5505.344135),
    (2, "table4", 2, 1, 2200.41, 2205.819475),
    (2, "table4", 2, 2, -220.33, -220.645306),
]
QUANTLIB_NPV = {
    "spot-10y,swap,flow,A,payer,10000000,1.25%,,10Y,EURIBOR-6M,": 1832.7877,
    "forward,swap,long,B,receiver,12000000,0.024,2024-08-20,20Y,EURIBOR-6M,": 37374.376186,
    "beyond-curve,swap,long,A,payer,3000000,0.019,,50Y,EURIBOR-6M,": 57727.542283,
    "ois-spot,swap,long,A,receiver,30000000,0.014,,12Y,ESTR,": -93757.343011,
}


@pytest.fixture(scope="module", params=[1, 2])
def paper(request, tmp_path_factory):
    job = (
        shutil.copytree(SCENARIOS / "paper-swaps", tmp_path_factory.mktemp("paper") / "job")
        / "job.toml"
    )
    text = re.sub(r"orders = .*", "orders = [1, 2, 3, 4, 5, 6, 12]", job.read_text())
    for name, value in SECOND_CALIBRATION.items() if request.param == 2 else ():
        text = re.sub(rf"(?m)^{name} = .*", f"{name} = {value}", text)
    job.write_text(text)
    return request.param, run(job)


def test_the_papers_pnl(paper):
    calibration, cube = paper
    for _, eps1, eps2, printed, exact in (row for row in PNL if row[0] == calibration):
        ours = cube["shocks/pnl"].sel(book="table5", eps1=eps1, eps2=eps2).item()
        assert ours == pytest.approx(exact, abs=1e-4)
        assert abs(ours - printed) <= 0.016 * abs(printed) + 20


def test_the_papers_sensitivities(paper):
    calibration, cube = paper
    terms = cube["sensitivities/sensitivity"].set_index(term=["order", "eps2_power"])
    for _, book, order, power, printed, exact in (r for r in SENSITIVITIES if r[0] == calibration):
        ours = terms.sel(book=book, order=order, eps2_power=power).item()
        assert ours == pytest.approx(exact, abs=1e-4)
        assert ours == pytest.approx(printed, rel=0.01)


def test_the_domain_bound_is_tight_on_the_papers_book(paper):
    shocks = paper[1]["shocks"]
    error = abs(shocks["pnl"] - shocks["taylor"])
    assert (error <= shocks["error_bound"]).all()
    ratio = (shocks["domain_bound"] / error.max(["eps1", "eps2"])).sel(order=slice(1, 6))
    assert 1 <= ratio.min() <= ratio.max() <= 1.01


def test_eur_2014_values(tmp_path):
    curve = f'file = "{SCENARIOS.as_posix()}/eur-2014/curve.csv"\nquotes = "discount"'
    cube = run_job(
        tmp_path,
        QUANTLIB_NPV,
        as_of="2014-08-20",
        curve=curve,
        model=model_table(**FERRANTI),
        header=HEADER + ",spread",
    )
    assert np.abs(cube["valuation/npv"].values[0] - list(QUANTLIB_NPV.values())).max() < 1e-3
