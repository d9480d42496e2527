"""Sort a run's dates into parts, by their portfolio and by how they are to be computed."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping

from g2risk.batch.admission import Admission, is_reproducible
from g2risk.batch.drafts import Part, in_scratch, make_part
from g2risk.batch.origins import Origins
from g2risk.batch.plan import Plan, make_plan
from g2risk.batch.repairs import Damage, needs_restating
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.cube.catalogue import Placement
from g2risk.cube.verify import record_faults


class Agenda:
    """Making one gives each of the job's dates its slot. `stored` is None for a new cube."""

    def __init__(self, admission: Admission, stored: Origins | None, cube: Amendment) -> None:
        self._admission = admission
        self._stored = stored
        self._cube = cube
        self._plans: dict[int, Plan] = {}  # by the edition's `id`
        self.slots = {date: cube.catalogue.slot(iso(date)) for date in admission.job.dates.tolist()}

    def plan(self, as_of: int) -> Plan:
        edition = self._admission.editions[as_of]
        if id(edition) not in self._plans:
            self._plans[id(edition)] = make_plan(edition)
        return self._plans[id(edition)]

    def dates_with_lost_records(self) -> list[int]:
        """Kept dates that are computed whole, since nothing else would bring their records back."""
        if self._stored is None:
            return []
        cube = self._stored.cube
        keys = {date: cube.root.record_keys_of(iso(date)) for date in self._admission.kept}
        lost = {key for key, _ in record_faults(cube, set().union(*keys.values()))}
        dates = [date for date in keys if keys[date] & lost]
        if beyond := [iso(date) for date in dates if not self._is_reproducible(date)]:
            raise needs_restating(cube.folder, beyond, "their records are lost")
        return dates

    def fresh_parts(self, dates: Iterable[int]) -> tuple[list[Part], list[Part]]:
        """Those of new dates, and those that replace dates which readers can see. The cube is told
        what each date will hold."""
        new: list[Part] = []
        restated: list[Part] = []
        for is_stored, plan, together in self._alike(dates, self._is_stored):
            placements = self._placements(plan)
            part = make_part(
                plan, together, self._cube, placements, may_write_in_place=not is_stored
            )
            (restated if is_stored else new).append(part)
            for slot in part.slots.values():
                self._cube.release(slot)
                for placement in placements:
                    self._cube.hold(slot, placement)
        return new, restated

    def repair_parts(self, damage: Mapping[int, Damage]) -> tuple[list[Part], list[Part]]:
        """Those whose lost chunks are computed, and those that are computed whole."""
        cube = self._cube
        dates = [date for date, slot in self.slots.items() if slot in damage]
        exact = []
        redone = []
        for is_exact, plan, together in self._alike(dates, self._is_reproducible):
            held = {path for date in together for path in cube.holdings(self.slots[date]).variables}
            placements = self._placements(plan, held)
            if is_exact and held.issuperset(plan.arrays):
                exact.append(make_part(plan, together, cube, placements, may_write_in_place=True))
            else:
                redone.append(in_scratch(make_part(plan, together, cube, placements), "redone"))
        return exact, redone

    def _alike(
        self, dates: Iterable[int], kind_of: Callable[[int], bool]
    ) -> list[tuple[bool, Plan, list[int]]]:
        """Those of the same kind and with the same plan together."""
        together = defaultdict(list)
        for date in dates:
            together[kind_of(date), id(self.plan(date))].append(date)
        return [(kind, self.plan(alike[0]), alike) for (kind, _), alike in together.items()]

    def _placements(self, plan: Plan, held: Container[str] | None = None) -> list[Placement]:
        """Of all the plan's variables, or of those that are `held`."""
        groups = [group if held is None else group.within(held) for group in plan.groups]
        return [self._cube.place(group) for group in groups if group.variables]

    def _is_stored(self, as_of: int) -> bool:
        return self._stored is not None and iso(as_of) in self._stored.records

    def _is_reproducible(self, as_of: int) -> bool:
        stored = self._stored
        return stored is not None and is_reproducible(iso(as_of), self._admission, stored)
