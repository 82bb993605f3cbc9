"""The moments at one AP of a radio stripe, compiled, on samples in the local kernel's layout."""

from typing import Any

import numpy as np

from ap_agent.mmse.blocks import (
    Z,
    add,
    average,
    block,
    broadcast,
    even,
    factorize,
    on_lanes,
    pad_identity,
    scratch,
    solve_lower,
    solve_upper,
)
from ap_agent.mmse.lanes import LANES
from cellfree_base.arrays import Complexes, Reals
from cellfree_base.compiled import inlined


@on_lanes
def stripe_moments(
    data: Reals, samples: int, root: Complexes, psi: Complexes, inputs: Complexes
) -> tuple[Complexes, Complexes, Complexes]:
    """Moments of v = A⁻¹ Y t, with A = Y F Fᴴ Yᴴ + Ψ and t independent of Y.

    root: F, (d, d). inputs: (M, d, r), for each of M beamformers a factor of E[t tᴴ].
    Returns E[Yᴴ A⁻¹ Y], (d, d); E[Yᴴ v vᴴ Y], (M, d, d); and E[v vᴴ], (M, N, N).
    """
    antennas, (served, size, rank) = len(psi), inputs.shape
    n, d, r = even(antennas), even(size), even(rank)
    base, mixing = broadcast(psi, n, n), broadcast(np.conj(root), d, d)
    pad_identity(base, antennas)
    weights = [broadcast(np.conj(inputs[k]), d, r) for k in range(served)]
    w, x, factor = scratch(n * d * Z), scratch(n * d * Z), scratch(n * n * Z)
    v, gains, gram = scratch(n * r * Z), scratch(d * r * Z), scratch(d * d * Z)
    squares = [scratch(d * d * Z) for _ in range(served)]
    outers = [scratch(n * n * Z) for _ in range(served)]
    for number in range(-(-samples // LANES)):
        for at in range(len(w)):
            w[at], x[at] = data[number * len(w) + at], 0
        _products(_columns(x, n), _columns(mixing, d), _rows(w, n), d, n, d, False)
        factorize(x, d, n, base, factor)
        solve_lower(factor, n, w, d)
        _products(_rows(gram, d), _columns(w, n), _columns(w, n), d, d, n, True)
        for k in range(served):
            v[:], gains[:] = 0, 0
            _products(_columns(v, n), _columns(weights[k], d), _rows(w, n), r, n, d, False)
            _products(_rows(gains, d), _columns(w, n), _columns(v, n), d, r, n, False)
            _products(_rows(squares[k], d), _rows(gains, d), _rows(gains, d), d, d, r, True)
            solve_upper(factor, n, v, r)
            _products(_rows(outers[k], n), _rows(v, n), _rows(v, n), n, n, r, True)
    second = np.empty((served, size, size), np.complex128)
    outer = np.empty((served, antennas, antennas), np.complex128)
    for k in range(served):
        # `_products` conjugates its first factor, but x xᴴ conjugates the second.
        _hermitian_mean(squares[k], samples, second[k], -1.0)
        _hermitian_mean(outers[k], samples, outer[k], -1.0)
    mean = np.empty((size, size), np.complex128)
    _hermitian_mean(gram, samples, mean, 1.0)
    return mean, second, outer


@inlined
def _columns(matrix: Reals, height: int) -> Any:
    """View a matrix as its columns: (data, stride between vectors, stride between entries)."""
    return matrix, height * Z, Z


@inlined
def _rows(matrix: Reals, height: int) -> Any:
    return matrix, Z, height * Z


@on_lanes
def _products(out: Any, a: Any, b: Any, count: int, width: int, length: int, upper: bool) -> None:
    """out_i[j] += a_iᴴ b_j for i < count and j < width. `upper` skips the blocks with j < i."""
    target, down, across = out
    for i in range(0, count, 2):
        for j in range(i if upper else 0, width, 2):
            sums = block(a[0], i * a[1], a[1], a[2], b[0], j * b[1], b[1], b[2], length)
            at = i * down + j * across
            add(target, at, sums[0])
            add(target, at + across, sums[1])
            add(target, at + down, sums[2])
            add(target, at + down + across, sums[3])


@on_lanes
def _hermitian_mean(sums: Reals, samples: int, out: Complexes, sign: float) -> None:
    """Fill `out` with the mean of a summed upper triangle. A `sign` of −1 conjugates it."""
    for j in range(len(out)):
        for i in range(j + 1):
            value = average(sums, (j * even(len(out)) + i) * Z, samples)
            value = complex(value.real, sign * value.imag if i < j else 0.0)
            out[j, i], out[i, j] = np.conj(value), value
