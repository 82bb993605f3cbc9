"""The service's socket. This loads none of the service, so a launcher can open it early."""

import socket

from cellfree_base.errors import InvalidInput
from fronthaul import auth
from fronthaul.serving import daemon
from service.schema.config import ServiceSettings


def open_listener(config: ServiceSettings, api_token: str | None) -> socket.socket:
    """The service's socket, if it is safe to listen there."""
    if not (daemon.is_loopback(config.host) or api_token or config.allow_unauthenticated):
        raise InvalidInput(
            f"{config.host} is beyond loopback, where anyone could drive the service. Set "
            f"{auth.API_TOKEN}, or give --allow-unauthenticated"
        )
    daemon.check_tls(config)
    return daemon.listen(config.host, config.port)
