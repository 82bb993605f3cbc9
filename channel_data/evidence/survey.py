"""A file's variables by their meaning, and the sizes that it has saved."""

import re
from dataclasses import dataclass

from cellfree_base.names import natural_order
from channel_data.archive import Archive
from channel_data.axes import STACKED, Axes
from channel_data.evidence.vocabulary import DOCUMENTED, Meaning, key, meaning_of, short
from channel_data.statement import Statement
from channel_data.variables import RAGGED, squeezed

# Papers differ in their letters. Letters in lower case are loop counters.
_LETTERS: dict[str, Axes] = {
    "K": ("ue",),
    "L": ("ap",),
    "M": ("ap", "antenna", STACKED),
    "N": ("antenna", "sample", "setup"),
}
# An N below this does not count samples.
_FEWEST_SAMPLES = 16
_COUNT = "(?P<word>num|nbr|nbrof|numof|numberof|nrof|noof|nof)|no|n|m|k|l|"
_COUNTED: dict[str, Axes] = {
    "(ap|bs)?(ant|antenna)s?(per)?(ap|bs)?|r|rx": ("antenna", STACKED),
    "aps?|bss?|accesspoints|basestations": ("ap",),
    "ues?|users?": ("ue",),
    "samples|reali[sz]ations": ("sample",),
    "setups|drops": ("setup",),
}
_NODE, _PLACE = "(ap|bs|ru|ue|user)s?", "(pos|positions?|locs?|locations?|coord[a-z]*|xyz?|x)"
_POSITIONS = re.compile(f"{_NODE}{_PLACE}m?|{_PLACE}{_NODE}")


@dataclass(frozen=True)
class SavedSize:
    """A number that counts one of `axes`, most likely the first.

    firm: its name leaves no doubt that it is a size of this network.
    """

    name: str
    count: int
    axes: Axes
    firm: bool

    def __str__(self) -> str:
        is_list = _POSITIONS.fullmatch(key(self.name))
        if is_list or meaning_of(self.name, single=False) is Meaning.LABELS:
            return f"the {self.count} {self.name}"
        return f"{self.name} = {self.count}"

    def axis_in(self, statement: Statement) -> str | None:
        return next((axis for axis in self.axes if statement.size(axis) == self.count), None)


class Survey:
    """used: the variables that the reading has accounted for so far."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.used: set[str] = set()
        dims = {label for variable in archive.variables.values() for label in variable.dims}
        self.meanings = {
            name: Meaning.ASIDE
            if short(name) in dims and len(variable.shape) == 1
            else meaning_of(name, single=variable.is_single)
            for name, variable in sorted(
                archive.variables.items(), key=lambda v: natural_order(v[0])
            )
        }

    def named(self, meaning: Meaning | None) -> list[str]:
        """The variables with this meaning that hold something."""
        names = [name for name, own in self.meanings.items() if own is meaning]
        return [name for name in names if not self.archive[name].is_empty]

    def arrays(self, meaning: Meaning | None, rank: int = 0) -> list[str]:
        """Those that are not single numbers, and have at least `rank` axes longer than 1."""
        variables = ((name, self.archive[name]) for name in self.named(meaning))
        return [name for name, v in variables if not v.is_single and len(squeezed(v.shape)) >= rank]

    def singles(self, meaning: Meaning) -> list[str]:
        """Single numbers under a documented name: the arrays of one AP, antenna and UE."""
        names = (name for name in self.meanings if DOCUMENTED.get(short(name)) is meaning)
        return [name for name in names if self.archive[name].is_single]

    def size_of(self, name: str) -> SavedSize | None:
        """What a variable counts, if it is a size."""
        own = short(name)
        if own in ("ap_names", "ue_ids"):
            count = len(self.archive.names(name) or ())
            return SavedSize(name, count, (own[:2],), firm=True)
        if self.meanings[name] is not None:
            return None
        axes, firm = _LETTERS.get(own), own in ("K", "L")
        if own == "L" and "M" in self.archive:
            axes, firm = ("ap", "antenna"), False
        if own == "M" and "L" in self.archive:
            axes = ("antenna", STACKED, "ap")
        for pattern, counted in _COUNTED.items():
            if axes is None and (
                match := re.fullmatch(f"({_COUNT})({pattern})(num|count)?", key(name))
            ):
                firm = bool(match["word"]) and counted[0] in ("ap", "ue")
                # N_AP may also be the antennas of an AP, and N_UE those of a UE.
                doubt = {"ap": ("antenna",), "ue": ("ue_antenna",)}.get(counted[0], ())
                axes = counted + doubt * (not firm)
        # A bare ap or ue is the index of one.
        if key(name) in ("ap", "bs", "ue", "user", "ant", "antenna", "r", "rx"):
            return None
        value = axes and self.archive.scalar(name)
        if not axes or not value or value < 1 or not value.is_integer():
            return None
        if own == "N" and value < _FEWEST_SAMPLES:
            axes = ("antenna", "setup")
        return SavedSize(name, int(value), axes, firm)

    def positions(self) -> list[SavedSize]:
        """How many APs and UEs the file places, as x + iy, as x, or as coordinates."""
        sizes = []
        for name in filter(lambda own: _POSITIONS.fullmatch(key(own)), self.meanings):
            shape = squeezed(self.archive[name].shape)
            if RAGGED in shape or not self.archive.is_numeric(name):
                continue
            places = self.archive.array(name).squeeze()
            if self.archive.is_complex(name) or (len(shape) == 1 and shape[0] > 3):
                places = places[..., None]
            elif sorted(shape) == [2, 3] and not self.archive[name].cells:
                continue
            if places.ndim != 2 or min(places.shape) > 3:
                continue
            places = places if places.shape[1] <= 3 else places.T
            # Each file of an AP may repeat the position of one UE.
            if (places != places[0]).any():
                axis = "ue" if re.search("ue|user", key(name)) else "ap"
                sizes.append(SavedSize(name, len(places), (axis,), firm=False))
        return sizes

    def sizes(self, main: str) -> list[SavedSize]:
        """The sizes that may be those of `main`."""
        found = filter(None, map(self.size_of, self.meanings))
        by_name: dict[str, list[SavedSize]] = {}
        for size in found:
            by_name.setdefault(short(size.name), []).append(size)
        chosen = (nearest([size.name for size in same], main) for same in by_name.values())
        names = {name for group in chosen if len(group) == 1 for name in group}
        return [size for same in by_name.values() for size in same if size.name in names]


def nearest(names: list[str], main: str = "") -> list[str]:
    """Those most likely to be meant: beside `main`, under a documented name, with its suffix."""

    def closeness(name: str) -> tuple[bool, ...]:
        suffixes = [short(own).rpartition("_")[2].lower() for own in (name, main)]
        return (
            bool(main) and name.rpartition("/")[0] == main.rpartition("/")[0],
            "_" in name and suffixes[0] == suffixes[1],
            short(name) in ("gain", "serving", "covariance", "error_cov", "H_hat"),
            short(name) in DOCUMENTED,
            key(name) in map(key, DOCUMENTED),
        )

    best = max(map(closeness, names), default=None)
    return [name for name in names if closeness(name) == best]
