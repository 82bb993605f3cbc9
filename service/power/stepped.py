"""The uplink's max-min optimum, or the least powers for targets, with powers on a grid."""

from collections.abc import Generator
from dataclasses import replace
from typing import TypeAlias

from cellfree_base.arrays import Reals
from service.beamforming.design import Design, Point
from service.power.closed_form import least_powers
from service.power.grid import PowerGrid
from service.power.levels import GUARANTEES_ALONE, Levels, Standing
from service.power.max_min import TARGETS_MET, Balance, ending, infeasible
from service.power.problem import Problem
from service.power.solver import Iterate, Termination

Phase: TypeAlias = Generator[Reals, Design, Design]
"""Yields powers, is sent their design, and returns the design that it ends on."""

# Rounding costs far more than this, so the optimum off the grid need not be found any closer.
_LOOSE_TOL = 1e-3
# The proof starts this far below the SINRs that it has to beat.
_BELOW = 0.995
# Where noise is negligible, the proof repeats the same pattern at every step of the grid.
_MOST_PROOF_STEPS = 100


class Stepped:
    """Finds the optimum off the grid, alternates on the grid, and then looks for anything better.

    That last phase is the iteration of `grid` with the best beamformers for each point. It either
    finds better powers, and goes on from those, or passes a budget, which proves that none exist.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.step_db
        self._problem, self._grid = problem, PowerGrid(problem.budget, problem.step_db)
        # Targets are guarantees that leave nothing else to maximize.
        guarantees = problem.weights if problem.targets else problem.guarantees
        self._relaxed = Balance(replace(problem, guarantees=guarantees, tol=_LOOSE_TOL))
        self._levels: Levels = self._relaxed.max_min.levels
        self._best: Design | None = None
        self._ceiling: Reals | None = None
        self._least_sum_mw, self._proved = 0.0, False
        self._phases: Phase | None = None

    def start(self, guess: Point | None) -> Point:
        return self._relaxed.start(guess)

    def assess(self, design: Design) -> Iterate:
        try:
            if self._phases is None:
                self._phases = self._search(design)
                self._next_mw = next(self._phases)
            else:
                self._next_mw = self._phases.send(design)
        except StopIteration:
            return self._judged()._replace(settled=True)
        if self._best is None:
            return self._relaxed.assess(design)._replace(premature=True)
        return self._judged()

    def step(self, design: Design) -> Point:
        return Point(self._next_mw)

    def termination(self, iterate: Iterate) -> Termination:
        standing = self._levels.standing(iterate.design.sinr)
        if not self._problem.targets:
            result = ending(self._problem, self._levels, iterate)
        else:
            result = TARGETS_MET if standing.met else infeasible(standing.share)
        if iterate.gap <= self._problem.tol:
            return result._replace(message=f"{result.message} That is for powers on the grid.")
        found = (
            "These are the best powers on the grid that were found."
            if standing.met
            else "The best powers on the grid that were found miss a target or a guarantee."
        )
        return result._replace(
            message=f"{found} Better ones were not ruled out in {_MOST_PROOF_STEPS} steps, so the "
            "gap is above tol."
        )

    def _search(self, design: Design) -> Phase:
        while (iterate := self._relaxed.assess(design)).gap > _LOOSE_TOL:
            design = yield self._relaxed.step(design).power_mw
        self._ceiling = self._relaxed.max_min.ceiling(iterate.design)
        yield from self._alternate(design)
        assert self._best
        design = yield from self._descend(self._best)
        power_mw = self._grid.round_up(design.power_mw)
        for _ in range(_MOST_PROOF_STEPS):
            if not self._grid.allows(power_mw):
                self._proved = True
                break
            self._least_sum_mw = power_mw.sum()
            design = yield power_mw
            if self._keep(design) and not self._problem.targets:
                yield from self._alternate(design)
            higher = self._grid.raised(power_mw, design.sinr, self._to_beat())
            if higher is None:
                self._proved = True
                break
            power_mw = higher
        return self._best

    def _alternate(self, design: Design) -> Phase:
        """The best powers on the grid and the best beamformers in turn, while that gains."""
        while True:
            coupling, start_mw, power_mw = design.coupling(), design.power_mw, None
            relaxed_mw = self._relaxed.max_min.best_powers(coupling, start_mw, 1e-6)
            top = self._levels.standing(coupling.sinr(relaxed_mw))
            if self._problem.targets and top.met:
                power_mw = self._grid.least(coupling, self._problem.weights, start_mw)
            if power_mw is None:
                power_mw = self._grid.best(coupling, self._levels, top, relaxed_mw)
            promised = replace(design, power_mw=power_mw, sinr=coupling.sinr(power_mw))
            if self._best and self._rank(promised, 1 - 1e-9) <= self._rank(self._best):
                return design
            design = yield power_mw
            if not self._keep(design):
                return design

    def _descend(self, design: Design) -> Phase:
        """Powers at which no UE has more than it needs. They lie below all that beat the best."""
        owed = self._to_beat()
        while (design.sinr > owed).any():
            design = yield least_powers(design.coupling(), _BELOW * owed, design.power_mw, 1e-9)
        return design

    def _to_beat(self) -> Reals:
        assert self._best
        standing = self._standing(self._best)
        return self._levels.owed(standing.times(1 + self._resolution))

    @property
    def _resolution(self) -> float:
        return max(min(self._problem.tol, 1e-2) / 2, 1e-11)

    def _standing(self, design: Design) -> Standing:
        standing = self._levels.standing(design.sinr)
        return min(standing, GUARANTEES_ALONE) if self._problem.targets else standing

    def _rank(self, design: Design, factor: float = 1) -> tuple[Standing, float]:
        spent_mw = design.power_mw.sum() if self._problem.targets else 0
        return self._standing(design).times(factor), -spent_mw / factor

    def _keep(self, design: Design) -> bool:
        better = self._best is None or self._rank(design) > self._rank(self._best)
        self._best = design if better else self._best
        return better

    def _judged(self) -> Iterate:
        assert self._best and self._ceiling is not None
        standing, iterate = (
            self._standing(self._best),
            self._levels.judged(self._best, self._ceiling),
        )
        gap = self._levels.headroom(standing, self._ceiling) - 1
        if self._problem.targets and standing.met:
            gap = 1 - self._least_sum_mw / self._best.power_mw.sum()
        if self._proved:
            gap = min(gap, self._resolution)
            iterate = iterate._replace(upper=min(iterate.upper, iterate.lower * (1 + gap)))
        return iterate._replace(gap=max(float(gap), 0), premature=not standing.met)
