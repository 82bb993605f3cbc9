"""Orders the work on one network. Only the holder of the turn talks to the agents about it."""

import threading
import time
from collections.abc import Callable
from enum import IntEnum
from typing import Self

from service.fleet.dispatch import Interrupted

# Work that has had to start again this often stops giving way to the loop's ordinary causes.
MOST_RESTARTS = 2
_CHECK_STOP_S = 0.05


class Priority(IntEnum):
    """Lower goes first. Within one priority, turns go in the order of their requests."""

    LOST_AP = 0
    REPAIR = 1
    INSISTING = 2
    """A user's work that could not go on after another decision."""
    LOOP = 3
    USER = 4
    BACKGROUND = 5
    """Work that only uses the time that is left over."""


class Scheduler:
    """The most urgent request gets the turn, with one exception that keeps users from starving.

    A user who has waited through a turn of the loop goes next, and may keep the turn for as long
    as that wait lasted. A busy loop and a user thus get about half of the time each.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        # In the order of their requests, with the holder among them.
        self._turns: list[Turn] = []
        self._holder: Turn | None = None
        self._held_since = self._reserved_until = 0.0
        self._owed_to_user_s: float | None = None

    def request(self, priority: Priority, on_first: Callable[[], object] | None = None) -> "Turn":
        """Join the queue, and return at once. The caller must release the turn.

        on_first: called when the turn is first granted, from any thread. It must not block.
        """
        turn = Turn(self, priority, on_first, self._clock())
        with self._lock:
            self._turns.append(turn)
            if not self._holder:
                self._pass_on()
        return turn

    def release(self, turn: "Turn") -> None:
        with self._lock:
            if turn in self._turns:
                self._turns.remove(turn)
            if turn is self._holder:
                self._pass_on()

    def offer(self, turn: "Turn") -> bool:
        """Pass the turn on if more urgent work is waiting, and say whether it was passed on."""
        with self._lock:
            first = self._most_urgent()
            if not first or turn is not self._holder or first.priority >= turn.priority:
                return False
            if first.priority is Priority.LOOP and self._clock() < self._reserved_until:
                return False
            self._pass_on()
            return self._holder is not turn

    def _most_urgent(self) -> "Turn | None":
        return min(self._turns, key=lambda turn: turn.priority, default=None)

    def _pass_on(self) -> None:
        now, last, following = self._clock(), self._holder, self._most_urgent()
        user = next((turn for turn in self._turns if turn.priority is Priority.USER), None)
        if last:
            last.granted.clear()
        if not user:
            self._owed_to_user_s = None
        elif last and last.priority is Priority.LOOP:
            self._owed_to_user_s = now - max(self._held_since, user.requested_at)
        self._reserved_until = now
        owed_s = self._owed_to_user_s
        if owed_s is not None and following and following.priority >= Priority.LOOP:
            following, self._reserved_until, self._owed_to_user_s = user, now + owed_s, None
        self._holder, self._held_since = following, now
        if following:
            following.grant()


class Turn:
    """One piece of work's place in the queue. Leaving its `with` block releases it.

    Its owner may change `priority` at any time.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        priority: Priority,
        on_first: Callable[[], object] | None,
        requested_at: float,
    ) -> None:
        self.priority, self.requested_at, self.granted = priority, requested_at, threading.Event()
        self._scheduler, self._on_first, self._restarts = scheduler, on_first, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.release()

    def grant(self) -> None:
        self.granted.set()
        on_first, self._on_first = self._on_first, None
        if on_first:
            on_first()

    def release(self) -> None:
        self._scheduler.release(self)

    def wait(self, stopped: Callable[[], bool]) -> None:
        """Return once the turn is granted. Raises Interrupted if the work is stopped first."""
        while not stopped():
            if self.granted.wait(_CHECK_STOP_S):
                return
        raise Interrupted

    def give_way(self, stopped: Callable[[], bool]) -> bool:
        """Let more urgent work go first, and say whether there was any."""
        if gave_way := self._scheduler.offer(self):
            self.wait(stopped)
        return gave_way

    def insist(self) -> None:
        """From now on, give way only to a lost AP and to repairs."""
        if self.priority is Priority.USER:
            self.priority = Priority.INSISTING

    def relent(self) -> None:
        if self.priority is Priority.INSISTING:
            self.priority = Priority.USER

    def count_restart(self) -> None:
        self._restarts += 1
        if self._restarts >= MOST_RESTARTS:
            self.insist()
