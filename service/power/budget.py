"""Power budgets, as a monotone norm: powers are allowed exactly when their norm is at most 1."""

from dataclasses import dataclass

import numpy as np

from cellfree_base.arrays import Reals


@dataclass(frozen=True)
class Budget:
    """‖p‖ = max(max_k p_k / P_k, Σ_k p_k / P_sum)."""

    per_ue_mw: Reals
    sum_mw: float = np.inf

    def norm(self, power_mw: Reals) -> float:
        return float(max((power_mw / self.per_ue_mw).max(), power_mw.sum() / self.sum_mw))

    def fill(self, power_mw: Reals) -> Reals:
        """Scale the powers until the tightest budget is just met."""
        return np.minimum(power_mw / self.norm(power_mw), self.per_ue_mw)

    def full_power(self) -> Reals:
        return self.fill(self.per_ue_mw)

    def tight_row(self, power_mw: Reals) -> Reals:
        """The w with w·p = ‖p‖: the constraint that binds at these powers."""
        share = power_mw / self.per_ue_mw
        ue = share.argmax()
        if power_mw.sum() / self.sum_mw > share[ue]:
            return np.full(len(share), 1 / self.sum_mw)
        row = np.zeros(len(share))
        row[ue] = 1 / self.per_ue_mw[ue]
        return row
