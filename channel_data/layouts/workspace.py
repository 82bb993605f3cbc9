"""Arrays under names of their own: this project's layout, the textbook's, and their like.

The textbook is "Foundations of User-Centric Cell-Free Massive MIMO" (Demir et al., 2021). The two
layouts differ only in which shapes are usual, so a file may mix their names.
"""

import re

import numpy as np

from cellfree_base.errors import InvalidInput
from channel_data.archive import Archive
from channel_data.axes import Roles, is_covariance, parse_axes
from channel_data.channels import Channels
from channel_data.evidence.placements import CHANNELS, COVARIANCES, LINKS, Candidates, Quantity
from channel_data.evidence.survey import Survey, nearest
from channel_data.evidence.vocabulary import (
    DOCUMENTED,
    NATIVE,
    Meaning,
    key,
    meaning_of,
    roles_named,
    short,
)
from channel_data.evidence.wording import choices
from channel_data.layouts.companions import error_sources, trial_of
from channel_data.layouts.contents import contents_of
from channel_data.reading import Reading
from channel_data.variables import nest, numbering, squeezed


def is_textbook(archive: Archive, reading: Reading) -> bool:
    """Whether the variables' names are those of the book."""
    if any(name in archive for name in ("gain", "serving", "error_cov", "covariance")):
        return False
    keys = {key(name) for name in archive.variables}
    if "Hhat" in archive or "R" in archive or any(own.startswith("gainovernoise") for own in keys):
        return True
    stacked = "H" in archive and len(archive["H"].shape) < 4 and not archive["H"].cells
    return stacked and any(name in archive for name in ("D", "L", "N"))


def read_native(archive: Archive, reading: Reading) -> Channels:
    return _read(archive, reading, textbook=False)


def read_textbook(archive: Archive, reading: Reading) -> Channels:
    return _read(archive, reading, textbook=True)


def _read(archive: Archive, reading: Reading, *, textbook: bool) -> Channels:
    survey = Survey(archive := grouped(archive, reading.option("variable")))
    chosen, axes = reading.option("variable"), reading.option("axes")
    name = archive.full_name(chosen) if chosen else _main_variable(survey, reading)
    archive.parts(name)
    roles = None if axes is None else parse_axes(axes)
    quantity = _quantity(survey, name, roles)
    if roles is None and quantity is LINKS and reading.option("transpose"):
        roles = ("ue", "ap", "setup")[: max(2, len(squeezed(archive[name].shape)))]
    own_layout = textbook if short(name) not in ("R", "covariance") else short(name) == "R"
    trial = trial_of(
        survey,
        Candidates(archive, name, quantity, own_layout, reading.one_ap, reading.options.setup or 0),
        reading,
    )
    if roles is None:
        fit = trial.choose()
    else:
        fit, *others = trial.check([roles], by_user=True)
        if others and others[0].main != fit.main:
            either = choices(trial.main, [own.main for own in (fit, *others)])
            raise InvalidInput(f"the cells of {name} are axes too. Name them first: {either}.")
    if quantity is CHANNELS and "part" not in fit.main.roles and not archive.is_complex(name):
        _warn_of_real_channels(archive, name, reading)
    return contents_of(survey, trial, fit, stated=axes is not None)


def grouped(archive: Archive, chosen: str | None) -> Archive:
    """Make one variable of H_0, H_1 and so on, or of ap1/csi, ap2/csi."""
    groups: dict[str, list[str]] = {}
    for name, variable in archive.variables.items():
        if not variable.is_single and re.search("[0-9]", name):
            groups.setdefault(re.sub("_?[0-9]+", "", name), []).append(name)
    for stem, names in groups.items():
        if stem in archive or chosen in names or not (grid := numbering(names)):
            continue
        parts = [archive[names[at]] for at in grid.order]
        counts_nodes = all(roles_named(label) in (("ap",), ("ue",)) for label in grid.labels)
        # With 4 axes each is a whole network, as in H1 and H2 from two experiments.
        if counts_nodes or (stem in NATIVE and all(len(part.shape) < 4 for part in parts)):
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
    covariances = [
        name
        for name in found(Meaning.COVARIANCE, 3)
        if _has_matrices(archive, name)
        or (short(name) in DOCUMENTED and all(_alike(archive, name, own) for own in gains))
    ]
    usable = [name for name in estimates if error_sources(survey, name)]
    if estimates and not usable and (short(estimates[0]) in DOCUMENTED or not channels):
        others = [*channels, *covariances, *gains][:3]
        raise InvalidInput(
            f"{estimates[0]} needs its error covariance. Save that too, as error_cov or C. To take "
            f"the estimates as exact, pass --variable {estimates[0]}"
            + "".join(f"; to read {name}, pass --variable {name}" for name in others)
            + "."
        )
    if "error_cov" in archive and not estimates:
        exact = (
            f" To take {channels[0]} as exact, pass --variable {channels[0]}." if channels else ""
        )
        raise InvalidInput(f"error_cov needs the estimates as H_hat.{exact}")
    if gains == ["gain"] and any(len(archive[name].shape) > 2 for name in unknown):
        gains = []
    arrays = archive.arrays()
    rest = [name for name in arrays if survey.meanings[name] not in _NEVER_MAIN]
    singles = [*survey.singles(Meaning.COVARIANCE), *survey.singles(Meaning.GAIN)][:1]
    choice = (
        usable or channels or covariances or gains or rest or singles or list(archive.variables)
    )
    if not choice:
        raise InvalidInput("it holds no arrays.")
    if len(choice) > 1:
        remedy = "Name the one to read with --variable."
        if any("phase" in key(name) for name in choice):
            remedy += " Save amplitudes and phases as one complex array, H."
        raise InvalidInput(f"it holds {archive.contents(choice)}. {remedy}")
    if short(choice[0]) not in DOCUMENTED and len(arrays) > 1:
        reading.assumptions.append(
            f"{choice[0]} is the data, by its name. --variable changes that."
        )
    return choice[0]


_NEVER_MAIN = set(Meaning) - {Meaning.CHANNEL, Meaning.COVARIANCE} - {Meaning.ESTIMATE}


def _has_matrices(archive: Archive, name: str) -> bool:
    shape = archive[name].shape
    return len(shape) > 2 and any(map(int.__eq__, shape, shape[1:]))


def _alike(archive: Archive, one: str, other: str) -> bool:
    return squeezed(archive[one].shape) == squeezed(archive[other].shape)


def _quantity(survey: Survey, name: str, roles: Roles | None) -> Quantity:
    """Whether a variable holds channels, covariances or gains."""
    archive, meaning = survey.archive, meaning_of(name, single=False)
    is_matrices = meaning is Meaning.COVARIANCE and (
        short(name) in DOCUMENTED or _has_matrices(archive, name)
    )
    if roles is not None:
        if is_covariance(roles) or (is_matrices and "sample" not in roles):
            return COVARIANCES
        of_links = set(roles) <= {"ap", "ue", "setup", "1"}
        return LINKS if of_links and not archive.is_complex(name) else CHANNELS
    if is_matrices:
        return COVARIANCES
    variable = archive[name]
    if any(set(roles_named(label)) & {"part", "antenna"} for label in variable.dims):
        return CHANNELS
    if meaning is Meaning.GAIN and (len(variable.shape) < 4 or not archive.is_complex(name)):
        return LINKS if short(name) in DOCUMENTED or not archive.is_complex(name) else CHANNELS
    if archive.is_complex(name) or len(variable.shape) > 3:
        return CHANNELS
    if short(name) in ("H", "H_hat", "Hhat"):
        beside = any(
            survey.arrays(own) for own in (Meaning.GAIN, Meaning.COVARIANCE, Meaning.ERROR)
        )
        return CHANNELS if beside or not _has_one_sign(archive, name) else LINKS
    return LINKS


def _has_one_sign(archive: Archive, name: str) -> bool:
    """As gains have, in dB or linear, and the real parts of channels do not."""
    values = np.concatenate([part.ravel() for part in archive.parts(name)])
    return not 0.1 < (values < 0).sum() / max(np.count_nonzero(values), 1) < 0.9


def _warn_of_real_channels(archive: Archive, name: str, reading: Reading) -> None:
    as_gains = Candidates(archive, name, LINKS, textbook=False)
    if _has_one_sign(archive, name):
        found = f"{name} is real and of one sign, as gains are, but it is read as channels."
    else:
        found = (
            f"{name} is real. Channels are complex: was a part lost? If an axis holds the real "
            "and imaginary parts, name it with --axes, as part."
        )
    if as_gains.all:
        found += (
            f" If it holds gains, with a setup per drop, pass {choices(as_gains, as_gains.all)}."
        )
    reading.doubt(found)
