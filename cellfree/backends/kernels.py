"""Loads both daemons' kernels into one process. With an empty cache, two processes compile them.

Run as a module, this is the second one: it puts the service's kernels into the cache.
"""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib import import_module

from cellfree.backends.child_process import Parent, start_module
from fronthaul.compiled import before_compiling
from fronthaul.cores import usable_cores
from fronthaul.start_up import say_compiling


def load_kernels(say: Callable[[], None] = say_compiling, *, alone: bool = False) -> None:
    """say: called once if anything has to be compiled. alone: the other cores are taken."""
    with before_compiling(say):
        with ExitStack() as helpers:

            def share() -> None:
                # Whatever the helper leaves undone is done here afterwards.
                if not alone and usable_cores() > 1:
                    with suppress(OSError):
                        helper = helpers.enter_context(start_module(__name__))
                        helpers.push(lambda failed, *_: helper.kill() if failed else None)

            with before_compiling(share):
                _warm_up("ap_agent")
        _warm_up("service")


def _warm_up(package: str) -> None:
    import_module(f"{package}.warm_up").warm_up()


if __name__ == "__main__":
    with Parent().followed():
        _warm_up("service")
    os._exit(0)
