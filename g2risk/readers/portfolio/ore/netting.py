"""ORE's NettingSetDefinitions, as the job's own [netting_sets] tables."""

import math
from collections.abc import Collection, Sequence

from g2risk.errors import abridge
from g2risk.readers.portfolio.ore import values
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported, top_elements
from g2risk.readers.portfolio.ore.envelope import netting_set_name
from g2risk.readers.problems import Problems
from g2risk.readers.schema import NettingSetSpec

# Whether we call margin, and whether we post it.
_DIRECTIONS = {"Bilateral": (True, True), "CallOnly": (True, False), "PostOnly": (False, True)}
# These matter only with initial margin, or to the interest on collateral, which is no exposure.
_WITHOUT_EFFECT = (
    *("Index", "CollateralCompoundingSpreadReceive", "CollateralCompoundingSpreadPay"),
    *("InitialMarginType", "CalculateIMAmount", "CalculateVMAmount", "NonExemptIMRegulations"),
)


def read_netting_sets(
    content: bytes,
    file: str,
    wanted: Collection[str],
    currencies: Sequence[str],
    problems: Problems,
) -> dict[str, NettingSetSpec]:
    """Those that are `wanted`. One with a term that we lack is among `problems`. `currencies` are
    the job's, with the base first."""
    specs: dict[str, NettingSetSpec] = {}
    seen = set()
    for node in top_elements(content, file, "NettingSetDefinitions"):
        name = netting_set_name(node)
        if name not in wanted:
            continue
        try:
            if name in seen:
                raise Fault(node, "it is defined twice")
            seen.add(name)
            specs[name] = _terms(node, currencies)
            node.refuse_unread()
        except Fault as fault:
            remedy = "; give its terms in the job's [netting_sets]" * isinstance(fault, Unsupported)
            problems.add(f"{file}, line {fault.line}, netting set '{name}', {fault}{remedy}", file)
    if absent := sorted(set(wanted) - seen):
        problems.warn(f"{file}: it lacks {abridge(absent)}, which have no collateral")
    return specs


def _terms(node: Node, currencies: Sequence[str]) -> NettingSetSpec:
    node.pass_over("Counterparty", "RiskWeight")  # the trades name the first
    if not values.flag(node, "ActiveCSAFlag", True):
        node.pass_over("CSADetails")
        return NettingSetSpec()
    csa = node.required("CSADetails")
    csa.pass_over(*_WITHOUT_EFFECT)
    values.refuse_flag(csa, "ApplyInitialMargin")
    currency = _currency(csa, currencies)
    _check_timing(csa)
    direction = csa.filled("Bilateral")
    calls, posts = values.choice(direction, _DIRECTIONS) if direction else (True, True)
    minimum_in = _amount(csa, "MinimumTransferAmountReceive")
    minimum_out = _amount(csa, "MinimumTransferAmountPay")
    if calls and posts and minimum_in != minimum_out:
        raise Unsupported(csa, "minimum transfer amounts that differ are not supported")
    threshold_in = _amount(csa, "ThresholdReceive")
    threshold_out = _amount(csa, "ThresholdPay")
    margin_period = csa.filled("MarginPeriodOfRisk")
    spec = NettingSetSpec(
        threshold=threshold_in if calls else math.inf,
        own_threshold=threshold_out if posts else math.inf,
        minimum_transfer=minimum_in if calls else minimum_out,
        independent_amount=_independent_amount(csa),
        margin_period=str(values.period(margin_period)) if margin_period else None,
    )
    return spec if currency == currencies[0] else spec.model_copy(update={"currency": currency})


def _currency(csa: Node, currencies: Sequence[str]) -> str:
    """Of the agreement's amounts, and of the collateral."""
    stated = csa.filled("CSACurrency")
    if stated and stated.text not in currencies:
        raise Unsupported(stated, f"{stated.text} is not a currency of the job")
    currency = stated.text if stated else currencies[0]
    eligible = csa.find("EligibleCollaterals")
    for node in eligible.listed("Currencies", "Currency") if eligible else []:
        if node.text not in ("", currency):
            raise Unsupported(node, f"only the CSACurrency, {currency}, is supported")
    return currency


def _check_timing(csa: Node) -> None:
    if frequencies := csa.find("MarginingFrequency"):
        for tag in ("CallFrequency", "PostFrequency"):
            if (frequency := frequencies.filled(tag)) and values.period(frequency).days != 1:
                raise Unsupported(frequency, "only 1D is supported")


def _amount(csa: Node, tag: str) -> float:
    node = csa.filled(tag)
    amount = values.number(node) if node else 0.0
    if node and amount < 0:
        raise Fault(node, "it is negative")
    return amount


def _independent_amount(csa: Node) -> float:
    node = csa.find("IndependentAmount")
    if node is None:
        return 0.0
    if kind := node.filled("IndependentAmountType"):
        values.choice(kind, {"FIXED": None})
    held = node.filled("IndependentAmountHeld")
    return values.number(held) if held else 0.0
