"""What an export's words for types, sides, frequencies and indices may mean. Only for a guess."""

import re
from collections.abc import Collection
from contextlib import suppress

from g2risk.conventions.indices import STANDARD_INDICES
from g2risk.products.catalogue import PRODUCTS
from g2risk.products.fx import PAIR
from g2risk.readers.portfolio.products import product_named
from g2risk.readers.portfolio.signs import sign_of_word
from g2risk.readers.tables.units import words_of

# Holdings that no type of ours describes, though their names may have a word such as 'bond'.
_NOT_VALUED = re.compile(
    r"\b(cash|money market|index linked|inflation|linkers?|tips|equit(y|ies)|stocks?|funds?|etfs?|"
    r"futures?|fx|repos?|convertibles?|mbs|abs|margin|collateral)\b"
)
# The first that fits counts. None is for what may be valued, but not from a guess.
_TYPES = (
    (r"\b(xccy|cross|callable|puttable|total return|asset swap|cms)\b", None),
    (r"\bpay(er|ers)? swaptions?\b|\bswaptions? pay", "payer_swaption"),
    (r"\brec(eiver|eivers)? swaptions?\b|\bswaptions? rec", "receiver_swaption"),
    (r"\b(swaptions?|options?|digital|collar)\b|\bcap floor\b", None),
    (r"\bcds\b|\bcredit default\b", "cds"),
    (r"\bbasis\b", "basis_swap"),
    (r"\bfras?\b|\bforward rate\b", "fra"),
    (r"\b(swaps?|swp|irs|ois)\b", "swap"),
    (r"\bcaps?\b", "cap"),
    (r"\bfloors?\b", "floor"),
    (r"\b(frns?|floaters?|floating)\b", "frn"),
    (r"\bloans?\b", "loan"),
    (r"\b(t?bills?|strips?|zeros?|zcb|discount|commercial paper)\b", "zero"),
    (
        r"\b(t?bonds?|t?notes?|gilts?|bunds?|conventional|fixed income|treasury|govt?|government|"
        r"corp|corporates?|sovereigns?|debentures?|mtn)\b",
        "bond",
    ),
)
_FREQUENCIES = {
    **dict.fromkeys(("1", "a", "ann", "yearly", "annually"), "1Y"),
    **dict.fromkeys(("2", "s", "sa", "s/a", "semi", "semi-annually"), "6M"),
    **dict.fromkeys(("4", "q", "qtr"), "3M"),
    **dict.fromkeys(("12", "m"), "1M"),
}
_FILLERS = {"EUR", "USD", "GBP", "OIS", "COMPOUND", "REUTERS", "INDEX"}  # in an index's name


def is_not_valued(text: str) -> bool:
    """Whether a word is for cash, a future, an index-linked bond or the like."""
    return own_type(text) is None and bool(_NOT_VALUED.search(" ".join(words_of(text))))


def needs_pair(text: str) -> bool:
    """Whether a word is one of our types of FX trade."""
    name = own_type(text)
    return name is not None and PAIR in PRODUCTS[name].required


def own_type(text: str) -> str | None:
    """The type that the reader would take a word for, with no help."""
    with suppress(ValueError):
        return product_named(text).name
    return None


def guess_type(text: str) -> str | None:
    if is_not_valued(text):
        return None
    words = " ".join(words_of(text))
    likely = next((name for pattern, name in _TYPES if re.search(pattern, words)), None)
    return own_type(text) or (likely if likely in PRODUCTS else None)


def is_type_word(text: str) -> bool:
    return guess_type(text) is not None or is_not_valued(text)


def guess_side(text: str, types: Collection[str]) -> str | None:
    """For a word in the rows of these types. A yes says that the fixed rate is paid."""
    words = set(words_of(text))
    if words & {"pay", "pays", "payer", "paid", "paying", "p", "pf", "y", "yes", "true"}:
        sign = 1
    elif words & {"rec", "receive", "receives", "receiver", "rcv", "r", "rf", "n", "no", "false"}:
        sign = -1
    elif signs := set(filter(None, map(sign_of_word, words))):
        is_for_swaps = any("long" not in PRODUCTS[name].sides for name in types)
        sides = ("payer", "receiver") if is_for_swaps else ("long", "short")
        return sides[signs.pop() < 0] if len(signs) == 1 else None
    else:
        return None
    is_of_floating_leg = bool(words & {"float", "floating", "flt"})
    return "payer" if (sign > 0) != is_of_floating_leg else "receiver"


def is_side_word(text: str) -> bool:
    return guess_side(text, ()) is not None


def guess_frequency(text: str) -> str | None:
    return _FREQUENCIES.get(text.lower().removesuffix(".0"))


def guess_index(text: str) -> str | None:
    """The standard index with the same words in any order: 'EUR 6M Euribor' is EURIBOR-6M."""
    return next((name for name in STANDARD_INDICES if _parts(name) == _parts(text)), None)


def _parts(name: str) -> set[str]:
    return set(re.findall(r"\d+[A-Z]|[A-Z]+", name.upper().replace("€", "E"))) - _FILLERS
