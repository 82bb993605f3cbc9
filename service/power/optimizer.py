"""Puts a scheme, a problem and an evaluator together, and runs the solve loop on them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cellfree_base.arrays import Flags, Reals
from service.beamforming.design import Design, Designer, Point, frozen
from service.beamforming.evaluator import Evaluator
from service.network.model import NetworkModel
from service.power.max_min import infeasible
from service.power.objectives import Evaluation
from service.power.problem import Problem
from service.power.restricted import restricted
from service.power.rough_start import rough_start
from service.power.scheme import Scheme, problem_of, scheme_of
from service.power.solver import Observer, Search, Solved, Solver, Termination
from service.schema.run_settings import RunSettings

# Someone who allows fewer iterations than this wants to see the first ones.
_FEW_ITERATIONS = 10
# Fills in a converged search's message, by whether the evaluator is exact.
_WORDING = {
    False: {"optimum": "optimum on the training samples", "where": "on the training samples"},
    True: {"optimum": "true optimum", "where": "under the true expectations"},
}


class Optimizer:
    """It takes plain values, so a run, a planner and a study can all call it.

    `ue_ids` only name the UEs.
    """

    def __init__(
        self, scheme: Scheme, problem: Problem, evaluator: Evaluator, ue_ids: Sequence[str]
    ) -> None:
        self.scheme, self.evaluator, self.ue_ids = scheme, evaluator, ue_ids
        self.problem = replace(problem, structure=evaluator.structure, algorithm=self._algorithm())
        silent = None if problem.given_mw is None else problem.given_mw == 0
        self._solver = Solver(self._designer(), ue_ids, problem.tol, scheme.max_iterations, silent)

    @classmethod
    def of(cls, settings: RunSettings, network: NetworkModel, evaluator: Evaluator) -> "Optimizer":
        problem = problem_of(settings, network, evaluator.structure)
        return cls(scheme_of(settings), problem, evaluator, network.ue_ids)

    def on(self, evaluator: Evaluator) -> "Optimizer":
        """The same problem on another structure of the same UEs, or on other samples."""
        return Optimizer(self.scheme, self.problem, evaluator, self.ue_ids)

    def posing(self, problem: Problem) -> "Optimizer":
        """Another problem of the same UEs."""
        return Optimizer(self.scheme, problem, self.evaluator, self.ue_ids)

    def of_ues(self, kept: Flags) -> "Optimizer":
        """The same problem while all other UEs send no data. Its designs are not policies."""
        ue_ids = [ue for ue, stays in zip(self.ue_ids, kept, strict=True) if stays]
        evaluator = restricted(self.evaluator, kept)
        return Optimizer(self.scheme, self.problem.of_ues(kept), evaluator, ue_ids)

    @property
    def certified(self) -> bool:
        """Whether the gap bounds the distance to the global optimum."""
        rule = self.scheme.power_control.rule
        optimal = rule is None or rule.termination.status == "converged"
        return optimal and self.scheme.objective.certified and not self.scheme.caveat

    @property
    def starts_roughly(self) -> bool:
        """Whether a cold start takes a cheap step first. A named algorithm does not."""
        scheme = self.scheme
        plain = scheme.searches and not (scheme.power_control.frozen or self.problem.targets)
        chosen = scheme.objective.algorithm or scheme.algorithm
        patient = scheme.max_iterations >= _FEW_ITERATIONS
        plain = plain and self.problem.plain
        return plain and patient and not chosen and self.evaluator.rough is not None

    def solve(self, guess: Point | None = None, observe: Observer | None = None) -> Solved:
        if guess is None and self.starts_roughly and (rough := self.evaluator.rough):
            guess = rough_start(self._search(), partial(rough, with_estimate=self._estimates))
        solved = self._solver.solve(self._search(), guess, observe)
        termination = self._admitting(solved)
        # A search that settles above the tolerance says so itself, and claims nothing.
        within = solved.iterate.gap <= self.problem.tol
        return solved._replace(termination=self._qualified(termination) if within else termination)

    def value(self, design: Design) -> float:
        return self.scheme.objective.value(design.sinr, self.problem.weights)

    def full_power_sinr(self, cold: Solved | None = None) -> Reals | None:
        """The SINRs with no power control.

        Given a solve from a cold start, this returns them only if they cost no further round.
        """
        baseline, problem = self.scheme.full_power, self.problem
        assert baseline.rule
        if baseline.rescales and not self.scheme.beamformer.rescalable:
            return None
        if cold is None:
            return self._solver.solve(Evaluation(baseline.rule, problem)).iterate.design.sinr
        if not np.array_equal(cold.first.power_mw, baseline.rule.point(problem).power_mw):
            return None
        return baseline.rule.finish(problem, cold.first).sinr

    @property
    def _estimates(self) -> bool:
        return self.problem.algorithm == "newton"

    def _algorithm(self) -> str:
        scheme = self.scheme
        if chosen := scheme.objective.algorithm or scheme.algorithm:
            return chosen
        # Newton's step needs an estimate of G, which frozen beamformers do not bring.
        usable = self.evaluator.has_estimate and not scheme.power_control.frozen
        return scheme.beamformer.algorithm if usable else "ao"

    def _designer(self) -> Designer:
        design_at = partial(self.evaluator.design, with_estimate=self._estimates)
        if self.scheme.power_control.frozen and self.scheme.searches:
            return frozen(design_at, Point(self.problem.budget.full_power()))
        return design_at

    def _search(self) -> Search:
        objective, rule = self.scheme.objective, self.scheme.power_control.rule
        if rule:
            return Evaluation(rule, self.problem)
        if self.problem.step_db and objective.on_grid:
            return objective.on_grid(self.problem)
        if self.problem.targets and objective.meet_targets:
            return objective.meet_targets(self.problem)
        return objective.search(self.problem)

    def _admitting(self, solved: Solved) -> Termination:
        """An optimum below the admission rate is infeasible. `admission` then leaves UEs out."""
        least = self.problem.admission_sinr
        if least is None or solved.termination.status != "converged":
            return solved.termination
        if (fraction := float(solved.iterate.design.sinr.min()) / least) >= 1:
            return solved.termination
        return infeasible(fraction, "admission rate", "its")

    def _qualified(self, termination: Termination) -> Termination:
        """The search's message, unless it would claim too much for this scheme."""
        scheme = self.scheme
        if termination.status == "infeasible" and scheme.caveat:
            return termination._replace(message=f"{termination.message} {scheme.caveat}")
        if termination.status != "converged":
            return termination
        if scheme.caveat:
            return termination._replace(message=f"The gap is within tolerance. {scheme.caveat}")
        if scheme.power_control.message and scheme.objective.certified and not self.problem.targets:
            return termination._replace(message=scheme.power_control.message)
        wording = _WORDING[self.evaluator.exact]
        return termination._replace(message=termination.message.format_map(wording))
