"""The guess for an export of FX trades can be pasted as it is."""

import tomllib

import pytest

import g2risk
from tests.currency_jobs import currency_job
from tests.job_faults import faults_of

BLOTTER = """\
Trade Ref,Product,Buy/Sell,Ccy,Amount,Ccy Pair,Contract Rate,Value Date
T1,FX Forward,Buy,USD,"10,000,000",EUR/USD,1.09,17-Jan-2027
T2,FX Forward,Sell,GBP,"2,000,000",GBP/USD,1.35,17-Jun-2026
"""
OURS = """\
id,type,side,currency,notional,pair,strike,maturity
T1,fx_forward,long,USD,10m,EURUSD,1.09,2027-01-17
T2,fx_forward,short,GBP,2m,GBPUSD,1.35,2026-06-17
"""


def test_a_value_date_is_the_maturity_and_a_contract_rate_the_strike(tmp_path):
    export = tmp_path / "export.csv"
    export.write_text(BLOTTER)
    ours = currency_job(tmp_path, book=OURS, legs=None)
    theirs = ours | {"portfolio": {"file": str(export)}}
    (fault,) = faults_of(theirs)
    theirs["portfolio"] |= tomllib.loads(fault[fault.index("# A guess.") :])
    values = [
        g2risk.run(job, tmp_path / name, workers=0)["valuation/npv"].values
        for name, job in (("ours", ours), ("theirs", theirs))
    ]
    assert values[1] == pytest.approx(values[0], rel=1e-14)
