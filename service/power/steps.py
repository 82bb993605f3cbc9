"""Power updates: the paper's two, and two faster ones that fall back to them."""

from collections.abc import Callable

import numpy as np

from cellfree_base.arrays import Reals
from service.beamforming.design import Design
from service.power.anderson import Anderson
from service.power.balancing import Balancing

Step = Callable[[Design, Balancing], Reals]

_EXACT = 1e-13


def fixed_point_step(design: Design, balancing: Balancing) -> Reals:
    """The paper's first algorithm: t_k = ω_k p_k / SINR_k, and then p = t / ‖t‖.

    ‖·‖ is the norm of `budget.Budget`. Returns the next powers, (K,), in mW.
    """
    return balancing.admissible(balancing.weights * design.power_mw / design.sinr)


def alternating_step(design: Design, balancing: Balancing) -> Reals:
    """The paper's second algorithm: the best powers for the present beamformers, (K,), in mW.

    The solve loop then finds the best beamformers for those powers.
    """
    return balancing.best_powers(design.coupling(), design.power_mw, _EXACT)


class AndersonStep:
    """The fixed point, extrapolated in log p from the last few residuals.

    If the gap stops shrinking, this goes back to the best point and steps plainly until it shrinks
    again. So either the gap falls geometrically, or the plain iteration runs on, which converges.
    """

    MEMORY, PATIENCE, PROGRESS = 5, 3, 0.9
    # No power moves further than e^REACH from the plain step.
    REACH = 3.0

    def __init__(self) -> None:
        self._history = Anderson(self.MEMORY)
        self._best_gap, self._after_best, self._stalls = np.inf, np.empty(0), 0

    def __call__(self, design: Design, balancing: Balancing) -> Reals:
        plain, gap = fixed_point_step(design, balancing), balancing.assess(design).gap
        self._history.add(np.log(design.power_mw), np.log(plain))
        self._stalls += 1
        if gap <= self.PROGRESS * self._best_gap:
            self._best_gap, self._after_best, self._stalls = gap, plain, 0
        if self._stalls == self.PATIENCE:
            return self._after_best
        if self._stalls > self.PATIENCE:
            return plain
        correction = self._history.correction()
        return balancing.admissible(plain * np.exp(np.clip(correction, -self.REACH, self.REACH)))


class NewtonStep:
    """Alternating optimization without its coefficient rounds.

    The power step is a Newton step, in which G is the Jacobian. An estimate of G that comes with
    Π is good enough for that, since the SINRs themselves stay exact. The first time that a step
    fails to halve the gap, this becomes plain alternating optimization.
    """

    PROGRESS = 0.5

    def __init__(self) -> None:
        self._last_gap, self._trusted = np.inf, True

    def __call__(self, design: Design, balancing: Balancing) -> Reals:
        gap = balancing.assess(design).gap
        self._trusted &= gap <= self.PROGRESS * self._last_gap
        self._last_gap = gap
        if design.estimate and self._trusted:
            coupling = design.estimate()
            if (coupling.noise > 0).all():
                tol = max(1e-4 * min(gap, 1), _EXACT)
                return balancing.best_powers(coupling, design.power_mw, tol)
        return alternating_step(design, balancing)


STEPS: dict[str, Callable[[], Step]] = {
    "fp": lambda: fixed_point_step,
    "ao": lambda: alternating_step,
    "anderson": AndersonStep,
    "newton": NewtonStep,
}

WITHOUT_COUPLING = ("fp", "anderson")
"""These see only the SINRs, and so not what a guarantee or a least power costs the others."""
