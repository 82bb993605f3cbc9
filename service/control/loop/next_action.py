"""What the loop does next, as a pure function of what is wanted and what is."""

import math
from typing import NamedTuple

from service.schema.control import ControlState
from service.schema.responses import Cause

# How long the repair of agents gets to bring a policy to every AP, before the loop decides anew.
REPAIR_S = 5
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 30


class Target(NamedTuple):
    """What a policy is decided for.

    revision: of the network. version: of the loop's settings. excluded: the APs to do without.
    """

    revision: int
    version: int | None
    excluded: frozenset[int]


class Failure(NamedTuple):
    """The last decision failed, as the `number`-th in a row.

    target: None if the loop failed before it knew what it wanted.
    """

    number: int
    target: Target | None
    cause: Cause
    message: str
    at: float

    @property
    def retry_at(self) -> float:
        return self.at + min(_FIRST_RETRY_S * 2.0 ** min(self.number - 1, 16), _LONGEST_RETRY_S)


class Snapshot(NamedTuple):
    """One network at the monotonic time `now`.

    in_force: for each of the loop's directions, what its policy was decided for, if it has one.
    aps_known: false while agents may still be on their way back to a restarted service.
    aps_change_at: when the usable APs change without an event, as at the end of a probation.
    drift_unknown: the service has restarted, and may have missed a drift.
    pending_since: since when some AP has lacked its policy.
    idle: the network has no UE, so there is no policy to want. Only a drift can bring one.
    """

    now: float
    wanted: Target
    in_force: tuple[Target | None, ...]
    aps_known: bool = True
    aps_change_at: float = math.inf
    drifted: bool = False
    drift_unknown: bool = False
    pending_since: float | None = None
    failure: Failure | None = None
    last_start: float = -math.inf
    min_interval_s: float = 0
    idle: bool = False


class Decide(NamedTuple):
    """Make a decision, as soon as the network's scheduler allows."""

    cause: Cause


class Wait(NamedTuple):
    """Look again at this time, or at the next event."""

    until: float


def next_action(snapshot: Snapshot) -> Decide | Wait:
    cause = cause_of(snapshot)
    if cause is None or not snapshot.aps_known:
        pending_since = snapshot.pending_since if snapshot.aps_known else None
        repaired_by = math.inf if pending_since is None else pending_since + REPAIR_S
        return Wait(min(snapshot.aps_change_at, repaired_by))
    due_at = retry_at(snapshot) or -math.inf
    if cause != "ap-lost":
        due_at = max(due_at, snapshot.last_start + snapshot.min_interval_s)
    return Decide(cause) if snapshot.now >= due_at else Wait(min(due_at, snapshot.aps_change_at))


def cause_of(snapshot: Snapshot) -> Cause | None:
    """The most urgent reason for a decision, if there is any."""
    wanted, in_force = snapshot.wanted, () if snapshot.idle else snapshot.in_force
    policies = [policy for policy in in_force if policy]
    if any(wanted.excluded - policy.excluded for policy in policies):
        return "ap-lost"
    if any(policy.excluded - wanted.excluded for policy in policies):
        return "ap-back"
    if snapshot.drift_unknown:
        return "change"
    if snapshot.drifted:
        return "drift"
    if any(policy != wanted for policy in in_force) or repair_is_overdue(snapshot):
        return "change"
    return snapshot.failure.cause if snapshot.failure else None


def repair_is_overdue(snapshot: Snapshot) -> bool:
    since = snapshot.pending_since
    return since is not None and snapshot.now >= since + REPAIR_S


def retry_at(snapshot: Snapshot) -> float | None:
    """Back off only if nothing has changed since the failure. A change may have fixed it."""
    failure = snapshot.failure
    return failure.retry_at if failure and failure.target in (None, snapshot.wanted) else None


def is_up_to_date(snapshot: Snapshot) -> bool:
    """The policies in force were decided for what is wanted now, and every AP holds them."""
    return snapshot.aps_known and not cause_of(snapshot) and snapshot.pending_since is None


def state_of(
    failing: bool, up_to_date: bool, overridden: bool, degraded: bool, idle: bool = False
) -> ControlState:
    if failing:
        return "failing"
    if idle:
        return "idle"
    if overridden and up_to_date:
        return "overridden"
    if degraded:
        return "degraded"
    return "steady" if up_to_date else "solving"
