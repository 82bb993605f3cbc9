"""Expands an AP's moments from its basis to the mean and variance of h_jᴴ v_k for every UE j.

The channel is h_j = share_j u + μ_j + e_j, where u is the UE's column of U and the error e_j has
the covariance C_j. Results have a row for each UE k that the AP serves, and a column for each j.
Channels are divided by the noise amplitude.
"""

import numpy as np

from cellfree_base import covariances
from cellfree_base.arrays import Complexes, Indices, Reals
from fronthaul.basis import EstimateModel
from fronthaul.messages import ApMoments, ApProfile

# The outer products of the means are formed this many numbers at a time.
_CHUNK = 2**16


def mean_rows(
    model: EstimateModel, report: ApMoments, ues: int, links: Indices | slice = slice(None)
) -> Complexes:
    """E[v_kᴴ h_j] = share_j E[v_kᴴ u] + E[v_k]ᴴ μ_j, (links, K).

    links: positions among the served UEs. By default, all of them.
    """
    if model.means is None or report.centre is None:
        rows = np.zeros((len(report.noise[links]), ues), np.complex128)
    else:
        rows = report.centre[links].conj() @ model.means.T
    _add_by_ue(rows, model, report.mean.T[links].conj(), 1)
    return rows


def variance_rows(profile: ApProfile, model: EstimateModel, report: ApMoments) -> Reals:
    """Var[h_jᴴ v_k], (served, K), as the sum of four terms:

        share_j² Var[uᴴ v_k] + tr(C_j E[v_k v_kᴴ]) + μ_jᴴ Cov[v_k] μ_j
        + 2 share_j Re Cov[uᴴ v_k, μ_jᴴ v_k]

    Where C_j = γ_j I, the second term is left out, and the caller adds γ_j E‖v_k‖².
    """
    (ues, length), antennas = profile.covariance.shape, profile.antennas
    means, centre = model.means, report.centre
    if means is None or centre is None or report.outer is None:
        rows: Reals = np.zeros((len(report.noise), ues))
    else:
        scatter = report.outer - covariances.as_rows(centre[:, :, None] * centre[:, None].conj())
        rows = _quadratic_forms(scatter, means, model.has_plane_waves)
        if report.cross is not None and model.column is not None and model.share is not None:
            weighted = means[model.fading] * (2 * model.share[:, None])
            for column in range(model.columns):
                sharing = model.column == column
                between = report.cross[:, column].conj() @ weighted[sharing].T
                rows[:, model.fading[sharing]] += between.real
    _add_by_ue(rows, model, report.variance.T, 2)
    if report.outer is None:
        return rows
    if profile.has_matrices:
        rows += covariances.trace_weights(report.outer, antennas, length) @ profile.covariance.T
    return np.maximum(rows, 0, out=rows)


def _quadratic_forms(matrices: Reals, means: Complexes, plane_waves: bool) -> Reals:
    """μ_jᴴ X μ_j, (M, K), for M matrices X as rows of N² numbers, and means (K, N)."""
    ues, antennas = means.shape
    if plane_waves:
        # Each μ μᴴ follows from its first column, so 2N − 1 products do the work of N².
        weights = covariances.trace_weights(matrices, antennas, 2 * antennas - 1)
        below, above = weights[:, antennas - 1 :], weights[:, antennas - 1 :: -1].copy()
        above[:, 0] = 0
        interleaved = np.stack([below + above, below - above], axis=2).reshape(
            len(weights), 2 * antennas
        )
        first_columns = np.ascontiguousarray(means * means[:, :1].conj())
        return np.asarray(interleaved @ first_columns.view(float).T)
    rows, step = np.empty((len(matrices), ues)), max(_CHUNK // antennas**2, 1)
    for first in range(0, ues, step):
        rows[:, first : first + step] = matrices @ _outer_columns(means[first : first + step])
    return rows


def _add_by_ue(rows: np.ndarray, model: EstimateModel, values: np.ndarray, exponent: int) -> None:
    """Adds values[:, column_j] · share_j^exponent for each UE j, from (M, columns) to (M, K)."""
    if model.column is None or model.share is None:
        rows[:, model.fading] += values
    else:
        shares = np.zeros((model.columns, rows.shape[1]), values.dtype)
        shares[model.column, model.fading] = model.share**exponent
        rows += values @ shares


def _outer_columns(means: Complexes) -> Reals:
    """`covariances.as_rows` of each μ μᴴ, transposed: from (K, N) to real (N², K)."""
    x, y = means.real.T.copy(), means.imag.T.copy()
    products: Reals = (x + y)[:, None] * x + (y - x)[:, None] * y
    return products.reshape(len(x) ** 2, -1)
