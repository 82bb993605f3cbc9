"""Brings agents in line with the store: the policy where it is missing, and no leftovers."""

import functools
import logging
import math
import threading
import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import wait
from contextlib import suppress

from cellfree_base.errors import Unavailable
from fronthaul import messages as wire
from service.control.live_network import LiveNetwork
from service.control.scheduler import Priority, Turn
from service.fleet.background import in_background
from service.fleet.dispatch import Interrupted
from service.fleet.meter import Meter
from service.fleet.registry import Member, Registry
from service.fleet.report_checks import parsed
from service.fleet.rollout import Rollout
from service.schema.config import ServiceSettings
from service.storage.store import Store

# The least time between two sweeps, so that news merge and a repair that fails is not hammered.
_PAUSE_S = 0.2

log = logging.getLogger("cellfree.agents")

Repair = tuple[Member, Callable[[], None]]


class Repairer:
    """Compares what heartbeats report with what should be, and repairs the difference.

    It looks only at the networks that it is told of, and again at those that needed a repair.
    """

    def __init__(
        self,
        networks: Mapping[str, LiveNetwork],
        new_ids: Collection[str],
        registry: Registry,
        store: Store,
        config: ServiceSettings,
    ) -> None:
        """`new_ids` are networks on their way into `networks`."""
        self._networks, self._new_ids, self._registry = networks, new_ids, registry
        self._store, self._wait_s, self._keep_s = store, config.lease_s, config.keep_unknown_s
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._marked: set[str] | None = None
        # The networks whose repair is waiting for its turn.
        self._waiting: set[str] = set()
        # When each network that agents hold, and that the store does not, is to be dropped.
        self._drop_at: dict[str, float] = {}
        self._complaints: dict[str, str] = {}

    def mark(self, network_ids: Collection[str] | None) -> None:
        """Have the next sweep look at these networks, or with None at all. This never blocks."""
        with self._lock:
            if network_ids is None or self._marked is None:
                self._marked = None
            else:
                self._marked.update(network_ids)
        self._wake.set()

    def run(self, stop: threading.Event) -> None:
        """Whoever sets `stop` also calls `mark`."""
        while not stop.wait(_PAUSE_S):
            self._wake.clear()
            try:
                self.sweep()
            except Exception:
                log.exception("repair failed")
                self.mark(None)
            now = time.monotonic()
            until = min((at for at in self._drop_at.values() if at > -math.inf), default=math.inf)
            if not stop.is_set():
                self._wake.wait(None if until == math.inf else max(until - now, 0))

    def sweep(self) -> None:
        with self._lock:
            marked, self._marked = self._marked, set()
        for network_id in list(self._networks) if marked is None else marked:
            live = self._networks.get(network_id)
            if live and network_id not in self._waiting and self._repairs(live):
                self._waiting.add(network_id)
                turn = live.scheduler.request(Priority.REPAIR)
                if turn.granted.is_set():
                    self._repair(live, turn)
                else:
                    in_background(functools.partial(self._repair, live, turn))
        if drops := self._drops():
            self._carry_out(drops)
            self._wake.set()

    def _repair(self, live: LiveNetwork, turn: Turn) -> None:
        try:
            with turn, suppress(Interrupted):
                turn.wait(live.closed.is_set)
                self._carry_out(self._repairs(live))
        finally:
            self._waiting.discard(live.network.id)
            self.mark([live.network.id])

    def _agents(self) -> list[Member]:
        """Other work waits for a repair, so a repair leaves out links that may still be broken."""
        return [member for member in self._registry.online() if not member.doubted]

    def _repairs(self, live: LiveNetwork) -> list[Repair]:
        groups, network_id = live.hosting.groups(), live.network.id
        repairs: list[Repair] = []
        for member in self._agents():
            own, holding = groups.get(member, []), member.holding(network_id)
            if behind := [p for p in live.rollouts.values() if _is_behind(member, holding, p, own)]:
                for policy in behind:
                    covered = [ap for ap in own if ap in policy.aps]
                    repair = functools.partial(policy.install, member, covered, Meter(self._wait_s))
                    repairs.append((member, repair))
            elif any(live.hosting.host(ap) not in (None, member) for ap in holding.all_aps):
                # Another agent took these APs over while this one was away.
                repairs.append((member, functools.partial(self._take_back, live, member, own)))
        return repairs

    def _drops(self) -> list[Repair]:
        """A deleted network goes at once. An unknown one may be in use, so it is kept a while."""
        held = [
            (member, network_id)
            for member in self._agents()
            for network_id in member.holdings.networks
            if network_id not in self._new_ids and network_id not in self._networks
        ]
        now, before, drop_at = time.monotonic(), self._drop_at, {}
        for network_id in {network_id for _, network_id in held}:
            at = before.get(network_id, now + self._keep_s)
            drop_at[network_id] = -math.inf if at <= now or self._store.deleted(network_id) else at
            if network_id not in before and drop_at[network_id] > now:
                log.warning("agents hold an unknown network", extra={"network": network_id})
        self._drop_at = drop_at
        return [
            (member, functools.partial(self._release, member, network_id, []))
            for member, network_id in held
            if drop_at[network_id] <= now
        ]

    def _take_back(self, live: LiveNetwork, member: Member, keep: list[int]) -> None:
        live.forget_assignment(member)
        self._release(member, live.network.id, keep)

    def _release(self, member: Member, network_id: str, keep: list[int]) -> None:
        request = wire.Release(network_id=network_id, keep=keep)
        answer = member.link.call("/v1/release", request, self._wait_s)
        member.note(parsed(wire.Holdings, answer.value))

    def _carry_out(self, repairs: list[Repair]) -> None:
        calls = {in_background(repair): member for member, repair in repairs}
        wait(calls, self._wait_s)
        for call, member in calls.items():
            error = call.exception() if call.done() else Unavailable("it does not answer")
            if isinstance(error, Unavailable):
                # Otherwise every other network would wait for it in turn.
                member.fail()
            agent, cause = member.id, str(error or "")
            if cause and self._complaints.get(agent) != cause:
                log.warning("agent is not up to date", extra={"agent": agent, "cause": cause})
            with self._lock:
                known = {a: c for a, c in self._complaints.items() if self._registry.get(a)}
                self._complaints = known | {agent: cause}


def _is_behind(member: Member, holding: wire.Holding, policy: Rollout, own: list[int]) -> bool:
    """An agent can also be ahead, if the state came from a backup. It waits for the next run."""
    held, covered = holding.in_force(policy.direction), [ap for ap in own if ap in policy.aps]
    # An AP that a degraded run left out must stop applying the policy before it.
    if not (covered or (own and held.aps)) or held.generation > policy.generation:
        return False
    return not policy.in_force_on(member, covered)
