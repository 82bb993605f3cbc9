"""Power budgets, as a monotone norm: powers are allowed exactly when their norm is at most 1."""

from dataclasses import dataclass

import numpy as np

from cellfree_base.arrays import Flags, Reals


@dataclass(frozen=True)
class Budget:
    """‖p‖ = max(max_k p_k / P_k, Σ_k p_k / P_sum).

    least_mw: the floor under every UE's power. Only `at_floor` and `lifted` heed it.
    """

    per_ue_mw: Reals
    sum_mw: float = np.inf
    least_mw: float = 0.0

    def norm(self, power_mw: Reals) -> float:
        return float(max((power_mw / self.per_ue_mw).max(), power_mw.sum() / self.sum_mw))

    def fill(self, power_mw: Reals) -> Reals:
        """Scale the powers until the tightest budget is just met."""
        return np.minimum(power_mw / self.norm(power_mw), self.per_ue_mw)

    def full_power(self) -> Reals:
        return self.fill(self.per_ue_mw)

    def at_floor(self, power_mw: Reals) -> Flags:
        return power_mw <= self.least_mw * (1 + 1e-9)

    def lifted(self, power_mw: Reals) -> Reals:
        """Powers within the budget, raised to the floor. The others make room in the sum."""
        if not self.least_mw:
            return power_mw
        above = np.maximum(power_mw - self.least_mw, 0)
        room = max(self.sum_mw - self.least_mw * len(above), 0)
        scale = room / above.sum() if above.sum() > room else 1
        lifted: Reals = np.minimum(self.least_mw + scale * above, self.per_ue_mw)
        return lifted

    def tight_row(self, power_mw: Reals) -> Reals:
        """The w with w·p = ‖p‖: the constraint that binds at these powers."""
        share = power_mw / self.per_ue_mw
        ue = share.argmax()
        if power_mw.sum() / self.sum_mw > share[ue]:
            return np.full(len(share), 1 / self.sum_mw)
        row = np.zeros(len(share))
        row[ue] = 1 / self.per_ue_mw[ue]
        return row
