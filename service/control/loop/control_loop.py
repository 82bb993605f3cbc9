"""The control loop of one network: looks, asks `next_action` what to do, and does it."""

import contextlib
import logging
import math
import threading
import time
from collections import deque
from dataclasses import replace

from cellfree_base.errors import CellfreeError, Conflict
from service.control.loop.availability import Availability
from service.control.loop.description import describe
from service.control.loop.feed import Feed
from service.control.loop.next_action import (
    Failure,
    Snapshot,
    Target,
    Wait,
    cause_of,
    next_action,
    repair_is_overdue,
)
from service.control.loop.observation import Memory, observe, policies_of
from service.control.runs import corrections, snapshots
from service.control.runs.execution import UNEXPECTED
from service.control.runs.planning_background import BackgroundPlanner
from service.control.runs.queue import RunQueue
from service.control.runs.terms import Terms, watch_of
from service.control.runs.ticket import Ticket
from service.control.scheduler import Priority, Turn
from service.fleet.dispatch import Interrupted
from service.network.radios import is_radios
from service.schema.control import RADIOS_MAX_CSI_AGE_S, Control, ControlSettings
from service.schema.feedback import Measurements
from service.schema.responses import Cause, Run
from service.storage.control import StoredControl
from service.storage.store import Store

log = logging.getLogger("cellfree.control")


class ControlLoop:
    """An event only wakes the loop. So changes merge, none queues, and the last is always served.

    `record` and `_memory` are replaced whole, so readers need no lock. Only the loop's own thread
    replaces `_memory`.
    """

    def __init__(
        self, feed: Feed, record: StoredControl, runs: RunQueue, store: Store, lease_s: float
    ) -> None:
        live = feed.live
        self.live, self._feed, self._runs, self._store = live, feed, runs, store
        self._adopt(record)
        excluded = {ap for p in policies_of(live, record) if p for ap in p.excluded_aps}
        aps = Availability.starting(lease_s, excluded - set(record.out_of_service_aps))
        # An agent forgets a drift once its window is frozen, and the service may have stopped then.
        self._memory = Memory(aps, drift_unknown=bool(live.network.numbering))
        # For its place in the order of the locks, see Controller.
        self._lock = threading.Lock()
        self._wake, self._stopped, self._deciding = threading.Event(), False, False
        self._turn: Turn | None = None
        self._ticket: Ticket | None = None
        # For reaction times: each revision that is not served yet, with the time of its request.
        self._changes: deque[tuple[int, float]] = deque(maxlen=1024)
        self._noticed_at: float | None = None
        self._planner = BackgroundPlanner(live, lambda: self._ended)
        self._thread = threading.Thread(target=self._work, name="control", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._wake.set()

    def configure(self, settings: ControlSettings, ue_ids: list[str]) -> None:
        with self._lock:
            self._save(settings=settings, ue_ids=ue_ids, version=self.record.version + 1)
        self.wake()

    def learn(self, measured: Measurements) -> dict[str, str]:
        """Store new corrections, which call for a decision. Returns what was ignored, and why."""
        direction = measured.direction
        if direction not in (run.direction for run in self.record.settings.runs):
            raise Conflict(f"the loop does not control the {direction}")
        policy = self._feed.policy(direction, measured.generation)
        with self._lock:
            record, network = self.record, self.live.network
            before = corrections.corrections_of(record, direction, network)
            after, ignored = corrections.learned(before, measured, policy, network, time.time())
            if len(ignored) < len(measured.sinr_db):
                learned = record.corrections | {direction: after}
                self._save(corrections=learned, version=record.version + 1)
        self.wake()
        return ignored

    def changed(self, revision: int, asked_at: float) -> None:
        with self._lock:
            self._changes.append((revision, asked_at))
        self.wake()

    def stop(self) -> None:
        """End the loop. The policies stay in force, and a run that has not decided is cancelled."""
        with self._lock:
            self._store.delete_control(self.live.network.id)
            self._stopped, self.live.control, ticket = True, None, self._ticket
            self.live.hosting.limit_age(None)
        self.wake()
        if ticket:
            with contextlib.suppress(CellfreeError):
                ticket.cancel()

    def join(self) -> None:
        self.wake()
        if self._thread.is_alive():
            self._thread.join(timeout=5)
        self._planner.join()

    def view(self) -> Control:
        record, (snapshot, deciding) = self.record, self.look()
        planning = self._planner.status(record, snapshot.wanted.excluded, snapshot.wanted.revision)
        control = describe(self.live, self.record, snapshot, deciding)
        return control.model_copy(update={"planning": planning})

    def look(self) -> tuple[Snapshot, bool]:
        """Also whether it is deciding. Changes nothing, not even which agent hosts which AP."""
        while True:
            deciding, memory, groups = self._deciding, self._memory, self.live.hosting.preview()
            snapshot, _ = observe(self.live, self.record, memory, groups, time.monotonic())
            deciding = deciding or self._deciding
            # If a whole decision went by meanwhile, the snapshot may mix its before and after.
            if deciding or self._memory.last_start == memory.last_start:
                return snapshot, deciding

    @property
    def _ended(self) -> bool:
        return self._stopped or self.live.closed.is_set()

    def _work(self) -> None:
        while True:
            self._wake.clear()
            if self._ended:
                return self._release()
            try:
                until = self._step()
            except Exception:
                log.exception("the loop failed", extra={"network": self.live.network.id})
                self._release()
                until = self._fail(None, "change", UNEXPECTED).retry_at
            self._feed.notify()
            self._wake.wait(None if until == math.inf else max(until - time.monotonic(), 0))

    def _step(self) -> float:
        """Take the next action, and return the time of the next look."""
        # The snapshot of a decision is taken with the turn in hand, so it stays true.
        granted = self._turn is not None and self._turn.granted.is_set()
        record, groups, now = self.record, self.live.hosting.groups(), time.monotonic()
        snapshot, self._memory = observe(self.live, record, self._memory, groups, now)
        self._noticed_at = (self._noticed_at or now) if cause_of(snapshot) else None
        action = next_action(snapshot)
        if isinstance(action, Wait):
            self._release()
            if snapshot.aps_known and not snapshot.idle:
                self._planner.consider(record, snapshot.wanted.excluded, snapshot.wanted.revision)
            return action.until
        if not granted:
            self._ask_for_turn(Priority.LOST_AP if action.cause == "ap-lost" else Priority.LOOP)
            return snapshot.aps_change_at
        self._deciding = True
        try:
            self._memory = self._memory._replace(last_start=now)
            self._decide(record, snapshot, action.cause)
        finally:
            self._deciding = False
            self._release()
        return now

    def _ask_for_turn(self, priority: Priority) -> None:
        """The loop goes on looking while it waits, so a loss makes its request more urgent."""
        if self._turn:
            self._turn.priority = priority
        else:
            self._turn = self.live.scheduler.request(priority, self.wake)

    def _release(self) -> None:
        turn, self._turn = self._turn, None
        if turn:
            turn.release()

    def _decide(self, record: StoredControl, snapshot: Snapshot, cause: Cause) -> None:
        target, runs = snapshot.wanted, list[Run]()
        try:
            if self._finds_no_ue(record, target):
                self._memory = Memory(self._memory.aps, last_start=snapshot.now)
                return
            if not (runs := self._run_each_direction(record, target, cause)):
                return
            # New snapshots, a change that came just now or a loss make this a later target.
            revision = runs[0].network_revision or target.revision
            target = Target(revision, target.version, target.excluded.union(runs[-1].excluded_aps))
            problem = next((run.message or run.status for run in runs if not run.solved), None)
            if not problem and repair_is_overdue(snapshot) and self._pending(record):
                problem = "its policy does not reach every AP"
            self._remember(runs[-1], served=not problem)
        except Interrupted:
            return
        except CellfreeError as error:
            problem = str(error)
        except Exception:
            log.exception("the loop failed", extra={"network": self.live.network.id})
            problem = UNEXPECTED
        if problem is None:
            self._memory, self._noticed_at = Memory(self._memory.aps, last_start=snapshot.now), None
        elif not self._ended:
            self._fail(target, runs[-1].cause if runs else cause, problem)

    def _finds_no_ue(self, record: StoredControl, target: Target) -> bool:
        """If the radios seem to hear no UE, snapshots settle it, so that no run has to fail."""
        live = self.live
        announced = live.hosting.announced(target.excluded) if is_radios(live.network) else {}
        if not announced or any(ap.heard and ap.heard.ue_ids for ap in announced.values()):
            return not announced and not live.network.ue_ids
        dispatcher = live.dispatcher(lambda: self._ended, with_grace=False)
        found = snapshots.refresh(live, target.excluded, dispatcher, live.meter(), watch_of(record))
        return not found.ue_ids

    def _run_each_direction(self, record: StoredControl, target: Target, cause: Cause) -> list[Run]:
        """A direction that fails does not hold up the other. Empty if the loop is ended."""
        revisions = (p.network_revision for p in policies_of(self.live, record) if p)
        served = min(revisions, default=0)
        with self._lock:
            while self._changes and self._changes[0][0] <= served:
                self._changes.popleft()
            since = min([self._noticed_at or time.monotonic(), *(at for _, at in self._changes)])
        terms = Terms.of_loop(self.live, record, cause, since, sorted(target.excluded), self._lose)
        runs = []
        for settings in record.settings.runs:
            with self._lock:
                if self._stopped:
                    return []
                ticket = self._ticket = self._runs.add_decision(self.live, settings, terms.cause)
            assert self._turn
            runs.append(run := self._runs.carry_out(self.live, ticket, self._turn, terms))
            if not run.finished:
                return []
            # Both directions see the same snapshots and the same APs.
            excluded = run.excluded_aps or terms.excluded
            terms = replace(terms, cause=run.cause, excluded=excluded, takes_snapshots=False)
        return runs

    def _pending(self, record: StoredControl) -> bool:
        return any(self.live.pending_aps(p) for p in policies_of(self.live, record) if p)

    def _lose(self, aps: list[int]) -> None:
        self._memory = self._memory._replace(aps=self._memory.aps.losing(aps, time.monotonic()))

    def _remember(self, run: Run, served: bool) -> None:
        with self._lock:
            if self._ended:
                return
            if served:
                decisions = self.record.decisions + 1
                self._save(last_run_id=run.id, decisions=decisions, reaction_s=run.reaction_s)
            else:
                self._save(last_run_id=run.id)

    def _save(self, **fields: object) -> None:
        record = self.record.model_copy(update=fields)
        self._store.put_control(self.live.network.id, record, self.live.runs_in_force)
        self._adopt(record)

    def _adopt(self, record: StoredControl) -> None:
        by_default = RADIOS_MAX_CSI_AGE_S if is_radios(self.live.network) else None
        self.live.hosting.limit_age(record.settings.max_csi_age_s or by_default)
        self.record = self.live.control = record

    def _fail(self, target: Target | None, cause: Cause, message: str) -> Failure:
        before = self._memory.failure.number if self._memory.failure else 0
        failure = Failure(before + 1, target, cause, message, time.monotonic())
        self._memory = self._memory._replace(failure=failure)
        log.warning("a decision failed", extra={"network": self.live.network.id, "cause": message})
        return failure
