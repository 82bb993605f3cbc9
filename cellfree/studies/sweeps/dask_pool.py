"""Workers of a Dask cluster. Dask is an optional extra, and loads only when one is used."""

import importlib.util
import logging
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from cellfree.studies.sweeps.job import Job, NotTried, WorkerLost, outcomes_in
from cellfree.studies.sweeps.outcome import Outcome
from cellfree_base import __version__
from cellfree_base.errors import InvalidInput, Unavailable

CONNECT_TIMEOUT_S = 10.0
# An adaptive cluster grows only if it sees work waiting.
_LEAST_BACKLOG = 32

log = logging.getLogger("cellfree.sweeps")


def check_scheduler(address: object) -> None:
    """Raise InvalidInput if no connection could even be tried."""
    if not importlib.util.find_spec("distributed"):
        raise InvalidInput("a scheduler needs Dask: pip install 'cellfree-rpu[dask]'")
    from distributed.comm.addressing import get_address_host_port

    try:
        usable = isinstance(address, str) and 0 < get_address_host_port(address)[1] < 2**16
    except (ValueError, NotImplementedError):
        usable = False
    if not usable:
        raise InvalidInput(
            f"scheduler: {str(address)[:80]!r} is not an address such as tcp://HOST:8786"
        )


class DaskPool:
    """A job that is running when its worker dies is lost, as on a local worker."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        self._address, self._had_workers = address, True
        self._untried = 0
        with ExitStack() as exits:
            exits.enter_context(_quiet_client())
            try:
                self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
            except Exception as error:
                raise Unavailable(
                    f"no Dask scheduler answers at {address}: {_cause(error.__cause__ or error)}"
                ) from None
            exits.callback(self._client.close)
            self._exits = exits.pop_all()

    def room(self) -> int:
        with self._connected():
            threads: int = sum(self._client.nthreads().values())
        if self._had_workers and not threads:
            log.warning("the scheduler at %s has no workers. Waiting for some", self._address)
        self._had_workers = bool(threads)
        return max(2 * threads, _LEAST_BACKLOG)

    def submit(self, job: Job) -> Any:
        # A nested function travels as code. One that travels by name kills a worker that cannot
        # import it, which would pass for a failed drop.
        def cellfree_drop(request: str, mark: str, last: bool) -> str | None:
            from cellfree.studies.sweeps.dask_task import attempt

            return attempt(request, mark, last)

        key = f"cellfree_drop-{uuid.uuid4().hex}"
        with self._connected():
            return self._client.submit(
                cellfree_drop, job.request(), _mark(key), job.retried, key=key
            )

    def outcomes(self, future: Any) -> list[Outcome]:
        from distributed import Event

        if (reply := self._reply(future)) is not None:
            self._untried = 0
            return outcomes_in(reply)
        with self._connected():
            mark = Event(_mark(future.key), self._client)
            tried = mark.is_set()
            mark.clear()
        if tried:
            self._untried = 0
            raise WorkerLost("its Dask worker died")
        self._untried += 1
        if self._untried > 2 * self.room():
            raise Unavailable("the Dask workers keep dying before they start a drop")
        raise NotTried

    def _reply(self, future: Any) -> str | None:
        from distributed import KilledWorker

        try:
            reply: str | None = future.result()
            return reply
        except KilledWorker:
            return None
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise self._lost() from None
            raise Unavailable(
                f"the Dask cluster cannot solve drops: {_cause(error)}. Every worker needs "
                f"cellfree-rpu {__version__}"
            ) from None

    def close(self) -> None:
        self._exits.close()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            raise self._lost() from None

    def _lost(self) -> Unavailable:
        return Unavailable(f"the connection to the Dask scheduler at {self._address} was lost")


def _mark(key: str) -> str:
    """Not the task's own key, which Dask would replace by the task's result."""
    return f"running {key}"


@contextmanager
def _quiet_client() -> Iterator[None]:
    """The client logs tracebacks for faults that also reach the caller, as one line."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _cause(error: BaseException) -> str:
    text = " ".join(str(error).split()).rpartition(">: ")[2]
    return text[:200].rstrip(".") or type(error).__name__
