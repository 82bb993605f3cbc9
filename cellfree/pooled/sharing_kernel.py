"""The local kernel, run once for each shared copy z, on realizations that agree with it.

An AP's realizations given z are ĥ = centre + scale·w. `pool` holds the w, one row per double of
the kernel's layout and one column per sample. Copy i takes `inner` columns from starts[i] on.
"""

from typing import NamedTuple

import numpy as np

from ap_agent.mmse.blocks import on_lanes, scratch
from ap_agent.mmse.kernel import beamformer_moments, whitened_gram
from ap_agent.mmse.lanes import LANES, load, ones, splat, store
from cellfree_base.arrays import Complexes, Indices, Reals


class Given(NamedTuple):
    """An AP's samples given each copy z. A double is one real number of a realization.

    centres: (copies, doubles), μ + r·z. scale: √(1 − r²).
    pool: (doubles, samples), the w. It extends LANES columns past the last one that is used.
    starts: (copies,), each copy's first column in the pool. inner: how many columns it takes.
    """

    centres: Reals
    scale: float
    pool: Reals
    starts: Indices
    inner: int


@on_lanes
def conditional_grams(
    given: Given, amplitude: Reals, psi: Complexes, probes: Complexes
) -> Complexes:
    """Π̃(z) = E[Yᴴ A⁻¹ Y | z] for each copy, (copies, d, d), with A = X Xᴴ + psi.

    Y = [X, probes] and X = U·diag(amplitude). psi, (N, N), includes probes·probesᴴ.
    """
    size, data = len(amplitude) + probes.shape[1], _room(given)
    grams = np.empty((len(given.starts), size, size), np.complex128)
    no_shifts = np.empty((0, 0), np.complex128)
    for copy in range(len(grams)):
        _fill(given, copy, data)
        gram, _ = whitened_gram(data, given.inner, amplitude, psi, probes, no_shifts)
        _copy_into(grams[copy], gram)
    return grams


@on_lanes
def conditional_moments(
    given: Given, amplitude: Reals, psi: Complexes, c: Complexes, offset: Complexes
) -> tuple[Complexes, Reals, Complexes, Complexes]:
    """Moments of v = (X Xᴴ + psi)⁻¹ (X c + offset), with X = U·diag(amplitude).

    c: (copies, columns, M). offset: (copies, N, M).
    Returns E[Uᴴ v | z], shaped like c; E|Uᴴ v|², (columns, M); E[v | z], shaped like offset;
    and E[v vᴴ], (M, N, N). The two second moments are averaged over all copies.
    """
    (copies, ues, served), antennas, data = c.shape, len(psi), _room(given)
    means, centres = np.empty_like(c), np.empty_like(offset)
    squares = np.zeros((ues, served))
    outers = np.zeros((served, antennas, antennas), np.complex128)
    no_shifts = np.empty((0, 0), np.complex128)
    for copy in range(copies):
        _fill(given, copy, data)
        mean, square, centre, _, product, _ = beamformer_moments(
            data, given.inner, amplitude, psi, c[copy], offset[copy], True, True, no_shifts
        )
        _copy_into(means[copy], mean)
        _copy_into(centres[copy], centre)
        squares += square
        outers += product
    return means, squares / copies, centres, outers / copies


@on_lanes
def _copy_into(target: Complexes, source: Complexes) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@on_lanes
def _room(given: Given) -> Reals:
    """A buffer for one copy's realizations in the kernel's layout."""
    return scratch(-(-given.inner // LANES) * len(given.pool) * LANES)


@on_lanes
def _fill(given: Given, copy: int, data: Reals) -> None:
    """Write centre + scale·w for one copy into `data`, with zeros in the unused lanes."""
    (doubles, width), pool, scale = (
        given.pool.shape,
        given.pool.reshape(-1),
        splat(given.scale),
    )
    for first in range(0, given.inner, LANES):
        mask, start = ones(given.inner - first), given.starts[copy] + first
        for row in range(doubles):
            value = splat(given.centres[copy, row]) + scale * load(pool, row * width + start)
            store(data, first * doubles + row * LANES, value * mask)
