"""The one solve loop: beamformers for the powers, the certificate, then the next powers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fronthaul.arrays import Reals
from fronthaul.errors import NumericalError
from service.beamforming import beamformers
from service.beamforming.beamformers import Design, Designer, Fleet
from service.beamforming.link_index import LinkIndex
from service.network.builder import per_ue
from service.network.model import NetworkModel
from service.power.budget import Budget, milliwatts
from service.power.objectives import LeastPower, MaxMin, Problem
from service.power.steps import STEPS
from service.schema.requests import RunSettings
from service.schema.responses import Iteration, Status


class Outcome(NamedTuple):
    """The last design, whose powers are the ones that its beamformers belong to."""

    status: Status
    message: str
    design: Design
    gap: float
    target_fraction: float | None = None


def rate(sinr: Reals) -> Reals:
    """bit/s/Hz."""
    rates: Reals = np.log1p(sinr) / np.log(2.0)
    return rates


def problem_of(network: NetworkModel, settings: RunSettings) -> MaxMin:
    """The run's weights and budgets, or else the network's. Rate targets act as weights."""
    ues, weights = len(network.ue_ids), network.weights
    if settings.target_rate_bps_hz is not None:
        targets = per_ue("target_rate_bps_hz", settings.target_rate_bps_hz, ues)
        weights = np.expm1(targets * np.log(2))
    elif settings.weights:
        weights = per_ue("weights", settings.weights, ues)
    each_dbm, sum_dbm = network.max_power_dbm, settings.sum_power_dbm
    if settings.max_power_dbm is not None:
        each_dbm = per_ue("max_power_dbm", settings.max_power_dbm, ues)
    sum_dbm = network.sum_power_dbm if sum_dbm is None else sum_dbm
    sum_mw = np.inf if sum_dbm is None else 10 ** (sum_dbm / 10)
    return MaxMin(weights, Budget(milliwatts(each_dbm), sum_mw))


def choose_algorithm(settings: RunSettings, index: LinkIndex) -> str:
    """Settle 'auto' by the measurements in docs/performance.md."""
    if settings.algorithm != "auto":
        return settings.algorithm
    if settings.beamformer in ("lsfd", "mf") or settings.power_control == "frozen":
        return "ao"
    return "newton" if index.has_spread else "ao"


@dataclass
class Solver:
    """One solve. `report` sees each iteration as it ends."""

    fleet: Fleet
    settings: RunSettings
    problem: MaxMin
    ue_ids: Sequence[str]
    report: Callable[[Iteration], None]

    def __post_init__(self) -> None:
        self.algorithm = choose_algorithm(self.settings, self.fleet.index)
        self.full_power_sinr: Reals | None = None
        self._iterations = 0
        self._full_mw = self.problem.budget.full_power()
        self._design_at: Designer = beamformers.designer(
            self.fleet, self.settings.beamformer, with_estimate=self.algorithm == "newton"
        )
        if self.settings.power_control == "frozen":
            self._design_at = beamformers.frozen(self._design_at, self._full_mw)

    def solve(self, start_mw: Reals | None = None) -> Outcome:
        """Start from full power, unless `start_mw` is given."""
        # Overflow and 0/0 are caught where they matter, as SINRs that are not finite.
        with np.errstate(all="ignore"):
            first = self.at_full_power() if start_mw is None else self._design(start_mw)
            if self.settings.power_control == "full":
                gap = self._record(first, self.problem, None)
                return Outcome("evaluated", "Every UE sends at full power.", first, gap)
            if self.settings.target_rate_bps_hz is None:
                return self._iterate(self.problem, first)
            return self._meet_targets(first)

    def at_full_power(self) -> Design:
        design = self._design(self._full_mw)
        self.full_power_sinr = design.sinr
        return design

    def _iterate(self, problem: Problem, design: Design, enough: float = np.inf) -> Outcome:
        """Until the gap is within tolerance. Reaching SINR/ω ≥ `enough` ends it as 'running'."""
        step, settings = STEPS[self.algorithm](), self.settings
        while (design.sinr / problem.weights).min() < enough:
            gap = problem.gap(design.sinr)
            if gap <= settings.tol or self._iterations + 1 >= settings.max_iterations:
                return self._ending(design, self._record(design, problem, None))
            power_mw = step(design, problem)
            self._record(design, problem, power_mw)
            design = self._design(power_mw)
        return Outcome("running", "", design, np.inf)

    def _meet_targets(self, first: Design) -> Outcome:
        """Targets are feasible exactly when the max-min optimum, weighted by them, reaches 1."""
        outcome = self._iterate(self.problem, first, enough=1)
        if outcome.status == "running":
            least = LeastPower(self.problem.weights, self.problem.budget)
            return self._iterate(least, outcome.design)
        utility = outcome.design.sinr / self.problem.weights
        if outcome.status != "converged" or utility.max() >= 1:
            # Converged bounds on both sides of 1 meet the targets within the tolerance.
            return outcome
        fraction = float(utility.min())
        message = f"The targets cannot be met. {100 * fraction:.4g}% of each target SINR can."
        return outcome._replace(status="infeasible", message=message, target_fraction=fraction)

    def _ending(self, design: Design, gap: float) -> Outcome:
        if gap > self.settings.tol:
            message = f"The gap is still {gap:.3g} at max_iterations ({self._iterations})."
            return Outcome("iteration_limit", message, design, gap)
        if self.settings.beamformer == "lsfd" and self.settings.power_control == "optimal":
            message = "The SINRs are balanced. For lsfd, that does not prove them optimal."
        elif self.settings.target_rate_bps_hz is not None:
            message = "These are the least powers that meet the targets on the training samples."
        elif self.settings.power_control == "frozen":
            message = "The powers are optimal for the beamformers of full power."
        else:
            message = "The gap bounds the distance to the optimum on the training samples."
        return Outcome("converged", message, design, gap)

    def _design(self, power_mw: Reals) -> Design:
        self._require_positive(power_mw, "power")
        design = self._design_at(power_mw)
        self._require_positive(design.sinr, "SINR")
        self._require_positive(design.sinr / self.problem.weights, "weighted SINR")
        return design

    def _require_positive(self, values: Reals, name: str) -> None:
        usable = (values > 1e-150) & (values < 1e150)
        if not usable.all():
            ue = int(usable.argmin())
            raise NumericalError(
                f"the {name} of UE {self.ue_ids[ue]} came out as {values[ue]:.3g}, which is beyond "
                "double precision. Check the units of the channels, weights and budgets"
            )

    def _record(self, design: Design, problem: Problem, next_mw: Reals | None) -> float:
        self._iterations += 1
        utility, after = design.sinr / problem.weights, None
        if next_mw is not None and self.settings.record_power_steps:
            after = float(rate(design.coupling().sinr(next_mw)).min())
        iteration = Iteration(
            iteration=self._iterations,
            min_rate_bps_hz=float(rate(design.sinr).min()),
            gap=problem.gap(design.sinr),
            lower_bound=float(utility.min()),
            upper_bound=float(utility.max()),
            power_step_min_rate_bps_hz=after,
        )
        self.report(iteration)
        return iteration.gap
