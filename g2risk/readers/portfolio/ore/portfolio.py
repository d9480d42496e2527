"""ORE's portfolio file, as the tables that a user could have written. A row's number is the line of
its element."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache

from g2risk.errors import InputError, abridge
from g2risk.readers import limits
from g2risk.readers.names import KnownNames
from g2risk.readers.portfolio.ore import values
from g2risk.readers.portfolio.ore.credit import translate_bond, translate_cds
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported, top_elements
from g2risk.readers.portfolio.ore.drafts import Cells, Draft, Surroundings
from g2risk.readers.portfolio.ore.envelope import read_envelope
from g2risk.readers.portfolio.ore.fx import (
    translate_fx_forward,
    translate_fx_option,
    translate_fx_swap,
)
from g2risk.readers.portfolio.ore.swaps import translate_cap, translate_fra, translate_swap
from g2risk.readers.portfolio.ore.swaptions import translate_swaption
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.portfolio.tables import PortfolioTables
from g2risk.readers.problems import Problems
from g2risk.readers.schema import PortfolioSpec
from g2risk.readers.tables.table import Table
from g2risk.trades.portfolio import SkippedTrade

# By TradeType: the element that has its terms, and what translates that.
_TYPES: dict[str, tuple[str, Callable[[Node, Draft], None]]] = {
    "Swap": ("SwapData", translate_swap),
    "CrossCurrencySwap": ("CrossCurrencySwapData", translate_swap),
    "FxForward": ("FxForwardData", translate_fx_forward),
    "FxSwap": ("FxSwapData", translate_fx_swap),
    "FxOption": ("FxOptionData", translate_fx_option),
    "ForwardRateAgreement": ("ForwardRateAgreementData", translate_fra),
    "CapFloor": ("CapFloorData", translate_cap),
    "Swaption": ("SwaptionData", translate_swaption),
    "Bond": ("BondData", translate_bond),
    "CreditDefaultSwap": ("CreditDefaultSwapData", translate_cds),
}
_USABLE_KEYS = {"file", "netting", "skip_unsupported"}
_ALWAYS_THERE = ("id", "type", "side", "notional", "start", "maturity")

_Rows = list[tuple[int, Cells]]  # each with its line


def read_ore_portfolio(
    content: bytes, spec: PortfolioSpec, names: KnownNames, scope: Scope, problems: Problems
) -> PortfolioTables:
    """The trades that are supported. Each of the others is among `problems`, or is skipped."""
    file = spec.file
    if keys := sorted(spec.model_dump(exclude_defaults=True).keys() - _USABLE_KEYS):
        raise InputError(f"{file}: this is ORE's XML; remove {', '.join(keys)} from [portfolio]")
    job = Surroundings(names, scope, cache(names.index))
    rows: dict[str, _Rows] = defaultdict(list)
    skipped = []
    lines: dict[str, int] = {}
    cautions: dict[str, dict[str, None]] = defaultdict(dict)
    counterparties: dict[str, set[str]] = defaultdict(set)
    for node in top_elements(content, file, "Portfolio"):
        draft = Draft(node.attribute("id"), job)
        try:
            _check_id(node, draft.id, lines, file)
            _translate(node, draft)
        except Fault as fault:
            is_unsupported = isinstance(fault, Unsupported)
            if is_unsupported and spec.skip_unsupported:
                skipped.append(SkippedTrade(draft.id, str(fault)))
            else:
                _complain(fault, draft.id, spec, problems)
            continue
        rows["trades"].append((node.line, {"id": draft.id, **draft.cells}))
        for table, line, cells in draft.rows:
            rows[table].append((line, cells))
        for caution in draft.cautions:
            cautions[caution][draft.id] = None
        counterparties[draft.cells["netting_set"]].add(draft.counterparty)
        job.fixings.update(draft.fixings)

    if not lines:
        raise InputError(f"{file}: it has no trades")
    for caution, ids in cautions.items():
        problems.warn(f"{file}: {caution.format(ids=abridge(ids, 20))}")
    plain = spec.model_copy(update={"decimal": "."})
    trades = _table(rows.pop("trades", []), plain, problems, _ALWAYS_THERE)
    return PortfolioTables(
        trades,
        **{name: _table(own, plain, problems) for name, own in rows.items()},
        skipped=tuple(skipped),
        counterparties={name: tuple(sorted(own - {""})) for name, own in counterparties.items()},
        fixings=job.fixings,
    )


def _check_id(node: Node, trade_id: str, lines: dict[str, int], file: str) -> None:
    """And note its line."""
    if node.tag != "Trade":
        raise Fault(node, "a Portfolio holds only Trade elements")
    if trade_id in lines:
        raise Fault(node, f"duplicate id, first used in line {lines[trade_id]}")
    if not trade_id:
        raise Fault(node, "it needs an id")
    lines[trade_id] = node.line
    if len(lines) > limits.TRADES:
        raise InputError(f"{file}: its trades are over the limit of {limits.TRADES:,}")


def _translate(node: Node, draft: Draft) -> None:
    tag, translate = values.choice(node.required("TradeType"), _TYPES)
    if translate is translate_swap and node.find("SwapData"):
        tag = "SwapData"  # which a CrossCurrencySwap may have instead
    translate(node.required(tag), draft)
    read_envelope(node, draft)
    node.refuse_unread()


def _complain(fault: Fault, trade_id: str, spec: PortfolioSpec, problems: Problems) -> None:
    trade = f"trade '{trade_id}', " if trade_id else ""
    may_skip = isinstance(fault, Unsupported) and spec.section == "portfolio"
    remedy = "; skip_unsupported = true would leave it out" if may_skip else ""
    kind = "unsupported trades" if isinstance(fault, Unsupported) else "faulty trades"
    problems.add(f"{spec.file}, line {fault.line}, {trade}{fault}{remedy}", f"{spec.file}, {kind}")


def _table(
    rows: _Rows, spec: PortfolioSpec, problems: Problems, always: tuple[str, ...] = ()
) -> Table:
    header = sorted(set(always).union(*(cells for _, cells in rows)))
    columns = [[cells.get(name, "") for _, cells in rows] for name in header]
    return Table(spec.file, header, columns, [line for line, _ in rows], spec, problems.warn)
