"""Decibels and rates, for numbers and arrays alike."""

from typing import TypeVar

import numpy as np

from cellfree_base.arrays import Reals

AmountT = TypeVar("AmountT", float, Reals)


def from_db(decibels: AmountT) -> AmountT:
    """A power ratio from dB, and so also mW from dBm."""
    linear: AmountT = 10 ** (decibels / 10)
    return linear


def to_db(linear: AmountT) -> AmountT:
    """dB from a power ratio. Zero gives −∞."""
    with np.errstate(divide="ignore"):
        decibels: AmountT = 10 * np.log10(linear)
    return decibels


def rate_of(sinr: Reals) -> Reals:
    """log2(1 + SINR), in bit/s/Hz."""
    rates: Reals = np.log1p(sinr) / np.log(2.0)
    return rates


def sinr_of(rate_bps_hz: Reals) -> Reals:
    """The SINR that gives this rate."""
    sinr: Reals = np.expm1(rate_bps_hz * np.log(2.0))
    return sinr
