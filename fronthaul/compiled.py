"""numba compilation, with a cache that also works from a read-only install."""

import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# No "nnan" or "ninf": a failed factorization has to show as NaN.
_OPTIONS = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
}


def compiled(function: FunctionT) -> FunctionT:
    """Compile on first use, and cache the machine code in the first place that can be written.

    numba tries NUMBA_CACHE_DIR, the package and the user's cache directory. After those comes a
    private temporary directory, and last no cache at all.
    """
    try:
        return cast(FunctionT, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        folder = _private_folder()
        if folder:
            numba.config.CACHE_DIR = str(folder)
        return cast(FunctionT, numba.njit(cache=folder is not None, **_OPTIONS)(function))


def inlined(function: FunctionT) -> FunctionT:
    """A step of a compiled function, merged into its caller."""
    return cast(
        FunctionT, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


def _private_folder() -> Path | None:
    """The cache holds code that is run, so a folder that others could write will not do."""
    try:
        folder = Path(tempfile.gettempdir()) / f"cellfree-numba-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except (OSError, AttributeError):
        return None
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
    return folder if private and not found.st_mode & 0o077 and os.access(folder, os.W_OK) else None
