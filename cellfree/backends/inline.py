"""The service and one agent in this process: the same objects, with calls in place of HTTP."""

import functools
import logging
import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from ap_agent.hosting.agent import Agent, Upload
from cellfree.backends.kernels import kinds_for, load_kernels
from cellfree.backends.protocol import OnIteration, OnPlanning, private_service
from cellfree.backends.waiting import settled
from cellfree.pooled.families import pooling_on
from cellfree.pooled.own_function import Lender
from cellfree_base import limits
from cellfree_base.compiled import before_compiling
from cellfree_base.validation import validated
from channel_data.recording import Recording
from fronthaul import codec
from fronthaul.messages import Direction, Registration
from fronthaul.peer import Answer
from service.control.controller import Controller
from service.fleet.registry import Registry
from service.schema.config import ServiceSettings
from service.schema.control import Control, ControlSettings
from service.schema.feedback import ControlledAp, ControlledUe, Measurements, NetworkEvent, Receipt
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges, SymbolTestSettings
from service.schema.responses import DownlinkTest, Network, Policy, Run, UplinkTest
from service.schema.run_settings import RunSettings
from service.storage.store import Store

_WAKE_S = 0.2

# What happens to the one agent is in the result, so Python's fallback logger need not print it.
logging.getLogger("cellfree.agents").addHandler(logging.NullHandler())


class InlineLink:
    """Messages are still packed, so that the byte counts are those of a real link."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent

    def call(self, path: str, message: object, timeout_s: float) -> Answer:
        reply = getattr(self._agent, path.removeprefix("/v1/"))(message)
        return Answer(reply, len(codec.encode(message)), len(codec.encode(reply)))

    def close(self) -> None:
        self._agent.close()


class _OneBlasThread:
    """Holds BLAS at one thread while any inline work runs, as the daemons do for good."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit: Any = None

    @functools.cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit = self._libraries.limit(limits=1, user_api="blas")
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()


class InlineService:
    """Uses threads and no event loop, so it also runs inside one, as in Jupyter."""

    def __init__(self, recordings: Sequence[Recording] = ()) -> None:
        self.config = validated(ServiceSettings, private_service())
        self.agent = own = Agent(limits.MAX_APS)
        own.own(Upload(recordings=list(recordings)))
        registry = Registry(lambda url: InlineLink(own), lease_s=float("inf"))
        registry.register(
            Registration(
                id="inline",
                incarnation=0,
                holdings=own.holdings(),
                url="http://inline",
                capacity=own.capacity,
                announcements=own.announcements,
            )
        )
        self._lender = Lender()
        pooling = pooling_on(own, self.config.max_memory_gb, self._lender)
        self.controller = Controller(self.config, Store(None), registry, pooling)

    def close(self) -> None:
        self.controller.close()

    def create_network(self, **settings: Any) -> Network:
        checked = validated(NetworkSettings, settings)
        load_kernels(kinds=kinds_for(checked.exact))
        with one_blas_thread():
            return self.controller.create_network(checked)

    def network(self, network_id: str) -> Network:
        return self.controller.network(network_id)

    def change_network(self, network_id: str, **changes: Any) -> Network:
        with one_blas_thread():
            return self.controller.change_network(network_id, validated(NetworkChanges, changes))

    def delete_network(self, network_id: str) -> None:
        self.controller.delete_network(network_id)

    def policy(self, network_id: str, direction: Direction = "uplink") -> Policy:
        return self.controller.policy(network_id, direction)

    def start_control(self, network_id: str, **settings: Any) -> Control:
        return self.controller.start_control(network_id, validated(ControlSettings, settings))

    def change_control(self, network_id: str, **settings: Any) -> Control:
        return self.controller.change_control(network_id, validated(ControlSettings, settings))

    def report_measurements(self, network_id: str, **measurements: Any) -> Receipt:
        return self.controller.report_measurements(
            network_id, validated(Measurements, measurements)
        )

    def control_ues(self, network_id: str, direction: Direction = "uplink") -> list[ControlledUe]:
        return self.controller.control_ues(network_id, direction)

    def control_aps(self, network_id: str) -> list[ControlledAp]:
        return self.controller.control_aps(network_id)

    def events(self, network_id: str, timeout_s: float | None = None) -> Iterator[NetworkEvent]:
        subscription, changed = self.controller.subscribe(network_id), threading.Event()
        ends_at = math.inf if timeout_s is None else time.monotonic() + timeout_s
        with subscription.feed.watch(changed.set):
            while not subscription.ended:
                changed.clear()
                yield from subscription.take()
                if (left_s := ends_at - time.monotonic()) <= 0:
                    return
                changed.wait(min(left_s, _WAKE_S))

    def control(self, network_id: str) -> Control:
        return self.controller.control(network_id)

    def wait_for_control(self, network_id: str, timeout_s: float | None = None) -> Control:
        with one_blas_thread():
            return settled(lambda: self.control(network_id), timeout_s)

    def stop_control(self, network_id: str) -> None:
        self.controller.stop_control(network_id)

    def uplink_test(self, network_id: str, **settings: Any) -> UplinkTest:
        with one_blas_thread():
            return self.controller.uplink_test(network_id, validated(SymbolTestSettings, settings))

    def downlink_test(self, network_id: str, **settings: Any) -> DownlinkTest:
        with one_blas_thread():
            return self.controller.downlink_test(
                network_id, validated(SymbolTestSettings, settings)
            )

    def solve(
        self,
        network_id: str,
        *,
        on_iteration: OnIteration | None = None,
        on_planning: OnPlanning | None = None,
        **settings: Any,
    ) -> Run:
        """`on_iteration` runs on the caller's thread. Ctrl-C or an error in it cancels the run."""
        # The beamformers that pool CSI compile kernels of their own, when they are first used.
        with one_blas_thread(), before_compiling(), self._lender.lent(settings) as fields:
            run = self.controller.start_run(network_id, validated(RunSettings, fields))
            ticket, changed, seen = self.controller.runs.ticket(run.id), threading.Event(), 0
            planning = None
            try:
                with ticket.watch(changed.set):
                    while True:
                        changed.clear()
                        run = ticket.run
                        if on_planning and run.planning and run.planning is not planning:
                            on_planning(planning := run.planning)
                        for iteration in run.history[seen:]:
                            if on_iteration:
                                on_iteration(iteration)
                        if run.finished:
                            return run
                        seen = len(run.history)
                        changed.wait(_WAKE_S)
            except BaseException:
                ticket.cancel()
                raise
