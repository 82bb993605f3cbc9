"""Runs a command as a user would, and takes its time and memory."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

PAPER = {"aps": 16, "ues": 64, "area_m": 1000}
NINEFOLD = {"aps": 144, "ues": 576, "area_m": 3000}
CITY = {"aps": 1024, "ues": 4096, "area_m": 8000}


@dataclass(frozen=True)
class Measured:
    """peak_bytes: the largest sum over the process tree, with shared pages counted once."""

    output: str
    seconds: float
    peak_bytes: int

    @property
    def result(self) -> dict[str, Any]:
        result: dict[str, Any] = json.loads(self.output)
        return result


def python(
    *arguments: object, one_core: bool = False, memory: bool = False, tree: Path | None = None
) -> Measured:
    """Watching the memory costs time. tree: the source to run, if not this one."""
    core = {min(os.sched_getaffinity(0))}
    env = os.environ | ({"OPENBLAS_NUM_THREADS": "1"} if one_core else {})
    env |= {"PYTHONPATH": str(tree)} if tree else {}
    with tempfile.TemporaryFile("w+") as output:
        started, peak = time.perf_counter(), 0
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=output,
            env=env,
            cwd=tree,
            preexec_fn=(lambda: os.sched_setaffinity(0, core)) if one_core else None,
        )
        while memory and process.poll() is None:
            with contextlib.suppress(psutil.Error):
                root = psutil.Process(process.pid)
                family = [root, *root.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            time.sleep(0.01)
        if status := process.wait():
            raise SystemExit(f"{arguments} ended with status {status}")
        seconds = time.perf_counter() - started
        output.seek(0)
        return Measured(output.read(), seconds, peak)


def solve(
    agents: str, *arguments: object, memory: bool = False, tree: Path | None = None, **settings: Any
) -> Measured:
    """`cellfree solve`: inline on one core, or with processes on all."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    command = ["-m", "cellfree", "solve", *arguments, *flags, "--agents", agents]
    return python(
        *command, "--json", "--quiet", one_core=agents == "inline", memory=memory, tree=tree
    )


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """For this thread, and those that it starts."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header)):
        print(f"| {' | '.join(row)} |")
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
