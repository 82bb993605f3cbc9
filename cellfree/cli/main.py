"""The `cellfree` command."""

import sys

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
    run_program(app, "cellfree")


def _will_launch(words: list[str]) -> bool:
    """A guess, so that the supervisor's imports run beside ours. A wrong one costs only time."""
    command, *flags = words or [""]
    return command in _LAUNCHING and not any(flag.startswith(_NOT_LAUNCHING) for flag in flags)
