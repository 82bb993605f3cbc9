"""Anderson's extrapolation of a fixed-point iteration."""

from collections import deque

import numpy as np

from cellfree_base.arrays import Reals


class Anderson:
    """Remembers the last few steps x ↦ T(x), and combines them so that their residuals cancel."""

    def __init__(self, memory: int, rcond: float = 1e-12) -> None:
        self._targets: deque[Reals] = deque(maxlen=memory + 1)
        self._residuals: deque[Reals] = deque(maxlen=memory + 1)
        self._rcond = rcond

    def add(self, x: Reals, target: Reals) -> None:
        self._targets.append(target)
        self._residuals.append(target - x)

    def forget(self) -> None:
        self._targets.clear()
        self._residuals.clear()

    def correction(self) -> Reals:
        """What to add to the last T(x)."""
        if len(self._targets) == 1:
            return np.zeros_like(self._targets[0])
        changes = np.diff(np.array(self._residuals), axis=0)
        mix = np.linalg.lstsq(changes.T, self._residuals[-1], rcond=self._rcond)[0]
        correction: Reals = -mix @ np.diff(np.array(self._targets), axis=0)
        return correction
