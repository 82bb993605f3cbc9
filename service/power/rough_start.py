"""The first step from full power, where the gap is so large that a cheap evaluation will do."""

from contextlib import suppress

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import NumericalError
from service.beamforming.design import Designer, Point
from service.power.solver import Search


def rough_start(search: Search, design_at: Designer) -> Point | None:
    """It only chooses where the solve loop starts, so if it runs out of precision it is dropped."""
    with np.errstate(all="ignore"), suppress(NumericalError):
        design = design_at(search.start(None))
        if _is_usable(design.sinr) and _is_usable((point := search.step(design)).power_mw):
            return point
    return None


def _is_usable(values: Reals) -> bool:
    return bool(((values > 1e-150) & (values < 1e150)).all())
