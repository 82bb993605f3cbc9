"""Tells impulse responses from frequency responses, and builds the second from the first.

Paths and taps are no realizations of the fading: their powers add, and most are weak or padding.
"""

import math
import re
from dataclasses import replace

import numpy as np

from cellfree_base.arrays import Flags, Reals
from cellfree_base.errors import InvalidInput
from channel_data.archive import Archive, join_parts
from channel_data.axes import SAMPLES, Axes
from channel_data.gain_units import words
from channel_data.reading import Reading
from channel_data.statement import Contents, Statement
from channel_data.variables import RAGGED, Array, Variable, squeezed

_FEWEST_SUBCARRIERS, _MOST_SUBCARRIERS = 128, 2048
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# Light travels 3,000 km in this time.
_LONGEST_DELAY_S = 0.01
_IMPULSE_NAMES = ("a", "cir", "taps", "htime", "htaps", "pathgains")
_ANTENNAS = ("antenna", "ue_antenna")


def with_delays(contents: Contents, names: list[str], reading: Reading) -> Contents:
    """With an axis of samples stated as paths, if one of `names` has the shape of its delays."""
    archive, main, told = contents.archive, contents.main, "path" in contents.main.axes
    if "delays" in reading.uses:
        names = [archive.full_name(reading.uses["delays"].name)]
    elif "tap" in main.axes or (reading.main.role and not told):
        return contents
    axes = [at for at, axis in enumerate(main.axes) if axis in SAMPLES and main.shape[at] != 1]
    ragged = {axis for axis, length in zip(main.axes, main.shape, strict=True) if length == RAGGED}
    # APs may differ in their antennas or samples. If links differ, it is in their paths.
    per_link = "ue" in main.axes[: archive[main.name].cells] or told or names
    if ragged and not told and (not per_link or ragged - set(SAMPLES)):
        return contents
    array, whole = _whole(archive, main)
    for at in [main.axes.index("path")] if told else [a for a in axes if main.axes[a] == "sample"]:
        for name in names:
            if _delays(archive, name, array, whole, at) is not None:
                found = {main.role: _renamed(main, at, "path"), "delays": Statement("delays", name)}
                return replace(contents, statements={**contents.statements, **found})
    if told or "delays" in reading.uses:
        raise InvalidInput(
            f"{main.name} is an impulse response, but no array of delays has the shape of its "
            "paths. Save them beside it in seconds, as tau, or pass --use delays=VARIABLE."
        )
    _suspect(main, array, whole.axes, axes, reading)
    return contents


def frequency_response(contents: Contents, reading: Reading) -> tuple[Archive, Statement]:
    """The main variable itself, or the response of its paths or taps with the same axes."""
    archive, main = contents.archive, contents.main
    at = next((at for at, axis in enumerate(main.axes) if axis in ("path", "tap")), None)
    if at is None:
        return archive, main
    array, whole = _whole(archive, main)
    if main.axes[at] == "tap":
        response = np.fft.fft(array, _subcarriers(reading, array.shape[at], 1), axis=at)
    else:
        source = contents.statements["delays"].name
        delays = _delays(archive, source, array, whole, at)
        assert delays is not None
        response = _response(main.name, array, (source, delays), at, reading)
    whole = replace(_renamed(whole, at, "frequency"), shape=response.shape)
    return archive.joined(main.name, Variable.of(response), []), whole


def _renamed(statement: Statement, at: int, axis: str) -> Statement:
    return replace(statement, axes=(*statement.axes[:at], axis, *statement.axes[at + 1 :]))


def _whole(archive: Archive, main: Statement) -> tuple[Array, Statement]:
    """One complex array with the same axes, in which links with fewer paths end in zeros."""
    if any(main.axes[at] not in SAMPLES for at, n in enumerate(main.shape) if n == RAGGED):
        raise InvalidInput(f"the APs of {main.name} differ in shape. Save its frequency response.")
    array = archive.array(main.name, pad=True)
    if "part" in main.axes:
        at = main.axes.index("part")
        array = np.expand_dims(join_parts(*np.moveaxis(array, at, 0)), at)
        main = _renamed(main, at, "1")
    return array, replace(main, shape=array.shape)


def _delays(archive: Archive, name: str, array: Array, main: Statement, axis: int) -> Reals | None:
    """A variable as delays in seconds that broadcast against `array`, with `axis` as its paths."""
    if not archive.is_numeric(name) or archive.is_complex(name):
        return None
    stored, kinds = np.asarray(archive.array(name, pad=True), dtype=np.float64), main.axes
    others = [at for at, kind in enumerate(kinds) if kind in SAMPLES and at != axis]
    antennas = [at for at, kind in enumerate(kinds) if kind in _ANTENNAS]
    later = [at for at in others if at > axis]
    everything = [at for at in range(array.ndim) if at != axis]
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
            return np.where(padding, 0, delays) * _seconds(name, archive[name].unit, delays)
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
    reading.settled |= {"bandwidth_mhz": bandwidth_mhz, "fft_size": count}
    if "bandwidth_mhz" not in reading.given or reading.options.fft_size is None:
        reading.guesses.append(
            f"{name} is an impulse response with the delays {source}. Its frequency response is "
            f"built over {bandwidth_mhz:g} MHz (--bandwidth-mhz), on {count} subcarriers "
            "(--fft-size)."
        )
    return np.moveaxis(response, -1, axis)


def _suspect(main: Statement, array: Array, kinds: Axes, axes: list[int], reading: Reading) -> None:
    """Refuse or warn if an axis of samples has the marks of paths or taps."""
    is_traced = reading.ray_tracer is not None
    name = re.sub("[^a-z0-9]", "", main.name.rpartition("/")[2].lower())
    for axis in axes:
        power = _link_power(array, kinds, axis)
        uneven = _is_uneven(power > 0)
        padded = uneven and _ends_in_zeros(power > 0)
        # Sionna's cir() ends in paths and times, where cfr() ends in times and subcarriers.
        timed = reading.ray_tracer == "sionna" and axis == len(kinds) - 2 and array.shape[-1] == 1
        named = name in _IMPULSE_NAMES and (is_traced or name != "a")
        unnamed = kinds[axis] == "sample"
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
        found = f"{main.name} looks like an impulse response, in the time domain: {sign}."
        remedy = (
            "Save the frequency response, or the paths' delays in seconds as tau. If the entries "
            f"are equally spaced taps, pass {_renamed(main, axis, 'tap')}."
        )
        if is_traced and unnamed and (padded or named):
            raise InvalidInput(
                f"{found} {remedy} If they are realizations, pass {_renamed(main, axis, 'time')}."
            )
        reading.guesses.append(f"{found} It is read as realizations of the fading. {remedy}")
        return


def _link_power(array: Array, kinds: Axes, axis: int) -> Reals:
    """(UE, other links, entry of `axis`) mean power."""
    over = tuple(
        at for at, kind in enumerate(kinds) if kind in (*_ANTENNAS, *SAMPLES) and at != axis
    )
    power = np.square(np.abs(array), dtype=np.float64).mean(axis=over, keepdims=True)
    # A gap is no zero.
    power = np.where(np.isfinite(power), power, np.finfo(np.float64).tiny)
    power, ue = (power, kinds.index("ue")) if "ue" in kinds else (power[..., None], len(kinds))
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
