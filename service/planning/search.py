"""The one search loop: propose a move, judge it, and keep it if it is good enough."""

import math
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np

from cellfree_base.errors import NumericalError
from service.planning.choices import KINDS, efforts
from service.planning.judge import Judge, Judged, Move
from service.planning.merit import Merit
from service.planning.moves import Dice
from service.planning.plan import Plan, Site

# Early on, a move may lose about this fraction of the SINR. That falls to 0 by the last tries.
HEAT = 0.004
COOL = 0.8
# Smaller gains than this are within the tolerance of the solves.
_LEAST_GAIN = 1e-5
# After this many draws in a row that bring no untried move, the plan counts as a local optimum.
_EXHAUSTED = 200
_STREAM = 25


class Progress(NamedTuple):
    tries: int
    max_tries: int
    start: Merit
    best: Merit


class PlanSearch:
    """The same site gives the same plan, since effort is counted in tries and not in seconds.

    pause: called between tries and within long ones. It may block, or raise to end the search.
    allows: a further condition on every plan that the search moves to.
    """

    def __init__(
        self,
        site: Site,
        pause: Callable[[], None] = lambda: None,
        allows: Callable[[Plan], bool] = lambda plan: True,
    ) -> None:
        self.judge, self._allows = Judge(site), allows
        self._rng = np.random.default_rng([site.network.settings.seed, _STREAM])
        self._pause = pause
        dice, effort = Dice(site, self._rng, self._pause), efforts(site.settings, site.network)
        self._kinds = [KINDS[name].moves(dice) for name in effort]
        self._ends = np.cumsum(list(effort.values()))
        self._tries, self._max_tries = 0, site.settings.planning_tries or int(self._ends[-1])
        if not (start := self.judge.solved(site.start)):
            raise NumericalError(
                "the starting structure is beyond double precision. Check the units of the "
                "channels, weights and budgets"
            )
        self._start = self._present = self._best = start
        self._tried: set[Hashable] = set()
        # The last best plan with each number of awake APs, from the earliest to the best of all.
        self.trail: dict[int, Plan] = {}

    @property
    def progress(self) -> Progress:
        return Progress(self._tries, self._max_tries, self._start.merit, self._best.merit)

    def run(self) -> Judged:
        """The best plan that was found, which is the starting one if no other is better."""
        self.judge.pause = self._pause
        for move, slack in self._moves():
            self._tries += 1
            bar = self._present.merit.score + _LEAST_GAIN - slack
            with np.errstate(all="ignore"):
                judged = self.judge.tried(move, self._present, bar)
            if judged and self._allows(judged.plan):
                self._present, self._tried = judged, set()
                if judged.merit.score > self._best.merit.score + _LEAST_GAIN:
                    self._best, awake = judged, int(judged.plan.awake.sum())
                    self.trail.pop(awake, None)
                    self.trail[awake] = judged.plan
            self._pause()
            if self._tries >= self._max_tries:
                break
        return self._best

    def _moves(self) -> Iterator[tuple[Move, float]]:
        """Each with the loss that it may bring and still be kept."""
        for kind in self._kinds:
            for plan in kind.openings(lambda: self._present):
                yield Move(plan), 0
        idle = 0
        while True:
            kind = self._kinds[self._ends.searchsorted(self._rng.random() * self._ends[-1])]
            proposal = kind.propose(self._present)
            fresh = proposal and (kind, proposal[0]) not in self._tried
            idle = 0 if fresh else idle + 1
            if proposal and fresh and (move := proposal[1]()):
                self._tried.add((kind, proposal[0]))
                heat = HEAT * max(1 - self._tries / self._max_tries / COOL, 0)
                yield move, 0 if self.judge.measure.in_watts else self._rng.exponential(heat)
            elif idle > _EXHAUSTED and proposal and (move := proposal[1]()):
                # Small networks run out of moves. A step to a worse plan lets the search go on.
                idle = 0
                yield move, math.inf
            elif idle > 2 * _EXHAUSTED:
                return
