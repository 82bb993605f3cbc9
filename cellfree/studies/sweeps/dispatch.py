"""Hands the missing drops to a pool of workers, and yields outcomes as they come."""

import itertools
import queue
from collections import deque
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from typing import Any, Protocol

from cellfree.studies.sweeps.grid import Grid, GridPoint
from cellfree.studies.sweeps.job import Job, NotTried, WorkerLost
from cellfree.studies.sweeps.outcome import Key, Outcome

# How often an idle wait looks at the pool again, which may have grown or gone.
_WAKE_S = 1.0
# A job of direct solves holds about this many links, and so takes about a tenth of a second.
_LINKS_PER_JOB = 32_768
_LEAST_JOBS, _MOST_DROPS_PER_JOB = 16, 64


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


def missing_jobs(grid: Grid, drops: int, done: Container[Key], data_set: bool) -> Iterator[Job]:
    """In the order of the drops, so that an interrupted sweep has advanced evenly over the grid."""
    sharing: dict[int, list[int]] = {}
    for index, point in enumerate(grid.points):
        sharing.setdefault(id(point.network), []).append(index)
    size = min(_batch([grid.points[at] for at in own], drops) for own in sharing.values())
    for first, indices in itertools.product(range(0, drops, size), sharing.values()):
        lacking: dict[tuple[int, ...], list[int]] = {}
        for drop in range(first, min(first + size, drops)):
            if points := tuple(at for at in indices if (at, drop) not in done):
                lacking.setdefault(points, []).append(drop)
        for points, own in lacking.items():
            yield job_of(grid, points, own, data_set)


def job_of(grid: Grid, points: Sequence[int], drops: list[int], data_set: bool = False) -> Job:
    runs = [(at, grid.points[at].run) for at in points]
    return Job(drops, grid.seed, grid.points[points[0]].network, runs, data_set)


def _batch(points: list[GridPoint], drops: int) -> int:
    """How many drops go into one job. One direct solve takes less time than handing it over."""
    if not all(point.direct for point in points):
        return 1
    links = sum(point.aps * len(point.ue_ids) for point in points)
    return max(1, min(_LINKS_PER_JOB // links, drops // _LEAST_JOBS, _MOST_DROPS_PER_JOB))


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
                    yield job.failures(str(lost))
                else:
                    retries.extend(job.apart())


def _arrivals(finished: queue.SimpleQueue[Any]) -> list[Any]:
    arrived = []
    with suppress(queue.Empty):
        arrived.append(finished.get(timeout=_WAKE_S))
        while True:
            arrived.append(finished.get_nowait())
    return arrived
