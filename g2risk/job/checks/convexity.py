"""Say how much a curve may be out, where its futures come with no convexity adjustment."""

from collections.abc import Iterator

from g2risk.calibration.instrument_curves import InstrumentQuotes
from g2risk.conventions.dates import iso
from g2risk.job.checks.dates import unfitted
from g2risk.job.job import Job
from g2risk.market.shifts import BASIS_POINT
from g2risk.market.snapshot import Market
from g2risk.models.hull_white import HullWhite
from g2risk.models.parameters import Parameters

_MATTERS = 0.25 * BASIS_POINT  # the smallest tick of the main contracts
_STAND_IN = {"a": 0.0, "sigma": 0.01}  # for a model that is yet to be calibrated


def convexity_warnings(job: Job, market: Market) -> Iterator[str]:
    """Of one currency: the base of both the job and the market."""
    for name, source in job.market.base.items():
        quotes = unfitted(source)
        if not isinstance(quotes, InstrumentQuotes):
            continue
        futures = quotes.unadjusted_futures(market.as_of)
        if not futures:
            continue
        parameters: Parameters
        if job.calibration:
            parameters = HullWhite.of(_STAND_IN)
            basis = "at a volatility of 100 bp a year; it goes with the square of that"
        else:
            parameters = job.model.parameters()
            basis = "under the job's model"
        model = parameters.on(market.base.discount)
        size, start = max(
            (future.convexity(market.as_of, model), future.start) for future in futures
        )
        if size >= _MATTERS:
            yield (
                f"{job.market.key_of(name)}: futures with no convexity are taken as forward rates, "
                f"which overstates these by up to {size / BASIS_POINT:.1f} bp, for the contract "
                f"from {iso(start)}, {basis}; give each one's adjustment, or 0, in a column "
                f"'convexity' of {quotes.file}"
            )
