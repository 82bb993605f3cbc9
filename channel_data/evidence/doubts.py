"""The one rule for doubt: a guess that could change the answer warns once, with other readings.

The user, named axes and a complete known layout prove a reading. The signs here speak against one
that has no such proof, or that has it only by custom.
"""

import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from cellfree_base.units import to_db
from channel_data.archive import UNNAMED, Archive
from channel_data.axes import STACKED
from channel_data.evidence.candidates import Candidates, ShapeMatch
from channel_data.evidence.fitting import Trial
from channel_data.evidence.offers import Fit, has_most_samples
from channel_data.evidence.survey import Survey
from channel_data.evidence.vocabulary import DOCUMENTED, Meaning, axes_named, key, short
from channel_data.reading import listing
from channel_data.statement import CHANNELS, COVARIANCES, LINKS
from channel_data.variables import squeezed

# What speaks against a reading, and the readings that it speaks for.
_Sign: TypeAlias = tuple[str, list[Fit]]

# Measurements usually move the UE, and keep a file for each of its positions.
_PLACES = ("position", "pos", "point", "location", "loc", "measurement")
_PER_UE = (Meaning.POWER, Meaning.WEIGHTS, Meaning.PILOT_INDEX)
_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_APS = 8, 256, 16
_UNLIKE_DB = 2.0


def doubt(survey: Survey, trial: Trial, fits: list[Fit]) -> None:
    """fits: the reading and its rivals."""
    fit, main, reading = fits[0], fits[0].main, trial.reading
    subject = main.name.replace(UNNAMED, "The array")
    signs = [*_of_role(survey, trial, fit), *_of_lone_nodes(trial, fit)]
    if is_open := not (reading.main.axes or reading.ray_tracer or reading.options.transpose):
        signs += [*_of_order(trial, fit, fits[1:]), *_of_ues(survey, trial, fit)]
    if signs:
        others = [own for _, found in signs for own in found]
        # Readings in another role come first, since no order of axes mends the role.
        others = [own for own in others if own.main.role != main.role] or others
        (reading.doubt if reading.main.role and not is_open else reading.guesses.append)(
            f"{subject} is read as the {main.role} of {main.sizes()}, though "
            f"{', and '.join(text for text, _ in signs)}."
            + (f" Otherwise pass {trial.offer(others, 4)}." if others else "")
        )
    elif fits[1:] and is_open:
        reading.assumptions.append(
            f"The axes of {main.name} are ({', '.join(main.axes)}), as usual in its layout, which "
            f"gives {main.sizes()}. --use changes that."
        )
    counted = {"ap", "ue"} if main.quantity is LINKS else {"ap", "ue", "antenna"}
    against = [
        f"{size} fits no axis"
        for size in trial.sizes
        if size in fit.unmet and size.axes[0] in counted and {*size.axes} & {"antenna"} <= counted
    ]
    against += [f"an axis is named {label!r}" for label in trial.misnamed(main, cells=True)]
    if against:
        reading.warnings.append(
            f"{subject} is read as ({', '.join(main.axes)}) with {main.sizes()}, but "
            f"{listing(against)}. --use changes that."
        )
    for own, at in trial.blocks(fit):
        if at.per_ap % own.block_size(at) and not own.is_diagonal(at):
            reading.warnings.append(
                f"{own.name} correlates the antennas of different APs, which are taken to be "
                "independent. For one AP, name its stacked axes antenna."
            )


def has_one_sign(archive: Archive, name: str) -> bool:
    """As gains have, in dB or linear, and the real parts of channels do not."""
    values = np.concatenate([part.ravel() for part in archive.parts(name)])
    return not 0.1 < (values < 0).sum() / max(np.count_nonzero(values), 1) < 0.9


def _of_role(survey: Survey, trial: Trial, fit: Fit) -> Iterator[_Sign]:
    archive, main, reading = survey.archive, fit.main, trial.reading
    is_real = "part" not in main.axes and not archive.is_complex(main.name)
    if main.quantity is CHANNELS and is_real:
        gains = [Fit(own) for own in Candidates(archive, main.name, "gain").all]
        lost = "channels are complex: was a part lost? An axis of the two is named part"
        like_gains = "of one sign, as gains are, with a setup per drop"
        yield f"it is real, and {like_gains if has_one_sign(archive, main.name) else lost}", gains
    if reading.main.role:
        return
    errors = [own.name for role, own in fit.statements.items() if role.endswith("_cov")]
    if errors and any(short(name) not in DOCUMENTED for name in (main.name, *errors)):
        yield f"only their names say that {errors[0]} gives the errors of {main.name}", []
    if reading.main.name or reading.ray_tracer or main.name == UNNAMED:
        return
    # In much code of this field R holds rates, and a radio's own gain is no link's.
    flat = main.quantity is COVARIANCES and is_real and main.size("antenna") == 1
    flat &= short(main.name) != "covariance" and len(fit.statements) == 1
    of_radio = main.role == "gain" and re.search("[tr]x|ant|amp", key(main.name))
    unknown = survey.meanings[main.name] != main.role and not trial.main.variable.is_single
    if flat or of_radio or (unknown and (is_real or len(archive.arrays()) > 1)):
        yield "its name leaves doubt, and the file may hold no channels or gains", []


def _of_lone_nodes(trial: Trial, fit: Fit) -> Iterator[_Sign]:
    main = fit.main
    told = {*main.axes, "ap" * bool(main.per_ap)} if trial.reading.main.axes else set()
    if trial.reading.main.role and "1" in told:
        return
    lone = [
        f"one {axis.upper()}"
        for axis in (("ue",) if trial.reading.one_ap else ("ap", "ue"))
        if main.size(axis) == 1 and axis not in told and not trial.proves(fit, axis)
    ]
    if lone:
        others = [own for own in trial.fitting if min(own.main.links) > 1]
        yield f"nothing confirms that there is only {' and '.join(lone)}", others


def _of_order(trial: Trial, fit: Fit, others: list[Fit]) -> Iterator[_Sign]:
    main, met = fit.main, trial.met(fit)
    known = short(main.name) in (*DOCUMENTED, UNNAMED) and not trial.oddities(fit)
    known &= bool(met) or trial.main.shape_match(main) >= ShapeMatch.TRAILING or trial.main.one_ap
    known |= sum(map(bool, map(axes_named, trial.main.variable.dims))) == len(main.axes)
    plausible = [own for own in others if own.main.size("sample") != 1 or main.size("sample") == 1]
    swapped = any(own.main.size("sample") == main.size("antenna") for own in others)
    swapped &= main.size("antenna") > main.size("sample") > 0
    few = main.quantity is CHANNELS and others and not met and not has_most_samples(main)
    counted = trial.proves(fit, "ap") or trial.reading.antennas or {"ap", "antenna"} <= {*main.axes}
    if swapped or few:
        yield "samples are usually the most", others
    elif (blocks := trial.blocks(fit)) and not counted:
        whole = [own for own in trial.fitting if own.main.links == (1, main.size("ue"))]
        yield f"{blocks[0][0].name} is one matrix per UE, which may be that of one AP", whole
    elif plausible and not known:
        yield f"only {' and '.join([*met[:2], 'custom'])} can tell the order of its axes", others


def _of_ues(survey: Survey, trial: Trial, fit: Fit) -> Iterator[_Sign]:
    """Signs that the UEs lie on another axis than custom has chosen."""
    main, variable = fit.main, trial.main.variable

    def with_ues_at(axis: str, other: str) -> list[Fit]:
        at = main.axes.index(axis) if axis in main.axes else None
        return [own for own in trial.fitting if at is not None and own.main.axes[at] == other]

    if trial.proves(fit, "ue"):
        return
    if main.quantity is CHANNELS and (others := with_ues_at("ue", "antenna")):
        arrays = main.values(survey.archive, trial.reading.settled.get("setup", 0))
        shown = [own[:_MOST_SAMPLES] for own in arrays[:_MOST_APS]]
        if all(len(own) >= _FEWEST_SAMPLES and 1 not in own.shape for own in shown):
            levels = [to_db(np.square(np.abs(own), dtype=np.float64).mean(axis=0)) for own in shown]
            antennas, ues = (np.mean([h.std(at, ddof=1).mean() for h in levels]) for at in (0, 1))
            if antennas > max(_UNLIKE_DB, 3 * ues):
                yield "its UEs have the same gains and its antennas do not", others
    if trial.proves(fit, "ap") or not (others := with_ues_at("ap", "ue")):
        return
    (aps, ues), signs = main.links, []
    for name in (own for meaning in _PER_UE for own in survey.arrays(meaning)):
        if squeezed(survey.archive[name].shape) == (aps,) and aps != ues:
            signs.append(f"{name} has {aps} values, as if there were {aps} UEs")
    if variable.cells == 1 and main.axes[0] == "ap":
        if variable.dims and variable.dims[0].lower() in _PLACES:
            signs.append(f"each {variable.dims[0]} may be one UE")
        if axes_named(short(main.name)) == ("ue",) or main.name.endswith("_k"):
            signs.append("its name suggests one cell or file per UE")
        signs += [
            f"{size} may count the APs, with one cell or file per UE"
            for size in trial.sizes
            if size.axes[0] == "ap" and size.count > aps and size.axis_in(main) != STACKED
            if any(size.axis_in(own.main) == "ap" for own in others)
        ]
    yield from ((sign, others) for sign in signs[:1])
