"""The control loops of a service: started, changed, stopped, and taken up after a restart."""

import logging
from collections.abc import Collection, Mapping

from cellfree_base.errors import InvalidInput, NotFound
from service.beamforming.beamformers import BEAMFORMERS
from service.control.live_network import LiveNetwork
from service.control.loop.control_loop import ControlLoop
from service.control.runs.admission import check_run
from service.control.runs.queue import RunQueue
from service.control.runs.terms import overrides
from service.schema.config import ServiceSettings
from service.schema.control import Control, ControlSettings
from service.storage.control import StoredControl
from service.storage.store import Store

log = logging.getLogger("cellfree.control")


class Loops:
    """The caller keeps a network from being changed or deleted during `start` and `stop`."""

    def __init__(
        self,
        networks: Mapping[str, LiveNetwork],
        runs: RunQueue,
        store: Store,
        config: ServiceSettings,
    ) -> None:
        self._runs, self._store, self._config = runs, store, config
        self._loops: dict[str, ControlLoop] = {}
        for network_id, record in store.controls():
            live = networks[network_id]
            self._upgrade_policies(live, record)
            self._loops[network_id] = self._new(live, record)

    def resume(self) -> None:
        for loop in list(self._loops.values()):
            loop.start()

    def wake(self, network_ids: Collection[str] | None) -> None:
        """Have the loops of these networks look again, or with None all loops."""
        for network_id in list(self._loops) if network_ids is None else network_ids:
            if loop := self._loops.get(network_id):
                loop.wake()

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
        _check(live, settings)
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

    def stop(self, live: LiveNetwork) -> None:
        if loop := self.get(live):
            loop.stop()
            self.forget(live)
            log.info("loop stopped", extra={"network": live.network.id})

    def forget(self, live: LiveNetwork) -> None:
        """A loop ends by itself once its network is closed."""
        self.wake([live.network.id])
        self._loops.pop(live.network.id, None)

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
        return ControlLoop(live, record, self._runs, self._store, self._config.lease_s)


def _check(live: LiveNetwork, settings: ControlSettings) -> None:
    aps, out = len(live.network.ap_names), set(settings.out_of_service_aps)
    if max(out, default=0) >= aps or len(out) == aps:
        raise InvalidInput(f"out_of_service_aps must be some, and not all, of 0 to {aps - 1}")
    for run in settings.runs:
        if BEAMFORMERS[run.beamformer].pooled:
            raise InvalidInput(
                f"the APs cannot apply beamformer {run.beamformer} on their own, so the control "
                "loop would have no policy to put in force"
            )
        check_run(live.network, run, live.max_memory_gb)
