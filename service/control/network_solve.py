"""Binds the optimizer to a live network: to its agents, or to the CSI that one process pools."""

from collections.abc import Callable
from typing import NamedTuple

from cellfree_base.arrays import Reals
from fronthaul.messages import Assignment
from service.beamforming.calibration import calibrated
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Designer, Point, Span, Stages
from service.beamforming.distributed import coupling_of
from service.beamforming.evaluator import BestBeamformers, Evaluator, from_gains, from_samples
from service.beamforming.replay import Delivered, replay
from service.fleet.agent_fleet import AgentFleet
from service.fleet.user_plane import UserPlane
from service.power.optimizer import Optimizer
from service.power.scheme import problem_of, scheme_of, structure_of
from service.power.solver import Observer, Solved
from service.schema.run_settings import RunSettings


class Pooled(NamedTuple):
    """Beamformers that pool CSI.

    shared_bytes: the training CSI that they would move between APs.
    csi_per_block: how many complex numbers of it belong to one coherence block.
    """

    design_at: Designer
    shared_bytes: int
    csi_per_block: int


Pooling = Callable[[Assignment, RunSettings], Pooled]
"""Only a service in the process that holds the channels has one. It hands over no realization."""


class NetworkSolve:
    """One solve of the fleet's network, with settings that admission has let through."""

    def __init__(self, settings: RunSettings, fleet: AgentFleet, pooling: Pooling | None) -> None:
        self.settings, self.fleet, self.network = settings, fleet, fleet.assignments.network
        self.scheme, self._pooling = scheme_of(settings), pooling
        self.pooled: Pooled | None = None
        if pooling and self.scheme.beamformer.pooled:
            self.pooled = pooling(fleet.assignments.whole(), settings)
        evaluator = self._evaluator()
        problem = problem_of(settings, self.network, evaluator.structure)
        self.optimizer = Optimizer(self.scheme, problem, evaluator, self.network.ue_ids)
        self.problem = self.optimizer.problem

    @property
    def algorithm(self) -> str:
        return self.problem.algorithm

    @property
    def starts_roughly(self) -> bool:
        return self.optimizer.starts_roughly

    @property
    def replayable(self) -> bool:
        """Whether sample s is the same moment or subcarrier at every AP."""
        excluded = self.fleet.assignments.excluded
        return self.settings.replay and self.network.joint_samples(excluded) > 0

    @property
    def training(self) -> Span:
        return Span("training", self.fleet.index.profiles[0].samples)

    def on(self, fleet: AgentFleet) -> "NetworkSolve":
        return NetworkSolve(self.settings, fleet, self._pooling)

    def solve(self, guess: Point | None = None, observe: Observer | None = None) -> Solved:
        return self.optimizer.solve(guess, observe)

    def full_power_sinr(self, cold: Solved | None = None) -> Reals | None:
        return self.optimizer.full_power_sinr(cold)

    def replay(self, design: Design, span: Span) -> Delivered:
        return replay(UserPlane(self.fleet), design, span)

    def _evaluator(self) -> Evaluator:
        structure = structure_of(
            self.network, self.fleet.assignments.excluded, self.fleet.assignments.serving
        )
        if self.pooled:
            return Evaluator(structure, _always(self.pooled.design_at), has_estimate=True)
        if self.network.settings.exact:
            return from_gains(structure, self.scheme.beamformer, self._on_fresh_samples)
        evaluator = from_samples(structure, self.scheme.beamformer, self.fleet)
        if not self.scheme.calibrated:
            return evaluator
        design_at = calibrated(evaluator.design, UserPlane(self.fleet), self.training)
        return Evaluator(structure, _always(design_at))

    def _on_fresh_samples(self, stages: Stages, samples: int) -> Coupling:
        self.fleet.prepare()
        return coupling_of(self.fleet, stages, samples)


def _always(design_at: Designer) -> BestBeamformers:
    """For a designer that settles by itself whether its designs bring an estimate."""
    return lambda point, with_estimate=False: design_at(point)
