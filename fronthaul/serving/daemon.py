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
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait

_OwnFile = Annotated[Path | None, Trait.STANDALONE]


class DaemonSettings(BaseModel):
    """Each field is a flag, and a CELLFREE_* variable. Tokens are not, as ps shows flags."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    host: str = Field("127.0.0.1", description="Address to listen on.")
    fronthaul_token_file: _OwnFile = Field(
        None, description="Holds the fronthaul's token, if CELLFREE_FRONTHAUL_TOKEN is not set."
    )
    tls_cert: _OwnFile = Field(None, description="Serve HTTPS with this certificate (PEM).")
    tls_key: _OwnFile = Field(None, description="The certificate's private key (PEM).")
    tls_ca: _OwnFile = Field(None, description="Trust this CA (PEM) in the other side.")
    max_connections: int = Field(
        4096, ge=8, description="Limit on connections without the fronthaul's token."
    )
    request_timeout_s: float = Field(
        10, ge=0.1, le=3600, description="How long a caller may stall in mid-request, s."
    )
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
    """A listening socket. It is bound early, so that its port is known and callers can queue."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, TypeError, ValueError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else error
        raise InvalidInput(f"cannot listen on {host} port {port}: {cause}") from None


@functools.cache
def prepare_process() -> None:
    """Hold BLAS at one thread, and load what the HTTP stack would load in mid-request.

    The matrices are small and APs already run in parallel, so more BLAS threads would only compete
    for cores and change the last bits of results. A forked process inherits both steps.
    """
    import anyio
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    anyio.run(anyio.sleep, 0)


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
    """JSON lines on stderr. Other libraries stay at warnings, so that none logs a token."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("cellfree").setLevel(level.upper())
