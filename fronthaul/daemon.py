"""What the service and the agent share as programs: settings, a socket, logs and the server."""

import functools
import ipaddress
import json
import logging
import os
import socket
import ssl
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from fronthaul.errors import InvalidInput
from fronthaul.traits import Trait

if TYPE_CHECKING:
    from collections.abc import Callable

    from starlette.types import ASGIApp

_OwnFile = Annotated[Path | None, Trait.STANDALONE]


class DaemonSettings(BaseModel):
    """Each field is a flag, and a CELLFREE_* variable. Tokens are never flags, which ps shows."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    host: str = Field("127.0.0.1", description="Address to listen on.")
    fronthaul_token_file: _OwnFile = Field(
        None, description="Holds the fronthaul's token, if CELLFREE_FRONTHAUL_TOKEN is not set."
    )
    tls_cert: _OwnFile = Field(None, description="Serve HTTPS with this certificate (PEM).")
    tls_key: _OwnFile = Field(None, description="The certificate's private key (PEM).")
    tls_ca: _OwnFile = Field(None, description="Trust this CA (PEM) in the other side.")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="Logs are JSON lines on stderr."
    )

    def url(self, host: str, port: int) -> str:
        scheme = "https" if self.tls_cert else "http"
        return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def listen(host: str, port: int) -> socket.socket:
    """A listening socket. Binding before the server starts tells its port, and queues callers."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, TypeError, ValueError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else error
        raise InvalidInput(f"cannot listen on {host} port {port}: {cause}") from None
    # Accepted sockets inherit this. Without it, each response waits 40 ms for a delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@functools.cache
def prepare_process() -> None:
    """Hold BLAS at one thread, and load what the HTTP stack would load in mid-request.

    The matrices are small and the APs are the parallelism, so more BLAS threads would only compete,
    and change the last bits of results. A fork inherits all of this.
    """
    import anyio
    import httpx
    import uvicorn.lifespan.on  # noqa: F401
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    httpx.HTTPTransport(verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)).close()
    anyio.run(anyio.sleep, 0)


def serve(
    app: "ASGIApp",
    listener: socket.socket,
    settings: DaemonSettings,
    on_signal: "Callable[[], None] | None" = None,
) -> None:
    """Serve until SIGINT or SIGTERM. `on_signal` runs first, to end what would hold up the exit."""
    import uvicorn

    from fronthaul.gate import BoundedHttp

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: object) -> None:
            self.should_exit = True
            if on_signal:
                on_signal()

    config = uvicorn.Config(
        app,
        loop="asyncio",
        http=BoundedHttp,
        ws="none",
        workers=1,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=2,
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
    )
    Server(config).run(sockets=[listener])


def check_tls(settings: DaemonSettings) -> None:
    """Refuse a certificate that cannot be served, before anything starts."""
    if settings.tls_key and not settings.tls_cert:
        raise InvalidInput("--tls-key needs --tls-cert")
    try:
        if settings.tls_cert:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
                # Without a password, OpenSSL would ask the terminal for one.
                settings.tls_cert,
                settings.tls_key,
                password="",
            )
        if settings.tls_ca:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(settings.tls_ca)
    except OSError as error:
        raise InvalidInput(f"cannot use --tls-cert, --tls-key or --tls-ca: {error}") from None


class _JsonLines(logging.Formatter):
    _STANDARD = frozenset(vars(logging.makeLogRecord({}))) | {"message", "color_message"}

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "event": record.getMessage(),
        }
        line |= {key: value for key, value in vars(record).items() if key not in self._STANDARD}
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def start_logging(level: str) -> None:
    """JSON lines on stderr. Other libraries stay at warnings, so none of them prints a header."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("cellfree").setLevel(level.upper())
