"""What an array's axes can count, and how the names that a user gives line up with them."""

import re
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import TypeAlias

from cellfree_base.errors import InvalidInput
from channel_data.variables import Variable, spelled, squeezed

Axes: TypeAlias = tuple[str, ...]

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
    "symbol": ("symbols",),
    "part": (),
    "1": ("_",),
}
AXES = {word: axis for axis, words in _SPELLINGS.items() for word in (axis, *words)}


def parse_axes(text: str) -> Axes:
    """Axes given as words with commas, or as letters such as LSNK."""
    words = re.split(r"[,\s]+", text.lower().replace("-", "_").strip("()[], '"))
    if len(words) == 1 and re.fullmatch("[lsnk]+", words[0]) and words[0] != "ln":
        words = list(words[0])
    for word in words:
        if word not in AXES:
            raise InvalidInput(f"there is no axis {word!r}. Use {', '.join(_SPELLINGS)}.")
    axes = tuple(AXES[word] for word in words)
    for axis in ("ap", "ue", "setup", "symbol", "part", "path", "tap"):
        if axes.count(axis) + (axis == "ap" and STACKED in axes) > 1:
            raise InvalidInput(f"{text} names {axis} twice. Only antennas and samples may repeat.")
    return axes


def aligned(
    axes: Axes,
    name: str,
    variable: Variable,
    labels: Sequence[Axes],
    *,
    from_matlab: bool,
    exact: bool,
) -> list[Axes]:
    """`axes` with one entry per stored axis.

    Cells and files that they leave out are what their `labels` say, or else the APs, or the UEs if
    the APs are named. So there are two answers for a grid of cells without labels.
    exact: as many names as axes are one for each, as --use has them.
    """
    shape = variable.shape
    if exact and variable.cells and "1" in axes[: variable.cells + 2] and len(axes) > len(shape):
        # MATLAB shows a row of cells as 1 × L.
        axes = axes[: axes.index("1")] + axes[axes.index("1") + 1 :]
    outer, inner = shape[: variable.cells], shape[variable.cells :]
    named = {part for axis in axes for part in axis.split("*")}
    missing = [axis for axis in ("ap", "ue") if axis not in named]
    count, said = len(squeezed(outer)), labels[: variable.cells]
    missing.sort(key=lambda axis: (axis,) not in said)
    fronts = [
        front
        for chosen in permutations(missing[:count])
        if variable.cells and (front := _spread(chosen, outer)) is not None
    ]
    agreeing = [
        front
        for front in fronts
        if all(axis in (*own, "1") for axis, own in zip(front, said, strict=False) if own)
    ]
    fronts = agreeing or fronts

    def readings() -> Iterator[list[Axes]]:
        # MATLAB may have dropped the last axis of every cell, which leaves as many names as axes.
        dropped = fronts and from_matlab and axes[-1] == "ue" and not exact
        if len(axes) == len(shape) and not dropped:
            yield [axes]
        if len(axes) == len(inner):
            yield [front + axes for front in fronts]
        if len(axes) < len(shape) and (own := _spread(axes, shape)):
            yield [own]
        if len(axes) < len(inner) and (own := _spread(axes, inner)):
            yield [front + own for front in fronts]
        if from_matlab and len(axes) > len(inner):
            yield [front + axes[: len(inner)] for front in fronts]
        if from_matlab and len(axes) > len(shape):
            yield [axes[: len(shape)]]

    if found := next(filter(None, readings()), None):
        return found
    cells = f", of which the first {variable.cells} count its cells or files" * bool(variable.cells)
    raise InvalidInput(
        f"{name} has shape {spelled(shape)}{cells}, but {len(axes)} axes are expected "
        f"({','.join(axes)}). Name exactly the axes that it has, with --use or --axes."
    )


def _spread(axes: Axes, shape: Sequence[int]) -> Axes | None:
    """`axes` on the lengths that are more than 1, if there are as many."""
    if len(axes) != len(squeezed(shape)):
        return None
    left = iter(axes)
    return tuple("1" if length == 1 else next(left) for length in shape)
