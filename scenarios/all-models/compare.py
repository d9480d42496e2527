"""Run job.toml under every model of models.toml, into cubes/, and print the figures side by
side."""

import tomllib
from pathlib import Path

import g2risk

here = Path(__file__).parent
rest = (here / "job.toml").read_text().partition("\n[model]")[0]
print(f"{'model':20}{'NPV':>12}{'10D VaR 99%':>14}{'peak EE':>12}")
for kind, parameters in tomllib.loads((here / "models.toml").read_text()).items():
    job = here / f"job-{kind}.toml"
    job.write_text(
        f'{rest}\n[model]\nkind = "{kind}"\n'
        + "".join(f"{k} = {v}\n" for k, v in parameters.items())
    )
    cube = g2risk.run(job, here / "cubes" / f"{kind}.zarr", workers=0, overwrite=True)
    npv, var, ee = (
        cube["valuation/npv"].sum(),
        cube["risk/var"].sel(book="(all)"),
        cube["exposure/ee"].max(),
    )
    print(f"{kind:20}{npv.item():12,.0f}{var.item():14,.0f}{ee.item():12,.0f}")
