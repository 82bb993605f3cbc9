"""A typed client for the service's HTTP API."""

import contextlib
import json
import math
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, urlencode

import httpx
import numpy as np

from cellfree.backends.event_stream import server_sent
from cellfree.backends.protocol import OnIteration, OnPlanning
from cellfree.backends.waiting import settled
from cellfree_base.errors import CellfreeError, InvalidInput, NotFound, Unavailable
from cellfree_base.validation import ModelT, validated
from fronthaul import auth, codec
from fronthaul.messages import Direction
from fronthaul.peer import cause_of, http_client, problem_of
from service.schema import responses
from service.schema.control import Control, ControlSettings
from service.schema.feedback import (
    ControlledAp,
    ControlledUe,
    Measurements,
    NetworkEvent,
    PolicyUpdate,
    Receipt,
)
from service.schema.fields import Settings
from service.schema.network_settings import NetworkSettings
from service.schema.planning import Planning
from service.schema.requests import NetworkChanges, SymbolTestSettings
from service.schema.run_settings import RunSettings

_PAGE_SIZE, _POLL_S = 10_000, 0.02


class Client:
    """Keywords are the fields of the API's requests. A refusal is raised as a CellfreeError.

    token: by default CELLFREE_API_TOKEN.
    tls_ca: a PEM file with the CA that signed the service's certificate.
    timeout_s: for each answer.
    reconnect_s: how long `wait`, `solve` and `events` wait for a service that restarts.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        token: str | None = None,
        *,
        tls_ca: str | os.PathLike[str] | None = None,
        timeout_s: float | None = 600,
        reconnect_s: float = 30,
    ) -> None:
        token = auth.checked_token(token, "token") if token else auth.api_token()
        self.url, self._reconnect_s = url, reconnect_s
        self._http = http_client(url, token, Path(tls_ca) if tls_ca else None)
        self._http.timeout = httpx.Timeout(timeout_s, connect=10)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def agents(self) -> list[responses.AgentStatus]:
        return self._pages(responses.Page[responses.AgentStatus], "/v1/agents")

    def wait_for_agents(self, count: int, timeout_s: float = 60) -> list[responses.AgentStatus]:
        """The online agents, once the service answers and has at least `count` of them."""
        deadline, pause_s = time.monotonic() + timeout_s, _POLL_S / 2
        while True:
            try:
                online = [agent for agent in self.agents() if agent.state == "online"]
                if len(online) >= count:
                    return online
                cause = f"{len(online)} of {count} agents are online"
            except Unavailable as error:
                cause = str(error)
            if time.monotonic() > deadline:
                raise Unavailable(f"{cause} after {timeout_s:g} s")
            time.sleep(pause_s)
            pause_s = min(1.3 * pause_s, 5 * _POLL_S)

    def create_network(
        self, *, idempotency_key: str | None = None, **settings: Any
    ) -> responses.Network:
        """With no settings, the paper's network."""
        body = validated(NetworkSettings, settings)
        return self._call(responses.Network, "POST", "/v1/networks", body, idempotency_key)

    def networks(self) -> list[responses.NetworkSummary]:
        return self._pages(responses.Page[responses.NetworkSummary], "/v1/networks")

    def network(self, network_id: str) -> responses.Network:
        return self._call(responses.Network, "GET", _path("networks", network_id))

    def change_network(self, network_id: str, **changes: Any) -> responses.Network:
        body = validated(NetworkChanges, changes)
        return self._call(responses.Network, "PATCH", _path("networks", network_id), body)

    def delete_network(self, network_id: str) -> None:
        self._request("DELETE", _path("networks", network_id))

    def policy(self, network_id: str, direction: Direction = "uplink") -> responses.Policy:
        path = _path("networks", network_id) + "/policy"
        # As JSON, a city's policy would take more time and memory than its solve.
        with self._stream("GET", path, params={"direction": direction, "packed": True}) as response:
            packed = response.headers.get("content-type") == codec.MEDIA_TYPE
            body = response.read()
        return self._parsed(responses.Policy, body, _unpacked if packed else json.loads)

    def uplink_test(self, network_id: str, **settings: Any) -> responses.UplinkTest:
        path = _path("networks", network_id) + "/uplink-tests"
        return self._call(
            responses.UplinkTest, "POST", path, validated(SymbolTestSettings, settings)
        )

    def downlink_test(self, network_id: str, **settings: Any) -> responses.DownlinkTest:
        path = _path("networks", network_id) + "/downlink-tests"
        return self._call(
            responses.DownlinkTest, "POST", path, validated(SymbolTestSettings, settings)
        )

    def start_control(self, network_id: str, **settings: Any) -> Control:
        """Hand the network to the control loop, or replace the loop's settings."""
        path = _path("networks", network_id) + "/control"
        return self._call(Control, "PUT", path, validated(ControlSettings, settings))

    def change_control(self, network_id: str, **settings: Any) -> Control:
        """Change these settings of the loop, and keep the others."""
        path = _path("networks", network_id) + "/control"
        return self._call(Control, "PATCH", path, validated(ControlSettings, settings))

    def report_measurements(self, network_id: str, **measurements: Any) -> Receipt:
        """Tell the loop `sinr_db` by UE id, as measured under the policy of `generation`."""
        path = _path("networks", network_id) + "/measurements"
        return self._call(Receipt, "POST", path, validated(Measurements, measurements))

    def control_ues(self, network_id: str, direction: Direction = "uplink") -> list[ControlledUe]:
        path = _path("networks", network_id) + "/control/ues"
        return self._pages(responses.Page[ControlledUe], path, direction=direction)

    def control_aps(self, network_id: str) -> list[ControlledAp]:
        path = _path("networks", network_id) + "/control/aps"
        return self._pages(responses.Page[ControlledAp], path)

    def events(self, network_id: str, timeout_s: float | None = None) -> Iterator[NetworkEvent]:
        """The policies in force and the loop's state, and then each new policy and state.

        It ends after `timeout_s`, or when the network is deleted.
        """
        ends_at = math.inf if timeout_s is None else time.monotonic() + timeout_s
        seen, connected, deadline = dict[Direction, str](), False, None
        while not connected or time.monotonic() < ends_at:
            try:
                for event in self._network_events(network_id, ends_at - time.monotonic()):
                    connected, deadline, policy = True, None, event.policy
                    # A new connection starts with the policies in force, which may be known.
                    if not policy or seen.get(policy.direction) != policy.run_id:
                        seen |= {policy.direction: policy.run_id} if policy else {}
                        yield event
                if time.monotonic() < ends_at:
                    raise Unavailable(f"{self.url} ended the events of network {network_id}")
                return
            except NotFound:
                if not connected:
                    raise
                return
            except Unavailable:
                deadline = deadline or time.monotonic() + self._reconnect_s
                if not connected or time.monotonic() >= deadline:
                    raise
                time.sleep(10 * _POLL_S)

    def control(self, network_id: str) -> Control:
        return self._call(Control, "GET", _path("networks", network_id) + "/control")

    def wait_for_control(self, network_id: str, timeout_s: float | None = None) -> Control:
        """The loop's state once it is up to date, or has failed and is backing off."""
        return settled(lambda: self.control(network_id), timeout_s)

    def stop_control(self, network_id: str) -> None:
        self._request("DELETE", _path("networks", network_id) + "/control")

    def start_run(
        self, network_id: str, *, idempotency_key: str | None = None, **settings: Any
    ) -> responses.Run:
        """Queue a run, and return at once."""
        path, body = _path("networks", network_id) + "/runs", validated(RunSettings, settings)
        return self._call(responses.Run, "POST", path, body, idempotency_key)

    def runs(
        self, network_id: str | None = None, *, order: responses.Order = "oldest"
    ) -> list[responses.RunSummary]:
        scope = "/v1" if network_id is None else _path("networks", network_id)
        return self._pages(responses.Page[responses.RunSummary], scope + "/runs", order=order)

    def run(self, run_id: str) -> responses.Run:
        return self._call(responses.Run, "GET", _path("runs", run_id))

    def cancel_run(self, run_id: str) -> responses.Run:
        return self._call(responses.Run, "POST", _path("runs", run_id) + "/cancel")

    def delete_run(self, run_id: str) -> None:
        self._request("DELETE", _path("runs", run_id))

    def wait(
        self,
        run_id: str,
        *,
        on_iteration: OnIteration | None = None,
        on_planning: OnPlanning | None = None,
    ) -> responses.Run:
        """The finished run. `on_iteration` sees every iteration once, in order.

        on_planning: sees the progress of a search for `optimize`.
        """
        seen, deadline = 0, None
        while True:
            try:
                for event, data in self._events(run_id, seen):
                    deadline = None
                    if event == "result":
                        return self._parsed(responses.Run, data)
                    if event == "planning" and on_planning:
                        on_planning(self._parsed(Planning, data))
                    if event == "iteration":
                        iteration = self._parsed(responses.Iteration, data)
                        seen = iteration.iteration
                        if on_iteration:
                            on_iteration(iteration)
                raise Unavailable(f"{self.url} stopped before run {run_id} had finished")
            except Unavailable:
                deadline = deadline or time.monotonic() + self._reconnect_s
                if time.monotonic() >= deadline:
                    raise
                time.sleep(10 * _POLL_S)

    def solve(
        self,
        network_id: str,
        *,
        on_iteration: OnIteration | None = None,
        on_planning: OnPlanning | None = None,
        **settings: Any,
    ) -> responses.Run:
        """Start a run and wait for it. Ctrl-C, or an error in `on_iteration`, cancels it."""
        run = self.start_run(network_id, **settings)
        try:
            return self.wait(run.id, on_iteration=on_iteration, on_planning=on_planning)
        except BaseException:
            with contextlib.suppress(CellfreeError):
                self.cancel_run(run.id)
            raise

    def _events(self, run_id: str, seen: int) -> Iterator[tuple[str, str]]:
        path = _path("runs", run_id) + "/events"
        with self._stream("GET", path, headers={"last-event-id": str(seen)}) as response:
            if response.status_code == 204:
                # The run started over after a restart, and ended sooner than it had got before.
                yield "result", self.run(run_id).model_dump_json()
            yield from server_sent(response.iter_bytes())

    def _network_events(self, network_id: str, left_s: float) -> Iterator[NetworkEvent]:
        path = _path("networks", network_id) + "/events"
        query = {} if left_s == math.inf else {"timeout_s": max(left_s, 0)}
        with self._stream("GET", path, params=query) as response:
            for event, data in server_sent(response.iter_bytes()):
                if event == "policy":
                    yield NetworkEvent(event="policy", policy=self._parsed(PolicyUpdate, data))
                elif event == "state":
                    control = None if data == "null" else self._parsed(Control, data)
                    yield NetworkEvent(event="state", control=control)

    def _pages(self, model: type[responses.Page[ModelT]], path: str, **query: str) -> list[ModelT]:
        items: list[ModelT] = []
        offset: int | None = 0
        while offset is not None:
            paging = {"limit": _PAGE_SIZE, "offset": offset}
            page = self._call(model, "GET", f"{path}?{urlencode(query | paging)}")
            items, offset = items + page.items, page.next_offset
        return items

    def _call(
        self,
        model: type[ModelT],
        method: str,
        path: str,
        body: Settings | None = None,
        key: str | None = None,
    ) -> ModelT:
        headers = {"content-type": "application/json"}
        if key is not None:
            headers["idempotency-key"] = auth.checked_token(key, "idempotency_key")
        content = body and body.model_dump_json(exclude_unset=True)
        return self._parsed(model, self._request(method, path, content=content, headers=headers))

    def _request(self, method: str, path: str, **request: Any) -> bytes:
        with self._stream(method, path, **request) as response:
            return response.read()

    @contextlib.contextmanager
    def _stream(self, method: str, path: str, **request: Any) -> Iterator[httpx.Response]:
        try:
            with self._http.stream(method, path, **request) as response:
                if response.status_code >= 300:
                    raise problem_of(response.status_code, response.read())
                yield response
        except httpx.HTTPError as error:
            raise Unavailable(f"no answer from {self.url} ({cause_of(error)})") from None

    def _parsed(
        self, model: type[ModelT], text: str | bytes, load: Callable[[Any], Any] = json.loads
    ) -> ModelT:
        try:
            return validated(model, load(text))
        except (InvalidInput, ValueError) as error:
            raise CellfreeError(f"{self.url} does not answer as this API does: {error}") from None


def _unpacked(body: bytes) -> Any:
    """With arrays of its own, which the caller may write to."""
    policy = codec.decode(body, most_values=len(body))
    for part in (policy, *policy["aps"]):
        part |= {
            name: value.copy() for name, value in part.items() if isinstance(value, np.ndarray)
        }
    return policy


def _path(kind: str, name: str) -> str:
    """An id stays one segment of the path, whatever it holds."""
    if not name.strip(".") or "/" in name:
        raise NotFound(f"there is no {kind.removesuffix('s')} {name[:80]!r}")
    return f"/v1/{kind}/{quote(name, safe='', errors='replace')}"
