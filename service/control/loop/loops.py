"""The control loops of a service: started, changed, stopped, and taken up after a restart."""

import logging
from collections.abc import Mapping

from cellfree_base.errors import InvalidInput, NotFound
from service.beamforming.beamformers import BEAMFORMERS
from service.control.live_network import LiveNetwork
from service.control.loop.control_loop import ControlLoop
from service.control.runs.admission import check_run
from service.control.runs.queue import RunQueue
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
            # A drift is known to the agents alone, and only until a run takes its snapshots.
            kept = record.model_copy(update={"served": None}) if live.network.numbering else record
            self._loops[network_id] = self._new(live, kept)

    def resume(self) -> None:
        for loop in list(self._loops.values()):
            loop.start()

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
        record = StoredControl(settings=settings, ue_ids=network.ue_ids)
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
        self._loops.pop(live.network.id, None)

    def join(self) -> None:
        for loop in list(self._loops.values()):
            loop.join()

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
