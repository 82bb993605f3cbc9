"""Every way in which a variable's axes could be meant, and how usual each is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from channel_data.archive import Archive
from channel_data.axes import SAMPLES, STACKED, Placement, Roles
from channel_data.evidence.vocabulary import roles_named
from channel_data.variables import RAGGED, Array, squeezed

_ROUNDING = 1e-5


@dataclass(frozen=True)
class Quantity:
    """What a variable holds. roles: those that its axes can have. order: an AP's axes, once read.

    native, textbook: its usual shapes in those layouts. A last axis of setups may be left out.
    """

    roles: Roles
    order: Roles
    native: tuple[Roles, ...]
    textbook: tuple[Roles, ...]


CHANNELS = Quantity(
    ("ap", "sample", "antenna", "ue", STACKED),
    ("sample", "antenna", "ue"),
    (("ap", "sample", "antenna", "ue"),),
    ((STACKED, "sample", "ue", "setup"),),
)
COVARIANCES = Quantity(
    ("ap", "ue", "antenna", STACKED),
    ("ue", "antenna", "column"),
    (("ap", "ue", "antenna", "antenna"), ("ue", STACKED, STACKED)),
    (("antenna", "antenna", "ap", "ue", "setup"), (STACKED, STACKED, "ue")),
)
LINKS = Quantity(("ap", "ue"), ("ue",), (("ap", "ue"),), (("ap", "ue", "setup"),))
MEANS = Quantity(
    ("ap", "antenna", "ue", STACKED),
    ("antenna", "ue"),
    (("ap", "antenna", "ue"),),
    ((STACKED, "ue", "setup"),),
)
PER_UE = Quantity(("ue",), ("ue",), (("ue",),), (("ue", "setup"),))


class ShapeMatch(IntEnum):
    """How a placement agrees with the usual shapes of the file's own layout, or of the other."""

    NONE = 0
    OTHER_SQUEEZED = 1
    OTHER = 2
    SQUEEZED = 3
    TRAILING = 4
    """As MATLAB saves it, without the last axes of length 1."""
    WHOLE = 5


@dataclass
class Candidates:
    """The placements of one variable.

    one_ap: it may lack the APs' axis, as an agent's own does. setup: the one that advice names.
    """

    archive: Archive
    name: str
    quantity: Quantity
    textbook: bool
    one_ap: bool = False
    setup: int = 0
    _block_sizes: dict[int, int] = field(default_factory=dict)

    @cached_property
    def all(self) -> list[Placement]:
        """Those that agree with the names of its axes and, for a covariance, are Hermitian."""
        variable = self.archive[self.name]
        if len(squeezed(variable.shape)) > 5 and not all(map(roles_named, variable.dims or [""])):
            return []
        options = [self._options(axis) for axis in range(len(variable.shape))]
        found = [own for roles in self._assignments(options) for own in self._split(roles)]
        found = list(dict.fromkeys(found))
        if self.quantity is COVARIANCES and len(variable.shape) <= 4:
            found = [own for own in found if own.per_ap or "setup" not in own.roles]
        rows = {own: self._rows(own) for own in found}
        if self.quantity is COVARIANCES and len(set(rows.values()) - {None}) > 1:
            hermitian = {
                row for row in set(rows.values()) if row is not None and self._mirrors(row)
            }
            found = [own for own in found if rows[own] in (None, *hermitian) or not hermitian]
        return found

    def shape_match(self, placement: Placement) -> ShapeMatch:
        own, other = self.quantity.native, self.quantity.textbook
        if self.textbook:
            own, other = other, own
        elif self.one_ap:
            own = (*own, own[0][1:])
        best = max(self._agreement(placement, pattern) for pattern in own)
        second = max(self._agreement(placement, pattern) for pattern in other)
        return best or ShapeMatch(min(second, 2) if second > ShapeMatch.SQUEEZED else bool(second))

    def block_size(self, placement: Placement) -> int:
        """The antennas per AP that the zeros of one covariance over all antennas point to."""
        row = placement.roles.index(STACKED)
        if row not in self._block_sizes:
            self._block_sizes[row] = self._block_size(row)
        return self._block_sizes[row]

    def _block_size(self, row: int) -> int:
        entries = np.abs(self._matrices(row))
        size = entries.shape[-1]
        linked = (entries > _ROUNDING * entries.max(axis=(1, 2), keepdims=True)).any(axis=0)
        rows, columns = np.nonzero(linked)
        smallest = next(n for n in _divisors(size) if (rows // n == columns // n).all())
        if smallest > 1:
            return smallest
        # The antennas of one AP share their gain.
        gains = np.einsum("kaa->ka", entries)
        blocks = {n: gains.reshape(len(gains), -1, n) for n in _divisors(size)}
        return max(
            n for n, own in blocks.items() if np.allclose(own, own[..., :1], atol=0) or n == 1
        )

    def is_diagonal(self, placement: Placement) -> bool:
        matrices = self._matrices(placement.roles.index(STACKED))
        return bool(np.count_nonzero(matrices) == np.count_nonzero(np.einsum("kaa->ka", matrices)))

    def _options(self, axis: int) -> Roles:
        variable = self.archive[self.name]
        length = variable.shape[axis]
        if length == 1:
            return ("1",)
        roles = self.quantity.roles
        if self._may_be_setups(axis):
            roles += ("setup",)
        if self.quantity is CHANNELS:
            if length == 2 and len(variable.shape) > 3 and not self.archive.is_complex(self.name):
                roles += ("part",)
            possible = (*roles, *SAMPLES, "setup", "part", "ue_antenna")
        else:
            possible = (*roles, "setup")
        label = variable.dims[axis] if axis < len(variable.dims) else ""
        if named := roles_named(label):
            # Gains that change from one moment to the next are as many networks.
            roles = tuple(role for role in named if role in possible) or ("setup",)
        if axis < variable.cells:
            return tuple(role for role in roles if role not in ("antenna", STACKED))
        if length == RAGGED:
            return tuple(role for role in roles if role in ("antenna", "ue", *SAMPLES))
        return roles

    def _may_be_setups(self, axis: int) -> bool:
        """Only an axis that the quantity has no other use for counts setups."""
        shape = self.archive[self.name].shape
        if self.quantity is PER_UE:
            return len(squeezed(shape)) > 1
        if len(shape) > len(self.quantity.native[0]):
            return True
        # Stacked antennas save an axis.
        return STACKED in self.quantity.roles and axis == len(self.quantity.native[0]) - 1

    def _assignments(self, options: Sequence[Roles], before: Roles = ()) -> Iterator[Roles]:
        if len(before) == len(options):
            yield before
            return
        own, shape = options[len(before)], self.archive[self.name].shape[len(before) :]
        for role in own:
            taken = {part for other in before for part in other.split("*")} & set(role.split("*"))
            # Several axes are samples only if their names say so.
            alike = (options[at] for at, other in enumerate((*before, role)) if other == role)
            if taken and role != "1" and not (role in SAMPLES and set(alike) == {(role,)}):
                continue
            if self.quantity is not COVARIANCES or role not in ("antenna", STACKED):
                yield from self._assignments(options, (*before, role))
            elif len(shape) > 1 and shape[0] == shape[1]:
                yield from self._assignments(options, (*before, role, role))

    def _split(self, roles: Roles) -> Iterator[Placement]:
        """A placement for each way to share stacked antennas among APs."""
        shape = self.archive[self.name].shape
        if STACKED not in roles:
            yield Placement(roles, shape)
            return
        axis = roles.index(STACKED)
        for per_ap in _divisors(shape[axis])[:-1]:
            if per_ap > 1 or self.quantity is COVARIANCES:
                yield Placement(roles, shape, per_ap)
            else:
                yield Placement(tuple("ap" if role == STACKED else role for role in roles), shape)
        yield Placement(tuple("antenna" if role == STACKED else role for role in roles), shape)

    def _agreement(self, placement: Placement, pattern: Roles) -> ShapeMatch:
        variable = self.archive[self.name]
        roles = ["sample" if role in SAMPLES else role for role in placement.roles]
        blocks = pattern.count(STACKED) == 2
        if set(roles[: variable.cells]) - {"ap", "1"} or (blocks and not placement.per_ap):
            return ShapeMatch.NONE
        if self.quantity is CHANNELS and "setup" in roles and "ap" in roles[: variable.cells]:
            return ShapeMatch.NONE
        # A struct may lie in a cell of its own.
        while len(roles) > len(pattern) and roles[0] == "1" and variable.cells and not blocks:
            del roles[0]
        lone = pattern.count(STACKED) == 1

        def fits(role: str, usual: str) -> bool:
            return role in (usual, "1") or (lone and usual == STACKED and role in ("ap", "antenna"))

        if len(roles) <= len(pattern) and all(map(fits, roles, pattern)):
            if len(roles) >= len(pattern) - (pattern[-1] == "setup"):
                return ShapeMatch.WHOLE
            if self.archive.from_matlab:
                return ShapeMatch.TRAILING
        left = iter(pattern)
        in_order = all(any(fits(role, usual) for usual in left) for role in roles if role != "1")
        spare = len(roles) <= len(pattern) or self.quantity is not CHANNELS
        return ShapeMatch.SQUEEZED if in_order and spare else ShapeMatch.NONE

    @staticmethod
    def _rows(placement: Placement) -> int | None:
        """The first of a covariance's two axes of antennas."""
        return next((at for at, r in enumerate(placement.roles) if r in ("antenna", STACKED)), None)

    def _matrices(self, row: int) -> Array:
        array = np.moveaxis(self.archive.array(self.name), (row, row + 1), (-2, -1))
        return array.reshape(-1, *array.shape[-2:])

    def _mirrors(self, row: int) -> bool:
        if RAGGED in self.archive[self.name].shape:
            return True
        matrices = self._matrices(row).astype(np.complex128)
        skew = np.abs(matrices - matrices.conj().swapaxes(1, 2))
        return bool(skew.max() <= _ROUNDING * np.abs(matrices).max())


def _divisors(number: int) -> list[int]:
    return [int(n) + 1 for n in np.flatnonzero(number % np.arange(1, number + 1) == 0)]
