"""Shows how far a solve has come, where an iteration takes long enough to wait for."""

import math
import sys
from typing import TYPE_CHECKING

from cellfree.backends.needs import balances
from cellfree.cli.output import Say

if TYPE_CHECKING:
    from service.schema.planning import Planning
    from service.schema.responses import Iteration

_CELLS = 20


class ConvergenceBar:
    """The gap falls about geometrically, so the bar counts its decades down to the tolerance."""

    def __init__(self, say: Say) -> None:
        self._say, self._first, self._share = say, 0.0, 0.0
        self._tenths = -1

    def show(
        self, step: "Iteration", tol: float, scheme: str = "", objective: str | None = None
    ) -> None:
        """Print the iteration's line, with the bar only if standard error is a terminal."""
        if step.iteration == 1:
            self._first, self._share = step.gap, 0.0
        if step.gap <= tol:
            self._share = 1.0
        elif step.gap < self._first:
            self._share = max(self._share, math.log(self._first / step.gap, self._first / tol))
        state = f"minimum rate {step.min_rate_bps_hz:#.4g} bit/s/Hz, gap"
        if not balances(objective):
            state = f"{objective} {step.objective_value:#.6g}, residual"
        text = f"{scheme} iteration {step.iteration}: {state} {step.gap:.2g}".lstrip()
        if sys.stderr.isatty():
            text = f"{_bar(self._share)} {text}" + "; checking" * (self._share == 1)
        self._say(text)

    def show_search(self, search: "Planning") -> None:
        """A terminal follows every report. A log gets a line per tenth of the tries."""
        if search.confirmed:
            return
        share = min(search.tries / max(search.max_tries, 1), 1)
        text = f"planning: try {search.tries:,} of {search.max_tries:,}"
        if search.gain:
            text += f", a gain of {search.gain:.1%} so far"
        if sys.stderr.isatty():
            self._say(f"{_bar(share)} {text}")
        elif int(10 * share) > self._tenths:
            self._tenths = int(10 * share)
            self._say(text)


def _bar(share: float) -> str:
    return f"{'█' * int(_CELLS * share):░<{_CELLS}}"
