"""Arrays under names of their own: this project's layout, the textbook's, and their like.

The textbook is "Foundations of User-Centric Cell-Free Massive MIMO" (Demir et al., 2021). The two
layouts differ only in which shapes are usual, so a file may mix their names.
"""

import re
from functools import partial

from cellfree_base.errors import InvalidInput
from channel_data.archive import UNNAMED, Archive
from channel_data.axes import SAMPLES, STACKED, Axes
from channel_data.evidence.candidates import Candidates
from channel_data.evidence.companions import error_sources, trial_of
from channel_data.evidence.doubts import has_one_sign
from channel_data.evidence.survey import Survey, nearest
from channel_data.evidence.verdict import contents_of
from channel_data.evidence.vocabulary import DOCUMENTED, NATIVE, Meaning, axes_named, key, short
from channel_data.plausibility import is_orthogonal
from channel_data.reading import Reading
from channel_data.statement import Contents
from channel_data.variables import RAGGED, nest, numbering, squeezed

_MAIN = (Meaning.CHANNEL, Meaning.ESTIMATE, Meaning.COVARIANCE, None)
_RESULTS = re.compile("se($|[^rt])|sinr|.*rate|.*(pos|coord|dist)")


def is_textbook(archive: Archive, reading: Reading) -> bool:
    """Whether the variables' names are those of the book."""
    if any(name in archive for name in ("gain", "serving", "error_cov", "covariance")):
        return False
    keys = {key(name) for name in archive.variables}
    if "Hhat" in archive or "R" in archive or any(own.startswith("gainovernoise") for own in keys):
        return True
    stacked = "H" in archive and len(archive["H"].shape) < 4 and not archive["H"].cells
    return stacked and any(name in archive for name in ("D", "L", "N"))


def read_native(archive: Archive, reading: Reading, *, textbook: bool = False) -> Contents:
    chosen, axes, role = reading.main
    survey = Survey(archive := _grouped(archive, reading))
    name = archive.full_name(chosen) if chosen else _main_variable(survey, reading)
    archive.parts(name)
    role = role or _role(survey, name, axes)
    if axes is None and role == "gain" and reading.option("transpose"):
        axes = ("ue", "ap", "setup")[: max(2, len(squeezed(archive[name].shape)))]
    textbook = {"R": True, "covariance": False}.get(short(name), textbook)
    trial = trial_of(survey, Candidates(archive, name, role, textbook, reading.one_ap), reading)
    fits = trial.check([axes]) if axes else trial.choose()
    if axes and fits[1:] and fits[1].main != fits[0].main:
        raise InvalidInput(f"the cells of {name} are axes too. Name them: {trial.offer(fits)}.")
    return contents_of(survey, trial, fits)


read_textbook = partial(read_native, textbook=True)


def _grouped(archive: Archive, reading: Reading) -> Archive:
    """Make one variable of H_0, H_1 and so on, or of ap1/csi, ap2/csi."""
    named = [own.name.replace(".", "/") for own in (reading.main, *reading.uses.values())]
    groups: dict[str, list[str]] = {}
    for name, variable in archive.variables.items():
        if not variable.is_single and re.search("[0-9]", name):
            groups.setdefault(re.sub("_?[0-9]+", "", name), []).append(name)
    for stem, names in groups.items():
        if stem in archive or set(named) & set(names) or not (grid := numbering(names)):
            continue
        parts = [archive[names[at]] for at in grid.order]
        counts_nodes = all(axes_named(label) in (("ap",), ("ue",)) for label in grid.labels)
        # With 4 axes each is a whole network, as in H1 and H2 from two experiments.
        is_native = stem in NATIVE and all(len(part.shape) < 4 for part in parts)
        if counts_nodes or is_native or stem in named:
            archive = archive.joined(stem, nest(stem, grid.shape, parts, grid.labels), names)
    return archive


def _main_variable(survey: Survey, reading: Reading) -> str:
    """The best CSI that the file holds: estimates, channels, covariances, or else gains."""
    archive = survey.archive

    def found(meaning: Meaning, rank: int) -> list[str]:
        """Under other names, a short array is more likely what a loop has left behind."""
        documented = [name for name in survey.arrays(meaning) if short(name) in DOCUMENTED]
        return nearest(list(dict.fromkeys([*documented, *survey.arrays(meaning, rank)])))

    estimates, channels = found(Meaning.ESTIMATE, 3), found(Meaning.CHANNEL, 3)
    gains, unknown = found(Meaning.GAIN, 2), survey.arrays(None)
    # Beside gains, an R with a shape of its own and fewer than three axes holds rates or the like.
    shapes = {squeezed(archive[name].shape) for name in gains}
    covariances = [
        name
        for name in found(Meaning.COVARIANCE, 3)
        if _has_matrices(archive, name)
        or (short(name) in DOCUMENTED and shapes <= {squeezed(archive[name].shape)})
    ]
    usable = [own for own in estimates if "error_cov" in reading.uses or error_sources(survey, own)]
    lone = estimates and not usable and (short(estimates[0]) in DOCUMENTED or not channels)
    if lone or ("error_cov" in archive and not estimates):
        exact = " or ".join(f"--variable {name}" for name in (*estimates[:1], *channels[:1]))
        raise InvalidInput(
            "estimates and their error covariance go together. Save them as H_hat and error_cov, "
            f"or name them with --use. To take channels as exact, pass {exact or '--variable'}."
        )
    if gains == ["gain"] and any(len(archive[name].shape) > 2 for name in unknown):
        gains = []
    arrays, gains = archive.arrays(), [name for name in gains if _is_plausible(archive, name)]
    rest = [name for name in arrays if survey.meanings[name] in _MAIN]
    rest = rest or [*survey.singles(Meaning.COVARIANCE), *survey.singles(Meaning.GAIN)][:1]
    rest = rest or (survey.arrays(Meaning.GAIN) if len(survey.meanings) > 1 else [*survey.meanings])
    known = usable or channels or covariances or gains
    choice = known or (rest if rest[1:] else [own for own in rest if _is_plausible(archive, own)])
    if len(choice) == 1:
        if known and short(choice[0]) not in DOCUMENTED and len(arrays) > 1:
            reading.assumptions.append(f"{choice[0]} is the data, by its name. --use changes that.")
        return choice[0]
    fault = "several arrays to choose from" if known else "no channels or gains under a known name"
    remedy = "Name the one to read with --use ROLE=VARIABLE[:AXES], or with --variable."
    if any("phase" in key(name) for name in arrays):
        remedy += " Save amplitudes and phases, also of a list of paths, as one complex array."
    raise InvalidInput(f"it holds {fault}. It has {archive.contents(known)}. {remedy}")


def _is_plausible(archive: Archive, name: str) -> bool:
    """Whether it can be channels or gains, and is no result, pilot book or setting of a radio."""
    named = re.match("gain|beta|pathloss", key(name))
    if named or RAGGED in archive[name].shape or not archive.is_numeric(name):
        return True
    values = archive.array(name)
    if is_orthogonal(values) or archive.is_complex(name) or name == UNNAMED:
        return not is_orthogonal(values)
    rates = _RESULTS.match(key(name)) or re.match("R(_|[A-Z])", short(name))
    return not rates and bool(values.min() != values.max())


def _has_matrices(archive: Archive, name: str) -> bool:
    shape = archive[name].shape
    return len(shape) > 2 and any(map(int.__eq__, shape, shape[1:]))


def _role(survey: Survey, name: str, axes: Axes | None) -> str:
    """Whether a variable holds channels, covariances or gains."""
    archive, meaning = survey.archive, DOCUMENTED.get(short(name)) or survey.meanings[name]
    is_complex, documented = archive.is_complex(name), short(name) in DOCUMENTED
    is_matrices = meaning is Meaning.COVARIANCE and (documented or _has_matrices(archive, name))
    if axes is not None:
        twice = 2 in (axes.count("antenna"), axes.count(STACKED)) and not set(axes) & set(SAMPLES)
        if twice or (is_matrices and "sample" not in axes):
            return "covariance"
        return "gain" if set(axes) <= {"ap", "ue", "setup", "1"} and not is_complex else "channels"
    if is_matrices:
        return "covariance"
    rank, named = len(archive[name].shape), map(axes_named, archive[name].dims)
    if any({"part", "antenna"} & set(own) for own in named):
        return "channels"
    if meaning is Meaning.GAIN and (not is_complex or (documented and rank < 4)):
        return "gain"
    if short(name) in ("H", "H_hat", "Hhat") and not is_complex:
        beside = any(map(survey.arrays, (Meaning.GAIN, Meaning.COVARIANCE, Meaning.ERROR)))
        is_complex = beside or not has_one_sign(archive, name)
    return "channels" if is_complex or rank > 3 else "gain"
