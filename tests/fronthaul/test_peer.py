"""Whatever goes wrong with a call comes out as one of the project's errors."""

import contextlib

import pytest

from fronthaul import errors
from fronthaul.peer import Peer, http_client, problem_of
from tests.integration.daemons import reserved_port


@pytest.mark.parametrize(
    "url", ["", "127.0.0.1:8000", "ftp://localhost", "http://", "http://xn--", "http://a:99999"]
)
def test_unusable_url_is_refused(url):
    with pytest.raises(errors.InvalidInput, match="is not a URL"):
        http_client(url, None, None)


def test_closed_port_and_closed_peer_are_unavailable():
    with reserved_port() as holder:
        url = f"http://127.0.0.1:{holder.getsockname()[1]}"
        with (
            contextlib.closing(Peer(url, "token")) as peer,
            pytest.raises(errors.Unavailable, match=f"no answer from {url}"),
        ):
            peer.call("/", {}, 60)
        with pytest.raises(errors.Unavailable):
            peer.call("/", {}, 60)


def test_peer_that_never_answers_times_out():
    with reserved_port() as silent:
        silent.listen()
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with (
            contextlib.closing(Peer(url, "token")) as peer,
            pytest.raises(errors.Unavailable, match="timed out"),
        ):
            peer.call("/", {}, 0.05)


@pytest.mark.parametrize(
    "kind",
    [
        kind
        for kind in vars(errors).values()
        if isinstance(kind, type) and issubclass(kind, errors.CellfreeError)
    ],
)
def test_error_comes_back_as_its_own_kind(kind):
    error = errors.error_from_problem(kind.status, kind("the cause").problem())
    assert (type(error), str(error)) == (kind, "the cause")


@pytest.mark.parametrize("body", [b"", b"<html>", b"[]", b"[" * 100_000, b"\xff"], ids=len)
def test_answer_that_is_no_problem_document_keeps_its_status(body):
    assert str(problem_of(502, body)) == "HTTP status 502"
