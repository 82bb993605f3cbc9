"""How good a solved structure is: one score for the search, and one figure for the user."""

import math
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.units import rate_of, sinr_of
from service.planning.energy import energy_of
from service.power.optimizer import Optimizer
from service.power.solver import Solved
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings

# Every structure that misses its targets scores below this, and every other one above.
MISSED = -1e4
IN_WORDS = {
    "min_rate_bps_hz": ("minimum rate", " bit/s/Hz"),
    "min_net_rate_bps_hz": ("minimum net rate", " bit/s/Hz"),
    "objective_value": ("objective", ""),
    "net_objective_value": ("objective of the net rates", ""),
    "total_power_mw": ("transmit power", " mW"),
    "total_w": ("total power", " W"),
}
"""Each measure's name in a sentence, and its unit."""


class Merit(NamedTuple):
    """score: larger is better, and a difference of 0.01 is about 1%.

    figure: in the unit of `Measure.name`, or None if the targets are missed.
    """

    score: float
    figure: float | None

    @classmethod
    def missing(cls, fraction: float) -> "Merit":
        return cls(MISSED + math.log(min(max(fraction, 1e-300), 1)), None)

    @property
    def feasible(self) -> bool:
        return self.figure is not None


class Measure:
    """With targets it is the power spent, and otherwise the run's objective.

    If the number of pilots is chosen, the objective takes the rates after their overhead.
    """

    def __init__(self, settings: RunSettings, network: NetworkSettings, start: Optimizer) -> None:
        self._settings, self._network = settings, network
        self._objective, self._weights = start.scheme.objective, start.problem.weights
        self._targets = start.problem.targets
        self._net, self.in_watts = (c in settings.optimize for c in ("pilot-count", "active-aps"))
        if self._targets:
            self.name = "total_w" if self.in_watts else "total_power_mw"
        elif self._objective.balances and np.ptp(self._weights) == 0:
            self.name = "min_net_rate_bps_hz" if self._net else "min_rate_bps_hz"
        else:
            self.name = "net_objective_value" if self._net else "objective_value"

    def of(self, optimizer: Optimizer, solved: Solved, pilots: int | None) -> Merit:
        design, termination = solved.iterate.design, solved.termination
        if termination.status == "infeasible":
            return Merit.missing(termination.target_fraction or 0)
        promised = self._targets or optimizer.problem.guarantees is not None
        if promised and termination.status == "iteration_limit":
            return Merit.missing(1)
        if not self._targets:
            return self.of_sinr(design.sinr, pilots)
        spent = float(design.power_mw.sum())
        if self.in_watts:
            mbps = rate_of(design.sinr) * self._data_share(pilots) * self._network.bandwidth_mhz
            structure = optimizer.problem.structure
            spent = energy_of(self._settings, structure, design.power_mw, mbps).total_w
        return Merit(-math.log(spent), spent)

    def of_sinr(self, sinr: Reals, pilots: int | None) -> Merit:
        """For a run without targets."""
        if self._net:
            sinr = sinr_of(rate_of(sinr) * self._data_share(pilots))
        value = self._objective.value(sinr, self._weights)
        if not self._objective.balances:
            return Merit(max(value / float(self._weights.sum()), MISSED / 2), value)
        figure = float(rate_of(sinr.min())) if self.name.startswith("min_") else value
        return Merit(math.log(max(value, 1e-300)), figure)

    def gain(self, before: Merit, after: Merit) -> float | None:
        """The fraction of `before` that is gained. None if either misses the targets."""
        if before.figure is None or after.figure is None:
            return None
        if self._targets:
            return 1 - after.figure / before.figure
        if self._objective.balances or self._objective.switches_off:
            return after.figure / before.figure - 1 if before.figure else 0.0
        # A sum of logarithms has no scale of its own. This is the gain in the geometric mean.
        return math.expm1(min(after.score - before.score, 700))

    def _data_share(self, pilots: int | None) -> float:
        return 1 - (pilots or 0) / self._network.coherence_symbols
