"""What each AP is sent for a set of powers: its basis and its Ψ_l.

The service takes every sum over all UEs here, so these messages do not grow with the network.
"""

import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellfree_base import covariances
from cellfree_base.arrays import Complexes, Reals
from cellfree_base.errors import NumericalError
from fronthaul.basis import Basis
from fronthaul.messages import ApBeamformer, ApPowers
from service.beamforming.design import Point
from service.beamforming.link_index import LinkIndex


class Frames(NamedTuple):
    """The APs' bases at a point, and each Ψ_l, which is 1 × 1 if it is a multiple of I."""

    point: Point
    bases: list[Basis]
    psi: list[Complexes]


# The last result is kept, because each round of an evaluation and then its policy ask for it.
_latest = weakref.WeakKeyDictionary[LinkIndex, Frames]()


def frames_at(index: LinkIndex, point: Point) -> Frames:
    """Each AP's basis Ĥ_l P^½ = Y_l B_l, and Ψ_l = σ_l I + Σ_j p_j C_lj.

    Ψ_l is (N, N) or (1, 1), in units of the noise power. σ_l is 1 except in a virtual uplink.
    With `served_only`, each AP takes p_j as 0 for the UEs that it does not serve.
    """
    if (latest := _latest.get(index)) and all(map(np.array_equal, latest.point, point)):  # type: ignore[arg-type]
        return latest
    # Free the old bases before the new ones are allocated.
    del latest
    _latest.pop(index, None)
    power_mw, levels = point.power_mw.copy(), backgrounds(index, point)
    if not np.isfinite(levels).all():
        raise NumericalError("the SNR is beyond double precision. Check the channels' units")
    counted = [power_mw] * len(levels)
    if point.served_only:
        serving = np.zeros(index.scalar_cov.shape, bool)
        serving[index.link_ap, index.links.values] = True
        counted = list(by_ap := serving * power_mw)
        levels = (index.scalar_cov * by_ap).sum(1) + (1 if point.noise is None else point.noise)
    psi = list(levels.astype(np.complex128)[:, None, None])
    for ap, profile in enumerate(index.profiles if index.has_matrices else ()):
        if profile.has_matrices:
            rows = counted[ap][None] @ profile.covariance
            errors = covariances.as_matrices(rows, profile.antennas)
            psi[ap] = errors[0] + levels[ap] * np.eye(profile.antennas)
    bases = [model.basis(own) for model, own in zip(index.models, counted, strict=True)]
    noise = None if point.noise is None else point.noise.copy()
    frames = _latest[index] = Frames(Point(power_mw, noise, point.served_only), bases, psi)
    return frames


def backgrounds(index: LinkIndex, point: Point) -> Reals:
    """σ_l + Σ_j p_j γ_lj over the covariances C_lj = γ_lj I, (L,), in units of the noise power."""
    return index.scalar_cov @ point.power_mw + (1 if point.noise is None else point.noise)


def ap_powers(index: LinkIndex, point: Point) -> dict[int, ApPowers]:
    """Each AP's request for statistics, by the AP's index."""
    _, bases, psi = frames_at(index, point)
    if index.column_scales:
        scaled = zip(bases, index.column_scales, strict=True)
        bases = [basis._replace(amplitude=basis.amplitude * scale) for basis, scale in scaled]
    return {
        ap: ApPowers(ap=ap, psi=own, amplitude=b.amplitude, shifts=b.shifts, steady=b.steady)
        for ap, b, own in zip(index.aps, bases, psi, strict=True)
    }


def ap_beamformers(
    index: LinkIndex, point: Point, c: Sequence[Complexes]
) -> dict[int, ApBeamformer]:
    """Each AP's request for moments. c: B_l c_lk for each AP, (d, served)."""
    stages = zip(ap_powers(index, point).items(), c, strict=True)
    return {ap: ApBeamformer(c=stage, **vars(powers)) for (ap, powers), stage in stages}


def unit_stages(index: LinkIndex, point: Point) -> list[Complexes]:
    """B_l e_k for each AP, (d, served), which is c_lk = e_k in the AP's basis."""
    parts = zip(index.models, frames_at(index, point).bases, index.served, strict=True)
    return [model.coordinates(basis, served) for model, basis, served in parts]
