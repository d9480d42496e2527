"""Which of an export's columns may be which of ours, by their titles and by their cells."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from statistics import median

from g2risk.conventions.day_counts import day_count_named
from g2risk.conventions.indices import STANDARD_INDICES
from g2risk.readers.names import same_name
from g2risk.readers.portfolio.guess_words import is_side_word, is_type_word
from g2risk.readers.portfolio.products import is_blank
from g2risk.readers.tables import cells, numerals
from g2risk.readers.tables.headers import is_label, name_of, split_title
from g2risk.readers.tables.table import Table

_SAMPLE = 200  # distinct cells of a column
_MOST_WORDS = 30  # in a column of types or sides
_LEAST_NOTIONAL = 1000
ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
_CURRENCIES = re.compile("EUR|USD|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|PLN")
_PAIR = re.compile(f"({_CURRENCIES.pattern})/?[A-Z]{{3}}|[A-Z]{{3}}/?({_CURRENCIES.pattern})")

# Titles in lower case with nothing but their letters, the likeliest first.
_TITLES = {
    "id": "tradeid dealid positionid tradenumber tradeno dealnumber dealno traderef dealref "
    "tradereference reference ref ticket isin cusip sedol securityid identifier contractid",
    "type": "producttype product instrumenttype securitytype sectype dealtype assettype assetclass "
    "instrument category kind class",
    "side": "buysell bs payreceive payrec pr payerreceiver fixedpayrec payfixed longshort ls "
    "position way",
    "notional": "nominal nominalamount nominalvalue facevalue faceamount face parvalue paramount "
    "par notionalamount principal principalamount currentface quantity qty holding position "
    "amount size notionalvalue",
    "maturity": "terminationdate termination redemptiondate redemption finalmaturity maturitydt "
    "matdate mat end enddt term tenor",
    "start": "effective effdate startdt dateddate accrualstart accrualstartdate valuedate "
    "interestaccrualdate issuedate",
    "trade_date": "dealdate tradedt executiondate",
    "expiry": "expiration expirationdate optionexpiry exercisedate firstcalldate calldate",
    "strike": "callprice strikeprice",
    "notice": "noticeperiod",
    "premium": "premiumamount optionpremium",
    "lookback": "lookbackdays",
    "lockout": "lockoutdays ratecutoff",
    "convention": "bondconvention",
    "rate": "coupon couponrate cpn fixedcoupon fixedlegrate fixrate fixed interestrate dealrate "
    "contractrate strikerate",
    "index": "floatindex floatingindex floatingrateindex floatlegindex floatingrateoption "
    "referencerate referenceindex rateindex indexname",
    "spread": "floatspread floatingspread quotedmargin margin",
    "price": "cleanprice closeprice closingprice marketprice midprice lastprice pxlast px",
    "currency": "tradecurrency dealcurrency notionalcurrency marketcurrency localcurrency curr cur",
    "book": "portfolio bookname tradingbook folder desk",
    "netting_set": "nettingsetid nettingagreement counterparty counterpartyname cpty ctpy",
    "fixed_frequency": "couponfrequency couponfreq cpnfreq fixedfreq fixedlegfrequency",
    "fixed_day_count": "daycount daycountconvention daycountbasis fixedlegdaycount fixeddcc",
}
# In a file of FX trades alone, a value date is the last day and not the first, and a rate a strike.
_NOT_OF_FX = ("start", "rate", "expiry")
_FX_TITLES = {name: titles for name, titles in _TITLES.items() if name not in _NOT_OF_FX} | {
    "maturity": f"expiry expirydate expirationdate {_TITLES['maturity']} valuedate settlementdate "
    "settledate deliverydate",
    "strike": "strikeprice strikerate contractrate dealrate forwardrate fwdrate allinrate "
    "outrightrate outright fxrate exchangerate",
}


def guess_columns(table: Table, ours: Collection[str], settled: Collection[str]) -> dict[str, int]:
    """The position of the likeliest column for each of `ours` that the table lacks and that is not
    `settled` already. Titles are tried first."""
    free = {
        position: sample
        for position, name in enumerate(table.names)
        if name not in ours and (sample := _sample(table.columns[position]))
    }
    pair = _column_of_pairs(table)
    titles = _TITLES if pair is None else {**_FX_TITLES, "pair": ""}
    lacking = [name for name in titles if name in ours and name not in {*table.names, *settled}]
    found: dict[str, int] = {}
    if "pair" in lacking and pair is not None and pair in free:
        found["pair"] = pair
        del free[pair]
    for choose in (partial(_by_title, titles=titles), _by_cells):
        for name in lacking:
            if name not in found and (position := choose(table, name, free)) is not None:
                found[name] = position
                del free[position]
    return {name: found[name] for name in lacking if name in found}


def numbers_in(texts: Sequence[str]) -> list[float]:
    """The bare numbers among a sample of these cells. An open decimal mark is taken for a point."""
    plain = (numerals.plain(cells.stored_number(text)[0], ".") for text in _sample(texts))
    return [float(text) for text in plain if cells.NUMBER.fullmatch(text)]


def _sample(texts: Sequence[str]) -> list[str]:
    distinct = list(dict.fromkeys(texts))
    spread_out = distinct[:: len(distinct) // _SAMPLE + 1]
    return [text for text in spread_out if not is_blank(text)]


def _column_of_pairs(table: Table) -> int | None:
    """The first that has a currency pair in every row."""
    having = (n for n, texts in enumerate(table.columns) if all(map(_PAIR.fullmatch, texts)))
    return next(having, None) if len(table.lines) else None


def _by_title(
    table: Table, name: str, free: Mapping[int, list[str]], titles: Mapping[str, str]
) -> int | None:
    letters = {n: re.sub(r"[\W_]", "", name_of(table.header[n])) for n in free}
    for title in titles[name].split():
        for position, sample in free.items():
            if letters[position] == title and _fits(name, sample):
                return position
    return None


def _fits(name: str, sample: list[str]) -> bool:
    match name:
        case "notional" | "rate" | "spread" | "price":
            return _mostly(_is_number, sample)
        case "maturity" | "start" | "trade_date" | "expiry":
            return _mostly(is_label, sample)
        case "type":
            return len(sample) <= _SAMPLE / 2 and any(map(is_type_word, sample))
        case "side":
            return _mostly(is_side_word, sample)
        case "fixed_day_count":
            return _mostly(_is_day_count, sample)
    return True


def _by_cells(table: Table, name: str, free: Mapping[int, list[str]]) -> int | None:
    def having(test: Callable[[str], object]) -> list[int]:
        return [position for position, sample in free.items() if _mostly(test, sample)]

    match name:
        case "id":
            is_unique = {n: len(set(table.columns[n])) == len(table.lines) for n in free}
            positions = having(ISIN.fullmatch) or [n for n in having(_is_code) if is_unique[n]]
        case "type":
            positions = [n for n in having(is_type_word) if len(free[n]) <= _MOST_WORDS]
        case "side":
            positions = [n for n in having(is_side_word) if not _mostly(_is_flag, free[n])]
        case "notional":
            positions = _round_amounts({n: numbers_in(free[n]) for n in having(_is_number)})
        case "maturity":
            positions = sorted(having(_is_date), key=lambda n: -_latest(free[n]))
            positions = positions or having(lambda text: text[-1].isalpha() and is_label(text))
        case "rate":
            in_percent = [n for n in free if split_title(table.header[n])[1] == "%"]
            positions = [*having(lambda text: text.endswith("%")), *in_percent]
            positions = [n for n in positions if not _is_a_share_or_yield(table.header[n])]
        case "index":
            positions = having(lambda text: any(same_name(text, n) for n in STANDARD_INDICES))
        case "currency":
            positions = having(_CURRENCIES.fullmatch)
        case _:
            positions = []
    return positions[0] if positions else None


def _mostly(test: Callable[[str], object], sample: list[str]) -> bool:
    """Rows of cash and the like need not fit."""
    return sum(map(bool, map(test, sample))) > len(sample) / 2


def _is_number(text: str) -> bool:
    return text.lower() == "par" or numerals.is_numeral(cells.stored_number(text)[0].rstrip("-"))


def _is_flag(text: str) -> bool:
    return text.lower() in ("y", "n", "yes", "no", "true", "false")


def _is_code(text: str) -> bool:
    """As 'T-1042' is, and a word, an amount or a date is not."""
    has_digit = any(map(str.isdigit, text))
    return has_digit and " " not in text and not _is_number(text) and not is_label(text)


def _is_day_count(text: str) -> bool:
    with suppress(ValueError):
        return bool(day_count_named(text))
    return False


def _day(text: str) -> int | None:
    """None for a number, though some could be Excel's count of days."""
    if cells.NUMBER.fullmatch(text) and len(text) != len("20250331"):
        return None
    with suppress(ValueError):
        return cells.day(text, cells.date_order([text]) or "dmy", first_year=1990)
    return None


def _is_date(text: str) -> bool:
    return _day(text) is not None


def _latest(sample: list[str]) -> int:
    return max(filter(None, map(_day, sample)), default=0)


def _round_amounts(numbers: Mapping[int, list[float]]) -> list[int]:
    """The columns of large numbers that are mostly whole hundreds, as a value seldom is."""
    return [
        position
        for position, amounts in numbers.items()
        if amounts
        and median(map(abs, amounts)) >= _LEAST_NOTIONAL
        and sum(amount % 100 == 0 for amount in amounts) > len(amounts) / 2
    ]


def _is_a_share_or_yield(title: str) -> bool:
    return bool(re.search(r"weight|share|yield|ytm|ytw|nav|return|price|spread", title.lower()))
