"""Live CSI at the service: whether windows have drifted, and one snapshot of each for a run."""

from collections.abc import Collection
from typing import NamedTuple

from cellfree_base.errors import Conflict, Malformed
from fronthaul import messages as wire
from service.control.live_network import LiveNetwork
from service.fleet import report_checks
from service.fleet.dispatch import Dispatcher
from service.fleet.meter import Meter
from service.fleet.registry import Member, check_announcement
from service.network import memory, radios
from service.network.model import NetworkModel
from service.network.revisions import with_snapshots
from service.schema.control import RADIOS_MAX_CSI_AGE_S


class Watch(NamedTuple):
    """What the agents are to watch for, from a decision's snapshots on."""

    drift_db: float
    ue_timeout_s: float


def has_windows(live: LiveNetwork) -> bool:
    """Whether the network was last solved on live windows, or would be now."""
    return bool(live.network.numbering or _windows(live, ()))


def has_drifted(live: LiveNetwork, excluded: Collection[int]) -> bool:
    """An agent that has no gains to compare with, as after its restart, cannot vouch for them."""
    return any(live.network.id not in window.steady_for for window in _windows(live, excluded))


def refresh(
    live: LiveNetwork,
    excluded: Collection[int],
    dispatcher: Dispatcher,
    meter: Meter,
    watch: Watch | None,
) -> NetworkModel:
    """Take snapshots, and make them the network's. Only the loop gives `watch`."""
    drifted = bool(watch and live.policies) and has_drifted(live, excluded)
    taken = take_snapshots(live.network, excluded, dispatcher, meter, watch)

    def changed(before: NetworkModel) -> NetworkModel:
        after = with_snapshots(before, taken, drifted)
        if radios.is_radios(after):
            size = memory.network_bytes(after) + sum(w.held_bytes for w in _windows(live, ()))
            memory.require_room(size, live.max_memory_gb, "with its live windows, this network")
        return after

    return live.revise(changed)


def require_ues(network: NetworkModel) -> None:
    if not network.ue_ids:
        raise Conflict("the network has no UE: no radio has sent enough samples of one")


def old_windows(live: LiveNetwork, excluded: Collection[int]) -> list[str]:
    """A warning if radios have paused. Under a loop, such APs are lost instead."""
    if live.control or not radios.is_radios(live.network):
        return []
    windows = _windows(live, excluded)
    ages_s = [window.age_s for window in windows if window.age_s > RADIOS_MAX_CSI_AGE_S]
    if not ages_s:
        return []
    return [
        f"The CSI of {len(ages_s)} of the {len(windows)} APs is old: their radios have sent "
        f"nothing for up to {max(ages_s):.0f} s."
    ]


def take_snapshots(
    network: NetworkModel,
    excluded: Collection[int],
    dispatcher: Dispatcher,
    meter: Meter,
    watch: Watch | None = None,
) -> dict[int, wire.Announcement]:
    """One round, after which each agent keeps its windows as they are now for this network."""
    names, digests = network.ap_names, network.digests or []
    # Every retry carries the same stamp, so an agent that has frozen already does not do so again.
    stamp, of_radios = wire.Stamp.new(), radios.is_radios(network)

    def ask(member: Member, aps: list[int]) -> list[wire.Announcement]:
        owned = [wire.OwnedAp(ap=ap, name=names[ap], digest=digests[ap]) for ap in aps]
        request = wire.Freeze(
            network_id=network.id,
            aps=owned,
            drift_db=watch.drift_db if watch else None,
            stamp=stamp,
            radios=of_radios,
            ue_timeout_s=watch.ue_timeout_s if watch and of_radios else None,
        )
        reply = report_checks.parsed(wire.Frozen, meter.call(member, "freeze", request))
        if [item.ap for item in reply.aps] != aps:
            raise Malformed("the snapshots are not those of the APs that were asked for")
        for item in reply.aps:
            check_announcement(item.announcement, Malformed)
            if of_radios and item.announcement.csi_model != wire.RADIO:
                raise Malformed(f"AP {names[item.ap]} has no live window of a radio")
        member.note(reply.holdings)
        return [item.announcement for item in reply.aps]

    aps = dict.fromkeys(network.awake(excluded).tolist() if digests else ())
    return dict(zip(aps, dispatcher.round(aps, ask), strict=True))


def _windows(live: LiveNetwork, excluded: Collection[int]) -> list[wire.WindowState]:
    if not (network := live.network).digests:
        return []
    hosts = (
        (live.hosting.host(ap), network.ap_names[ap]) for ap in network.awake(excluded).tolist()
    )
    return [window for host, name in hosts if host and (window := host.holdings.windows.get(name))]
