"""The `cellfree` command."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cellfree.backends.child_process import SUPERVISOR, start_early
from cellfree_base import start_up

_LAUNCHING = ("solve", "up")
_NOT_LAUNCHING = ("inline", "--agents=inline", "--service", "--help")


def main() -> None:
    try:
        if start_up.begin() and _will_launch(sys.argv[1:]):
            start_early(SUPERVISOR)

        from cellfree.cli.commands import app
        from cellfree_base.flags import run_program
    except KeyboardInterrupt:
        sys.exit(130)
    with _ending_as_for_ctrl_c():
        run_program(app, "cellfree")


@contextmanager
def _ending_as_for_ctrl_c() -> Iterator[None]:
    """On SIGTERM or SIGHUP, first clean up, as by stopping a loop on a service, and then die of it.

    A second signal ends the process at once.
    """
    named = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Under nohup, SIGHUP stays ignored.
    endings = [number for number in named if signal.getsignal(number) == signal.SIG_DFL]
    if threading.current_thread() is not threading.main_thread():
        endings = []
    received: list[int] = []

    def restore() -> None:
        for ending in endings:
            signal.signal(ending, signal.SIG_DFL)

    def interrupt(number: int, _: object) -> None:
        restore()
        received.append(number)
        raise KeyboardInterrupt

    for ending in endings:
        signal.signal(ending, interrupt)
    try:
        yield
    finally:
        restore()
        if received:
            signal.raise_signal(received[0])


def _will_launch(words: list[str]) -> bool:
    """A guess, so that the supervisor's imports run beside ours. A wrong one costs only time."""
    command, *flags = words or [""]
    return command in _LAUNCHING and not any(flag.startswith(_NOT_LAUNCHING) for flag in flags)
