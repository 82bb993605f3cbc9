"""Bearer tokens: where they come from, and how they are compared."""

import hmac
import os
import secrets
from pathlib import Path

from cellfree_base.errors import InvalidInput

FRONTHAUL_TOKEN = "CELLFREE_FRONTHAUL_TOKEN"
API_TOKEN = "CELLFREE_API_TOKEN"


def new_token() -> str:
    return secrets.token_urlsafe(32)


def checked_token(token: str, source: str) -> str:
    """`token`, stripped, or an error if a header cannot carry it. Errors never quote it."""
    token = token.strip()
    if not token or not all("!" <= letter <= "~" for letter in token):
        raise InvalidInput(f"{source} must hold a token of printable ASCII with no spaces")
    return token


def api_token() -> str | None:
    """The public API's token from the environment, if one is set."""
    token = os.environ.get(API_TOKEN)
    return checked_token(token, API_TOKEN) if token else None


def fronthaul_token(file: Path | None = None, *, create: bool = False) -> str:
    """The secret between service and agents, from the environment or else from `file`.

    There is no default. With `create`, a missing file is made with a random token.
    """
    if token := os.environ.get(FRONTHAUL_TOKEN):
        return checked_token(token, FRONTHAUL_TOKEN)
    if file is None:
        raise InvalidInput(
            f"the fronthaul needs a token. Set {FRONTHAUL_TOKEN} to the same secret for the "
            "service and its agents, or give --fronthaul-token-file"
        )
    try:
        if create and not file.exists():
            _write_secret(file, new_token())
        return checked_token(file.read_text(errors="replace"), str(file))
    except OSError as error:
        raise InvalidInput(f"cannot use the token file {file}: {error.strerror}") from None


def presents(authorization: str, token: str) -> bool:
    """Whether an Authorization header carries `token`, in constant time."""
    scheme, _, given = authorization.partition(" ")
    same = hmac.compare_digest(given.strip().encode(errors="replace"), token.encode())
    return same and scheme.lower() == "bearer"


def _write_secret(file: Path, token: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}.{os.getpid()}")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as stream:
        stream.write(token + "\n")
        stream.flush()
        os.fsync(stream.fileno())
    draft.replace(file)
