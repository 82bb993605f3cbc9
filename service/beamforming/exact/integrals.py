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
from cellfree_base.compiled import compiled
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
    `spread` is empty unless it was asked for.
    """

    scale: Reals
    disturbance: Reals
    norm: Reals
    spread: Reals


def mmse_moments(columns: Columns, powers: Reals, psi: Reals, second: bool) -> LocalMoments:
    """powers: A, for each column. psi: for each AP. second: `spread` too."""
    sizes = columns.ap_starts[1:] - columns.ap_starts[:-1]
    most, antennas, count = int(sizes.max()), int(columns.antennas.max()), len(powers)
    # The kernels take ψ as their unit of power.
    unit = psi.repeat(sizes)
    snr, peaks = powers / unit, np.empty(len(sizes))
    at_peak, pairs, found = np.empty((3, count)), np.empty(sizes @ sizes), np.empty((3, count))
    counts = np.empty((most + 2, antennas))
    _probabilities(columns.ap_starts, columns.antennas, snr, counts, peaks, at_peak, pairs)
    steps = _step(columns.antennas)
    nodes, sums = np.empty((most + 1, int(_REACH / steps.min()))), np.empty((3, most))
    _integrate(
        columns.ap_starts,
        columns.antennas,
        steps,
        snr,
        peaks,
        at_peak,
        second,
        nodes,
        sums,
        pairs,
        found,
    )
    return LocalMoments(found[0] / unit, found[1] * unit, found[2], pairs if second else pairs[:0])


def mf_moments(columns: Columns, powers: Reals, psi: Reals, second: bool) -> LocalMoments:
    """The same for the matched filter v_i = u_i / N, whose norm and spreads are all 1 / N."""
    sizes = columns.ap_starts[1:] - columns.ap_starts[:-1]
    ap = np.repeat(np.arange(len(sizes)), sizes)
    received, each = np.bincount(ap, powers, len(sizes)) + psi, 1 / columns.antennas
    spread = np.repeat(each, sizes * sizes * second)
    return LocalMoments(1 / each[ap], (received * each)[ap], each[ap], spread)


def _step(antennas: Indices) -> Reals:
    """The trapezoid rule's error is about |Γ(N + 1 + 2πi/step)| / N!, which this keeps at 1e-10."""
    step: Reals = 2 * np.pi / (6.8 * np.sqrt(antennas + 1.0) + 9)
    return step


@compiled
def _probabilities(
    ap_starts: Indices,
    antennas: Indices,
    snr: Reals,
    counts: Reals,
    peaks: Reals,
    at_peak: Reals,
    pairs: Reals,
) -> None:
    """Fills `peaks` with each AP's z₀, `at_peak` with q, r and P_i, and `pairs` with the P_ij.

    A distribution needs only the counts below N. Row j of `counts` becomes that of the Poisson
    count and the columns after j, from N − 1 down to 0. The last two rows follow the columns
    before i, and those before j but for i.
    """
    before, without, block = len(counts) - 2, len(counts) - 1, 0
    for ap in range(len(antennas)):
        start, n = ap_starts[ap], antennas[ap]
        d = ap_starts[ap + 1] - start
        # g peaks where the mean of Z is N. That lies between N and N / (1 + Σ a).
        low = high = z = 1.0 * n
        for j in range(d):
            low = n / (n / low + snr[start + j])
        for _ in range(32):
            z = mean = math.sqrt(low) * math.sqrt(high)
            if (high / low - 1) ** 2 * n < 1:
                break
            for j in range(d):
                mean += 1 - 1 / (1 + snr[U(start + j)] * z)
            if mean < n:
                low = z
            else:
                high = z
        peaks[ap], term, last = z, math.exp(-z), d - 1 if d else 0
        for k in range(n):
            counts[last, n - 1 - k], counts[before, k] = term, 0.0 if k else 1.0
            term *= z / (k + 1)
        for j in range(d - 1, -1, -1):
            at_peak[1, start + j] = r = 1 / (1 + snr[start + j] * z)
            at_peak[0, start + j] = q = snr[start + j] * z * r
            shifted = 0.0
            for k in range(n - 1 if j else -1, -1, -1):
                counts[U(j - 1), U(k)] = r * counts[U(j), U(k)] + q * shifted
                shifted = counts[U(j), U(k)]
        for i in range(d):
            q, r, total, shifted = at_peak[0, start + i], at_peak[1, start + i], 0.0, 0.0
            for k in range(U(n)):
                counts[without, k] = value = counts[before, k]
                total += value * counts[i, k]
                counts[before, k], shifted = r * value + q * shifted, value
            at_peak[2, start + i], pairs[block + i * d + i] = total, 0.0
            for j in range(i + 1, d):
                q, r, total, shifted = at_peak[0, start + j], at_peak[1, start + j], 0.0, 0.0
                # So few columns cannot give a count above j.
                for k in range(U(n if n <= j else j + 1)):
                    value = counts[U(without), k]
                    total += value * counts[U(j), k]
                    counts[U(without), k], shifted = r * value + q * shifted, value
                pairs[block + i * d + j] = pairs[block + j * d + i] = total
        block += d * d


@compiled
def _integrate(
    ap_starts: Indices,
    antennas: Indices,
    steps: Reals,
    snr: Reals,
    peaks: Reals,
    at_peak: Reals,
    second: bool,
    nodes: Reals,
    sums: Reals,
    pairs: Reals,
    found: Reals,
) -> None:
    """Fills `found` with the scale, the disturbance and the norm, for ψ = 1.

    With `second`, the spreads then replace the P_ij in `pairs`. Row j of `nodes` gets each node's
    ρ_j, and the last row its g t. The rows of `sums` get Σ g ρ_j, Σ g t ρ_j, and room to work in.
    """
    weights, block = U(len(nodes) - 1), U(0)
    for ap in range(len(antennas)):
        start, n, z = U(ap_starts[ap]), antennas[ap], peaks[ap]
        d, strongest, plain, times_t = U(ap_starts[ap + 1]) - start, 0.0, 1.0, 1.0
        for j in range(d):
            nodes[j, 0] = sums[0, j] = sums[1, j] = 1.0
            strongest = snr[start + j] * z if snr[start + j] * z > strongest else strongest
        nodes[weights, 0], size = 1.0, U(1)
        for turn in range(2):
            move = steps[ap] * (1 - 2 * turn)
            factor, t, g, term, watched = math.exp(move), 1.0, 1.0, 1.0, 1.0
            while term > _NEGLIGIBLE * watched:
                if size == nodes.shape[1]:
                    plain = math.nan
                    break
                g *= math.exp(n * move - z * t * (factor - 1))
                for j in range(d):
                    q, r = at_peak[0, start + j], at_peak[1, start + j]
                    nodes[j, size] = rho = 1 / (r + q * t * factor)
                    g *= (r + q * t) * rho
                t *= factor
                for j in range(d):
                    sums[0, j] += g * nodes[j, size]
                    sums[1, j] += g * t * nodes[j, size]
                nodes[weights, size], plain, times_t = g * t, plain + g, times_t + g * t
                size += U(1)
                # The slowest tail is g t on the right, and the strongest column's on the left.
                term = g * (1 + strongest) / (1 + strongest * t) if turn else g * t
                watched += term
        for i in range(d):
            # 1 − π_i and π_i are r_i and q_i times these, and add up to 1 after the rule's step.
            alone = at_peak[2, start + i]
            below, above = z * alone * plain, z * alone * times_t
            for j in range(d):
                pair = at_peak[0, start + j] * at_peak[1, start + j] * pairs[block + i * d + j]
                below += pair * sums[0, j]
                above += pair * sums[1, j]
            q, r = at_peak[0, start + i], at_peak[1, start + i]
            sums[2, i] = (r * below + q * above) / (above * above)
            found[0, start + i] = z * r / (sums[2, i] * above)
            found[1, start + i] = below / (z * above)
            found[2, start + i] = alone * sums[1, i] * sums[2, i]
        for i in range(d if second else U(0)):
            own = found[1, start + i] - found[2, start + i]
            for j in range(d):
                if j > i:
                    both = 0.0
                    for m in range(size):
                        both += nodes[weights, m] * nodes[i, m] * nodes[j, m]
                    both *= pairs[block + i * d + j]
                    pairs[block + i * d + j] = both * at_peak[1, start + j] ** 2 * sums[2, i]
                    pairs[block + j * d + i] = both * at_peak[1, start + i] ** 2 * sums[2, j]
                own -= snr[start + j] * pairs[block + i * d + j]
            # The column's own variance is what the others and the noise leave of the whole.
            if own > 0 and snr[start + i] > 0:
                pairs[block + i * d + i] = own / snr[start + i]
        block += d * d
