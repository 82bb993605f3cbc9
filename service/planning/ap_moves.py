"""Moves that put APs to sleep and wake them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cellfree_base.arrays import Flags, Indices, Reals
from service.network import clustering
from service.planning.judge import Judged, Move
from service.planning.moves import Dice, Proposal
from service.planning.plan import Plan


class ApMoves:
    """An AP goes to sleep, or hands over to a sleeping one, or two hand over to one."""

    def __init__(self, dice: Dice) -> None:
        self._dice, self._site, self._gain = dice, dice.site, dice.site.network.gain

    def openings(self, present: Callable[[], Judged]) -> Iterator[Plan]:
        """Each AP is offered sleep once, and the one that is needed least goes first."""
        if not present().merit.feasible and not np.array_equal(
            present().plan.awake, self._site.usable
        ):
            yield self._with_awake(present().plan, self._site.usable)
        waiting = present().plan.awake.copy()
        while present().merit.feasible and waiting.any() and present().plan.awake.sum() > 1:
            aps = np.flatnonzero(waiting)
            waiting[ap := int(aps[self._need(present())[aps].argmin()])] = False
            yield self._switched(present().plan, [ap]).plan

    def propose(self, present: Judged) -> Proposal | None:
        dice, plan = self._dice, present.plan
        awake, asleep = np.flatnonzero(plan.awake), np.flatnonzero(self._site.usable & ~plan.awake)
        switched = []
        if len(asleep) and dice.chance(0.85):
            switched.append(woken := int(dice.rng.choice(asleep)))
            for _ in range(int(dice.rng.choice([1, 1, 2])) if present.merit.feasible else 0):
                if len(others := np.setdiff1d(awake, switched)):
                    switched.append(dice.among(others, -self._closeness(woken, others), 2))
        elif len(awake) > 1:
            switched.append(dice.among(awake, self._need(present)[awake], len(awake) / 2))
        return (frozenset(switched), partial(self._switched, plan, switched)) if switched else None

    def _need(self, present: Judged) -> Reals:
        """For each AP, how much more power its UEs would need without it, roughly."""
        aps, ues = np.nonzero(present.plan.serving)
        gain = self._gain[aps, ues]
        rest = np.bincount(ues, gain)[ues] - gain
        more = present.prices[ues] * np.log1p(gain / (rest + 1e-2 * gain + 1e-300))
        return np.bincount(aps, more, len(self._gain)).astype(float)

    def _closeness(self, ap: int, others: Indices) -> Reals:
        """How much of what this AP hears the others hear too, on an amplitude scale."""
        ues = np.argsort(-self._gain[ap], kind="stable")[:32]
        shared = np.minimum(self._gain[np.ix_(others, ues)], self._gain[ap, ues])
        closeness: Reals = np.sqrt(shared).sum(axis=1)
        return closeness

    def _switched(self, plan: Plan, aps: list[int]) -> Move:
        awake = plan.awake.copy()
        awake[aps] = ~awake[aps]
        return Move(self._with_awake(plan, awake))

    def _with_awake(self, plan: Plan, awake: Flags) -> Plan:
        if not self._site.sets_clusters:
            return self._site.by_rule(plan._replace(awake=awake))
        # Only the UEs that lose an AP, or whose strongest AP changes, go back to the rule.
        best = [clustering.best_aps(self._gain * on[:, None]) for on in (plan.awake, awake)]
        kept = (best[0] == best[1]) & ~plan.serving[~awake].any(axis=0)
        settings, off = self._site.network.settings, np.flatnonzero(~awake).tolist()
        serving = clustering.by_rule(
            settings, self._gain, plan.pilot_index, off, plan.serving & kept
        )
        return plan._replace(awake=awake, serving=self._within_links(serving))

    def _within_links(self, serving: Flags) -> Flags:
        """Without the weakest links, if there are too many. Every UE keeps its strongest."""
        aps, ues = np.nonzero(serving)
        if self._site.chooses("clusters") and (excess := len(aps) - self._site.most_links) > 0:
            share = self._gain[aps, ues] / ((self._gain * serving).max(axis=0)[ues] + 1e-300)
            weakest = share.argsort(kind="stable")[:excess]
            serving[aps[weakest], ues[weakest]] = False
        return serving
