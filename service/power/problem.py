"""The numbers that pose a power control problem."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy import sparse

from cellfree_base.arrays import Reals
from service.power.budget import Budget


@dataclass(frozen=True)
class Problem:
    """weights: ω, (K,). With `targets` they are SINRs to meet with the least power.

    budget: the UEs'. ap_budget_mw: (L,), the downlink's, over the fleet's APs.
    link_gain: (K, L), the long-term gains of the links in use.
    outside_gain: from p, the power that each AP hears of the UEs that it does not serve.
    algorithm: a key of `steps.STEPS`, where the objective has a choice.
    fixed_set: the beamformers are the best of a set that does not depend on the powers.
    """

    weights: Reals
    budget: Budget
    ap_budget_mw: Reals
    link_gain: sparse.csc_array
    outside_gain: Callable[[Reals], Reals]
    targets: bool
    algorithm: str
    tol: float
    fixed_set: bool
    fractional_exponent: float
