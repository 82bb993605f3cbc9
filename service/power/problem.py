"""The numbers that pose a power control problem."""

from dataclasses import dataclass

from cellfree_base.arrays import Reals
from service.beamforming.structure import Structure
from service.power.budget import Budget


@dataclass(frozen=True)
class Problem:
    """All that a search needs besides the designs.

    weights: ω, (K,). With `targets` they are linear SINRs, to be met with the least power.
    budget: on the UEs' powers, in the uplink.
    every_ap_budget_mw: P_l, (L,), in the downlink.
    algorithm: a key of `steps.STEPS`, where the objective has a choice.
    fixed_set: the beamformers are the best of a set that does not depend on the powers.
    """

    structure: Structure
    weights: Reals
    budget: Budget
    every_ap_budget_mw: Reals
    targets: bool
    algorithm: str
    tol: float
    fixed_set: bool
    fractional_exponent: float

    @property
    def ap_budget_mw(self) -> Reals:
        """P_l of the awake APs."""
        return self.every_ap_budget_mw[self.structure.awake]
