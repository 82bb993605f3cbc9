"""Carries one round to every agent of a network, and rides out the agents that fail in it."""

import functools
import logging
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future, wait
from typing import TypeVar

from cellfree_base.errors import CellfreeError, InvalidInput, Malformed, NumericalError, Unavailable
from cellfree_base.names import named
from service.fleet.background import in_background
from service.fleet.hosting import Hosting
from service.fleet.registry import Member

ResultT = TypeVar("ResultT")
Ask = Callable[[Member, list[int]], Sequence[ResultT]]
"""Makes one agent's requests for its APs, and returns one checked result per AP."""

_POLL_S, _RETRY_S = 0.05, 0.1
_MOST_NOTES = 20

log = logging.getLogger("cellfree.agents")


class Interrupted(Exception):
    """The work was cancelled, or the service is stopping."""


class ApsLost(Unavailable):
    """APs that no agent answered for within the grace period."""

    def __init__(self, aps: list[int], text: str) -> None:
        super().__init__(text)
        self.aps = aps


class Dispatcher:
    """Every fronthaul call is idempotent, so a failed one is repeated, on a spare if possible.

    With no `grace_s`, it is repeated once and at once. An agent that is slow to answer is probed,
    so that a link that swallows calls is not taken for a long computation.

    `between_rounds` is called before each round, and while a round waits for a lost agent. No call
    is in progress then, so the work can give way there.
    """

    def __init__(
        self,
        hosting: Hosting,
        ap_names: Sequence[str],
        grace_s: float | None,
        stopped: Callable[[], bool],
    ) -> None:
        self._grace_s, self._prompt = grace_s or 0, grace_s is None
        self.notes: list[str] = []
        self._hosting, self._names, self._stopped = hosting, ap_names, stopped
        self.between_rounds: Callable[[], None] | None = None
        self._failed: set[Member] = set()

    def end_grace(self) -> None:
        """From now on, a round does not wait for an agent that is lost."""
        self._grace_s = 0

    def checkpoint(self) -> None:
        """Give way if there is more urgent work. Raises Interrupted if this work is stopped."""
        if self.between_rounds:
            self.between_rounds()
        self._check_stop()

    def round(self, aps: Collection[int], ask: Ask[ResultT]) -> list[ResultT]:
        """One result per AP, in order. Raises ApsLost once some fail for the grace period."""
        results: dict[int, ResultT] = {}
        causes: dict[int, str] = {}
        deadline = None
        if self._prompt:
            self._attempt(aps, ask, results, causes, None)
            if len(results) == len(aps):
                return [results[ap] for ap in aps]
        while True:
            self._attempt(aps, ask, results, causes, deadline)
            missing = [ap for ap in aps if ap not in results]
            if not missing:
                return [results[ap] for ap in aps]
            if deadline is None:
                deadline = max(time.monotonic(), self._hosting.expected_by(missing)) + self._grace_s
            if time.monotonic() >= deadline:
                raise ApsLost(missing, self._describe(missing, causes))
            self._pause()

    def _pause(self) -> None:
        """Wait before the next try, in short steps: the loop is about to ask for the turn."""
        until = time.monotonic() + _RETRY_S
        while time.monotonic() < until and not self._stopped():
            time.sleep(_RETRY_S / 20)
            if self.between_rounds:
                self.between_rounds()

    def _attempt(
        self,
        aps: Collection[int],
        ask: Ask[ResultT],
        results: dict[int, ResultT],
        causes: dict[int, str],
        deadline: float | None,
    ) -> None:
        self.checkpoint()
        calls: dict[Future[Sequence[ResultT]], tuple[Member, list[int]]] = {}
        for member, hosted in self._hosting.groups(self._failed).items():
            own = [ap for ap in hosted if ap in aps]
            if all(ap in results for ap in own):
                continue
            if member.doubted and member in self._failed and not self._prompt:
                # Another swallowed call would hold the network's turn, so only a probe tries it.
                member.probe()
            else:
                calls[in_background(functools.partial(ask, member, own))] = member, own
        started, failures = time.monotonic(), {m: m.failures for m, _ in calls.values()}
        while calls:
            wait(calls, _POLL_S)
            self._check_stop()
            overdue = deadline is not None and time.monotonic() > deadline
            for call, (member, own) in list(calls.items()):
                if call.done():
                    cause = self._cause(member, call.exception())
                elif not member.has_lease:
                    cause = "its lease ran out"
                elif (overdue and member in self._failed) or member.failures > failures[member]:
                    cause = "it does not answer"
                else:
                    if time.monotonic() - started > member.lease_s / 2:
                        member.probe()
                    continue
                del calls[call]
                if cause:
                    self._note_failure(member, own, cause)
                    causes |= dict.fromkeys(own, f"agent {member.id}: {cause}")
                else:
                    results |= dict(zip(own, call.result(), strict=True))

    def _cause(self, member: Member, error: BaseException | None) -> str | None:
        """Why the call failed, if another try could help. Other errors end the round."""
        if error is None:
            return None
        final = isinstance(error, InvalidInput | NumericalError) and type(error) is not Malformed
        if final:
            log.warning("agent refused", extra={"agent": member.id, "cause": str(error)})
        if final or not isinstance(error, CellfreeError):
            raise error
        if isinstance(error, Unavailable):
            member.fail()
        return str(error)

    def _note_failure(self, member: Member, aps: list[int], cause: str) -> None:
        if member not in self._failed:
            self._failed.add(member)
            log.warning("agent failed", extra={"agent": member.id, "aps": aps, "cause": cause})
            if len(self.notes) < _MOST_NOTES:
                self.notes.append(f"Agent {member.id} failed for {self._list(aps)}: {cause}.")

    def _describe(self, aps: list[int], causes: dict[int, str]) -> str:
        host = self._hosting.host(aps[0])
        absent = f"agent {host.id} is lost" if host else "no agent hosts it"
        if host and host.online:
            absent = f"agent {host.id} no longer has its data, or room for it"
        absent = self._hosting.window_faults(aps[:1]).get(aps[0], absent)
        cause = causes.get(aps[0], absent)
        within = "" if self._prompt else f" within {self._grace_s:g} s"
        return f"no agent answered for {self._list(aps)}{within} ({cause})"

    def _list(self, aps: list[int]) -> str:
        return named("AP", [self._names[ap] for ap in aps])

    def _check_stop(self) -> None:
        if self._stopped():
            raise Interrupted
