"""Plans a network between the decisions of its loop."""

import logging
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from cellfree_base.errors import CellfreeError, Conflict, Unavailable
from service.control.live_network import LiveNetwork
from service.control.runs.corrections import corrected
from service.control.runs.planning import solver_of
from service.control.runs.terms import fitted
from service.control.scheduler import Priority
from service.fleet.dispatch import Interrupted
from service.network.model import NetworkModel
from service.network.revisions import unservable, without_ues
from service.planning.adoption import next_revision
from service.planning.planner import Planner
from service.schema.planning import Planning, PlanningStatus
from service.schema.run_settings import RunSettings
from service.storage.control import StoredControl

CLEAR_GAIN = 0.03
# Without a reserve over the targets, the smallest change would wake every AP again.
_RESERVE_DB = 0.25
_PROGRESS_S = 0.1

log = logging.getLogger("cellfree.control")


class _Task(NamedTuple):
    """runs: the one that leads comes first. ue_ids: the UEs that their lists follow."""

    runs: list[RunSettings]
    ue_ids: list[str]
    excluded: list[int]
    revision: int

    @classmethod
    def of(cls, control: StoredControl, excluded: frozenset[int], revision: int) -> "_Task | None":
        runs = sorted(control.settings.runs, key=lambda run: not run.optimize)
        # The loop does not count a sleeping AP as excluded, and a search must not wake that one.
        off = sorted(excluded.union(control.out_of_service_aps))
        return cls(runs, control.ue_ids, off, revision) if runs[0].optimize else None


class _SnapshotsReplaced(Conflict):
    """A decision has taken new snapshots of the live CSI while a plan was being confirmed."""


class BackgroundPlanner:
    """Searches once for each state of the network. To the loop, an adopted plan is just a change.

    A search needs no agent, so it holds no turn, and only stands still while other work has one.
    """

    def __init__(self, live: LiveNetwork, ended: Callable[[], bool]) -> None:
        self._live, self._ended, self._lock = live, ended, threading.Lock()
        self._wanted: _Task | None = None
        self._done: _Task | None = None
        self._thread: threading.Thread | None = None
        self._status = PlanningStatus(searching=False, searches=0, adopted=0, last=None)

    def consider(self, control: StoredControl, excluded: frozenset[int], revision: int) -> None:
        """Start a search if one is due. This never blocks."""
        with self._lock:
            self._wanted = _Task.of(control, excluded, revision)
            if self._is_due() and not self._thread:
                self._thread = threading.Thread(target=self._work, name="planning", daemon=True)
                self._thread.start()

    def status(
        self, control: StoredControl, excluded: frozenset[int], revision: int
    ) -> PlanningStatus | None:
        with self._lock:
            task = _Task.of(control, excluded, revision)
            return task and self._status.model_copy(update={"searching": task != self._done})

    def join(self) -> None:
        if thread := self._thread:
            thread.join(timeout=5)

    def _is_due(self) -> bool:
        wanted, done = self._wanted, self._done
        if not wanted or self._ended():
            return False
        # The loop may not have seen the revision yet that the last search made.
        return not done or wanted[:-1] != done[:-1] or wanted.revision > done.revision

    def _work(self) -> None:
        while True:
            with self._lock:
                if not (self._is_due() and (task := self._wanted)):
                    self._thread = None
                    return
            try:
                self._plan(task)
            except Interrupted:
                continue
            except CellfreeError as error:
                self._end(task, _failed(str(error)))
            except Exception:
                log.exception("planning failed", extra={"network": self._live.network.id})
                self._end(task, _failed("an unexpected error, which the log describes"))

    def _plan(self, task: _Task) -> None:
        live, shown_at = self._live, 0.0

        def stopped() -> bool:
            wanted = self._wanted
            return self._ended() or not wanted or wanted[:-1] != task[:-1]

        def pause() -> None:
            nonlocal shown_at
            with live.scheduler.request(Priority.BACKGROUND) as turn:
                turn.wait(stopped)
            # This lets go of the interpreter, which other networks' decisions may be waiting for.
            time.sleep(0)
            if time.monotonic() > shown_at + _PROGRESS_S:
                shown_at = time.monotonic()
                self._status = self._status.model_copy(update={"last": planner.report()})

        network, runs = self._posed(task)
        task = task._replace(revision=network.revision)
        planner = Planner(network, runs, task.excluded, _RESERVE_DB)
        planner.search(pause)
        while True:
            try:
                report = self._confirm(task, planner, stopped)
                break
            except _SnapshotsReplaced:
                continue
        if stopped():
            raise Interrupted
        if report.changed:
            revision = live.revise(lambda now: next_revision(planner.applied_to(now))).revision
            log.info("plan adopted", extra={"network": network.id, "detail": report.message})
            # If anything else has changed meanwhile, another search is due.
            task = task._replace(revision=revision) if revision == task.revision + 1 else task
        self._end(task, report)

    def _confirm(self, task: _Task, planner: Planner, stopped: Callable[[], bool]) -> Planning:
        """On the network as it is now. These solves need the agents, and so the turn."""
        live = self._live
        with live.scheduler.request(Priority.BACKGROUND) as turn:
            turn.wait(stopped)
            network, runs = self._posed(task)

            def give_way() -> None:
                turn.give_way(stopped)
                if live.network.digests != network.digests:
                    raise _SnapshotsReplaced("the loop has taken new snapshots")

            dispatcher = live.dispatcher(stopped, with_grace=False)
            dispatcher.between_rounds = give_way
            given = runs[0].planning_min_gain
            solve = solver_of(live, dispatcher, task.excluded)
            return planner.confirm(network, runs, solve, CLEAR_GAIN if given is None else given)

    def _posed(self, task: _Task) -> tuple[NetworkModel, list[RunSettings]]:
        network = self._live.network
        unserved = unservable(network, task.excluded)
        if len(unserved) == len(network.ue_ids):
            raise Unavailable("no UE has a channel to any AP that is left")
        network = without_ues(network, unserved)
        runs = (fitted(run, task.ue_ids, network) for run in task.runs)
        return network, [corrected(run, self._live.control, network) for run in runs]

    def _end(self, task: _Task, report: Planning) -> None:
        with self._lock:
            before, self._done = self._status, task
            self._status = PlanningStatus(
                searching=False,
                searches=before.searches + 1,
                adopted=before.adopted + report.changed,
                last=report,
            )
        self._live.on_change()


def _failed(cause: str) -> Planning:
    return Planning(tries=0, max_tries=0, measure="", message=f"The search failed: {cause}.")
