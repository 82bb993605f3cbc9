"""What a Dask worker does with a job.

When a worker dies, Dask gives all its tasks to others, up to four times and without telling. So a
task leaves a mark on the scheduler while it runs. One that finds its mark has died before, and
says so in place of killing another worker.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Event

from cellfree.studies.sweeps.job import answer


class _Floor:
    """A worker's threads die together, so a last try must have the process to itself."""

    def __init__(self) -> None:
        self._door, self._changed, self._inside = threading.Lock(), threading.Condition(), 0

    @contextmanager
    def taken(self, alone: bool) -> Iterator[None]:
        with self._door, self._changed:
            if alone:
                self._changed.wait_for(lambda: not self._inside)
                yield
                return
            self._inside += 1
        try:
            yield
        finally:
            with self._changed:
                self._inside -= 1
                self._changed.notify()


_floor = _Floor()


def attempt(request: str, mark_name: str, last: bool) -> str | None:
    """The job's reply, or None if a worker has died of this try already."""
    mark = Event(mark_name)
    if mark.is_set():
        return None
    with _floor.taken(alone=last):
        mark.set()
        try:
            return answer(request)
        finally:
            mark.clear()
