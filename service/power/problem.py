"""The numbers that pose a power control problem."""

from dataclasses import dataclass, replace

from cellfree_base.arrays import Flags, Reals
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
    guarantees: g, (K,), the least linear SINRs, with 0 for a UE that has none.
    admission_sinr: the least SINR that a result must give every UE.
    step_db: if set, uplink powers lie this far apart, down from each UE's budget.
    given_mw: (K,), the powers to evaluate.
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
    guarantees: Reals | None = None
    admission_sinr: float | None = None
    step_db: float | None = None
    given_mw: Reals | None = None

    @property
    def ap_budget_mw(self) -> Reals:
        """P_l of the awake APs."""
        return self.every_ap_budget_mw[self.structure.awake]

    @property
    def plain(self) -> bool:
        """Whether weights and budgets are all that it has."""
        limited = self.step_db or self.budget.least_mw
        return self.guarantees is None and not limited

    def of_ues(self, kept: Flags) -> "Problem":
        """The numbers of these UEs. The structure is left for the caller to replace."""
        guarantees = None if self.guarantees is None else self.guarantees[kept]
        return replace(
            self,
            weights=self.weights[kept],
            budget=replace(self.budget, per_ue_mw=self.budget.per_ue_mw[kept]),
            guarantees=guarantees if guarantees is not None and guarantees.any() else None,
            given_mw=None if self.given_mw is None else self.given_mw[kept],
        )
