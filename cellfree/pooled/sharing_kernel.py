"""The local kernel, run once for each shared copy z, on realizations that agree with it.

An AP's realizations given z are ĥ = centre + scale·w. `pool` holds the w, one row per double of
the kernel's layout and one column per sample. Copy i takes `count` columns from starts[i] on.
"""

from typing import NamedTuple

import numpy as np

from ap_agent.mmse.blocks import on_lanes, scratch
from ap_agent.mmse.kernel import beamformer_moments, whitened_gram
from ap_agent.mmse.lanes import LANES, load, ones, splat, store
from cellfree_base.arrays import Complexes, Indices, Reals


class Given(NamedTuple):
    """centres: (copies, doubles). pool: (doubles, samples), with LANES more after the last one."""

    centres: Reals
    scale: float
    pool: Reals
    starts: Indices
    inner: int


@on_lanes
def conditional_grams(
    given: Given, amplitude: Reals, psi: Complexes, probes: Complexes
) -> Complexes:
    """The mean that `whitened_gram` returns, for each copy."""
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
    """E[Ĥᴴ v], E|Ĥᴴ v|², E[v] and E[v vᴴ] of `beamformer_moments`, for a c and an offset per copy.

    The two means come per copy, and the second moments are averaged over all copies.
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
    return scratch(-(-given.inner // LANES) * len(given.pool) * LANES)


@on_lanes
def _fill(given: Given, copy: int, data: Reals) -> None:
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
