"""The errors and warnings that g2risk raises on purpose."""

import re
from collections.abc import Iterable

# A number with its unit, or a run of letters: 'euribor-6m' has 'euribor' and '6m'.
_WORD = re.compile(r"(?P<number>(?:^-)?\d[\d.]*[^\W\d_]*)|[^\W\d_]+")
# Words of the field that lie one slip from one of ours, and mean something else.
_OTHER_THINGS = frozenset(
    ("libor", "eurlibor", "sor", "sofra", "bund", "payee", "size", "issue", "expired")
)
_LONG_WORD = 7  # letters


class InputError(ValueError):
    """Bad input. `problems` holds one line for each fault, with its place and its cause.

    >>> import g2risk
    >>> try:
    ...     g2risk.HullWhite(a=0.05, sigma=-0.01)
    ... except g2risk.InputError as error:
    ...     print(*error.problems)
    sigma = -0.01: the volatility lies between 0 and 1 (100 bp is 0.01)
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} problems:", *self.problems])


class CubeError(RuntimeError):
    """A cube is incomplete, damaged or in use.

    >>> import g2risk
    >>> def open_what_is_there(path):
    ...     try:
    ...         return g2risk.open_cube(path)
    ...     except g2risk.CubeError:
    ...         return g2risk.open_cube(path, allow_incomplete=True)
    >>> issubclass(g2risk.CubeError, RuntimeError)
    True
    """


class RunError(RuntimeError):
    """A run could not finish: a task failed, or the cluster or the store did.

    The chunks that it wrote stay in the cube, so the same call resumes it.

    >>> import g2risk
    >>> def run_patiently(job, out):
    ...     try:
    ...         return g2risk.run(job, out)
    ...     except g2risk.RunError:
    ...         return g2risk.run(job, out)
    >>> issubclass(g2risk.RunError, RuntimeError)
    True
    """


class RiskWarning(UserWarning):
    """The figures were computed, but something about them deserves a look.

    >>> import g2risk
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=g2risk.RiskWarning):
    ...     g2risk.HullWhite(a=0.05, sigma=0.3)
    Traceback (most recent call last):
    g2risk.errors.RiskWarning: sigma = 0.3: above 0.25, a volatility is often one in percent ...
    """


def unknown(what: str, name: str, known: Iterable[str], most: int = 30) -> str:
    """A message for a name that is not among `known`: the one meant, if plain, and up to `most`."""
    choices = list(dict.fromkeys(known))
    if not choices:
        return f"unknown {what} '{name}'; there are none to choose from"
    meant = misspelling_of(name, choices)
    hint = f"did you mean '{meant}'? " if meant else ""
    return f"unknown {what} '{name}'; {hint}choose from {abridge(choices, most)}"


def misspelling_of(name: str, choices: Iterable[str]) -> str | None:
    """The choice of which `name` is a slip of the fingers, if there is one.

    A wrong hint leads to a wrong number, so being alike is not enough: TONA is not SONIA, `frn` is
    not `fra`, and EURIBOR-1M is not EURIBOR-12M.
    """
    slips = {choice: _slips_in_name(name.lower(), choice.lower()) for choice in choices}
    near = {choice: count for choice, count in slips.items() if count is not None}
    return min(near, key=near.__getitem__, default=None)


def _slips_in_name(typed: str, meant: str) -> int | None:
    """How many slips turn one name into the other; None if they are different names."""
    if typed.isalpha() and typed == meant.rstrip("0123456789"):
        return 1
    if list(filter(None, _WORD.findall(typed))) != list(filter(None, _WORD.findall(meant))):
        return None  # their numbers differ
    typed_words = [match[0] for match in _WORD.finditer(typed)]
    meant_words = [match[0] for match in _WORD.finditer(meant)]
    if not typed_words or _OTHER_THINGS.intersection(typed_words).difference(meant_words):
        return None
    if len(typed_words) != len(meant_words):
        count = _slips_in_word("".join(typed_words), "".join(meant_words))
        return count if count in (0, 1) else None
    counts = list(map(_slips_in_word, typed_words, meant_words))
    return None if None in counts else sum(filter(None, counts))


def _slips_in_word(typed: str, meant: str) -> int | None:
    """A word may have one slip, and a long one two. Another first letter, or another letter in a
    word of three, makes another word: EONIA, `cdx`."""
    length = max(len(typed), len(meant))
    allowed = 1
    if length < _LONG_WORD and sorted(typed) != sorted(meant):
        if typed[:1] != meant[:1] or length <= 3:
            return None
    elif length > _LONG_WORD and typed[:1] == meant[:1]:
        allowed = 2
    return next((count for count in range(allowed + 1) if _is_within(typed, meant, count)), None)


def _is_within(typed: str, meant: str, slips: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped can make the words the same."""
    if typed == meant:
        return True
    if slips == 0 or abs(len(typed) - len(meant)) > slips:
        return False
    while typed[:1] == meant[:1]:
        typed = typed[1:]
        meant = meant[1:]
    rests = [(typed[1:], meant), (typed, meant[1:]), (typed[1:], meant[1:])]
    if typed[:2] == meant[:2][::-1]:
        rests.append((typed[2:], meant[2:]))
    return any(_is_within(*rest, slips - 1) for rest in rests)


def abridge(items: Iterable[object], most: int = 5) -> str:
    """The first `most` items and a count of the rest, such as 'a, b, c and 7 more'."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
