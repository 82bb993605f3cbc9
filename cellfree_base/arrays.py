"""Array types, for annotations and as message fields that check dtype and rank only."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complexfloating]
Indices: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]


def _array(dtype: type, rank: int) -> PlainValidator:
    def check(value: Any) -> Any:
        if not isinstance(value, np.ndarray) or value.dtype != dtype or value.ndim != rank:
            raise ValueError(f"expected a {np.dtype(dtype).name} array with {rank} axes")
        return value

    return PlainValidator(check)


Real1: TypeAlias = Annotated[Reals, _array(np.float64, 1)]
Real2: TypeAlias = Annotated[Reals, _array(np.float64, 2)]
Real3: TypeAlias = Annotated[Reals, _array(np.float64, 3)]
Complex1: TypeAlias = Annotated[Complexes, _array(np.complex128, 1)]
Complex2: TypeAlias = Annotated[Complexes, _array(np.complex128, 2)]
Complex3: TypeAlias = Annotated[Complexes, _array(np.complex128, 3)]
Index1: TypeAlias = Annotated[Indices, _array(np.int64, 1)]
Flag1: TypeAlias = Annotated[Flags, _array(np.bool_, 1)]
Flag2: TypeAlias = Annotated[Flags, _array(np.bool_, 2)]


def hermitian(matrices: Complexes) -> Complexes:
    """The conjugate transpose over the last two axes."""
    return matrices.conj().swapaxes(-1, -2)
