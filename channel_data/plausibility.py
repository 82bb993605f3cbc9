"""Catches the slips of units that give a wrong answer without breaking anything."""

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from channel_data.channels import Channels
from channel_data.reading import Reading

# Gains over the noise in dB, which is the SNR at 1 mW. In the paper's network, a UE's best link
# is near -15 dB and none exceeds 40 dB. Before division by the noise, all are 94 dB lower.
_NO_NOISE_DB = -60.0
_NO_NOISE_STRONGEST_DB = -30.0
_WEAK_DB = -45.0
_STRONG_DB = 40.0
_STRONGEST_DB = 45.0
# Thermal noise is this low only in less than 1 MHz, while the usual noise in dBW is lower still.
_LOW_NOISE_DBM = -114.0
_STRONGEST_WITH_LOW_NOISE_DB = 30.0
_MOST_DB = 200.0
_GAIN_MISMATCH_DB = 6.0


def check_levels(channels: Channels, power: Reals, reading: Reading) -> None:
    """Refuse or warn about levels that no real network has. power: (L, K), in the file's units."""
    noise_dbm = reading.option("noise_dbm")
    best = power.max(axis=0)
    if not (best > 0).any():
        return
    best_db = to_db(best[best > 0]) - (noise_dbm or 0)
    strongest = float(best_db.max())
    # A single AP is far from most UEs, so only its strongest link says anything.
    typical = strongest if reading.one_ap and len(power) == 1 else float(np.median(best_db))
    if noise_dbm is None and typical < _NO_NOISE_DB and strongest < _NO_NOISE_STRONGEST_DB:
        raise InvalidInput(
            f"a typical UE's best gain is {typical:.0f} dB, so the data seems not to be divided by "
            "the noise. Pass --noise-dbm with the noise power, such as -94, or 0 if it is divided."
            + f" {reading.saved_noise}".rstrip()
        )
    if noise_dbm is not None and noise_dbm > 0 and typical < _NO_NOISE_DB:
        raise InvalidInput(
            f"with noise of {noise_dbm:g} dBm, a typical UE's best gain is {typical:.0f} dB. "
            "--noise-dbm is in dBm, not W, and is negative, such as -94."
        )
    low_noise = (noise_dbm or 0) < _LOW_NOISE_DBM
    plausible = _STRONGEST_WITH_LOW_NOISE_DB if low_noise else _STRONGEST_DB
    as_loss = ", and pass --path-loss if these are path losses" if channels.is_table else ""
    advice = (
        f"Check that the noise is in dBm and not dBW, and that it is divided out once{as_loss}."
    )
    if strongest > _MOST_DB:
        ap, ue = np.argwhere(power == best.max())[0]
        raise InvalidInput(
            f"AP {channels.aps[ap]}, UE {channels.ues[ue]}: the gain is more than {_MOST_DB:.0f} "
            f"dB above the noise. {advice}"
        )
    if _has_unit_power(channels, power):
        reading.warnings.append(
            "Every link has unit power, so the simulator seems to have normalized the path loss "
            "away. In Sionna, set normalize=False or normalize_channel=False."
        )
    elif typical > _STRONG_DB or strongest > plausible:
        reading.warnings.append(
            f"The SNR reaches {strongest + 20:.0f} dB at 100 mW, which is implausibly high. "
            f"Are W and mW mixed? {advice}"
        )
    elif typical < _WEAK_DB:
        reading.warnings.append(
            f"A typical UE's best SNR is only {typical + 20:.0f} dB at 100 mW, so rates will be "
            "near zero. Check --noise-dbm, the noise power that the data is still to be divided by."
        )
    _compare_gains(channels, power, reading)


def _has_unit_power(channels: Channels, power: Reals) -> bool:
    links = power[power > 0]
    count = min(len(samples) for samples in channels.samples) if channels.samples else np.inf
    sampling_error = min(1.5 / np.sqrt(count), 0.5)
    return bool(
        links.size > 1 and abs(links.mean() - 1) < 0.2 and links.std() < 0.02 + sampling_error
    )


def gain_mismatch_db(power: Reals, gain_db: Reals) -> float | None:
    """By how much the links' mean power typically differs from their gains, if by too much."""
    difference = to_db(power) - gain_db
    difference = np.abs(difference[np.isfinite(difference)])
    typical = float(np.median(difference)) if difference.size else 0
    return typical if typical > _GAIN_MISMATCH_DB else None


def _compare_gains(channels: Channels, power: Reals, reading: Reading) -> None:
    if channels.is_table or channels.gain_db is None:
        return
    if typical := gain_mismatch_db(power, channels.gain_db):
        reading.warnings.append(
            f"The channels' mean power differs from the given gains by typically {typical:.0f} dB. "
            "The channels must include the gain, and both must have the same unit and order."
        )
