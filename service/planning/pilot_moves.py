"""Moves that change who sends which pilot, and how many pilots there are."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from cellfree_base.arrays import Indices, Reals
from service.network.clustering import assign_pilots
from service.planning import cut
from service.planning.judge import Judged, Move
from service.planning.moves import Dice, Proposal
from service.planning.plan import Plan

_CUTS_TRIED = 12
_COUNT_STEP = 1.25


class PilotMoves:
    """A UE takes another pilot. The UE that it overlaps most there may have to make room."""

    def __init__(self, dice: Dice) -> None:
        self._dice, self._site = dice, dice.site

    def openings(self, present: Callable[[], Judged]) -> Iterator[Plan]:
        for index in self._cuts(present().plan.pilots or 1)[:_CUTS_TRIED]:
            yield self._site.with_pilots(present().plan, index)

    def propose(self, present: Judged) -> Proposal | None:
        dice, plan = self._dice, present.plan
        assert plan.pilot_index is not None
        assert plan.pilots
        if plan.pilots == 1:
            return None
        index, ue = plan.pilot_index, dice.ue(present)
        if dice.chance(0.3):
            ue = self._rival(index, ue, index[ue])
        changes = {ue: (pilot := self._other_pilot(index, plan.pilots, ue))}
        if dice.chance(0.6) and (rival := self._rival(index, ue, pilot)) != ue:
            swaps = dice.chance(0.6)
            changes[rival] = (
                int(index[ue]) if swaps else self._other_pilot(index, plan.pilots, rival)
            )
        return frozenset(changes.items()), partial(self._moved, plan, changes)

    @cached_property
    def _overlap(self) -> sparse.csr_array:
        return cut.overlaps(self._site.network.gain[self._site.start.awake], self._dice.pause)

    def _cuts(self, pilots: int) -> Indices:
        return cut.cuts(self._overlap, pilots, self._dice.rng, self._dice.pause)

    def _costs(self, index: Indices, pilots: int, ue: int) -> Reals:
        others, weights = cut.neighbours_of(self._overlap, ue)
        return np.bincount(index[others], weights, pilots).astype(float)

    def _other_pilot(self, index: Indices, pilots: int, ue: int) -> int:
        options = np.flatnonzero(np.arange(pilots) != index[ue])
        return self._dice.among(options, self._costs(index, pilots, ue)[options], 3)

    def _rival(self, index: Indices, ue: int, pilot: int) -> int:
        """A UE on that pilot, and most likely a near one. It is `ue` itself if there is none."""
        others, weights = cut.neighbours_of(self._overlap, ue)
        there = index[others] == pilot
        return self._dice.among(others[there], -weights[there], 0.8) if there.any() else ue

    def _moved(self, plan: Plan, changes: dict[int, int]) -> Move:
        assert plan.pilot_index is not None
        index = plan.pilot_index.copy()
        index[list(changes)] = list(changes.values())
        return Move(self._site.with_pilots(plan, index), self._dice.aps_near(plan, *changes))


class CountMoves(PilotMoves):
    """One pilot more or fewer. UEs choose in turn, unless their pilots are being planned too."""

    def openings(self, present: Callable[[], Judged]) -> Iterator[Plan]:
        """Counts that grow by a factor, up to twice the best so far, and then its neighbours."""
        count, seen = 1, set[int]()
        while count <= min(self._most, max(2 * (present().plan.pilots or 0), 8)):
            seen.add(count)
            yield self._anew(present().plan, count)
            count = max(count + 1, int(count * _COUNT_STEP))
        best = present().plan.pilots or 1
        for count in (best - 2, best - 1, best + 1, best + 2):
            if 0 < count <= self._most and count not in seen:
                yield self._anew(present().plan, count)

    def propose(self, present: Judged) -> Proposal | None:
        dice, plan = self._dice, present.plan
        assert plan.pilots
        if not self._site.chooses("pilots"):
            count = plan.pilots + round(dice.rng.normal(0, 2 + plan.pilots / 3))
            if count == plan.pilots or not 0 < count <= self._most:
                return None
            return ("count", count), lambda: Move(self._anew(plan, count))
        ue = dice.ue(present)
        if dice.chance(0.5):
            return (
                (("more", ue), partial(self._more, plan, ue)) if plan.pilots < self._most else None
            )
        pilot = int(dice.rng.integers(plan.pilots))
        return (("fewer", pilot), partial(self._fewer, plan, pilot)) if plan.pilots > 1 else None

    @property
    def _most(self) -> int:
        return self._site.network.settings.coherence_symbols - 1

    def _anew(self, plan: Plan, pilots: int) -> Plan:
        if self._site.chooses("pilots"):
            index = self._cuts(pilots)[0]
        else:
            index = assign_pilots(self._site.network.gain, pilots, np.zeros(0, np.int64))
        return self._site.with_pilots(plan, index, pilots)

    def _more(self, plan: Plan, first: int) -> Move:
        """The new pilot goes to `first`, and then to every UE that overlaps less on it."""
        assert plan.pilot_index is not None
        assert plan.pilots
        index, new = plan.pilot_index.copy(), plan.pilots
        index[first] = new
        for ue in self._dice.rng.permutation(len(index)).tolist():
            cost = self._costs(index, new + 1, ue)
            index[ue] = new if cost[new] < cost[index[ue]] else index[ue]
        return Move(self._site.with_pilots(plan, index, new + 1))

    def _fewer(self, plan: Plan, pilot: int) -> Move:
        """The UEs of one pilot take their cheapest other one."""
        assert plan.pilot_index is not None
        assert plan.pilots
        old, last = plan.pilot_index, plan.pilots - 1
        index = np.where(old == pilot, last, np.where(old == last, pilot, old))
        for ue in np.flatnonzero(index == last).tolist():
            index[ue] = self._costs(index, last + 1, ue)[:last].argmin()
        return Move(self._site.with_pilots(plan, index, last))
