"""A run that has not finished: its latest state, and those who wait for news of it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cellfree_base.errors import CellfreeError, Unavailable
from service.control.runs.figures import RunResult
from service.fleet.dispatch import Interrupted
from service.network.model import NetworkModel
from service.schema.responses import Iteration, Run
from service.storage.policy import StoredPolicy
from service.storage.store import Store

log = logging.getLogger("cellfree.runs")


class Ticket:
    """`run` is replaced whole, so readers need no lock. `stored` says its ending is on disk."""

    def __init__(self, run: Run, store: Store) -> None:
        self.run = run
        self.stop = threading.Event()
        self._store = store
        self._lock = threading.RLock()
        self._listeners: list[Callable[[], None]] = []
        self._decided = False
        self.stored = False
        self._as_queued: Run | None = None

    @contextmanager
    def watch(self, listener: Callable[[], None]) -> Iterator[None]:
        """Call `listener` after every change, from the thread that made it."""
        # No lock here: it is held across disk writes, which an event loop must not wait for.
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def outcome(self) -> Run:
        """Wait for the end of the run. It comes back unfinished if the service stops first."""
        changed = threading.Event()
        with self.watch(changed.set):
            while not (self.run.finished or self.stop.is_set()):
                changed.wait()
                changed.clear()
        return self.run

    def begin(self) -> None:
        """Store that the work starts, so that the next start can tell if it ended in a kill."""
        with self._lock, suppress(CellfreeError):
            if not self.stop.is_set():
                self._store.update_run(self.run.model_copy(update={"status": "running"}))
                self._as_queued = self.run

    def put_back(self) -> None:
        """Undo `begin` for a run that was interrupted, since an orderly stop is not its fault."""
        with self._lock, suppress(CellfreeError):
            if self._as_queued and not (self._decided or self.run.finished):
                self._store.update_run(self._as_queued)
                self._as_queued = None

    def update(self, **fields: Any) -> None:
        """Change the run in memory. A finished run stays as it is."""
        with self._lock:
            if not self.run.finished:
                self.run = self.run.model_copy(update=fields)
            for listener in list(self._listeners):
                listener()

    def advance(self, iteration: Iteration) -> None:
        self.update(
            history=[*self.run.history, iteration],
            iterations=iteration.iteration,
            gap=iteration.gap,
            min_rate_bps_hz=iteration.min_rate_bps_hz,
        )

    def conclude(self, result: RunResult) -> None:
        """End the run, even if the disk refuses. Raises Interrupted if it was stopped first."""
        try:
            self.save(None, **result.fields())
        except CellfreeError as error:
            log.error("an ending is not stored yet", extra={"run": self.run.id})
            late = f"This ending could not be stored at once: {error}."
            result = result._replace(warnings=[*result.warnings, late])
        self.update(**result.fields())

    def save(
        self, policy: StoredPolicy | None = None, network: NetworkModel | None = None, **fields: Any
    ) -> None:
        """Store the run's ending. From here on it cannot be cancelled."""
        with self._lock:
            if self.stop.is_set() and not self._decided:
                raise Interrupted
            self.stored = False
            self._store.update_run(self.run.model_copy(update=fields), policy, network)
            self._decided = self.stored = True

    def save_again(self) -> None:
        """Store an ending that the disk refused before."""
        with self._lock:
            if self.run.finished and not self.stored:
                self._store.update_run(self.run)
                self.stored = True

    def cancel(self) -> None:
        with self._lock:
            if self._decided or self.run.finished:
                return
            if self.stop.is_set():
                raise Unavailable("the service is stopping. Cancel the run when it is back")
            ending = {"status": "cancelled", "message": "Cancelled on request."}
            self.save(None, None, **ending)
            self._decided = False
            self.interrupt(**ending)

    def interrupt(self, **fields: Any) -> None:
        """Stop the work without storing anything, as when the service stops."""
        with self._lock:
            self.update(**fields)
            self.stop.set()
            self.update()
