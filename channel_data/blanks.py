"""Entries that stand for no signal, and would pass for fading: zeros, and floors in dB."""

from dataclasses import replace

import numpy as np

from cellfree_base.arrays import Flags, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db, to_db
from channel_data.channels import Channels
from channel_data.reading import Reading, counted, listing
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
        where = "at every AP" if whole else f"at AP {channels.aps[at]}"
        keep = _to_keep(_blank(group), channels.ues, where, reading, whole=whole, asked=asked)
        kept += group if keep.all() else [own[keep] for own in group]
    _check_variety(kept, reading)
    return replace(channels, samples=kept)


def _blank(group: list[Array]) -> Flags:
    """(S, K): where a UE is zero at all of these APs."""
    power = np.sum([np.square(np.abs(own), dtype=np.float64).sum(axis=1) for own in group], axis=0)
    mean = np.where(np.isfinite(power), power, 0).mean(axis=0)
    return np.asarray(power <= _ZERO * mean)


def _to_keep(
    blank: Flags, ues: list[str], where: str, reading: Reading, *, whole: bool, asked: bool
) -> Flags:
    heard = ~blank.all(axis=0)
    blank = blank & heard
    null: Flags = np.asarray(blank[:, heard].all(axis=1) & heard.any())
    partly: Flags = blank.any(axis=1) & ~null

    def which(samples: Flags) -> str:
        return f"{samples.sum()} of {len(samples)} samples ({listing(np.flatnonzero(samples), 5)})"

    if null.any():
        found = (
            f"In {which(null)} every UE is zero {where}, as on null subcarriers or in blank scenes."
        )
        if null[null.argmax() :].all():
            found += " Padded paths of an impulse response end in zeros too."
        if whole or asked:
            reading.warnings.append(f"{found} They are left out.")
        else:
            reading.doubt(f"{found} They count as fading. --drop-blank leaves them out.")
    if partly.any():
        names = np.array(ues)[blank[partly].any(axis=0)]
        subject = f"UE {names[0]}" if len(names) == 1 else f"one of the UEs {listing(names)}"
        found = f"In {which(partly)} {subject} is zero {where}, as in a blank scene."
        if (partly | null).all():
            fault = f"{found} No sample has all UEs. Save each UE's own samples side by side."
            if asked:
                raise InvalidInput(fault[0].lower() + fault[1:])
            reading.warnings.append(f"{fault} As it is, the zeros count as fading.")
        elif asked:
            reading.warnings.append(f"{found} They are left out.")
        else:
            reading.doubt(f"{found} They count as fading. --drop-blank leaves them out.")
    return ~(null & (whole or asked) | partly & asked)


def _check_variety(samples: list[Array], reading: Reading) -> None:
    fewest = min(len(own) for own in samples)
    if fewest < _FEWEST_SAMPLES:
        found = f"There {'is' if fewest == 1 else 'are'} only {counted(fewest, 'sample')} per AP"
    elif all((own == own[0]).all() for own in samples) and any(own.any() for own in samples):
        found = "All samples are the same"
    else:
        return
    hint = " DeepMIMO's default is one subcarrier: select more." * (
        reading.ray_tracer == "deepmimo"
    )
    reading.warnings.append(
        f"{found}, so the channels show next to no fading, and the rates hold for them alone. "
        f"Save more times or subcarriers, or check --axes.{hint}"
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
