"""What a program of this project sets before it loads its libraries."""

import atexit
import gc
import logging
import os
import sys

ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
"""Holds every BLAS at one thread. Apple's Accelerate, the last, can be told in no other way."""

compiler_log = logging.getLogger("cellfree.compiler")


def say_compiling() -> None:
    """As a warning, which Python shows even where nobody has set up logging."""
    compiler_log.warning("compiling the kernels for this machine. Later starts use the result")


def begin() -> bool:
    """Returns False, and does nothing, inside a program that has loaded its libraries already."""
    if "numpy" in sys.modules:
        return False
    os.environ.update(ONE_THREAD)
    # The libraries are half a million objects that live to the end. Searching them for garbage
    # takes a tenth of the start, and at the exit as long as a solve.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    return True
