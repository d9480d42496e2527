"""Other titles for a portfolio's columns, which count only where the cells bear them out.

A file may have a column with such a title for its own use, so one that does not fit is no error: it
stays unread, and is named in a warning.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

from g2risk.conventions.day_counts import day_count_named
from g2risk.products.cds import CDS
from g2risk.readers.names import frequency
from g2risk.readers.portfolio.overruled import has_fixed_leg
from g2risk.readers.portfolio.products import has_effect, is_blank, products_by_text
from g2risk.readers.portfolio.term_cells import business_days
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table
from g2risk.trades.columns import INDEX, SPREAD
from g2risk.trades.product import Product


def _by_title(**titles: str) -> dict[str, str]:
    """Our column for each title, which is in lower case with no spaces."""
    return {title: name for name, listed in titles.items() for title in listed.split()}


_SYNONYMS = _by_title(
    start="effective effdate effectivedt startdt dateddate",
    spread="floatspread floatingspread floatlegspread floatinglegspread floatingratespread "
    "floatmargin floatingmargin indexspread quotedmargin",
    fixed_frequency="fixedfreq fixedlegfrequency fixedlegfreq fixedpaymentfrequency fixedpayfreq",
    fixed_day_count="fixedlegdaycount fixeddcc fixeddaycountconvention fixeddaycountfraction",
    payment_lag="paylag paymentdelay paydelay",
    end_of_month="eom eomrule endofmonthrule",
)
# These do not say which leg they mean, so they count only for trades with no floating one.
_BOND_SYNONYMS = _by_title(
    fixed_frequency="couponfrequency couponfreq cpnfreq frequency freq paymentfrequency payfreq",
    fixed_day_count="daycount daycountconvention daycountbasis daycountfraction dcc",
)
# What each title may mean. Those that are only here are never read.
COUSINS = (
    _SYNONYMS
    | _BOND_SYNONYMS
    | _by_title(
        start="issuedate valuedate accrualstart accrualstartdate",
        rate="coupon couponrate cpn fixedcoupon",
        spread="margin",
        price="cleanprice",
        currency="marketcurrency tradecurrency",
        pair="currencypair ccypair fxpair",
        strike="strikerate strikeprice forwardrate fxrate",
        index="floatindex floatingindex floatingrateindex referencerate",
        calendar="holidays holidaycalendar businesscentres businesscenters",
        roll="bdc businessdayconvention",
        expiry="expiration expirationdate optionexpiry",
    )
)


def with_synonyms(table: Table, barred: Collection[str] = ()) -> Table:
    """With each synonym standing for our column, if the file has neither that nor another synonym
    of it, and all its cells fit. No synonym stands for a column that is `barred`."""
    positions_by_name: dict[str, list[int]] = {}
    for position, title in enumerate(table.names):
        name = (_SYNONYMS | _BOND_SYNONYMS).get(title.replace("_", ""))
        if name and name not in table.names and name not in barred:
            positions_by_name.setdefault(name, []).append(position)
    aliases = {
        table.names[positions[0]]: name
        for name, positions in positions_by_name.items()
        if len(positions) == 1 and _fits(table, positions[0], name)
    }
    return replace(table, aliases={**table.aliases, **aliases}) if aliases else table


def _fits(table: Table, position: int, name: str) -> bool:
    products = products_by_text(table)
    bonds_only = table.names[position].replace("_", "") in _BOND_SYNONYMS
    try:
        for type_, text in set(zip(table.texts("type"), table.texts(position), strict=True)):
            if type_ not in products or is_blank(text):
                continue
            if bonds_only and INDEX in products[type_].required:
                return False
            if not _cell_fits(name, table.plain(text, position), products[type_]):
                return False
        return name != "start" or _are_starts(table, position)
    except ValueError:
        return False


def _cell_fits(name: str, text: str, product: Product) -> bool:
    """Raises ValueError for a cell that our column would refuse."""
    match name:
        case "start":
            return product is not CDS  # whose start is its trade date
        case "spread":
            cells.rate(text)
            has_unit = not cells.NUMBER.fullmatch(text)
            return not has_effect(text) or (has_unit and SPREAD in product.columns)
        case "fixed_frequency":
            return frequency(text).months > 0 and has_fixed_leg(product)
    readers: dict[str, Callable[[str], object]] = {
        "fixed_day_count": day_count_named,
        "payment_lag": business_days,
        "end_of_month": cells.flag,
    }
    readers[name](text)
    return name != "fixed_day_count" or has_fixed_leg(product)


def _are_starts(table: Table, position: int) -> bool:
    """Whether a column holds dates before the maturities, or tenors. A trade at par has not begun,
    so a date beside one may well be the day on which the row was written."""
    order = table.order_of(position, "maturity", "expiry", "trade_date")
    if table.order_of("maturity", "expiry", "trade_date") not in (None, order):
        return False
    at_par = [rate.lower() == "par" for rate in table.texts("rate")]
    rows = set(zip(table.texts(position), table.texts("maturity"), at_par, strict=True))
    for start_text, maturity_text, is_at_par in rows:
        if start_text.lower() == "spot" or is_blank(start_text):
            continue
        start = cells.day_or_tenor(table.plain(start_text, position), order)
        maturity = cells.day_or_tenor(table.plain(maturity_text, "maturity"), order)
        if not isinstance(start, int):
            continue
        if is_at_par or (isinstance(maturity, int) and maturity <= start):
            return False
    return True
