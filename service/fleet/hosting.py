"""Which agent hosts which AP of one network, and which spare takes over when one is lost."""

import copy
import heapq
import logging
import math
import threading
from collections import Counter, defaultdict
from collections.abc import Collection

from cellfree_base.errors import Conflict
from fronthaul.messages import Announcement, WindowState
from service.fleet.registry import Member, Registry
from service.network import default_ids
from service.network.model import NetworkModel

log = logging.getLogger("cellfree.agents")


class Hosting:
    """An AP stays with its agent while that is online. A spare is any agent with room left."""

    def __init__(self, network: NetworkModel, registry: Registry) -> None:
        self.network, self._registry = network, registry
        self._hosts: list[str | None] = [None] * len(network.ap_names)
        self._lock = threading.Lock()
        self._is_preview = False

    def host(self, ap: int) -> Member | None:
        return self._registry.get(self._hosts[ap]) if ap < len(self._hosts) else None

    def limit_age(self, max_csi_age_s: float | None) -> None:
        """From now on, an AP whose live window is older than this has no agent."""
        if max_csi_age_s is None:
            self._registry.age_limits.pop(self.network.id, None)
        else:
            self._registry.age_limits[self.network.id] = max_csi_age_s

    def announced(self, excluded: Collection[int] = ()) -> dict[str, Announcement]:
        """By name, what the agents of the other awake APs last announced of their data."""
        if not self.network.digests:
            return {}
        hosts: dict[Member | None, set[str]] = defaultdict(set)
        for ap in self.network.awake(excluded).tolist():
            hosts[self.host(ap)].add(self.network.ap_names[ap])
        return {
            found.name: found
            for member, names in hosts.items()
            for found in (member.registration.announcements if member else ())
            if found.name in names
        }

    def window_faults(self, aps: Collection[int]) -> dict[int, str]:
        """For those of these APs whose live window is online and cannot be used, why not."""
        if not (aps and self.network.digests):
            return {}
        windows, names = self._registry.windows(), self.network.ap_names
        faults = {ap: self._fault(windows[names[ap]], ap) for ap in aps if names[ap] in windows}
        return {ap: fault for ap, fault in faults.items() if fault}

    def expected_by(self, aps: Collection[int]) -> float:
        """The monotonic time before which these APs' agents may not know of a restarted service."""
        return self._registry.settles_at if any(self._hosts[ap] is None for ap in aps) else 0

    def place_new(self) -> None:
        """Spread a new network evenly over the online agents, or say how many are missing."""
        online = self._registry.online()
        online.sort(key=lambda member: len(member.holdings.networks))
        self._hand_out(list(range(len(self._hosts))), online, Counter())
        if None in self._hosts:
            room = sum(member.registration.capacity for member in online)
            raise Conflict(
                f"this network needs agents for {len(self._hosts)} APs, but there are "
                f"{len(online)} online, with room for {room}. Start more, or raise their --capacity"
            )

    def groups(self, avoid: Collection[Member] = ()) -> dict[Member, list[int]]:
        """The APs of each online agent, after spares have taken over what they can.

        APs leave an agent in `avoid` if there is a spare, and otherwise stay with it. An AP
        with no agent at all may go to one in `avoid`.
        """
        with self._lock:
            if self._move(avoid) and avoid:
                self._move(())
            groups: dict[Member, list[int]] = defaultdict(list)
            load: Counter[str] = Counter()
            for ap in range(len(self._hosts)):
                if member := self._fit_host(ap, load):
                    load[member.id] += 1
                    groups[member].append(ap)
            return dict(groups)

    def preview(self) -> dict[Member, list[int]]:
        """What `groups` would return, without moving any AP."""
        trial = copy.copy(self)
        with self._lock:
            trial._hosts = list(self._hosts)
        trial._lock, trial._is_preview = threading.Lock(), True
        return trial.groups()

    def _move(self, avoid: Collection[Member]) -> bool:
        """Look for a spare for each AP that needs one, and say whether any did."""
        load: Counter[str] = Counter()
        moving = []
        for ap in range(len(self._hosts)):
            if (member := self._fit_host(ap, load)) and member not in avoid:
                load[member.id] += 1
            else:
                moving.append(ap)
        if moving:
            spares = [member for member in self._registry.online() if member not in avoid]
            self._hand_out(self._after_reclaiming(moving, spares, load), spares, load)
        return bool(moving)

    def _fit_host(self, ap: int, load: Counter[str]) -> Member | None:
        member = self.host(ap)
        return member if member and member.online and self._fits(member, ap, load) else None

    def _fits(self, member: Member, ap: int, load: Counter[str]) -> bool:
        if load[member.id] >= member.registration.capacity:
            return False
        network = self.network
        if not network.digests:
            return True
        name = network.ap_names[ap]
        if window := member.holdings.windows.get(name):
            return not self._fault(window, ap)
        return (name, network.digests[ap]) in member.owned

    def _fault(self, window: WindowState, ap: int) -> str | None:
        """Why this window cannot be trained on. The words change only if the cause does."""
        network = self.network
        if window.antennas != network.antennas[ap]:
            return f"its samples have {window.antennas} antennas, and not {network.antennas[ap]}"
        if window.default_ids and not default_ids.may_match(network, ap, window.ues):
            return (
                f"its {window.ues} columns came without ue_ids, so they cannot be matched to the "
                "network's UEs. Send ue_ids with the samples"
            )
        # The reported age is used as it is, so that a slow heartbeat does not make a window stale.
        if window.age_s > (most_s := self._registry.age_limits.get(network.id, math.inf)):
            return f"its newest sample is older than max_csi_age_s, {most_s:g} s"
        if window.samples < min(window.size, network.samples[ap]):
            return "its window is filling again"
        return None

    def _after_reclaiming(
        self, aps: list[int], spares: list[Member], load: Counter[str]
    ) -> list[int]:
        """Give APs to agents that hold them already, as after a restart, and return the rest."""
        left = set(aps)
        for member in spares:
            holding = member.holding(self.network.id)
            for ap in holding.all_aps:
                if ap in left and self._fits(member, ap, load):
                    self._give(ap, member, load)
                    left.remove(ap)
        return [ap for ap in aps if ap in left and (self._hosts[ap] or self._registry.settled)]

    def _hand_out(self, aps: list[int], spares: list[Member], load: Counter[str]) -> None:
        """Each AP goes to the least loaded agent that can take it."""
        queue = [(load[member.id], rank, member) for rank, member in enumerate(spares)]
        queue = [entry for entry in queue if entry[0] < entry[2].registration.capacity]
        heapq.heapify(queue)
        for ap in aps:
            passed = []
            while queue and not self._fits(queue[0][2], ap, load):
                passed.append(heapq.heappop(queue))
            if queue:
                taken, rank, member = heapq.heappop(queue)
                self._give(ap, member, load)
                if taken + 1 < member.registration.capacity:
                    passed.append((taken + 1, rank, member))
            for entry in passed:
                heapq.heappush(queue, entry)

    def _give(self, ap: int, member: Member, load: Counter[str]) -> None:
        if self._hosts[ap] not in (None, member.id) and not self._is_preview:
            details = {"network": self.network.id, "ap": ap, "agent": member.id}
            log.warning("a spare takes over an AP", extra=details)
        self._hosts[ap] = member.id
        load[member.id] += 1
