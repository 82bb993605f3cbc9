"""The control loop of one network: compares what is in force with what should be, and decides."""

import contextlib
import logging
import threading
import time
from collections import deque
from typing import NamedTuple

from cellfree_base.errors import CellfreeError
from cellfree_base.names import named
from cellfree_base.units import rate_of
from service.control.live_network import LiveNetwork
from service.control.loop.availability import Availability
from service.control.runs.decision import Decision
from service.control.runs.queue import RunQueue
from service.control.runs.snapshots import has_drifted
from service.control.runs.ticket import Ticket
from service.schema.control import Control, ControlledPolicy, ControlSettings, ControlState
from service.schema.responses import Cause, Run
from service.storage.control import StoredControl
from service.storage.policy import StoredPolicy
from service.storage.store import Store

# Leases end and windows drift without an event.
_POLL_S = 0.05
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 30

log = logging.getLogger("cellfree.control")


class Wanted(NamedTuple):
    """What a decision is made on. version: of the loop's settings."""

    revision: int
    version: int
    excluded: list[int]


class Failure(NamedTuple):
    """The last decision's, which was the `number`-th in a row."""

    number: int
    wanted: Wanted
    cause: Cause
    message: str
    retry_at: float


class ControlLoop:
    """An event only wakes the loop. So changes merge, none queues, and the last is always served.

    `record` and `failure` are replaced whole, so readers need no lock.
    """

    def __init__(
        self, live: LiveNetwork, record: StoredControl, runs: RunQueue, store: Store, lease_s: float
    ) -> None:
        self.live, self.record, self._runs, self._store = live, record, runs, store
        self.failure: Failure | None = None
        out = set(self._excluded_in_force()) - set(record.settings.out_of_service_aps)
        self._aps = Availability(live.hosting, len(live.network.ap_names), lease_s, out)
        self._lock, self._wake, self._stopped = threading.Lock(), threading.Event(), False
        self._ticket: Ticket | None = None
        self._deciding = False
        # Each revision that is not served yet, with the time of its request.
        self._changes: deque[tuple[int, float]] = deque(maxlen=1024)
        self._noticed_at: float | None = None
        self._last_start = -float("inf")
        self._thread = threading.Thread(target=self._work, name="control", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def configure(self, settings: ControlSettings, ue_ids: list[str]) -> None:
        with self._lock:
            fields = {"settings": settings, "ue_ids": ue_ids, "version": self.record.version + 1}
            record = self.record.model_copy(update=fields)
            self._store.put_control(self.live.network.id, record, self.live.runs_in_force)
            self.record = record
        self._wake.set()

    def changed(self, revision: int, asked_at: float) -> None:
        with self._lock:
            self._changes.append((revision, asked_at))
        self._wake.set()

    def stop(self) -> None:
        """For good. The policies stay in force, and a run that has not decided is cancelled."""
        with self._lock:
            self._store.delete_control(self.live.network.id)
            self._stopped, ticket = True, self._ticket
        self._wake.set()
        if ticket:
            with contextlib.suppress(CellfreeError):
                ticket.cancel()

    def join(self) -> None:
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(timeout=5)

    def view(self) -> Control:
        # In this order, a decision that starts or ends meanwhile is never taken for rest.
        deciding, wanted = self._deciding, self._wanted()
        due = not wanted or bool(self._cause(wanted))
        deciding, record, failure = deciding or self._deciding, self.record, self.failure
        due, retry_in_s = due or deciding, None
        if failure and failure.wanted == wanted and not deciding:
            retry_in_s = max(failure.retry_at - time.monotonic(), 0)
        policies, excluded = self._policies(), self._excluded_in_force()
        unserved = list(dict.fromkeys(ue for policy in policies for ue in policy.unserved_ues))
        state, message = self._state(failure, excluded, unserved, due)
        return Control(
            network_id=self.live.network.id,
            revision=self.live.network.revision,
            state=state,
            message=message,
            up_to_date=not due and not failure,
            decisions=record.decisions,
            last_run_id=record.last_run_id,
            reaction_s=record.reaction_s,
            failures=failure.number if failure else 0,
            retry_in_s=retry_in_s,
            excluded_aps=excluded,
            unserved_ues=unserved,
            policies={policy.direction: self._policy_view(policy) for policy in policies},
            settings=record.settings,
        )

    def _work(self) -> None:
        while not (self._stopped or self.live.closed.is_set()):
            self._wake.clear()
            try:
                pause_s = self._reconcile()
            except Exception:
                log.exception("the loop failed", extra={"network": self.live.network.id})
                pause_s = _FIRST_RETRY_S
            self._wake.wait(pause_s)

    def _reconcile(self) -> float:
        """Decide if that is due, and return the time until the next look."""
        now, failure = time.monotonic(), self.failure
        if not (wanted := self._wanted()):
            return _POLL_S
        if not (cause := self._cause(wanted) or (failure.cause if failure else None)):
            self._noticed_at = None
            return _POLL_S
        self._noticed_at = self._noticed_at or now
        due_at = 0 if cause == "ap-lost" else self._last_start + self.record.settings.min_interval_s
        # News may be the cure, so only the same problem waits.
        if failure and failure.wanted == wanted:
            due_at = max(due_at, failure.retry_at)
        if now < due_at:
            return min(due_at - now, _POLL_S)
        self._last_start, self._deciding = now, True
        try:
            self._decide(wanted, cause)
        finally:
            self._deciding = False
        return 0

    def _wanted(self) -> Wanted | None:
        record, unusable = self.record, self._aps.unusable()
        if unusable is None:
            return None
        excluded = sorted(unusable.union(record.settings.out_of_service_aps))
        return Wanted(self.live.network.revision, record.version, excluded)

    def _cause(self, wanted: Wanted) -> Cause | None:
        """The weightiest of those that hold."""
        in_force = [set(policy.excluded_aps) for policy in self._policies()]
        if any(set(wanted.excluded) - excluded for excluded in in_force):
            return "ap-lost"
        if any(excluded - set(wanted.excluded) for excluded in in_force):
            return "ap-back"
        served = self.record.served
        if served and has_drifted(self.live, wanted.excluded):
            return "drift"
        return None if served == (wanted.revision, wanted.version) else "change"

    def _decide(self, wanted: Wanted, cause: Cause) -> None:
        """One run per direction. A direction that fails does not hold up the other."""
        with self._lock:
            record, served = self.record, self.record.served
            asked = [at for revision, at in self._changes if not served or revision > served[0]]
        since = min([self._noticed_at or time.monotonic(), *asked])
        settings, runs = record.settings, list[Run]()
        decision = Decision(
            cause, since, wanted.excluded, settings.drift_db, record.ue_ids, self._aps.lose
        )
        try:
            for run_settings in settings.runs:
                with self._lock:
                    if self._stopped:
                        return
                    ticket = self._ticket = self._runs.decide(self.live, run_settings, decision)
                runs.append(run := ticket.outcome())
                if not run.finished:
                    return
                # Both directions see the same snapshots and the same APs.
                excluded = run.excluded_aps or decision.excluded
                decision = decision._replace(cause=run.cause, excluded=excluded, drift_db=None)
            # A snapshot, or a change that came just now, makes the runs' revision the later one.
            revision = runs[0].network_revision or wanted.revision
            wanted = Wanted(revision, wanted.version, decision.excluded)
            problem = next((run.message or run.status for run in runs if not run.solved), None)
            self._remember(runs[-1], None if problem else wanted)
        except CellfreeError as error:
            problem = str(error)
        if problem is None:
            self.failure = self._noticed_at = None
        elif not (self._stopped or self.live.closed.is_set()):
            self._back_off(wanted, decision.cause, problem)

    def _remember(self, run: Run, served: Wanted | None) -> None:
        with self._lock:
            if self._stopped or self.live.closed.is_set():
                return
            fields: dict[str, object] = {"last_run_id": run.id}
            if served:
                fields["served"] = served.revision, served.version
                fields |= {"decisions": self.record.decisions + 1, "reaction_s": run.reaction_s}
                while self._changes and self._changes[0][0] <= served.revision:
                    self._changes.popleft()
            record = self.record.model_copy(update=fields)
            self._store.put_control(self.live.network.id, record, self.live.runs_in_force)
            self.record = record

    def _back_off(self, wanted: Wanted, cause: Cause, message: str) -> None:
        before = self.failure.number if self.failure else 0
        pause_s = min(_FIRST_RETRY_S * 2 ** min(before, 16), _LONGEST_RETRY_S)
        self.failure = Failure(before + 1, wanted, cause, message, time.monotonic() + pause_s)
        log.warning("a decision failed", extra={"network": self.live.network.id, "cause": message})

    def _policies(self) -> list[StoredPolicy]:
        policies = (self.live.policies.get(run.direction) for run in self.record.settings.runs)
        return [policy for policy in policies if policy]

    def _excluded_in_force(self) -> list[int]:
        return sorted({ap for policy in self._policies() for ap in policy.excluded_aps})

    def _policy_view(self, policy: StoredPolicy) -> ControlledPolicy:
        return ControlledPolicy(
            age_s=policy.age_s,
            min_rate_bps_hz=float(rate_of(policy.sinr.min())),
            **dict(self.live.policy_status(policy)),
        )

    def _state(
        self, failure: Failure | None, excluded: list[int], unserved: list[str], due: bool
    ) -> tuple[ControlState, str]:
        if failure:
            return "failing", f"The last decision failed: {failure.message.rstrip('.')}."
        if excluded or unserved:
            names = [self.live.network.ap_names[ap] for ap in excluded]
            sentences = {
                "Serving without": named("AP", names),
                "No AP can serve": named("UE", unserved),
            }
            return "degraded", " ".join(f"{a} {b}." for a, b in sentences.items() if b)
        if due:
            return "solving", "A decision is due or under way."
        return "steady", "Nothing has changed since the last decision."
