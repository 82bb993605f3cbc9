"""The control loops of a service: started, changed, stopped, and taken up after a restart."""

import logging
from collections.abc import Collection, Mapping

from cellfree_base.errors import InvalidInput, NotFound
from service.beamforming.beamformers import BEAMFORMERS
from service.control.live_network import LiveNetwork
from service.control.loop.control_loop import ControlLoop
from service.control.loop.feed import Feed, Subscription
from service.control.runs.admission import check_run
from service.control.runs.queue import RunQueue
from service.control.runs.terms import overrides
from service.network.model import NetworkModel
from service.network.radios import is_radios
from service.schema.ap_reference import ap_indices
from service.schema.config import ServiceSettings
from service.schema.control import Control, ControlSettings
from service.storage.control import StoredControl
from service.storage.store import Store

log = logging.getLogger("cellfree.control")


class Loops:
    """The caller keeps a network from being changed or deleted while its loop is set or stopped."""

    def __init__(
        self,
        networks: Mapping[str, LiveNetwork],
        runs: RunQueue,
        store: Store,
        config: ServiceSettings,
    ) -> None:
        self._runs, self._store, self._config = runs, store, config
        self._loops: dict[str, ControlLoop] = {}
        self._feeds: dict[str, Feed] = {}
        for network_id, record in store.controls():
            live = networks[network_id]
            self._upgrade_policies(live, record)
            self._loops[network_id] = self._new(live, record)

    def resume(self) -> None:
        for loop in list(self._loops.values()):
            loop.start()

    def wake(self, network_ids: Collection[str] | None) -> None:
        """Have the loops and subscribers of these networks look again, or with None of all."""
        for network_id in list(self._feeds) if network_ids is None else network_ids:
            if loop := self._loops.get(network_id):
                loop.wake()
            if feed := self._feeds.get(network_id):
                feed.notify()

    def feed(self, live: LiveNetwork) -> Feed:
        """Made at the first call, which comes before the network can be reached."""
        if live.network.id not in self._feeds:
            self._feeds[live.network.id] = Feed(live)
        return self._feeds[live.network.id]

    def subscribe(self, live: LiveNetwork) -> Subscription:
        # A network that has just been deleted gets a feed that has ended.
        feed = self._feeds.get(live.network.id) or Feed(live)
        return Subscription(feed, lambda: loop.view() if (loop := self.get(live)) else None)

    def get(self, live: LiveNetwork) -> ControlLoop | None:
        return self._loops.get(live.network.id)

    def of(self, live: LiveNetwork) -> ControlLoop:
        if loop := self.get(live):
            return loop
        raise NotFound(f"network {live.network.id} has no control loop. Start one first")

    def views(self) -> list[Control]:
        return [loop.view() for loop in list(self._loops.values())]

    def start(self, live: LiveNetwork, settings: ControlSettings) -> ControlLoop:
        network = live.network
        settings = _resolved(network, settings)
        _check_runs(live, settings)
        if loop := self.get(live):
            loop.configure(settings, network.ue_ids)
            return loop
        # The policies of an earlier loop must not pass for this one's.
        last = max((policy.control_version or 0 for policy in live.policies.values()), default=0)
        record = StoredControl(settings=settings, ue_ids=network.ue_ids, version=last + 1)
        self._store.put_control(network.id, record, live.runs_in_force)
        loop = self._loops[network.id] = self._new(live, record)
        loop.start()
        log.info("loop started", extra={"network": network.id})
        return loop

    def change(self, live: LiveNetwork, given: ControlSettings) -> ControlLoop:
        """Set the fields that were given. Unless `runs` is one, its lists keep their UEs."""
        loop, network = self.of(live), live.network
        fields = {name: getattr(given, name) for name in given.model_fields_set}
        if "runs" in fields:
            _check_runs(live, given)
        before = loop.record
        settings = _resolved(network, before.settings.model_copy(update=fields))
        if "runs" in fields or settings.model_dump() != before.settings.model_dump():
            loop.configure(settings, network.ue_ids if "runs" in fields else before.ue_ids)
        return loop

    def stop(self, live: LiveNetwork) -> None:
        if loop := self.get(live):
            loop.stop()
            del self._loops[live.network.id]
            self.wake([live.network.id])
            log.info("loop stopped", extra={"network": live.network.id})

    def forget(self, live: LiveNetwork) -> None:
        """A loop ends by itself once its network is closed."""
        self.wake([live.network.id])
        self._loops.pop(live.network.id, None)
        self._feeds.pop(live.network.id, None)
        live.hosting.limit_age(None)

    def join(self) -> None:
        for loop in list(self._loops.values()):
            loop.join()

    def _upgrade_policies(self, live: LiveNetwork, record: StoredControl) -> None:
        """Earlier releases stored with the loop, and not with a policy, what had been served."""
        for direction, policy in live.policies.items():
            if policy.overrides is None:
                run = self._store.run(policy.run_id)
                asked = run.settings if run and run.cause == "request" else None
                current = record.served and record.served[0] == policy.network_revision
                fields = {
                    "control_version": record.served[1] if record.served and current else None,
                    "overrides": bool(asked and overrides(asked, record, live.network)),
                }
                live.policies = live.policies | {direction: policy.model_copy(update=fields)}

    def _new(self, live: LiveNetwork, record: StoredControl) -> ControlLoop:
        return ControlLoop(self.feed(live), record, self._runs, self._store, self._config.lease_s)


def _resolved(network: NetworkModel, settings: ControlSettings) -> ControlSettings:
    """The settings with indices in place of the APs' names, if they suit this network."""
    source = network.settings.source
    if settings.ue_timeout_s is not None and not is_radios(network):
        raise InvalidInput(f"ue_timeout_s needs source 'radios', and this network's is {source!r}")
    if settings.max_csi_age_s is not None and not network.digests:
        raise InvalidInput(f"max_csi_age_s needs live CSI, which source {source!r} does not have")
    out = ap_indices("out_of_service_aps", settings.out_of_service_aps, network.ap_names)
    if not len(network.awake(out)):
        raise InvalidInput(
            "out_of_service_aps must be some, and not all, of the APs that are awake"
        )
    return settings.model_copy(update={"out_of_service_aps": out})


def _check_runs(live: LiveNetwork, settings: ControlSettings) -> None:
    for run in settings.runs:
        if BEAMFORMERS[run.beamformer].pooled:
            raise InvalidInput(
                f"the APs cannot apply beamformer {run.beamformer} on their own, so the control "
                "loop would have no policy to put in force"
            )
        check_run(live.network, run, live.max_memory_gb)
