"""One run's changes to a cube: compute fresh dates, repair kept ones, compare them, and commit."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from g2risk.batch import pending, repairs
from g2risk.batch.admission import Admission, is_reproducible
from g2risk.batch.comparisons import Comparisons
from g2risk.batch.destination import require_space
from g2risk.batch.drafts import Part, in_scratch, make_part, publish
from g2risk.batch.identity import VERSION
from g2risk.batch.memory import require_memory
from g2risk.batch.origins import Origins
from g2risk.batch.past import Past
from g2risk.batch.plan import Plan, make_plan
from g2risk.batch.provenance import OWN_WARNINGS, Provenance
from g2risk.batch.repairs import Damage
from g2risk.batch.tasks import DateError
from g2risk.batch.workforce import MissingChunks, Progress, Workforce
from g2risk.conventions.dates import iso
from g2risk.cube import migration
from g2risk.cube.amendment import Amendment
from g2risk.cube.catalogue import Placement
from g2risk.cube.folder import Folder
from g2risk.cube.layout import on_date
from g2risk.cube.root import COMPLETE, INCOMPLETE
from g2risk.cube.verify import description_faults, record_faults
from g2risk.errors import InputError, abridge
from g2risk.version import __version__

if TYPE_CHECKING:
    from distributed import Client

Connect = Callable[[], AbstractContextManager["Client | None"]]  # None is for no Dask


@dataclass(frozen=True)
class Resources:
    """What a run works with; see `runner.execute`."""

    scratch: Folder
    connect: Connect
    local_workers: int | None
    progress: Progress
    patience: float


@dataclass(frozen=True)
class Outcome:
    """What a run did. Chunks are counted as tasks write them, before small ones are packed. Those
    that were kept are the job's that an earlier run had left sound."""

    last_date: int  # of the job's that have results
    chunks_computed: int
    chunks_kept: int
    warnings: list[str]
    skipped: Mapping[str, str]  # the job's dates, each with the reason


class Update:
    """`stored` is None for a new cube."""

    def __init__(
        self, admission: Admission, folder: Folder, stored: Origins | None, resources: Resources
    ) -> None:
        self.admission = admission
        self.stored = stored
        self.resources = resources
        self._plans: dict[int, Plan] = {}  # by the edition's `id`
        base = stored.cube if stored else None
        self.is_migration = base is not None and base.root.format == 1
        self.cube = Amendment(folder, base, resources.scratch, self._spare_labels())
        if self.is_migration:
            migration.lay_out_anew(self.cube)
        self.slots = {
            date: self.cube.catalogue.slot(iso(date)) for date in admission.job.dates.tolist()
        }
        self.provenance = Provenance(admission, stored, self.cube)

    def run(self) -> Outcome:
        cube = self.cube
        resources = self.resources
        unrecorded = self._dates_with_lost_records()
        fresh = self._fresh_parts(sorted([*self.admission.fresh, *unrecorded]))
        if self.stored is None:
            cube.announce(self.provenance.attributes())
        with resources.connect() as client:
            workforce = Workforce(client, resources.scratch, resources.patience, resources.progress)
            kept = [date for date in self.admission.kept if date not in unrecorded]
            damage = self._damage(kept, workforce)
            if self.is_migration and not (fresh or damage or self._has_other_changes()):
                return self._outcome(computed=0)
            exact, redone = self._repair_parts(damage)
            self._redo(redone, damage, workforce)

            begun = pending.begin([*fresh, *exact], self.admission.records, cube)
            missing = self._missing(fresh, begun, workforce)
            for part in exact:
                for slot in part.slots.values():
                    missing[slot] = repairs.check_out(part, slot, damage[slot], cube)
            failed = self._compute(fresh, exact, missing, workforce)

            if self.is_migration:
                migration.repack(cube)
            publish(fresh, cube)
            repairs.mend([*exact, *redone], damage, cube)
            self._compare(fresh, damage, workforce)
        self._commit()
        done = [(part, slot) for part in (*fresh, *exact, *redone) for slot in part.slots.values()]
        return self._outcome(
            computed=sum(
                len(missing[slot]) if slot in missing else _chunk_count(part)
                for part, slot in done
                if slot not in failed
            )
        )

    # What there is to do

    def _plan(self, as_of: int) -> Plan:
        edition = self.admission.editions[as_of]
        if id(edition) not in self._plans:
            self._plans[id(edition)] = make_plan(edition)
        return self._plans[id(edition)]

    def _spare_labels(self) -> dict[str, np.ndarray]:
        """A cube of format 1 has those of the job that made it, and no copy."""
        if not (self.is_migration and self.admission.kept):
            return {}
        groups = self._plan(self.admission.kept[0]).groups
        labels = {f"{group.name}/{each.name}": each for group in groups for each in group.labels}
        return {path: np.asarray(each.values, object) for path, each in labels.items()}

    def _in_parts(self, dates: Iterable[int], kind: Callable[[int], bool]) -> list[list[int]]:
        """Those with the same edition and of the same kind together."""
        parts = defaultdict(list)
        for date in dates:
            parts[id(self.admission.editions[date]), kind(date)].append(date)
        return list(parts.values())

    def _is_in_sight(self, as_of: int) -> bool:
        return self.stored is not None and iso(as_of) in self.stored.records

    def _fresh_parts(self, dates: Sequence[int]) -> list[Part]:
        parts = []
        for together in self._in_parts(dates, self._is_in_sight):
            plan = self._plan(together[0])
            placements = self._placements(plan)
            in_place = not self._is_in_sight(together[0])
            parts.append(make_part(plan, together, self.cube, placements, in_place))
            self.provenance.add(plan.job, together)
            for date in together:
                self.cube.release(self.slots[date])
                for placement in placements:
                    self.cube.hold(self.slots[date], placement)
        return parts

    def _placements(self, plan: Plan, held: Container[str] | None = None) -> list[Placement]:
        """Of all the plan's variables, or of those that are `held`."""
        groups = [group if held is None else group.within(held) for group in plan.groups]
        return [self.cube.place(group) for group in groups if group.variables]

    def _dates_with_lost_records(self) -> list[int]:
        """Kept dates that are computed whole, since nothing else would bring their records back."""
        stored = self.stored
        if stored is None:
            return []
        keys = {date: stored.cube.root.record_keys_of(iso(date)) for date in self.admission.kept}
        lost = {key for key, _ in record_faults(stored.cube, set().union(*keys.values()))}
        dates = [date for date in keys if keys[date] & lost]
        if beyond := [iso(date) for date in dates if not self._is_reproducible(date)]:
            raise self._needs_restating(beyond, "their records are lost")
        return dates

    def _is_reproducible(self, as_of: int) -> bool:
        return self.stored is not None and is_reproducible(iso(as_of), self.admission, self.stored)

    def _damage(self, dates: Iterable[int], workforce: Workforce) -> dict[int, Damage]:
        slots = [self.slots[date] for date in dates]
        return repairs.find_damage(self.stored.cube, slots, workforce) if self.stored else {}

    def _has_other_changes(self) -> bool:
        assert self.stored is not None
        old = self.stored.cube
        return old.dates != self.cube.dates or not old.root.complete or any(description_faults(old))

    def _repair_parts(self, damage: Mapping[int, Damage]) -> tuple[list[Part], list[Part]]:
        """Those whose lost chunks are computed, and those that are computed whole."""
        dates = [date for date, slot in self.slots.items() if slot in damage]
        exact, redone = [], []
        for together in self._in_parts(dates, self._is_reproducible):
            plan = self._plan(together[0])
            held = set().union(
                *(self.cube.holdings(self.slots[date]).variables for date in together)
            )
            placements = self._placements(plan, held)
            if self._is_reproducible(together[0]) and held.issuperset(plan.arrays):
                exact.append(make_part(plan, together, self.cube, placements, True))
            else:
                redone.append(
                    in_scratch(make_part(plan, together, self.cube, placements), "redone")
                )
        return exact, redone

    def _missing(
        self, parts: Sequence[Part], begun: set[int], workforce: Workforce
    ) -> dict[int, frozenset[str]]:
        """Of the dates that an earlier run has begun."""
        chunks = {
            slot: [(array, list(array.chunks_in(on_date(slot)))) for array in part.arrays.values()]
            for part in parts
            for slot in begun.intersection(part.slots.values())
        }
        wanted = (each for of_date in chunks.values() for each in of_date)
        bad = workforce.bad_chunks(self.cube.folder, wanted)
        return {
            slot: frozenset(bad.intersection(a.key(chunk) for a, own in of_date for chunk in own))
            for slot, of_date in chunks.items()
        }

    # Doing it

    def _redo(
        self, parts: Sequence[Part], damage: Mapping[int, Damage], workforce: Workforce
    ) -> None:
        """Compute whole dates to repair them from, and refuse if their numbers are not the same."""
        if not (parts and self.stored):
            return
        self._require_resources(parts, {})
        workforce.compute(parts, {})
        differing = {}
        for part in parts:
            for as_of, slot in part.slots.items():
                version = str(self.stored.records[iso(as_of)][VERSION])
                if paths := repairs.disagreements(part, slot, damage[slot], self.cube, version):
                    differing[iso(as_of)] = version, paths
        if differing:
            version, paths = next(iter(differing.values()))
            cause = f"they came from g2risk {version}, and {__version__} would not give the same"
            raise self._needs_restating(sorted(differing), f"{cause} {abridge(paths, 3)}")

    def _needs_restating(self, dates: Sequence[str], cause: str) -> InputError:
        return InputError(
            f"{self.cube.folder}: these dates are damaged and need --restate, since {cause}: "
            f"{abridge(dates, 20)}. Run each with --as-of DATE --restate and that date's inputs"
        )

    def _require_resources(self, parts: Sequence[Part], missing: MissingChunks) -> None:
        needed = 0.0
        for part in parts:
            plan = part.plan
            lacking = [missing.get(slot) for slot in part.slots.values()]
            largest = part.arrays[plan.largest_array.path]
            of_largest = (
                largest.key(c) for s in part.slots.values() for c in largest.chunks_in(on_date(s))
            )
            if None in lacking or not frozenset().union(*filter(None, lacking)).isdisjoint(
                of_largest
            ):
                require_memory(plan, self.resources.local_workers)
            dates = sum(1 if keys is None else len(keys) / _chunk_count(part) for keys in lacking)
            needed += dates * part.bytes_per_date + min(dates, 1) * plan.transient_bytes / len(
                parts
            )
        require_space(self.cube.folder, needed)

    def _compute(
        self,
        fresh: Sequence[Part],
        exact: Sequence[Part],
        missing: MissingChunks,
        workforce: Workforce,
    ) -> set[int]:
        """Returns the slots of the dates that have failed, and are skipped."""
        self._require_resources([*fresh, *exact], missing)
        new = [part for part in fresh if not self._is_in_sight(min(part.slots))]
        restated = [part for part in fresh if self._is_in_sight(min(part.slots))]
        workforce.compute([*exact, *restated], missing)
        may_fail = len(self.admission.editions) - 1 if self.admission.job.skip_bad_dates else 0
        try:
            failures = workforce.compute(new, missing, may_fail)
        except DateError:
            if self.stored is None:  # for --allow-incomplete to show
                publish(new, self.cube, may_be_lost=True)
                self.cube.announce(self.provenance.attributes())
            raise

        for slot, error in failures.items():
            self.cube.release(slot)
            self.provenance.skip(self.cube.dates[slot], str(error))
        pending.abandon(new, failures, self.cube)
        for part in fresh:
            for as_of, slot in part.slots.items():
                if slot not in failures:
                    warnings = part.plan.warnings(part.on(as_of))
                    self.provenance.set_warnings(as_of, OWN_WARNINGS, warnings)
        return set(failures)

    def _compare(
        self, fresh: Sequence[Part], damage: Mapping[int, Damage], workforce: Workforce
    ) -> None:
        computed = {
            date for part in fresh for date in part.slots if self.provenance.has_results(date)
        }
        repaired = {date: damage[slot] for date, slot in self.slots.items() if slot in damage}
        past = Past(self.cube, self.admission, self.stored)
        Comparisons(past, self.admission.job, self.provenance, workforce).update(computed, repaired)

    def _commit(self) -> None:
        """An incomplete cube of format 1 stays so until a run has seen to all its dates."""
        stored = self.stored
        was_complete = stored is None or stored.cube.root.complete
        has_all_dates = stored is None or stored.records.keys() <= self.admission.records.keys()
        self.cube.settle()
        if lost := sorted({date for dates in self.cube.lost.values() for date in dates}):
            self.provenance.remark(
                f"some values of as-of {abridge(lost)} are lost; `g2risk verify` lists them"
            )
        self.cube.commit(
            self.provenance.attributes(COMPLETE if was_complete or has_all_dates else INCOMPLETE)
        )
        pending.end(self.cube.folder)

    def _outcome(self, computed: int) -> Outcome:
        dates = list(filter(self.provenance.has_results, self.admission.editions))
        total = sum(self._plan(date).chunks_per_date for date in dates)
        skipped = self.provenance.attributes()["skipped_dates"]
        return Outcome(
            last_date=dates[-1],
            chunks_computed=computed,
            chunks_kept=max(total - computed, 0),
            warnings=self.provenance.warnings(),
            skipped={date: skipped[date] for date in map(iso, self.slots) if date in skipped},
        )


def _chunk_count(part: Part) -> int:
    """Of one date."""
    return sum(prod(array.chunk_counts[1:]) for array in part.arrays.values())
