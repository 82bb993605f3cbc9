"""The one builder: from statements to a network's arrays. It guesses no role and no axis."""

import numpy as np

from cellfree_base import limits
from cellfree_base.arrays import Flags, Indices, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db
from channel_data.archive import Archive
from channel_data.channels import Channels, diagonal_db, real_values
from channel_data.gain_units import SETTLED, to_gain_db, words
from channel_data.impulse import frequency_response
from channel_data.reading import Reading
from channel_data.statement import CHANNELS, Contents, Statement
from channel_data.variables import Array

# Pilots that correlate by less than this are orthogonal, even if saved with three digits.
_ROUNDING = 0.02


def build(contents: Contents, reading: Reading) -> Channels:
    """The channels or gains in the file's units, for a transmit power of 1 mW."""
    archive, main, stated = contents.archive, contents.main, contents.statements
    setup = reading.settled.get("setup", 0)
    _check_roles(contents, reading)
    reading.line = [str(own) for own in dict.fromkeys([main, *stated.values()])]
    if main.per_ap:
        reading.settled["antennas"] = main.per_ap
    values = {
        role: own.values(archive, setup)
        for role, own in stated.items()
        if role not in ("delays", "pilots") and own.quantity is not CHANNELS
    }
    gain_db = _gain_db(contents, values["gain"], reading) if "gain" in values else None
    samples, error, covariance = None, values.get("error_cov"), values.get("covariance")
    if main.quantity is CHANNELS:
        source, response = frequency_response(contents, reading)
        samples = response.values(source, setup, _ue_antenna(main, reading))
        if covariance and "estimate_cov" in values:
            error = [a - b for a, b in zip(covariance, values["estimate_cov"], strict=True)]
        elif error and not any("antenna" in axis for axis in stated["error_cov"].axes):
            # One error variance per link stands for that multiple of the identity.
            error = [own * np.eye(h.shape[1]) for own, h in zip(error, samples, strict=True)]
        if covariance and gain_db is None:
            gain_db = diagonal_db(covariance)
        covariance = None
    elif covariance and gain_db is not None:
        covariance, gain_db = _with_gain_once(contents, covariance, gain_db, reading), None
    power_db, pilots = reading.option("includes_power_dbm") or 0, stated.get("pilots")
    return Channels(
        samples=_scaled(samples, contents.scale * from_db(-power_db / 2)),
        error_cov=_scaled(error, from_db(-power_db)),
        covariance=_scaled(covariance, from_db(-power_db)),
        gain_db=None if gain_db is None else gain_db - power_db,
        serving=_flags(values["serving"], stated["serving"].name) if "serving" in values else None,
        pilot_index=pilot_index(archive, pilots, setup) if pilots and not samples else None,
        ap_names=contents.ap_names,
        ue_ids=contents.ue_ids,
        settings=contents.settings,
    )


def _check_roles(contents: Contents, reading: Reading) -> None:
    roles, main = {*contents.statements, *reading.uses}, contents.main
    errors = roles & {"error_cov", "estimate_cov"}
    faults = {
        "estimates need one error covariance. Add --use error_cov=VARIABLE, or state them as "
        "channels to take them as exact": main.role == "estimates" and len(errors) != 1,
        "an error covariance needs --use estimates=VARIABLE": errors and main.role != "estimates",
        "estimate_cov needs a covariance": "estimate_cov" in roles and "covariance" not in roles,
        "--variable and --use name the data twice": reading.main.name and main.role in reading.uses,
        "channels are known exactly, so leave out --use pilots": {"pilots", "channels"} <= roles,
        "delays need an axis named path": "delays" in roles and "path" not in main.axes,
    }
    if fault := next((text for text, found in faults.items() if found), None):
        raise InvalidInput(f"{fault}.")


def _scaled(arrays: list[Array] | None, factor: float) -> list[Array] | None:
    if arrays is None or factor == 1:
        return arrays
    return [own.astype(np.complex128) * factor for own in arrays]


def _ue_antenna(main: Statement, reading: Reading) -> int:
    if "ue_antenna" not in main.axes:
        return 0
    count, index = main.size("ue_antenna"), reading.option("ue_antenna")
    if (index is None and count > 1) or (index or 0) >= count:
        raise InvalidInput(
            f"{main.name} has {count} antennas per UE, and a UE transmits from one. "
            f"Pass --ue-antenna with 0 to {count - 1}."
        )
    return int(index or 0)


def _gain_db(contents: Contents, rows: list[Array], reading: Reading) -> Reals:
    archive, name = contents.archive, contents.statements["gain"].name
    table, own = np.array(rows), name.rpartition("/")[2]
    has_phases = reading.options.gain_unit == "amplitude" and table.dtype.kind == "c"
    table = real_values(np.abs(table) if has_phases else table, name)
    if archive[name].unit == SETTLED:
        return table
    # Only this project's own files promise that a lone `gain` is linear.
    promised = contents.main.role != "gain" or (
        archive.format in ("NumPy .npz", "arrays") and table.min() >= 0
    )
    linear = "".join(words(own)) in ("gain", "gainovernoise") and not reading.options.path_loss
    return to_gain_db(
        table, [archive[name].unit, own, "linear" * bool(linear and promised)], reading
    )


def _with_gain_once(
    contents: Contents, covariance: list[Array], gain_db: Reals, reading: Reading
) -> list[Array]:
    """A covariance includes the gain. One with unit diagonals beside other gains does not."""
    own_db, name, gain = diagonal_db(covariance), contents.main.name, contents.statements["gain"]
    if np.allclose(own_db, gain_db, rtol=0, atol=0.1):
        return covariance
    if np.allclose(own_db, 0, rtol=0, atol=0.01):
        reading.doubt(f"{name} has unit diagonals, so it is multiplied by {gain.name}.")
        pairs = zip(covariance, from_db(gain_db), strict=True)
        return [own * row[:, None, None] for own, row in pairs]
    reading.doubt(
        f"The diagonals of {name} differ from {gain.name}, and {name} is used as it is. "
        f"For the gains alone, pass only {gain}."
    )
    return covariance


def _flags(rows: list[Array], name: str) -> Flags:
    array = np.array(rows)
    for ap, ue in np.argwhere((array != 0) & (array != 1))[:1]:
        raise InvalidInput(
            f"AP {ap}, UE {ue}: {name} is {array[ap, ue]}. "
            "It must be 1 where the AP serves the UE, and 0 elsewhere."
        )
    return np.asarray(array != 0)


def pilot_index(archive: Archive, pilots: Statement, setup: int = 0) -> Indices:
    """Each UE's pilot from 0. Sequences are numbered as they first appear."""
    stored, name = pilots.values(archive, setup)[0], pilots.name
    if "symbol" in pilots.axes:
        sequences = stored / np.linalg.norm(stored.astype(np.complex128), axis=1, keepdims=True)
        overlap = np.abs(sequences @ sequences.conj().T)
        for one, other in np.argwhere(~(np.abs(overlap - overlap.round()) < _ROUNDING))[:1]:
            raise InvalidInput(
                f"the sequences of UEs {one} and {other} in {name} are neither equal nor "
                "orthogonal, and only such pilots are modelled. Check which axis is symbol."
            )
        return np.unique(overlap.round().argmax(axis=1), return_inverse=True)[1].astype(np.int64)
    index = real_values(stored[:, 0], name)
    # The textbook marks a UE without a pilot with 0. Elsewhere only equality matters.
    index -= index.min() != 0 or name.rpartition("/")[2] == "pilotIndex"
    for ue in np.flatnonzero(index != index.round().clip(0, limits.MAX_UES))[:1]:
        raise InvalidInput(
            f"{name} of UE {ue} is {stored[ue, 0].real:g}. It must be a whole number from 1 to "
            "the number of pilots. For sequences, name an axis symbol."
        )
    return index.astype(np.int64)
