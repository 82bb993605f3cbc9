"""The moments of local MMSE at one AP, as one-dimensional integrals.

The AP has N antennas, the noise and unknown interference ψ, and d columns u_i ~ CN(0, I) with the
powers A_i. Let a_i = A_i / ψ. For z > 0 let q_i = a_i z / (1 + a_i z) and r_i = 1 − q_i, and let Z
be a Poisson(z) count plus one Bernoulli(q_j) count per column. Z_-i leaves column i out. Column i's
MMSE SINR exceeds a_i z with the probability P(Z_-i < N), whose density over ln z is

    w_i = z P(Z_-i = N − 1) + Σ_{j≠i} q_j r_j P(Z_-i,-j = N − 1)

So π_i = ∫ w_i q_i and 1 − π_i = ∫ w_i r_i, and no term is ever subtracted.

The counts' distributions are needed at one z only. With z = z₀ t and ρ_j = 1 / (r_j + q_j t), where
q, r and the probabilities P_i and P_ij of N − 1 are those at z₀,

    w_i = (g / ρ_i) (z₀ P_i + Σ_{j≠i} q_j r_j P_ij ρ_j)        g = t^N exp(z₀ − z) Π_j ρ_j

Every integrand is then g times a few ρ and t, and is log-concave in ln t. The trapezoid rule walks
outwards from the peak of g until the terms no longer count.
"""

import math
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Indices, Reals
from cellfree_base.compiled import compiled, inlined
from service.beamforming.exact.columns import Columns

# The walk stops at a term this far below the sum.
_NEGLIGIBLE = 1e-11
# The longest walk in ln z. It covers SNRs up to about 350 dB, and the moments are NaN beyond.
_REACH = 120
U = np.uint64


class LocalMoments(NamedTuple):
    """For each column i, of the combiner v_i that is scaled to E[u_iᴴ v_i] = 1.

    scale: what v_i is divided by for that, from (Σ_j A_j u_j u_jᴴ + ψ I)⁻¹ u_i, or u_i for mf.
    disturbance: Σ_j A_j Var(u_jᴴ v_i) + ψ E‖v_i‖², so that A_i over it is the column's SINR.
    norm: E‖v_i‖².
    spread: for each AP, Var(u_jᴴ v_i) at [i, j], row by row and one AP after another.
    `norm` and `spread` are empty unless they were asked for.
    """

    scale: Reals
    disturbance: Reals
    norm: Reals
    spread: Reals


def mmse_moments(columns: Columns, powers: Reals, psi: Reals, second: bool) -> LocalMoments:
    """powers: A, for each column. psi: for each AP. second: `norm` and `spread` too."""
    sizes = columns.ap_starts[1:] - columns.ap_starts[:-1]
    most, antennas, count = int(sizes.max()), int(columns.antennas.max()), len(powers)
    moments = LocalMoments(
        np.empty(count), np.empty(count), np.empty(count * second), np.empty(sizes @ sizes * second)
    )
    _integrate(
        columns.ap_starts,
        columns.antennas,
        powers,
        psi,
        np.empty((most + 2, antennas)),
        np.empty((most + 6, most)),
        np.empty((most + 2, int(_REACH / _step(antennas)))),
        *moments,
    )
    return moments


def mf_moments(columns: Columns, powers: Reals, psi: Reals, second: bool) -> LocalMoments:
    """The same for the matched filter v_i = u_i / N, whose norm and spreads are all 1 / N."""
    sizes = columns.ap_starts[1:] - columns.ap_starts[:-1]
    ap = np.repeat(np.arange(len(sizes)), sizes)
    received, each = np.bincount(ap, powers, len(sizes)) + psi, 1 / columns.antennas
    spread = np.repeat(each, sizes * sizes * second)
    return LocalMoments(1 / each[ap], (received * each)[ap], each[ap], spread)


def _step(antennas: int) -> float:
    """The trapezoid rule's error is about |Γ(N + 1 + 2πi/step)| / N!, which this keeps at 1e-10."""
    return 2 * math.pi / (6.8 * math.sqrt(antennas + 1.0) + 9)


_compiled_step = inlined(_step)


@compiled
def _integrate(
    ap_starts: Indices,
    antennas: Indices,
    powers: Reals,
    psi: Reals,
    counts: Reals,
    work: Reals,
    nodes: Reals,
    scale: Reals,
    disturbance: Reals,
    norm: Reals,
    spread: Reals,
) -> None:
    """`counts`, `work` and `nodes` are room to work in."""
    most = work.shape[1]
    q, r, alone, low, high = (
        work[most],
        work[most + 1],
        work[most + 2],
        work[most + 3],
        work[most + 4],
    )
    weight, block = nodes[most], 0
    for ap in range(len(antennas)):
        start, n = ap_starts[ap], antennas[ap]
        d, step = ap_starts[ap + 1] - start, _compiled_step(n)
        z = _peak(powers, start, d, psi[ap], n, step)
        for j in range(d):
            odds = powers[start + j] * z / psi[ap]
            r[j] = 1 / (1 + odds)
            q[j] = odds * r[j]
        _probabilities(q, r, d, z, n, counts, alone, work)
        size, plain, times_t = _walk(q, r, d, z, n, step, nodes, work[most + 5], low, high)
        for i in range(d):
            # 1 − π_i and π_i are r_i and q_i times these, and add up to 1 after the rule's step.
            below, above = z * alone[i] * plain, z * alone[i] * times_t
            for j in range(U(d)):
                pair = q[j] * r[j] * work[i, j]
                below, above = below + pair * low[j], above + pair * high[j]
            total = r[i] * below + q[i] * above
            scale[start + i] = z * r[i] * above / (total * psi[ap])
            disturbance[start + i] = psi[ap] * below / (z * above)
            work[most + 5, i] = total / (above * above)
        if len(norm):
            for i in range(d):
                for m in range(size):
                    nodes[most + 1, m] = weight[m] * nodes[i, m]
                for j in range(i):
                    both = 0.0
                    for m in range(size):
                        both += nodes[most + 1, m] * nodes[U(j), m]
                    both *= work[i, j]
                    spread[block + i * d + j] = both * r[j] * r[j] * work[most + 5, i]
                    spread[block + j * d + i] = both * r[i] * r[i] * work[most + 5, j]
                spread[block + i * d + i] = 0.0
                norm[start + i] = alone[i] * high[i] * work[most + 5, i]
            for i in range(d):
                # The column's own variance is what the others and the noise leave of the whole.
                own = disturbance[start + i] - psi[ap] * norm[start + i]
                for j in range(d):
                    own -= powers[U(start + j)] * spread[U(block + i * d + j)]
                if own > 0 and powers[start + i] > 0:
                    spread[block + i * d + i] = own / powers[start + i]
            block += d * d


@inlined
def _peak(powers: Reals, start: int, d: int, psi: float, n: int, step: float) -> float:
    """The z at which g peaks, to within a step. There the mean of Z is N."""
    total = psi
    for j in range(d):
        total += powers[start + j]
    low, high = n * psi / total, 1.0 * n
    # The bound on the turns only matters for powers that are not finite.
    for _ in range(32):
        z = mean = math.sqrt(low) * math.sqrt(high)
        if high < low * (1 + 2 * step):
            break
        for j in range(d):
            mean += powers[U(start + j)] * z / (psi + powers[U(start + j)] * z)
        low, high = (z, high) if mean < n else (low, z)
    return z


@inlined
def _probabilities(
    q: Reals, r: Reals, d: int, z: float, n: int, counts: Reals, alone: Reals, pairs: Reals
) -> None:
    """P_i into `alone`, and P_ij into `pairs`. A distribution needs only the counts below N.

    Row j of `counts` becomes the distribution of the Poisson count and the columns after j, from
    N − 1 down to 0. Two more rows follow the columns before i, and those before j but for i.
    """
    before, without, last = len(counts) - 2, len(counts) - 1, d - 1 if d else 0
    term = math.exp(-z)
    for k in range(n):
        counts[last, n - 1 - k], counts[before, k] = term, 1.0 if k == 0 else 0.0
        term *= z / (k + 1)
    for j in range(last, 0, -1):
        for k in range(U(n - 1)):
            counts[j - 1, k] = r[j] * counts[j, k] + q[j] * counts[j, k + U(1)]
        counts[j - 1, n - 1] = r[j] * counts[j, n - 1]
    for i in range(d):
        for j in range(i, d):
            row, total, shifted = before if j <= i + 1 else without, 0.0, 0.0
            to = before if j == i else without
            if j == i:
                for k in range(U(n)):
                    total += counts[before, k] * counts[j, k]
                alone[i], pairs[i, i] = total, 0.0
                continue
            for k in range(U(n if n <= j else j)):
                value = counts[U(row), k]
                total += value * counts[U(j), k]
                counts[U(to), k], shifted = r[j] * value + q[j] * shifted, value
            if j < n:
                counts[to, j] = q[j] * shifted
            pairs[i, j] = pairs[j, i] = total
        shifted = 0.0
        for k in range(U(n)):
            value = counts[before, k]
            counts[before, k], shifted = r[i] * value + q[i] * shifted, value


@inlined
def _walk(
    q: Reals,
    r: Reals,
    d: int,
    z: float,
    n: int,
    step: float,
    nodes: Reals,
    last: Reals,
    low: Reals,
    high: Reals,
) -> tuple[U, float, float]:
    """Returns the number of nodes, Σ g and Σ g t. `low` and `high` get Σ g ρ_j and Σ g t ρ_j.

    Row j of `nodes` gets each node's ρ_j, and the last row but one its g t.
    """
    weights, strongest = len(nodes) - 2, 0.0
    plain = times_t = 1.0
    for j in range(d):
        nodes[j, 0] = low[j] = high[j] = 1.0
        strongest = q[j] / r[j] if q[j] > strongest * r[j] else strongest
    nodes[weights, 0], size = 1.0, U(1)
    for turn in range(2):
        move = step * (1 - 2 * turn)
        factor, t, g, watched = math.exp(move), 1.0, 1.0, 1.0
        for j in range(d):
            last[j] = 1.0
        while True:
            g *= math.exp(n * move - z * t * (factor - 1))
            t *= factor
            for j in range(U(d)):
                denominator = r[j] + q[j] * t
                nodes[j, size] = rho = 1 / denominator
                g *= last[j] * rho
                last[j] = denominator
            for j in range(U(d)):
                low[j] += g * nodes[j, size]
                high[j] += g * t * nodes[j, size]
            nodes[weights, size], plain, times_t = g * t, plain + g, times_t + g * t
            size += U(1)
            # The slowest tail is that of g t on the right, and of the strongest column on the left.
            term = g * (1 + strongest) / (1 + strongest * t) if turn else g * t
            watched += term
            if size == nodes.shape[1]:
                return size, math.nan, math.nan
            if not term > _NEGLIGIBLE * watched:
                break
    return size, plain, times_t
