"""Checks one variable of a version 5 MAT-file before SciPy reads it.

SciPy's compiled reader trusts type codes, lengths and indices, and a wrong one ends the process.
An uncompressed file has no checksum, so nothing else would notice a damaged byte there.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cellfree_base import limits

MATRIX, COMPRESSED = 14, 15
CELL, STRUCT, OBJECT, TEXT, SPARSE, FUNCTION, OPAQUE = 1, 2, 3, 4, 5, 16, 17
_NUMERIC = range(6, 16)
_COMPLEX = 0x800
_INTEGERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
_NUMBERS = _INTEGERS | {7: "f4", 9: "f8"}
_LETTERS = {1, 2, 4, 16, 17, 18}
_MOST_AXES = 32


@dataclass(frozen=True)
class _Element:
    kind: int
    data: memoryview


def check_variable(data: bytes, order: str) -> None:
    """Raise ValueError unless `data` is one well-formed variable. order: "<" or ">"."""
    [element] = _elements(memoryview(data), order)
    _check_matrix(element, order, 0)


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    position = 0
    while position < len(data):
        _require(position + 8 <= len(data), "a part ends within its tag")
        kind, length = struct.unpack_from(f"{order}II", data, position)
        start, step = position + 8, 8 + length + -length % 8
        if kind >> 16:
            # Up to four bytes share their element with its tag.
            kind, length, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
            _require(length <= 4 and kind != MATRIX, "a short part is too long")
        _require(start + length <= len(data), "a part is longer than what holds it")
        yield _Element(kind, data[start : start + length])
        position += step


def _integers(element: _Element, order: str) -> list[int]:
    _require(element.kind in _INTEGERS, "a size is not a whole number")
    return list(np.frombuffer(element.data, order + _INTEGERS[element.kind]).tolist())


def _count(element: _Element) -> int:
    _require(element.kind in _NUMBERS, "numbers are of no known type")
    return len(element.data) // int(_NUMBERS[element.kind][1])


def _check_matrix(element: _Element, order: str, depth: int) -> None:
    _require(element.kind == MATRIX, "an array is expected and missing")
    _require(depth <= 2 * limits.MAX_NESTING, "cells are nested too deeply")
    if not len(element.data):
        return
    flags, *parts = _elements(element.data, order)
    _require(flags.kind == 6 and len(flags.data) == 8, "an array has no flags")
    word = _integers(flags, order)[0]
    kind, components = word & 0xFF, 2 if word & _COMPLEX else 1
    _require(len(parts) >= 2, "an array has no shape or name")
    if kind == OPAQUE:
        members, expected = parts[3:], 1
    else:
        shape, parts = _integers(parts[0], order), parts[2:]
        _require(2 <= len(shape) <= _MOST_AXES and min(shape) >= 0, "a shape is impossible")
        size = math.prod(shape)
        if kind in _NUMERIC:
            _require(list(map(_count, parts)) == [size] * components, "numbers do not fill a shape")
            return
        if kind == TEXT:
            _require(len(parts) == 1 and parts[0].kind in _LETTERS, "text is of no known type")
            _require(size <= max(len(parts[0].data), 2**16), "text does not fill its shape")
            return
        if kind == SPARSE:
            _check_sparse(shape, parts, components, order)
            return
        members, expected = _members(kind, size, parts, order)
    _require(len(members) == expected, "cells or fields do not fill a shape")
    for member in members:
        _check_matrix(member, order, depth + 1)


def _members(kind: int, size: int, parts: list[_Element], order: str) -> tuple[list[_Element], int]:
    """The arrays within a container, and how many there must be."""
    if kind in (CELL, FUNCTION):
        return parts, size if kind == CELL else 1
    _require(kind in (STRUCT, OBJECT), "an array is of no known class")
    parts = parts[kind == OBJECT :]
    _require(len(parts) >= 2, "a struct has no field names")
    [width] = _integers(parts[0], order)
    names = parts[1].data
    _require(width > 0 and len(names) % width == 0, "field names are cut short")
    _require(
        all(0 in names[at : at + width] for at in range(0, len(names), width)), "a name runs on"
    )
    _require(len(names) or size <= 2**16, "a struct without fields is too large")
    return parts[2:], size * (len(names) // width)


def _check_sparse(shape: list[int], parts: list[_Element], components: int, order: str) -> None:
    fault = "a sparse matrix is inconsistent"
    _require(len(shape) == 2 and len(parts) == 2 + components, fault)
    rows, starts = _integers(parts[0], order), _integers(parts[1], order)
    _require(len(starts) == shape[1] + 1 and starts == sorted(starts) and not starts[0], fault)
    used = starts[-1]
    _require(used <= len(rows) and all(0 <= row < shape[0] for row in rows[:used]), fault)
    # MATLAB declares the bytes of a logical matrix as doubles.
    _require(all(part.kind in _NUMBERS and len(part.data) >= used for part in parts[2:]), fault)
