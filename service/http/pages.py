"""Serves the dashboard's files."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from fastapi import FastAPI, Request, Response

from service.http import form_tables

_FOLDER = Path(__file__).parent / "dashboard"
# The system's own table can call a script plain text, which a browser then refuses to run.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "content-security-policy": "; ".join(_POLICY),
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "referrer-policy": "same-origin",
    # Browsers ask again each time, so the modules of two releases never mix.
    "cache-control": "no-cache",
}


def add_pages(app: FastAPI) -> None:
    """Add `/` and the files that it loads. Each has its own route, so no request names a path."""
    for file in sorted(_FOLDER.rglob("*")):
        if file.suffix in _MEDIA_TYPES:
            name = file.relative_to(_FOLDER).as_posix()
            path = "/" if name == "index.html" else f"/dashboard/{name}"
            _add(app, path, partial(bytes, file.read_bytes()))
    _add(app, "/dashboard/tables.js", form_tables.script)


def _add(app: FastAPI, path: str, content: Callable[[], bytes]) -> None:
    """content: called at the first request, on a worker thread."""
    content, media_type = cache(content), _MEDIA_TYPES[Path(path).suffix or ".html"]

    def send(request: Request) -> Response:
        headers = _HEADERS | {"etag": f'"{hashlib.sha256(content()).hexdigest()[:32]}"'}
        if headers["etag"] in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        return Response(content(), media_type=media_type, headers=headers)

    app.add_route(path, send, methods=["GET"], include_in_schema=False)
