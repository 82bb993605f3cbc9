"""Gives a network a plan, and takes back the parts of one that no longer serve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from service.network import clustering
from service.network.builder import clustered_anew
from service.network.model import NetworkModel
from service.planning.plan import Plan, Site

# A chosen cluster has been left behind once it gets less than this share of the best AP's gain.
_LEFT_BEHIND = 0.5


def with_plan(network: NetworkModel, site: Site, plan: Plan) -> NetworkModel:
    """The same revision with the plan's structure. `network` may be a later state of the site's.

    A UE that the plan does not know gets a pilot and a cluster as a newcomer does.
    """
    _, here, there = np.intersect1d(network.ue_keys, site.network.ue_keys, return_indices=True)
    new = np.setdiff1d(np.arange(len(network.ue_ids)), here)
    fields: dict[str, Any] = {}
    if plan.pilots and plan.pilot_index is not None:
        index, order = np.empty(len(network.ue_ids), np.int64), np.concatenate([here, new])
        gain = network.gain[:, order]
        index[order] = clustering.assign_pilots(gain, plan.pilots, plan.pilot_index[there])
        fields["pilot_index"] = index
    if plan.pilots != network.settings.pilots:
        update = {"pilots": plan.pilots, "pilot_index": None}
        fields["settings"] = network.settings.model_copy(update=update)
    if site.chooses("active-aps"):
        asleep = np.where(site.usable, ~plan.awake, False)
        # An AP that the search had to do without stays as it was.
        asleep[[ap for ap in network.sleeping_aps if not site.usable[ap]]] = True
        fields["sleeping_aps"] = np.flatnonzero(asleep).tolist()
    if site.sets_clusters:
        serving, pinned = np.zeros_like(network.serving), np.zeros_like(network.pinned)
        serving[:, here], pinned[here] = plan.serving[:, there], True
        fields |= {"serving": serving, "pinned": pinned}
    return clustered_anew(network.model_copy(update=fields))


def all_awake(network: NetworkModel, but: Sequence[int]) -> NetworkModel:
    """The next revision, in which no other AP sleeps. Clusters go by the rule, to take those in."""
    asleep = [ap for ap in network.sleeping_aps if ap in but]
    fields = {"sleeping_aps": asleep, "pinned": np.zeros_like(network.pinned)}
    return next_revision(clustered_anew(network.model_copy(update=fields)))


def following_ues(
    network: NetworkModel, gain_before: Mapping[str, float], excluded: Sequence[int]
) -> NetworkModel:
    """The next revision, in which the UEs that have left their chosen clusters go by the rule.

    gain_before: by UE id, the gain over its cluster at the last decision.
    It is `network` itself if there is no such UE.
    """
    awake = network.awake(excluded)
    gain = network.gain[awake]
    now = (gain * network.serving[awake]).sum(axis=0)
    before = np.array([gain_before.get(ue, 0) for ue in network.ue_ids])
    # A plan may have given a UE weak APs on purpose, so its gain must also have fallen.
    left = network.pinned & (now < _LEFT_BEHIND * gain.max(axis=0)) & (now < 0.999 * before)
    if not left.any():
        return network
    unpinned = network.model_copy(update={"pinned": network.pinned & ~left})
    return next_revision(clustered_anew(unpinned))


def next_revision(network: NetworkModel) -> NetworkModel:
    return network.model_copy(update={"revision": network.revision + 1})
