"""Judges a structure by its optimum under uncorrelated Rayleigh fading, with the least work.

A try ends at the first of three stages that shows it to be no good:

1. One evaluation at the present powers, weighed by the UEs' prices. A large network evaluates only
   the APs around the move.
2. The solve from those powers, once its upper bound has fallen below the bar.
3. The end of that solve.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Flags, Indices, Reals
from cellfree_base.errors import NumericalError
from service.beamforming.beamformers import BEAMFORMERS
from service.beamforming.coupling import MOST_UES_FORMED
from service.beamforming.design import Point
from service.beamforming.evaluator import from_gains
from service.planning.energy import standing_w
from service.planning.merit import Measure, Merit
from service.planning.plan import Plan, Site
from service.planning.prices import near_binding, prices_of
from service.power.optimizer import Optimizer
from service.power.problem import Problem
from service.power.scheme import problem_of, scheme_of
from service.power.solver import Iterate
from service.schema.run_settings import RunSettings

# Stands in for a beamformer that has no closed form.
_STAND_IN = RunSettings.model_fields["beamformer"].default
_TOL, _MOST_ITERATIONS = 1e-3, 60
# Up to this many APs, cutting out a neighbourhood costs more than it saves.
_WHOLE_APS = 48


class Move(NamedTuple):
    """near: the APs at which the plan differs most from the present one, if it is a small step."""

    plan: Plan
    near: Indices | None = None


class Judged(NamedTuple):
    """A plan at its best powers.

    point: its noise has an entry for every AP. sinr: at that point, in the real or virtual uplink.
    prices: λ, (K,), which adds up to 1.
    held: how many moves ago the powers were last solved for.
    """

    plan: Plan
    merit: Merit
    point: Point
    sinr: Reals
    prices: Reals
    held: int = 0


class _Decided(Exception):
    """Ends a solve whose bounds already answer the question."""

    def __init__(self, iterate: Iterate) -> None:
        self.iterate = iterate


class Judge:
    """evaluations: counts the designs of all tries. pause: called after each one of a solve."""

    def __init__(self, site: Site) -> None:
        self._site, scheme = site, scheme_of(site.settings)
        beamformer = scheme.beamformer if scheme.beamformer.exact else BEAMFORMERS[_STAND_IN]
        self._scheme = replace(
            scheme,
            beamformer=beamformer,
            algorithm=None,
            max_iterations=_MOST_ITERATIONS,
            calibrated=False,
        )
        self._adapts = scheme.searches and not scheme.power_control.frozen
        self._problems: dict[int | None, Problem] = {}
        self.evaluations = 0
        self.pause: Callable[[], None] = lambda: None
        self.measure = Measure(site.settings, site.network.settings, self._optimizer(site.start))

    def solved(
        self, plan: Plan, start: Judged | None = None, bar: float = -math.inf
    ) -> Judged | None:
        """The plan at its optimum, or None if it cannot score above `bar`."""
        optimizer = self._optimizer(plan)
        problem, guess = optimizer.problem, start and _on_aps(start.point, plan.awake)
        least_w = standing_w(self._site.settings, problem.structure) if self.measure.in_watts else 0
        if least_w and -math.log(least_w) <= bar:
            return None

        def give_up(iterate: Iterate, following: Point | None) -> None:
            self.evaluations += 1
            self.pause()
            if following and self._ceiling(problem, iterate, plan) <= bar:
                raise _Decided(iterate)

        try:
            if problem.targets and self._adapts:
                # The least power says nothing of a structure that misses the targets.
                guess = self._meets_targets(optimizer, guess, bar)
            solved = optimizer.solve(guess, give_up)
        except NumericalError:
            return None
        except _Decided as decided:
            merit = Merit.missing(decided.iterate.lower)
            if not problem.targets or merit.score <= bar:
                return None
            return self._judged(plan, merit, problem, decided.iterate)
        merit = self.measure.of(optimizer, solved, plan.pilots)
        return self._judged(plan, merit, problem, solved.iterate) if merit.score > bar else None

    def tried(self, move: Move, present: Judged, bar: float) -> Judged | None:
        """The same for a move from `present`, of which most need only one evaluation."""
        if move.near is None or not self._adapts:
            return self.solved(move.plan, present, bar)
        sinr = self._sinr_after(move, present)
        if not (sinr > 0).all():
            return None
        if self._scheme.objective.balances:
            hoped = present.merit.score + present.prices @ np.log(sinr / present.sinr)
            # In a large network most moves change nothing, and are not worth its slow solve.
            least = present.merit.score + _TOL if len(sinr) > MOST_UES_FORMED else bar
            return self.solved(move.plan, present, bar) if hoped > max(bar, least) else None
        # A sum is reached with the old powers too, and its solves are slow. So they are rare.
        merit = self.measure.of_sinr(sinr, move.plan.pilots)
        if merit.score <= bar:
            return None
        held = present._replace(plan=move.plan, merit=merit, sinr=sinr, held=present.held + 1)
        if 2 * held.held < len(sinr):
            return held
        return self.solved(move.plan, held, merit.score) or held._replace(held=0)

    def _optimizer(self, plan: Plan) -> Optimizer:
        site, structure = self._site, self._site.structure(plan)
        if plan.pilots not in self._problems:
            # Net targets depend on the number of pilots.
            settings = site.network.settings.model_copy(update={"pilots": plan.pilots})
            network = site.network.model_copy(update={"settings": settings})
            problem = problem_of(site.settings, network, structure)
            self._problems[plan.pilots] = replace(
                problem, tol=_TOL, step_db=None, fixed_set=not self._scheme.caveat
            )
        evaluator = from_gains(structure, self._scheme.beamformer)
        return Optimizer(self._scheme, self._problems[plan.pilots], evaluator, site.network.ue_ids)

    def _ceiling(self, problem: Problem, iterate: Iterate, plan: Plan) -> float:
        """A score that the solve will not exceed."""
        if problem.targets or not self._scheme.objective.balances:
            return math.inf
        return self.measure.of_sinr(iterate.upper * problem.weights, plan.pilots).score

    def _meets_targets(self, optimizer: Optimizer, guess: Point | None, bar: float) -> Point:
        """A point at which the targets are met. Raises _Decided if there is none."""

        def decide(iterate: Iterate, following: Point | None) -> None:
            self.evaluations += 1
            self.pause()
            hopeless = iterate.upper < 1 and Merit.missing(iterate.upper).score <= bar
            if iterate.lower >= 1 or hopeless or not following:
                raise _Decided(iterate)

        try:
            optimizer.posing(replace(optimizer.problem, targets=False)).solve(guess, decide)
        except _Decided as decided:
            if decided.iterate.lower < 1:
                raise
            return _point_of(decided.iterate)
        raise AssertionError("the last iterate always decides")

    def _judged(self, plan: Plan, merit: Merit, problem: Problem, iterate: Iterate) -> Judged:
        point, sinr, ues = _point_of(iterate), iterate.design.sinr, len(problem.weights)
        prices = np.full(ues, 1 / ues)
        if self._adapts:
            coupling = iterate.design.coupling()
            sinr = coupling.sinr(point.power_mw, point.noise)
            if self._scheme.objective.balances:
                summed = point.noise is not None or (problem.targets and merit.feasible)
                row = np.ones(ues) if summed else near_binding(problem.budget, point.power_mw)
                prices = prices_of(coupling, point.power_mw, sinr, row)
        if point.noise is not None:
            noise = np.full(len(plan.awake), np.median(point.noise))
            noise[plan.awake] = point.noise
            point = point._replace(noise=noise)
        return Judged(plan, merit, point, sinr, prices)

    def _sinr_after(self, move: Move, present: Judged) -> Reals:
        """At the present powers. UEs that no AP near the move serves are taken to keep theirs."""
        self.evaluations += 1
        plan, structure = move.plan, self._site.structure(move.plan)
        aps, ues = plan.awake, np.ones(structure.ues, bool)
        if len(aps) > _WHOLE_APS:
            ues[:] = (plan.serving[move.near] | present.plan.serving[move.near]).any(axis=0)
            aps = np.asarray(plan.serving[:, ues].any(axis=1))
            structure = replace(
                structure,
                gain=structure.gain[aps],
                serving=plan.serving[aps],
                antennas=structure.antennas[aps],
                awake=np.arange(aps.sum()),
            )
        if not aps.any():
            return present.sinr
        design = from_gains(structure, self._scheme.beamformer).design(_on_aps(present.point, aps))
        return np.where(ues, design.sinr, present.sinr)


def _point_of(iterate: Iterate) -> Point:
    assert iterate.design.stages
    return iterate.design.stages.point


def _on_aps(point: Point, aps: Flags) -> Point:
    return point if point.noise is None else point._replace(noise=point.noise[aps])
