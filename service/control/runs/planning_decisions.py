"""What a decision of the loop does about a planned structure. None of it is a search."""

from collections.abc import Callable, Sequence

from cellfree_base.errors import InvalidInput
from service.control.live_network import LiveNetwork
from service.network.model import NetworkModel
from service.network.revisions import unservable
from service.planning.adoption import all_awake, following_ues


def woken(live: LiveNetwork) -> NetworkModel | None:
    """The network with every AP in service awake, if the loop chooses them and any sleeps.

    Finding the few that are needed takes a search, so that is left for after the decision.
    """
    kept_off = live.out_of_service_aps
    if not (_chooses(live, "active-aps") and set(live.network.sleeping_aps) - set(kept_off)):
        return None
    return live.revise(lambda network: all_awake(network, but=kept_off))


def waking_for(
    live: LiveNetwork, change: Callable[[NetworkModel], NetworkModel], network: NetworkModel
) -> NetworkModel:
    """`change(network)`. If the loop has put APs to sleep that the change needs, they wake."""
    try:
        return change(network)
    except InvalidInput:
        if not (network.sleeping_aps and _chooses(live, "active-aps")):
            raise
        return change(all_awake(network, but=live.out_of_service_aps))


def fit_for_decision(
    live: LiveNetwork, network: NetworkModel, excluded: Sequence[int]
) -> NetworkModel:
    """APs wake if an awake one is lost, or a UE hears none. UEs leave clusters that they outran."""
    policies = list(live.policies.values())
    if network.sleeping_aps and _chooses(live, "active-aps"):
        known = {ap for policy in policies for ap in policy.excluded_aps}
        lost = policies and set(excluded) - known - set(network.sleeping_aps)
        if lost or not len(network.awake(excluded)) or _only_sleepers_hear(network, excluded):
            network = woken(live) or network
    if network.pinned.any() and _chooses(live, "clusters") and len(network.awake(excluded)):
        before = {
            ue: float(gain)
            for policy in policies
            if policy.cluster_gain is not None
            for ue, gain in zip(policy.ue_ids, policy.cluster_gain, strict=True)
        }
        if following_ues(network, before, excluded) is not network:
            network = live.revise(lambda now: following_ues(now, before, excluded))
    return network


def _chooses(live: LiveNetwork, choice: str) -> bool:
    control = live.control
    return control is not None and any(choice in run.optimize for run in control.settings.runs)


def _only_sleepers_hear(network: NetworkModel, excluded: Sequence[int]) -> bool:
    left_out = [network.ue_ids.index(ue) for ue in unservable(network, excluded)]
    sleepers = [ap for ap in network.sleeping_aps if ap not in excluded]
    return bool(left_out) and bool(network.gain[sleepers][:, left_out].any())
