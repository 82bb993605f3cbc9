"""Serves a daemon's app, and keeps public requests from holding up the fronthaul's."""

import asyncio
import contextlib
import socket
import sys
import time
from collections.abc import Callable

import uvicorn
import uvicorn.lifespan.off
from starlette.types import ASGIApp, Receive, Scope, Send

from cellfree_base.errors import Busy
from fronthaul.serving.connections import INSIDER, Connections
from fronthaul.serving.daemon import DaemonSettings
from fronthaul.serving.gate import problem_response

_IDLE_S, _GRACEFUL_S = 75, 2
_TICK_S = 0.1
_PER_TURN = 8
_HEALTH = ("/healthz", "/readyz")


class Hearing:
    """A clock that pauses while the event loop is blocked, as when it parses a very large body.

    Leases use it, so that an agent is not declared lost while its heartbeat waits to be read.
    """

    _GAP_S = 5 * _TICK_S

    def __init__(self) -> None:
        self._last = time.monotonic(), 0.0

    def __call__(self) -> float:
        at, heard_s = self._last
        return heard_s + min(time.monotonic() - at, self._GAP_S)

    async def run(self) -> None:
        while True:
            self._last = time.monotonic(), self()
            await asyncio.sleep(_TICK_S)


class Turnstile:
    """Lets public requests in a few per turn of the event loop, and refuses those past `limit`.

    This keeps each turn short, so a heartbeat never waits behind a queue of public requests.
    """

    def __init__(self, app: ASGIApp, limit: int) -> None:
        self._app, self._limit = app, limit
        self._inside, self._turn = 0, asyncio.Semaphore(_PER_TURN)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["state"][INSIDER]:
            return await self._app(scope, receive, send)
        # Health checks get extra room, so that a service is not restarted just for being busy.
        if self._inside >= self._limit * (1.5 if scope["path"].endswith(_HEALTH) else 1):
            busy = Busy(f"the limit of {self._limit} requests at a time is reached. Try again")
            refusal = problem_response(busy.problem(), {"connection": "close"})
            return await refusal(scope, receive, send)
        self._inside += 1
        try:
            async with self._turn:
                await asyncio.sleep(0)
            await self._app(scope, receive, send)
        finally:
            self._inside -= 1


class Server(uvicorn.Server):
    """`run()` serves until SIGINT or SIGTERM.

    on_signal: is called on the first signal, to stop work that would delay the exit.
    drain_s: how long the server then keeps answering. A second signal cuts that short.
    """

    def __init__(
        self,
        app: ASGIApp,
        listener: socket.socket,
        settings: DaemonSettings,
        token: str,
        *,
        on_signal: Callable[[], None] = lambda: None,
        drain_s: float = 0,
        hearing: Hearing | None = None,
    ) -> None:
        # Leave three quarters of the file descriptors for the connections to and from agents.
        limit = min(settings.max_connections, _most_open_files() // 4)
        config = uvicorn.Config(
            Turnstile(app, limit // 2),
            interface="asgi3",
            loop="asyncio",
            http="httptools",
            ws="none",
            lifespan="off",
            workers=1,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_keep_alive=_IDLE_S,
            timeout_graceful_shutdown=_GRACEFUL_S,
            ssl_certfile=settings.tls_cert,
            ssl_keyfile=settings.tls_key,
        )
        super().__init__(config)
        self._connections = Connections(self, token, limit, settings.request_timeout_s)
        self._listener, self._hearing = listener, hearing
        self._on_signal, self._drain_s = on_signal, drain_s
        self._closes_at: float | None = None

    def handle_exit(self, sig: int, frame: object) -> None:
        if self._closes_at is not None:
            self.should_exit = True
            return
        self._closes_at = time.monotonic() + self._drain_s
        self._on_signal()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])
        jobs = [self._connections.accept(self._listener), self._connections.watch()]
        jobs += [self._hearing.run()] if self._hearing else []
        self._jobs = [asyncio.create_task(job) for job in jobs]

    async def on_tick(self, counter: int) -> bool:
        for job in self._jobs:
            if job.done():
                # These jobs end only by an error. Raise it, as the daemon needs them all.
                job.result()
        drained = self._closes_at is not None and time.monotonic() >= self._closes_at
        return await super().on_tick(counter) or drained

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for job in self._jobs:
            job.cancel()
        await asyncio.wait(self._jobs)
        await super().shutdown([self._listener])


def _most_open_files() -> int:
    """Raise the limit on open files, and return it. It starts at 256 on macOS, or often 1,024."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # macOS reports an infinite hard limit but refuses large values, so try several.
    for wanted in (2**18, 2**16, 24576, 10240, hard):
        if soft == resource.RLIM_INFINITY or wanted <= soft:
            break
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return wanted
    return sys.maxsize if soft == resource.RLIM_INFINITY else soft
