"""How much a balanced optimum gains from each UE's SINR, to first order.

If a move multiplies SINR_k by r_k at the present powers, the powers are balanced again at about
Π_k r_k^λ_k times the old optimum. With S = diag(SINR / b), the prices λ follow from the adjoint of
the power control problem:

    z = S (G z + w)        λ_k ∝ z_k p_k b_k / SINR_k

w is the gradient of what limits the powers: the binding budget, or the sum of all powers.
"""

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.coupling import Coupling
from service.power.budget import Budget

# A UE that is near its budget binds as soon as the tightest one is helped, so it counts too.
_SHARPNESS = 8


def near_binding(budget: Budget, power_mw: Reals) -> Reals:
    """w for the budgets of the uplink, with their maximum made smooth."""
    norm = budget.norm(power_mw)
    each = (power_mw / budget.per_ue_mw / norm) ** _SHARPNESS / budget.per_ue_mw
    row: Reals = each + (power_mw.sum() / budget.sum_mw / norm) ** _SHARPNESS / budget.sum_mw
    return row


def prices_of(coupling: Coupling, power_mw: Reals, sinr: Reals, row: Reals) -> Reals:
    """λ, (K,), which adds up to 1. row: w, (K,)."""
    # The unknown is λ itself, whose entries are of one scale whatever the gains are.
    to_z, wanted = sinr / (coupling.signal * power_mw), power_mw * row
    if coupling.matrix is not None:
        system = np.eye(len(sinr)) - power_mw[:, None] * coupling.matrix * to_z
        prices = np.linalg.solve(system, wanted)
    else:
        from scipy.sparse.linalg import LinearOperator, gmres

        def product(x: Reals) -> Reals:
            return x - power_mw * coupling.leakage(to_z * x)

        operator = LinearOperator((len(sinr), len(sinr)), product, dtype=np.float64)
        prices = gmres(operator, wanted, rtol=1e-2, restart=30, maxiter=1)[0]
    prices = np.maximum(prices, 0)
    total = prices.sum()
    return prices / total if 0 < total < np.inf else np.full(len(sinr), 1 / len(sinr))
