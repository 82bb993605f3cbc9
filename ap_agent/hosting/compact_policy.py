"""A policy that comes in the AP's basis, and is spelled out from what the AP knows already."""

from collections.abc import Callable

import numpy as np

from ap_agent.hosting.access_point import AccessPoint
from cellfree_base.arrays import Reals
from cellfree_base.errors import Conflict, InvalidInput
from fronthaul.basis import Coefficients, spelled_out
from fronthaul.messages import ApCompactPolicy, ApPolicy


def deferred(
    part: ApCompactPolicy, power_mw: Reals | None, ap: AccessPoint | None
) -> Callable[[], ApPolicy]:
    """Checks it now. The function keeps no samples alive, and outlasts any change to the AP."""
    if ap is None or ap.version != part.version:
        raise Conflict(f"AP {part.ap}: the policy is for a version that is not assigned here")
    model, served, ue_ids, antennas = (
        ap.training.model,
        ap.served,
        ap.ue_ids,
        ap.antennas,
    )
    given = Coefficients(part.varying, part.offset, part.weights)
    offset = (antennas, len(served)) if model.size > model.columns else None
    forms = (None, None, served.shape), ((model.columns, len(served)), offset, None)
    if not (
        power_mw is not None
        and power_mw.shape == (len(ue_ids),)
        and part.psi.shape in ((1, 1), (antennas, antennas))
        and tuple(None if array is None else array.shape for array in given) in forms
        and all(array is None or np.isfinite(array).all() for array in (*given, part.psi))
        and 0 <= power_mw.min() <= power_mw.max() < 1e200
    ):
        raise InvalidInput(f"AP {part.ap}: the policy is misshapen or not finite")

    def policy() -> ApPolicy:
        c = model.per_ue(model.basis(power_mw), served, given)
        fields = spelled_out(model, served, ue_ids, power_mw, part.psi, antennas, c)
        return ApPolicy.model_construct(ap=part.ap, **fields)

    return policy
