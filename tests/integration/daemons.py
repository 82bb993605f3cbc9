"""Spawns `python -m service` and `python -m ap_agent` on loopback, and drives them over HTTP."""

import contextlib
import functools
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import cellfree
from fronthaul import auth, codec
from fronthaul.peer import Peer, http_client
from tests.commands import until
from tests.fronthaul.relay import Relay

ROOT = Path(__file__).parents[2]
PATIENCE_S = 120
SMALL = {"aps": 3, "ues": 6, "antennas": 2, "samples": 40, "cluster_size": 2, "area_m": 200}
# The fixed point takes many rounds, so there is a middle of the run for a fault to strike in.
SLOW_RUN = {"algorithm": "fp", "weights": [1, 2, 1, 3, 1, 2]}


def problem(response, status):
    """The detail of a well-formed problem document with this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert document["status"] == status
    assert document["type"].startswith("urn:cellfree:problem:") and document["title"]
    return document["detail"]


@functools.cache
def _solved_in_process(settings):
    return cellfree.solve(**json.loads(settings))


def assert_right_answer(run, network=SMALL, settings=SLOW_RUN):
    """The run agrees with the same problem solved in this process, where nothing went wrong."""
    expected = _solved_in_process(json.dumps(network | settings, sort_keys=True))
    assert run["status"] == "converged", run["message"]
    assert run["iterations"] == expected.iterations
    np.testing.assert_allclose(run["power_mw"], expected.power_mw, rtol=1e-9)
    np.testing.assert_allclose(run["sinr"], expected.sinr, rtol=1e-9)


def reserved_port():
    """Bound but not listening: calls are refused, and no other test is given the port."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


class Daemon:
    """One program on one port, through any number of starts. Keywords are its flags."""

    def __init__(self, module, log_file, variables, **flags):
        self._holder = reserved_port()
        self.port = self._holder.getsockname()[1]
        self.url = f"{'https' if flags.get('tls_cert') else 'http'}://127.0.0.1:{self.port}"
        self.module, self.log_file, self.variables = module, log_file, variables
        self.flags = {"port": self.port} | flags
        self.process = None

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def start(self):
        command = [sys.executable, "-m", self.module]
        for name, value in self.flags.items():
            flag = "--" + name.replace("_", "-")
            command += [flag] if value is True else [flag, str(value)]
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("CELLFREE_")}
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                command,
                cwd=ROOT,
                env=inherited | {"OPENBLAS_NUM_THREADS": "1"} | self.variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    def refusal(self):
        """Start it, and return the exit status and the one line with which it gives up."""
        self.log_file.write_bytes(b"")
        status = self.start().process.wait(PATIENCE_S)
        (line,) = self.log_file.read_text().splitlines()
        return status, line

    def kill(self):
        if self.running:
            self.process.kill()
            self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE_S)

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def log(self):
        *whole_lines, _ = self.log_file.read_text().split("\n")
        return [json.loads(line) for line in whole_lines]

    def close(self):
        self.kill()
        self._holder.close()


class Fleet(contextlib.ExitStack):
    """A service and its agents. Keywords are the service's flags. Leaving ends every process."""

    def __init__(self, directory, api_token=None, **flags):
        super().__init__()
        self.directory, self.token, self.agents = directory, auth.new_token(), {}
        self.state_dir, self._ca = directory / "state", flags.get("tls_ca")
        variables = {auth.API_TOKEN: api_token} if api_token else {}
        self.service = self.daemon(
            "service", "service", variables, **{"state_dir": self.state_dir, "drain_s": 0} | flags
        )
        self.api = self.enter_context(http_client(self.service.url, api_token, self._ca))
        self.api.timeout = PATIENCE_S

    def daemon(self, module, name, variables=None, **flags):
        variables = {auth.FRONTHAUL_TOKEN: self.token} | (variables or {})
        daemon = Daemon(module, self.directory / f"{name}.log", variables, **flags)
        self.callback(daemon.close)
        return daemon

    def add_agent(self, name, *, relayed=False, variables=None, **flags):
        """Not yet started. A relayed agent has an `inbound` and an `outbound` Relay."""
        flags = {"service": self.service.url, "id": name, "threads": 1} | flags
        agent = self.agents[name] = self.daemon("ap_agent", name, variables, **flags)
        if relayed:
            agent.inbound = self.enter_context(contextlib.closing(Relay(agent.url)))
            agent.outbound = self.enter_context(contextlib.closing(Relay(self.service.url)))
            agent.flags |= {"advertise": agent.inbound.url, "service": agent.outbound.url}
        return agent

    def up(self):
        """Start whatever is not running, and wait until every agent is online."""
        daemons = [self.service, *self.agents.values()]
        began = time.time_ns() // 1000
        started = [daemon.start() for daemon in daemons if not daemon.running]

        def ready():
            for daemon in daemons:
                assert daemon.running, daemon.log_file.read_text()
            online = self.online()
            return all(
                name in online and (agent not in started or online[name]["incarnation"] > began)
                for name, agent in self.agents.items()
            )

        until(ready, "the fleet")
        return self

    def heal(self):
        """Undo every fault, and delete every network."""
        for agent in self.agents.values():
            if hasattr(agent, "inbound"):
                agent.inbound.reset()
                agent.outbound.reset()
            if agent.running:
                agent.resume()
        self.up()
        for network in self.get("/v1/networks")["items"]:
            self.api.delete(f"/v1/networks/{network['id']}").raise_for_status()
        self.up()

    def remove_agent(self, name):
        self.agents.pop(name).kill()
        until(lambda: name not in self.online(), f"{name} to be lost")

    def online(self):
        return {a["id"]: a for a in self.get("/v1/agents")["items"] if a["state"] == "online"}

    def get(self, path, **params):
        response = self.api.get(path, params=params)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, path, body, status, **options):
        response = self.api.post(path, json=body, **options)
        assert response.status_code == status, response.text
        return response.json()

    def network(self, settings=SMALL):
        """An agent counts as lost from a failed call to its next heartbeat, so 409 can pass."""

        def made():
            response = self.api.post("/v1/networks", json=settings)
            assert response.status_code in (201, 409), response.text
            return response.json().get("id")

        return until(made, "room for the network")

    def submit(self, network, settings=SLOW_RUN):
        return self.post(f"/v1/networks/{network}/runs", settings, 202)["id"]

    def solve(self, network, settings=SLOW_RUN):
        return self.post(f"/v1/networks/{network}/runs?wait=true", settings, 200)

    def result(self, run):
        def finished():
            found = self.get(f"/v1/runs/{run}")
            return found["status"] not in ("queued", "running") and found

        return until(finished, f"{run} to finish")

    def policy(self, network):
        return self.get(f"/v1/networks/{network}/policy")

    def synced_policy(self, network):
        return until(lambda: (found := self.policy(network))["in_sync"] and found, "in_sync")

    def aps_of(self, network, name):
        aps = self.get(f"/v1/networks/{network}")["access_points"]
        return [index for index, ap in enumerate(aps) if ap["agent_id"] == name]

    def call(self, name, operation, message):
        """Talk to an agent directly, as the service would."""
        with contextlib.closing(Peer(self.agents[name].url, self.token, self._ca)) as peer:
            return peer.call(f"/v1/{operation}", message, PATIENCE_S).value

    def holding(self, name, network):
        return self.call(name, "holdings", {})["networks"].get(network)

    def in_mid_run(self, name, network, settings=SLOW_RUN):
        """Start a run, and hold its third request to a relayed agent. Returns (run, hold)."""
        hold = self.agents[name].inbound.hold("/v1/statistics", after=2)
        run = self.submit(network, settings)
        hold.wait()
        return run, hold


def three_aps(directory, **flags):
    """Room for SMALL and no more: `steady` hosts two APs, and the relayed `victim` one."""
    fleet = Fleet(directory, **{"lease_s": 2, "grace_s": PATIENCE_S} | flags)
    fleet.add_agent("steady", capacity=2)
    fleet.add_agent("victim", relayed=True)
    return fleet


def altering(field, change):
    """For Relay.altered: replaces one field of the first AP's report by `change` of a copy."""

    def alter(content):
        reply = codec.decode(content)
        reply["aps"][0][field] = change(np.array(reply["aps"][0][field]))
        return codec.encode(reply)

    return alter
