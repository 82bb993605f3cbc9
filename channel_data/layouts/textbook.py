"""The workspace of "Foundations of User-Centric Cell-Free Massive MIMO" (Demir et al., 2021).

Hhat and H are L·N × S × K, C and R are N × N × L × K, D and gainOverNoisedB are L × K, and
pilotIndex is K × 1 and counts from 1. Each may have a last axis of setups. All are already divided
by the noise, with powers in mW.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from channel_data.archive import Archive, Array
from channel_data.channels import Channels, real_values, sample_power, serving_flags
from channel_data.gain_units import to_gain_db
from channel_data.layouts.axes import expansions
from channel_data.reading import Reading, listing
from fronthaul import limits
from fronthaul.arrays import Reals
from fronthaul.errors import InvalidInput
from fronthaul.units import from_db, to_db

_GAIN = "gainOverNoisedB"
SOURCES = ("Hhat", "H", "R", _GAIN)
_MEANINGS = {
    **dict.fromkeys(("Hhat", "H"), "L·N × S × K"),
    **dict.fromkeys(("C", "R", "B"), "N × N × L × K"),
    **dict.fromkeys(("D", _GAIN), "L × K"),
    "pilotIndex": "K × 1",
}
# The setup that realizations were drawn from has their mean power, to within sampling error.
_SAME_SETUP_DB = 3.0


def is_textbook(archive: Archive, reading: Reading) -> bool:
    """Whether the variables' names and shapes are those of the book, and no option says else."""
    options = reading.options
    if options.axes is not None or options.transpose or options.variable not in (None, *SOURCES):
        return False
    if "H_hat" in archive:
        return False
    if "Hhat" in archive:
        return True
    if "H" in archive:
        shape = archive.shape("H")
        if shape is None or "gain" in archive or "serving" in archive:
            return False
        marks = (_GAIN, "R") if len(shape) > 3 else (_GAIN, "R", "D", "L", "N")
        return any(name in archive for name in marks)
    return _GAIN in archive or ("R" in archive and "gain" not in archive)


def read_textbook(archive: Archive, reading: Reading) -> Channels:
    """The best CSI that the workspace holds: Hhat with C, else H, else R, else the gains."""
    source = _source(archive, reading)
    drawn = source in ("R", _GAIN)
    names = [source, "D", _GAIN]
    if source == "Hhat":
        names += ["C"] if "C" in archive else ["R", "B"] if "B" in archive else []
    names += ["pilotIndex"] if drawn else [] if _GAIN in archive else ["R"]
    arrays = {name: archive.array(name) for name in names if name in archive}
    aps, ues, antennas = _sizes(arrays, archive, reading)
    arrays = {name: _restored(name, array, aps, ues, antennas) for name, array in arrays.items()}
    reading.notes.append(f"textbook workspace: {', '.join(arrays)}")
    arrays = _one_setup(arrays, source, aps, reading)

    gain_db = None
    if _GAIN in arrays:
        gain_db = to_gain_db(real_values(arrays[_GAIN], _GAIN), [_GAIN], reading)
    serving = serving_flags(arrays["D"], "D") if "D" in arrays else None
    channels = Channels(gain_db=gain_db, serving=serving)
    if source == "R":
        covariance = _per_ap(_with_gain_once(arrays["R"], gain_db, reading))
        channels = replace(channels, covariance=covariance, gain_db=None)
    elif source == _GAIN and reading.antennas is None and (count := archive.scalar("N")):
        channels = replace(channels, settings={"antennas": int(count)})
    elif not drawn:
        if gain_db is None and "R" in arrays:
            channels = replace(channels, gain_db=_diagonal_db(arrays["R"]))
        error = arrays["R"] - arrays["B"] if {"R", "B"} <= arrays.keys() else arrays.get("C")
        channels = replace(
            channels,
            samples=_split(arrays[source], aps),
            error_cov=None if error is None else _per_ap(error),
        )
    if "pilotIndex" in arrays:
        channels = _with_pilots(channels, arrays["pilotIndex"], archive, reading)
    return channels


def _source(archive: Archive, reading: Reading) -> str:
    if (name := reading.option("variable")) is not None:
        if name not in SOURCES:
            raise InvalidInput(f"in the textbook layout, --variable is one of {listing(SOURCES)}.")
        archive.full_name(name)
        return str(name)
    present = [name for name in SOURCES if name in archive]
    if not present:
        raise InvalidInput(
            f"the textbook layout needs one of {listing(SOURCES)}. It holds {archive.contents()}."
        )
    if present[0] == "Hhat" and "C" not in archive and not ("R" in archive and "B" in archive):
        choices = " or ".join(f"--variable {name}" for name in present)
        raise InvalidInput(
            f"Hhat needs its error covariance C. Save C too, or pass {choices} to do without."
        )
    return present[0]


def _pattern(name: str, aps: int, ues: int, antennas: int) -> tuple[int | None, ...]:
    """A variable's shape, ending in its setups. None is any length."""
    if name in ("Hhat", "H"):
        return aps * antennas, None, ues, None
    if name in ("C", "R", "B"):
        return antennas, antennas, aps, ues, None
    return (ues, None) if name == "pilotIndex" else (aps, ues, None)


def _as_saved(shape: tuple[int, ...], pattern: tuple[int | None, ...]) -> tuple[int, ...] | None:
    """The full shape if only trailing axes of length 1 are missing, as MATLAB leaves them out."""
    full = shape + (1,) * (len(pattern) - len(shape))
    return full if full in expansions(shape, pattern) else None


def _sizes(arrays: dict[str, Array], archive: Archive, reading: Reading) -> tuple[int, int, int]:
    """(L, K, N): the sizes that all arrays fit, however they were squeezed."""
    stated = [archive.scalar(name) for name in ("L", "K", "N")]
    lengths = {1, *(length for array in arrays.values() for length in array.shape)}
    factors = lengths | {int(size) for size in (*stated, reading.antennas) if size and size >= 1}
    stacked = [array.shape[0] for name, array in arrays.items() if name[0] == "H" and array.ndim]
    factors |= {rows // factor for rows in stacked for factor in factors if rows % factor == 0}
    has_antennas = any(name[0] in "HR" for name in arrays)
    ranked: dict[tuple[int, ...], list[tuple[int, int, int]]] = {}
    for sizes in product(factors, lengths, factors if has_antennas else [1]):
        shapes = [(array.shape, _pattern(name, *sizes)) for name, array in arrays.items()]
        if all(expansions(*pair) for pair in shapes):
            rank = (
                sum(size == said for size, said in zip(sizes, stated, strict=True)),
                sum(_as_saved(*pair) is not None for pair in shapes),
                sizes[2] == reading.antennas,
            )
            ranked.setdefault(rank, []).append(sizes)
    found = ", ".join(f"{name} is {array.shape}" for name, array in arrays.items())
    if not ranked:
        wanted = ", ".join(f"{name} {_MEANINGS[name]}" for name in arrays)
        raise InvalidInput(
            f"{found}, which does not fit the textbook's {wanted}. "
            "For another layout, pass --variable and --axes."
        )
    best = ranked[max(ranked)]
    if len(best) > 1:
        raise InvalidInput(
            f"{found}, which leaves the numbers of APs and antennas open. "
            "Pass --antennas, or save L, K and N too."
        )
    return best[0]


def _restored(name: str, array: Array, aps: int, ues: int, antennas: int) -> Array:
    pattern = _pattern(name, aps, ues, antennas)
    return array.reshape(_as_saved(array.shape, pattern) or expansions(array.shape, pattern)[0])


def _one_setup(
    arrays: dict[str, Array], source: str, aps: int, reading: Reading
) -> dict[str, Array]:
    """Each array without its axis of setups. One that has a single setup holds for all."""
    counts = {name: array.shape[-1] for name, array in arrays.items() if array.shape[-1] > 1}
    if len(set(counts.values())) > 1:
        raise InvalidInput(f"the numbers of setups differ: {counts}. Save them from one run.")
    setups, setup = max(counts.values(), default=1), reading.option("setup")
    if setup is not None and setup >= setups:
        raise InvalidInput(f"there is no setup {setup}. Pass --setup with 0 to {setups - 1}.")
    if setups > 1 and source[0] == "H" and source not in counts:
        match = _matching_setup(arrays, source, aps)
        if match is None and setup is None:
            raise InvalidInput(
                f"{listing(counts)} hold {setups} setups, and {source} belongs to one of them. "
                f"Say which with --setup, from 0 to {setups - 1}."
            )
        if match is not None and setup not in (None, match):
            raise InvalidInput(
                f"{source} has the gains of setup {match}, not {setup}. Pass --setup {match}, "
                "or draw new channels with --variable R."
            )
        setup = match if setup is None else setup
    if setups > 1 and setup is None:
        reading.warnings.append(
            f"The file holds {setups} setups, and the first is used. "
            f"Choose with --setup, from 0 to {setups - 1}."
        )
    if setups > 1:
        reading.notes.append(f"setup {setup or 0} of {setups}")
    return {name: a[..., (setup or 0) if name in counts else 0] for name, a in arrays.items()}


def _matching_setup(arrays: dict[str, Array], source: str, aps: int) -> int | None:
    """The setup whose gains are those of the realizations, if exactly one's are."""
    if _GAIN not in arrays and "R" not in arrays:
        return None
    gain_db = arrays[_GAIN].real if _GAIN in arrays else _diagonal_db(arrays["R"])
    power = np.array([sample_power(part) for part in _split(arrays[source][..., 0], aps)])
    if "C" in arrays:
        power = power[..., None] + from_db(_diagonal_db(arrays["C"]))
    distance = np.abs(to_db(np.atleast_3d(power)) - gain_db)
    distance = np.where(np.isnan(distance), 0, distance).mean(axis=(0, 1))
    if len(distance) < 2:
        return None
    best, second = np.argsort(distance)[:2]
    return int(best) if distance[best] < min(_SAME_SETUP_DB, distance[second] / 2) else None


def _split(stacked: Array, aps: int) -> list[Array]:
    """L·N × S × K as one (S, N, K) per AP."""
    return list(stacked.reshape(aps, -1, *stacked.shape[1:]).transpose(0, 2, 1, 3))


def _per_ap(matrices: Array) -> list[Array]:
    """N × N × L × K as one (K, N, N) per AP."""
    return list(matrices.transpose(2, 3, 0, 1))


def _diagonal_db(matrices: Array) -> Reals:
    """The mean diagonal entry of N × N × … matrices, in dB."""
    trace = np.abs(np.einsum("aa...->...", matrices)).astype(np.float64)
    return np.asarray(to_db(trace / len(matrices)))


def _with_gain_once(covariance: Array, gain_db: Reals | None, reading: Reading) -> Array:
    """The book's R includes the gain. One with unit diagonals beside other gains does not."""
    own_db = _diagonal_db(covariance)
    if gain_db is None or np.allclose(own_db, gain_db, rtol=0, atol=0.1):
        return covariance
    if np.allclose(own_db, 0, rtol=0, atol=0.01):
        reading.warnings.append(f"R has unit diagonals, so it is multiplied by {_GAIN}.")
        return np.asarray(covariance * from_db(gain_db))
    reading.warnings.append(f"The diagonals of R differ from {_GAIN}. R is used as it is.")
    return covariance


def _with_pilots(channels: Channels, index: Array, archive: Archive, reading: Reading) -> Channels:
    index = real_values(index, "pilotIndex")
    pilots = int(archive.scalar("tau_p") or 0) or limits.MAX_UES
    wrong = (index != np.round(index)) | (index < 1) | (index > pilots)
    if wrong.any():
        ue = int(wrong.argmax())
        raise InvalidInput(
            f"pilotIndex of UE {ue} is {index[ue]:g}. It must be a whole number from 1 to tau_p."
        )
    settings = channels.settings | {"pilots": int(archive.scalar("tau_p") or 0) or int(index.max())}
    if (power_mw := archive.scalar("p")) and power_mw > 0:
        settings["pilot_power_dbm"] = float(to_db(power_mw))
    reading.notes.append(f"{settings['pilots']} pilots")
    return replace(channels, pilot_index=index.astype(np.int64) - 1, settings=settings)
