"""Brings agents in line with the store: the policy where it is missing, and no leftovers."""

import functools
import logging
import threading
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import wait

from cellfree_base.errors import Unavailable
from fronthaul import messages as wire
from service.control.live_network import LiveNetwork
from service.fleet.background import in_background
from service.fleet.meter import Meter
from service.fleet.registry import Member, Registry
from service.fleet.report_checks import parsed
from service.fleet.rollout import Rollout

_PERIOD_S = 0.2

log = logging.getLogger("cellfree.agents")

Repair = tuple[Member, Callable[[], None]]


class Reconciler:
    """Compares what heartbeats report with what should be, and repairs the difference."""

    def __init__(
        self,
        networks: Mapping[str, LiveNetwork],
        new_ids: Collection[str],
        registry: Registry,
        wait_s: float,
    ) -> None:
        """`new_ids` are networks on their way into `networks`."""
        self._networks, self._new_ids, self._registry, self._wait_s = (
            networks,
            new_ids,
            registry,
            wait_s,
        )
        self._complaints: dict[str, str] = {}

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_PERIOD_S):
            try:
                self.sweep()
            except Exception:
                log.exception("reconciling failed")

    def sweep(self) -> None:
        for live in list(self._networks.values()):
            # A run in progress sets up its own agents.
            if live.busy.acquire(blocking=False):
                try:
                    self._carry_out(self._repairs(live))
                finally:
                    live.busy.release()
        self._carry_out(
            [
                (member, functools.partial(self._release, member, network_id, []))
                for member in self._registry.online()
                for network_id in member.holdings.networks
                if network_id not in self._new_ids and network_id not in self._networks
            ]
        )

    def _repairs(self, live: LiveNetwork) -> list[Repair]:
        groups, network_id = live.hosting.groups(), live.network.id
        repairs: list[Repair] = []
        for member in self._registry.online():
            own, holding = groups.get(member, []), member.holding(network_id)
            if behind := [p for p in live.rollouts.values() if _is_behind(member, holding, p, own)]:
                for policy in behind:
                    covered = [ap for ap in own if ap in policy.aps]
                    repair = functools.partial(policy.install, member, covered, Meter(self._wait_s))
                    repairs.append((member, repair))
            elif any(live.hosting.host(ap) not in (None, member) for ap in holding.all_aps):
                # Another agent took these APs over while this one was away.
                live.forget_assignment(member)
                repairs.append((member, functools.partial(self._release, member, network_id, own)))
        return repairs

    def _release(self, member: Member, network_id: str, keep: list[int]) -> None:
        request = wire.Release(network_id=network_id, keep=keep)
        answer = member.link.call("/v1/release", request, self._wait_s)
        member.note(parsed(wire.Holdings, answer.value))

    def _carry_out(self, repairs: list[Repair]) -> None:
        calls = {}
        for member, repair in repairs:
            # Runs wait for a sweep, so it does not wait for a link that may still be broken.
            if member.doubted:
                member.probe()
            else:
                calls[in_background(repair)] = member
        wait(calls, self._wait_s)
        for call, member in calls.items():
            error = call.exception() if call.done() else Unavailable("it does not answer")
            if isinstance(error, Unavailable):
                # Otherwise every other network would wait for it in turn.
                member.fail()
            agent, cause = member.id, str(error or "")
            if cause and self._complaints.get(agent) != cause:
                log.warning("agent is not up to date", extra={"agent": agent, "cause": cause})
            self._complaints[agent] = cause
        self._complaints = {a: c for a, c in self._complaints.items() if self._registry.get(a)}


def _is_behind(member: Member, holding: wire.Holding, policy: Rollout, own: list[int]) -> bool:
    """An agent that is ahead, of state that came from a backup, waits for the next run."""
    held, covered = holding.in_force(policy.direction), [ap for ap in own if ap in policy.aps]
    # An AP that a degraded run left out must stop applying the policy before it.
    if not (covered or (own and held.aps)) or held.generation > policy.generation:
        return False
    return not policy.in_force_on(member, covered)
