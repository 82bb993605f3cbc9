"""The parent of a local service and its agents. The launcher starts it.

It loads the libraries and kernels once, reads a plan from stdin, forks the daemons, and reports on
stdout. It ends them when its caller ends, and they end themselves if it dies. Where there is no
fork, it loads nothing, and the daemons start side by side.
"""

import gc
import json
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from cellfree.backends.child_process import WATCH_S, Parent, forks
from cellfree.backends.kernels import load_kernels, load_kernels_of
from cellfree_base.cores import usable_cores
from cellfree_base.errors import CellfreeError, Unavailable

_SERVICE_STOP_S = 10


def main() -> None:
    parent, daemons, plan = Parent(), list[BaseProcess](), None
    try:
        with parent.followed():
            plan = _prepare()
        if not plan:
            return
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        url = _start(plan, daemons, parent)
        service, *agents = daemons
        _report(url=url, service_pid=service.pid, agent_pids=[agent.pid for agent in agents])
        # One wait for all of them would fail on Windows, which takes at most 60 handles.
        while service.is_alive() and parent.lives():
            service.join(WATCH_S)
            # This reaps the agents that have ended.
            multiprocessing.active_children()
    except CellfreeError as error:
        _report(problem=error.problem())
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        if plan and daemons:
            _stop(daemons, plan)


def _prepare() -> dict[str, Any] | None:
    """The imports come first, since the caller may still be busy with its own."""
    gc.disable()
    shared = ["ap_agent.daemon", "service.daemon", "encodings.idna", "uvicorn.loops.asyncio"]
    for module in ["service.listener", *(shared if forks() else [])]:
        import_module(module)
    plan: dict[str, Any] | None = json.loads(sys.stdin.readline() or "null")
    if plan and forks():
        from fronthaul.serving.daemon import prepare_process

        load_kernels(lambda: _report(compiling=True), kinds=plan["kernels"])
        prepare_process()
    # The collector would otherwise write to every object, and so copy the pages that forks share.
    gc.freeze()
    gc.enable()
    return plan


def _start(plan: dict[str, Any], daemons: list[BaseProcess], parent: Parent) -> str:
    from service.listener import open_listener
    from service.schema.config import ServiceSettings

    context: Any = multiprocessing.get_context("fork" if forks() else "spawn")

    def spawn(target: Callable[..., None], *arguments: object) -> None:
        process = context.Process(target=target, args=arguments)
        process.start()
        daemons.append(process)

    config = ServiceSettings.model_validate(plan["config"])
    opened, opening = context.Pipe(duplex=False)
    with open_listener(config, plan["api_token"]) as listener, opening:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.host, config.host)
        url = config.url(host, listener.getsockname()[1])
        spawn(_service, plan, listener, opening)
    with opened:
        if plan["stored"]:
            # The directory may be refused. Agents would then complain of a missing service too.
            _hear(opened, parent)
        capacities = plan["capacities"]
        threads = -(-usable_cores() // max(len(capacities), 1))
        common = {"service": url, "log_level": config.log_level, "threads": threads}
        for number, capacity in enumerate(capacities):
            spawn(_agent, common | {"id": f"agent-{number}", "capacity": capacity}, plan)
        while (word := _hear(opened, parent)) != "ready":
            if word == "compiling":
                _report(compiling=True)
    return url


def _hear(opened: Connection, parent: Parent) -> object:
    """The service's next word on its start. Raises its error."""
    try:
        while not opened.poll(WATCH_S):
            if not parent.lives():
                sys.exit()
        word = opened.recv()
    except (EOFError, OSError):
        raise Unavailable("the service did not start") from None
    if isinstance(word, CellfreeError):
        raise word
    return word


def _service(plan: dict[str, Any], listener: socket.socket, opening: Connection) -> None:
    _follow_parent()
    from cellfree_base.compiled import before_compiling
    from service.daemon import run_service
    from service.schema.config import ServiceSettings
    from service.storage.store import Store

    config = ServiceSettings.model_validate(plan["config"])
    with opening:
        try:
            store = Store(config.state_dir if plan["stored"] else None)
        except CellfreeError as error:
            opening.send(error)
            return
        opening.send("opened")
        with before_compiling(lambda: opening.send("compiling")):
            load_kernels_of("service", plan["kernels"])
        opening.send("ready")
    run_service(config, listener, store, plan["fronthaul_token"], plan["api_token"], warm=True)


def _agent(fields: dict[str, Any], plan: dict[str, Any]) -> None:
    _follow_parent()
    from ap_agent.daemon import run_agent
    from ap_agent.settings import AgentSettings

    # Before the agent starts its log, since the service says "compiling" for all of them.
    load_kernels_of("ap_agent", plan["kernels"])
    run_agent(AgentSettings.model_validate(fields), plan["fronthaul_token"], warm=True)


def _follow_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(0)

    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _report(**fields: object) -> None:
    with suppress(OSError):
        os.write(sys.stdout.fileno(), json.dumps(fields).encode() + b"\n")


def _stop(daemons: list[BaseProcess], plan: dict[str, Any]) -> None:
    """Only a service with a state directory, or with callers to warn, has anything left to do."""
    drain_s = plan["config"]["drain_s"]
    if plan["stored"] or drain_s:
        daemons[0].terminate()
        daemons[0].join(drain_s + _SERVICE_STOP_S)
    for daemon in reversed(daemons):
        daemon.kill()
    for daemon in daemons:
        daemon.join()


if __name__ == "__main__":
    main()
    # Unloading the compiler takes longer than the whole solve.
    os._exit(0)
