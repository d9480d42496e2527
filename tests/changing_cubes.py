"""Three nights of a changing book: in one cube, and each in a cube of its own."""

from dataclasses import dataclass

from tests.support import SHOCKS, run, simulation, write_job

NIGHTS = {
    "2021-03-01": [
        "007,swap,rates,N,payer,1e8,2%,,5Y,PLAIN",
        "old,zero,legacy,OLD,long,3e6,,,4Y,",
        "mover,zero,rates,N,short,2e6,,,3Y,",
    ],
    "2021-03-02": [
        "mover,zero,bonds,M,short,2e6,,,3Y,",
        "007,swap,rates,N,payer,1e8,2%,,5Y,PLAIN",
        "new,zero,bonds,N,long,5e6,,,2Y,",
    ],
    "2021-03-03": [
        "new,zero,bonds,N,long,6e6,,,2Y,",
        "mover,zero,bonds,M,short,2e6,,,3Y,",
    ],
}
TABLES = (
    f"{SHOCKS}per_trade = true\n{simulation(8, more='per_trade = true')}[risk]\nper_trade = true\n"
)
STRESS = '[risk.stress]\nunit = "bp"\nparallel = [100]\n'
NOT_ON_THE_FIRST_NIGHT = "risk/stress_pnl"


@dataclass(frozen=True)
class Nights:
    own: dict[str, str]  # the path of each date's own cube
    joined: str  # that of the cube with them all


def three_nights(folder):
    """The nights arrive in the joined cube out of order."""
    own = {}
    for date, trades in NIGHTS.items():
        run(write_job(folder / date, trades, TABLES + STRESS, as_of=date))
        own[date] = str(folder / date / "cube.zarr")
    first, second, third = NIGHTS
    for date in (first, third, second):
        job = write_job(folder / "tonight", NIGHTS[date], TABLES + STRESS * (date != first))
        run(job, folder / "nightly.zarr", as_of=date)
    return Nights(own, str(folder / "nightly.zarr"))
