"""Searches on the Rayleigh model, and confirms what it finds on the network's own."""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cellfree_base.errors import InvalidInput, NumericalError
from service.network import clustering
from service.network.model import NetworkModel
from service.planning.adoption import with_plan
from service.planning.judge import Judge
from service.planning.merit import IN_WORDS, MISSED, Measure, Merit
from service.planning.plan import Plan, Site
from service.planning.search import PlanSearch, Progress
from service.power.optimizer import Optimizer
from service.power.solver import Solved
from service.schema.planning import Planning
from service.schema.run_settings import RunSettings

Solve = Callable[[NetworkModel, RunSettings], tuple[Optimizer, Solved]]
"""Solves a network under its own model, from a cold start."""

# What the other direction may lose by the tolerance of its solves.
_TOLERATED = 2e-3


class _Outcome(NamedTuple):
    measure: Measure
    merit: Merit
    finished: bool


class Planner:
    """A network has one structure, so with two directions the first run leads.

    The other direction must still meet its targets. If it has `optimize` too, it must not lose.
    reserve_db: the search aims this far above targets and guarantees.
    """

    def __init__(
        self,
        network: NetworkModel,
        runs: Sequence[RunSettings],
        excluded: Sequence[int] = (),
        reserve_db: float = 0,
    ) -> None:
        runs = [run.model_copy(update={"margin_db": run.margin_db + reserve_db}) for run in runs]
        self._site, *self._others = (Site(network, run, excluded) for run in runs)
        self._trail: list[Plan] = []
        self._chosen: Plan | None = None
        self._started = time.perf_counter()
        self._search: PlanSearch | None = None

    def search(self, pause: Callable[[], None]) -> None:
        """pause: called at least once per try. It may block, or raise to end the search."""
        conditions = [_condition(site) for site in self._others if _has_a_say(site.settings)]
        self._search = PlanSearch(self._site, pause, lambda plan: all(c(plan) for c in conditions))
        self._search.run()
        self._trail = list(self._search.trail.values())[::-1]

    def report(self) -> Planning:
        """Of the search so far."""
        assert self._search
        return self._report(self._search.progress, self._search.judge.measure)

    def confirm(
        self, network: NetworkModel, runs: Sequence[RunSettings], solve: Solve, min_gain: float
    ) -> Planning:
        """Choose between the structure of `network` and the search's, by solves of both.

        network, runs: as they are now. If the best plan misses the targets on the true model, those
        with more awake APs are tried.
        """
        assert self._search
        runs = [runs[0], *filter(_has_a_say, runs[1:])]
        after = before = [_outcome(network, run, solve) for run in runs]
        self._chosen = None
        for plan in (p for at, p in enumerate(self._trail) if at & (at - 1) == 0):
            try:
                planned = with_plan(network, self._site, plan)
                clustering.require_served(planned, planned.serving)
                outcomes = [_outcome(planned, run, solve) for run in runs]
            except (InvalidInput, NumericalError):
                # The network may have changed since the search, so that the plan does not fit.
                continue
            if _is_better(before[0], outcomes[0], min_gain) and all(
                new.merit.score >= _floor(run, old.merit)
                for run, old, new in zip(runs[1:], before[1:], outcomes[1:], strict=True)
            ):
                self._chosen, after = plan, outcomes
                break
        progress = self._search.progress._replace(start=before[0].merit, best=after[0].merit)
        report = self._report(progress, before[0].measure)
        report.confirmed, report.changed = True, self._chosen is not None
        report.message = _message(report, bool(self._trail), min_gain)
        return report

    def applied_to(self, network: NetworkModel) -> NetworkModel:
        """With the structure that `confirm` chose, or `network` itself if it kept the old one."""
        return network if self._chosen is None else with_plan(network, self._site, self._chosen)

    def _report(self, progress: Progress, measure: Measure) -> Planning:
        return Planning(
            tries=progress.tries,
            max_tries=progress.max_tries,
            measure=measure.name,
            before=progress.start.figure,
            after=progress.best.figure,
            gain=measure.gain(progress.start, progress.best),
            seconds=time.perf_counter() - self._started,
        )


def _has_a_say(run: RunSettings) -> bool:
    promises = run.target_rate_bps_hz, run.guaranteed_rate_bps_hz
    return bool(run.optimize) or promises != (None, None)


def _floor(run: RunSettings, start: Merit) -> float:
    """The least score that the direction which does not lead must keep."""
    keeps_score = run.optimize or not start.feasible
    return start.score - _TOLERATED if keeps_score else MISSED / 2


def _condition(site: Site) -> Callable[[Plan], bool]:
    judge = Judge(site)
    start = judge.solved(site.start)
    floor = _floor(site.settings, start.merit) if start else -math.inf
    return lambda plan: judge.solved(plan, start, floor) is not None


def _outcome(network: NetworkModel, run: RunSettings, solve: Solve) -> _Outcome:
    optimizer, solved = solve(network, run)
    measure = Measure(run, network.settings, optimizer)
    merit = measure.of(optimizer, solved, network.settings.pilots)
    return _Outcome(measure, merit, solved.termination.status != "iteration_limit")


def _is_better(old: _Outcome, new: _Outcome, min_gain: float) -> bool:
    if new.merit.score <= old.merit.score or not new.finished:
        return False
    if (gain := old.measure.gain(old.merit, new.merit)) is not None:
        return gain >= min_gain
    # APs do not go to sleep for a plan that misses the targets, even if it comes closer to them.
    closer = new.merit.score - old.merit.score >= math.log1p(min_gain) and not old.measure.in_watts
    return new.merit.feasible or closer


def _message(report: Planning, found: bool, min_gain: float) -> str:
    tries = f"{report.tries:,} {'try' if report.tries == 1 else 'tries'}"
    if report.after is None:
        return f"No structure in {tries} meets the targets."
    if not found:
        return f"No better structure was found in {tries}."
    if not report.changed:
        gained = f"less than {100 * min_gain:.3g}%" if min_gain else "nothing"
        return (
            f"The structure stays: the best of {tries} gains {gained} on the network's own model."
        )
    if report.before is None or report.gain is None:
        return f"The starting structure misses the targets, and the best of {tries} meets them."
    words, unit = IN_WORDS[report.measure]
    return (
        f"The {words} went from {report.before:.4g} to {report.after:.4g}{unit} in {tries}, a gain "
        f"of {100 * report.gain:.1f}%."
    )
