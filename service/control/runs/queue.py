"""Runs: accepted durably, carried out in order per network, and picked up after a restart."""

import contextlib
import logging
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from datetime import UTC, datetime

from cellfree_base.errors import Busy, CellfreeError, Conflict, NotFound, Unavailable
from service.control.live_network import LiveNetwork
from service.control.runs.admission import check_run, refuse_pooling
from service.control.runs.execution import UNEXPECTED, Execution
from service.control.runs.figures import RunResult
from service.control.runs.terms import Terms, per_ue_lists
from service.control.runs.ticket import Ticket
from service.control.scheduler import Priority, Turn
from service.fleet.background import in_background
from service.fleet.dispatch import Interrupted
from service.network.model import NetworkModel
from service.schema.config import ServiceSettings
from service.schema.responses import Cause, Order, Run, RunSummary
from service.schema.run_settings import RunSettings
from service.storage.store import RequestKey, Store

_RETRY_S = 0.5
_ROUTINE = ("change", "drift")
# A stored run has this warning once it has been cut off by a kill.
_KILLED_ONCE = "The service was killed during this run, which has started over."
_KILLED_TWICE = (
    "The service was killed twice during this run, so it is not tried again. If the cause was a "
    "lack of memory, give the service more, or set --max-memory-gb to what it has."
)

log = logging.getLogger("cellfree.runs")


class RunQueue:
    """Each network's scheduler orders its runs. `on_finish` sees every run that ends."""

    def __init__(
        self, store: Store, config: ServiceSettings, on_finish: Callable[[Run], None]
    ) -> None:
        self._store, self._config, self._on_finish = store, config, on_finish
        # For its place in the order of the locks, see Controller.
        self._lock = threading.RLock()
        self._tickets: dict[str, Ticket] = {}
        self._workers: set[Future[None]] = set()
        # The runs whose endings the disk has refused so far.
        self._unsaved: set[Ticket] = set()
        self._stopping = threading.Event()

    @property
    def unfinished(self) -> int:
        return sum(not ticket.run.finished for ticket in list(self._tickets.values()))

    def submit(self, live: LiveNetwork, settings: RunSettings, request: RequestKey | None) -> Run:
        with self._lock:
            if earlier := self._store.earlier("runs", request):
                return self.ticket(earlier).run
            if self._stopping.is_set():
                raise Unavailable("the service is stopping")
            network = live.network
            _check(live, network, settings, self._config.max_memory_gb)
            run = _new_run(live, settings, "request")
            if per_ue_lists(settings):
                # The lists follow these ids, whatever the network has become when the run starts.
                run = run.model_copy(update={"ue_ids": network.ue_ids})
            self._store.add_run(run, request, prune=self._make_room())
            self.enqueue(live, run)
            return run

    def add_decision(self, live: LiveNetwork, settings: RunSettings, cause: Cause) -> Ticket:
        """Store a loop's run. A loop has one at a time and prunes its own, so no limit applies."""
        with self._lock:
            if self._stopping.is_set() or live.closed.is_set():
                raise Unavailable("the network was deleted, or the service is stopping")
            run = _new_run(live, settings, cause)
            self._store.add_run(run, None, prune=0)
            ticket = self._tickets[run.id] = Ticket(run, self._store)
            return ticket

    def enqueue(self, live: LiveNetwork, run: Run) -> None:
        """Queue a stored run. One that was cut off starts over, and so reaches the same answer.

        After a second kill it fails, since it may be what makes the service run out of memory.
        """
        with self._lock:
            ticket = self._tickets[run.id] = Ticket(run, self._store)
            if ending := _ending_at_restart(run):
                ticket.conclude(ending)
                self._finish(ticket)
                return
            if run.status == "running":
                ticket.update(status="queued", warnings=[_KILLED_ONCE])
            requested: Future[Turn] = Future()

            def work() -> None:
                with requested.result() as turn:
                    ticket.begin()
                    self.carry_out(live, ticket, turn)

            requested.set_result(live.scheduler.request(Priority.USER, lambda: self._spawn(work)))

    def carry_out(
        self, live: LiveNetwork, ticket: Ticket, turn: Turn, terms: Terms | None = None
    ) -> Run:
        """The run comes back finished, unless the service stops. By default it is a user's."""
        self._save_endings()
        try:
            if not ticket.stop.is_set():
                terms = terms or Terms.of_user(live, ticket.run)
                ticket.conclude(Execution(live, ticket, turn, terms).run())
        except Interrupted:
            pass
        except Exception:
            log.exception("run failed", extra={"run": ticket.run.id})
            ticket.update(status="failed", message=UNEXPECTED)
        if ticket.run.finished:
            self._finish(ticket)
        return ticket.run

    def ticket(self, run_id: str) -> Ticket:
        if ticket := self._tickets.get(run_id):
            return ticket
        run = self._store.run(run_id)
        if run and run.finished:
            return Ticket(run, self._store)
        # A run that is stored but has no ticket yet is being submitted.
        with self._lock:
            if ticket := self._tickets.get(run_id):
                return ticket
            if run := self._store.run(run_id):
                return Ticket(run, self._store)
        raise NotFound(f"there is no run {run_id[:80]!r}")

    def summaries(
        self,
        network_id: str | None,
        offset: int,
        limit: int,
        order: Order = "oldest",
        after: str | None = None,
    ) -> tuple[list[RunSummary], int]:
        """One page of runs, and how many there are in all."""

        def latest(stored: RunSummary) -> RunSummary:
            ticket = self._tickets.get(stored.id)
            return RunSummary.model_validate(dict(ticket.run)) if ticket else stored

        page = self._store.runs(network_id, offset, limit, order, after)
        return [latest(stored) for stored in page], self._store.count_runs(network_id, after)

    def delete(self, run_id: str) -> None:
        if not self.ticket(run_id).run.finished:
            raise Conflict(f"run {run_id} has not finished. Cancel it first")
        self._store.delete_run(run_id)
        self._tickets.pop(run_id, None)

    def delete_network(self, live: LiveNetwork) -> None:
        """Delete a network with its runs. No run can slip in between."""
        with self._lock:
            self._store.delete_network(live.network.id)
            live.closed.set()
            for ticket in list(self._tickets.values()):
                if ticket.run.network_id == live.network.id:
                    ticket.interrupt(status="cancelled", message="The network was deleted.")
                    self._tickets.pop(ticket.run.id, None)

    def interrupt(self) -> None:
        """Stop all work, and leave it in the store for the next start."""
        with self._lock:
            self._stopping.set()
            tickets = list(self._tickets.values())
            for ticket in tickets:
                ticket.interrupt()
            for ticket in tickets:
                ticket.put_back()

    def join(self) -> None:
        wait(list(self._workers), timeout=5)

    def _make_room(self) -> int:
        """How many old runs have to go for a new one."""
        config = self._config
        runs = [ticket.run for ticket in list(self._tickets.values())]
        if (
            sum(run.cause == "request" and not run.finished for run in runs)
            >= config.max_queued_runs
        ):
            raise Busy(f"{config.max_queued_runs} runs are queued, which is the limit. Try later")
        excess = max(self._store.count_requested_runs() + 1 - config.max_stored_runs, 0)
        if excess and not config.prune_runs:
            raise Busy(
                f"{config.max_stored_runs} runs are stored, which is the limit. Delete runs or "
                "networks, or start the service with --prune-runs"
            )
        return excess

    def _spawn(self, work: Callable[[], None]) -> None:
        worker = in_background(work)
        self._workers.add(worker)
        worker.add_done_callback(self._workers.discard)

    def _finish(self, ticket: Ticket) -> None:
        if not self._put_away(ticket):
            with self._lock:
                if not self._unsaved:
                    self._spawn(self._keep_saving)
                self._unsaved.add(ticket)
        run = ticket.run
        details = {"run": run.id, "network": run.network_id, "status": run.status}
        # A loop may decide many times a second, for months.
        level = logging.DEBUG if run.solved and run.cause in _ROUTINE else logging.INFO
        log.log(level, "run finished", extra=details | {"detail": run.message})
        self._on_finish(run)

    def _keep_saving(self) -> None:
        while True:
            stopping = self._stopping.wait(_RETRY_S)
            self._save_endings()
            with self._lock:
                if stopping or not self._unsaved:
                    return

    def _save_endings(self) -> None:
        """Offer the disk the endings that it has refused.

        Left unfinished on disk, a run would start over after a restart, and replace the policy of
        the runs that came after it.
        """
        for ticket in list(self._unsaved):
            if self._put_away(ticket):
                self._unsaved.discard(ticket)

    def _put_away(self, ticket: Ticket) -> bool:
        """Forget a finished run if its ending can be stored, and say whether it could."""
        with contextlib.suppress(CellfreeError):
            ticket.save_again()
            self._tickets.pop(ticket.run.id, None)
        return ticket.stored


def _ending_at_restart(run: Run) -> RunResult | None:
    if run.cause != "request":
        return RunResult("cancelled", "The service stopped. The loop has decided anew.")
    if run.status == "running" and _KILLED_ONCE in run.warnings:
        return RunResult("failed", _KILLED_TWICE)
    return None


def _new_run(live: LiveNetwork, settings: RunSettings, cause: Cause) -> Run:
    return Run(
        id="run_" + secrets.token_hex(8),
        network_id=live.network.id,
        status="queued",
        created_at=datetime.now(UTC),
        algorithm=settings.algorithm,
        beamformer=settings.beamformer,
        power_control=settings.power_control,
        direction=settings.direction,
        objective=settings.objective,
        cause=cause,
        settings=settings,
    )


def _check(
    live: LiveNetwork, network: NetworkModel, settings: RunSettings, max_memory_gb: float
) -> None:
    if live.closed.is_set():
        raise NotFound(f"there is no network {live.network.id!r}")
    if not live.pooling:
        refuse_pooling(settings)
    check_run(network, settings, max_memory_gb)
