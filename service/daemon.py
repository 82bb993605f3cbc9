"""Runs the service process."""

import logging
import socket
import threading

from cellfree_base.compiled import before_compiling
from fronthaul.peer import Peer
from fronthaul.serving import daemon
from fronthaul.serving.server import Hearing, Server
from service.control.controller import Controller
from service.fleet.registry import Registry
from service.http.app import create_app
from service.http.gate import Admission
from service.schema.config import ServiceSettings
from service.storage.store import Store
from service.warm_up import warm_up

log = logging.getLogger("cellfree.service")


def run_service(
    config: ServiceSettings,
    listener: socket.socket,
    store: Store,
    fronthaul_token: str,
    api_token: str | None,
    *,
    warm: bool = False,
) -> None:
    """Serve until SIGINT or SIGTERM. warm: the caller has loaded the kernels that are needed."""
    daemon.start_logging(config.log_level)
    if not warm:
        with before_compiling():
            warm_up()
    daemon.prepare_process()
    hearing = Hearing()
    registry = Registry(
        lambda url: Peer(url, fronthaul_token, config.tls_ca), config.lease_s, hearing
    )
    controller = Controller(config, store, registry)
    app = create_app(controller, Admission(config, fronthaul_token, api_token), config.root_path)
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
