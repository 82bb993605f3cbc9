"""Placements in words, and as the flags that choose them."""

from collections.abc import Iterable

from channel_data.axes import STACKED, Placement
from channel_data.evidence.placements import CHANNELS, Candidates
from channel_data.reading import counted, listing
from channel_data.variables import RAGGED, spelled

_FEWEST_SHOWN = 3


def sizes_of(placement: Placement, roles: Iterable[str] = ()) -> str:
    """Such as: 4 APs, 3 UEs and 200 samples."""
    nouns = {"ap": "AP", "antenna": "antenna", "ue": "UE", "sample": "sample", "setup": "setup"}
    shown = roles or [r for r in nouns if r in ("ap", "ue") or placement.size(r) != 1]
    texts = [
        f"varying {nouns[role]}s" if size <= RAGGED else counted(size, nouns[role])
        for role in shown
        if (size := placement.size(role))
    ]
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def has_most_samples(placement: Placement) -> bool:
    samples = placement.size("sample")
    return samples < 0 or samples >= max(placement.size(role) for role in ("ap", "antenna", "ue"))


def choices(candidates: Candidates, placements: Iterable[Placement], most: int = 6) -> str:
    """The likeliest of `placements`, each as its flags and its sizes."""

    def likelihood(own: Placement) -> tuple[object, ...]:
        setups = own.size("setup")
        return (
            has_most_samples(own) and setups == 1
            if candidates.quantity is CHANNELS
            else setups >= max(own.links),
            min(own.links) > 1,
            candidates.shape_match(own),
            "setup" not in own.roles[1:-1],
            tuple(role for role in own.roles if role != "setup") == candidates.quantity.native[0],
            own.size("antenna") <= max(own.size("ap"), 4),
            [role for role in own.roles if role in ("ap", STACKED, "ue")][:1] != ["ue"],
        )

    placements = list(placements)
    placements = [own for own in placements if own.size("sample") != 1] or placements
    groups: dict[tuple[str, ...], list[Placement]] = {}
    for own in sorted(placements, key=likelihood, reverse=True):
        groups.setdefault(own.roles, []).append(own)
    # All that are as likely as the first are shown, as far as a line can hold them.
    first = likelihood(next(iter(groups.values()))[0])[:2]
    alike = sum(likelihood(same[0])[:2] == first for same in groups.values())
    count = min(most, alike if alike > 1 and len(groups) > _FEWEST_SHOWN else _FEWEST_SHOWN)
    shown = "; ".join(_choice(same, candidates.setup) for same in list(groups.values())[:count])
    return shown + "; or another order" * (len(groups) > count)


def _choice(same: list[Placement], setup: int) -> str:
    """Placements that differ in the number of antennas per AP alone."""
    own = same[0]
    axes, sizes = ",".join(own.roles), sizes_of(own)
    if own.per_ap:
        axes = f"'{axes}' --antennas {own.per_ap if len(same) == 1 else 'N'}"
    if len(same) > 1:
        others = [role for role in ("ue", "sample", "setup") if role in own.roles] or ["ue"]
        sizes = f"{own.size(STACKED)} antennas, N per AP, {sizes_of(own, others)}"
    return f"--axes {axes}{f' --setup {setup}' * (own.size('setup') > 1)} ({sizes})"


def stored_as(own: Candidates) -> str:
    variable = own.archive[own.name]
    cells = ", counting its cells or files first" * bool(variable.cells)
    named = f" and the axes {listing(variable.dims)}" * (
        len([*filter(None, variable.dims)]) == len(variable.shape)
    )
    return f"{own.name} has shape {spelled(variable.shape)}{named}{cells}"


def layout_hint(own: Candidates) -> str:
    """A sentence that names the ray tracer whose output has this many axes, if one has."""
    variable = own.archive[own.name]
    rank = len(variable.shape)
    if (
        own.quantity is not CHANNELS
        or rank < 5
        or variable.cells > 1
        or 1 not in variable.shape[1:]
    ):
        return ""
    tracer = "Sionna" if rank > 5 and not variable.cells else "DeepMIMO"
    return f" If it comes from {tracer}, pass --layout {tracer.lower()}."


def as_one_ap(main: Placement) -> str:
    """The flag that reads all antennas as those of one AP."""
    if {"ap", "antenna"} <= set(main.roles):
        return "a file with one axis for all antennas"
    return "--axes " + ",".join("antenna" if own in ("ap", STACKED) else own for own in main.roles)
