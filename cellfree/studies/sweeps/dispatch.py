"""Hands the missing drops to a pool of workers, and yields outcomes as they come."""

import itertools
import queue
from collections import deque
from collections.abc import Container, Iterator
from contextlib import suppress
from typing import Any, Protocol

from cellfree.studies.sweeps.grid import Grid
from cellfree.studies.sweeps.job import Job, NotTried, WorkerLost
from cellfree.studies.sweeps.outcome import Key, Outcome

# How often an idle wait looks at the pool again, which may have grown or gone.
_WAKE_S = 1.0


class Pool(Protocol):
    """Local processes or a Dask cluster."""

    def room(self) -> int:
        """How many jobs to keep submitted."""

    def submit(self, job: Job) -> Any:
        """A future with `add_done_callback`."""

    def outcomes(self, future: Any) -> list[Outcome]:
        """Of a future that is done. Raises WorkerLost if the job's process died, or NotTried."""

    def close(self) -> None:
        """Abandon the jobs that are left."""


def missing_jobs(grid: Grid, drops: int, done: Container[Key]) -> Iterator[Job]:
    """Drop by drop, so that an interrupted sweep has advanced evenly over the grid."""
    sharing: dict[int, list[int]] = {}
    for index, point in enumerate(grid.points):
        sharing.setdefault(id(point.network), []).append(index)
    for drop, indices in itertools.product(range(drops), sharing.values()):
        if runs := [(at, grid.points[at].run) for at in indices if (at, drop) not in done]:
            yield Job(drop, grid.points[indices[0]].network | {"seed": grid.seed + drop}, runs)


def solve_all(pool: Pool, jobs: Iterator[Job]) -> Iterator[list[Outcome]]:
    """A run fails once it has lost two workers, since the first may have died of another cause."""
    running: dict[Any, Job] = {}
    retries: deque[Job] = deque()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    while True:
        room = pool.room()
        while len(running) < room and (job := retries.popleft() if retries else next(jobs, None)):
            future = pool.submit(job)
            running[future] = job
            future.add_done_callback(finished.put)
        if not running:
            return
        for future in _arrivals(finished):
            job = running.pop(future)
            try:
                yield pool.outcomes(future)
            except NotTried:
                retries.append(job)
            except WorkerLost as lost:
                if job.retried:
                    yield [Outcome.failure(at, job.drop, str(lost)) for at, _ in job.runs]
                else:
                    retries.extend(job.apart())


def _arrivals(finished: queue.SimpleQueue[Any]) -> list[Any]:
    arrived = []
    with suppress(queue.Empty):
        arrived.append(finished.get(timeout=_WAKE_S))
        while True:
            arrived.append(finished.get_nowait())
    return arrived
