"""Whatever goes wrong with a call comes out as one of the project's errors."""

import contextlib
import socket
import threading

import pytest

from cellfree_base import errors, limits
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
    assert str(problem_of(500, body)) == "HTTP status 500"


@contextlib.contextmanager
def scripted(*answers):
    """A peer that gives each answer on a connection of its own, and hangs up after it."""

    def serve():
        for answer in answers:
            with listener.accept()[0] as line, contextlib.suppress(ConnectionError):
                line.recv(2**16)
                line.sendall(answer)
            hung_up.release()

    hung_up = threading.Semaphore(0)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        with contextlib.closing(Peer(f"http://127.0.0.1:{listener.getsockname()[1]}", "t")) as peer:
            yield peer, hung_up


def test_every_framing_is_read_and_a_closed_connection_is_not_used_again():
    answers = [
        b"HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n\x07",
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n\x07\r\n0\r\n\r\n",
        b"HTTP/1.0 200 OK\r\n\r\n\x07",
    ]
    with scripted(*answers) as (peer, hung_up):
        for _ in answers:
            assert peer.call("/", {}, 60) == (7, 1, 1)
            hung_up.acquire()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"", "hung up"),
        (b"HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n\x07", "hung up"),
        (b"SSH-2.0\r\n", "does not speak HTTP"),
        (b"HTTP/1.1 200 OK\r\nfiller: " + b"x" * limits.MAX_HEAD_BYTES, "size limit"),
    ],
    ids=["nothing", "short", "other protocol", "endless head"],
)
def test_a_broken_answer_is_never_taken(answer, cause):
    with scripted(answer) as (peer, _), pytest.raises(errors.CellfreeError, match=cause):
        peer.call("/", {}, 60)
