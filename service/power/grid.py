"""Uplink powers in steps down from each UE's budget, and the best of them for fixed beamformers.

For the SINRs s, the iteration p ← round_up(s p / SINR(p)) from below ends at the least powers on
the grid that reach s, or passes a budget. Then no powers on the grid reach s.
"""

from dataclasses import dataclass

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.units import from_db, to_db
from service.beamforming.coupling import Coupling
from service.power.budget import Budget
from service.power.closed_form import least_powers
from service.power.levels import GUARANTEES_ALONE, Levels, Standing

_ROUNDING = 1e-12
_MOST_RAISES, _MOST_TRIES, _RESOLUTION = 500, 40, 1e-4


@dataclass(frozen=True)
class PowerGrid:
    budget: Budget
    step_db: float

    def round_up(self, power_mw: Reals) -> Reals:
        """The grid goes on above the budgets, so that `allows` can tell."""
        lowest_mw = np.maximum(power_mw, self.budget.least_mw)
        steps = np.floor(to_db(self.budget.per_ue_mw / lowest_mw) / self.step_db + 1e-10)
        return self.budget.per_ue_mw * from_db(-self.step_db * steps)

    def allows(self, power_mw: Reals) -> bool:
        return self.budget.norm(power_mw) <= 1 + _ROUNDING

    def raised(self, power_mw: Reals, sinr: Reals, owed: Reals) -> Reals | None:
        """One step of the iteration, or None if the SINRs reach what is owed."""
        if not (short := sinr < owed * (1 - _ROUNDING)).any():
            return None
        wanted_mw = power_mw * np.maximum(owed / sinr, from_db(self.step_db / 2))
        return np.where(short, self.round_up(wanted_mw), power_mw)

    def least(self, coupling: Coupling, owed: Reals, start_mw: Reals) -> Reals | None:
        """The least powers that give these SINRs, or None if none are found within the budget."""
        power_mw = self.round_up(least_powers(coupling, owed, start_mw, 1e-9) * (1 - 1e-6))
        for _ in range(_MOST_RAISES):
            if not self.allows(power_mw):
                break
            if (higher := self.raised(power_mw, coupling.sinr(power_mw), owed)) is None:
                return power_mw
            power_mw = higher
        return None

    def best(self, coupling: Coupling, levels: Levels, top: Standing, start_mw: Reals) -> Reals:
        """Bisects on the standing, below `top`, which powers off the grid could reach."""
        if top.met and (found := self._bisected(coupling, levels, top, start_mw)) is not None:
            return found
        short = Standing(min(top.share, 1 - _ROUNDING), 0)
        found = self._bisected(coupling, levels, short, start_mw) if levels.guaranteed else None
        return self.round_up(start_mw * 1e-30) if found is None else found

    def _bisected(
        self, coupling: Coupling, levels: Levels, top: Standing, start_mw: Reals
    ) -> Reals | None:
        alone = GUARANTEES_ALONE
        if (
            top.met
            and levels.guaranteed
            and self.least(coupling, levels.owed(alone), start_mw) is None
        ):
            return None
        found, low, high, factor = None, 0.0, 1.0, from_db(-self.step_db)
        for _ in range(_MOST_TRIES):
            power_mw = self.least(coupling, levels.owed(top.times(factor)), start_mw)
            if power_mw is None:
                high = factor
            else:
                found, low = power_mw, factor
            if high <= low * (1 + _RESOLUTION):
                break
            factor = (low * high) ** 0.5 if low else high / 4
        return found
