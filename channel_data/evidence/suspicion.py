"""Signs that the UEs lie on another axis than custom has chosen, too weak to reorder an array."""

import numpy as np

from cellfree_base.units import to_db
from channel_data.axes import STACKED, Placement
from channel_data.evidence.fitting import Fit, Trial
from channel_data.evidence.survey import Survey
from channel_data.evidence.vocabulary import Meaning, roles_named, short
from channel_data.evidence.wording import choices, sizes_of
from channel_data.variables import Array, squeezed

# Measurements usually move the UE, and keep a file for each of its positions.
_PLACES = ("position", "pos", "point", "location", "loc", "measurement")
_PER_UE = (Meaning.POWER, Meaning.WEIGHTS, Meaning.PILOT_INDEX)
_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_APS = 8, 256, 16
_UNLIKE_DB = 2.0


def doubt_ues(survey: Survey, trial: Trial, fit: Fit, samples: list[Array] | None) -> None:
    """Warn if the file suggests another reading, and proves neither."""
    main, signs = fit.main, []
    if trial.proves(fit, "ue"):
        return
    others = [own.main for own in trial.fits() if not own.faults[0]]
    if samples and "ue" in main.roles and _ues_look_like_antennas(samples):
        signs.append("its UEs have the same gains and its antennas do not")
        others = [own for own in others if own.roles[main.roles.index("ue")] == "antenna"]
    if "ap" in main.roles and not trial.proves(fit, "ap"):
        swapped = [own for own in others if own.roles[main.roles.index("ap")] == "ue"]
        if swapped and (sign := _sign_that_aps_are_ues(survey, trial, main, swapped)):
            signs, others = [*signs, sign], swapped
    if signs and others:
        trial.reading.doubt(
            f"{trial.main.name} is read as ({', '.join(main.roles)}), with {sizes_of(main)}, "
            f"though {', and '.join(signs)}. Otherwise pass {choices(trial.main, others)}."
        )


def _ues_look_like_antennas(samples: list[Array]) -> bool:
    """The antennas of an AP share their gains, and UEs in different places do not."""
    shown = [own[:_MOST_SAMPLES] for own in samples[:_MOST_APS]]
    if any(len(own) < _FEWEST_SAMPLES or 1 in own.shape for own in shown):
        return False
    levels = [to_db(np.square(np.abs(own), dtype=np.float64).mean(axis=0)) for own in shown]
    antennas, ues = (
        np.mean([own.std(axis=axis, ddof=1).mean() for own in levels]) for axis in (0, 1)
    )
    return bool(antennas > max(_UNLIKE_DB, 3 * ues))


def _sign_that_aps_are_ues(
    survey: Survey, trial: Trial, main: Placement, swapped: list[Placement]
) -> str | None:
    name, (aps, ues) = short(trial.main.name), main.links
    for own in (own for meaning in _PER_UE for own in survey.arrays(meaning)):
        if squeezed(survey.archive[own].shape) == (aps,) and aps != ues:
            return f"{own} has {aps} values, as if there were {aps} UEs"
    variable = survey.archive[trial.main.name]
    if variable.cells != 1 or main.roles[0] != "ap":
        return None
    if variable.dims and variable.dims[0].lower() in _PLACES:
        return f"each {variable.dims[0]} may be one UE"
    if roles_named(name) == ("ue",) or name.endswith("_k"):
        return "its name suggests one cell or file per UE"
    for size in trial.sizes:
        counts_aps = size.count > aps and any(size.role_in(own) == "ap" for own in swapped)
        if size.roles[0] == "ap" and counts_aps and size.role_in(main) != STACKED:
            return f"{size} may count the APs, with one cell or file per UE"
    return None
