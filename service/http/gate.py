"""Who may call what: the two tokens, and the Host and Origin checks."""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from cellfree_base import limits
from cellfree_base.errors import Forbidden
from fronthaul import auth
from fronthaul.serving import gate
from fronthaul.serving.daemon import is_loopback
from service.schema.config import ServiceSettings

FRONTHAUL_PREFIX = "/fronthaul/"


class Admission:
    """Health, the schema and the dashboard's files are public. They hold nothing of any network."""

    def __init__(
        self, config: ServiceSettings, fronthaul_token: str, api_token: str | None
    ) -> None:
        self._fronthaul_token, self._api_token = fronthaul_token, api_token
        self._exposed = not is_loopback(config.host)
        self._names = {name.strip().lower() for name in config.allowed_hosts.split(",")} - {""}

    def __call__(self, path: str, headers: Headers) -> int:
        if path.startswith(FRONTHAUL_PREFIX):
            gate.require_token(headers, self._fronthaul_token, auth.FRONTHAUL_TOKEN)
            return limits.MAX_FRONTHAUL_BODY_BYTES
        host = headers.get("host", "")
        if not self._knows(_host_name(host)):
            raise Forbidden(
                "this service does not go by that host name. Add it to --allowed-hosts, which is "
                "CELLFREE_ALLOWED_HOSTS in Compose"
            )
        origin = headers.get("origin")
        if origin is not None and origin.lower().partition("://")[2] != host.lower():
            raise Forbidden("a page from another origin may not call this service")
        if not path.startswith(("/v1", "/metrics")):
            return limits.MAX_PUBLIC_BODY_BYTES
        if self._api_token:
            gate.require_token(headers, self._api_token, auth.API_TOKEN)
        return limits.MAX_API_BODY_BYTES

    def _knows(self, name: str) -> bool:
        """A hostile page can point a name of its own at this service, but cannot know a token."""
        if is_loopback(name) or name in self._names:
            return True
        return self._exposed and (self._api_token is not None or _is_address(name))


def _host_name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
