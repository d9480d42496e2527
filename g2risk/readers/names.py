"""What a job's files can name: the standard indices, the job's own, and its credit names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from g2risk.conventions.calendars import calendar_named
from g2risk.conventions.dates import Tenor
from g2risk.conventions.day_counts import DAYS_IN_YEAR, ICMA, day_count_named
from g2risk.conventions.indices import STANDARD_INDICES, Index, standard_index, standard_name
from g2risk.errors import abridge, misspelling_of, unknown
from g2risk.readers.job_file import JobFile
from g2risk.readers.problems import Problems
from g2risk.readers.schema import IndexSpec
from g2risk.readers.tables import cells
from g2risk.trades.columns import Issuer
from g2risk.trades.terms import check_day_count

_FREQUENCIES = {
    "annual": "1Y",
    "semiannual": "6M",
    "semi_annual": "6M",
    "quarterly": "3M",
    "monthly": "1M",
}
_OVERNIGHT_TENORS = ("on", "o/n", "overnight", "1b")
_STAND_IN_YEAR = 2025
# Jobs have long been able to use one of these beside an index of their own such as USD-SOFR.
_FIRST_STANDARD_INDICES = ("EURIBOR-3M", "EURIBOR-6M", "EURIBOR-12M", "ESTR", "SOFR", "SONIA")


@dataclass(frozen=True)
class KnownNames:
    """The indices and issuers of one job. A lookup raises ValueError with the cause."""

    job_indices: Mapping[str, Index | None]  # None where the job's definition has a fault
    issuers: Mapping[str, Issuer]
    as_of_year: int  # of the job's first date; it settles which year '71' names
    other_currencies: tuple[str, ...] = ()  # those of its [currencies]
    currency: str | None = None  # its key of that name
    spot_days: Mapping[str, int] = field(default_factory=dict)  # of its pairs, as written

    def issuer(self, text: str) -> Issuer:
        if not self.issuers:
            raise ValueError(f"the job has no credit names; define '{text}' in [credit]")
        if text not in self.issuers:
            raise ValueError(unknown("issuer", text, self.issuers) + ", or define it in [credit]")
        return self.issuers[text]

    def find_index_name(self, text: str) -> str | None:
        """An index's name as it is defined, from any of its names in any case and spacing.

        The job's own index wins, and one that has a standard index's name takes its other names.
        """
        own_by_letters = {_letters(name): name for name in self.job_indices}
        if own := own_by_letters.get(_letters(text)):
            return own
        standard = standard_name(text)
        if standard is None:
            return None
        if own := own_by_letters.get(_letters(standard)):
            return own
        if standard in _FIRST_STANDARD_INDICES and _letters(text) == _letters(standard):
            return standard
        namesakes = (name for name in self.job_indices if standard_name(name) == standard)
        return min(namesakes, default=standard)

    def index_name(self, text: str) -> str:
        if name := self.find_index_name(text):
            return name
        meant = misspelling_of(text, [*self.job_indices, *STANDARD_INDICES])
        hint = f"did you mean '{meant}'? " if meant else ""
        own = f"{abridge(self.job_indices, 10)}, " if self.job_indices else ""
        raise ValueError(
            f"unknown index '{text}'; {hint}choose from {own}overnight rates such as ESTR or SOFR, "
            "term rates such as EURIBOR-6M or USD-LIBOR-3M, or define it in [indices]"
        )

    def index(self, text: str) -> Index:
        name = self.index_name(text)
        index = self.job_indices[name] if name in self.job_indices else standard_index(name)
        if index is None:
            raise ValueError(f"the job's [indices.{name}] has a fault")
        return index


def same_name(first: str, second: str) -> bool:
    """Whether two names differ only in case and spacing, or are those of one standard index."""
    return _letters(standard_name(first) or first) == _letters(standard_name(second) or second)


def _letters(name: str) -> str:
    return cells.squash(name).replace("_", "")


def frequency(text: str) -> Tenor:
    """'6M' or 'semiannual'."""
    period = cells.calendar_tenor(_FREQUENCIES.get(cells.squash(text), text))
    if period.count == 0:
        raise ValueError("a frequency cannot be 0")
    return period


def read_names(job: JobFile, problems: Problems) -> KnownNames:
    broken = broken_names(job, "indices")
    indices: dict[str, Index | None] = dict.fromkeys([*job.spec.indices, *broken])
    for name, spec in job.spec.indices.items():
        with problems.collecting(job.place(f"indices.{name}")):
            indices[name] = _index(name, spec, needs_currency=bool(job.spec.currencies))
    other_currencies = tuple(job.spec.currencies)  # a table with a fault has a stand-in there
    spot_days = {table.fx.pair: table.fx.spot_days for table in job.spec.currencies.values()}
    return KnownNames(
        indices, issuers(job), _first_year(job), other_currencies, job.spec.currency, spot_days
    )


def _first_year(job: JobFile) -> int:
    return job.first_date.year if job.first_date else _STAND_IN_YEAR


def broken_names(job: JobFile, section: str) -> list[str]:
    """Each NAME whose table [section.NAME] has a fault."""
    return [key.partition(".")[2] for key in job.broken if key.startswith(f"{section}.")]


def issuers(job: JobFile) -> dict[str, Issuer]:
    """Those whose tables have a fault are here too, so that their trades can still be checked."""
    stand_in = Issuer(code=0, recovery=0.0, standard=False)
    sound = {
        name: Issuer(code, spec.recovery, standard=spec.schedule == "imm")
        for code, (name, spec) in enumerate(sorted(job.spec.credit.items()))
    }
    return dict.fromkeys(broken_names(job, "credit"), stand_in) | sound


def _index(name: str, spec: IndexSpec, needs_currency: bool) -> Index:
    """One that replaces a standard index is in that one's currency, if it needs one."""
    currency = spec.currency
    if needs_currency and not currency:
        standard = standard_name(name)
        if standard is None:
            raise ValueError('with [currencies], say which it is in, as in currency = "USD"')
        currency = standard_index(standard).currency
    is_overnight = cells.squash(spec.tenor) in _OVERNIGHT_TENORS
    index = Index(
        name=name,
        tenor=frequency("1D" if is_overnight else spec.tenor),
        calendar=calendar_named(spec.calendar),
        fixing_lag=spec.fixing_lag,
        day_count=day_count_named(spec.day_count),
        fixed_frequency=frequency(spec.fixed_frequency),
        fixed_day_count=day_count_named(spec.fixed_day_count),
        currency=currency,
    )
    if index.day_count == ICMA or (index.overnight and index.day_count not in DAYS_IN_YEAR):
        raise ValueError(f"this index cannot accrue on {index.day_count}")
    check_day_count(index.fixed_day_count, index.fixed_frequency)
    return index
