"""Loads both daemons' kernels into one process. With an empty cache, helpers compile beside it.

Run as a module, this is such a helper: it puts one part into the cache.
"""

import os
import pkgutil
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

from cellfree.backends.child_process import Parent, start_module
from fronthaul import start_up
from fronthaul.cores import usable_cores

# Each takes about as long to compile as the others.
_OWN, *_SHARED = (
    "ap_agent.warm_up:statistics",
    "ap_agent.warm_up:moments",
    "service.warm_up:warm_up",
)


def load_kernels(say: Callable[[], None] = start_up.say_compiling, *, alone: bool = False) -> None:
    """say: called once if anything has to be compiled. alone: the other cores are taken."""
    from fronthaul.compiled import before_compiling

    with before_compiling(say):
        with ExitStack() as helpers:

            def share() -> None:
                for part in _SHARED if not alone and usable_cores() > 1 else ():
                    _start_helper(part, helpers)

            with before_compiling(share):
                pkgutil.resolve_name(_OWN)()
        # Whatever a helper has left undone is compiled here.
        for part in _SHARED:
            pkgutil.resolve_name(part)()


def _start_helper(part: str, helpers: ExitStack) -> None:
    """Leaving `helpers` waits for it, or after an error ends it."""
    with suppress(OSError):
        helper = helpers.enter_context(start_module(__name__, part))
        helpers.push(lambda failed, *_: helper.kill() if failed else None)


if __name__ == "__main__":
    start_up.begin()
    with Parent().followed():
        pkgutil.resolve_name(sys.argv[2])()
    os._exit(0)
