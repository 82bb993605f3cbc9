"""Loads kernels into one process. With an empty cache, helpers compile beside it.

Run as a module, this is such a helper: it puts the parts that it is given into the cache.
"""

import os
import pkgutil
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import Literal

from cellfree.backends.child_process import Parent, start_module
from cellfree_base import start_up
from cellfree_base.cores import usable_cores

_OWN, _MOMENTS = "ap_agent.warm_up:statistics", "ap_agent.warm_up:moments"
# These take about as long to compile as those two, which have many steps in common.
_REST = ("service.warm_up:sampled", "ap_agent.warm_up:draws")
_EXACT = "service.warm_up:exact"

Kind = Literal["sampled", "exact"]
EVERY_KIND: tuple[Kind, ...] = ("sampled", "exact")


def kinds_for(exact: bool) -> tuple[Kind, ...]:
    """What the solves of one network need. Anything else is compiled when it is first used."""
    return ("exact" if exact else "sampled",)


def load_kernels(
    say: Callable[[], None] = start_up.say_compiling,
    *,
    kinds: tuple[Kind, ...] = ("sampled",),
    alone: bool = False,
) -> None:
    """say: called once if anything has to be compiled. alone: the other cores are taken."""
    from cellfree_base.compiled import before_compiling

    exact = [_EXACT] if "exact" in kinds else []
    with before_compiling(say):
        if "sampled" in kinds:
            _load_sampled([*_REST, *exact], 0 if alone else usable_cores() - 1)
        _load(exact)


def _load_sampled(rest: list[str], spare_cores: int) -> None:
    from cellfree_base.compiled import before_compiling

    shares = [rest, [_MOMENTS]][:spare_cores]
    with ExitStack() as helpers:

        def share() -> None:
            for parts in shares:
                _start_helper(parts, helpers)

        with before_compiling(share):
            _load([_OWN] if [_MOMENTS] in shares else [_OWN, _MOMENTS])
    # Whatever a helper has left undone is compiled here.
    _load([_MOMENTS, *rest])


def _load(parts: Iterable[str]) -> None:
    for part in parts:
        pkgutil.resolve_name(part)()


def _start_helper(parts: Iterable[str], helpers: ExitStack) -> None:
    """Leaving `helpers` waits for it, or after an error ends it."""
    with suppress(OSError):
        helper = helpers.enter_context(start_module(__name__, *parts))
        helpers.push(lambda failed, *_: helper.kill() if failed else None)


if __name__ == "__main__":
    start_up.begin()
    with Parent().followed():
        _load(sys.argv[2:])
    os._exit(0)
