"""Calls to agents, counted."""

import threading

from service.fleet.registry import Member


class Meter:
    """Counts rounds, and the bytes of message bodies. Each call may take `timeout_s`."""

    def __init__(self, timeout_s: float) -> None:
        self.rounds = self.bytes_up = self.bytes_down = 0
        self._timeout_s, self._lock = timeout_s, threading.Lock()

    @property
    def total(self) -> int:
        return self.bytes_up + self.bytes_down

    def call(self, member: Member, operation: str, message: object) -> object:
        answer = member.link.call(f"/v1/{operation}", message, self._timeout_s)
        with self._lock:
            self.bytes_down += answer.sent
            self.bytes_up += answer.received
        return answer.value
