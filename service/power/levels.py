"""The SINR that each UE is owed at the level t: max(t ω_k, g_k), where g_k is its guarantee."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.design import Design
from service.power.solver import Iterate

# While the guarantees are out of reach, a UE without one is owed this share of its first SINR, or
# of 1 if that is less. So it disturbs nobody, and still has a beamformer.
_TRACE = 1e-9
_ROUNDING = 1e-12
# Steps aim this share of `tol` above the guarantees, so that a solve ends with them really met.
_OVERSHOOT = 1 / 8
# Guarantees that are still missed when the bounds are within this share of `tol` are infeasible.
_UNDECIDED = 1e-3


class Standing(NamedTuple):
    """How good some SINRs are. The larger tuple is the better one.

    share: the fraction of every guaranteed SINR that they reach, at most 1.
    level: t, or 0 if they miss a guarantee.
    """

    share: float
    level: float

    @property
    def met(self) -> bool:
        return self.share == 1

    def times(self, factor: float) -> "Standing":
        if self.met:
            return Standing(1, self.level * factor)
        return Standing(min(self.share * factor, 1), 0)


GUARANTEES_ALONE = Standing(1, 0)


class Levels:
    """Max-min over what the guarantees leave. With no guarantees, it is plain max-min."""

    def __init__(self, weights: Reals, guarantees: Reals | None, tol: float) -> None:
        self.weights, self._guarantees, self._tol = weights, guarantees, tol
        self._least = np.empty(0)

    @property
    def guaranteed(self) -> bool:
        return self._guarantees is not None

    def begin(self, sinr: Reals) -> None:
        """Takes note of a solve's first SINRs. Later calls change nothing."""
        if self._guarantees is not None and not self._least.size:
            trace = _TRACE * np.minimum(sinr, 1)
            self._least = np.where(self._guarantees > 0, self._guarantees, trace)

    def standing(self, sinr: Reals) -> Standing:
        if self._guarantees is None or (sinr >= self._guarantees * (1 - _ROUNDING)).all():
            return Standing(1, float((sinr / self.weights).min()))
        return Standing(float((sinr / self._least).min()), 0)

    def owed(self, standing: Standing) -> Reals:
        """The least SINRs that have this standing."""
        if self._guarantees is None:
            return standing.level * self.weights
        if standing.level:
            return np.maximum(standing.level * self.weights, self._guarantees)
        return standing.share * self._least

    def headroom(self, standing: Standing, ceiling: Reals) -> float:
        """No policy gives every UE more than this factor over what it is owed at `standing`.

        ceiling: SINRs that no policy exceeds for all UEs at once.
        """
        return float((ceiling / self.owed(standing)).max())

    def judged(self, policy: Design, ceiling: Reals) -> Iterate:
        """The policy with its gap, which is its `headroom` less 1."""
        lower = float((policy.sinr / self.weights).min())
        upper = float((ceiling / self.weights).max())
        if self._guarantees is None:
            return Iterate(policy, abs(upper / lower - 1) if lower else np.inf, lower, upper)
        standing, most = self.standing(policy.sinr), self.headroom(GUARANTEES_ALONE, ceiling)
        ratios = policy.sinr / self.owed(Standing(1, lower))
        at_level = self.headroom(Standing(1, lower), ceiling) / ratios.min() - 1
        alone = most / standing.share - 1
        undecided = most >= 1 and alone > max(_UNDECIDED * self._tol, _ROUNDING)
        gap = max(min(at_level, alone) if most >= 1 else alone, 0)
        return Iterate(policy, float(gap), lower, upper, premature=undecided and not standing.met)

    def best_powers(
        self,
        balanced: Callable[[Reals, Reals], Reals],
        sinr_at: Callable[[Reals], Reals],
        start_mw: Reals,
        tol: float,
    ) -> Reals:
        """The powers of the best standing, for fixed beamformers.

        balanced: the max-min powers for some weights, from a start.

        With the weights max(t ω, g), the max-min optimum falls as t rises. The best t makes it 1.
        """
        if self._guarantees is None:
            return balanced(self.weights, start_mw)
        from scipy.optimize import brentq

        overshoot = 1 + _OVERSHOOT * min(self._tol, 1e-2)
        aimed, found = overshoot * self._guarantees, {np.inf: start_mw}

        @cache
        def surplus(log_level: float) -> float:
            owed = np.maximum(np.exp(log_level) * self.weights, aimed)
            found[log_level] = balanced(owed, next(reversed(found.values())))
            return float(np.log((sinr_at(found[log_level]) / owed).min()))

        lowest = float(np.log((self._least / self.weights).min()))
        near = far = max(float(np.log((sinr_at(start_mw) / self.weights).min())), lowest)
        stride, tol = 2 * surplus(near), max(tol, _UNDECIDED * min(self._tol, 1e-2))
        while surplus(far) * stride > 0 and abs(surplus(far)) > tol:
            if far == lowest and stride < 0:
                return balanced(overshoot * self._least, found[far])
            near, far, stride = far, max(far + stride, lowest), 8 * stride
        if abs(surplus(far)) > tol:
            far = brentq(surplus, near, far, xtol=tol, disp=False)
            surplus(far)
        return found[far]
