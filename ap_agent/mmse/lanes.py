"""Four doubles that compiled code treats as one number: the same entry of four realizations.

LLVM does not vectorize an outer loop, and the sums in a small Cholesky solve are inner ones.
Spelling the lanes out keeps those sums in registers. LLVM lowers the type to whatever SIMD the
processor has, so nothing here is tied to one instruction set.

Memory is a flat float64 array, and offsets count doubles. Nothing checks bounds.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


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


def _splat(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), build


def _operation(arity: int, emit: Any) -> Any:
    """An operation on `arity` lane values."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    typed = _lanes(*[_lanes] * arity), build
    forms = {1: lambda typing, a: typed, 2: lambda typing, a, b: typed}
    return intrinsic(forms.get(arity, lambda typing, a, b, c: typed))


load, store, splat = intrinsic(_load), intrinsic(_store), intrinsic(_splat)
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
