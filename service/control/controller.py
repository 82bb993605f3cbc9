"""The service without its HTTP face. In-process solves use it just as it is."""

import logging
import threading

from fronthaul.errors import Busy, Conflict, NotFound, Unavailable
from service.control import uplink_test
from service.control.live_network import LiveNetwork
from service.control.metrics import Metrics
from service.control.queue import RunQueue
from service.control.reconciler import Reconciler
from service.fleet.dispatch import Interrupted
from service.fleet.registry import Registry
from service.network import memory
from service.network.builder import build_network, dimensions
from service.network.changes import apply_changes
from service.schema import responses
from service.schema.config import ServiceSettings
from service.schema.requests import NetworkChanges, NetworkSettings, RunSettings, UplinkSettings
from service.storage.policy import StoredPolicy
from service.storage.store import RequestKey, Store

log = logging.getLogger("cellfree.networks")


class Controller:
    """Every method may be called from any thread."""

    def __init__(self, config: ServiceSettings, store: Store, registry: Registry) -> None:
        self.registry, self.store, self.metrics = registry, store, Metrics()
        self.runs = RunQueue(store, config, self.metrics.count_run)
        self.stopping = threading.Event()
        self._config = config
        self._sites = {
            n.id: LiveNetwork(n, policy, registry, config) for n, policy in store.networks()
        }
        self._new: dict[str, LiveNetwork] = {}
        self._creating, self._changing = threading.Lock(), threading.Lock()
        self.reconciler = Reconciler(self._sites, self._new, registry, config.lease_s)
        self.metrics.gauge("networks", "Stored networks", lambda: len(self._sites))
        self.metrics.gauge("runs_unfinished", "Queued or running", lambda: self.runs.unfinished)
        self.metrics.gauge("agents_online", "Agents with a lease", lambda: len(registry.online()))
        self.metrics.gauge(
            "agents_lost",
            "Agents without one",
            lambda: sum(not m.online for m in registry.members()),
        )

    def start(self) -> None:
        """Take up the runs that were cut off, and keep the agents up to date from now on."""
        for run in self.store.unfinished_runs():
            self.runs.enqueue(self._sites[run.network_id], run)
        threading.Thread(
            target=self.reconciler.run, args=(self.stopping,), name="reconciler", daemon=True
        ).start()

    def interrupt(self) -> None:
        """End all work and all waiting."""
        self.stopping.set()
        self.runs.interrupt()
        for site in [*self._new.values(), *self._sites.values()]:
            site.closed.set()

    def close(self) -> None:
        self.interrupt()
        self.runs.join()
        self.registry.close()
        self.store.close()
        self._sites.clear()

    def create_network(
        self, settings: NetworkSettings, request: RequestKey | None = None
    ) -> responses.Network:
        """Returns once every AP holds its samples and the network is stored."""
        with self._creating:
            if earlier := self.store.earlier("networks", request):
                return self.network(earlier)
            if len(self._sites) >= self._config.max_networks:
                raise Busy(
                    f"{len(self._sites)} networks are stored, which is the limit. Delete one"
                )
            limit_gb = self._config.max_memory_gb
            memory.require_storable(*dimensions(settings))
            network = build_network(settings, self.registry.announcements(), limit_gb)
            self._require_memory(memory.network_bytes(network))
            site = self._new[network.id] = LiveNetwork(network, None, self.registry, self._config)
            try:
                if self.stopping.is_set():
                    raise Interrupted
                site.hosting.place_new()
                site.fleet(network, site.dispatcher(site.closed))
                self.store.add_network(network, request)
                self._sites[network.id] = site
            except Interrupted:
                raise Unavailable("the service is stopping") from None
            finally:
                del self._new[network.id]
        log.info("network made", extra={"network": network.id})
        return site.view()

    def sites(self) -> list[LiveNetwork]:
        return list(self._sites.values())

    def site(self, network_id: str) -> LiveNetwork:
        if site := self._sites.get(network_id):
            return site
        raise NotFound(f"there is no network {network_id[:80]!r}")

    def network(self, network_id: str) -> responses.Network:
        return self.site(network_id).view()

    def change_network(self, network_id: str, changes: NetworkChanges) -> responses.Network:
        """A run in progress finishes on the old revision. Agents get the new one at the next."""
        with self._changing:
            site, limit_gb = self.site(network_id), self._config.max_memory_gb
            network = apply_changes(site.network, changes, self.registry.announcements(), limit_gb)
            self._require_memory(memory.network_bytes(network) - site.size_bytes)
            self.store.update_network(network)
            site.network = network
        return site.view()

    def delete_network(self, network_id: str) -> None:
        with self._changing:
            self.runs.delete_network(self.site(network_id))
            del self._sites[network_id]
        log.info("network deleted", extra={"network": network_id})

    def start_run(
        self, network_id: str, settings: RunSettings, request: RequestKey | None = None
    ) -> responses.Run:
        return self.runs.submit(self.site(network_id), settings, request)

    def run(self, run_id: str) -> responses.Run:
        return self.runs.ticket(run_id).run

    def cancel_run(self, run_id: str) -> responses.Run:
        """A run that has finished, or has already stored its policy, stays as it is."""
        ticket = self.runs.ticket(run_id)
        ticket.cancel()
        return ticket.run

    def policy(self, network_id: str) -> responses.Policy:
        site = self.site(network_id)
        return site.policy_view(_policy_of(site))

    def uplink_test(self, network_id: str, settings: UplinkSettings) -> responses.UplinkTest:
        site = self.site(network_id)
        uplink_test.check_size(site.network, settings.blocks)
        with site.busy:
            network, policy = site.network, _policy_of(site)
            if policy.network_revision != network.revision:
                raise Conflict("the network has changed since its policy was made. Solve it again")
            try:
                fleet = site.fleet(network, site.dispatcher(site.closed), policy.excluded_aps)
                result = uplink_test.run_uplink_test(fleet, network, policy, settings)
            except Interrupted:
                raise Unavailable("the network was deleted, or the service is stopping") from None
        self.metrics.user_plane_bytes.inc(result.user_plane_bytes)
        return result

    def _require_memory(self, more_bytes: float) -> None:
        taken, limit_gb = sum(site.size_bytes for site in self.sites()), self._config.max_memory_gb
        if more_bytes > 0 and taken + more_bytes > limit_gb * 1e9:
            raise Busy(
                f"the stored networks take about {taken / 1e9:.3g} GB of the limit of {limit_gb:g} "
                f"GB, and this needs {more_bytes / 1e9:.3g} GB more. Delete a network"
            )


def _policy_of(site: LiveNetwork) -> StoredPolicy:
    if site.policy is None:
        raise NotFound(f"network {site.network.id} has no policy yet. Solve it first")
    return site.policy
