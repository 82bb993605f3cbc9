"""The service without its HTTP face. In-process solves use it just as it is."""

import contextlib
import logging
import threading
import time
from collections.abc import Collection

from cellfree_base.errors import Busy, CellfreeError, NotFound, Unavailable
from fronthaul.messages import Direction
from service.control.checks import symbol_test
from service.control.live_network import LiveNetwork
from service.control.loop import tables
from service.control.loop.feed import Subscription
from service.control.loop.loops import Loops
from service.control.metrics import Metrics
from service.control.network_solve import Pooling
from service.control.repair import Repairer
from service.control.runs import snapshots, symbol_run
from service.control.runs.planning_decisions import waking_for
from service.control.runs.queue import RunQueue
from service.fleet.dispatch import Interrupted
from service.fleet.registry import Registry
from service.network import default_ids, memory, radios
from service.network.builder import build_network
from service.network.changes import apply_changes
from service.network.model import NetworkModel
from service.network.revisions import with_snapshots
from service.schema import responses
from service.schema.config import ServiceSettings
from service.schema.control import Control, ControlSettings, NetworkStatus
from service.schema.feedback import ControlledAp, ControlledUe, Measurements, Receipt
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges, SymbolTestSettings
from service.schema.run_settings import RunSettings
from service.storage.store import RequestKey, Store

log = logging.getLogger("cellfree.networks")


class Controller:
    """Every method may be called from any thread.

    A thread takes locks only in this order:

    1. `_creating` or `_changing`, never both
    2. A turn of the network's scheduler. A thread that waits for one holds no lock
    3. ControlLoop._lock, or LiveNetwork._revising
    4. RunQueue._lock
    5. Ticket._lock
    6. Database._lock, Scheduler._lock, or Hosting._lock
    7. Registry._lock
    8. Member._noting, or Repairer._lock

    Heartbeats take only 7 and 8, which are never held across a call or a write to disk.
    """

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
        self.repairer = Repairer(self._networks, self._new, registry, store, config)
        self.loops = Loops(self._networks, self.runs, store, config)
        registry.on_news = self._wake
        for live in self._networks.values():
            self._watch(live)
        self.metrics.watch_loops(self.loops.views)
        self.metrics.watch_windows(registry.csi_ages_s)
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
        for name, work in {
            "repair": self.repairer.run,
            "leases": self.registry.watch_leases,
        }.items():
            threading.Thread(target=work, args=(self.stopping,), name=name, daemon=True).start()

    def interrupt(self) -> None:
        """End all work and all waiting."""
        self.stopping.set()
        self.runs.interrupt()
        for live in [*self._new.values(), *self._networks.values()]:
            live.closed.set()
        self._wake(None)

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
            network = self._built(settings)
            self._require_memory(memory.network_bytes(network))
            live = LiveNetwork(network, [], self.registry, self.store, self._config, self._pooling)
            self._new[network.id] = live
            try:
                if self.stopping.is_set():
                    raise Interrupted
                live.hosting.place_new()
                dispatcher = live.dispatcher(live.closed.is_set)
                if snapshots.has_windows(live):
                    taken = snapshots.take_snapshots(network, (), dispatcher, live.meter())
                    network = with_snapshots(network, taken, drifted=False)
                    network = live.hosting.network = network.model_copy(update={"revision": 1})
                    self._require_memory(memory.network_bytes(network))
                if network.ue_ids:
                    live.fleet(network, dispatcher, only_to_solve=network.settings.exact)
                self.store.add_network(network, request)
                self._watch(live)
                self._networks[network.id] = live
            except Interrupted:
                raise Unavailable("the service is stopping") from None
            finally:
                if network.id not in self._networks:
                    # Some agents may hold a part of it already.
                    with contextlib.suppress(CellfreeError):
                        self.store.delete_network(network.id)
                del self._new[network.id]
                self._wake([network.id])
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
            announced = self.registry.announcements()
            after = apply_changes(radios.ready_for(before, changes), changes, announced, limit_gb)
            self._require_memory(memory.network_bytes(after) - memory.network_bytes(before))
            return after

        with self._changing:
            live = self.live_network(network_id)
            before = live.network.revision
            network = live.revise(lambda now: waking_for(live, changed, now), quietly=True)
            if (loop := self.loops.get(live)) and network.revision != before:
                loop.changed(network.revision, asked_at)
        return live.view()

    def delete_network(self, network_id: str) -> None:
        with self._changing:
            self.runs.delete_network(self.live_network(network_id))
            self.loops.forget(self._networks.pop(network_id))
        self._wake([network_id])
        log.info("network deleted", extra={"network": network_id})

    def start_control(self, network_id: str, settings: ControlSettings) -> Control:
        with self._changing:
            return self.loops.start(self.live_network(network_id), settings).view()

    def control(self, network_id: str) -> Control:
        return self.loops.of(self.live_network(network_id)).view()

    def change_control(self, network_id: str, given: ControlSettings) -> Control:
        """Only the fields that were given change."""
        with self._changing:
            return self.loops.change(self.live_network(network_id), given).view()

    def report_measurements(self, network_id: str, measured: Measurements) -> Receipt:
        with self._changing:
            loop = self.loops.of(self.live_network(network_id))
            ignored = loop.learn(measured)
        accepted = len(measured.sinr_db) - len(ignored)
        return Receipt(accepted=accepted, ignored=ignored, **dict(loop.view()))

    def control_ues(self, network_id: str, direction: Direction = "uplink") -> list[ControlledUe]:
        loop = self.loops.of(self.live_network(network_id))
        return tables.ue_rows(loop.live, loop.record, loop.view(), direction, self.store)

    def control_aps(self, network_id: str) -> list[ControlledAp]:
        loop = self.loops.of(self.live_network(network_id))
        excluded = loop.look()[0].wanted.excluded
        return tables.ap_rows(loop.live, loop.record, excluded, self.registry.csi_ages_s())

    def subscribe(self, network_id: str) -> Subscription:
        return self.loops.subscribe(self.live_network(network_id))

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
        return live.policy_view(live.policy(direction))

    def uplink_test(
        self, network_id: str, settings: SymbolTestSettings, cancel: threading.Event | None = None
    ) -> responses.UplinkTest:
        """Setting `cancel` ends the test within a chunk."""
        return self._test(network_id, "uplink", symbol_test.run_uplink_test, settings, cancel)

    def downlink_test(
        self, network_id: str, settings: SymbolTestSettings, cancel: threading.Event | None = None
    ) -> responses.DownlinkTest:
        return self._test(network_id, "downlink", symbol_test.run_downlink_test, settings, cancel)

    def _test(
        self,
        network_id: str,
        direction: Direction,
        test: symbol_run.Test[symbol_run.TestT],
        settings: SymbolTestSettings,
        cancel: threading.Event | None,
    ) -> symbol_run.TestT:
        live = self.live_network(network_id)
        snapshots.require_ues(live.network)
        result = symbol_run.in_turn(live, direction, test, settings, cancel)
        self.metrics.user_plane_bytes.inc(result.user_plane_bytes)
        return result

    def _built(self, settings: NetworkSettings) -> NetworkModel:
        announced, limit_gb = self.registry.announcements(), self._config.max_memory_gb
        if settings.source == "radios":
            return radios.new_network(settings, announced, limit_gb)
        return default_ids.of_new(build_network(settings, announced, limit_gb), announced)

    def _watch(self, live: LiveNetwork) -> None:
        network_ids, feed = [live.network.id], self.loops.feed(live)

        def on_change() -> None:
            feed.note_policies()
            self._wake(network_ids)

        live.on_change = on_change

    def _wake(self, network_ids: Collection[str] | None) -> None:
        """Have the loops and the repairer look at these networks again, or with None at all."""
        self.loops.wake(network_ids)
        self.repairer.mark(network_ids)

    def _require_memory(self, more_bytes: float) -> None:
        windows, limit_gb = self.registry.window_bytes(), self._config.max_memory_gb
        taken = windows + sum(live.size_bytes for live in self.live_networks())
        if more_bytes > 0 and taken + more_bytes > limit_gb * 1e9:
            raise Busy(
                f"the stored networks{' and live windows' * bool(windows)} take about "
                f"{taken / 1e9:.3g} GB of the limit of {limit_gb:g} GB, and this needs "
                f"{more_bytes / 1e9:.3g} GB more. Delete a network"
            )
