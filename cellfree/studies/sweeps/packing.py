"""Users' functions as JSON values, on their way to the sweep's own workers and nowhere else."""

import base64
import hashlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import CodeType
from typing import Any

from cellfree.drops.functions import functions_in, name_of
from cellfree_base.errors import InvalidInput


def packed(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The functions among these fields, each with its name and a digest of its code."""
    return {name: _packed(name, function) for name, function in functions_in(fields).items()}


def packed_in(fields: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    return {name: v for name, v in fields.items() if isinstance(v, dict) and "pickle" in v}


def unpacked(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Every call gives new copies, so that no drop depends on those that a worker had before."""
    functions = {}
    for name, function in packed_in(fields).items():
        try:
            functions[name] = pickle.loads(base64.b64decode(function["pickle"]))
        except Exception as error:
            raise InvalidInput(
                f"the function {function['name']} for {name} cannot be loaded in a worker: "
                f"{type(error).__name__}: {error}"
            ) from error
    return dict(fields) | functions


def _packed(name: str, function: Callable[..., Any]) -> dict[str, str]:
    import cloudpickle

    inner = getattr(function, "func", function)
    try:
        with _with_its_module(inner):
            data = cloudpickle.dumps(function)
    except Exception as error:
        raise InvalidInput(
            f"the function {name_of(function)} for {name} cannot be sent to a worker: {error}. "
            "Open files, locks and connections must be made inside it"
        ) from error
    code = getattr(inner if inspect.isroutine(inner) else type(inner).__call__, "__code__", None)
    digest = hashlib.sha256(repr(_steps(code)).encode()).hexdigest()[:16]
    return {"name": name_of(function), "code": digest, "pickle": base64.b64encode(data).decode()}


@contextmanager
def _with_its_module(function: object) -> Iterator[None]:
    """A function from the user's own file travels as code, since a cluster lacks that file."""
    import cloudpickle

    module = sys.modules.get(getattr(function, "__module__", ""))
    file = Path(getattr(module, "__file__", None) or "")
    libraries = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    own = module and file.name and not any(map(file.is_relative_to, libraries))
    if not (module and own) or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _steps(value: object) -> object:
    """What some code does, without its file's name and its line numbers."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_steps(item) for item in value.co_consts]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value
