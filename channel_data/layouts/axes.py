"""Brings an array's axes into the order (AP, sample, antenna, UE), from their names."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from channel_data.archive import Array, join_parts
from channel_data.reading import Reading
from fronthaul.errors import InvalidInput

_SPELLINGS = {
    "ap": ("l", "aps", "bs"),
    "sample": ("s", "samples", "realization", "realizations", "time", "frequency", "subcarrier"),
    "antenna": ("n", "antennas", "ant"),
    "ue": ("k", "ues", "user", "users"),
    "ap*antenna": ("l*n", "ln"),
    "ue_antenna": (),
    "setup": ("setups",),
    "part": (),
    "1": ("_",),
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in (role, *words)}
_ORDER = ("ap", "sample", "antenna", "ue")


def parse_axes(text: str) -> list[str]:
    """The roles in `--axes`, given as words with commas or as letters such as LSNK."""
    words = re.split(r"[,\s]+", text.lower().replace("-", "_").strip("()[], "))
    if len(words) == 1 and re.fullmatch("[lsnk]+", words[0]):
        words = list(words[0])
    for word in words:
        if word not in _ROLES:
            raise InvalidInput(f"--axes has no axis {word!r}. Use {', '.join(_SPELLINGS)}.")
    roles = [_ROLES[word] for word in words]
    single = [part for role in roles if role not in ("sample", "1") for part in role.split("*")]
    for role in single:
        if single.count(role) > 1:
            raise InvalidInput(f"--axes names {role} twice. Only sample can be repeated.")
    return roles


def arrange(
    array: Array, roles: Sequence[str], name: str, reading: Reading, *, from_matlab: bool
) -> Array:
    """`array` as (L, S, N, K). Axes that are not named have length 1."""
    roles = list(roles)
    stored, array = array.shape, _with_rank(array, roles, name, from_matlab)
    if "ue" in roles[len(stored) :]:
        reading.warnings.append(
            f"{name} has shape {stored}, and is read as {array.shape}, with one UE. If another "
            "axis was squeezed away, name exactly the axes that it has with --axes."
        )
    if "part" in roles:
        parts = np.moveaxis(array, roles.index("part"), 0)
        if len(parts) != 2:
            raise InvalidInput(f"the part axis of {name} has length {len(parts)}, not 2.")
        array = join_parts(parts[0], parts[1])
        roles.remove("part")
    for role in [role for role in roles if role in ("setup", "ue_antenna", "1")]:
        axis = roles.index(role)
        array = np.moveaxis(array, axis, 0)[_choice(role, array.shape[axis], name, reading), ...]
        del roles[axis]
    if "ap*antenna" in roles:
        axis = roles.index("ap*antenna")
        stacked, antennas = array.shape[axis], reading.antennas
        if antennas is None or antennas < 1 or stacked % antennas:
            raise InvalidInput(
                f"{name} stacks {stacked} antennas of all APs on one axis. "
                f"Pass --antennas with the number per AP, which must divide {stacked}."
            )
        array = array.reshape(*array.shape[:axis], -1, antennas, *array.shape[axis + 1 :])
        roles[axis : axis + 1] = ["ap", "antenna"]
    groups = [[axis for axis, role in enumerate(roles) if role == wanted] for wanted in _ORDER]
    lengths = [int(np.prod([array.shape[axis] for axis in group])) for group in groups]
    return array.transpose([axis for group in groups for axis in group]).reshape(lengths)


def _with_rank(array: Array, roles: list[str], name: str, from_matlab: bool) -> Array:
    missing = len(roles) - array.ndim
    if missing == 0 or (missing > 0 and from_matlab):
        return array.reshape(array.shape + (1,) * missing)
    if missing < 0 and array.squeeze().ndim == len(roles):
        return array.squeeze()
    raise InvalidInput(
        f"{name} has shape {array.shape}, but {len(roles)} axes are expected ({','.join(roles)}). "
        "Name exactly the axes that it has with --axes."
    )


def _choice(role: str, length: int, name: str, reading: Reading) -> int:
    """Which entry of an axis to keep."""
    if role == "1":
        if length > 1:
            raise InvalidInput(
                f"--axes marks an axis of {name} with 1, but its length is {length}."
            )
        return 0
    index: int | None = reading.option(role)
    if (index is None and length > 1) or (index or 0) >= length:
        what = "setups" if role == "setup" else "antennas per UE, and a UE transmits from one"
        flag = role.replace("_", "-")
        raise InvalidInput(f"{name} has {length} {what}. Pass --{flag} with 0 to {length - 1}.")
    return index or 0


def squeezed(shape: Sequence[int]) -> tuple[int, ...]:
    """A shape without its axes of length 1."""
    return tuple(length for length in shape if length != 1)


def expansions(shape: Sequence[int], pattern: Sequence[int | None]) -> list[tuple[int, ...]]:
    """The shapes that match `pattern` and squeeze as `shape` does. None matches any length.

    Those that keep the lengths furthest to the front come first.
    """
    lengths, found = squeezed(shape), []
    for places in combinations(range(len(pattern)), len(lengths)):
        placed = dict(zip(places, lengths, strict=True))
        full = tuple(placed.get(axis, 1) for axis in range(len(pattern)))
        if all(wanted in (None, length) for wanted, length in zip(pattern, full, strict=True)):
            found.append(full)
    return found


def fit(array: Array, shape: tuple[int, ...], name: str, meaning: str) -> Array:
    """`array` with the given shape, from which it may differ only in axes of length 1."""
    if squeezed(array.shape) != squeezed(shape):
        raise InvalidInput(f"{name} has shape {array.shape}, but it must be {meaning} = {shape}.")
    return array.reshape(shape)
