"""One SIMD register that compiled code treats as a number: the same entry of several realizations.

LLVM does not vectorize an outer loop, and the sums in a small Cholesky solve are inner ones.
Spelling the lanes out keeps those sums in registers. LLVM lowers the type to whatever SIMD the
processor has, so every width runs everywhere.

Memory is a flat float64 array, and offsets count doubles. Nothing checks bounds.
"""

import functools
import operator
import os
from collections.abc import Callable, Mapping
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from cellfree_base.errors import InvalidInput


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
_VECTOR, _NUMBERS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(_I32, LANES)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{LANES}")


_lanes = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _llvm(builder: Any, name: str, *operands: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, operands)


def _filled(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, _NUMBERS(None))


def _load(typing: Any, array: Any, offset: Any) -> Any:
    """array[offset : offset + LANES]."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), build


def _store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """array[offset : offset + LANES] = value."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _lanes), build


def _prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line at `offset`, which may lie beyond the array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [line, _I32(0), _I32(2), _I32(1)])

    return types.void(array, types.intp), build


def _splat(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _filled(builder, _VECTOR, arguments[0])

    return _lanes(types.float64), build


def _ones(typing: Any, count: Any) -> Any:
    """One in the first `count` lanes, and zero in the rest."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = _filled(builder, _NUMBERS, arguments[0])
        return builder.uitofp(
            builder.icmp_signed("<", _NUMBERS(list(range(LANES))), limit), _VECTOR
        )

    return _lanes(types.int32), build


def _total(typing: Any, array: Any, offset: Any) -> Any:
    """The sum of array[offset : offset + LANES]."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, signature, arguments), align=8)
        entries = [builder.extract_element(value, _I32(lane)) for lane in range(LANES)]
        return functools.reduce(builder.fadd, entries)

    return types.float64(array, types.intp), build


def _operation(arity: int, emit: Callable[..., Any]) -> Any:
    """An operation on `arity` lane values."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    typed = _lanes(*[_lanes] * arity), build
    forms = {1: lambda typing, a: typed, 2: lambda typing, a, b: typed}
    return intrinsic(forms.get(arity, lambda typing, a, b, c: typed))


load, store, prefetch, total = map(intrinsic, (_load, _store, _prefetch, _total))
splat, ones = intrinsic(_splat), intrinsic(_ones)
sqrt = _operation(1, lambda builder, a: _llvm(builder, "sqrt", a))
# c + a·b and c − a·b, fused where the processor can.
add_product = _operation(3, lambda builder, c, a, b: _llvm(builder, "fmuladd", a, b, c))
sub_product = _operation(
    3, lambda builder, c, a, b: _llvm(builder, "fmuladd", builder.fneg(a), b, c)
)


def _define(symbol: Any, instruction: str) -> None:
    operation = _operation(2, lambda builder, a, b: getattr(builder, instruction)(a, b))

    def implement(a: Any, b: Any) -> Any:
        return (lambda a, b: operation(a, b)) if a == b == _lanes else None

    overload(symbol, strict=False)(implement)


for _symbol, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_symbol, _instruction)
