"""What a kernel's machine code is made from. numba itself looks only at the kernel's own file."""

import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy", "scipy"}


def fingerprints(namespace: dict[str, Any]) -> tuple[str, str]:
    """Digests of the sources, and of the constants, that the kernels of a module can reach.

    The sources are this module and, in turn, every module with numba code that it imports from.
    The constants are those that these modules hold, as numba builds their values into the code.
    """
    modules, sources, constants = [namespace], list[str](), list[object]()
    for names in modules:
        sources.append(hashlib.sha256(Path(names["__file__"]).read_bytes()).hexdigest())
        constants += _constants(names)
        for value in list(names.values()):
            home = _home(value)
            if home is None or any(vars(home) is known for known in modules):
                continue
            if any(map(_is_numba, list(vars(home).values()))):
                modules.append(vars(home))
            elif value is home:
                constants += _constants(vars(home))
    return digest(sources), digest(constants)


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _home(value: object) -> ModuleType | None:
    """The module that `value` is or comes from, unless that is a library's."""
    # An intrinsic does not pass on the module of its definition.
    value = getattr(value, "_defn", value) if _is_numba(value) else value
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    if not isinstance(name, str) or name.partition(".")[0] in _LIBRARIES:
        return None
    module = sys.modules.get(name)
    return module if getattr(module, "__file__", None) else None


def _is_numba(value: object) -> bool:
    name = value.__name__ if isinstance(value, ModuleType) else type(value).__module__
    return name.startswith("numba") or str(getattr(value, "__module__", "")).startswith("numba")


def _constants(names: dict[str, Any]) -> Iterator[object]:
    for name, value in list(names.items()):
        if not name.startswith("__") and (plain := _plain(value)) is not None:
            yield name, plain


def _plain(value: object) -> object:
    """A form of a constant whose repr is the same in every process, or None for anything else."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    return value if isinstance(value, int | float | complex | str) else None
