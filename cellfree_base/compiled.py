"""numba compilation that still works when its cache is read-only, full or damaged."""

import functools
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from cellfree_base.kernel_sources import digest, fingerprints
from cellfree_base.start_up import compiler_log, say_compiling

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# fastmath leaves out "nnan" and "ninf", because a failed factorization has to show as NaN.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "no_cfunc_wrapper": True,
}
# How long to wait for another process that compiles the same kernel.
_PATIENCE_S = 120


def compiled(function: FunctionT) -> FunctionT:
    """Compile on first use, and cache the machine code in the first place that can be written.

    numba tries NUMBA_CACHE_DIR, the package and the user's cache directory. If none can be
    written, a private temporary directory is used. If that fails too, nothing is cached.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    try:
        dispatcher._cache = _ForgivingCache(function)
    except (RuntimeError, OSError):
        if folder := _private_folder():
            numba.config.CACHE_DIR = str(folder)
            with suppress(RuntimeError, OSError):
                dispatcher._cache = _ForgivingCache(function)
    if isinstance(dispatcher._cache, _ForgivingCache):
        dispatcher.compile = functools.partial(_compile_in_turn, dispatcher, dispatcher.compile)
    return cast(FunctionT, dispatcher)


def _compile_in_turn(dispatcher: Any, compile_or_load: Callable[[Any], Any], signature: Any) -> Any:
    """Of the processes that need a kernel at once, one compiles it and the others load it."""
    with global_compiler_lock, ExitStack() as turn:
        index = dispatcher._cache.select(signature, dispatcher.targetctx.codegen())
        # Without the lock, the only loss is time.
        with suppress(OSError, NotImplementedError):
            if not index.exists():
                from filelock import FileLock

                turn.enter_context(FileLock(index.with_suffix(".lock"), _PATIENCE_S))
        return compile_or_load(signature)


def inlined(function: FunctionT) -> FunctionT:
    """A step of a compiled function, merged into its caller. Python cannot call it."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(FunctionT, numba.njit(**options)(function))


@contextmanager
def before_compiling(notice: Callable[[], None] = say_compiling) -> Iterator[None]:
    """Calls `notice` once, if the block needs any code that the cache does not have."""
    with event.install_listener("numba:compile", _Listener(functools.cache(notice))):
        yield


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, notice: Callable[[], None]) -> None:
        self._notice = notice

    def on_start(self, _: object) -> None:
        self._notice()

    def on_end(self, _: object) -> None:
        pass


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Treats a damaged cache file as a miss. numba's own cache would raise at every start.

    A file's name holds all that its code depends on. numba only numbers its files, so machines
    that share a folder could get each other's code, and a new release that of the old one.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = f"{Path(function.__code__.co_filename).stem}.{function.__name__}-"
        # Taken on import, since an upgrade may replace the files before the first call.
        self._sources, self._constants = fingerprints(function.__globals__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._forgetting("read"):
            # numba's own method first loads the whole compiler, which takes longer than a solve.
            # Code that is already compiled needs only numba's memory allocator.
            rtsys.initialize(context)
            self.select(signature, context.codegen())
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with self._forgetting("written"):
            self.select(signature, data.codegen)
            super().save_overload(signature, data)
            for file in Path(self.cache_path).glob(f"{self._stem}*"):
                if self._sources not in file.name:
                    with suppress(OSError):
                        file.unlink()

    def select(self, signature: Any, codegen: Any) -> Path:
        """Turn to the files for this signature and processor, and return their index."""
        options = {name: sorted(o) if isinstance(o, set) else o for name, o in _OPTIONS.items()}
        variant = str(signature), codegen.magic_tuple(), self._constants, options, numba.__version__
        name = f"{self._impl.filename_base}.{self._sources}.{digest(variant)}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._sources)
        return Path(self._cache_file._index_path)

    @contextmanager
    def _forgetting(self, verb: str) -> Iterator[None]:
        """Log a cache error and delete the index, so that the next write starts afresh."""
        try:
            yield
        # Damaged pickles raise errors of every kind.
        except Exception as error:
            details = {"folder": self.cache_path, "cause": repr(error)}
            compiler_log.info(f"the cache of kernels cannot be {verb}", extra=details)
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()


def _private_folder() -> Path | None:
    """A folder that only this user can write, since the cache holds code that will be run."""
    try:
        folder = Path(tempfile.gettempdir()) / f"cellfree-numba-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except (OSError, AttributeError):
        return None
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
    return folder if private and not found.st_mode & 0o077 and os.access(folder, os.W_OK) else None
