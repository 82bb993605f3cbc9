"""Shows how far a solve has come, where an iteration takes long enough to wait for."""

import math
import sys
from typing import TYPE_CHECKING

from cellfree.backends.needs import balances
from cellfree.cli.output import Say

if TYPE_CHECKING:
    from service.schema.responses import Iteration

_CELLS = 20


class ConvergenceBar:
    """The gap falls about geometrically, so the bar counts its decades down to the tolerance."""

    def __init__(self, say: Say) -> None:
        self._say, self._first, self._share = say, 0.0, 0.0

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
            filled = int(_CELLS * self._share)
            text = f"{'█' * filled:░<{_CELLS}} {text}" + "; checking" * (filled == _CELLS)
        self._say(text)
