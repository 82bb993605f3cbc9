"""Starts one of this package's modules as a process that its parent talks to over pipes."""

import os
import subprocess
import sys
from pathlib import Path

_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def start_module(module: str) -> "subprocess.Popen[bytes]":
    """The child finds the packages that the caller finds.

    Its stdin closes however the caller ends. In a session of its own, it leaves Ctrl-C to the
    caller, and so does not look as if it had crashed.
    """
    import_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": import_path},
        start_new_session=True,
    )
