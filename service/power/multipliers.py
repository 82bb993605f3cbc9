"""The downlink's multipliers σ_l, which rise at an AP over its budget and fall at the others."""

from collections import deque
from itertools import pairwise

import numpy as np

from cellfree_base.arrays import Reals


class MultiplierStep:
    """A quasi-Newton descent on the dual bound, whose gradient in σ_l is P_l (1 − load_l).

    Its first guess of the step is σ_l + s_l ← (σ_l + s_l) · load_l, where s_l is the power that AP
    l hears from UEs that it does not serve. Beamformers react to σ_l + s_l, and not to σ_l alone.
    So that has about the right length at every AP, and takes an AP with slack to the floor at once,
    where σ_l ← σ_l · load_l would only creep towards it. L-BFGS learns the rest from earlier steps.

    The certificate is the safeguard: if the gap stops shrinking, they are forgotten, and the steps
    are cut to half their length. s_l is corrected too. An AP that can steer around it, as under a
    narrow angular spread, swings across its budget, and gets a lower one. An AP whose load stays
    above the budget, whatever σ_l does, gets a higher one.
    """

    MEMORY, PATIENCE, PROGRESS = 8, 10, 0.9
    SWING, STUCK, FACTOR, HIGHEST = 0.3, 0.01, 4, 1e3
    REACH, LEAST_LENGTH = 2.0, 1 / 8

    def __init__(self, budget_mw: Reals, floor: float, homogeneous: bool) -> None:
        """homogeneous: only the ratios of σ matter, so its mean by the budgets is held at 1."""
        self._budget_mw, self._floor, self._homogeneous = budget_mw, floor, homogeneous
        self._history: deque[tuple[Reals, Reals]] = deque(maxlen=self.MEMORY + 1)
        self._length, self._best_gap, self._stalls = 1.0, np.inf, 0
        self._least, self._most = np.zeros(len(budget_mw)), np.full(len(budget_mw), np.inf)

    def __call__(self, noise: Reals, outside: Reals, loads: Reals, gap: float) -> Reals:
        self._watch(gap)
        excess = np.log(loads.clip(1e-2, 1e2))
        outside = self._heeded(noise, outside, excess)
        level = noise + outside
        self._history.append((noise, excess))
        plain = level * np.exp(self._length * excess.clip(-self.REACH, self.REACH)) - outside
        free = (loads > 0) & ((plain > self._floor) | (excess >= 0))
        # In these coordinates, the first guess of the Hessian is the identity.
        weight = np.sqrt(self._budget_mw * level)[free]
        secants = [
            (weight * np.log((b + outside) / (a + outside))[free], weight * (at_a - at_b)[free])
            for (a, at_a), (b, at_b) in pairwise(self._history)
        ]
        move = _inverse_hessian_times(weight * excess[free], secants, self._length) / weight
        reach, stepped = self.REACH * self._length, np.zeros_like(noise)
        stepped[free] = level[free] * np.exp(move.clip(-reach, reach)) - outside[free]
        return self.admissible(stepped)

    def admissible(self, noise: Reals) -> Reals:
        noise = np.maximum(noise, self._floor)
        if not self._homogeneous:
            return noise
        scaled: Reals = noise * (self._budget_mw.sum() / (noise @ self._budget_mw))
        return scaled.clip(self._floor, None)

    def _heeded(self, noise: Reals, outside: Reals, excess: Reals) -> Reals:
        """s_l, within limits that follow how each AP's load took a step that gained nothing."""
        if self._history and self._stalls:
            (before, was), heeded = self._history[-1], outside.clip(self._least, self._most)
            swung = (was * excess < 0) & (abs(excess) > np.maximum(abs(was) / 2, self.SWING))
            self._most[swung] = np.minimum(heeded, np.maximum(before, noise))[swung] / self.FACTOR
            self._least = np.minimum(self._least, self._most)
            stuck = abs(excess - was) < self.STUCK * was
            raised = np.minimum((noise + heeded) * self.FACTOR, self.HIGHEST * noise.max())
            self._least[stuck] = raised[stuck]
            self._most = np.maximum(self._least, self._most)
        return outside.clip(self._least, self._most)

    def _watch(self, gap: float) -> None:
        self._stalls += 1
        if gap <= self.PROGRESS * self._best_gap:
            self._best_gap, self._stalls = gap, 0
        elif self._stalls % self.PATIENCE == 0:
            self._history.clear()
            self._length = max(self._length / 2, self.LEAST_LENGTH)


def _inverse_hessian_times(
    vector: Reals, secants: list[tuple[Reals, Reals]], scale: float
) -> Reals:
    """The two loops of L-BFGS. A secant is a step s with the change y of the gradient along it."""
    usable = [(s, y) for s, y in secants if s @ y > 0.01 * np.sqrt((s @ s) * (y @ y))]
    shares = []
    for s, y in reversed(usable):
        shares.append(s @ vector / (s @ y))
        vector = vector - shares[-1] * y
    if usable:
        s, y = usable[-1]
        scale = min(max(float(s @ y / (y @ y)), 0.25), 4)
    vector = scale * vector
    for (s, y), share in zip(usable, reversed(shares), strict=True):
        vector = vector + (share - y @ vector / (s @ y)) * s
    return vector
