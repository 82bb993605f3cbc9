"""Starts one of this package's modules as a process that its parent talks to over pipes."""

import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from cellfree_base.start_up import ONE_THREAD

SUPERVISOR = "cellfree.backends.supervisor"
WATCH_S = 0.1

_early: dict[str, "subprocess.Popen[bytes]"] = {}


def forks() -> bool:
    """Forking is safe on Linux only. Elsewhere each daemon loads the libraries again."""
    return sys.platform == "linux" and os.environ.get("CELLFREE_START_METHOD") != "spawn"


def start_module(module: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """The child finds the packages that the caller finds.

    In a group of its own, it leaves Ctrl-C to the caller, and so does not look as if it had
    crashed.
    """
    if module in _early:
        return _early.pop(module)
    import_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, str(os.getpid()), *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": import_path},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def start_early(module: str) -> None:
    """Have the next `start_module` find its child under way. If none comes, the child is ended."""

    def end_unused() -> None:
        if module in _early:
            with _early.pop(module) as child:
                child.kill()

    with suppress(OSError):
        _early[module] = start_module(module)
        atexit.register(end_unused)


class Watched:
    """Any process, on any platform. psutil notices if its id has gone to another."""

    def __init__(self, pid: int) -> None:
        self._process = None
        with suppress(psutil.NoSuchProcess):
            self._process = psutil.Process(pid)

    def lives(self) -> bool:
        with suppress(psutil.NoSuchProcess):
            if self._process and self._process.is_running():
                return bool(self._process.status() != psutil.STATUS_ZOMBIE)
        return False

    def wait(self, timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        while self.lives() and time.monotonic() < deadline:
            time.sleep(WATCH_S)


class Parent(Watched):
    """The caller of `start_module`, as its child sees it.

    It is watched by its process id. On Windows, a thread that waited for the end of stdin would
    hang the loading of NumPy and the start of children, and the direct parent may be a launcher.
    """

    def __init__(self) -> None:
        super().__init__(int(sys.argv[1]))

    @contextmanager
    def followed(self) -> Iterator[None]:
        """Exit at once if it ends during the block. After that no thread is left, as fork needs."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(WATCH_S):
                if not self.lives():
                    os._exit(0)

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
