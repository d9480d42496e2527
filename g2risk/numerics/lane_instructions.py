"""The functions of `lanes`, as LLVM's vector instructions, which it fits to any processor."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from g2risk.numerics.lanes import LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT32 = ir.IntType(32)
_CACHE_LINE = 64  # bytes
_CONTRACT = ("contract",)  # a product may be fused with a sum

_Definition = tuple[Any, Callable[..., Any]]  # numba's: a signature, and what writes the code


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def _repeated(builder: Any, scalar: Any) -> Any:
    undefined = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    in_first_lane = builder.insert_element(undefined, scalar, _INT32(0))
    return builder.shuffle_vector(in_first_lane, undefined, ir.VectorType(_INT32, LANES)(None))


def _vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments, with each number repeated in every lane."""
    return [
        arg
        if kind == _LANES
        else _repeated(builder, context.cast(builder, arg, kind, types.float64))
        for arg, kind in zip(args, signature.args, strict=True)
    ]


@intrinsic
def filled(typing: Any, number: Any) -> _Definition:
    return _LANES(number), lambda *call: _vectors(*call)[0]


@intrinsic
def where_less(typing: Any, a: Any, b: Any, x: Any, y: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, x, y = _vectors(context, builder, signature, args)
        return builder.select(builder.fcmp_ordered("<", a, b), x, y)

    return _LANES(a, b, x, y), write


@intrinsic
def total(typing: Any, lanes: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (sums,) = args
        while (half := sums.type.count // 2) > 0:
            low, high = (
                builder.shuffle_vector(sums, sums, ir.VectorType(_INT32, half)(list(places)))
                for places in (range(half), range(half, 2 * half))
            )
            sums = builder.fadd(low, high)
        return builder.extract_element(sums, _INT32(0))

    return types.float64(lanes), write


@intrinsic
def power_of_two(typing: Any, lanes: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), LANES)
        biased = builder.add(builder.bitcast(args[0], words), words([1023] * LANES))
        return builder.bitcast(builder.shl(biased, words([52] * LANES)), _VECTOR)

    return _LANES(lanes), write


def _address(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, Any]:
    """A pointer to the lanes that begin at array[indices], and their type in memory."""
    array_type, indices_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    indices = [
        context.cast(builder, index, kind, types.intp)
        for index, kind in zip(cgutils.unpack_tuple(builder, args[1]), indices_type, strict=True)
    ]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, indices)
    in_memory = ir.VectorType(context.get_data_type(array_type.dtype), LANES)
    return builder.bitcast(pointer, in_memory.as_pointer()), in_memory


def _masked(builder: Any, name: str, in_memory: Any, result: Any, *args: Any) -> Any:
    """Call LLVM's masked load or store."""
    bits = 64 if in_memory == _VECTOR else 32
    function_type = ir.FunctionType(result, [arg.type for arg in args])
    full_name = f"llvm.masked.{name}.v{LANES}f{bits}.p0"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, function_type, full_name), args
    )


def _first_lanes(builder: Any, count: Any) -> Any:
    places = ir.VectorType(_INT32, LANES)(list(range(LANES)))
    return builder.icmp_signed("<", places, _repeated(builder, builder.trunc(count, _INT32)))


def _has_lanes(array: Any, indices: Any, *dtypes: Any) -> bool:
    return array.layout == "C" and array.ndim == len(indices) and array.dtype in dtypes


def _write_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer, in_memory = _address(context, builder, signature, args)
    mask = _first_lanes(builder, args[2])
    lanes = _masked(
        builder, "load", in_memory, in_memory, pointer, _INT32(4), mask, in_memory(None)
    )
    return lanes if in_memory == _VECTOR else builder.fpext(lanes, _VECTOR)


@intrinsic
def load(typing: Any, array: Any, indices: Any, count: Any) -> _Definition | None:
    is_fit = _has_lanes(array, indices, types.float64, types.float32)
    return (_LANES(array, indices, types.int64), _write_load) if is_fit else None


@intrinsic
def load_from_view(typing: Any, array: Any, indices: Any, count: Any) -> _Definition | None:
    is_fit = array.ndim == len(indices) and array.dtype in (types.float64, types.float32)
    return (_LANES(array, indices, types.int64), _write_load) if is_fit else None


@intrinsic
def prefetch(typing: Any, array: Any, indices: Any) -> _Definition:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer, _ = _address(context, builder, signature, args)
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        first_byte = builder.bitcast(pointer, cgutils.voidptr_t)
        for offset in range(0, LANES * array.dtype.bitwidth // 8, _CACHE_LINE):
            to_read_and_keep = _INT32(0), _INT32(3), _INT32(1)
            builder.call(function, [builder.gep(first_byte, [_INT32(offset)]), *to_read_and_keep])

    return types.void(array, indices), write


@intrinsic
def store(typing: Any, array: Any, indices: Any, count: Any, lanes: Any) -> _Definition | None:
    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer, _ = _address(context, builder, signature, args)
        count, lanes = args[2:]
        # On some processors a masked store is slow even when it leaves nothing out.
        with builder.if_else(builder.icmp_signed(">=", count, count.type(LANES))) as (whole, part):
            with whole:
                builder.store(lanes, pointer, align=8)
            with part:
                mask = _first_lanes(builder, count)
                _masked(builder, "store", _VECTOR, ir.VoidType(), lanes, pointer, _INT32(8), mask)

    is_fit = _has_lanes(array, indices, types.float64)
    return (types.void(array, indices, types.int64, lanes), write) if is_fit else None


def _define_arithmetic(instruction: str, *operators: Callable[..., object]) -> None:
    @intrinsic
    def operation(typing: Any, a: Any, b: Any) -> _Definition:
        def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = _vectors(context, builder, signature, args)
            return getattr(builder, instruction)(*operands, flags=_CONTRACT)

        return _LANES(a, b), write

    def on_lanes(a, b):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        return (lambda a, b: operation(a, b)) if _LANES in (a, b) else None

    for each in operators:
        overload(each, inline="always")(on_lanes)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
