"""The project's exceptions, and their form in HTTP responses (RFC 9457 problem documents)."""

from typing import Any

PROBLEM_TYPE = "application/problem+json"
_TYPE_PREFIX = "urn:cellfree:problem:"


class CellfreeError(Exception):
    """Base of every error that this project raises on purpose. Its text is one line."""

    status = 500
    slug = "internal"
    title = "Internal error"

    def problem(self) -> dict[str, Any]:
        """This error as a problem document."""
        return problem_document(self.status, self.slug, self.title, str(self))


class InvalidInput(CellfreeError, ValueError):
    """A setting, array or file that cannot be used."""

    status, slug, title = 422, "invalid-input", "Invalid input"


class Malformed(InvalidInput):
    """Bytes that are not the JSON or msgpack that they claim to be."""

    status, slug, title = 400, "malformed", "Malformed message"


class TooLarge(InvalidInput):
    """A request body past the stated limit."""

    status, slug, title = 413, "too-large", "Request too large"


class Unauthorized(CellfreeError):
    """The token is missing or wrong."""

    status, slug, title = 401, "unauthorized", "Missing or wrong token"


class Forbidden(CellfreeError):
    """The request comes from another origin, or names another host."""

    status, slug, title = 403, "forbidden", "Foreign host or origin"


class NotFound(CellfreeError):
    """There is no such network, run, policy or agent."""

    status, slug, title = 404, "not-found", "Not found"


class Conflict(CellfreeError):
    """The request is well formed, but the present state does not allow it."""

    status, slug, title = 409, "conflict", "Conflict with the present state"


class Busy(CellfreeError):
    """A queue or quota is full."""

    status, slug, title = 429, "busy", "Limit reached"


class Unavailable(CellfreeError):
    """A service or agent does not answer, or cannot start."""

    status, slug, title = 503, "unavailable", "Unavailable"


class StorageError(CellfreeError):
    """The state directory cannot be opened or written."""

    status, slug, title = 507, "storage", "State cannot be stored"


class NumericalError(CellfreeError):
    """Double precision does not suffice for these channels and powers."""

    status, slug, title = 422, "numerical", "Beyond double precision"


def problem_document(status: int, slug: str, title: str, detail: str) -> dict[str, Any]:
    """The body of an error response."""
    return {"type": _TYPE_PREFIX + slug, "title": title, "status": status, "detail": detail}


def error_from_problem(status: int, document: object) -> CellfreeError:
    """Rebuild the error that a peer raised from the problem document that it sent."""
    fields = document if isinstance(document, dict) else {}
    detail = str(fields.get("detail", f"HTTP status {status}"))[:2000]
    for kind in CellfreeError.__subclasses__() + InvalidInput.__subclasses__():
        if fields.get("type") == _TYPE_PREFIX + kind.slug:
            return kind(detail)
    if status in (502, 504):
        return Unavailable(f"a proxy gets no answer from the server behind it ({detail})")
    return {404: NotFound, 503: Unavailable}.get(status, CellfreeError)(detail)
