"""The service without its HTTP face. In-process solves use it just as it is."""

import logging
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from cellfree_base.errors import Busy, Conflict, NotFound, Unavailable
from fronthaul.messages import Direction
from service.control.checks import symbol_test
from service.control.live_network import LiveNetwork
from service.control.loop.loops import Loops
from service.control.metrics import Metrics
from service.control.network_solve import Pooling
from service.control.policy.repair import Reconciler
from service.control.runs import snapshots
from service.control.runs.queue import RunQueue
from service.fleet.agent_fleet import AgentFleet
from service.fleet.dispatch import Interrupted
from service.fleet.registry import Registry
from service.fleet.rollout import Rollout
from service.network import memory
from service.network.builder import build_network, dimensions
from service.network.changes import apply_changes
from service.network.model import NetworkModel
from service.network.revisions import with_snapshots, without_ues
from service.schema import responses
from service.schema.config import ServiceSettings
from service.schema.control import Control, ControlSettings, NetworkStatus
from service.schema.requests import NetworkChanges, NetworkSettings, RunSettings, SymbolTestSettings
from service.storage.policy import StoredPolicy
from service.storage.store import RequestKey, Store

TestT = TypeVar("TestT", bound=responses.UplinkTest)

log = logging.getLogger("cellfree.networks")


class Controller:
    """Every method may be called from any thread."""

    def __init__(
        self,
        config: ServiceSettings,
        store: Store,
        registry: Registry,
        pooling: Pooling | None = None,
    ) -> None:
        self.registry, self.store, self.metrics = registry, store, Metrics()
        self.runs = RunQueue(store, config, self.metrics.count_run)
        self.stopping = threading.Event()
        self._config, self._pooling = config, pooling
        self._networks = {
            n.id: LiveNetwork(n, policies, registry, store, config, pooling)
            for n, policies in store.networks()
        }
        self._new: dict[str, LiveNetwork] = {}
        self._creating, self._changing = threading.Lock(), threading.Lock()
        self.reconciler = Reconciler(self._networks, self._new, registry, config.lease_s)
        self.loops = Loops(self._networks, self.runs, store, config)
        self.metrics.watch_loops(self.loops.views)
        self.metrics.gauge("networks", "Stored networks", lambda: len(self._networks))
        self.metrics.gauge("runs_unfinished", "Queued or running", lambda: self.runs.unfinished)
        self.metrics.gauge("agents_online", "Agents with a lease", lambda: len(registry.online()))
        self.metrics.gauge(
            "agents_lost",
            "Agents without one",
            lambda: sum(not m.online for m in registry.members()),
        )

    def start(self) -> None:
        """Take up the runs that were cut off and the loops, and keep the agents up to date."""
        for run in self.store.unfinished_runs():
            self.runs.enqueue(self._networks[run.network_id], run)
        self.loops.resume()
        threading.Thread(
            target=self.reconciler.run, args=(self.stopping,), name="reconciler", daemon=True
        ).start()

    def interrupt(self) -> None:
        """End all work and all waiting."""
        self.stopping.set()
        self.runs.interrupt()
        for live in [*self._new.values(), *self._networks.values()]:
            live.closed.set()

    def close(self) -> None:
        self.interrupt()
        self.loops.join()
        self.runs.join()
        self.registry.close()
        self.store.close()
        self._networks.clear()

    def create_network(
        self, settings: NetworkSettings, request: RequestKey | None = None
    ) -> responses.Network:
        """Returns once every AP holds its samples and the network is stored."""
        with self._creating:
            if earlier := self.store.earlier("networks", request):
                return self.network(earlier)
            if len(self._networks) >= self._config.max_networks:
                raise Busy(
                    f"{len(self._networks)} networks are stored, which is the limit. Delete one"
                )
            limit_gb = self._config.max_memory_gb
            memory.require_storable(*dimensions(settings))
            network = build_network(settings, self.registry.announcements(), limit_gb)
            self._require_memory(memory.network_bytes(network))
            live = LiveNetwork(network, [], self.registry, self.store, self._config, self._pooling)
            self._new[network.id] = live
            try:
                if self.stopping.is_set():
                    raise Interrupted
                live.hosting.place_new()
                dispatcher = live.dispatcher(live.closed)
                if snapshots.has_windows(live):
                    taken = snapshots.take_snapshots(network, (), dispatcher, live.meter())
                    network = with_snapshots(network, taken, drifted=False)
                    network = live.hosting.network = network.model_copy(update={"revision": 1})
                live.fleet(network, dispatcher)
                self.store.add_network(network, request)
                self._networks[network.id] = live
            except Interrupted:
                raise Unavailable("the service is stopping") from None
            finally:
                del self._new[network.id]
        log.info("network made", extra={"network": network.id})
        return live.view()

    def live_networks(self) -> list[LiveNetwork]:
        return list(self._networks.values())

    def live_network(self, network_id: str) -> LiveNetwork:
        if live := self._networks.get(network_id):
            return live
        raise NotFound(f"there is no network {network_id[:80]!r}")

    def network(self, network_id: str) -> responses.Network:
        return self.live_network(network_id).view()

    def change_network(self, network_id: str, changes: NetworkChanges) -> responses.Network:
        """A run in progress finishes on the old revision. Agents get the new one at the next."""
        asked_at, limit_gb = time.monotonic(), self._config.max_memory_gb

        def changed(before: NetworkModel) -> NetworkModel:
            after = apply_changes(before, changes, self.registry.announcements(), limit_gb)
            self._require_memory(memory.network_bytes(after) - memory.network_bytes(before))
            return after

        with self._changing:
            live = self.live_network(network_id)
            network = live.revise(changed)
            if loop := self.loops.get(live):
                loop.changed(network.revision, asked_at)
        return live.view()

    def delete_network(self, network_id: str) -> None:
        with self._changing:
            self.runs.delete_network(self.live_network(network_id))
            self.loops.forget(self._networks.pop(network_id))
        log.info("network deleted", extra={"network": network_id})

    def start_control(self, network_id: str, settings: ControlSettings) -> Control:
        with self._changing:
            return self.loops.start(self.live_network(network_id), settings).view()

    def control(self, network_id: str) -> Control:
        return self.loops.of(self.live_network(network_id)).view()

    def stop_control(self, network_id: str) -> None:
        with self._changing:
            self.loops.stop(self.live_network(network_id))

    def status(self, network_id: str) -> NetworkStatus:
        live = self.live_network(network_id)
        # The run comes first, so the policies that are read after it are at least as new.
        newest = self.runs.summaries(network_id, 0, 1, "newest")[0]
        loop = self.loops.get(live)
        return live.status(loop.view() if loop else None, newest[0] if newest else None)

    def start_run(
        self, network_id: str, settings: RunSettings, request: RequestKey | None = None
    ) -> responses.Run:
        return self.runs.submit(self.live_network(network_id), settings, request)

    def run(self, run_id: str) -> responses.Run:
        return self.runs.ticket(run_id).run

    def cancel_run(self, run_id: str) -> responses.Run:
        """A run that has finished, or has already stored its policy, stays as it is."""
        ticket = self.runs.ticket(run_id)
        ticket.cancel()
        return ticket.run

    def policy(self, network_id: str, direction: Direction = "uplink") -> responses.Policy:
        live = self.live_network(network_id)
        return live.policy_view(_policy_of(live, direction))

    def uplink_test(self, network_id: str, settings: SymbolTestSettings) -> responses.UplinkTest:
        return self._test(network_id, settings, "uplink", symbol_test.run_uplink_test)

    def downlink_test(
        self, network_id: str, settings: SymbolTestSettings
    ) -> responses.DownlinkTest:
        return self._test(network_id, settings, "downlink", symbol_test.run_downlink_test)

    def _test(
        self,
        network_id: str,
        settings: SymbolTestSettings,
        direction: Direction,
        carry_out: Callable[[AgentFleet, StoredPolicy, Rollout, SymbolTestSettings], TestT],
    ) -> TestT:
        live = self.live_network(network_id)
        symbol_test.check_size(live.network, settings.blocks)
        with live.busy:
            network, policy = live.network, _policy_of(live, direction)
            if policy.network_revision != network.revision:
                raise Conflict("the network has changed since its policy was made. Solve it again")
            network = without_ues(network, policy.unserved_ues)
            try:
                fleet = live.fleet(network, live.dispatcher(live.closed), policy.excluded_aps)
                result = carry_out(fleet, policy, live.rollouts[direction], settings)
            except Interrupted:
                raise Unavailable("the network was deleted, or the service is stopping") from None
        self.metrics.user_plane_bytes.inc(result.user_plane_bytes)
        return result

    def _require_memory(self, more_bytes: float) -> None:
        taken, limit_gb = (
            sum(live.size_bytes for live in self.live_networks()),
            self._config.max_memory_gb,
        )
        if more_bytes > 0 and taken + more_bytes > limit_gb * 1e9:
            raise Busy(
                f"the stored networks take about {taken / 1e9:.3g} GB of the limit of {limit_gb:g} "
                f"GB, and this needs {more_bytes / 1e9:.3g} GB more. Delete a network"
            )


def _policy_of(live: LiveNetwork, direction: Direction) -> StoredPolicy:
    if policy := live.policies.get(direction):
        return policy
    kind = "policy" if direction == "uplink" and not live.policies else f"{direction} policy"
    raise NotFound(f"network {live.network.id} has no {kind} yet. Solve it first")
