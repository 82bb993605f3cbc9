"""The frequency responses of Sionna and DeepMIMO. Times and subcarriers are the realizations."""

import math

import numpy as np

from channel_data.archive import COMPANIONS, Archive, Array, Value, join_parts
from channel_data.channels import Channels
from channel_data.layouts.axes import arrange, parse_axes
from channel_data.layouts.native import same_ues, with_companions
from channel_data.reading import Reading, listing
from fronthaul.errors import InvalidInput
from fronthaul.units import to_db

_SIONNA = ["ap", "antenna", "ue", "ue_antenna", "sample", "sample"]
_SIONNA_DOWNLINK = ["ue", "ue_antenna", "ap", "antenna", "sample", "sample"]
_DEEPMIMO = ["ue", "ue_antenna", "antenna", "sample"]
# Fading moves a link's mean power by a few dB between batch entries. A new drop moves it by more.
_OTHER_DROP_DB = 6.0


def read_sionna(archive: Archive, reading: Reading) -> Channels:
    """([batch,] rx, rx_ant, tx, tx_ant, time, frequency). Receivers are APs.

    With --transpose transmitters are, as in a downlink scene: the channel is reciprocal.
    """
    names = _candidates(archive, reading, rank=5)
    if names == ["arr_0", "arr_1"]:
        name, value = "the pair", [archive.array(name) for name in names]
        array = _joined(value)
    else:
        name = names[0] if len(names) == 1 else archive.only_array()
        names, array = [name], _joined(archive.numbers(name))
    if (axes := reading.option("axes")) is not None:
        roles = parse_axes(axes)
        reading.notes.append(f"Sionna layout as ({', '.join(roles)})")
    else:
        array = _complex(array, name)
        roles = _sionna_roles(array, name, reading)
    samples = arrange(array, roles, name, reading, from_matlab=archive.from_matlab)
    return with_companions(Channels(samples=list(samples)), archive, set(names), reading)


def _sionna_roles(array: Array, name: str, reading: Reading) -> list[str]:
    downlink = reading.option("transpose")
    aps, ues = ("transmitters", "receivers") if downlink else ("receivers", "transmitters")
    reading.notes.append(f"Sionna layout, {aps} as APs and {ues} as UEs")
    roles = _SIONNA_DOWNLINK if downlink else _SIONNA
    roles = roles if array.ndim < 7 else [_batch_role(array, reading), *roles]
    length = dict(zip(roles, array.shape, strict=True)) if len(roles) == array.ndim else {}
    if not downlink and length.get("ue_antenna", 1) > length.get("antenna", 1):
        found = f"the transmitters of {name} have more antennas than its receivers"
        if reading.option("ue_antenna") is None:
            raise InvalidInput(
                f"{found}. If they are the APs, pass --transpose. If they are the UEs, pick the "
                "antenna that sends with --ue-antenna."
            )
        reading.warnings.append(f"Note that {found}. If they are the APs, pass --transpose.")
    return roles


def _joined(value: Value) -> Array:
    if not isinstance(value, list):
        return value
    if len(value) != 2:
        raise InvalidInput(
            f"the Sionna layout is one array or a real and imaginary pair, not {len(value)} arrays."
        )
    return join_parts(*value)


def _complex(array: Array, name: str) -> Array:
    """The array itself, or the one whose parts are stacked on its first or last axis."""
    if array.dtype.kind == "c":
        return array
    ends = [axis for axis in (0, -1) if array.ndim in (7, 8) and array.shape[axis] == 2]
    if len(ends) != 1:
        raise InvalidInput(
            f"{name} is real, with shape {array.shape}. Save the complex array, or say which axis "
            f"holds the real and imaginary parts, as in --axes part,{','.join(_SIONNA)}."
        )
    return join_parts(*np.moveaxis(array, ends[0], 0))


def _batch_role(array: Array, reading: Reading) -> str:
    if reading.option("setup") is not None:
        return "setup"
    if array.ndim == 7 and len(array) > 1:
        reading.notes.append(f"{len(array)} batch entries as further realizations")
        power = np.square(np.abs(array), dtype=np.float64).mean(axis=(2, 4, 5, 6))
        spread = np.std(to_db(np.maximum(power, power.max() * 1e-12)), axis=0, ddof=1)
        if np.median(spread) > _OTHER_DROP_DB:
            reading.warnings.append(
                "The gains differ widely between batch entries, which are pooled as realizations "
                "of one network. If they are different drops, pick one with --setup."
            )
    return "sample"


def read_deepmimo(archive: Archive, reading: Reading) -> Channels:
    """One (UE, rx_ant, tx_ant, subcarrier[, time]) per base station, which is tx and the AP."""
    names = _candidates(archive, reading, rank=3) or [archive.only_array()]
    values = [archive.numbers(name) for name in names]
    arrays = [
        array for value in values for array in (value if isinstance(value, list) else [value])
    ]
    axes = reading.option("axes")
    samples: list[Array] = []
    for array in arrays:
        roles = _deepmimo_roles(array, len(arrays)) if axes is None else parse_axes(axes)
        name = f"the array of base station {len(samples)}"
        if array.dtype.kind != "c" and "part" not in roles:
            raise InvalidInput(f"{name} is real, so it is no channel. Name one with --variable.")
        samples += list(arrange(array, roles, name, reading, from_matlab=archive.from_matlab))
    fft_size, subcarriers = reading.option("fft_size"), max(len(part) for part in samples)
    if fft_size is None:
        raise InvalidInput(
            "DeepMIMO divides each subcarrier's power by the total number of subcarriers, which "
            f"the {subcarriers} that were saved do not show. Pass --fft-size with the generator's "
            "OFDM subcarriers setting (512 by default), or 1 if the scaling is already undone."
        )
    reading.notes.append(
        f"DeepMIMO layout from {listing(names, 4)}, power multiplied by the FFT size {fft_size}"
    )
    samples = [part.astype(np.complex128) * math.sqrt(fft_size) for part in samples]
    channels = Channels(samples=same_ues(samples, "the array"))
    return with_companions(channels, archive, set(names), reading)


def _deepmimo_roles(array: Array, count: int) -> list[str]:
    if array.ndim != 5:
        return _DEEPMIMO
    # A fifth axis is time, or base stations in front. The UE's single antenna tells which.
    timed, stacked = [*_DEEPMIMO, "sample"], ["ap", *_DEEPMIMO]
    if count == 1 and (array.shape[1] == 1) == (array.shape[2] == 1):
        raise InvalidInput(
            f"the shape {array.shape} could end in times or start with base stations. "
            f"Pass --axes {','.join(timed)} or --axes {','.join(stacked)}."
        )
    return stacked if count == 1 and array.shape[2] == 1 else timed


def _candidates(archive: Archive, reading: Reading, rank: int) -> list[str]:
    """The variable that was named, or else all lists and arrays with at least `rank` axes."""
    if (name := reading.option("variable")) is not None:
        return [name]
    shapes = {name: archive.shape(name) for name in archive.arrays() if name not in COMPANIONS}
    return [name for name, shape in shapes.items() if shape is None or len(shape) >= rank]
