"""The paths that macOS and Windows take, forced on this machine."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from numpy.testing import assert_array_equal

import cellfree
from cellfree.backends.child_process import SUPERVISOR, Watched, start_module
from cellfree.cli.commands import app
from cellfree_base.cores import usable_cores
from tests.commands import flags, output_of, until
from tests.networks import SMALL

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's /proc")


def printed(encoding, *arguments):
    env = os.environ | {"PYTHONIOENCODING": encoding}
    return output_of(sys.executable, *arguments, env=env, encoding=encoding)


def test_every_help_text_can_be_written_in_a_code_page():
    script = f"""
import sys
from cellfree.cli.main import main
for command in {[command.callback.__name__ for command in app.registered_commands]}:
    sys.argv[1:] = [command, "--help"]
    try:
        main()
    except SystemExit as end:
        assert end.code == 0
"""
    helps = printed("cp1252", "-c", script) + printed("cp1251", "-m", "ap_agent", "--help")
    assert helps.count("Usage:") == len(app.registered_commands) + 1
    assert "\\u" not in helps and "\\x" not in helps


def test_a_code_page_gets_what_it_can_show():
    command = ["-m", "cellfree", "solve", "--agents=inline", "--aps=2", "--ues=2", "--samples=9"]
    assert "2 APs x 8 antennas" in printed("cp1251", *command)
    names = ["дом", "屋根"]
    run = json.loads(printed("cp1251", *command, f"--ue-ids={','.join(names)}", "--json"))
    assert run["ue_ids"] == names


def test_without_fork_there_is_an_agent_per_core_and_the_same_answer(monkeypatch):
    monkeypatch.setenv("CELLFREE_START_METHOD", "spawn")
    with cellfree.launch(16) as local:
        agents = local.client.agents()
        assert len(agents) == min(usable_cores(), 16)
        assert sum(agent.capacity for agent in agents) >= 16
        daemons = [psutil.Process(pid) for pid in (local.service_pid, *local.agent_pids)]
        for daemon in daemons:
            assert "--multiprocessing-fork" in daemon.cmdline()
            assert daemon.environ()["VECLIB_MAXIMUM_THREADS"] == "1"
        run = json.loads(
            output_of("cellfree", "solve", *flags(SMALL), "--json", "--service", local.url)
        )
        assert_array_equal(run["sinr"], cellfree.solve(**SMALL).sinr)
        # This is all that `terminate` can do on Windows.
        daemons[0].parent().kill()
    assert not Watched(local.service_pid).lives()
    until(lambda: not any(Watched(pid).lives() for pid in local.agent_pids))


@pytest.mark.parametrize("module", ["cellfree.cli.main", "service.__main__", "ap_agent.__main__"])
def test_each_program_holds_accelerate_before_numpy_loads(module):
    script = f"""
import os, sys
def spy(event, details):
    if event == "import" and details[0] == "numpy":
        print(os.environ.get("VECLIB_MAXIMUM_THREADS"), flush=True)
        os._exit(0)
sys.addaudithook(spy)
import {module} as program
program.main() if hasattr(program, "start_early") else __import__("numpy")
"""
    assert output_of(sys.executable, "-c", script).strip() == "1"


# Python runs this at the start of each process, which then fails as it would on Windows.
WINDOWS = """
import multiprocessing.connection as connection, os

def wait(handles, timeout=None, wait=connection.wait):
    if len(handles) > 60:
        os._exit(72)
    return wait(handles, timeout)

connection.wait = wait
"""


def readers_of_stdin(pid):
    """The threads that are in a system call on the pipe that is their process's stdin."""
    root = Path(f"/proc/{pid}")

    def reads(task):
        words = (task / "syscall").read_text().split()
        pipe = root / "fd" / str(int(words[1], 16)) if len(words) > 3 else root / "none"
        return pipe.is_symlink() and pipe.readlink() == (root / "fd/0").readlink()

    return [int(task.name) for task in (root / "task").iterdir() if reads(task)]


@pytest.mark.parametrize("module", [SUPERVISOR, "cellfree.studies.sweeps.worker"])
def test_only_a_childs_main_thread_waits_for_stdin(module):
    with start_module(module) as child:
        assert until(lambda: readers_of_stdin(child.pid)) == [child.pid]
    assert child.returncode == 0


def test_a_supervisor_of_70_agents_waits_for_few_handles_and_not_for_stdin(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(WINDOWS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("CELLFREE_START_METHOD", raising=False)
    with cellfree.launch(70, agent_processes=70, lease_s=600) as local:
        supervisor, agent = local._supervisor, psutil.Process(local.agent_pids[0])
        agent.kill()
        until(lambda: not agent.is_running(), "the agent to be reaped")
        assert supervisor.poll() is None and not readers_of_stdin(supervisor.pid)


def test_a_child_ends_with_its_caller_though_stdin_stays_open():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as caller:
        worker = [sys.executable, "-m", "cellfree.studies.sweeps.worker", str(caller.pid)]
        with subprocess.Popen(worker, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            while child.stdout.readline() not in (b"ready\n", b""):
                pass
            assert child.poll() is None
            caller.kill()
            assert child.wait(100) == 0
