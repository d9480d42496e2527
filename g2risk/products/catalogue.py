"""Every product, by the name that a portfolio's `type` column gives it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module

from g2risk.products.leg_rows import FIXED_LEG, FLOATING_LEG
from g2risk.trades.columns import Column
from g2risk.trades.product import Product

# The modules of this package. Each has a tuple called PRODUCTS.
_MODULES = (
    "swap",
    "fra",
    "bond",
    "zero",
    "cds",
    "cap",
    "swaption",
    "bond_option",
    "structured",
    "frn",
    "basis_swap",
    "loan",
    "callable_bond",
    "tabled",
    "fx",
)


@dataclass(frozen=True)
class Catalogue:
    """The products that the rows of one table may be."""

    products: Mapping[str, Product]
    columns: Mapping[str, Column]  # that some product lists; all must read its cells alike

    @staticmethod
    def of(products: Iterable[Product]) -> "Catalogue":
        by_name = {product.name: product for product in products}
        columns = {column.name: column for each in by_name.values() for column in each.columns}
        return Catalogue(by_name, columns)


OF_TRADES = Catalogue.of(
    product
    for module in _MODULES
    for product in import_module(f"g2risk.products.{module}").PRODUCTS
)
OF_LEGS = Catalogue.of([FIXED_LEG, FLOATING_LEG])

PRODUCTS = OF_TRADES.products
PRODUCT_COLUMNS = OF_TRADES.columns

# Those that every product has.
RULE_COLUMNS = (
    *("fixed_frequency", "fixed_day_count", "calendar", "roll", "end_of_month", "payment_lag"),
)
_COMMON_COLUMNS = (
    *("id", "type", "book", "netting_set", "side", "notional", "currency"),
    *("start", "maturity", "trade_date"),
    *RULE_COLUMNS,
)
PORTFOLIO_COLUMNS = (*_COMMON_COLUMNS, *PRODUCT_COLUMNS)
