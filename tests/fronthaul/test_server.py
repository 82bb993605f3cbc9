"""What the server does where asyncio or the platform would let it down."""

import asyncio
import errno
import socket
import sys
import time

import pytest
from starlette.datastructures import Headers
from starlette.responses import Response

from cellfree_base import limits
from fronthaul.serving import daemon, gate, server
from fronthaul.serving.daemon import DaemonSettings
from tests.commands import output_of

GET = b"GET / HTTP/1.1\r\nhost: localhost\r\n\r\n"


def serving(app, scenario, **settings):
    async def run():
        with daemon.listen("127.0.0.1", 0) as listener:
            running = server.Server(app, listener, DaemonSettings(**settings), "token")
            task = asyncio.create_task(running.serve())
            try:
                await asyncio.wait_for(scenario(listener.getsockname(), running), 100)
            finally:
                running.should_exit = True
                await task

    asyncio.run(run())


def test_the_listener_outlives_an_error_in_accept(monkeypatch):
    faults, accept = [ConnectionResetError(), OSError(errno.EMFILE, "")], socket.socket.accept

    def failing(listener):
        if faults:
            raise faults.pop()
        return accept(listener)

    async def scenario(address, _):
        reader, writer = await asyncio.open_connection(*address)
        writer.write(GET)
        assert b"200 OK" in await reader.readline() and not faults
        writer.close()

    monkeypatch.setattr(socket.socket, "accept", failing)
    serving(Response(), scenario)


def test_a_caller_that_never_reads_is_dropped():
    async def scenario(address, running):
        with socket.create_connection(address) as line:
            line.sendall(GET)
            while not running.server_state.total_requests or running.server_state.connections:
                await asyncio.sleep(0.01)
            with line.makefile("rb") as stream:
                assert 0 < len(stream.read()) < 2**26

    serving(Response(bytes(2**26)), scenario, request_timeout_s=0.1)


def test_public_requests_take_turns_and_an_agents_at_once():
    started = []

    async def app(scope, receive, send):
        started.append(int(scope["path"]))

    async def run():
        turnstile = server.Turnstile(app, 100)
        scopes = [{"path": str(at), "state": {"insider": at == 50}} for at in range(51)]
        await asyncio.gather(*(turnstile(scope, None, None) for scope in scopes))

    asyncio.run(run())
    assert started == [50, *range(50)]


def test_leases_do_not_run_while_the_loop_is_stalled(monkeypatch):
    now = time.monotonic()
    hearing = server.Hearing()
    monkeypatch.setattr(time, "monotonic", lambda: now + 3600)
    assert 0 < hearing() < 1


def test_the_limit_on_open_files_is_raised_for_1024_agents():
    code = (
        "import resource as r; from fronthaul.serving import server;"
        "r.setrlimit(r.RLIMIT_NOFILE, (256, 4096));"
        "print(server._most_open_files(), r.getrlimit(r.RLIMIT_NOFILE)[0])"
    )
    assert output_of(sys.executable, "-c", code).split() == ["4096", "4096"]


def statuses(*requests):
    """Of requests that are in progress together, each as (declared length, body)."""
    found = []

    async def app(scope, receive, send):
        await asyncio.sleep(0)
        await Response()(scope, receive, send)

    async def call(guard, length, body):
        async def receive():
            return {"type": "http.request", "body": body}

        async def send(message):
            found.extend([message["status"]] if "status" in message else [])

        headers = Headers({"content-length": str(length)}).raw
        await guard({"type": "http", "path": "/", "headers": headers}, receive, send)

    async def run():
        guard = gate.Gate(app, lambda path, headers: limits.MAX_API_BODY_BYTES)
        for _ in range(2):
            await asyncio.gather(*(call(guard, *request) for request in requests))

    asyncio.run(run())
    return sorted(found)


@pytest.mark.parametrize("body", [b"", b"{}"])
def test_the_gate_checks_a_bodys_length_itself(body):
    assert statuses((3, body)) == [400, 400]


def test_large_bodies_share_a_limit_and_small_ones_pass(monkeypatch):
    monkeypatch.setattr(limits, "MAX_HELD_BODY_BYTES", 2**20)
    large = (2**20, bytes(2**20))
    assert statuses(large, large, (2, b"{}")) == [200] * 4 + [429] * 2
