"""Holds clusters to a most number of UEs per AP, while every UE keeps an AP."""

import numpy as np

from cellfree_base.arrays import Flags, Indices, Reals


def limited(gain: Reals, wanted: Flags, limit: int, pinned: Flags | None = None) -> Flags:
    """Each UE gets one AP first. Each AP then fills its room with its strongest wanted links.

    gain, wanted: (L, K).
    pinned: (K,), the UEs that stay within their wanted APs, and whose links come before others.
    A UE for which no assignment has room gets no AP.
    """
    if wanted.sum(axis=1).max() <= limit:
        return wanted
    pinned = np.zeros(gain.shape[1], bool) if pinned is None else pinned
    first = _first_aps(np.where(wanted | ~pinned, gain, 0) if pinned.any() else gain, limit)
    placed = np.flatnonzero(first >= 0)
    candidates = wanted & (gain > 0) & (first >= 0)
    candidates[first[placed], placed] = True
    aps, ues = np.nonzero(candidates)
    order = np.lexsort((-gain[aps, ues], ~pinned[ues], first[ues] != aps, aps))
    kept = order[np.arange(len(aps)) - np.searchsorted(aps, aps) < limit]
    serving = np.zeros_like(wanted)
    serving[aps[kept], ues[kept]] = True
    return serving


def _first_aps(gain: Reals, limit: int) -> Indices:
    """One AP per UE, or −1, with at most `limit` UEs on each and the most total gain in dB.

    UEs start at their strongest APs, and each one too many leaves along a shortest path. SciPy's
    assignment solvers would need a column for every place at every AP.
    """
    first: Indices = np.where(gain.any(axis=0), gain.argmax(axis=0), -1)
    load = np.bincount(first[first >= 0], minlength=len(gain))
    price = np.zeros(len(gain))
    for ap in np.repeat(np.arange(len(gain)), np.maximum(load - limit, 0)).tolist():
        if (end := _pass_on(gain, first, price, load < limit, ap)) is not None:
            load[end] += 1
        else:
            ues = np.flatnonzero(first == ap)
            first[ues[gain[ap, ues].argmin()]] = -1
    return first


def _pass_on(gain: Reals, first: Indices, price: Reals, has_room: Flags, start: int) -> int | None:
    """Moves UEs along the cheapest chain of APs from `start` to one with room, and returns that.

    This is Dijkstra's search. Every UE is at its best AP in ln(gain) − price, so no move has a
    negative cost, and the prices rise to keep it so.
    """
    if not has_room.any():
        return None
    cost, mover = np.full(len(gain), np.inf), np.zeros(len(gain), np.int64)
    settled = np.zeros(len(gain), bool)
    ap, cost[start] = start, 0
    while not has_room[ap]:
        settled[ap] = True
        ues = np.flatnonzero(first == ap)
        with np.errstate(divide="ignore"):
            worth = np.log(gain[:, ues]) - price[:, None]
        moves = cost[ap] + worth[ap] - worth
        cheapest = moves.min(axis=1)
        better = (cheapest < cost) & ~settled
        cost[better], mover[better] = cheapest[better], ues[moves[better].argmin(axis=1)]
        waiting = np.where(settled, np.inf, cost)
        if np.isinf(waiting[ap := int(waiting.argmin())]):
            return None
    price[settled] += cost[ap] - cost[settled]
    end = ap
    while ap != start:
        ue = mover[ap]
        first[ue], ap = ap, int(first[ue])
    return end
