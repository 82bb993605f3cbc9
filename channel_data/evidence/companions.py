"""Finds the variables that go with the main one, and so bear on how it is read."""

from dataclasses import replace

import numpy as np

from channel_data.axes import STACKED
from channel_data.evidence.candidates import Candidates
from channel_data.evidence.fitting import Trial
from channel_data.evidence.offers import has_most_samples
from channel_data.evidence.survey import SavedSize, Survey, nearest
from channel_data.evidence.vocabulary import DOCUMENTED, NATIVE, Meaning, key, meaning_of, short
from channel_data.reading import Reading, Use
from channel_data.statement import CHANNELS, COVARIANCES, LINKS, ROLES, Quantity
from channel_data.variables import squeezed

_MEANS = Quantity(
    ("ap", "antenna", "ue", STACKED), (), (("ap", "antenna", "ue"),), ((STACKED, "ue", "setup"),)
)
_OF_ESTIMATES = (Meaning.ERROR, Meaning.ESTIMATE_COVARIANCE)
_BESIDE = (Meaning.GAIN, Meaning.SERVING, Meaning.COVARIANCE, *_OF_ESTIMATES, Meaning.PILOT_INDEX)


def trial_of(survey: Survey, main: Candidates, reading: Reading) -> Trial:
    """The evidence about `main`. If --use names it, then --use names all that is read with it."""
    archive, sizes = survey.archive, survey.sizes(main.name)
    told, is_stated = reading.uses, bool(reading.main.role)
    has_errors = set(told) & set(_OF_ESTIMATES)
    if main.role == "channels" and not is_stated and (has_errors or _errors(survey, main)):
        main = replace(main, role="estimates")
    found = {} if is_stated else _guessed(survey, main, sizes, reading)
    if main.role == "estimates" and not has_errors:
        found |= _errors(survey, main)
    uses = {role: Use(name) for role, name in found.items()} | told
    companions = []
    for role in (*_BESIDE, Meaning.SIGHT):
        for use in [uses[role]] if role in uses else _hints(survey, main, role):
            name, firm = archive.full_name(use.name), role in uses
            textbook = short(name) not in NATIVE and (main.textbook or short(name) in DOCUMENTED)
            # One error variance per link stands for that multiple of the identity.
            flat = short(name) not in DOCUMENTED and len(archive[name].shape) == 2
            flat = not any("antenna" in axis for axis in use.axes) if use.axes else flat
            shape = {Meaning.SIGHT: _MEANS, Meaning.ERROR: LINKS if flat else None}.get(role)
            kind = role.value if role in ROLES else "channels"
            own = Candidates(archive, name, kind, textbook, main.one_ap, shape, use.axes, firm)
            own.binding = firm and (role in told or short(name) in NATIVE or role in _OF_ESTIMATES)
            companions += [own] * bool(firm or own.all)
    survey.used |= {main.name, *(size.name for size in sizes)}
    sizes += _placed(survey, main)
    if main.quantity is LINKS:
        sizes = [replace(size, firm=size.firm and "antenna" not in size.axes) for size in sizes]
    else:
        # A workspace often keeps the channels of its last setup alone.
        sizes = [replace(own, axes=tuple(a for a in own.axes if a != "setup")) for own in sizes]
    return Trial(main, [size for size in sizes if size.axes], companions, reading)


def _guessed(
    survey: Survey, main: Candidates, sizes: list[SavedSize], reading: Reading
) -> dict[str, str]:
    """The variables that give the gains, the clusters and the pilots, by their roles."""
    archive = survey.archive
    # One number is the gain or the cluster of a lone link, if nothing speaks for more links.
    lone = len(squeezed(main.shape)) <= 2 and reading.main.axes is None
    clusters = [name for name in survey.arrays(Meaning.SERVING) if _is_serving(survey, name)]
    if not clusters and "serving" in archive:
        clusters = [archive.full_name("serving")]
    if lone and main.quantity is CHANNELS and archive.arrays() == [main.name] and "D" in archive:
        few = all(size.count == 1 or size.axes[0] not in ("ap", "ue") for size in sizes)
        clusters = clusters or [archive.full_name("D")] * (few and archive.scalar("D") == 1)
    pilots = [name for name in survey.arrays(Meaning.PILOT_INDEX) if _is_index(survey, name)]
    return (
        _one(survey, main, "serving", clusters)
        | _one(survey, main, "pilots", pilots * (main.quantity is not CHANNELS))
        | ({} if main.quantity is LINKS else _gains(survey, main, lone=lone))
    )


def _placed(survey: Survey, main: Candidates) -> list[SavedSize]:
    """Positions count the APs and UEs, unless they are a route or all sites to choose from."""
    sizes = survey.positions()
    likely = (own for own in main.all if main.quantity is not CHANNELS or has_most_samples(own))
    fitting = sizes and any(all(size.axis_in(own) for size in sizes) for own in likely)
    return sizes if fitting else []


def error_sources(survey: Survey, estimates: str) -> dict[str, str]:
    """The error covariance of some estimates, or the two covariances whose difference it is."""

    def one(meaning: Meaning) -> list[str]:
        names = [name for name in survey.arrays(meaning) if _can_be_covariance(survey, name)]
        names = nearest(names or survey.singles(meaning), estimates)
        return names if len(names) == 1 else []

    error, whole, known = map(one, (Meaning.ERROR, Meaning.COVARIANCE, Meaning.ESTIMATE_COVARIANCE))
    # Beside R and B, a C that is one number is something else.
    singles = [name for name in (*error, *known) if survey.archive[name].is_single]
    if whole and known and (not error or singles == error):
        return {"covariance": whole[0], "estimate_cov": known[0]}
    return {"error_cov": error[0]} if error else {}


def _can_be_covariance(survey: Survey, name: str) -> bool:
    """The errors themselves have names like that of their covariance."""
    if short(name) in DOCUMENTED or not survey.archive.is_numeric(name):
        return short(name) in DOCUMENTED
    readings = Candidates(survey.archive, name, "covariance", textbook=True).all
    has_matrices = any(own.size("antenna") != 1 for own in readings)
    return has_matrices or (bool(readings) and survey.archive.reals(name) is not None)


def _one(survey: Survey, main: Candidates, role: str, names: list[str]) -> dict[str, str]:
    """The one of `names` that is meant, if that is clear."""
    for name in names:
        if short(name) in NATIVE:
            # It is needed, so this says why if it cannot be read.
            survey.archive.parts(name)
    names = [name for name in names if name != main.name and survey.archive[name].readable]
    names = nearest(names, main.name)
    return {role: names[0]} if len(names) == 1 else {}


def _errors(survey: Survey, main: Candidates) -> dict[str, str]:
    if main.role == "estimates" or meaning_of(main.name, single=False) is Meaning.ESTIMATE:
        return error_sources(survey, main.name)
    # Estimates may have any name, unless others are there for error_cov to belong to.
    if "error_cov" not in survey.archive or short(main.name) == "H":
        return {}
    return {} if survey.arrays(Meaning.ESTIMATE) else {"error_cov": "error_cov"}


def _gains(survey: Survey, main: Candidates, *, lone: bool) -> dict[str, str]:
    """What gives the gains of channels or covariances."""
    # An array of no known name may lack the gain, or the division by the noise, of the book's.
    meaning = meaning_of(main.name, single=False)
    known = meaning in (Meaning.CHANNEL, Meaning.ESTIMATE, Meaning.COVARIANCE)
    keys = ("gain", "gainovernoisedb", "gainovernoise") if known else ("gain",)
    names = [name for name in survey.arrays(Meaning.GAIN) if key(name) in keys]
    names = names or survey.singles(Meaning.GAIN) * lone
    # With a line of sight, the covariance holds only a part of the gain.
    if names or not known or main.quantity is not CHANNELS or survey.arrays(Meaning.SIGHT):
        return _one(survey, main, "gain", names)
    names = survey.arrays(Meaning.COVARIANCE) or survey.singles(Meaning.COVARIANCE) * lone
    names = [name for name in names if short(name) != "covariance" and _fits(survey, name, main)]
    return _one(survey, main, "covariance", names)


def _fits(survey: Survey, name: str, main: Candidates) -> bool:
    """An R that is the covariance of no reading holds rates, or one matrix for all links."""
    own = Candidates(survey.archive, name, "covariance", textbook=True)
    usual = (at for at in main.all if main.shape_match(at) or len(own.shape) > 2)
    return _can_be_covariance(survey, name) and any(map(own.beside, usual))


def _hints(survey: Survey, main: Candidates, meaning: Meaning) -> list[Use]:
    """An array that is not read, and whose shape still tells the sizes."""
    archive, rank = survey.archive, 1 if meaning is Meaning.PILOT_INDEX else 2
    names = [
        name
        for name in survey.arrays(meaning, rank)
        if name != main.name and not meaning == main.role == "gain"
        if ROLES.get(meaning) is not COVARIANCES or len(archive[name].shape) > 2
        # A mean is complex. A Rician factor is real, and has no axis of antennas.
        if archive.is_numeric(name) and (meaning is not Meaning.SIGHT or archive.is_complex(name))
    ]
    return [Use(name) for name in nearest(names, main.name)[:1]]


def _is_serving(survey: Survey, name: str) -> bool:
    """A workspace may mean distances by D."""
    named = key(name) in ("d", "serving", "servingmatrix") or "assoc" in key(name)
    if short(name) == "serving" or not named or len(squeezed(survey.archive[name].shape)) > 3:
        return short(name) == "serving"
    values = survey.archive.reals(name)
    return values is not None and bool(np.isin(values, (0, 1)).all())


def _is_index(survey: Survey, name: str) -> bool:
    """Pilots may also be saved as sequences, which may be the columns of an identity matrix."""
    values = survey.archive.reals(name)
    if values is None or len(squeezed(values.shape)) < 2:
        return not survey.archive.is_numeric(name) or not survey.archive.is_complex(name)
    one_hot = values.max() == 1 and any((values.squeeze().sum(at) == 1).all() for at in (0, 1))
    return bool((values == values.round()).all() and values.min() >= 0 and not one_hot)
