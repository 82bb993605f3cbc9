"""Calls on daemon threads, so that one to a hung agent can simply be left behind.

ThreadPoolExecutor would wait for such a call at exit. Threads are kept for a moment, since starting
one per call adds a seventh to the time of a round.
"""

import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeAlias, TypeVar

ResultT = TypeVar("ResultT")
_Inbox: TypeAlias = SimpleQueue[Callable[[], None]]

_IDLE_S = 2
_idle: deque[_Inbox] = deque()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def in_background(work: Callable[[], ResultT]) -> Future[ResultT]:
    future: Future[ResultT] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    try:
        inbox = _idle.pop()
    except IndexError:
        inbox = SimpleQueue()
        threading.Thread(target=_serve, args=(inbox,), name="fronthaul", daemon=True).start()
    inbox.put(run)
    return future


def _serve(inbox: _Inbox) -> None:
    while True:
        try:
            inbox.get(timeout=_IDLE_S)()
            _idle.append(inbox)
        except Empty:
            # An inbox that is no longer listed has just been taken, and its work is on the way.
            with suppress(ValueError):
                _idle.remove(inbox)
                return
