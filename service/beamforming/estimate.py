"""An AP's moments from the spread of its Π̃, if the entries of one sample's Π̃ are uncorrelated.

yᴴ v_k, for a column y of Y, is that row of Π̃ times c_k. With independent zero-mean columns the
entries are uncorrelated in expectation, so the error here is only that of sampling.
"""

import numpy as np

from cellfree_base.arrays import Complexes, Reals
from cellfree_base.compiled import compiled
from fronthaul.messages import ApMoments, ApStatistics
from service.beamforming.small_matrices import place_in_triangle


def from_spread(report: ApStatistics, c: Complexes, amplitude: Reals) -> ApMoments:
    assert report.spread is not None and report.noise is not None
    mean, variance, noise = (
        np.zeros(c.shape, np.complex128),
        np.zeros(c.shape),
        np.zeros(c.shape[1]),
    )
    given = report.pi.copy(), report.spread.copy(), report.noise.copy()
    _add_moments(*given, c, amplitude, mean, variance, noise)
    return ApMoments(ap=report.ap, mean=mean, variance=variance, noise=noise)


@compiled
def _add_moments(
    pi: Complexes,
    spread: Reals,
    norms: Reals,
    c: Complexes,
    amplitude: Reals,
    mean: Complexes,
    variance: Reals,
    noise: Reals,
) -> None:
    size = len(c)
    for i in range(size):
        scale = 1 / amplitude[i]
        for j in range(size):
            at = place_in_triangle(size, i, j)
            entry = (pi[at] if i <= j else pi[at].conjugate()) * scale
            scatter, norm = spread[at] * scale * scale, norms[i] if i == j else 0.0
            for k in range(c.shape[1]):
                weight = c[j, k].real * c[j, k].real + c[j, k].imag * c[j, k].imag
                mean[i, k] += entry * c[j, k]
                variance[i, k] += scatter * weight
                noise[k] += norm * weight
