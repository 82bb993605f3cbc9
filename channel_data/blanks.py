"""Entries that stand for no signal, and would pass for fading: zeros, and floors in dB."""

from dataclasses import replace

import numpy as np

from cellfree_base.arrays import Flags, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db, to_db
from channel_data.channels import Channels
from channel_data.reading import Reading, listing
from channel_data.variables import Array

# Of a UE's mean power. An FFT in single precision leaves about 1e-14 on a null subcarrier.
_ZERO = 1e-12
_FEWEST_SAMPLES = 4
# Gains over the noise, dB. A floor lies below the first, and that far below the best link.
_FLOOR_DB = -50.0
_HOPELESS_DB = -100.0
_SHALLOW_FLOOR_DB = -30.0


def without_blanks(channels: Channels, reading: Reading) -> Channels:
    """Leave out the samples that are zero everywhere, and tell of those that are for one UE."""
    if channels.samples is None:
        return channels
    samples, asked = channels.samples, reading.option("drop_blank")
    joint = len({len(own) for own in samples}) == 1
    # An agent cannot tell a null subcarrier from a moment at which only its own AP hears nothing.
    whole = joint and not (reading.one_ap and len(samples) == 1)
    groups = [samples] if joint else [[own] for own in samples]
    kept: list[Array] = []
    for at, group in enumerate(groups):
        ap = None if whole else channels.aps[at]
        keep = _to_keep(_blank(group), channels.ues, ap, reading, asked=asked)
        kept += group if keep.all() else [own[keep] for own in group]
    _check_variety(kept, reading)
    return replace(channels, samples=kept)


def _blank(group: list[Array]) -> Flags:
    """(S, K): where a UE is zero at all of these APs."""
    power = np.sum([np.square(np.abs(own), dtype=np.float64).sum(axis=1) for own in group], axis=0)
    mean = np.where(np.isfinite(power), power, 0).mean(axis=0)
    return np.asarray(power <= _ZERO * mean)


def _to_keep(
    blank: Flags, ues: list[str], ap: str | None, reading: Reading, *, asked: bool
) -> Flags:
    """ap: the one at which the samples are blank, or None for all."""
    heard, where = ~blank.all(axis=0), f"at AP {ap}" if ap else "at every AP"
    blank = blank & heard
    null: Flags = np.asarray(blank[:, heard].all(axis=1) & heard.any())
    partly: Flags = blank.any(axis=1) & ~null
    names = np.array(ues)[blank[partly].any(axis=0)]
    padded = ". Padded paths of an impulse response end in zeros too" * bool(null[-1])
    subject = f"UE {names[0]}" if len(names) == 1 else f"one of the UEs {listing(names)}"
    if asked and partly.any() and (partly | null).all():
        raise InvalidInput(
            f"in each sample {subject} is zero {where}. No sample has all UEs. Save each UE's own "
            "samples side by side."
        )
    findings = (
        (null, asked or not ap, f"every UE is zero {where}, as on null subcarriers{padded}"),
        (partly, asked, f"{subject} is zero {where}, as in a blank scene"),
    )
    for samples, dropped, cause in findings:
        if samples.any():
            places = listing(np.flatnonzero(samples), 5)
            found = f"In {samples.sum()} of {len(samples)} samples ({places}) {cause}."
            if dropped:
                reading.warnings.append(f"{found} They are left out.")
            elif (partly | null).all():
                reading.doubt(f"{found} No sample has all UEs, and the zeros count as fading.")
            else:
                reading.doubt(f"{found} They count as fading. --drop-blank leaves them out.")
    return ~(null & (asked or not ap) | partly & asked)


def _check_variety(samples: list[Array], reading: Reading) -> None:
    fewest = min(len(own) for own in samples)
    if fewest == 1:
        found = "The data is one snapshot, with 1 sample per AP"
    elif fewest < _FEWEST_SAMPLES:
        found = f"There are only {fewest} samples per AP"
    elif all((own == own[0]).all() for own in samples) and any(own.any() for own in samples):
        found = "All samples are the same"
    else:
        return
    hint = " DeepMIMO's default is one subcarrier: select more." * (
        reading.ray_tracer == "deepmimo"
    )
    reading.warnings.append(
        f"{found}, so the channels show next to no fading, and the rates hold for them alone. "
        f"Save more times or subcarriers, or check the axes: a short one may be ue_antenna.{hint}"
    )


def floor_db(power: Reals, noise_dbm: float) -> float | None:
    """The value that stands for no path, such as -250 dB, if some UE has it at every AP.

    power: (L, K), in the file's units.
    """
    levels = to_db(power[power > 0])
    if not levels.size or levels.min() - noise_dbm > _FLOOR_DB:
        return None
    floor = float(levels.min())
    at_floor = (power > 0) & (power <= from_db(floor + 1e-3))
    lost = at_floor.any(axis=0) & (at_floor | (power == 0)).all(axis=0)
    apart = floor - levels.max() < _FLOOR_DB
    return floor if apart and lost.any() and at_floor.sum() > 1 else None


def hopeless(power: Reals, noise_dbm: float) -> Flags:
    """(K,) the UEs that may well have no path: far below the others, or at one low value."""
    best = to_db(power.max(axis=0))
    faint = (best - noise_dbm < _HOPELESS_DB) & (best - best.max() < _FLOOR_DB)
    flat = (power == power[0]).all(axis=0) & (len(power) > 2)
    return np.asarray(faint | (flat & (best - max(noise_dbm, best.max()) < _SHALLOW_FLOOR_DB)))
