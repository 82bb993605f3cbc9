"""Objectives that add up a function of each UE's rate, and their best powers for fixed beamformers.

With R_k = log2(1 + SINR_k) in bit/s/Hz, the sum rate is Σ ω_k R_k, and proportional fairness is
Σ ω_k ln R_k. The beamformers are optimal for every UE at once, so the gradient in p is the one with
the beamformers held fixed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellfree_base.arrays import Flags, Reals
from cellfree_base.units import rate_of
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design
from service.power.solver import Termination

# While a search runs, a UE that is off keeps this tiny share of its typical power. So it still
# has a beamformer, whose gradient tells whether the UE should come back.
_OFF = 1e-12
# An objective that switches nobody off has a floor only to stay within double precision.
_NEVER_OFF = 1e-60
# How far ln p may fall in the first steps. Beamformers that are held fixed misjudge a long step,
# and a UE that is switched off on their word tends to stay off, at a poorer stationary point.
_FIRST_FALLS = (1.0, 2.0)
_FURTHEST = 10.0

STATIONARY = Termination("converged", "This is a stationary point, which need not be the best one.")


@dataclass(frozen=True)
class Utility:
    """Σ ω_k term(R_k).

    slope: the derivative of `term`. switches_off: its optimum may give a UE no power at all.
    """

    term: Callable[[Reals], Reals]
    slope: Callable[[Reals], Reals]
    switches_off: bool

    def value(self, sinr: Reals, weights: Reals) -> float:
        return float(weights @ self.term(rate_of(sinr)))

    def with_gradient(
        self, coupling: Coupling, power_mw: Reals, weights: Reals, ap_noise: Reals | None = None
    ) -> tuple[float, Reals]:
        """The value, and its gradient in p > 0. ap_noise: σ, in a virtual uplink."""
        sinr = coupling.sinr(power_mw, ap_noise)
        # The derivative in ln SINR_k. SINR_k / (p_k b_k) is 1 over UE k's interference and noise.
        worth = weights * self.slope(rate_of(sinr)) * sinr / ((1 + sinr) * np.log(2))
        harm = coupling.leakage(worth * sinr / (power_mw * coupling.signal))
        return self.value(sinr, weights), worth / power_mw - harm


SUM_RATE = Utility(lambda rates: rates, np.ones_like, switches_off=True)
PROPORTIONAL_FAIR = Utility(np.log, np.reciprocal, switches_off=False)


class Climber:
    """Climbs by L-BFGS-B, in variables that suit the utility. An instance serves one solve.

    Proportional fairness is concave in ln p for fixed beamformers, and has no finite value at
    p = 0, so it climbs in ln p. The sum rate may end at p = 0, so it climbs in p.

    scale_mw: a power well below this is as good as 0.
    """

    def __init__(self, utility: Utility, weights: Reals, first: Design, tol: float) -> None:
        self._linear, self._root, self._tol = utility.switches_off, np.sqrt(weights), tol
        # Where each UE's rate turns from linear in its power to logarithmic.
        knee_mw = np.minimum(first.power_mw, 0.3 * first.power_mw / first.sinr)
        self.scale_mw = knee_mw if self._linear else np.zeros_like(knee_mw)
        self.floor_mw = (_OFF if self._linear else _NEVER_OFF) * knee_mw
        self._falls = iter(_FIRST_FALLS)

    def is_off(self, power_mw: Reals) -> Flags:
        return (power_mw <= 2 * self.floor_mw) & self._linear

    def next_least(self, start_mw: Reals) -> Reals:
        """The least powers of the next step."""
        least_mw: Reals = np.maximum(start_mw * np.exp(-next(self._falls, np.inf)), self.floor_mw)
        return least_mw

    def climb(
        self,
        gain: Callable[[Reals], tuple[float, Reals]],
        start_mw: Reals,
        least_mw: Reals,
        most_mw: Reals,
    ) -> Reals:
        """gain: gives the value and its gradient in p."""
        from scipy.optimize import Bounds, minimize

        linear, root, unit_mw = self._linear, self._root, start_mw + self.scale_mw

        def variables(power_mw: Reals) -> Reals:
            # A UE's weight scales the curvature in its ln p, and the root evens that out.
            return power_mw / unit_mw if linear else root * np.log(power_mw / unit_mw)

        def powers(x: Reals) -> Reals:
            return unit_mw * (x if linear else np.exp(x / root))

        def loss(x: Reals) -> tuple[float, Reals]:
            value, gradient = gain(power_mw := powers(x))
            return -value, -gradient * (unit_mw if linear else power_mw / root)

        lowest, highest = variables(least_mw), variables(most_mw)
        if not linear:
            # Far from the start, the loss is too steep for a line search to find its way back.
            lowest = np.maximum(lowest, -_FURTHEST * root)
        x = minimize(
            loss,
            variables(start_mw),
            jac=True,
            bounds=Bounds(np.minimum(lowest, highest), highest),
            method="L-BFGS-B",
            options={"ftol": 0, "gtol": 0.01 * self._tol, "maxiter": 200},
        ).x
        return np.where(x >= highest, most_mw, powers(x))
