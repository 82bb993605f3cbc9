"""A reading of a whole file, and the --use lines that offer such readings to the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from channel_data.axes import STACKED
from channel_data.evidence.candidates import Candidates
from channel_data.evidence.survey import SavedSize
from channel_data.reading import listing
from channel_data.statement import CHANNELS, Statement
from channel_data.variables import RAGGED, spelled

# A short axis may count a UE's antennas or a planar array's rows. A snapshot has no long axis.
_IF_SHORT, _SHORT, _MOST = {"sample": "ue_antenna", "setup": "antenna"}, 8, 128
_OTHER_AXES = (
    "any order of ap, ue, antenna (twice in a planar array), ue_antenna, setup and sample will do, "
    "and with no sample axis the array is one snapshot"
)


@dataclass(frozen=True)
class Fit:
    """A statement on the main variable, those on the companions that fit it, and what does not."""

    main: Statement
    placed: list[tuple[Candidates, Statement]] = field(default_factory=list)
    unmet: list[SavedSize | Candidates] = field(default_factory=list)

    def __str__(self) -> str:
        return " ".join(map(str, self.statements.values()))

    @property
    def statements(self) -> dict[str, Statement]:
        """Those on the variables that are read, by their roles."""
        return {self.main.role: self.main} | {at.role: at for own, at in self.placed if own.firm}

    @property
    def faults(self) -> tuple[int, int]:
        firm = sum(clue.firm for clue in self.unmet)
        return firm, len(self.unmet) - firm


def has_most_samples(own: Statement) -> bool:
    samples = own.size("sample")
    return samples < 0 or samples >= max(own.size(axis) for axis in ("ap", "antenna", "ue"))


def offers(candidates: Candidates, fits: Sequence[Fit], setup: int, most: int) -> str:
    """The likeliest of `fits`, each as its flags and its sizes."""

    def likelihood(fit: Fit) -> tuple[object, ...]:
        own, setups = fit.main, fit.main.size("setup")
        of_channels = own.quantity is CHANNELS
        return (
            own.size("sample") != 1,
            min(own.links) > 1,
            has_most_samples(own) if of_channels else "setup" not in own.axes[1:-1],
            setups == 1 if of_channels else setups >= max(own.links),
            candidates.shape_match(own),
            tuple(axis for axis in own.axes if axis != "setup") == own.quantity.native[0],
            own.size("antenna") <= max(own.size("ap"), 4),
            [axis for axis in own.axes if axis in ("ap", STACKED, "ue")][:1] != ["ue"],
        )

    groups: dict[tuple[str, ...], list[Fit]] = {}
    for fit in sorted(fits, key=likelihood, reverse=True):
        groups.setdefault(fit.main.axes, []).append(fit)
    ranked = list(groups.values())
    # All that are as likely as the first are shown, as far as a line can hold them.
    alike = sum(likelihood(same[0])[:3] == likelihood(ranked[0][0])[:3] for same in ranked)
    shown = ranked[: min(most, alike if alike > 1 and len(ranked) > 3 else 3)]
    if (fits[0].main.quantity if fits else candidates.quantity) is not CHANNELS:
        return "; ".join([*(_offer(same, setup) for same in shown), "any other order will do too"])
    snapshots = (own for own in ranked if own not in shown and own[0].main.size("sample") == 1)
    shown += [own for own in snapshots if not own[0].main.per_ap][: max(candidates.shape) <= _MOST]
    for (fit, *_), (short, other) in product(shown[:2], _IF_SHORT.items()):
        if 1 < fit.main.size(short) <= _SHORT:
            axes = tuple(other if axis == short else axis for axis in fit.main.axes)
            shown.append([replace(fit, main=replace(fit.main, axes=axes))])
    return "; ".join([*(_offer(same, setup) for same in shown), _OTHER_AXES])


def _offer(same: list[Fit], setup: int) -> str:
    """Readings that differ in the number of antennas per AP alone."""
    own, flags, sizes = same[0].main, str(same[0]), same[0].main.sizes()
    if is_open := any(fit.main.per_ap != own.per_ap for fit in same):
        sizes = f"{own.size(STACKED)} antennas, N per AP, {own.sizes(['ue'])}"
    flags += f" --antennas {'N' if is_open else own.per_ap}" * bool(own.per_ap)
    flags += f" --setup {setup}" * (own.size("setup") > 1)
    return flags + " --ue-antenna 0" * (own.size("ue_antenna") > 1) + f" ({sizes})"


def stored_as(own: Candidates, finding: str) -> str:
    """Sentences on a variable's shape, and on the ray tracer whose output has as many axes."""
    dims, cells, rank = own.variable.dims, own.variable.cells, len(own.shape)
    text = f"{own.name} has shape {spelled(own.shape)}"
    text += f" and the axes {listing(dims)}" * (sum(map(bool, dims)) == rank)
    text += ", counting its cells or files first" * bool(cells) + f", which {finding}."
    if RAGGED in own.shape:
        text += " Its cells differ in length, which only an AP's antennas and samples may."
    if own.quantity is CHANNELS and rank > 4 and cells < 2 and 1 in own.shape[1:]:
        tracer = "Sionna" if rank > 5 and not cells else "DeepMIMO"
        text += f" If it comes from {tracer}, pass --layout {tracer.lower()}."
    return text
