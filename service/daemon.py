"""Runs the service process."""

import logging
import socket
import threading

from fronthaul import auth, daemon
from fronthaul.errors import InvalidInput
from fronthaul.peer import Peer
from fronthaul.server import Hearing, Server
from service.control.controller import Controller
from service.fleet.registry import Registry
from service.http.app import create_app
from service.http.gate import Admission
from service.schema.config import ServiceSettings
from service.storage.store import Store
from service.warm_up import warm_up

log = logging.getLogger("cellfree.service")


def open_listener(config: ServiceSettings, api_token: str | None) -> socket.socket:
    """The service's socket, if it is safe to listen there."""
    if not (daemon.is_loopback(config.host) or api_token or config.allow_unauthenticated):
        raise InvalidInput(
            f"{config.host} is beyond loopback, where anyone could drive the service. Set "
            f"{auth.API_TOKEN}, or give --allow-unauthenticated"
        )
    daemon.check_tls(config)
    return daemon.listen(config.host, config.port)


def run_service(
    config: ServiceSettings,
    listener: socket.socket,
    store: Store,
    fronthaul_token: str,
    api_token: str | None,
) -> None:
    """Serve until SIGINT or SIGTERM."""
    daemon.start_logging(config.log_level)
    warm_up()
    daemon.prepare_process()
    hearing = Hearing()
    registry = Registry(
        lambda url: Peer(url, fronthaul_token, config.tls_ca), config.lease_s, hearing
    )
    controller = Controller(config, store, registry)
    app = create_app(controller, Admission(config, fronthaul_token, api_token))
    controller.start()
    log.info("listening", extra={"url": config.url(config.host, listener.getsockname()[1])})
    try:
        Server(
            app,
            listener,
            config,
            fronthaul_token,
            on_signal=lambda: _interrupt(controller),
            drain_s=config.drain_s,
            hearing=hearing,
        ).run()
    finally:
        controller.close()


def _interrupt(controller: Controller) -> None:
    """A signal handler must not wait for a lock, so this takes a thread."""
    threading.Thread(target=controller.interrupt, daemon=True).start()
