"""Starts a service and its agents on this machine, as processes that cannot outlive the caller."""

import contextlib
import json
import os
import subprocess
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

from cellfree.backends.child_process import SUPERVISOR, Watched, forks, start_module
from cellfree.backends.client import Client
from cellfree.backends.kernels import EVERY_KIND, kinds_for
from cellfree_base import limits
from cellfree_base.cores import usable_cores
from cellfree_base.errors import InvalidInput, Unavailable, error_from_problem
from cellfree_base.start_up import say_compiling
from cellfree_base.traits import Trait, having
from cellfree_base.validation import refuse_unknown, validated
from fronthaul import auth
from fronthaul.peer import Peer
from service.schema.config import ServiceSettings

if TYPE_CHECKING:
    from channel_data.recording import Recording

# Up to this many APs get a process each. Larger networks share the smaller number.
_MOST_SINGLE_AGENTS, _SHARED_AGENTS = 32, 16
_MOST_AGENTS = 1024
_START_TIMEOUT_S, _STOP_TIMEOUT_S = 300, 20


class LocalService:
    """A running service with its agents. Closing it stops them all.

    url, client: the public API. fronthaul_token: what further agents need.
    service_pid, agent_pids: for tests that inject faults. Nothing is restarted.
    """

    def __init__(self, plan: dict[str, Any]) -> None:
        self.fronthaul_token: str = plan["fronthaul_token"]
        self._exits = contextlib.ExitStack()
        self._stop_timeout_s = _STOP_TIMEOUT_S + plan["config"]["drain_s"]
        self._service: Watched | None = None
        self._supervisor = start_module(SUPERVISOR)
        self._exits.callback(self._stop)
        try:
            report = self._start(plan)
            self.url: str = report["url"]
            self.service_pid: int = report["service_pid"]
            self._service = Watched(self.service_pid)
            self.agent_pids: list[int] = report["agent_pids"]
            client = Client(self.url, plan["api_token"], timeout_s=None, reconnect_s=0)
            self.client = self._exits.enter_context(client)
            self._agents = client.wait_for_agents(len(self.agent_pids), _START_TIMEOUT_S)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._exits.close()

    def wait(self) -> None:
        """Block until the service has ended."""
        self._supervisor.wait()

    def _hand_out(self, recordings: Sequence["Recording"]) -> None:
        """Upload each AP's slice straight to an agent."""
        for first, agent in enumerate(self._agents):
            upload = {"recordings": list(recordings[first :: len(self._agents)])}
            with contextlib.closing(Peer(agent.url, self.fronthaul_token)) as peer:
                peer.call("/v1/csi", upload, _START_TIMEOUT_S)

    def _start(self, plan: dict[str, Any]) -> dict[str, Any]:
        supervisor = self._supervisor
        assert supervisor.stdin and supervisor.stdout
        with contextlib.suppress(OSError):
            supervisor.stdin.write(json.dumps(plan).encode() + b"\n")
            supervisor.stdin.flush()
        while True:
            report: dict[str, Any] = json.loads(supervisor.stdout.readline() or "{}")
            if "compiling" not in report:
                break
            say_compiling()
        if "problem" in report:
            raise error_from_problem(report["problem"]["status"], report["problem"])
        if not report:
            raise Unavailable("the service and its agents did not start")
        return report

    def _stop(self) -> None:
        with self._supervisor as supervisor:
            supervisor.terminate()
            try:
                supervisor.wait(self._stop_timeout_s)
            except subprocess.TimeoutExpired:
                supervisor.kill()
        if supervisor.returncode and self._service:
            # It was killed, as it always is on Windows. The service still has its files open.
            self._service.wait(_STOP_TIMEOUT_S)


def launch(
    aps: int = 16,
    *,
    agent_processes: int | None = None,
    api_token: str | None = None,
    **settings: Any,
) -> LocalService:
    """Start a service, and agents with room for `aps` APs. Returns once all are online.

    agent_processes: by default one per AP up to 32 APs, and 16 beyond. Without fork, as on macOS
        and Windows, at most one per core.
    api_token: guards the public API.
    settings: those of `python -m service`. Here the port is a free one, and the state stays in
        memory, unless `port` and `state_dir` are given.
    """
    return LocalService(_plan(aps, agent_processes, api_token, settings) | {"kernels": EVERY_KIND})


def _plan(
    aps: int, agent_processes: int | None, api_token: str | None, settings: dict[str, Any]
) -> dict[str, Any]:
    standalone = having(ServiceSettings, Trait.STANDALONE)
    refuse_unknown(settings, set(ServiceSettings.model_fields).difference(standalone))
    config = validated(
        ServiceSettings, {"port": 0, "log_level": "warning", "drain_s": 0} | settings
    )
    return {
        "config": config.model_dump(mode="json"),
        "stored": "state_dir" in settings,
        "capacities": _capacities(aps, agent_processes),
        "fronthaul_token": auth.fronthaul_token()
        if os.environ.get(auth.FRONTHAUL_TOKEN)
        else auth.new_token(),
        "api_token": auth.checked_token(api_token, "api_token") if api_token else None,
    }


def launch_with_data(
    recordings: Sequence["Recording"],
    aps: int,
    agent_processes: int | None,
    *,
    exact: bool = False,
    **settings: Any,
) -> LocalService:
    """A service that only the caller can use, whose agents own `recordings` if there are any.

    It loads only the kernels that solve its one network, which is `exact` or not. So `settings`
    must give leases and calls the time to compile any other.
    """
    plan = _plan(aps, agent_processes, auth.new_token(), settings)
    local = LocalService(plan | {"kernels": kinds_for(exact)})
    try:
        if recordings:
            local._hand_out(recordings)
    except BaseException:
        local.close()
        raise
    return local


def _capacities(aps: int, processes: int | None) -> list[int]:
    if not 0 <= aps <= limits.MAX_APS:
        raise InvalidInput(f"aps must be between 0 and {limits.MAX_APS} (got {aps})")
    if processes is None and not forks():
        # Each has to load the libraries for itself.
        processes = min(aps, usable_cores(), _MOST_SINGLE_AGENTS)
    elif processes is None:
        processes = aps if aps <= _MOST_SINGLE_AGENTS else _SHARED_AGENTS
    elif not 1 <= processes <= _MOST_AGENTS:
        raise InvalidInput(f"agent_processes must be 1 to {_MOST_AGENTS} (got {processes})")
    return [max(-(-aps // processes), 1) for _ in range(processes)]
