"""Catches the slips of units that give a wrong answer without breaking anything."""

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from channel_data.channels import Channels
from channel_data.reading import Reading, listing
from channel_data.variables import Array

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
DENSITY_DBM_HZ = -160.0
"""A noise below this is a density: thermal noise has that power in 25 Hz."""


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
    if (noise_dbm or 0) < DENSITY_DBM_HZ:
        reading.warnings.append(
            f"--noise-dbm {noise_dbm:g} looks like a density in dBm/Hz. Add the bandwidth and the "
            f"noise figure: with 20 MHz and 7 dB, it is --noise-dbm {noise_dbm + 80:g}."
        )
    low_noise = (noise_dbm or 0) < _LOW_NOISE_DBM
    plausible = _STRONGEST_WITH_LOW_NOISE_DB if low_noise else _STRONGEST_DB
    advice = (
        "Check that the noise is in dBm and not dBW, and that it is divided out once. Data that "
        "includes a transmit power needs --includes-power-dbm."
        + " Path losses need --path-loss, and amplitudes --gain-unit amplitude."
        * channels.is_table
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
            + " Amplitudes need --gain-unit amplitude too."
            * channels.is_table
        )
    _check_links(channels, power, reading)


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


def is_orthogonal(values: Array) -> bool:
    """Whether a matrix's columns are equal or orthogonal, as pilots are and channels are not."""
    matrix = values.squeeze()
    if matrix.ndim != 2 or min(matrix.shape) < 3 or matrix.size > 2**20 or matrix.real.min() >= 0:
        return False
    for columns in (matrix.astype(np.complex128), matrix.T.astype(np.complex128)):
        gram = np.abs(columns[:, :256].conj().T @ columns[:, :256])
        gram /= gram.max()
        if np.allclose(gram, gram.round(), atol=1e-3) and gram.diagonal().min() > 0.5 > gram.min():
            return True
    return False


def _check_links(channels: Channels, power: Reals, reading: Reading) -> None:
    if channels.is_table and power.size > 3 and np.ptp(power) == 0:
        reading.warnings.append("All gains are the same, like a setting of the radios. See --use.")
    elif channels.is_table and is_orthogonal(to_db(power)):
        reading.warnings.append("The gains are an orthogonal matrix, as pilots are. See --use.")
    elif channels.gain_db is not None and (typical := gain_mismatch_db(power, channels.gain_db)):
        reading.warnings.append(
            f"The channels' mean power differs from the given gains by typically {typical:.0f} dB. "
            "The channels must include the gain, and both must have the same unit and order."
        )
    first: dict[bytes, int] = {}
    copies = [
        f"{channels.aps[other]} and {channels.aps[ap]}"
        for ap, samples in enumerate(channels.samples or ())
        if (other := first.setdefault(power[ap].tobytes(), ap)) != ap and power[ap].any()
        if np.array_equal(samples, (channels.samples or ())[other], equal_nan=True)
    ]
    if copies:
        reading.warnings.append(
            f"APs {listing(copies)} have identical channels. A duplicate counts as an AP with "
            "noise and fading of its own, which raises the rates. Keep one."
        )
