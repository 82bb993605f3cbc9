"""The output of Sionna and DeepMIMO. Times and subcarriers are the realizations."""

import math
from dataclasses import replace

import numpy as np

from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from channel_data.archive import Archive, of_parts
from channel_data.axes import Axes
from channel_data.evidence.candidates import Candidates
from channel_data.evidence.companions import trial_of
from channel_data.evidence.fitting import Trial
from channel_data.evidence.offers import Fit
from channel_data.evidence.survey import Survey, nearest
from channel_data.evidence.verdict import contents_of
from channel_data.evidence.vocabulary import Meaning, axes_named, key
from channel_data.reading import Reading
from channel_data.statement import Contents
from channel_data.variables import Variable, nest, spelled

_UPLINK = ("ap", "antenna", "ue", "ue_antenna", "sample", "sample")
_DOWNLINK = ("ue", "ue_antenna", "ap", "antenna", "sample", "sample")
_DEEPMIMO = ("ue", "ue_antenna", "antenna", "sample")
# Fading moves a link's mean power by a few dB between batch entries. A new drop moves it by more.
_OTHER_DROP_DB = 6.0


def read_sionna(archive: Archive, reading: Reading) -> Contents:
    """([batch,] rx, rx_ant, tx, tx_ant, time, frequency), or paths and times with their delays.

    Receivers are APs. With --transpose transmitters are: the channel is reciprocal.
    """
    reading.ray_tracer = "sionna"
    survey = Survey(archive := _unpaired(archive))
    chosen, axes, role = reading.main
    names = [archive.full_name(chosen)] if chosen else _candidates(survey, rank=5)
    if len(names) != 1:
        raise InvalidInput(f"it holds {archive.contents()}. Name the one to read with --use.")
    trial = trial_of(survey, Candidates(archive, names[0], role or "channels"), reading)
    if axes is not None:
        return contents_of(survey, trial, trial.check([axes]))
    transposed = reading.option("transpose")
    directions = [_DOWNLINK] if transposed else [_UPLINK, _DOWNLINK]
    before, after = _outer_axes(archive, names[0], reading)
    fits = trial.check([(*before, *own, *after) for own in directions])
    if not transposed:
        _doubt_direction(trial, fits)
    return contents_of(survey, trial, fits)


def _unpaired(archive: Archive) -> Archive:
    """A pair, as Python passes it or numpy.savez saves it, is two parts or paths and delays."""
    for name, variable in archive.variables.items():
        if variable.cells and variable.shape[0] == 2 and len(archive.variables) == 1:
            parts = [Variable.of(part) for part in archive.parts(name)]
            if len(parts) == 2:
                archive = Archive(archive.format, {"arr_0": parts[0], "arr_1": parts[1]})
    if "arr_0" in archive and "arr_1" in archive and not archive.is_complex("arr_0"):
        pair = of_parts(archive["arr_0"], archive["arr_1"])
        return archive.joined("the pair", pair, ["arr_0", "arr_1"])
    return archive


def _outer_axes(archive: Archive, name: str, reading: Reading) -> tuple[Axes, Axes]:
    """The axes before and after Sionna's six: a batch, and stacked real and imaginary parts."""
    shape = archive[name].shape
    parts: tuple[Axes, Axes] = ((), ())
    if not archive.is_complex(name):
        ends = [axis for axis in (0, -1) if len(shape) in (7, 8) and shape[axis] == 2]
        if len(ends) != 1:
            raise InvalidInput(
                f"{name} is real, with shape {spelled(shape)}. Save the complex array, or say "
                f"which axis holds the real and imaginary parts, as in "
                f"--axes part,{','.join(_UPLINK)}."
            )
        parts = (("part",), ()) if ends == [0] else ((), ("part",))
    if len(shape) - len(parts[0] + parts[1]) < 7:
        return parts
    if reading.option("setup") is not None:
        return (*parts[0], "setup"), parts[1]
    if (entries := shape[len(parts[0])]) > 1:
        pooled = f"The {entries} batch entries are pooled as realizations of one network."
        pick = "If they are different drops, pick one with --setup."
        if len(shape) == 7 and _differ_widely(archive, name):
            reading.guesses.append(f"{pooled} Their gains differ widely. {pick}")
        else:
            reading.assumptions.append(f"{pooled} {pick}")
    return (*parts[0], "time"), parts[1]


def _differ_widely(archive: Archive, name: str) -> bool:
    power = np.square(np.abs(archive.array(name)), dtype=np.float64).mean(axis=(2, 4, 5, 6))
    spread = np.std(to_db(np.maximum(power, power.max() * 1e-12)), axis=0, ddof=1)
    return bool(np.median(spread) > _OTHER_DROP_DB)


def _doubt_direction(trial: Trial, fits: list[Fit]) -> None:
    """The side with more antennas is that of the APs, unless the file says which it is."""
    reading, main = trial.reading, fits[0].main
    if len({fit.main for fit in fits}) == 1:
        return
    read = f"Sionna's receivers are read as the APs, which gives {main.sizes(('ap', 'ue'))}."
    advice = "If the transmitters are the APs, pass --transpose."
    if main.size("ue_antenna") >= main.size("antenna"):
        reading.guesses.append(f"{read} They have no more antennas than the transmitters. {advice}")
    else:
        reading.assumptions.append(f"{read} {advice}")


def is_deepmimo(archive: Archive, reading: Reading) -> bool:
    """Whether it has the nesting in which DeepMIMO returns its channels."""
    nested = any(name.endswith("user/channel") for name in archive.variables)
    if nested and reading.options.axes is not None:
        reading.settled["layout"] = "native"
    return nested and reading.options.axes is None


def read_deepmimo(archive: Archive, reading: Reading) -> Contents:
    """One (UE, rx_ant, tx_ant, subcarrier[, time]) per base station, which is tx and the AP.

    In MATLAB the UEs are cells. In the time domain, paths stand in place of the subcarriers.
    """
    reading.ray_tracer = "deepmimo"
    survey = Survey(archive)
    chosen, axes, role = reading.main
    # A name such as bs1..bs3 stands for the arrays that are joined below.
    names = [archive.full_name(chosen)] if chosen and ".." not in chosen else _candidates(survey, 3)
    names = [name for name in names if "user/" in name] or names
    if not names:
        raise InvalidInput(f"it holds {archive.contents()}. Name the one to read with --use.")
    if len(names) > 1:
        delays = survey.arrays(Meaning.DELAYS)
        if len(delays) == len(names):
            archive = _as_stations(archive, delays)[0]
        archive, joined = _as_stations(archive, names)
        survey, names = Survey(archive), [joined]
    name = archive.full_name(chosen or names[0])
    offered = [axes] if axes else _deepmimo_axes(name, archive[name])
    if not archive.is_complex(name) and "part" not in offered[0]:
        raise InvalidInput(f"{name} is real, so it is no channel. Name one with --variable.")
    _set_by_products_aside(survey, name)
    trial = trial_of(survey, Candidates(archive, name, role or "channels"), reading)
    fits = trial.check(offered)
    if len({fit.main for fit in fits}) > 1:
        raise InvalidInput(f"{name} can be read in two ways. Pass {' or '.join(map(str, fits))}.")
    saved = nearest(survey.named(Meaning.FFT_SIZE), name)[:1]
    survey.used.update(saved)
    contents = contents_of(survey, trial, fits)
    if "delays" in contents.statements:
        return contents
    count, own = reading.option("fft_size"), int(next(map(archive.scalar, saved), 0) or 0)
    if own > 0 and count not in (None, 1, own):
        raise InvalidInput(f"--fft-size is {count}, but {saved[0]} is {own}. Leave it out.")
    if count is None and own < 1:
        raise InvalidInput(
            "DeepMIMO divides each subcarrier's power by the total number of subcarriers, which "
            "those that were saved do not show. Pass --fft-size with the generator's "
            "OFDM subcarriers setting (512 by default), or 1 if the scaling is already undone."
        )
    reading.settled["fft_size"] = count or own
    return replace(contents, scale=math.sqrt(count or own))


def _set_by_products_aside(survey: Survey, main: str) -> None:
    """Beside its channels DeepMIMO returns what it has made them from, such as the path loss."""
    root, nested, _ = main.partition("user/")
    kept = (Meaning.DELAYS, Meaning.ESTIMATE, Meaning.ERROR, Meaning.FFT_SIZE)
    for name, meaning in survey.meanings.items():
        within = name.startswith((f"{root}user/", f"{root}basestation/"))
        if nested and within and name != main and meaning not in kept:
            survey.meanings[name] = Meaning.ASIDE


def _as_stations(archive: Archive, names: list[str]) -> tuple[Archive, str]:
    """One variable of several, with one per base station."""
    joined = f"{names[0]}..{names[-1]}"
    whole = nest(joined, (len(names),), [archive[own] for own in names])
    return archive.joined(joined, whole, names), joined


def _deepmimo_axes(name: str, variable: Variable) -> list[Axes]:
    shape, cells = variable.shape, variable.cells
    labelled = bool(cells) and axes_named(variable.dims[cells - 1]) == ("ue",)
    if labelled or cells > 1:
        inner = (*_DEEPMIMO[1:], *["time"] * (len(shape) > cells + 3))
        # The first version has no axis for the UE's antennas.
        if len(shape) == cells + 2 and shape[cells] > 1:
            inner = ("antenna", "sample")
        grids = [("ap", "ue")] if labelled else [("ap", "ue"), ("ue", "ap")]
        return [(*["time"] * (cells - 2), *grid[-cells:], *inner) for grid in grids]
    timed, stacked = (*_DEEPMIMO, "time"), ("ap", *_DEEPMIMO)
    if len(shape) - cells != 5:
        return [("ap",) * cells + _DEEPMIMO]
    # A fifth axis is time, or base stations in front. The UE's single antenna tells which.
    if cells or (shape[1] == 1 and shape[2] != 1):
        return [("ap",) * cells + timed]
    return [stacked] if shape[2] == 1 and shape[1] != 1 else [timed, stacked]


def _candidates(survey: Survey, rank: int) -> list[str]:
    """The variables that can be the channels."""
    archive = survey.archive
    names = [*survey.arrays(Meaning.CHANNEL), *survey.arrays(None)]
    names += [name for name in survey.arrays(Meaning.GAIN) if key(name) == "pathgains"]
    large = [name for name in names if len(archive[name].shape) >= rank and archive[name].readable]
    large = [name for name in large if archive.is_complex(name)] or large
    named = [name for name in large if survey.meanings[name] is Meaning.CHANNEL]
    return named or large or names
