"""Spawned services: their answers, and that nothing of them outlives the caller."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from numpy.testing import assert_array_equal

import cellfree
from cellfree.backends.child_process import forks
from cellfree_base.cores import usable_cores
from tests.commands import cli, flags, output_of, until
from tests.networks import SMALL, random_network

ENDLESS = ["cellfree", "solve", "--samples=3000", "--uplink-blocks=2000000"]


@contextlib.contextmanager
def started(*command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def alive(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if lives(process)]


def family(pid):
    return psutil.Process(pid).children(recursive=True)


def test_the_papers_network_on_16_processes_is_the_inline_result():
    spawned = json.loads(output_of("cellfree", "solve", "--json"))
    inline = cellfree.solve()
    assert_array_equal(spawned["power_mw"], inline.power_mw)
    assert_array_equal(spawned["validation"]["rate_bps_hz"], inline.validation.rate_bps_hz)
    assert 1.7 < spawned["min_rate_bps_hz"] < 2.2


@pytest.mark.parametrize("processes", [1, 3, 5])
def test_one_result_however_the_aps_are_spread(processes):
    settings = SMALL | {"fading": "rician", "pilots": 3, "angular_spread_deg": 20}
    spawned = cellfree.solve(**settings, agents="processes", agent_processes=processes)
    assert_array_equal(spawned.sinr, cellfree.solve(**settings).sinr)
    assert len({ap.agent_id for ap in spawned.network.access_points}) == min(processes, 4)


def test_recorded_channels_go_straight_to_the_agents():
    data, _ = random_network("samples", 0)
    spawned = cellfree.solve(data, agents="processes", agent_processes=3)
    assert_array_equal(spawned.sinr, cellfree.solve(data).sinr)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_is_left_behind(ending):
    with started(*ENDLESS) as command:
        while "iteration" not in (line := command.stderr.readline()):
            assert line
        children = family(command.pid)
        # The supervisor, the service and the agents; without fork also Python's resource tracker.
        assert len(children) == 2 + (16 if forks() else min(usable_cores(), 16) + 1)
        os.killpg(command.pid, ending)
        assert command.wait() == (130 if ending == signal.SIGINT else -ending)
        until(lambda: not alive(children))
        assert "Traceback" not in command.stderr.read()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_nor_when_it_ends_during_the_start(ending):
    with started(*ENDLESS) as command:
        children = until(lambda: family(command.pid))
        os.killpg(command.pid, ending)
        # Every descendant holds this pipe, so it closes with the last of them.
        assert "Traceback" not in command.stderr.read()
        until(lambda: not alive(children))


def test_nor_when_the_supervisor_is_killed():
    with cellfree.launch(3) as local:
        daemons = [psutil.Process(pid) for pid in (local.service_pid, *local.agent_pids)]
        daemons[0].parent().kill()
        until(lambda: not alive(daemons))


def test_up_stays_keeps_its_state_and_refuses_a_twin(tmp_path):
    up = ["cellfree", "up", "--port=0", "--aps=4", "--log-level=error", "--state-dir", tmp_path]
    with started(*up) as command:
        url, children = command.stdout.readline().split()[-1], family(command.pid)
        run = json.loads(output_of("cellfree", "solve", *flags(SMALL), "--json", "--service", url))
        twin = subprocess.run(list(map(str, up)), capture_output=True, text=True)
        assert twin.returncode == 1
        assert len(twin.stderr.splitlines()) == 1 and str(tmp_path) in twin.stderr
        command.send_signal(signal.SIGINT)
        assert command.wait() == 0
        assert not alive(children)
    assert (tmp_path / "fronthaul-token").stat().st_mode & 0o077 == 0
    with cellfree.launch(4, state_dir=tmp_path) as local:
        assert_array_equal(local.client.run(run["id"]).sinr, run["sinr"])
        until(lambda: local.client.policy(run["network_id"]).in_sync)


def test_a_port_that_is_taken_is_named(cellfree_service):
    port = int(cellfree_service.url.rpartition(":")[2])
    with pytest.raises(cellfree.InvalidInput, match=f"port {port}"):
        cellfree.launch(1, port=port)


def test_the_fixture_works_in_a_users_own_suite(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "import pytest\n"
        "from cellfree.testing import cellfree_service\n"
        "@pytest.mark.parametrize('cellfree_service', [{'aps': 2}], indirect=True)\n"
        "def test_mine(cellfree_service):\n"
        "    assert len(cellfree_service.client.agents()) == 2\n"
    )
    assert "1 passed" in output_of(sys.executable, "-m", "pytest", "-q", cwd=tmp_path)


def test_a_setting_of_a_standalone_daemon_is_not_launched():
    with pytest.raises(cellfree.InvalidInput, match="tls_cert"):
        cellfree.launch(1, tls_cert="cert.pem")
    assert "--tls-cert" not in cli("up", "--help").out
