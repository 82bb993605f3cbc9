"""What a variable holds and what its axes count, as in gain=beta:setup,ap,ue.

This is the reader's one internal form. Flags, layouts and a file's evidence all yield statements,
and the builder makes the network of them.
"""

import math
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from channel_data.archive import Archive, join_parts
from channel_data.axes import SAMPLES, STACKED, Axes, parse_axes
from channel_data.channels import diagonal_db, sample_power
from channel_data.gain_units import words
from channel_data.reading import Reading, Use, counted
from channel_data.variables import RAGGED, Array, Shape, stacked


class Quantity(NamedTuple):
    """axes: those that it usually has. order: an AP's axes, once it is read.

    native, textbook: its shapes in those layouts. A last axis of setups may be left out.
    """

    axes: Axes
    order: Axes
    native: tuple[Axes, ...]
    textbook: tuple[Axes, ...]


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
PER_UE = Quantity(("ue",), ("ue", "symbol"), (("ue",),), (("ue", "setup"),))

ROLES = {
    **dict.fromkeys(("estimates", "channels"), CHANNELS),
    **dict.fromkeys(("covariance", "error_cov", "estimate_cov"), COVARIANCES),
    **dict.fromkeys(("gain", "serving", "delays"), LINKS),
    "pilots": PER_UE,
}
"""Delays are stated without axes, since they follow those of their paths."""
MAIN_ROLES = ("estimates", "channels", "covariance", "gain")
"""The first of these that is stated is the data. The other statements go with it."""
_NOUNS = {"ap": "AP", "antenna": "antenna", "ue": "UE", "sample": "sample", "setup": "setup"}


@dataclass(frozen=True)
class Statement:
    """axes: one per entry of `shape`. per_ap: the antennas, if an axis stacks those of all APs."""

    role: str
    name: str
    axes: Axes = ()
    shape: Shape = ()
    per_ap: int = 0

    def __str__(self) -> str:
        text = f"{self.role}={self.name.removeprefix('the ')}:{','.join(self.axes)}"
        return f"--use {shlex.quote(text.removesuffix(':'))}"

    @property
    def quantity(self) -> Quantity:
        return ROLES[self.role]

    @property
    def links(self) -> tuple[int, int]:
        return self.size("ap"), self.size("ue")

    def size(self, axis: str) -> int:
        """How many there are: 1 if no axis counts them."""
        if axis == STACKED:
            return self.size("ap") * self.size("antenna")
        if self.per_ap and axis == "ap":
            return self.shape[self.axes.index(STACKED)] // self.per_ap
        own = SAMPLES if axis == "sample" else (axis,)
        lengths = [n for n, found in zip(self.shape, self.axes, strict=True) if found in own]
        if axis == "antenna":
            rows = len(lengths) // 2 if self.quantity is COVARIANCES else None
            lengths = [*lengths[:rows], self.per_ap or 1]
        return math.prod(lengths)

    def sizes(self, axes: Iterable[str] = ()) -> str:
        """Such as: 4 APs, 3 UEs and 200 samples."""
        shown = axes or [axis for axis in _NOUNS if axis in ("ap", "ue") or self.size(axis) != 1]
        texts = [
            f"varying {_NOUNS[axis]}s" if size <= RAGGED else counted(size, _NOUNS[axis])
            for axis in shown
            if (size := self.size(axis))
        ]
        return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))

    def check(self) -> None:
        """Raise InvalidInput if the axes cannot be those of this role and shape."""
        allowed = (*self.quantity.axes, "setup", "part", "1")
        allowed += (*SAMPLES, "ue_antenna") * (self.quantity is CHANNELS)
        allowed += ("symbol",) * (self.quantity is PER_UE)
        for axis, length in zip(self.axes, self.shape, strict=True):
            if axis not in allowed:
                raise InvalidInput(
                    f"{self.name} as {self.role} has no axis {axis}. It takes {', '.join(allowed)}."
                )
            varies = length == RAGGED and axis in ("ap", STACKED, "setup", "ue_antenna")
            if varies or length != {"1": 1, "part": 2}.get(axis, length):
                found = "differs between cells" if length == RAGGED else f"is {length}"
                raise InvalidInput(f"the length of {axis} in {self.name} {found}.")
        rows = [own for own in zip(self.axes, self.shape, strict=True) if "antenna" in own[0]]
        square = rows == [("antenna", 1)] or rows == rows[: len(rows) // 2] * 2
        if self.quantity is COVARIANCES and not square:
            raise InvalidInput(
                f"{self.name} holds covariances, so name antenna for two axes of one length, and "
                "ap, ue or setup for the others."
            )
        if self.quantity is CHANNELS and self.axes.count(STACKED) > 1:
            raise InvalidInput(f"{self.name} holds channels, so name {STACKED} once.")

    def values(self, archive: Archive, setup: int = 0, ue_antenna: int = 0) -> list[Array]:
        """One array per AP, with the axes of its quantity. Those that it lacks have length 1."""
        if RAGGED not in self.shape:
            return list(self._ordered(archive.array(self.name), setup, ue_antenna))
        # Cells may differ between APs and between setups, so those are taken apart first.
        parts, outer = archive.parts(self.name), self.axes[: archive[self.name].cells]
        places = np.arange(len(parts)).reshape(self.shape[: len(outer)])
        if "setup" in outer and self.size("setup") > 1:
            places = places.take([setup], outer.index("setup"))
        groups = np.split(places, self.size("ap"), outer.index("ap")) if "ap" in outer else [places]
        blocks = (stacked(self.name, [parts[at] for at in own.flat], own.shape) for own in groups)
        arrays = [own for block in blocks for own in self._ordered(block, setup, ue_antenna)]
        ues = [array.shape[self.quantity.order.index("ue")] for array in arrays]
        for ap, count in enumerate(ues):
            if count != ues[0]:
                raise InvalidInput(
                    f"AP {ap}: {self.name} has {count} UEs, but {ues[0]} at AP 0. "
                    "Every AP needs the same UEs, with zeros where there is no path."
                )
            if self.quantity is COVARIANCES and arrays[ap].shape[1] != arrays[ap].shape[2]:
                raise InvalidInput(f"AP {ap}: the matrices of {self.name} are not square.")
        return arrays

    def power_db(self, archive: Archive, setup: int = 0) -> Reals:
        """(L, K) mean power per antenna in dB, of channels, covariances or gains."""
        arrays = self.values(archive, setup)
        if self.quantity is CHANNELS:
            return to_db(np.array([sample_power(samples) for samples in arrays]))
        if self.quantity is COVARIANCES:
            return diagonal_db(arrays)
        gains: Reals = np.array(arrays).real.astype(np.float64)
        return gains if "db" in words(self.name) or (gains < 0).any() else to_db(gains)

    def _ordered(self, array: Array, setup: int, ue_antenna: int) -> Array:
        axes = ["sample" if axis in SAMPLES else axis for axis in self.axes]
        for kind, pick in (("setup", setup), ("ue_antenna", ue_antenna), ("1", 0)):
            places = [at for at, axis in enumerate(axes) if axis == kind]
            array = np.moveaxis(array, places, range(len(places)))
            lengths = array.shape[: len(places)]
            index = np.unravel_index(pick if math.prod(lengths) > 1 else 0, lengths)
            array, axes = np.asarray(array[index]), [axis for axis in axes if axis != kind]
        if "part" in axes:
            array = join_parts(*np.moveaxis(array, axes.index("part"), 0))
            axes.remove("part")
        while STACKED in axes:
            at = axes.index(STACKED)
            array = array.reshape(*array.shape[:at], -1, self.per_ap, *array.shape[at + 1 :])
            axes[at : at + 1] = ["ap", "antenna"]
        if axes.count("ap") == 2:
            # Of one covariance over all APs' antennas, each AP keeps its own block.
            array = np.diagonal(array, 0, *(at for at, axis in enumerate(axes) if axis == "ap"))
            axes = [axis for axis in axes if axis != "ap"] + ["ap"]
        antennas = [at for at, axis in enumerate(axes) if axis == "antenna"]
        for at in antennas[len(antennas) // 2 :] if self.quantity is COVARIANCES else ():
            axes[at] = "column"
        order = ("ap", *self.quantity.order)
        groups = [[at for at, axis in enumerate(axes) if axis == wanted] for wanted in order]
        shape = [math.prod(array.shape[at] for at in group) for group in groups]
        return array.transpose([at for group in groups for at in group]).reshape(shape)


@dataclass(frozen=True)
class Contents:
    """What a layout has found. settings: fields of a network. scale: a factor on the samples."""

    archive: Archive
    statements: Mapping[str, Statement]
    ap_names: list[str] | None = None
    ue_ids: list[str] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    scale: float = 1

    @property
    def main(self) -> Statement:
        return next(self.statements[role] for role in MAIN_ROLES if role in self.statements)


def take_uses(reading: Reading) -> None:
    """Turn --use, --variable and --axes into what is said of the data, and of other variables."""
    uses, options = reading.uses, reading.options
    for text in reading.option("use") or ():
        role, equals, rest = (part.strip() for part in text.replace("{:}", "").partition("="))
        name, _, axes = rest.rpartition(":") if ":" in rest else (rest, "", "")
        if not equals or role not in ROLES:
            raise InvalidInput(
                f"--use {text[:60]} is not ROLE=VARIABLE[:AXES], such as gain=beta:ap,ue. "
                f"The roles are {', '.join(ROLES)}."
            )
        if role in uses or {role, *uses} >= {"channels", "estimates"}:
            raise InvalidInput(f"--use gives the {role} twice. Keep one.")
        uses[role] = Use(name, parse_axes(axes) if axes else None, role)
    main = Use(options.variable or "")
    for own in filter(None, map(uses.get, MAIN_ROLES)):
        # Beside another --variable, or a ray tracer's channels, gains and covariances go with that.
        is_first = main.name in ("", own.name) and options.layout not in ("sionna", "deepmimo")
        if not main.role and (is_first or ROLES[own.role] is CHANNELS):
            main = uses.pop(own.role)
    if main.name == options.variable:
        reading.option("variable")
    if main.axes is None and reading.option("axes") is not None:
        main = main._replace(axes=parse_axes(reading.option("axes")))
    reading.main = main
