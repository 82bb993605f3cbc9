"""The roles that an array's axes can have, and the array in a fixed order of them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import TypeAlias

import numpy as np

from cellfree_base.errors import InvalidInput
from channel_data.archive import Archive, join_parts
from channel_data.variables import RAGGED, Array, Shape, Variable, spelled, squeezed, stacked

Roles: TypeAlias = tuple[str, ...]

STACKED = "ap*antenna"
SAMPLES = ("sample", "time", "frequency", "path", "tap")
"""Realizations. A `sample` axis may turn out to be any of the others."""
_SPELLINGS = {
    "ap": ("l", "aps", "bs"),
    "sample": ("s", "samples", "realization", "realizations"),
    "time": (),
    "frequency": ("subcarrier", "subcarriers"),
    "path": ("paths",),
    "tap": ("taps",),
    "antenna": ("n", "antennas", "ant"),
    "ue": ("k", "ues", "user", "users"),
    STACKED: ("l*n", "ln"),
    "ue_antenna": (),
    "setup": ("setups", "drop", "drops"),
    "part": (),
    "1": ("_",),
}
ROLES = {word: role for role, words in _SPELLINGS.items() for word in (role, *words)}


@dataclass(frozen=True)
class Placement:
    """A role for each axis of a variable. A covariance has its antennas twice.

    per_ap: the number of antennas, if an axis stacks those of all APs.
    """

    roles: Roles
    shape: Shape
    per_ap: int = 0

    def size(self, role: str) -> int:
        """How many there are: 1 if no axis has the role."""
        if role == STACKED:
            return self.size("ap") * self.size("antenna")
        if self.per_ap and role in ("ap", "antenna"):
            total = self.shape[self.roles.index(STACKED)]
            return total // self.per_ap if role == "ap" else self.per_ap
        own = SAMPLES if role == "sample" else (role,)
        lengths = [n for n, found in zip(self.shape, self.roles, strict=True) if found in own]
        return math.prod(lengths if role == "sample" else lengths[:1])

    @property
    def links(self) -> tuple[int, int]:
        return self.size("ap"), self.size("ue")


def parse_axes(text: str) -> Roles:
    """The roles in `--axes`, given as words with commas or as letters such as LSNK."""
    words = re.split(r"[,\s]+", text.lower().replace("-", "_").strip("()[], '"))
    if len(words) == 1 and re.fullmatch("[lsnk]+", words[0]) and words[0] != "ln":
        words = list(words[0])
    for word in words:
        if word not in ROLES:
            raise InvalidInput(f"--axes has no axis {word!r}. Use {', '.join(_SPELLINGS)}.")
    roles = tuple(ROLES[word] for word in words)
    once = dict.fromkeys(roles) if is_covariance(roles) else roles
    single = [part for role in once if role not in (*SAMPLES[:3], "1") for part in role.split("*")]
    for role in single:
        if single.count(role) > 1 or (role in ("ap", "ue") and roles.count(role) > 1):
            raise InvalidInput(
                f"--axes names {role} twice. Only sample can be repeated, and antenna in a "
                "covariance."
            )
    return roles


def is_covariance(roles: Roles) -> bool:
    return 2 in (roles.count("antenna"), roles.count(STACKED)) and not set(roles) & set(SAMPLES)


def aligned(
    roles: Roles, name: str, variable: Variable, labels: Sequence[Roles], *, from_matlab: bool
) -> list[Roles]:
    """`roles` with one entry per stored axis.

    Cells and files that they leave out are what their `labels` say, or else the APs, or the UEs if
    the APs are named. So there are two answers for a grid of cells without labels.
    """
    shape = variable.shape
    outer, inner = shape[: variable.cells], shape[variable.cells :]
    named = {part for role in roles for part in role.split("*")}
    missing = [role for role in ("ap", "ue") if role not in named]
    count, said = len(squeezed(outer)), labels[: variable.cells]
    missing.sort(key=lambda role: (role,) not in said)
    fronts = [
        front
        for chosen in permutations(missing[:count])
        if variable.cells and (front := _spread(chosen, outer)) is not None
    ]
    agreeing = [
        front
        for front in fronts
        if all(role in (*own, "1") for role, own in zip(front, said, strict=False) if own)
    ]
    fronts = agreeing or fronts

    def readings() -> Iterator[list[Roles]]:
        # MATLAB may have dropped the last axis of every cell, which leaves as many names as axes.
        if len(roles) == len(shape) and not (fronts and from_matlab and roles[-1] == "ue"):
            yield [roles]
        if len(roles) == len(inner):
            yield [front + roles for front in fronts]
        if len(roles) < len(shape) and (own := _spread(roles, shape)):
            yield [own]
        if len(roles) < len(inner) and (own := _spread(roles, inner)):
            yield [front + own for front in fronts]
        if from_matlab and len(roles) > len(inner):
            yield [front + roles[: len(inner)] for front in fronts]
        if from_matlab and len(roles) > len(shape):
            yield [roles[: len(shape)]]

    if found := next(filter(None, readings()), None):
        return found
    cells = f", of which the first {variable.cells} count its cells or files" * bool(variable.cells)
    raise InvalidInput(
        f"{name} has shape {spelled(shape)}{cells}, but {len(roles)} axes are expected "
        f"({','.join(roles)}). Name exactly the axes that it has with --axes."
    )


def _spread(roles: Roles, shape: Sequence[int]) -> Roles | None:
    """`roles` on the axes that are longer than 1, if there are as many."""
    if len(roles) != len(squeezed(shape)):
        return None
    left = iter(roles)
    return tuple("1" if length == 1 else next(left) for length in shape)


def arrange(
    archive: Archive, name: str, placement: Placement, order: Roles, picks: Mapping[str, int]
) -> list[Array]:
    """One array per AP, with the axes in `order`. Those that it lacks have length 1.

    picks: the entry to keep of the axes `setup` and `ue_antenna`, if they have several.
    """
    variable, roles = archive[name], placement.roles
    if RAGGED not in variable.shape or "ap" not in roles[: variable.cells]:
        return list(_ordered(archive.array(name), roles, placement.per_ap, order, picks))
    parts, axis = archive.parts(name), roles.index("ap")
    places = np.arange(len(parts)).reshape(variable.shape[: variable.cells])
    others = roles[:axis] + roles[axis + 1 :]
    arrays = [
        _ordered(stacked(name, [parts[at] for at in own.flat], own.shape), others, 0, order, picks)[
            0
        ]
        for own in np.moveaxis(places, axis, 0)
    ]
    ues = [array.shape[order.index("ue")] for array in arrays]
    for ap, count in enumerate(ues):
        if count != ues[0]:
            raise InvalidInput(
                f"AP {ap}: {name} has {count} UEs, but {ues[0]} at AP 0. "
                "Every AP needs the same UEs, with zeros where there is no path."
            )
    return arrays


def _ordered(
    array: Array, given: Roles, per_ap: int, order: Roles, picks: Mapping[str, int]
) -> Array:
    roles = ["sample" if role in SAMPLES else role for role in given]
    for axis in reversed(range(len(roles))):
        if roles[axis] in ("setup", "ue_antenna", "1"):
            role = roles.pop(axis)
            array = np.moveaxis(array, axis, 0)[picks[role] if array.shape[axis] > 1 else 0, ...]
    if "part" in roles:
        array = join_parts(*np.moveaxis(array, roles.index("part"), 0))
        roles.remove("part")
    while STACKED in roles:
        axis = roles.index(STACKED)
        array = array.reshape(*array.shape[:axis], -1, per_ap, *array.shape[axis + 1 :])
        roles[axis : axis + 1] = ["ap", "antenna"]
    if roles.count("ap") == 2:
        # Of one covariance over all APs' antennas, each AP keeps its own block.
        array = np.diagonal(array, 0, *(at for at, role in enumerate(roles) if role == "ap"))
        roles = [role for role in roles if role != "ap"] + ["ap"]
    if roles.count("antenna") == 2:
        roles[roles.index("antenna", roles.index("antenna") + 1)] = "column"
    groups = [[at for at, role in enumerate(roles) if role == wanted] for wanted in ("ap", *order)]
    lengths = [math.prod(array.shape[axis] for axis in group) for group in groups]
    return array.transpose([axis for group in groups for axis in group]).reshape(lengths)
