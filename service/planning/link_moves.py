"""Moves that change which APs serve which UE, within `max_ues_per_ap` or the number of links."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cellfree_base.arrays import Flags, Reals
from service.network import ap_load, clustering
from service.planning.judge import Judged, Move
from service.planning.moves import Dice, Proposal
from service.planning.plan import Plan

Link = tuple[int, int]
"""An AP and a UE."""

# Openings rank the links by γ_lk p_k^x for these x in turn, each at the best powers so far.
_POWER_EXPONENTS = (0, 0.5, 1, 0.75, 1, 0.5)


class LinkMoves:
    """An AP begins to serve a UE, and another link ends if there is no room.

    A link helps its own UE, and also the AP's other UEs, since the AP can then suppress that UE.
    """

    def __init__(self, dice: Dice) -> None:
        self._dice, self._site, self._gain = dice, dice.site, dice.site.network.gain
        self._limit = dice.site.network.settings.max_ues_per_ap

    def openings(self, present: Callable[[], Judged]) -> Iterator[Plan]:
        # Clusters that were planned before the UEs moved may be worse than the rule's.
        plan, settings = present().plan, self._site.network.settings
        off = np.flatnonzero(~plan.awake).tolist()
        serving = clustering.by_rule(settings, self._gain, plan.pilot_index, off)
        if serving.sum() <= self._site.most_links:
            yield plan._replace(serving=serving)
        for exponent in _POWER_EXPONENTS:
            plan, power_mw = present().plan, present().point.power_mw
            received = self._gain * plan.awake[:, None] * (power_mw + 1e-100) ** exponent
            yield plan._replace(serving=self._strongest(received))

    def propose(self, present: Judged) -> Proposal | None:
        dice, plan = self._dice, present.plan
        if self._site.chooses("active-aps") and dice.chance(0.15):
            # A link costs fronthaul power, so it may be better to have none.
            ended = self._spare_link(present, dice.ue(present))
            return ended and (ended, lambda: self._moved(plan, [], [ended])._replace(near=None))
        if not (new := self._new_link(present)):
            return None
        ap, ue = new
        added, dropped = [new], list[Link]()
        if self._limit and plan.serving[ap].sum() >= self._limit:
            ues = np.flatnonzero(plan.serving[ap])
            other = dice.among(ues, self._received(present, ap)[ues], 2.5)
            dropped.append((ap, other))
            if plan.serving[:, other].sum() == 1 or dice.chance(0.15):
                # The two UEs trade APs.
                aps = np.flatnonzero(plan.serving[:, ue] & ~plan.serving[:, other])
                if not len(aps := aps[self._gain[aps, other] > 0]):
                    return None
                traded = dice.among(aps, -self._gain[aps, other], 1)
                added.append((traded, other))
                dropped.append((traded, ue))
        elif not self._limit and np.count_nonzero(plan.serving) >= self._site.most_links:
            giver = ue if dice.chance(0.2) else int(dice.rng.integers(len(present.prices)))
            if not (ended := self._spare_link(present, giver, keeps=int(giver != ue))):
                return None
            dropped.append(ended)
        return (frozenset(added), frozenset(dropped)), partial(self._moved, plan, added, dropped)

    def _new_link(self, present: Judged) -> Link | None:
        """One more AP for a UE in need, or else a strong interferer at one of its APs."""
        dice, plan = self._dice, present.plan
        ue = dice.ue(present)
        gain, serves = self._gain[:, ue], plan.serving[:, ue]
        if dice.chance(0.5):
            aps = np.flatnonzero(plan.awake & ~serves & (gain > 0))
            return (dice.among(aps, -gain[aps], 1.5), ue) if len(aps) else None
        aps = np.flatnonzero(serves)
        ap = dice.among(aps, -gain[aps], 1.5)
        ues = np.flatnonzero(~plan.serving[ap] & (self._gain[ap] > 0))
        return (ap, dice.among(ues, -self._received(present, ap)[ues], 3)) if len(ues) else None

    def _spare_link(self, present: Judged, ue: int, keeps: int = 1) -> Link | None:
        aps = np.flatnonzero(present.plan.serving[:, ue])
        return (self._dice.among(aps, self._gain[aps, ue], 0.5), ue) if len(aps) > keeps else None

    def _received(self, present: Judged, ap: int) -> Reals:
        received: Reals = self._gain[ap] * present.point.power_mw
        return received

    def _moved(self, plan: Plan, added: list[Link], dropped: list[Link]) -> Move:
        serving = plan.serving.copy()
        for link in added + dropped:
            serving[link] = link in added
        return Move(plan._replace(serving=serving), np.array([ap for ap, _ in added + dropped]))

    def _strongest(self, received: Reals) -> Flags:
        """As many links as there is room for, by their received power. Every UE gets an AP."""
        best = clustering.strongest(received, 1)
        if self._limit:
            wanted = (clustering.strongest(received.T, self._limit).T | best) & (received > 0)
            return ap_load.limited(received, wanted, self._limit)
        rank = np.where(best, np.inf, received).ravel()
        serving = np.zeros(received.size, bool)
        serving[np.argpartition(-rank, self._site.most_links - 1)[: self._site.most_links]] = True
        return serving.reshape(received.shape) & (received > 0)
