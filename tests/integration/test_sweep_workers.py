"""Sweeps on real worker processes and a real Dask cluster, with real interruptions."""

import functools
import importlib
import json
import os
import pty
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import cellfree
from cellfree.studies.sweeps import dask_pool
from tests.commands import until

FIXED = {"aps": 4, "ues": 3, "antennas": 2, "samples": 16, "validation_samples": 16}
SWEEP = FIXED | {"drops": 6, "vary": {"beamformer": ["team-mmse", "mf"]}}
COMMAND = [
    *(sys.executable, "-m", "cellfree", "sweep", "--drops=6", "--vary=beamformer=team-mmse,mf"),
    *(f"--{name.replace('_', '-')}={value}" for name, value in FIXED.items()),
    "--out=study.csv",
]
TABLE, JOURNAL = Path("study.csv"), Path("study.csv.journal")
EVERY_DROP = [(point, drop) for point in range(2) for drop in range(6)]

# Python runs this at the start of each process. In a worker, mf's drop 3 then dies if there is a
# file `die`, and waits, after leaving its process id, for as long as there is a file `hold`.
# A Dask worker named bare has no cellfree.
FAULTS = """
import os, pathlib, sys, time

if "--name=bare" in sys.orig_argv:
    sys.modules["cellfree"] = None
elif {"cellfree.studies.sweeps.worker", "worker"} & set(sys.orig_argv):
    from cellfree.session import Session

    def solve(session, solve=Session.solve, **fields):
        if (fields["beamformer"], session.network.settings.seed) == ("mf", 3):
            if os.path.exists("die"):
                os.kill(os.getpid(), 9)
            pathlib.Path(f"{os.getpid()}.held").touch()
            while os.path.exists("hold"):
                time.sleep(0.01)
        return solve(session, **fields)

    Session.solve = solve
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The table of a sweep that nothing disturbs, from a script with no __main__ guard."""
    folder = tmp_path_factory.mktemp("whole")
    script = f"import cellfree\ncellfree.sweep(out='study.csv', workers=1, **{SWEEP})\n"
    (folder / "script.py").write_text(script)
    subprocess.run([sys.executable, "script.py"], cwd=folder, check=True)
    return (folder / TABLE).read_bytes()


@pytest.fixture(autouse=True)
def faults(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(FAULTS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


@contextmanager
def running(*arguments, **streams):
    with subprocess.Popen(arguments, text=True, start_new_session=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def stored():
    lines = JOURNAL.read_text().split("\n")[:-1] if JOURNAL.exists() else []
    return sorted((r["point"], r["drop"]) for r in map(json.loads, lines) if "drop" in r)


def held():
    """The worker that is stuck in the middle of a drop."""
    mark = until(lambda: next(Path().glob("*.held"), None))
    mark.unlink()
    return psutil.Process(int(mark.stem))


def ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_ctrl_c_and_sigkill_lose_no_drop_and_leave_no_worker(whole):
    Path("hold").touch()
    with running(*COMMAND, "--workers=2", stderr=subprocess.PIPE) as command:
        held()
        until(lambda: len(stored()) == 10)
        workers = psutil.Process(command.pid).children()
        os.killpg(command.pid, signal.SIGINT)
        last = command.communicate()[1].splitlines()[-1]
    assert command.returncode == 130
    assert last.startswith("interrupted after") and last.endswith("resumes it")
    assert len(workers) == 2 and all(map(ended, workers))

    with running(*COMMAND, stderr=subprocess.PIPE) as command:
        worker = held()
        with pytest.raises(cellfree.InvalidInput, match="another sweep is writing it"):
            cellfree.sweep(out=TABLE, **SWEEP)
        command.kill()
        assert command.communicate()[1] == "resuming after 10 of 12 drops\n"
    until(lambda: ended(worker))

    Path("hold").unlink()
    screen, terminal = pty.openpty()
    shown = b""
    with running(*COMMAND, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as command:
        os.close(terminal)
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:
            while part := stream.read(4096):
                shown += part
        assert command.wait() == 0
    assert b"12/12" in shown
    assert (stored(), TABLE.read_bytes()) == (EVERY_DROP, whole)


def test_a_full_disk_ends_the_sweep_and_it_resumes(whole):
    script = f"""
import os, resource, cellfree

def fill(done, total):
    if done == 4:
        room = os.path.getsize("study.csv.journal") + 100
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

try:
    cellfree.sweep(out="study.csv", workers=1, on_progress=fill, **{SWEEP})
except cellfree.CellfreeError as error:
    print(error)
"""
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert said.startswith("study.csv.journal: cannot be written") and "resume" in said
    assert len(stored()) == 4 and not JOURNAL.read_text().endswith("\n")
    cellfree.sweep(out=TABLE, workers=1, **SWEEP)
    assert (stored(), TABLE.read_bytes()) == (EVERY_DROP, whole)


def test_a_drop_that_kills_its_worker_fails_alone(whole):
    Path("die").touch()
    result = cellfree.sweep(out=TABLE, workers=1, **SWEEP)
    assert [point.failed for point in result.points] == [0, 1]
    pairs = zip(TABLE.read_text().splitlines(), whole.decode().splitlines(), strict=True)
    changed = [row for row, expected in pairs if row != expected]
    assert len(changed) == 3
    assert all(row.startswith("mf,3,") and "killed by signal 9" in row for row in changed)


def test_a_worker_that_cannot_start_is_not_a_failed_drop():
    Path("sitecustomize.py").write_text("import os\nos._exit(3)\n")
    with pytest.raises(cellfree.Unavailable, match="ended with status 3 while it was starting"):
        cellfree.sweep(out=TABLE, **SWEEP)
    assert not JOURNAL.exists()


def start_dask(exits, *arguments):
    loopback = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
    command = (sys.executable, "-m", "dask", *arguments, *loopback)
    env = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(Path.cwd())}
    return exits.enter_context(running(*command, stderr=subprocess.DEVNULL, env=env))


def address():
    with suppress(OSError, ValueError):
        return json.loads(Path("scheduler.json").read_text())["address"]


def test_a_drop_that_kills_dask_workers_takes_two_and_fails_alone(whole):
    Path("die").touch()
    with ExitStack() as exits:
        start_dask(exits, "scheduler", "--port=0", "--scheduler-file=scheduler.json")
        flags = ("worker", until(address), "--nthreads=3", "--no-nanny")
        workers = [start_dask(exits, *flags) for _ in range(3)]
        result = cellfree.sweep(out=TABLE, scheduler=address(), **SWEEP)
        assert sum(worker.poll() is None for worker in workers) == 1
    assert [point.failed for point in result.points] == [0, 1]
    changed = set(TABLE.read_text().splitlines()) - set(whole.decode().splitlines())
    assert all(row.startswith("mf,3,") and "Dask worker died" in row for row in changed)


def test_dask_gives_the_same_table_though_a_worker_is_killed(whole):
    Path("hold").touch()
    with ExitStack() as exits:
        dask = functools.partial(start_dask, exits)
        scheduler = dask("scheduler", "--port=0", "--scheduler-file=scheduler.json")
        on_cluster = [*COMMAND, "--quiet", f"--scheduler={until(address)}"]
        command = exits.enter_context(running(*on_cluster, stderr=subprocess.PIPE))
        assert "has no workers" in command.stderr.readline()
        bare = dask("worker", address(), "--name=bare", "--no-nanny")
        assert "Every worker needs cellfree-rpu" in command.stderr.readline()
        assert (command.wait(), stored()) == (1, [])
        bare.kill()
        bare.wait()

        for _ in range(2):
            dask("worker", address(), "--nthreads=2", "--no-nanny")
        command = exits.enter_context(running(*on_cluster, stderr=subprocess.PIPE))
        worker = held()
        until(stored)
        worker.kill()
        until(lambda: ended(worker))
        Path("hold").unlink()
        assert command.wait() == 0
        assert (stored(), TABLE.read_bytes()) == (EVERY_DROP, whole)

        for mark in Path().glob("*.held"):
            mark.unlink()
        Path("hold").touch()
        with running(*on_cluster, "--out=other.csv", stderr=subprocess.PIPE) as command:
            held()
            scheduler.kill()
            said = command.communicate()[1]
        assert command.returncode == 1
        assert said == f"error: the connection to the Dask scheduler at {address()} was lost\n"


def test_closures_and_functions_of_a_users_module_reach_local_and_dask_workers(monkeypatch):
    Path("own").mkdir()
    Path("own/rules.py").write_text("def one_ap(drop):\n    return drop.gain == drop.gain.max(0)\n")
    monkeypatch.syspath_prepend("own")
    powers, fixed = [5, 10, 20], {"aps": 4, "ues": 3, "exact": True}
    scheme = {"power_mw": lambda drop: powers, "clusters": importlib.import_module("rules").one_ap}
    study = functools.partial(cellfree.sweep, **fixed, schemes={"mine": scheme}, drops=32)
    with ExitStack() as exits:
        start_dask(exits, "scheduler", "--port=0", "--scheduler-file=scheduler.json")
        start_dask(exits, "worker", until(address), "--nthreads=2", "--no-nanny")
        tables = study(workers=1).table, study(scheduler=address()).table
    last = cellfree.solve(**fixed, power_mw=powers, cluster_size=1, seed=31)
    assert tables[0]["sinr"].tolist() == tables[1]["sinr"].tolist()
    assert tables[0]["sinr"][-3:].tolist() == last.sinr.tolist()


def test_an_unreachable_scheduler_is_one_line(monkeypatch, capfd):
    monkeypatch.setattr(dask_pool, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(cellfree.Unavailable, match=f"no Dask scheduler answers at {address}"):
            cellfree.sweep(out=TABLE, scheduler=address, **SWEEP)
    assert capfd.readouterr().err == ""
    assert not JOURNAL.exists()
