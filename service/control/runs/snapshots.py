"""Live CSI at the service: whether windows have drifted, and one snapshot of each for a run."""

from collections.abc import Collection

from cellfree_base.errors import Malformed
from fronthaul import messages as wire
from service.control.live_network import LiveNetwork
from service.fleet import report_checks
from service.fleet.dispatch import Dispatcher
from service.fleet.meter import Meter
from service.fleet.registry import Member, check_announcement
from service.network.model import NetworkModel


def has_windows(live: LiveNetwork) -> bool:
    """Whether the network was last solved on live windows, or would be now."""
    return bool(live.network.numbering or _windows(live, ()))


def has_drifted(live: LiveNetwork, excluded: Collection[int]) -> bool:
    """An agent that has no gains to compare with, as after its restart, cannot vouch for them."""
    return any(live.network.id not in window.steady_for for window in _windows(live, excluded))


def take_snapshots(
    network: NetworkModel,
    excluded: Collection[int],
    dispatcher: Dispatcher,
    meter: Meter,
    drift_db: float | None = None,
) -> dict[int, wire.Announcement]:
    """One round, after which each agent keeps its windows as they are now for this network."""
    names, digests = network.ap_names, network.digests or []
    # Every retry carries the same stamp, so an agent that has frozen already does not do so again.
    stamp = wire.Stamp.new()

    def ask(member: Member, aps: list[int]) -> list[wire.Announcement]:
        owned = [wire.OwnedAp(ap=ap, name=names[ap], digest=digests[ap]) for ap in aps]
        request = wire.Freeze(network_id=network.id, aps=owned, drift_db=drift_db, stamp=stamp)
        reply = report_checks.parsed(wire.Frozen, meter.call(member, "freeze", request))
        if [item.ap for item in reply.aps] != aps:
            raise Malformed("the snapshots are not those of the APs that were asked for")
        for item in reply.aps:
            check_announcement(item.announcement, Malformed)
        member.note(reply.holdings)
        return [item.announcement for item in reply.aps]

    aps = dict.fromkeys(ap for ap in range(len(digests)) if ap not in excluded)
    return dict(zip(aps, dispatcher.round(aps, ask), strict=True))


def _windows(live: LiveNetwork, excluded: Collection[int]) -> list[wire.WindowState]:
    if not live.network.digests:
        return []
    hosts = ((live.hosting.host(ap), ap, name) for ap, name in enumerate(live.network.ap_names))
    return [
        window
        for host, ap, name in hosts
        if host and (window := host.holdings.windows.get(name)) and ap not in excluded
    ]
