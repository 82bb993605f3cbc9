"""Looks a run's settings up in the tables, and turns them into the solver's arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cellfree_base.arrays import Reals
from cellfree_base.units import from_db, sinr_of
from fronthaul.messages import Assignment
from service.beamforming.beamformers import BEAMFORMERS
from service.beamforming.calibration import calibrated
from service.beamforming.design import Design, Designer, Point, Span, frozen
from service.beamforming.replay import Delivered, replay
from service.fleet.agent_fleet import AgentFleet
from service.fleet.user_plane import UserPlane
from service.network.builder import per_ap, per_ue
from service.power.budget import Budget
from service.power.objectives import DIRECTIONS, Evaluation
from service.power.problem import Problem
from service.power.rough_start import rough_start
from service.power.solver import Observer, Search, Solved, Solver, Termination
from service.schema.requests import RunSettings

_CALIBRATED = "It is calibrated on the recording's joint samples, and not proven optimal."
# Their sampling error is about what the first step from full power leaves of the gap anyway.
_ROUGH_SAMPLES = 64
# Someone who allows fewer iterations than this wants to see the first ones.
_FEW_ITERATIONS = 10


class Pooled(NamedTuple):
    """A family that pools CSI.

    shared_bytes, csi_per_block: the training CSI that it would move between APs, and the complex
    numbers of that in one coherence block.
    """

    design_at: Designer
    shared_bytes: int
    csi_per_block: int


Pooling = Callable[[Assignment, RunSettings], Pooled]
"""Only a service in the process that holds the channels has one. It hands over no realization."""


class NetworkSolve:
    """One solve of the fleet's network, with settings that admission has let through.

    `pooled` stands in for the fleet where CSI is shared.
    """

    def __init__(self, settings: RunSettings, fleet: AgentFleet, pooling: Pooling | None) -> None:
        self.settings, self.fleet, self.network = settings, fleet, fleet.assignments.network
        self._link, self._family = DIRECTIONS[settings.direction], BEAMFORMERS[settings.beamformer]
        self._aim = self._link.objectives[settings.objective]
        self._regime = self._link.power_controls[settings.power_control]
        self._pooling = pooling
        self.pooled: Pooled | None = None
        if pooling and self._family.pooled:
            self.pooled = pooling(fleet.assignments.whole(), settings)
        self.algorithm = self._algorithm()
        self.problem = self._problem()
        self._solver = Solver(
            self._designer(), self.network.ue_ids, settings.tol, settings.max_iterations
        )

    @property
    def searches(self) -> bool:
        return self._regime.rule is None

    @property
    def certified(self) -> bool:
        rule = self._regime.rule
        optimal = rule is None or rule.termination.status == "converged"
        return optimal and self._aim.certified and not self._caveat

    @property
    def replayable(self) -> bool:
        """Whether sample s is the same moment or subcarrier at every AP."""
        return (
            self.settings.replay and self.network.joint_samples(self.fleet.assignments.excluded) > 0
        )

    @property
    def training(self) -> Span:
        return Span("training", self.fleet.index.profiles[0].samples)

    def on(self, fleet: AgentFleet) -> "NetworkSolve":
        return NetworkSolve(self.settings, fleet, self._pooling)

    def solve(self, guess: Point | None = None, observe: Observer | None = None) -> Solved:
        if guess is None and self.starts_roughly:
            rough = partial(self._on_fleet, self.fleet.on_first(_ROUGH_SAMPLES))
            guess = rough_start(self._objective(), rough)
        solved = self._solver.solve(self._objective(), guess, observe)
        return solved._replace(termination=self._qualified(solved.termination))

    def value(self, design: Design) -> float:
        return self._aim.value(design.sinr, self.problem.weights)

    def full_power_sinr(self, cold: Solved | None = None) -> Reals | None:
        """With a solve from a cold start, only what is known from it without a further round."""
        regime = self._link.power_controls["full"]
        assert regime.rule
        if self.pooled and regime.rescales:
            return None
        if cold is None:
            return self._solver.solve(Evaluation(regime.rule, self.problem)).iterate.design.sinr
        if not np.array_equal(cold.first.power_mw, regime.rule.point(self.problem).power_mw):
            return None
        return regime.rule.finish(self.problem, cold.first).sinr

    def replay(self, design: Design, span: Span) -> Delivered:
        return replay(UserPlane(self.fleet), design, span)

    @property
    def _caveat(self) -> str:
        if self.settings.power_control == "frozen":
            return ""
        return _CALIBRATED if self.settings.calibrate else self._family.caveat

    def _algorithm(self) -> str:
        if self._aim.algorithm or self.settings.algorithm != "auto":
            return self._aim.algorithm or self.settings.algorithm
        usable = self._family.pooled or self.fleet.index.has_spread
        usable &= not (self._regime.frozen or self.settings.calibrate)
        return "ao" if self._family.algorithm == "newton" and not usable else self._family.algorithm

    @property
    def starts_roughly(self) -> bool:
        """Whether a cold start takes a cheap step first. A named algorithm does not."""
        settings, samples = self.settings, min(p.samples for p in self.fleet.index.profiles)
        plain = self.searches and not (self._regime.frozen or self.pooled or self.problem.targets)
        if not plain or self._aim.algorithm or settings.algorithm != "auto" or settings.calibrate:
            return False
        return samples >= 8 * _ROUGH_SAMPLES and settings.max_iterations >= _FEW_ITERATIONS

    def _designer(self) -> Designer:
        design_at = self.pooled.design_at if self.pooled else partial(self._on_fleet, self.fleet)
        if self.settings.calibrate:
            design_at = calibrated(design_at, UserPlane(self.fleet), self.training)
        if self._regime.frozen:
            design_at = frozen(design_at, Point(self.problem.budget.full_power()))
        return design_at

    def _on_fleet(self, fleet: AgentFleet, point: Point) -> Design:
        assert self._family.design, "admission refuses a pooled beamformer where nothing can pool"
        return self._family.design(fleet, point, self.algorithm == "newton")

    def _objective(self) -> Search:
        if self._regime.rule:
            return Evaluation(self._regime.rule, self.problem)
        if self.problem.targets and self._aim.meet_targets:
            return self._aim.meet_targets(self.problem)
        return self._aim.pose(self.problem)

    def _qualified(self, termination: Termination) -> Termination:
        if termination.status != "converged":
            return termination
        if self._caveat:
            return termination._replace(message=f"The gap is within tolerance. {self._caveat}")
        if self._regime.message and self._aim.certified and not self.problem.targets:
            return termination._replace(message=self._regime.message)
        return termination

    def _problem(self) -> Problem:
        """The run's weights and budgets, or else the network's. Rate targets act as weights."""
        network, settings, index = self.network, self.settings, self.fleet.index

        def limit(name: str) -> Any:
            return getattr(network if getattr(settings, name) is None else settings, name)

        ues, targets = len(network.ue_ids), settings.target_rate_bps_hz
        weights = per_ue("weights", limit("weights"), ues)
        if targets is not None:
            weights = sinr_of(per_ue("target_rate_bps_hz", targets, ues))
        each_mw = from_db(per_ue("max_power_dbm", limit("max_power_dbm"), ues))
        sum_dbm = limit("sum_power_dbm")
        ap_dbm = per_ap("ap_power_dbm", limit("ap_power_dbm"), len(network.ap_names))
        gains = network.gain[np.array(index.aps)[index.link_ap], index.links.values]
        by_link = (gains, index.links.values, index.links.starts)
        link_gain = sparse.csc_array(by_link, shape=(ues, len(index.aps)))
        return Problem(
            weights=weights,
            budget=Budget(each_mw, np.inf if sum_dbm is None else from_db(sum_dbm)),
            ap_budget_mw=from_db(ap_dbm[index.aps]),
            link_gain=link_gain,
            outside_gain=lambda p: np.maximum((network.gain @ p)[index.aps] - p @ link_gain, 0),
            targets=targets is not None,
            algorithm=self.algorithm,
            tol=settings.tol,
            fixed_set=not self._caveat,
            fractional_exponent=settings.fractional_exponent,
        )
