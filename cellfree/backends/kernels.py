"""Loads kernels into one process. With an empty cache, helpers compile beside it.

Run as a module, this is such a helper: it puts the parts that it is given into the cache.
"""

import os
import pkgutil
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from itertools import chain
from typing import Literal

from cellfree.backends.child_process import Parent, start_module
from cellfree_base import start_up
from cellfree_base.cores import usable_cores

Kind = Literal["sampled", "exact", "large exact"]

# For each kind, shares that take about as long to compile. The first is the caller's, and so are
# those that get no core. The statistics and the moments have many steps in common.
_SHARES: dict[Kind, list[list[str]]] = {
    "sampled": [
        ["ap_agent.warm_up:statistics"],
        ["service.warm_up:sampled", "ap_agent.warm_up:draws"],
        ["ap_agent.warm_up:moments"],
    ],
    "exact": [
        ["service.beamforming.exact.warm_up:integrals"],
        ["service.warm_up:exact_without_integrals"],
    ],
    "large exact": [["service.beamforming.exact.warm_up:large_networks"]],
}
EVERY_KIND = tuple(_SHARES)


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

    with before_compiling(say):
        for kind in kinds:
            _load_in_shares(_SHARES[kind], 1 if alone else usable_cores())


def load_kernels_of(package: str, kinds: Iterable[Kind]) -> None:
    """Only those of one daemon, with no helpers."""
    parts = (part for kind in kinds for share in _SHARES[kind] for part in share)
    _load(part for part in parts if part.startswith(f"{package}."))


def _load_in_shares(shares: list[list[str]], cores: int) -> None:
    from cellfree_base.compiled import before_compiling

    with ExitStack() as helpers:

        def hand_out() -> None:
            for parts in shares[1:cores]:
                _start_helper(parts, helpers)

        with before_compiling(hand_out):
            _load(chain(shares[0], *shares[cores:]))
    # Whatever a helper has left undone is compiled here.
    _load(chain(*shares[1:cores]))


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
