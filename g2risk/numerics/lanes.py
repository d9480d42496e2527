"""Some consecutive floats that a kernel keeps in vector registers, and treats as one number.

A compiler vectorises only the innermost loop, so sums over an outer one go through memory, and
storing them takes several times longer than the arithmetic. A kernel can instead take LANES points
at a time through all its loops. `+`, `-` and `*` work on lanes, also with a float. These functions
exist only inside kernels; `lane_instructions` defines them.
"""

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from g2risk.numerics.compiled import LARGEST_EXPONENT, SMALLEST_EXPONENT, exp_parts, inlined

LANES = 32

Lanes: TypeAlias = Any


class _Instruction:
    """Stands for the function of that name, so that numba need not be imported yet."""

    def __init__(self, name: str) -> None:
        self._name = name

    @cached_property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target

        from g2risk.numerics import lane_instructions

        context = cpu_target.typing_context
        context.refresh()
        return context.resolve_value_type(getattr(lane_instructions, self._name))

    def __call__(self, *args: object) -> Lanes:
        raise TypeError(f"{self._name} can be called only by a kernel")


# (number): it, in every lane
filled = _Instruction("filled")
# (array, indices, count): the entries from there on along the last axis. Lanes from `count` are 0.
load = _Instruction("load")
# The same, from an array with gaps along other axes. The caller must know that the last has none.
load_from_view = _Instruction("load_from_view")
# (array, indices, count, lanes): the reverse of `load`
store = _Instruction("store")
# (array, indices): ask for the memory there, which will soon be loaded. It may be out of range.
prefetch = _Instruction("prefetch")
# (a, b, x, y): x where a < b, and otherwise y. Any of them may be a float.
where_less = _Instruction("where_less")
# (lanes): their sum
total = _Instruction("total")
# (lanes): 2 to the power of the whole number in each one's low bits
_power_of_two = _Instruction("power_of_two")


@inlined
def exp_of_lanes(x: Lanes) -> Lanes:
    """As `compiled.exp`."""
    rounded, series = exp_parts(x)
    value = where_less(LARGEST_EXPONENT, x, np.inf, series * _power_of_two(rounded))
    return where_less(x, SMALLEST_EXPONENT, 0, value)
