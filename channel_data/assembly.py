"""From channels as they were found to checked recordings: noise, gaps and unreachable UEs."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from cellfree_base import limits
from cellfree_base.arrays import Flags, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db
from cellfree_base.validation import validated
from channel_data.blanks import floor_db, hopeless, without_blanks
from channel_data.channels import Channels
from channel_data.dataset import Dataset
from channel_data.plausibility import check_levels
from channel_data.reading import Reading, listing
from channel_data.recording import Recording
from channel_data.variables import Array

# Tables mark a missing link with values such as -9999.
_NO_LINK_DB = -999.0


def assemble(channels: Channels, reading: Reading) -> Dataset:
    """A whole network."""
    channels, dropped = _checked(channels, reading, refuse_unreachable=True)
    settings = dict(channels.settings)
    if channels.serving is not None:
        settings["clusters"] = [np.flatnonzero(column).tolist() for column in channels.serving.T]
    if channels.pilot_index is not None:
        settings["pilot_index"] = channels.pilot_index.tolist()
    recordings: tuple[Recording, ...] = ()
    if channels.is_table:
        settings |= _table_settings(channels, reading)
    else:
        recordings = tuple(_recording(channels, *own, reading) for own in enumerate(channels.aps))
    reading.refuse_unused()
    if channels.samples is None:
        _assume_models(channels, reading)
    (warnings, assumptions), use = map(tuple, reading.told()), reading.use_line()
    return Dataset(recordings, settings, reading.format, warnings, dropped, assumptions, use)


def assemble_own(
    channels: Channels, reading: Reading, name: str | None, ap: int | None
) -> tuple[Recording, ...]:
    """The APs that one agent owns."""
    if channels.is_table:
        raise InvalidInput(
            "it holds gains only, and an agent's own file needs channels or covariances. "
            "Give the table to cellfree solve, or to the service as gain_db."
        )
    channels, _ = _checked(channels, reading, refuse_unreachable=False)
    names, count = channels.aps, channels.shape[0]
    if ap is not None and count > 1:
        if not 0 <= ap < count:
            raise InvalidInput(f"there is no AP {ap}. Pass --csi-ap with 0 to {count - 1}.")
        chosen = {ap: name or names[ap]}
    elif count == 1:
        chosen = {0: name or (names[0] if channels.ap_names or ap is None else str(ap))}
    else:
        chosen = {index: f"{name}-{own}" if name else own for index, own in enumerate(names)}
    recordings = tuple(_recording(channels, *entry, reading) for entry in chosen.items())
    reading.refuse_unused()
    return recordings


def _checked(
    channels: Channels, reading: Reading, *, refuse_unreachable: bool
) -> tuple[Channels, tuple[int, ...]]:
    """The channels without the UEs that are to be dropped, and the positions of those."""
    aps, ues = channels.shape
    _check_labels(channels.ap_names, aps, limits.MAX_APS, "AP")
    _check_labels(channels.ue_ids, ues, limits.MAX_UES, "UE")
    others = (channels.gain_db, channels.serving, channels.pilot_index, *(channels.error_cov or ()))
    if {own.shape[-1 if own.ndim < 3 else 0] for own in others if own is not None} - {ues}:
        raise InvalidInput(f"the data has {ues} UEs, but the cells that go with it differ.")
    arrays = (channels.samples or []) + (channels.error_cov or channels.covariance or [])
    reading.check_size(8 * sum(array.size for array in arrays))
    noise_dbm, power = reading.option("noise_dbm"), channels.link_power()
    if channels.is_table:
        power[power <= from_db(_NO_LINK_DB)] = 0
    # One AP's slice cannot tell whether a UE has a path to some other AP.
    whole = refuse_unreachable or aps > 1
    if (floor := floor_db(power, noise_dbm or 0) if whole else None) is not None:
        power[power <= from_db(floor + 1e-3)] = 0
        if channels.is_table and channels.gain_db is not None:
            channels = replace(channels, gain_db=np.where(power > 0, channels.gain_db, -np.inf))
    drop = whole and reading.option("drop_unreachable")
    faint = hopeless(power, noise_dbm or 0) & power.any(axis=0) & whole
    check_levels(channels, np.where(np.isnan(power) | faint, 0, power), reading)
    if noise_dbm is None and not reading.is_over_noise:
        reading.assumptions.append(
            "The data is already divided by the noise power in mW. --noise-dbm changes that."
        )
    if faint.any() and not drop:
        reading.doubt(
            f"{_subject(channels, faint)} only links far below the noise, such as a floor, and "
            "may hold every rate near zero. If that marks no path, pass --drop-unreachable."
        )
    lost = _unreachable(channels, power) | (faint & drop)
    if not lost.any() or not (drop or refuse_unreachable):
        return without_blanks(channels, reading), ()
    cause = f"{_subject(channels, lost)} no path to any "
    cause += "AP" if channels.serving is None else "serving AP"
    if floor is not None:
        cause += f", as the floor of {floor:.6g} dB marks none"
    if lost.all():
        raise InvalidInput(f"{cause}, which leaves no UE.")
    if not drop:
        raise InvalidInput(f"{cause}. Pass --drop-unreachable to solve for the others.")
    reading.warnings.append(f"{cause}: left out.")
    return without_blanks(channels.with_ues(~lost), reading), tuple(np.flatnonzero(lost).tolist())


def _subject(channels: Channels, ues: Flags) -> str:
    names = listing(np.array(channels.ues)[ues], 20)
    return f"UE {names} has" if ues.sum() == 1 else f"UEs {names} have"


def _assume_models(channels: Channels, reading: Reading) -> None:
    """What agents need to draw the fading, and neither the file nor the user has said."""
    of_preset = filter(reading.setting, ("pilots", "angular_spread_deg"))
    said = {*channels.settings, *reading.given, *of_preset}
    if channels.is_table:
        if "antennas" not in said and (antennas := reading.setting("antennas")):
            reading.assumptions.append(f"Each AP has {antennas} antennas. --antennas changes that.")
        if not said & {"fading", "angular_spread_deg"}:
            reading.assumptions.append("The fading is uncorrelated Rayleigh. See --fading.")
    if "pilots" not in said:
        reading.assumptions.append(
            "APs know the channels of their UEs perfectly. --pilots makes them estimate."
        )


def _check_labels(labels: list[str] | None, count: int, most: int, kind: str) -> None:
    if count > most:
        raise InvalidInput(f"it has {count:,} {kind}s, past the limit of {most:,}. Check its axes.")
    if labels is None:
        return
    if len(labels) != count:
        raise InvalidInput(f"there are {len(labels)} {kind} names for {count} {kind}s.")
    for label, uses in Counter(labels).items():
        if uses > 1:
            raise InvalidInput(f"{uses} {kind}s are named {label[:60]!r}. Give each its own name.")
        if not 0 < len(label) <= limits.MAX_NAME_LENGTH:
            raise InvalidInput(
                f"{kind} {labels.index(label)} needs a name of 1 to {limits.MAX_NAME_LENGTH} "
                "characters."
            )


def _unreachable(channels: Channels, power: Reals) -> Flags:
    heard = power != 0
    for ap, samples in enumerate(channels.samples or ()):
        # A link that is all gaps is reported as gaps, not as a missing path.
        if not heard[ap].all():
            heard[ap] |= np.isnan(samples).all(axis=(0, 1))
    if channels.serving is not None:
        heard &= channels.serving
    return np.asarray(~heard.any(axis=0))


def _table_settings(channels: Channels, reading: Reading) -> dict[str, Any]:
    assert channels.gain_db is not None
    gain_db = channels.gain_db - (reading.option("noise_dbm") or 0)
    linked = np.minimum(channels.gain_db, gain_db) > _NO_LINK_DB
    rows = gain_db.astype(object)
    rows[~linked] = None
    return {"gain_db": rows.tolist(), "ap_names": channels.aps, "ue_ids": channels.ues}


def _recording(channels: Channels, ap: int, name: str, reading: Reading) -> Recording:
    noise_dbm = reading.option("noise_dbm") or 0
    noise_mw = from_db(noise_dbm)
    fields: dict[str, Any] = {"name": name, "ue_ids": channels.ues}
    if channels.samples is not None:
        samples = _without_gaps(channels.samples[ap], name, channels.ues, reading)
        fields["samples"] = _divided(samples, noise_mw**0.5)
    for key in ("error_cov", "covariance"):
        if (matrices := getattr(channels, key)) is not None:
            fields[key] = _divided(matrices[ap], noise_mw)
    if channels.gain_db is not None:
        fields["gain"] = from_db(channels.gain_db[ap] - noise_dbm)
    if channels.serving is not None:
        fields["serving"] = np.array(channels.serving[ap])
    return validated(Recording, fields)


def _divided(array: Array, divisor: float) -> Array:
    """A C-ordered complex128 copy, so that the caller's array is neither changed nor shared."""
    copy = np.array(array, dtype=np.complex128, order="C")
    if divisor != 1:
        copy /= divisor
    return copy


def _without_gaps(samples: Array, name: str, ues: list[str], reading: Reading) -> Array:
    drop, finite = reading.option("drop_nan"), np.isfinite(samples)
    if finite.all():
        return samples
    gaps = ~finite.all(axis=(1, 2))
    ue = ues[int((~finite).sum(axis=(0, 1)).argmax())]
    if gaps.all():
        raise InvalidInput(
            f"AP {name}, UE {ue}: every sample holds NaN or infinity, so --drop-nan would leave "
            "none. Write 0 where there is no path."
        )
    found = f"{gaps.sum()} of {len(samples)} samples ({listing(np.flatnonzero(gaps), 5)})"
    if not drop:
        raise InvalidInput(
            f"AP {name}, UE {ue}: there is NaN or infinity in {found}. A fill value or an "
            "unwritten entry counts as NaN. Pass --drop-nan to leave those samples out at this AP."
        )
    reading.warnings.append(f"AP {name}: left out {found} that hold NaN or infinity.")
    return np.asarray(samples[~gaps])
