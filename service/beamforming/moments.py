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
    rows = _by_ue(model, report.mean.T[links].conj(), ues, 1)
    if model.means is not None and report.centre is not None:
        rows += report.centre[links].conj() @ model.means.T
    return rows


def variance_rows(profile: ApProfile, model: EstimateModel, report: ApMoments) -> Reals:
    """Var[h_jᴴ v_k], (served, K), as the sum of four terms:

        share_j² Var[uᴴ v_k] + tr(C_j E[v_k v_kᴴ]) + μ_jᴴ Cov[v_k] μ_j
        + 2 share_j Re Cov[uᴴ v_k, μ_jᴴ v_k]

    Where C_j = γ_j I, the second term is left out, and the caller adds γ_j E‖v_k‖².
    """
    (ues, length), antennas = profile.covariance.shape, profile.antennas
    rows: Reals = _by_ue(model, report.variance.T, ues, 2)
    if report.outer is None:
        return rows
    if profile.has_matrices:
        rows += covariances.trace_weights(report.outer, antennas, length) @ profile.covariance.T
    if (means := model.means) is not None and (centre := report.centre) is not None:
        scatter = report.outer - covariances.as_rows(centre[:, :, None] * centre[:, None].conj())
        step = max(_CHUNK // antennas**2, 1)
        for first in range(0, ues, step):
            rows[:, first : first + step] += scatter @ _outer_columns(means[first : first + step])
        if report.cross is not None and model.column is not None and model.share is not None:
            weighted = means[model.fading] * (2 * model.share[:, None])
            for column in range(model.columns):
                sharing = model.column == column
                between = report.cross[:, column].conj() @ weighted[sharing].T
                rows[:, model.fading[sharing]] += between.real
    return np.maximum(rows, 0, out=rows)


def _by_ue(model: EstimateModel, values: np.ndarray, ues: int, exponent: int) -> np.ndarray:
    """values[:, column_j] · share_j^exponent for each UE j, from (M, columns) to (M, K)."""
    if model.column is None or model.share is None:
        rows = np.zeros((len(values), ues), values.dtype)
        rows[:, model.fading] = values
        return rows
    shares = np.zeros((model.columns, ues), values.dtype)
    shares[model.column, model.fading] = model.share**exponent
    return np.asarray(values @ shares)


def _outer_columns(means: Complexes) -> Reals:
    """`covariances.as_rows` of each μ μᴴ, transposed: from (K, N) to real (N², K)."""
    x, y = means.real.T.copy(), means.imag.T.copy()
    products: Reals = (x + y)[:, None] * x + (y - x)[:, None] * y
    return products.reshape(len(x) ** 2, -1)
