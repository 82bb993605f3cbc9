"""What a program of this project sets before it loads its libraries."""

import atexit
import gc
import logging
import os
import sys

ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
"""Variables that limit each BLAS to one thread. For Apple's Accelerate there is no other way."""

compiler_log = logging.getLogger("cellfree.compiler")


def say_compiling() -> None:
    """Logged as a warning, because Python shows those even if logging is not set up."""
    compiler_log.warning("compiling the kernels for this machine. Later starts use the result")


def begin() -> bool:
    """Set up BLAS and the garbage collector. If NumPy is loaded already, only return False."""
    if "numpy" in sys.modules:
        return False
    os.environ.update(ONE_THREAD)
    # The libraries create half a million objects that are never freed. Scanning them for garbage
    # would take a tenth of the start-up time, and as long as a solve at exit.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    return True
