"""From an AP's moments, which are in its basis, to the mean and variance for each interferer.

The results have a row for each UE k that the AP serves, and a column for each UE j.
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
    """E[v_kᴴ h_j], for these of the served UEs."""
    rows = _by_ue(model, report.mean.T[links].conj(), ues, 1)
    if model.means is not None and report.centre is not None:
        rows += report.centre[links].conj() @ model.means.T
    return rows


def variance_rows(profile: ApProfile, model: EstimateModel, report: ApMoments) -> Reals:
    """Var[h_jᴴ v_k], but for the share of scalar covariances, which is γ_j E‖v_k‖²."""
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
    """A value for each varying column, as one for each UE: times a power of the UE's share."""
    if model.column is None or model.share is None:
        rows = np.zeros((len(values), ues), values.dtype)
        rows[:, model.fading] = values
        return rows
    shares = np.zeros((model.columns, ues), values.dtype)
    shares[model.column, model.fading] = model.share**exponent
    return np.asarray(values @ shares)


def _outer_columns(means: Complexes) -> Reals:
    """`covariances.as_rows` of each μ μᴴ, transposed, in real arithmetic."""
    x, y = means.real.T.copy(), means.imag.T.copy()
    products: Reals = (x + y)[:, None] * x + (y - x)[:, None] * y
    return products.reshape(len(x) ** 2, -1)
