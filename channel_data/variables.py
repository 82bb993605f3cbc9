"""Arrays that are not loaded yet, and how cells, structs and files nest them.

A container is an axis like any other. `data{b}.user{u}.channel` is one variable, named
`data/user/channel`, whose first two axes are those of the cells.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cellfree_base.errors import InvalidInput

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]
# A list holds the contents of cells or files, with the last of their axes changing fastest.
Value: TypeAlias = Array | list[Array]

RAGGED = -1
"""The length of an axis that differs between cells."""


@dataclass(frozen=True)
class Variable:
    """cells: how many of the first axes are those of containers.

    dims: the file's names for the first axes, or "" where it has none. unit: what it says of them.
    source: the name, shape and cells of the outermost container that it lies in.
    """

    shape: Shape
    load: Callable[[], Value]
    readable: bool = True
    cells: int = 0
    dims: tuple[str, ...] = ()
    unit: str = ""
    source: tuple[str, Shape, Sequence["Variable"]] | None = None

    @classmethod
    def of(cls, array: Array, dims: tuple[str, ...] = ()) -> "Variable":
        return cls(array.shape, lambda: array, dims=dims)

    @classmethod
    def refused(cls, cause: str, shape: Shape = (RAGGED,)) -> "Variable":
        """One that is in nobody's way, and is refused only if it is needed."""

        def refuse() -> Value:
            raise InvalidInput(cause)

        return cls(shape, refuse, readable=False)

    def cell(self, owner: str, places: tuple[int, ...]) -> "Variable | None":
        """What one cell of the container `owner` holds. A single place counts by columns."""
        if self.source is None or self.source[0] != owner:
            return None
        _, shape, members = self.source
        grid = np.arange(len(members)).reshape(shape)
        grid = grid.ravel("F") if len(places) == 1 else grid
        return members[grid[places]] if places in np.ndindex(grid.shape) else None

    @property
    def is_empty(self) -> bool:
        return 0 in self.shape

    @property
    def is_single(self) -> bool:
        return not squeezed(self.shape) and len(self.shape) <= 2


@dataclass(frozen=True)
class Container:
    """A cell array, a struct array or a list. The last axis of `members` changes fastest."""

    shape: Shape
    members: Sequence["Node"]

    @classmethod
    def by_columns(cls, shape: Shape, members: Sequence["Node"]) -> "Container":
        """From members in MATLAB's order, in which the first axis changes fastest."""
        places = np.arange(len(members)).reshape(shape, order="F")
        return cls(shape, [members[at] for at in places.ravel().tolist()])


Node: TypeAlias = Variable | Container | Mapping[str, "Node"]
EMPTY = Variable.of(np.empty((0, 0)))


def squeezed(shape: Sequence[int]) -> Shape:
    """A shape without its axes of length 1."""
    return tuple(length for length in shape if length != 1)


def spelled(shape: Sequence[int]) -> str:
    """A shape for a message."""
    return "(" + ", ".join("varying" if n == RAGGED else str(n) for n in shape) + ")"


def matlab_object(name: str) -> Variable:
    """A string, table or the like."""
    return Variable.refused(
        f"{name} is a MATLAB object, which only MATLAB reads. Save a plain array: "
        "use cellstr for strings, table2array for a table, or gather for a gpuArray.",
        (1, 1),
    )


def flatten(name: str, node: Node) -> Iterator[tuple[str, Variable]]:
    """The variables below a node. A struct's fields are named struct/field."""
    if isinstance(node, Variable):
        yield name, node
    elif isinstance(node, Mapping):
        for key, member in node.items():
            yield from flatten(f"{name}/{key}" if name else key, member)
    elif not node.members:
        yield name, EMPTY
    else:
        members = [dict(flatten(name, member)) for member in node.members]
        # In user{u}.channel the name is that of the axis. In H_ap{l} it is that of the contents.
        names_axis = any(isinstance(member, Mapping) for member in node.members)
        own = name.rpartition("/")[2]
        label = own if names_axis else "".join(re.findall("(?i)(?<=per)_?[a-z]+$", own))
        labels = (label,) if len(squeezed(node.shape)) < 2 else ()
        for path in dict.fromkeys(path for member in members for path in member):
            parts = [member.get(path, EMPTY) for member in members]
            whole = nest(path, node.shape, parts, labels)
            yield path, replace(whole, source=(own, node.shape, parts))


def nest(
    name: str, shape: Shape, parts: Sequence[Variable], labels: Sequence[str] = ()
) -> Variable:
    """One variable of the contents of several cells or files. labels: names for their axes."""
    outer = squeezed(shape) or (1,)
    filled = [part for part in parts if not part.is_empty]
    if not filled or not (first := min(filled, key=lambda part: part.readable)).readable:
        return first if filled else EMPTY
    below = first.shape[: first.cells]
    if any(part.shape[: part.cells] != below for part in filled):
        return Variable.refused(
            f"the cells of {name} differ in how many cells they hold. "
            "Every AP needs the same UEs, with zeros where there is no path."
        )
    shapes = _of_one_rank({part.shape[part.cells :] for part in filled})
    inner = tuple(
        lengths[0] if len(set(lengths)) == 1 else RAGGED
        for lengths in zip(*shapes.values(), strict=True)
    )
    named = first.dims if all(part.dims == first.dims for part in filled) else ()
    return Variable(
        (*outer, *below, *inner),
        partial(_contents, parts, shapes, math.prod(below)),
        cells=len(outer) + len(below),
        dims=(*(labels or [""] * len(outer)), *named),
        unit=first.unit,
    )


def _of_one_rank(shapes: set[Shape]) -> dict[Shape, Shape]:
    """Each shape with axes of length 1 put back where it then agrees best with the longest."""
    model = max(sorted(shapes), key=len)
    if all(squeezed(shape) == squeezed(model) for shape in shapes):
        return dict.fromkeys(shapes, model)

    def restored(shape: Shape) -> Shape:
        while len(shape) < len(model):
            options = [(*shape[:at], 1, *shape[at:]) for at in range(len(shape), -1, -1)]
            shape = max(options, key=lambda option: sum(map(int.__eq__, option, model)))
        return shape

    return {shape: restored(shape) for shape in shapes}


def _contents(parts: Sequence[Variable], shapes: dict[Shape, Shape], each: int) -> list[Array]:
    arrays: list[Array] = []
    for part in parts:
        if part.is_empty:
            arrays += [np.empty((0, 0))] * each
            continue
        value, shape = part.load(), shapes[part.shape[part.cells :]]
        for array in value if isinstance(value, list) else [value]:
            if array.size and array.dtype.kind in "biufc":
                known = (*array.shape, *[1] * len(shape))
                pairs = zip(shape, known, strict=False)
                array = array.reshape([own if n == RAGGED else n for n, own in pairs])
            arrays.append(array)
    return arrays


def stacked(name: str, parts: Sequence[Array], outer: Shape, *, pad: bool = False) -> Array:
    """The contents of cells as one array. An empty cell is no path, or a gap among real numbers.

    pad: fill up shorter contents in the same way, as for links with fewer paths.
    """
    shapes = list(dict.fromkeys(part.shape for part in parts if part.size))
    if len(shapes) != 1 and not (pad and shapes):
        found = " and ".join(map(spelled, shapes[:2])) or "none"
        raise InvalidInput(
            f"the cells of {name} differ in shape: {found}. "
            "Only APs may differ, in their numbers of antennas and samples."
        )
    kind = np.result_type(np.float32, *{part.dtype for part in parts if part.size})
    inner = tuple(map(max, zip(*shapes, strict=True)))
    whole = np.full((len(parts), *inner), 0 if kind.kind == "c" else np.nan, kind)
    for at, part in enumerate(parts):
        if part.size:
            whole[at][tuple(slice(length) for length in part.shape)] = part
    return whole.reshape(*outer, *inner)


@dataclass(frozen=True)
class Numbering:
    """Names such as ap0_ue1 as a grid. order: their places. labels: the word before each number."""

    shape: Shape
    labels: tuple[str, ...]
    order: list[int]


def numbering(names: Sequence[str]) -> Numbering | None:
    """The grid that names form if they differ in their numbers alone, and none is missing."""
    pieces = [re.split(r"([0-9]{1,9})", name) for name in names]
    if len({tuple(own[::2]) for own in pieces}) != 1:
        return None
    places = [at for at in range(1, len(pieces[0]), 2) if len({int(p[at]) for p in pieces}) > 1]
    keys = [tuple(int(own[at]) for at in places) for own in pieces]
    shape = tuple(len(set(numbers)) for numbers in zip(*keys, strict=True))
    if not places or not len(set(keys)) == len(keys) == math.prod(shape):
        return None
    before = (re.findall(r"[A-Z]?[a-z]+|[A-Z]+", pieces[0][at - 1])[-1:] for at in places)
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return Numbering(shape, tuple(map("".join, before)), order)
