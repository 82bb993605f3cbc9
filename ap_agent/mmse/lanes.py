"""One SIMD register that compiled code treats as a number: the same entry of several realizations.

LLVM does not vectorize an outer loop, and the sums in a small Cholesky solve are inner ones.
Spelling the lanes out keeps those sums in registers. LLVM lowers the type to whatever SIMD the
processor has, so every width runs everywhere.

Memory is a flat array, whose dtype sets the precision: a register holds LANES doubles or twice as
many singles. Offsets count 8 bytes in both cases. Nothing checks bounds.
"""

import operator
import os
from collections.abc import Callable, Mapping
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from fronthaul.errors import InvalidInput


def lane_count(features: Mapping[str, bool], chosen: str) -> int:
    """Doubles per register: eight with AVX-512 and otherwise four, unless some are `chosen`."""
    if chosen not in ("", "4", "8"):
        raise InvalidInput(f"CELLFREE_LANES is {chosen[:20]!r}. Set it to 4 or 8, or leave it out")
    return int(chosen or (8 if features.get("avx512f") else 4))


def _host_features() -> Mapping[str, bool]:
    try:
        return dict(binding.get_host_cpu_features())
    except RuntimeError:
        return {}


LANES = lane_count(_host_features(), os.environ.get("CELLFREE_LANES", ""))

_I32 = ir.IntType(32)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        self.bits, self.count = bits, LANES * 64 // bits
        super().__init__(name=f"Lanes{self.count}x{bits}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self.bits == 64 else ir.FloatType(), self.count)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _lanes_of(array: Any) -> LanesType:
    return LanesType(array.dtype.bitwidth)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    words = builder.bitcast(data, ir.DoubleType().as_pointer())
    return builder.bitcast(builder.gep(words, [offset]), _lanes_of(array_type).vector.as_pointer())


def _llvm(builder: Any, name: str, *operands: Any) -> Any:
    vector = operands[0].type
    suffix = f"v{vector.count}f{64 if vector.element == ir.DoubleType() else 32}"
    kind = ir.FunctionType(vector, [vector] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, operands)


def _filled(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, vector.count)(None))


def _load(typing: Any, array: Any, offset: Any) -> Any:
    """The register at `offset`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _lanes_of(array)(array, types.intp), build


def _load_as(typing: Any, like: Any, array: Any, offset: Any, stride: Any) -> Any:
    """Doubles in the precision of `like`. Singles take a second register, `stride` further on."""
    lanes = _lanes_of(like)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, data, at, step = arguments
        first = builder.load(_address(context, builder, array, data, at), align=8)
        if lanes.bits == 64:
            return first
        following = _address(context, builder, array, data, builder.add(at, step))
        order = ir.VectorType(_I32, lanes.count)(list(range(lanes.count)))
        both = builder.shuffle_vector(first, builder.load(following, align=8), order)
        return builder.fptrunc(both, lanes.vector)

    return lanes(like, array, types.intp, types.intp), build


def _store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write a register at `offset`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, _lanes_of(array)), build


def _prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line at `offset`, which may lie beyond the array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [line, _I32(0), _I32(2), _I32(1)])

    return types.void(array, types.intp), build


def _splat(typing: Any, like: Any, value: Any) -> Any:
    """One number in every lane, in the precision of `like`."""
    lanes = _lanes_of(like)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _filled(builder, lanes.vector, arguments[1])

    return lanes(like, like.dtype), build


def _ones(typing: Any, like: Any, count: Any) -> Any:
    """One in the first `count` lanes, and zero in the rest."""
    lanes = _lanes_of(like)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = ir.VectorType(_I32, lanes.count)
        limit = _filled(builder, numbers, arguments[1])
        below = builder.icmp_signed("<", numbers(list(range(lanes.count))), limit)
        return builder.uitofp(below, lanes.vector)

    return lanes(like, types.int32), build


def _total(typing: Any, array: Any, offset: Any) -> Any:
    """The sum of the register at `offset`, as a double."""
    lanes = _lanes_of(array)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, array, *arguments), align=4)
        result = ir.DoubleType()(0)
        for lane in range(lanes.count):
            entry = builder.extract_element(value, _I32(lane))
            result = builder.fadd(result, context.cast(builder, entry, array.dtype, types.float64))
        return result

    return types.float64(array, types.intp), build


def _operation(arity: int, emit: Callable[..., Any]) -> Any:
    """An operation on `arity` lane values of one precision."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    def typed(lanes: Any) -> Any:
        return lanes(*[lanes] * arity), build

    forms = {1: lambda typing, a: typed(a), 2: lambda typing, a, b: typed(a)}
    return intrinsic(forms.get(arity, lambda typing, a, b, c: typed(a)))


load, load_as, store, prefetch = map(intrinsic, (_load, _load_as, _store, _prefetch))
splat, ones, total = map(intrinsic, (_splat, _ones, _total))
sqrt = _operation(1, lambda builder, a: _llvm(builder, "sqrt", a))
# c + a·b and c − a·b, fused where the processor can.
add_product = _operation(3, lambda builder, c, a, b: _llvm(builder, "fmuladd", a, b, c))
sub_product = _operation(
    3, lambda builder, c, a, b: _llvm(builder, "fmuladd", builder.fneg(a), b, c)
)


def _define(symbol: Any, instruction: str) -> None:
    operation = _operation(2, lambda builder, a, b: getattr(builder, instruction)(a, b))

    def implement(a: Any, b: Any) -> Any:
        return (lambda a, b: operation(a, b)) if a == b and isinstance(a, LanesType) else None

    overload(symbol, strict=False)(implement)


for _symbol, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_symbol, _instruction)
