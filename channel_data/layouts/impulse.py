"""Tells impulse responses from frequency responses, and builds the second from the first.

Paths and taps are no realizations of the fading: their powers add, and most are weak or padding.
"""

import math
from dataclasses import replace

import numpy as np

from cellfree_base.arrays import Flags, Reals
from cellfree_base.errors import InvalidInput
from channel_data.archive import join_parts
from channel_data.axes import SAMPLES, Placement, Roles
from channel_data.evidence.fitting import Trial
from channel_data.evidence.placements import Candidates
from channel_data.evidence.survey import Survey
from channel_data.evidence.vocabulary import Meaning, key
from channel_data.gain_units import words
from channel_data.reading import Reading
from channel_data.variables import RAGGED, Array, Variable, squeezed

_FEWEST_SUBCARRIERS, _MOST_SUBCARRIERS = 128, 2048
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# Light travels 3,000 km in this time.
_LONGEST_DELAY_S = 0.01
_IMPULSE_NAMES = ("a", "cir", "taps", "htime", "htaps", "pathgains")
_ANTENNAS = ("antenna", "ue_antenna")


def frequency_response(
    survey: Survey, trial: Trial, placement: Placement
) -> tuple[Candidates, Placement]:
    """The main variable itself, or the response of its paths or taps with the same axes."""
    main, reading, roles = trial.main, trial.reading, placement.roles
    archive, name = main.archive, main.name
    open_axes = [
        at for at, role in enumerate(roles) if role in SAMPLES and placement.shape[at] != 1
    ]
    told = [at for at, role in enumerate(roles) if role in ("path", "tap")]
    ragged = [at for at, length in enumerate(placement.shape) if length == RAGGED]
    # APs may differ in their antennas or samples. If links differ, it is in their paths.
    per_link = (
        "ue" in roles[: archive[name].cells] or bool(told) or bool(survey.arrays(Meaning.DELAYS))
    )
    if ragged and (not per_link or any(roles[at] not in SAMPLES for at in ragged)):
        if told:
            raise InvalidInput(f"the APs of {name} differ in shape. Save its frequency response.")
        return main, placement
    array = archive.array(name, pad=True)
    if "part" in roles:
        axis = roles.index("part")
        array = np.expand_dims(join_parts(*np.moveaxis(array, axis, 0)), axis)
        roles = (*roles[:axis], "1", *roles[axis + 1 :])
    whole = replace(placement, roles=roles, shape=array.shape)
    for axis in told or [at for at in open_axes if roles[at] == "sample"]:
        if roles[axis] == "tap":
            response = np.fft.fft(array, _subcarriers(reading, array.shape[axis], 1), axis=axis)
            reading.notes.append(f"{array.shape[axis]} taps as {response.shape[axis]} subcarriers")
        elif (delays := _delays(survey, array, whole, axis)) is not None:
            response = _response(name, array, delays, axis, reading)
        elif told:
            raise InvalidInput(
                f"{name} is an impulse response, but no array of delays has the shape of its "
                "paths. Save them beside it, in seconds, as tau."
            )
        else:
            continue
        roles = (*roles[:axis], "frequency", *roles[axis + 1 :])
        archive = archive.joined(name, Variable.of(response), [])
        return replace(main, archive=archive), replace(whole, roles=roles, shape=response.shape)
    _suspect(name, array, whole, placement.roles, open_axes, reading)
    return main, placement


def _delays(
    survey: Survey, array: Array, placement: Placement, axis: int
) -> tuple[str, Reals] | None:
    """Delays in seconds that broadcast against `array`, with `axis` as its paths."""
    archive, roles = survey.archive, placement.roles
    unnamed = [name for name in survey.arrays(None) if key(name).startswith("arr")]
    others = [at for at, role in enumerate(roles) if role in SAMPLES and at != axis]
    antennas = [at for at, role in enumerate(roles) if role in _ANTENNAS]
    later = [at for at in others if at > axis]
    everything = [at for at in range(array.ndim) if at != axis]
    for name in (*survey.arrays(Meaning.DELAYS), *unnamed):
        if name in survey.used or not archive.is_numeric(name) or archive.is_complex(name):
            continue
        stored = np.asarray(archive.array(name, pad=True), dtype=np.float64)
        for shared in (later + antennas, later, others + antennas, [], everything):
            shape = [1 if at in shared else length for at, length in enumerate(array.shape)]
            paths_last = [*shape[:axis], *shape[axis + 1 :], shape[axis]]
            if squeezed(shape) == squeezed(stored.shape):
                delays = stored.reshape(shape)
            elif squeezed(paths_last) == squeezed(stored.shape):
                delays = np.moveaxis(stored.reshape(paths_last), -1, axis)
            else:
                continue
            padding = ~(delays >= 0)
            # A frequency response may have as many subcarriers as there are paths.
            if not (padding & (array != 0)).any():
                survey.used.add(name)
                return name, np.where(padding, 0, delays) * _seconds(
                    name, archive[name].unit, delays
                )
    return None


def _seconds(name: str, unit: str, delays: Reals) -> float:
    scale = _SECONDS.get(unit.replace("µ", "u")) or _SECONDS.get(["", *words(name)][-1], 1.0)
    if np.nanmax(delays) * scale > _LONGEST_DELAY_S:
        raise InvalidInput(
            f"{name} reaches {np.nanmax(delays):g}, which is no delay of an impulse response in "
            "seconds. Save seconds, or end its name in the unit, as in tau_ns."
        )
    return scale


def _subcarriers(reading: Reading, fewest: int, usual: int) -> int:
    count = reading.option("fft_size") or max(fewest, usual)
    if count < fewest:
        raise InvalidInput(f"there are {fewest} taps, so --fft-size must be at least that.")
    return int(count)


def _response(
    name: str, array: Array, delays: tuple[str, Reals], axis: int, reading: Reading
) -> Array:
    """H(f) = Σ a·exp(−2πi·f·τ), on subcarriers around the carrier as Sionna spaces them."""
    (source, tau), bandwidth_mhz = delays, reading.setting("bandwidth_mhz")
    if bandwidth_mhz is None:
        raise InvalidInput(
            f"{name} is an impulse response. Pass --bandwidth-mhz to build its frequency response."
        )
    # Twice as many subcarriers as the longest delay takes to resolve.
    needed = 2 ** math.ceil(math.log2(max(2e6 * bandwidth_mhz * tau.max(), _FEWEST_SUBCARRIERS)))
    count = _subcarriers(reading, 1, min(needed, _MOST_SUBCARRIERS))
    reading.check_size(16 * count * (array.size // array.shape[axis]))
    frequencies = (np.arange(count) - count // 2) * (1e6 * bandwidth_mhz / count)
    gains, tau = np.moveaxis(array, axis, -1), np.moveaxis(tau, axis, -1)
    response = np.zeros((*gains.shape[:-1], count), np.complex128)
    for path in range(gains.shape[-1]):
        response += gains[..., path, None] * np.exp(
            -2j * np.pi * tau[..., path, None] * frequencies
        )
    reading.notes.append(f"impulse response over {bandwidth_mhz:g} MHz, as {count} subcarriers")
    reading.is_impulse_response = True
    if "bandwidth_mhz" not in reading.given or reading.options.fft_size is None:
        reading.doubt(
            f"{name} is an impulse response with the delays {source}. Its frequency response is "
            f"built over {bandwidth_mhz:g} MHz (--bandwidth-mhz), on {count} subcarriers "
            "(--fft-size)."
        )
    return np.moveaxis(response, -1, axis)


def _suspect(
    name: str, array: Array, placement: Placement, stored: Roles, axes: list[int], reading: Reading
) -> None:
    """Refuse or warn if an axis of samples has the marks of paths or taps.

    stored: the roles in the file, before real and imaginary parts are joined.
    """
    roles, is_traced = placement.roles, reading.ray_tracer is not None

    def axes_with(axis: int, role: str) -> str:
        return ",".join(role if at == axis else own for at, own in enumerate(stored))

    for axis in axes:
        power = _link_power(array, placement, axis)
        uneven = _is_uneven(power > 0)
        padded = uneven and _ends_in_zeros(power > 0)
        # Sionna's cir() ends in paths and times, where cfr() ends in times and subcarriers.
        timed = reading.ray_tracer == "sionna" and axis == len(roles) - 2 and array.shape[-1] == 1
        named = key(name) in _IMPULSE_NAMES and (is_traced or key(name) != "a")
        unnamed = roles[axis] == "sample"
        if padded:
            sign = "its links end in different numbers of zeros, as padded paths do"
        elif unnamed and uneven and is_traced:
            sign = "its links have zeros in different places, as paths that are masked out do"
        elif unnamed and _decays(power):
            sign = "its power lies in a few entries, as that of taps or paths does"
        elif unnamed and named and (timed or axis == axes[-1]):
            sign = "that is what its name says"
        elif unnamed and timed:
            sign = "it has one entry where the subcarriers belong, as the output of cir() has"
        else:
            continue
        found = f"{name} looks like an impulse response, in the time domain: {sign}."
        remedy = (
            "Save the frequency response, or the paths' delays in seconds as tau. If the entries "
            f"are equally spaced taps, pass --axes {axes_with(axis, 'tap')}."
        )
        if is_traced and unnamed and (padded or named):
            raise InvalidInput(
                f"{found} {remedy} If they are realizations, pass --axes {axes_with(axis, 'time')}."
            )
        reading.doubt(f"{found} It is read as realizations of the fading. {remedy}")
        return


def _link_power(array: Array, placement: Placement, axis: int) -> Reals:
    """(UE, other links, entry of `axis`) mean power."""
    roles = placement.roles
    over = tuple(
        at for at, role in enumerate(roles) if role in (*_ANTENNAS, *SAMPLES) and at != axis
    )
    power = np.square(np.abs(array), dtype=np.float64).mean(axis=over, keepdims=True)
    # A gap is no zero.
    power = np.where(np.isfinite(power), power, np.finfo(np.float64).tiny)
    power, ue = (power, roles.index("ue")) if "ue" in roles else (power[..., None], len(roles))
    power = np.moveaxis(power, (ue, axis), (0, -1))
    return np.asarray(power.reshape(len(power), -1, array.shape[axis]))


def _is_uneven(filled: Flags) -> bool:
    """Null subcarriers are the same on all links, and a UE's blank scenes the same at all APs."""
    counts = filled.sum(axis=2)
    groups = counts.reshape(1, -1) if counts.shape[1] == 1 else counts
    return any(len(set(own[own > 0].tolist())) > 1 for own in groups)


def _ends_in_zeros(filled: Flags) -> bool:
    counts = filled.sum(axis=2)
    leading = (filled == (np.arange(filled.shape[2]) < counts[..., None])).all(axis=2)
    return bool(leading[counts > 0].mean() >= 0.9)


def _decays(power: Reals) -> bool:
    """Whether nearly every link has far more power in its first entries than in its last."""
    links = power.reshape(-1, power.shape[2])
    links = links[links.sum(axis=1) > 0][:, links.sum(axis=0) > 0]
    if len(links) < 4 or links.shape[1] < 6:
        return False
    third = links.shape[1] // 3
    falling = links[:, :third].sum(axis=1) > 5 * links[:, -third:].sum(axis=1)
    peaked = np.sort(links, axis=1)[:, -third:].sum(axis=1) > 0.95 * links.sum(axis=1)
    return bool((falling | peaked).mean() >= 0.8)
