"""Looks a run's settings up in the tables, and turns them into the solver's arrays."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fronthaul.arrays import Reals
from fronthaul.messages import Assignment
from fronthaul.units import from_db, sinr_of
from service.beamforming.beamformers import BEAMFORMERS
from service.beamforming.design import Designer, Fleet, Point, frozen
from service.fleet.agent_fleet import AgentFleet
from service.network.builder import per_ue
from service.network.model import NetworkModel
from service.power.budget import Budget
from service.power.goal import Goal
from service.power.objectives import OBJECTIVES, POWER_CONTROLS, Evaluation, Regime
from service.power.solver import Ending, Objective, Observer, Solved, Solver
from service.schema.requests import RunSettings


class Pooled(NamedTuple):
    """A family that pools CSI. shared_bytes: the training CSI that it would move between APs."""

    design_at: Designer
    shared_bytes: int


Pooling = Callable[[Assignment, RunSettings], Pooled]
"""Only a service in the process that holds the channels has one. It hands over no realization."""


class Plan:
    """One solve of the fleet's network. `pooled` stands in for the fleet where CSI is shared."""

    def __init__(self, settings: RunSettings, fleet: AgentFleet, pooling: Pooling | None) -> None:
        self.settings, self.network = settings, fleet.assignments.network
        self._family, self._aim = BEAMFORMERS[settings.beamformer], OBJECTIVES["max-min"]
        self.pooled: Pooled | None = None
        if pooling and self._family.pooled:
            self.pooled = pooling(fleet.assignments.whole(), settings)
        self._regime = POWER_CONTROLS[settings.power_control]
        self.algorithm = self._algorithm(settings, fleet.index.has_spread)
        self._goal = _goal(self.network, settings, self.algorithm)
        design_at = self.pooled.design_at if self.pooled else self._distributed(fleet)
        if self._regime.frozen:
            design_at = frozen(design_at, Point(self._goal.budget.full_power()))
        self._solver = Solver(design_at, self.network.ue_ids, settings.tol, settings.max_iterations)

    @property
    def searches(self) -> bool:
        return self._regime.powers is None

    @property
    def certified(self) -> bool:
        return self.searches and self._aim.certified and not self._caveat

    def solve(self, guess_mw: Reals | None, observe: Observer) -> Solved:
        solved = self._solver.solve(self._objective(self._regime), guess_mw, observe)
        return solved._replace(ending=self._qualified(solved.ending))

    def full_power_sinr(self) -> Reals:
        return self._solver.solve(self._objective(POWER_CONTROLS["full"])).standing.design.sinr

    @property
    def _caveat(self) -> str:
        return "" if self._regime.frozen else self._family.caveat

    def _algorithm(self, settings: RunSettings, has_estimate: bool) -> str:
        if settings.algorithm != "auto":
            return settings.algorithm
        usable = has_estimate and not self._regime.frozen
        return "ao" if self._family.algorithm == "newton" and not usable else self._family.algorithm

    def _distributed(self, fleet: Fleet) -> Designer:
        design = self._family.design
        assert design, "run_checks refuses a pooled beamformer where nothing can pool"
        return lambda point: design(fleet, point, self.algorithm == "newton")

    def _objective(self, regime: Regime) -> Objective:
        if regime.powers is None:
            return self._aim.pose(self._goal)
        objective = self._aim.pose(replace(self._goal, targets=False))
        return Evaluation(objective, regime.powers(self._goal), regime.message)

    def _qualified(self, ending: Ending) -> Ending:
        if ending.status != "converged":
            return ending
        if self._caveat:
            return ending._replace(message=f"The gap is within tolerance. {self._caveat}")
        return ending._replace(message=self._regime.message or ending.message)


def _goal(network: NetworkModel, settings: RunSettings, algorithm: str) -> Goal:
    """The run's weights and budgets, or else the network's. Rate targets act as weights."""

    def limit(name: str) -> Any:
        return getattr(network if getattr(settings, name) is None else settings, name)

    ues, targets = len(network.ue_ids), settings.target_rate_bps_hz
    weights = per_ue("weights", limit("weights"), ues)
    if targets is not None:
        weights = sinr_of(per_ue("target_rate_bps_hz", targets, ues))
    each_mw = from_db(per_ue("max_power_dbm", limit("max_power_dbm"), ues))
    sum_dbm = limit("sum_power_dbm")
    budget = Budget(each_mw, np.inf if sum_dbm is None else from_db(sum_dbm))
    return Goal(weights, budget, targets is not None, algorithm)
