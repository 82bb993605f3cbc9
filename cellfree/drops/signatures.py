"""Shows a function's `**settings` by name to `help`, and to a notebook's completion."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, get_args

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


def shows_keywords(function: FunctionT) -> FunctionT:
    """For a function whose last parameter is `**settings: Unpack[SomeKeywords]`."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    (keywords,) = get_args(rest.annotation)
    named = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in keywords.__annotations__
    ]
    function.__signature__ = signature.replace(parameters=[*own, *named, rest])  # type: ignore[attr-defined]
    return function
