"""Finds the variables that go with the main one, and so bear on how it is read."""

from dataclasses import replace

import numpy as np

from channel_data.evidence.clues import Companion
from channel_data.evidence.fitting import Trial
from channel_data.evidence.placements import (
    CHANNELS,
    COVARIANCES,
    LINKS,
    MEANS,
    PER_UE,
    Candidates,
)
from channel_data.evidence.survey import SavedSize, Survey, nearest
from channel_data.evidence.vocabulary import DOCUMENTED, NATIVE, Meaning, key, meaning_of, short
from channel_data.evidence.wording import has_most_samples
from channel_data.reading import Reading
from channel_data.variables import squeezed

_QUANTITIES = {
    Meaning.GAIN: LINKS,
    Meaning.SERVING: LINKS,
    Meaning.COVARIANCE: COVARIANCES,
    Meaning.ERROR: COVARIANCES,
    Meaning.ESTIMATE_COVARIANCE: COVARIANCES,
    Meaning.SIGHT: MEANS,
    Meaning.PILOT_INDEX: PER_UE,
}
_OF_ESTIMATES = (Meaning.ERROR, Meaning.ESTIMATE_COVARIANCE)


def trial_of(survey: Survey, main: Candidates, reading: Reading) -> Trial:
    """The evidence about `main`. Its firm companions are those that are to be read with it."""
    own_meaning = meaning_of(main.name, single=False)
    read = _errors(survey, main, own_meaning) | _gains(survey, main, own_meaning, reading)
    clusters = [name for name in survey.arrays(Meaning.SERVING) if _is_serving(survey, name)]
    if not clusters and "serving" in survey.archive:
        clusters = [survey.archive.full_name("serving")]
    sizes = survey.sizes(main.name)
    if not clusters and _is_lone_link(survey, main, sizes, reading):
        clusters = [survey.archive.full_name("D")]
    read |= _one(survey, main, Meaning.SERVING, clusters)
    if main.quantity is not CHANNELS:
        read |= _one(survey, main, Meaning.PILOT_INDEX, survey.arrays(Meaning.PILOT_INDEX))
    companions = []
    for meaning, quantity in _QUANTITIES.items():
        firm = [name for name in read if read[name] is meaning]
        for name in firm or _hints(survey, main, meaning):
            textbook = short(name) not in NATIVE and (main.textbook or short(name) in DOCUMENTED)
            # One error variance per link stands for that multiple of the identity.
            per_link = meaning is Meaning.ERROR and short(name) not in DOCUMENTED
            per_link &= len(survey.archive[name].shape) == 2
            own = Candidates(
                survey.archive, name, LINKS if per_link else quantity, textbook, main.one_ap
            )
            binding = bool(firm) and (short(name) in NATIVE or meaning in _OF_ESTIMATES)
            gives_power = meaning in (Meaning.GAIN, Meaning.COVARIANCE)
            if firm or own.all:
                companions.append(Companion(own, bool(firm), binding, gives_power))
    survey.used |= {main.name, *(size.name for size in sizes)}
    sizes += _placed(survey, main)
    if main.quantity is LINKS:
        sizes = [replace(size, firm=size.firm and "antenna" not in size.roles) for size in sizes]
    else:
        # A workspace often keeps the channels of its last setup alone.
        sizes = [
            replace(size, roles=roles)
            for size in sizes
            if (roles := tuple(role for role in size.roles if role != "setup"))
        ]
    return Trial(main, sizes, companions, reading, exact=own_meaning is not Meaning.ESTIMATE)


def _is_lone_link(
    survey: Survey, main: Candidates, sizes: list[SavedSize], reading: Reading
) -> bool:
    """Whether D = 1 is the cluster of one AP and one UE, as nothing speaks for more."""
    return (
        main.quantity is CHANNELS
        and "D" in survey.archive
        and reading.options.axes is None
        and survey.archive.arrays() == [main.name]
        and len(squeezed(survey.archive[main.name].shape)) <= 2
        and all(size.count == 1 or size.roles[0] not in ("ap", "ue") for size in sizes)
        and survey.archive.scalar("D") == 1
    )


def _placed(survey: Survey, main: Candidates) -> list[SavedSize]:
    """Positions count the APs and UEs, unless they are a route or all sites to choose from."""
    sizes = survey.positions()
    likely = (own for own in main.all if main.quantity is not CHANNELS or has_most_samples(own))
    fitting = sizes and any(all(size.role_in(own) for size in sizes) for own in likely)
    return sizes if fitting else []


def error_sources(survey: Survey, estimates: str) -> dict[str, Meaning]:
    """The error covariance of some estimates, or the two covariances whose difference it is."""

    def one(meaning: Meaning) -> list[str]:
        names = [name for name in survey.arrays(meaning) if _can_be_covariance(survey, name)]
        names = nearest(names or survey.singles(meaning), estimates)
        return names if len(names) == 1 else []

    error, whole, known = map(one, (Meaning.ERROR, Meaning.COVARIANCE, Meaning.ESTIMATE_COVARIANCE))
    # Beside R and B, a C that is one number is something else.
    singles = [name for name in (*error, *known) if survey.archive[name].is_single]
    if whole and known and (not error or singles == error):
        return {whole[0]: Meaning.COVARIANCE, known[0]: Meaning.ESTIMATE_COVARIANCE}
    return dict.fromkeys(error, Meaning.ERROR)


def _can_be_covariance(survey: Survey, name: str) -> bool:
    """The errors themselves have names like that of their covariance."""
    archive = survey.archive
    if short(name) in DOCUMENTED:
        return True
    if not archive.is_numeric(name):
        return False
    placements = Candidates(archive, name, COVARIANCES, textbook=True).all
    has_matrices = any(own.size("antenna") != 1 for own in placements)
    return has_matrices or (bool(placements) and archive.reals(name) is not None)


def _one(
    survey: Survey, main: Candidates, meaning: Meaning, names: list[str]
) -> dict[str, Meaning]:
    """The one of `names` that is meant, if that is clear."""
    for name in names:
        if short(name) in NATIVE:
            # It is needed, so this says why if it cannot be read.
            survey.archive.parts(name)
    names = [name for name in names if name != main.name and survey.archive[name].readable]
    names = nearest(names, main.name)
    return dict.fromkeys(names, meaning) if len(names) == 1 else {}


def _errors(survey: Survey, main: Candidates, meaning: Meaning | None) -> dict[str, Meaning]:
    if main.quantity is not CHANNELS:
        return {}
    if meaning is Meaning.ESTIMATE:
        return error_sources(survey, main.name)
    # Estimates may have any name, unless others are there for error_cov to belong to.
    if (
        "error_cov" in survey.archive
        and short(main.name) != "H"
        and not survey.arrays(Meaning.ESTIMATE)
    ):
        return {survey.archive.full_name("error_cov"): Meaning.ERROR}
    return {}


def _gains(
    survey: Survey, main: Candidates, meaning: Meaning | None, reading: Reading
) -> dict[str, Meaning]:
    """What gives the gains of channels or covariances."""
    if main.quantity is LINKS:
        return {}
    # An array of no known name may lack the gain, or the division by the noise, of the book's.
    known = meaning in (Meaning.CHANNEL, Meaning.ESTIMATE, Meaning.COVARIANCE)
    keys = ("gain", "gainovernoisedb", "gainovernoise") if known else ("gain",)
    names = [name for name in survey.arrays(Meaning.GAIN) if key(name) in keys]
    # One number is the gain of a lone link. Beside more than that, it is an antenna's.
    lone = len(squeezed(survey.archive[main.name].shape)) <= 2 and reading.options.axes is None
    if not names and lone:
        names = survey.singles(Meaning.GAIN)
    # With a line of sight, the covariance holds only a part of the gain.
    if names or not known or main.quantity is not CHANNELS or survey.arrays(Meaning.SIGHT):
        return _one(survey, main, Meaning.GAIN, names)
    names = survey.arrays(Meaning.COVARIANCE) or survey.singles(Meaning.COVARIANCE) * lone
    names = [name for name in names if short(name) != "covariance"]
    return _one(
        survey, main, Meaning.COVARIANCE, [own for own in names if _fits(survey, own, main)]
    )


def _fits(survey: Survey, name: str, main: Candidates) -> bool:
    """An R that is the covariance of no reading holds rates, or one matrix for all links."""
    if not _can_be_covariance(survey, name):
        return False
    own = Companion(Candidates(survey.archive, name, COVARIANCES, textbook=True))
    usual = (at for at in main.all if main.shape_match(at) or len(survey.archive[name].shape) > 2)
    return any(own.beside(placement, main.quantity) for placement in usual)


def _hints(survey: Survey, main: Candidates, meaning: Meaning) -> list[str]:
    """An array that is not read, and whose shape still tells the sizes."""
    if meaning is Meaning.GAIN and main.quantity is LINKS:
        return []
    archive, rank = survey.archive, 1 if meaning is Meaning.PILOT_INDEX else 2
    names = [name for name in survey.arrays(meaning, rank) if name != main.name]
    if _QUANTITIES[meaning] is COVARIANCES:
        names = [name for name in names if len(archive[name].shape) > 2]
    names = [name for name in names if archive.is_numeric(name)]
    # A mean is complex. A Rician factor is real, and has no axis of antennas.
    names = [name for name in names if meaning is not Meaning.SIGHT or archive.is_complex(name)]
    return nearest(names, main.name)[:1]


def _is_serving(survey: Survey, name: str) -> bool:
    """A workspace may mean distances by D."""
    if short(name) == "serving":
        return True
    named = key(name) in ("d", "serving", "servingmatrix") or "assoc" in key(name)
    if not named or len(squeezed(survey.archive[name].shape)) > 3:
        return False
    values = survey.archive.reals(name)
    return values is not None and bool(np.isin(values, (0, 1)).all())
