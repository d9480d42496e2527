"""What identifies a task, and the English that messages make of it."""

from enum import StrEnum, unique
from typing import NamedTuple

from g2risk.conventions.dates import iso
from g2risk.cube.layout import Region


@unique
class Kind(StrEnum):
    """Each kind of work, with the words for it. A key's ranges and qualifiers fill the blanks."""

    # Shared by every date
    SCHEDULES = "schedules of {ranges}"
    LEGS = "legs of {ranges}"
    CALIBRATION_YIELDS = "yields to calibrate to"
    SIMULATION_YIELDS = "yields to simulate"

    # What the measures of a date build on
    ENVIRONMENT = "market and model"
    RESOLVE = "cash flows of {ranges}"
    NET = "netting {ranges} by {by}"
    ADD = "adding {ranges} of {count} by {by}"

    # Getting rows ready for paths
    PICK_ROWS = "picking {ranges}"
    PREPARE_LINEAR = "cash flows on paths of {ranges}"
    EXERCISE_POLICIES = "exercise policies of {ranges}"
    OPTION_SURFACES = "option surfaces of {ranges}, part {part}"
    ASSEMBLE = "preparing {ranges}"
    OPTION_VALUES = "options on paths of {ranges}, part {part}"
    EARLIER_CALLS = "margin calls of {ranges}"

    # Measures
    CURVES = "curves"
    VALUATION = "value of {ranges}"
    PARAMETERS = "parameters"
    SHOCKED_CURVES = "shocked curves"
    SHOCKS = "shocks of {ranges}"
    OPTION_SHOCKS = "shocks of the options of {ranges}"
    RATE_PATHS = "{ranges}"
    STEP_DATES = "dates of the steps in {group}"
    CREDIT_CURVES = "credit curves"
    DEFAULT_PATHS = "defaults of {ranges}"
    PATH_VALUES = "values of {ranges}"
    PRICING_ERRORS = "checks of {ranges}"
    EXPOSURE = "exposure of {ranges}"
    EFFECTIVE_EPE = "effective EPE of {ranges}"
    XVA = "XVA of {ranges}"
    TRADE_CVA = "CVA of {ranges}"
    CVA_SHARES = "shares of CVA of {ranges}"
    JOIN = "writing the {what} of {ranges}"
    TERMINAL_DAY = "last payment"
    MONTE_CARLO = "{under} Monte Carlo of {ranges}"
    MODEL_VAR = "VaR of {ranges}"
    DISTANT_OPTIONS = "distant options of {ranges}"
    BOOK_TAILS = "tails of {ranges}"
    JOIN_BOOKS = "joining the books' {what}"
    TOTAL_TAILS = "tails of (all)"
    ES_CONTRIBUTIONS = "ES contributions of {ranges}"
    HISTORICAL_VAR = "historical VaR of {ranges}"
    HISTORICAL_PNL = "historical P&L of {ranges}"
    HISTORICAL_TAILS = "historical tails of (all)"
    HISTORICAL_CONTRIBUTIONS = "historical contributions of {ranges}"
    DV01 = "DV01 of {ranges}"
    TRADE_DV01 = "DV01 by trade of {ranges}"
    OPTION_SHARE = "{what} of the options of {ranges}, share {share} of {count}"
    STRESSES = "stresses of {ranges}"
    STORED_ENVIRONMENT = "market and stored model"
    PERIOD_PNL = "P&L of {ranges} since {start}"
    REALISED_PNL = "realised P&L"
    STATES_BETWEEN = "markets since {start}"
    HOLDINGS = "cash flows of {ranges} of {start}"
    CARRY = "explaining {ranges} of {start}"
    TENOR_PNL = "P&L by tenor of {ranges} of {start}"
    CHANGED_TRADES = "new and amended among {ranges}"
    VALUE_CHANGE = "change in value"

    # Running
    SCAN = "checking part {part}"
    BARRIER = "waiting for {results}"
    WHOLE_DATE = ""


_PLURALS = {  # a range along any other dimension is left unsaid
    "trade": "trades",
    "book": "books",
    "netting_set": "netting sets",
    "name": "names",
    "path": "paths",
    "part": "parts",
}


class TaskKey(NamedTuple):
    """A task's identity: tasks with equal keys are the same work, which is done once.

    The ranges of a task that writes are the part of the cube that it owns.
    """

    kind: Kind
    as_of: int | None  # None for work that every date shares
    ranges: tuple[tuple[str, int, int], ...]  # each a dimension, a start and a stop
    qualifiers: tuple[tuple[str, int | str], ...]  # whatever else tells it from its like

    @staticmethod
    def of(kind: Kind, as_of: int | None, /, **named: slice | int | str) -> "TaskKey":
        """Slices become ranges and the rest qualifiers: `trade=slice(0, 512), share=1`."""
        ranges = []
        qualifiers = []
        for name, value in named.items():
            if isinstance(value, slice):
                ranges.append((name, value.start, value.stop))
            else:
                qualifiers.append((name, value))
        return TaskKey(kind, as_of, tuple(ranges), tuple(qualifiers))

    @property
    def is_shared(self) -> bool:
        return self.as_of is None

    @property
    def region(self) -> Region:
        return {dim: slice(start, stop) for dim, start, stop in self.ranges}

    def overlaps(self, other: "TaskKey") -> bool:
        """Whether their ranges meet along each dimension that both have."""
        region = other.region
        return all(
            start < region[dim].stop and region[dim].start < stop
            for dim, start, stop in self.ranges
            if dim in region
        )

    def __str__(self) -> str:
        """'as of 2021-03-01, values of netting sets 1 to 3, paths 1 to 1,024'."""
        ranges = ", ".join(
            f"{_PLURALS[dim]} {start + 1:,} to {stop:,}"
            for dim, start, stop in self.ranges
            if dim in _PLURALS
        )
        work = self.kind.value.format(ranges=ranges, **dict(self.qualifiers))
        if self.as_of is None:
            return work
        date = f"as of {iso(self.as_of)}"
        return f"{date}, {work}" if work else date
