"""Runs commands, in this process or in one of their own, and waits on conditions."""

import contextlib
import io
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import httpx

from cellfree.cli.main import main

ROOT = Path(__file__).parents[1]


class Done(NamedTuple):
    status: int
    out: str
    err: str


def cli(*arguments):
    """`cellfree ...` in this process."""
    out, err = io.StringIO(), io.StringIO()
    argv = mock.patch.object(sys, "argv", ["cellfree", *map(str, arguments)])
    with argv, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as end:
            return Done(end.code, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")


def flags(settings):
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


def output_of(*command, **options):
    """The stdout of a command that has to succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def until(condition, what="the condition", *, patience_s=200, pause_s=0.02):
    """The first true value of `condition`. A daemon that is not up yet counts as false."""
    deadline = time.monotonic() + patience_s
    while time.monotonic() < deadline:
        with contextlib.suppress(httpx.TransportError):
            if value := condition():
                return value
        time.sleep(pause_s)
    raise AssertionError(f"gave up waiting for {what} after {patience_s} s")
