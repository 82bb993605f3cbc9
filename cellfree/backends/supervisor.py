"""The parent of a local service and its agents. The launcher starts it.

It reads a plan from stdin, loads the libraries and kernels once, forks the daemons, and reports on
stdout. It ends them when stdin closes, and they end themselves if it dies.
"""

import gc
import json
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from fronthaul.cores import usable_cores
from fronthaul.errors import CellfreeError, Unavailable

_SERVICE_STOP_S = 10
# Forking is safe on Linux only. Elsewhere each daemon loads the libraries again.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def main() -> None:
    line = sys.stdin.readline()
    if not line:
        return
    plan, daemons = json.loads(line), list[BaseProcess]()
    try:
        with _while_parent_lives():
            _preload()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        url = _start(plan, daemons)
        service, *agents = daemons
        _report(url=url, service_pid=service.pid, agent_pids=[agent.pid for agent in agents])
        _watch(daemons)
    except CellfreeError as error:
        _report(problem=error.problem())
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _stop(daemons, gently=plan["stored"])


@contextmanager
def _while_parent_lives() -> Iterator[None]:
    """A first compilation takes a while. The thread is gone again before anything forks."""
    parent, done = os.getppid(), threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            if os.getppid() != parent:
                os._exit(0)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _preload() -> None:
    gc.disable()
    for package in ("ap_agent", "service"):
        import_module(f"{package}.daemon")
        import_module(f"{package}.warm_up").warm_up()
    import_module("fronthaul.daemon").prepare_process()
    # The collector would otherwise write to every object, and so copy the pages that forks share.
    gc.freeze()
    gc.enable()


def _start(plan: dict[str, Any], daemons: list[BaseProcess]) -> str:
    from service.daemon import open_listener
    from service.schema.config import ServiceSettings

    def spawn(target: Callable[..., None], *arguments: object) -> None:
        daemons.append(_CONTEXT.Process(target=target, args=arguments))
        daemons[-1].start()

    config = ServiceSettings.model_validate(plan["config"])
    opened, opening = _CONTEXT.Pipe(duplex=False)
    with open_listener(config, plan["api_token"]) as listener, opening:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.host, config.host)
        url = config.url(host, listener.getsockname()[1])
        spawn(_service, plan, listener, opening)
    with opened:
        try:
            if error := opened.recv():
                raise error
        except EOFError:
            raise Unavailable("the service did not start") from None
    for number, capacity in enumerate(plan["capacities"]):
        fields = {"id": f"agent-{number}", "capacity": capacity, "log_level": config.log_level}
        spawn(_agent, fields | {"service": url}, plan["fronthaul_token"], len(plan["capacities"]))
    return url


def _service(plan: dict[str, Any], listener: socket.socket, opening: Connection) -> None:
    from service.daemon import run_service
    from service.schema.config import ServiceSettings
    from service.storage.store import Store

    _follow_parent()
    config = ServiceSettings.model_validate(plan["config"])
    with opening:
        try:
            store = Store(config.state_dir if plan["stored"] else None)
        except CellfreeError as error:
            opening.send(error)
            return
        opening.send(None)
    run_service(config, listener, store, plan["fronthaul_token"], plan["api_token"])


def _agent(fields: dict[str, Any], token: str, agents: int) -> None:
    from ap_agent.daemon import run_agent
    from ap_agent.settings import AgentSettings

    _follow_parent()
    threads = -(-usable_cores() // agents)
    run_agent(AgentSettings.model_validate(fields | {"threads": threads}), token)


def _follow_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(0)

    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _report(**fields: object) -> None:
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(fields).encode() + b"\n")


def _watch(daemons: list[BaseProcess]) -> None:
    """Until stdin closes or the service ends. Asking whether a daemon lives also reaps it."""
    closed, closing = _CONTEXT.Pipe(duplex=False)

    def read_stdin() -> None:
        while os.read(0, 4096):
            pass
        closing.close()

    threading.Thread(target=read_stdin, daemon=True).start()
    while daemons[0].is_alive():
        if closed in wait([closed, *(daemon.sentinel for daemon in daemons if daemon.is_alive())]):
            return


def _stop(daemons: list[BaseProcess], gently: bool) -> None:
    """Only a service with a state directory has anything to put away."""
    if gently and daemons:
        daemons[0].terminate()
        daemons[0].join(_SERVICE_STOP_S)
    for daemon in reversed(daemons):
        daemon.kill()
    for daemon in daemons:
        daemon.join()


if __name__ == "__main__":
    main()
    # Unloading the compiler takes longer than the whole solve.
    os._exit(0)
