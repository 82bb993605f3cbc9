"""The Pareto boundary between two groups of UEs, traced by sweeping the weights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellfree.backends.needs import balances
from cellfree.results.result import Result
from cellfree.session import prepare, study_session
from cellfree_base.arrays import Flags, Reals
from cellfree_base.errors import CellfreeError, InvalidInput

Group = str | int | Sequence[str | int]

# A weight this far below the others' asks for next to nothing.
_NEGLIGIBLE = 1e-6
_MOST_POINTS = 1000


@dataclass(frozen=True)
class ParetoPoint:
    """The least rate in each group, when the first's weights are `weight_ratio` times as large."""

    weight_ratio: float
    first_rate_bps_hz: float
    second_rate_bps_hz: float
    result: Result


def pareto(
    data: Any = None,
    *,
    first: Group,
    second: Group | None = None,
    points: int = 15,
    on_point: Callable[[ParetoPoint], None] | None = None,
    **settings: Any,
) -> list[ParetoPoint]:
    """Points from the second group's best rate to the first's. Takes what `open_network` takes.

    first, second: a UE's id, or several. By default the second group is all the other UEs. UEs in
        neither group are given a negligible weight, and so fall all but silent.
    """
    if not 2 <= points <= _MOST_POINTS:
        raise InvalidInput(f"points must be 2 to {_MOST_POINTS} (got {points})")
    inputs, place = prepare(data, settings)
    searches = inputs.run.get("power_control", "optimal") in ("optimal", "frozen")
    max_min = balances(inputs.run.get("objective"))
    fixed = inputs.run.keys() & {
        "target_rate_bps_hz",
        "admission_rate_bps_hz",
        "power_mw",
        "optimize",
    }
    if fixed or not (searches and max_min):
        raise InvalidInput(
            "the boundary needs max-min power control, with no rate targets, admission, optimize "
            "or other objective"
        )
    with study_session(inputs, place) as session:
        network = session.network
        one = _members("first", first, network.ue_ids)
        two = ~one if second is None else _members("second", second, network.ue_ids)
        if (one & two).any() or not two.any():
            raise InvalidInput("first and second must each hold UEs, and none in common")

        def point(ratio: float) -> ParetoPoint:
            shares = np.array([ratio, 1]) / max(ratio, 1)
            weights: Reals = np.select([one, two], list(shares), shares.min() * _NEGLIGIBLE)
            weights *= network.weights / network.weights.max()
            result = session.solve(weights=weights, validation_samples=0, ergodic=False)
            if not result.solved:
                raise CellfreeError(f"at the weight ratio {ratio:.3g}: {result.message}")
            rates = result.rate_bps_hz
            found = ParetoPoint(ratio, float(rates[one].min()), float(rates[two].min()), result)
            if on_point:
                on_point(found)
            return found

        boundary = [point(_NEGLIGIBLE), point(1 / _NEGLIGIBLE)]
        while len(boundary) < points:
            at = _widest_step(boundary)
            ratio = (boundary[at].weight_ratio * boundary[at + 1].weight_ratio) ** 0.5
            boundary.insert(at + 1, point(ratio))
        return boundary


def _widest_step(boundary: Sequence[ParetoPoint]) -> int:
    """Splitting the longest segment spreads the points evenly, whatever the SNRs are."""
    rates = np.array([(p.first_rate_bps_hz, p.second_rate_bps_hz) for p in boundary])
    return int(np.hypot(*np.diff(rates / rates.max(axis=0), axis=0).T).argmax())


def _members(name: str, group: Group, ue_ids: Sequence[str]) -> Flags:
    ids = [str(ue) for ue in np.atleast_1d(np.array(group, object))]
    if not ids:
        raise InvalidInput(f"{name} names no UE")
    for ue in ids:
        if ue not in ue_ids:
            raise InvalidInput(f"{name}: there is no UE {ue!r}")
    return np.isin(ue_ids, ids)
