"""Where a solve starts, given the policy that is in force."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.design import Point
from service.control.network_solve import NetworkSolve
from service.storage.policy import StoredPolicy

KeyT = TypeVar("KeyT")


def cluster_gain(solve: NetworkSolve) -> Reals:
    return solve.problem.structure.cluster_gain


def warm_point(
    solve: NetworkSolve, policy: StoredPolicy | None, follow_gains: bool = False
) -> Point | None:
    """The last powers by UE id, and the last multipliers by AP. A newcomer starts at the median.

    follow_gains: under max-min, scale each power so that the UE's cluster receives what it did.
    """
    network, warm = solve.network, solve.settings.warm_start
    if policy is None or not solve.scheme.searches:
        return None
    if not (policy.network_revision != network.revision if warm is None else warm):
        return None
    last_mw = policy.power_mw if policy.virtual_power_mw is None else policy.virtual_power_mw
    # A UE that the sum rate switched off needs some power for any other objective.
    if not solve.scheme.objective.switches_off:
        last_mw = np.where(last_mw > 0, last_mw, np.median(last_mw[last_mw > 0]))
    then, now = np.ones(len(last_mw)), np.ones(len(network.ue_ids))
    if follow_gains and solve.scheme.objective.balances and policy.cluster_gain is not None:
        then, now = policy.cluster_gain, cluster_gain(solve)
    power_mw = _carried(dict(zip(policy.ue_ids, last_mw * then, strict=True)), network.ue_ids) / now
    if policy.multipliers is None:
        return Point(power_mw)
    last = {stage.ap: noise for stage, noise in zip(policy.aps, policy.multipliers, strict=True)}
    return Point(power_mw, _carried(last, solve.problem.structure.awake.tolist()))


def _carried(last: Mapping[KeyT, float], keys: Sequence[KeyT]) -> Reals:
    typical = np.median(list(last.values()))
    return np.array([last.get(key, typical) for key in keys])
