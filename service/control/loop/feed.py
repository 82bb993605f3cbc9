"""A network's recent policies, and the events that tell subscribers of them and of the loop."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import get_args

from cellfree_base.errors import Conflict
from fronthaul.messages import Direction
from service.control.live_network import LiveNetwork
from service.schema.control import Control
from service.schema.feedback import NetworkEvent, PolicyUpdate
from service.storage.policy import StoredPolicy

# Per direction. Measurements and slow subscribers may lag this many generations behind.
KEPT_POLICIES = 64
# A radio applies a generation as soon as it hears of it, so an event waits this long for the APs.
_ROLLOUT_S = 2.0
# These change with time alone.
_CLOCKS = {"retry_in_s": True, "policies": {"__all__": {"age_s"}}}


class Feed:
    """Kept in memory, so after a restart it starts with the policies in force."""

    def __init__(self, live: LiveNetwork) -> None:
        self.live, self._lock = live, threading.Lock()
        self._recent = {
            way: deque[PolicyUpdate](maxlen=KEPT_POLICIES) for way in get_args(Direction)
        }
        self._listeners: list[Callable[[], None]] = []
        self.note_policies()

    def note_policies(self) -> None:
        """Must be called after each new policy, before the next."""
        with self._lock:
            for direction, policy in self.live.policies.items():
                recent = self._recent[direction]
                if not recent or recent[-1].generation < policy.generation:
                    recent.append(_update_of(policy))

    def notify(self) -> None:
        """Have the subscribers look again. This never blocks."""
        for listener in list(self._listeners):
            listener()

    @contextmanager
    def watch(self, listener: Callable[[], None]) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def recent(self, direction: Direction) -> list[PolicyUpdate]:
        """Oldest first."""
        self.note_policies()
        with self._lock:
            return list(self._recent[direction])

    def policy(self, direction: Direction, generation: int) -> PolicyUpdate:
        recent = self.recent(direction)
        if found := next((policy for policy in recent if policy.generation == generation), None):
            return found
        if not recent:
            raise Conflict(f"this network has no {direction} policy yet")
        first, last = recent[0].generation, recent[-1].generation
        fault = "has not been decided" if generation > last else "is too old"
        raise Conflict(
            f"{direction} generation {generation} {fault}. The service knows what generations "
            f"{first} to {last} promised"
        )


class Subscription:
    """One reader's place in a feed. It gets every policy, and the latest state."""

    def __init__(self, feed: Feed, read_state: Callable[[], Control | None]) -> None:
        self.feed, self._read_state = feed, read_state
        # When a policy that is held back will be sent anyway, in monotonic time.
        self.due_at: float | None = None
        self._sent = {way: policy.generation - 1 for way, policy in feed.live.policies.items()}
        self._state: object = "none yet"

    @property
    def ended(self) -> bool:
        """The network was deleted, or the service is stopping."""
        return self.feed.live.closed.is_set()

    def take(self) -> list[NetworkEvent]:
        """The events since the last call. The first call gives the present policies and state."""
        # The state is read first and sent last, so `steady` never comes before its policy.
        control, self.due_at = self._read_state(), None
        events = [
            NetworkEvent(event="policy", policy=policy)
            for direction in get_args(Direction)
            for policy in self._new_policies(direction)
        ]
        state = control and control.model_dump(exclude=_CLOCKS)  # type: ignore[arg-type]
        if state != self._state:
            self._state = state
            events.append(NetworkEvent(event="state", control=control))
        return events

    def _new_policies(self, direction: Direction) -> Iterator[PolicyUpdate]:
        live = self.feed.live
        for update in self.feed.recent(direction):
            if update.generation <= self._sent.get(direction, 0):
                continue
            newest = live.policies[direction]
            pending = live.pending_aps(newest) if newest.generation == update.generation else []
            left_s = 0 if newest.age_s is None else _ROLLOUT_S - newest.age_s
            if pending and left_s > 0:
                self.due_at = time.monotonic() + left_s
                return
            self._sent[direction] = update.generation
            yield update.model_copy(update={"pending_aps": pending})


def _update_of(policy: StoredPolicy) -> PolicyUpdate:
    shared = PolicyUpdate.model_fields.keys() & StoredPolicy.model_fields.keys()
    return PolicyUpdate.model_construct(**{name: getattr(policy, name) for name in shared})
