"""The first steps from full power, where the gap is so large that cheap evaluations will do."""

from collections.abc import Iterable

import numpy as np

from fronthaul.errors import NumericalError
from service.beamforming.design import Designer, Point
from service.power.solver import Objective


def rough_start(objective: Objective, designers: Iterable[Designer]) -> Point:
    """One step with each. They only choose where the solve loop starts, and certify nothing.

    So one that runs out of precision is simply dropped, with those after it.
    """
    point = objective.start(None)
    with np.errstate(all="ignore"):
        for design_at in designers:
            try:
                design = design_at(point)
                if not _is_usable(design.sinr):
                    break
                following = objective.step(design)
            except NumericalError:
                break
            if not _is_usable(following.power_mw):
                break
            point = following
    return point


def _is_usable(values: np.ndarray) -> bool:
    return bool(((values > 1e-150) & (values < 1e150)).all())
