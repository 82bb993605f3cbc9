"""Serves the app under the path that a reverse proxy gives it."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Prefix:
    """A request may come with `root_path` or without, so agents and probes need not know it."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app, self._root = app, root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not self._root:
            await self._app(scope, receive, send)
            return

        async def relocated(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if "location" in headers:
                    # With no scheme or host, as the proxy's may differ from this service's.
                    target = urlsplit(headers["location"])._replace(scheme="", netloc="")
                    headers["location"] = target._replace(path=self._inside(target.path)).geturl()
            await send(message)

        inside = {"root_path": self._root, "path": self._inside(scope["path"])}
        await self._app({**scope, **inside}, receive, relocated)

    def _inside(self, path: str) -> str:
        return path if f"{path}/".startswith(f"{self._root}/") else self._root + path
