"""Worker processes on this machine.

multiprocessing's pools do not fit: they import the caller's script again, and one dead worker
breaks all of a pool's jobs.
"""

import functools
import signal
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from cellfree.backends.child_process import start_module
from cellfree.studies.sweeps.job import Job, WorkerLost, outcomes_in
from cellfree.studies.sweeps.outcome import Outcome
from cellfree_base.errors import Unavailable
from cellfree_base.start_up import say_compiling


class LocalPool:
    """Up to `workers` processes, each started when a job finds none idle.

    kernels: the kinds that a worker loads before its first job.
    """

    def __init__(self, workers: int, kernels: Collection[str]) -> None:
        self._workers, self._kernels = workers, kernels
        self._threads = ThreadPoolExecutor(workers, "sweep")
        self._lock, self._closed = threading.Lock(), False
        self._alive: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._say_compiling = functools.cache(say_compiling)

    def room(self) -> int:
        return 2 * self._workers

    def submit(self, job: Job) -> Future[bytes]:
        return self._threads.submit(self._solve, job)

    def outcomes(self, future: Future[bytes]) -> list[Outcome]:
        return outcomes_in(future.result())

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._alive:
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._alive:
            worker.reap()

    def _solve(self, job: Job) -> bytes:
        with self._lock:
            if self._closed:
                raise Unavailable("the sweep has stopped")
            worker = self._idle.pop() if self._idle else _Worker(self._kernels)
            self._alive.add(worker)
        try:
            reply = worker.ask(job.request(), self._say_compiling)
        except WorkerLost:
            with self._lock:
                self._alive.remove(worker)
            raise
        with self._lock:
            self._idle.append(worker)
        return reply


class _Worker:
    def __init__(self, kernels: Collection[str]) -> None:
        try:
            self._process = start_module("cellfree.studies.sweeps.worker", *kernels)
        except OSError as error:
            raise Unavailable(f"a worker process cannot start: {error.strerror}") from None
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        self._ready = False

    def ask(self, request: str, say_compiling: Callable[[], None]) -> bytes:
        while not self._ready:
            if not (line := self._replies.readline()):
                raise Unavailable(f"a worker process {self.reap()} while it was starting")
            if line.rstrip().endswith(b"compiling"):
                say_compiling()
            self._ready = line.rstrip().endswith(b"ready")
        with suppress(OSError):
            self._requests.write(request.encode() + b"\n")
            self._requests.flush()
        reply = self._replies.readline()
        if not reply.endswith(b"\n"):
            raise WorkerLost(f"its worker process {self.reap()}")
        return reply

    def kill(self) -> None:
        self._process.kill()

    def reap(self) -> str:
        """Wait for a process that is ending, and say how it ended."""
        status = self._process.wait()
        self._replies.close()
        with suppress(OSError):
            self._requests.close()
        if status >= 0:
            return f"ended with status {status}"
        hint = ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
        return f"was killed by signal {-status}{hint}"
