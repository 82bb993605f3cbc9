"""Every statement that could be true of a variable in a role, and how usual each is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from channel_data.archive import Archive
from channel_data.axes import SAMPLES, STACKED, Axes, aligned
from channel_data.evidence.vocabulary import axes_named
from channel_data.statement import CHANNELS, COVARIANCES, LINKS, PER_UE, ROLES, Quantity, Statement
from channel_data.variables import RAGGED, Array, spelled, squeezed

_ROUNDING = 1e-5


class ShapeMatch(IntEnum):
    """How a statement agrees with the usual shapes of the file's own layout, or of the other."""

    NONE = 0
    OTHER_SQUEEZED = 1
    OTHER = 2
    SQUEEZED = 3
    TRAILING = 4
    """As MATLAB saves it, without the last axes of length 1."""
    WHOLE = 5


@dataclass
class Candidates:
    """The readings of one variable.

    one_ap: it may lack the APs' axis, as an agent's own does.
    shaped_as: the quantity whose shapes it has, if that is not the one of its role.
    axes: those that the user gave it, which leave no other reading.
    firm: it is read with the main variable, and so must fit. binding: no flag sets it aside.
    """

    archive: Archive
    name: str
    role: str
    textbook: bool = False
    one_ap: bool = False
    shaped_as: Quantity | None = None
    axes: Axes | None = None
    firm: bool = False
    binding: bool = False
    _block_sizes: dict[int, int] = field(default_factory=dict)
    _beside: dict[tuple[int, ...], list[Statement]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.quantity = self.shaped_as or ROLES[self.role]
        self.variable = self.archive[self.name]
        self.shape = self.variable.shape

    def __str__(self) -> str:
        return f"{self.name} {spelled(self.shape)}"

    def stated(self, axes: Axes, *, exact: bool = True) -> list[Statement]:
        """Those with these axes, which may leave the cells open, and how a stack is cut."""
        labels, found = list(map(axes_named, self.variable.dims)), []
        matlab = self.archive.from_matlab
        for own in aligned(axes, self.name, self.variable, labels, from_matlab=matlab, exact=exact):
            statement = Statement(self.role, self.name, own, self.shape)
            statement.check()
            counts = _divisors(self.shape[own.index(STACKED)]) if STACKED in own else [0]
            found += [replace(statement, per_ap=count) for count in counts]
        return found

    @cached_property
    def all(self) -> list[Statement]:
        """Those that agree with the names of its axes and, for a covariance, are Hermitian."""
        if self.axes:
            return self.stated(self.axes)
        if len(squeezed(self.shape)) > 5 and not all(map(axes_named, self.variable.dims or [""])):
            return []
        options = [self._options(at) for at in range(len(self.shape))]
        found = [own for axes in self._assignments(options) for own in self._split(axes)]
        found = list(dict.fromkeys(found))
        if self.quantity is not COVARIANCES:
            return found
        found = [own for own in found if len(own.axes) > 4 or own.per_ap or "setup" not in own.axes]
        # The first of the two axes of antennas.
        rows = {own: next((at for at, a in enumerate(own.axes) if "ant" in a), -1) for own in found}
        places = set(rows.values()) - {-1}
        hermitian = set(filter(self._mirrors, places)) if len(places) > 1 else None
        return [own for own in found if not hermitian or rows[own] in (-1, *hermitian)]

    def beside(self, main: Statement) -> list[Statement]:
        """Those that have the sizes of `main`, the most usual first."""
        axes = ["ue"] + ["ap"] * (self.quantity is not PER_UE)
        axes += ["antenna"] * ("antenna" in self.quantity.axes and main.quantity is not LINKS)
        sizes = (*map(main.size, axes), main.size("setup"))
        if sizes not in self._beside:
            found = [
                own
                for own in self.all
                if tuple(map(own.size, axes)) == sizes[:-1]
                and (sizes[-1] == 1 or own.size("setup") in (1, sizes[-1]))
            ]
            self._beside[sizes] = sorted(found, key=self.shape_match, reverse=True)
        return self._beside[sizes]

    def shape_match(self, statement: Statement) -> ShapeMatch:
        own, other = self.quantity.native, self.quantity.textbook
        if self.textbook:
            own, other = other, own
        elif self.one_ap:
            own = (*own, own[0][1:])
        best = max(self._agreement(statement, pattern) for pattern in own)
        second = max(self._agreement(statement, pattern) for pattern in other)
        return best or ShapeMatch(min(second, 2) if second > ShapeMatch.SQUEEZED else bool(second))

    def block_size(self, statement: Statement) -> int:
        """The antennas per AP that the zeros of one covariance over all antennas point to."""
        if (row := statement.axes.index(STACKED)) not in self._block_sizes:
            self._block_sizes[row] = _block_size(np.abs(self._matrices(row)))
        return self._block_sizes[row]

    def is_diagonal(self, statement: Statement) -> bool:
        matrices = self._matrices(statement.axes.index(STACKED))
        return bool(np.count_nonzero(matrices) == np.count_nonzero(np.einsum("kaa->ka", matrices)))

    def _options(self, at: int) -> Axes:
        length, dims, axes = self.shape[at], self.variable.dims, self.quantity.axes
        if length == 1:
            return ("1",)
        axes += ("setup",) * self._may_be_setups(at)
        possible = (*axes, "setup")
        if self.quantity is CHANNELS:
            if length == 2 and len(self.shape) > 3 and not self.archive.is_complex(self.name):
                axes += ("part",)
            possible += (*SAMPLES, "part", "ue_antenna")
        if named := axes_named(dims[at] if at < len(dims) else ""):
            # Gains that change from one moment to the next are as many networks.
            axes = tuple(axis for axis in named if axis in possible) or ("setup",)
        if at < self.variable.cells:
            return tuple(axis for axis in axes if axis not in ("antenna", STACKED))
        return tuple(own for own in axes if length != RAGGED or own in ("antenna", "ue", *SAMPLES))

    def _may_be_setups(self, at: int) -> bool:
        """Only an axis that the quantity has no other use for counts setups."""
        usual = len(self.quantity.native[0])
        if self.quantity is PER_UE:
            return len(squeezed(self.shape)) > 1
        # Stacked antennas save an axis.
        return len(self.shape) > usual or (STACKED in self.quantity.axes and at == usual - 1)

    def _assignments(self, options: Sequence[Axes], before: Axes = ()) -> Iterator[Axes]:
        if len(before) == len(options):
            yield before
            return
        own, shape = options[len(before)], self.shape[len(before) :]
        for axis in own:
            taken = {part for other in before for part in other.split("*")} & set(axis.split("*"))
            # Several axes count samples, or antennas, only if their names say so.
            alike = {options[at] for at, other in enumerate(before) if other == axis}
            named = own == (axis,) if axis in SAMPLES else own == (axis, STACKED) != ("ap", STACKED)
            if taken and axis != "1" and not (named and alike == {own}):
                continue
            if self.quantity is not COVARIANCES or axis not in ("antenna", STACKED):
                yield from self._assignments(options, (*before, axis))
            elif len(shape) > 1 and shape[0] == shape[1]:
                yield from self._assignments(options, (*before, axis, axis))

    def _split(self, axes: Axes) -> Iterator[Statement]:
        """A statement for each way to share stacked antennas among APs."""

        def unstacked(axis: str, per_ap: int = 0) -> Statement:
            named = tuple(axis if own == STACKED else own for own in axes)
            return Statement(self.role, self.name, named, self.shape, per_ap)

        for per_ap in _divisors(self.shape[axes.index(STACKED)])[:-1] if STACKED in axes else ():
            is_stack = per_ap > 1 or self.quantity is COVARIANCES
            yield unstacked(STACKED, per_ap) if is_stack else unstacked("ap")
        yield unstacked("antenna")

    def _agreement(self, statement: Statement, pattern: Axes) -> ShapeMatch:
        cells = self.variable.cells
        axes = ["sample" if axis in SAMPLES else axis for axis in statement.axes]
        blocks, lone = pattern.count(STACKED) == 2, pattern.count(STACKED) == 1
        if set(axes[:cells]) - {"ap", "1"} or (blocks and not statement.per_ap):
            return ShapeMatch.NONE
        if self.quantity is CHANNELS and "setup" in axes and "ap" in axes[:cells]:
            return ShapeMatch.NONE
        # A struct may lie in a cell of its own.
        while len(axes) > len(pattern) and axes[0] == "1" and cells and not blocks:
            del axes[0]

        def fits(axis: str, usual: str) -> bool:
            return axis in (usual, "1") or (lone and usual == STACKED and axis in ("ap", "antenna"))

        if len(axes) <= len(pattern) and all(map(fits, axes, pattern)):
            if len(axes) >= len(pattern) - (pattern[-1] == "setup"):
                return ShapeMatch.WHOLE
            if self.archive.from_matlab:
                return ShapeMatch.TRAILING
        left = iter(pattern)
        in_order = all(any(fits(axis, usual) for usual in left) for axis in axes if axis != "1")
        spare = len(axes) <= len(pattern) or self.quantity is not CHANNELS
        return ShapeMatch.SQUEEZED if in_order and spare else ShapeMatch.NONE

    def _matrices(self, row: int) -> Array:
        array = np.moveaxis(self.archive.array(self.name), (row, row + 1), (-2, -1))
        return array.reshape(-1, *array.shape[-2:])

    def _mirrors(self, row: int) -> bool:
        if RAGGED in self.shape:
            return True
        matrices = self._matrices(row).astype(np.complex128)
        skew = np.abs(matrices - matrices.conj().swapaxes(1, 2))
        return bool(skew.max() <= _ROUNDING * np.abs(matrices).max())


def _block_size(entries: Array) -> int:
    sizes = _divisors(entries.shape[-1])
    linked = (entries > _ROUNDING * entries.max(axis=(1, 2), keepdims=True)).any(axis=0)
    rows, columns = np.nonzero(linked)
    if (smallest := next(n for n in sizes if (rows // n == columns // n).all())) > 1:
        return smallest
    # The antennas of one AP share their gain.
    blocks = {n: np.einsum("kaa->ka", entries).reshape(len(entries), -1, n) for n in sizes}
    return max(n for n, own in blocks.items() if np.allclose(own, own[..., :1], atol=0) or n == 1)


def _divisors(number: int) -> list[int]:
    return [int(n) + 1 for n in np.flatnonzero(number % np.arange(1, number + 1) == 0)]
