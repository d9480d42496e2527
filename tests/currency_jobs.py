"""Jobs in euros, dollars and pounds, as dicts. All their figures are made up."""

import io

import pandas as pd

AS_OF = "2025-01-15"
RATES = {"EUR": 0.02, "USD": 0.04, "GBP": 0.035}
HULL_WHITE = {
    "EUR": {"kind": "hull-white", "a": 0.03, "sigma": 0.008},
    "USD": {"kind": "hull-white", "a": 0.05, "sigma": 0.012},
    "GBP": {"kind": "hull-white", "a": 0.10, "sigma": 0.010},
}
G2PP = {
    "EUR": {"kind": "g2++", "a": 0.5, "sigma": 0.009, "b": 0.04, "eta": 0.008, "rho": -0.6},
    "USD": {"kind": "g2++", "a": 0.7, "sigma": 0.013, "b": 0.06, "eta": 0.012, "rho": -0.5},
    "GBP": {"kind": "g2++", "a": 0.3, "sigma": 0.007, "b": 0.02, "eta": 0.009, "rho": -0.4},
}
FX = {
    "USD": {"pair": "USDEUR", "spot": 0.90, "volatility": 0.10},
    "GBP": {"pair": "GBPEUR", "spot": 1.20, "volatility": 0.08},
}
HULL_WHITE_CORRELATIONS = """\
,EUR.x,USD.x,GBP.x,USDEUR,GBPEUR
EUR.x,1,0.5,0.6,-0.3,-0.25
USD.x,0.5,1,0.4,0.4,0.05
GBP.x,0.6,0.4,1,0.1,0.35
USDEUR,-0.3,0.4,0.1,1,0.45
GBPEUR,-0.25,0.05,0.35,0.45,1
"""
G2PP_CORRELATIONS = """\
,EUR.y,USD.y,GBP.y,USDEUR,GBPEUR
EUR.y,1,0.25,0.3,-0.2,-0.15
USD.y,0.25,1,0.2,0.35,0.05
GBP.y,0.3,0.2,1,0.1,0.3
USDEUR,-0.2,0.35,0.1,1,0.45
GBPEUR,-0.15,0.05,0.3,0.45,1
"""
BOOK = """\
id,netting_set,type,side,currency,notional,rate,start,maturity,index,pair,strike
USD_SWAP,USD_SWAP,swap,payer,USD,20000000,3.9%,2025-01-17,2035-01-17,SOFR,,
FX_FORWARD,FX_FORWARD,fx_forward,long,USD,10000000,,,2030-01-17,,USDEUR,0.80
XCCY,XCCY,legs,,,,,,,,,
FX_OPTION,FX_OPTION,fx_put,long,USD,5000000,,,2030-01-17,,USDEUR,0.78
"""
LEGS = """\
id,direction,currency,notional,rate,start,maturity,frequency,day_count,calendar,exchange
XCCY,receive,EUR,12000000,2.1%,2025-01-17,2035-01-17,1Y,30/360,TARGET+London,both
XCCY,pay,GBP,10000000,3.5%,2025-01-17,2035-01-17,1Y,ACT/365F,TARGET+London,both
"""


def table(text):
    """Some CSV as a DataFrame of text, which a job takes for a file."""
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def currency_job(folder, book=BOOK, legs=LEGS, models=HULL_WHITE, **sections):
    """In euros. Its correlations are written to the folder."""
    correlations = folder / "correlations.csv"
    correlations.write_text(G2PP_CORRELATIONS if models is G2PP else HULL_WHITE_CORRELATIONS)
    return {
        "as_of": AS_OF,
        "currency": "EUR",
        "curves": {"discount": {"flat": RATES["EUR"]}},
        "model": dict(models["EUR"]),
        "currencies": {
            name: {"fx": dict(fx), "discount": {"flat": RATES[name]}, "model": dict(models[name])}
            for name, fx in FX.items()
        },
        "correlations": {"file": str(correlations)},
        "portfolio": {"file": table(book), **({"legs": table(legs)} if legs else {})},
        **sections,
    }


# One netting set, with a trade of each kind.
MIXED = """\
id,netting_set,type,side,currency,notional,rate,start,maturity,index,pair,strike,exercise
SWAP,N,swap,payer,USD,10m,4%,2025-03-17,3Y,SOFR,,,
CAP,N,cap,long,GBP,10m,3.5%,2025-03-17,3Y,GBP-LIBOR-6M,,,
BERMUDAN,N,payer_swaption,long,USD,10m,4%,2025-09-17,3Y,USD-LIBOR-6M,,,bermudan
FORWARD,N,fx_forward,short,GBP,2m,,,2026-06-17,,GBPUSD,1.33,
CALL,N,fx_call,long,GBP,3m,,,2027-01-18,,GBPUSD,1.35,
PUT,N,fx_put,short,EUR,1m,,,2025-09-15,,USDEUR,0.9,
MTM,N,legs,,,,,,,,,,
"""
MIXED_LEGS = """\
id,direction,currency,notional,rate,index,start,maturity,exchange,reset
MTM,receive,EUR,9m,2%,,2025-03-17,3Y,both,
MTM,pay,USD,,,USD-LIBOR-3M,2025-03-17,3Y,both,EUR
"""


def in_dollars(job):
    """The same market, models and trades, with the dollar as the base."""
    others = dict(job["currencies"])
    dollar = others.pop("USD")
    euro = {"fx": dollar["fx"], "discount": job["curves"]["discount"], "model": job["model"]}
    return job | {
        "currency": "USD",
        "curves": job["curves"] | {"discount": dollar["discount"]},
        "model": dollar["model"],
        "currencies": {"EUR": euro, **others},
    }
