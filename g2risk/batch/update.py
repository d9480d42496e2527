"""One run's changes to a cube: compute fresh dates, repair kept ones, compare them, and commit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.batch import pending, repairs
from g2risk.batch.admission import Admission
from g2risk.batch.agenda import Agenda
from g2risk.batch.comparisons import Comparisons
from g2risk.batch.drafts import MissingChunks, Part, publish
from g2risk.batch.origins import Origins
from g2risk.batch.past import Past
from g2risk.batch.plan import make_plan
from g2risk.batch.provenance import OWN_WARNINGS, Provenance
from g2risk.batch.repairs import Damage
from g2risk.batch.resources import Resources
from g2risk.batch.tasks import DateError
from g2risk.batch.workforce import Workforce
from g2risk.conventions.dates import iso
from g2risk.cube import committing, migration
from g2risk.cube.amendment import Amendment
from g2risk.cube.folder import Folder
from g2risk.cube.root import COMPLETE, INCOMPLETE
from g2risk.cube.verify import description_faults
from g2risk.errors import abridge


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
        base = stored.cube if stored else None
        self.is_migration = base is not None and base.root.format == 1
        spare_labels = _labels_of_kept_dates(admission) if self.is_migration else {}
        self.cube = Amendment(folder, base, resources.scratch, spare_labels)
        if self.is_migration:
            migration.lay_out_anew(self.cube)
        self.agenda = Agenda(admission, stored, self.cube)
        self.provenance = Provenance(admission, stored, self.cube)

    def run(self) -> Outcome:
        resources = self.resources
        fresh_dates = sorted([*self.admission.fresh, *self.agenda.dates_with_lost_records()])
        new, restated = self.agenda.fresh_parts(fresh_dates)
        for part in (*new, *restated):
            self.provenance.add(part.plan.job, part.slots)
        if self.stored is None:
            committing.announce(self.cube, self.provenance.attributes())

        with resources.connect() as client:
            workforce = Workforce(client, resources.scratch, resources.patience, resources.progress)
            damage = self._find_damage(set(self.admission.kept) - set(fresh_dates), workforce)
            if self.is_migration and not (fresh_dates or damage or self._has_other_changes()):
                return self._outcome(chunks_computed=0)
            chunks_computed = self._compute(new, restated, damage, workforce)
            self._compare(fresh_dates, damage, workforce)
        self._commit()
        return self._outcome(chunks_computed)

    def _find_damage(self, dates: set[int], workforce: Workforce) -> dict[int, Damage]:
        slots = sorted(self.agenda.slots[date] for date in dates)
        return repairs.find_damage(self.stored.cube, slots, workforce) if self.stored else {}

    def _has_other_changes(self) -> bool:
        assert self.stored is not None
        old = self.stored.cube
        return old.dates != self.cube.dates or not old.root.complete or any(description_faults(old))

    def _compute(
        self,
        new: list[Part],
        restated: list[Part],
        damage: Mapping[int, Damage],
        workforce: Workforce,
    ) -> int:
        """Give every date its own results. Returns the number of chunks that it took."""
        cube = self.cube
        exact, redone = self.agenda.repair_parts(damage)
        if redone and self.stored:  # first, since the run may yet be refused
            self.resources.require_enough(redone, {})
            workforce.compute(redone, {})
            repairs.require_agreement(redone, damage, cube, self.stored)

        fresh = [*new, *restated]
        begun = pending.begin([*fresh, *exact], self.admission.records, cube)
        missing = pending.missing_chunks(fresh, begun, workforce)
        for part in exact:
            for slot in part.slots.values():
                missing[slot] = repairs.check_out(part, slot, damage[slot], cube)
        self.resources.require_enough([*fresh, *exact], missing)
        workforce.compute([*exact, *restated], missing)
        failed = self._compute_new(new, missing, workforce)
        self._note_warnings(fresh)

        if self.is_migration:
            migration.repack(cube)
        publish(fresh, cube)
        repairs.mend([*exact, *redone], damage, cube)
        missing |= dict.fromkeys(failed, frozenset())
        return sum(part.missing_count(missing) for part in (*fresh, *exact, *redone))

    def _compute_new(
        self, parts: Sequence[Part], missing: MissingChunks, workforce: Workforce
    ) -> list[int]:
        """Returns the slots of the dates that have failed, and are skipped."""
        may_fail = len(self.admission.editions) - 1 if self.admission.job.skip_bad_dates else 0
        try:
            failures = workforce.compute(parts, missing, may_fail)
        except DateError:
            if self.stored is None:  # for --allow-incomplete to show
                publish(parts, self.cube, may_be_lost=True)
                committing.announce(self.cube, self.provenance.attributes())
            raise
        for slot, error in failures.items():
            self.cube.release(slot)
            self.provenance.skip(self.cube.dates[slot], str(error))
        pending.abandon(parts, failures, self.cube)
        return list(failures)

    def _note_warnings(self, parts: Sequence[Part]) -> None:
        for part in parts:
            for as_of in filter(self.provenance.has_results, part.slots):
                warnings = part.plan.warnings(part.on(as_of))
                self.provenance.set_warnings(as_of, OWN_WARNINGS, warnings)

    def _compare(
        self, fresh_dates: Sequence[int], damage: Mapping[int, Damage], workforce: Workforce
    ) -> None:
        computed = set(filter(self.provenance.has_results, fresh_dates))
        repaired = {
            date: damage[slot] for date, slot in self.agenda.slots.items() if slot in damage
        }
        past = Past(self.cube, self.admission, self.stored)
        Comparisons(past, self.admission.job, self.provenance, workforce).update(computed, repaired)

    def _commit(self) -> None:
        """An incomplete cube of format 1 stays so until a run has seen to all its dates."""
        stored = self.stored
        was_complete = stored is None or stored.cube.root.complete
        has_all_dates = stored is None or stored.records.keys() <= self.admission.records.keys()
        committing.settle(self.cube)
        if lost := sorted({date for dates in self.cube.lost.values() for date in dates}):
            self.provenance.remark(
                f"some values of as-of {abridge(lost)} are lost; `g2risk verify` lists them"
            )
        status = COMPLETE if was_complete or has_all_dates else INCOMPLETE
        committing.commit(self.cube, self.provenance.attributes(status))
        pending.end(self.cube.folder)

    def _outcome(self, chunks_computed: int) -> Outcome:
        dates = list(filter(self.provenance.has_results, self.admission.editions))
        total = sum(self.agenda.plan(date).chunks_per_date for date in dates)
        skipped = self.provenance.skipped
        return Outcome(
            last_date=dates[-1],
            chunks_computed=chunks_computed,
            chunks_kept=max(total - chunks_computed, 0),
            warnings=self.provenance.warnings(),
            skipped={
                date: skipped[date] for date in map(iso, self.agenda.slots) if date in skipped
            },
        )


def _labels_of_kept_dates(admission: Admission) -> dict[str, np.ndarray]:
    """By path. A cube of format 1 has those of the job that made it, and no copy of them."""
    if not admission.kept:
        return {}
    groups = make_plan(admission.editions[admission.kept[0]]).groups
    labels = {f"{group.name}/{each.name}": each for group in groups for each in group.labels}
    return {path: np.asarray(each.values, object) for path, each in labels.items()}
