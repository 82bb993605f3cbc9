"""UEs walk, APs fail, and the control loop follows: what each decision is worth as it ages."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from cellfree.session import Session, prepare
from cellfree_base.arrays import Reals
from cellfree_base.errors import CellfreeError, Conflict, InvalidInput
from cellfree_base.units import rate_of
from cellfree_base.validation import validated
from service.schema.control import Control
from service.schema.fields import Settings
from service.schema.responses import Policy
from service.schema.run_settings import RunSettings

if TYPE_CHECKING:
    from cellfree.backends.mirror import Mirror

_MOST_STEPS = 1_000_000
# Apart from the streams of the scenario and of the agents.
_WAYPOINT_STREAM = 200
_OUTAGE = re.compile(r"(.+)@([^@:]+):([^@:]*)", re.DOTALL)
# Rates from the service and from the mirror differ by rounding alone.
_AGREEMENT = 1e-4


class Walk(Settings):
    """How the UEs move, in simulated time."""

    speed_mps: float = Field(1.5, ge=0, le=1000, description="Every UE's speed, m/s.")
    interval_s: float = Field(0.25, gt=0, le=86400, description="Time between decisions, s.")
    seconds: float = Field(30, gt=0, description="Simulated time, s.")


class EmulationStep(BaseModel):
    """Three minimum rates on one moment's channels, in bit/s/Hz. At time 0 they are the same."""

    time_s: float
    optimal_min_rate_bps_hz: float = Field(description="Of this moment's decision.")
    delivered_min_rate_bps_hz: float = Field(description="Of the policy of the step before.")
    unchanged_min_rate_bps_hz: float = Field(description="Of the first policy.")
    failed_aps: list[int]
    reaction_s: float | None = Field(description="The real time that the decision took, s.")


class Emulation(BaseModel):
    """network_id: on a running service, the network stays there with its timeline."""

    network_id: str
    steps: list[EmulationStep]
    warnings: list[str]


class Outage(NamedTuple):
    ap: int
    start_s: float
    end_s: float


def emulate(
    data: Any = None,
    *,
    fail_ap: str | Sequence[str] = (),
    on_step: Callable[[EmulationStep], None] | None = None,
    **settings: Any,
) -> Emulation:
    """Walk the UEs between random waypoints. Takes what `open_network` takes, and:

    speed_mps, interval_s, seconds: by default 1.5, 0.25 and 30. `seed` also draws the waypoints.
    fail_ap: "3@10:20" takes AP 3 out from 10 s until 20 s, and "3@10:" for good. Or a list.
    """
    from cellfree.backends.mirror import Mirror

    own = {name: settings.pop(name, None) for name in Walk.model_fields}
    walk = validated(Walk, {name: value for name, value in own.items() if value is not None})
    times = _times(walk)
    inputs, place = prepare(data, settings)
    if place.network_id is not None:
        raise InvalidInput("an emulation makes a network of its own. Leave out network_id")
    if inputs.network.get("source") == "agents" or "gain_db" in inputs.network:
        raise InvalidInput(
            "UEs can only walk under the path loss model, and given channels or gains have none. "
            "Give a scenario, or no data"
        )
    for name in ("optimize", "admission_rate_bps_hz"):
        if inputs.run.get(name):
            raise InvalidInput(f"an emulation keeps one structure and all UEs, so leave out {name}")
    direction, mirror = validated(RunSettings, inputs.run).direction, Mirror(inputs.network)
    outages = _outages([fail_ap] if isinstance(fail_ap, str) else fail_ap, mirror.ap_names, times)
    steps, policies = list[EmulationStep](), list[Policy]()
    with Session(inputs, place) as session, _stopping_control(session):
        network = session.network
        assert network.ue_positions_m is not None
        path = _waypoint_path(
            network.ue_positions_m,
            network.settings.area_m,
            walk.speed_mps * walk.interval_s,
            network.settings.seed,
        )
        for time_s in times:
            failed = _failed_at(outages, time_s)
            if steps and walk.speed_mps:
                places = zip(network.ue_ids, next(path).tolist(), strict=True)
                moves = [{"id": ue, "position_m": at} for ue, at in places]
                mirror.change(update_ues=moves)
                session.change(update_ues=moves)
            if not steps or failed != _failed_at(outages, steps[-1].time_s):
                session.start_control(out_of_service_aps=failed)
            control, policy = session.wait_for_control(), None
            if control.state != "failing":
                policy = session.policy(direction=direction)
            policies = [*policies[:1], *policies[1:][-1:], _own(policy, control, mirror, time_s)]
            steps.append(_step(time_s, control, policies, mirror))
            if time_s in (times[0], times[-1]):
                _require_agreement(steps[-1], policies[-1], mirror)
            if on_step:
                on_step(steps[-1])
    return Emulation(network_id=network.id, steps=steps, warnings=inputs.warnings)


def _waypoint_path(start_m: Reals, area_m: float, stride_m: float, seed: int) -> Iterator[Reals]:
    """Positions (K, 2) after each stride. A UE that reaches its waypoint goes on to a new one."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_WAYPOINT_STREAM,)))
    at, goal = start_m.copy(), rng.uniform(0, area_m, start_m.shape)
    # A walk of this length has forgotten where it began, so a longer one shows nothing more.
    stride_m = min(stride_m, 100 * area_m)
    while True:
        left = np.full(len(at), stride_m)
        while left.any():
            distance = np.linalg.norm(goal - at, axis=1)
            arrives = (distance <= left) & (left > 0)
            share = np.where(arrives, 1, left / np.maximum(distance, 1e-300))
            at = at + share[:, None] * (goal - at)
            left = np.where(arrives, left - distance, 0)
            goal[arrives] = rng.uniform(0, area_m, (arrives.sum(), 2))
        yield at


def _step(
    time_s: float, control: Control, policies: Sequence[Policy], mirror: "Mirror"
) -> EmulationStep:
    """`policies` are the first, the last but one if that is another, and the last."""
    optimal = control.policies[policies[-1].direction].min_rate_bps_hz
    older = [_least_rate(policy, control.excluded_aps, mirror) for policy in policies[:-1]]
    return EmulationStep(
        time_s=time_s,
        optimal_min_rate_bps_hz=optimal,
        delivered_min_rate_bps_hz=older[-1] if older else optimal,
        unchanged_min_rate_bps_hz=older[0] if older else optimal,
        failed_aps=control.excluded_aps,
        reaction_s=control.reaction_s,
    )


def _least_rate(policy: Policy, failed: Sequence[int], mirror: "Mirror") -> float:
    return float(rate_of(mirror.sinr(policy, failed).min()))


def _own(policy: Policy | None, control: Control, mirror: "Mirror", time_s: float) -> Policy:
    if policy is None:
        raise CellfreeError(f"at {time_s:g} s: {control.message}")
    if policy.run_id != control.last_run_id or control.revision != mirror.revision:
        raise Conflict(
            f"at {time_s:g} s: someone else has changed or solved network {control.network_id}, so "
            "its rates can no longer be compared. Leave it alone while it is emulated"
        )
    return policy


def _require_agreement(step: EmulationStep, policy: Policy, mirror: "Mirror") -> None:
    """The older policies' rates come from the mirror, so it has to give the service's own."""
    found = _least_rate(policy, step.failed_aps, mirror)
    if not math.isclose(found, step.optimal_min_rate_bps_hz, rel_tol=_AGREEMENT, abs_tol=1e-9):
        raise CellfreeError(
            f"at {step.time_s:g} s the service promises {step.optimal_min_rate_bps_hz:.6g} "
            f"bit/s/Hz, and its policy gives {found:.6g} here. Use the same release for both"
        )


def _times(walk: Walk) -> list[float]:
    intervals = walk.seconds / walk.interval_s + 1e-9
    if not 1 <= intervals <= _MOST_STEPS:
        raise InvalidInput(
            f"seconds ({walk.seconds:g}) must be 1 to {_MOST_STEPS:,} times interval_s "
            f"({walk.interval_s:g})"
        )
    return [float(f"{step * walk.interval_s:.12g}") for step in range(int(intervals) + 1)]


def _outages(texts: Sequence[str], ap_names: Sequence[str], times: Sequence[float]) -> list[Outage]:
    outages = [_outage(str(text), ap_names, times) for text in texts]
    for outage in outages:
        time_s = next(time_s for time_s in times if time_s >= outage.start_s)
        if len(_failed_at(outages, time_s)) == len(ap_names):
            raise InvalidInput(f"fail_ap: at {time_s:g} s no AP is left")
    return outages


def _outage(text: str, ap_names: Sequence[str], times: Sequence[float]) -> Outage:
    where = f"fail_ap {text[:80]!r}"
    try:
        name, start, end = match.groups() if (match := _OUTAGE.fullmatch(text)) else ()
        start_s, end_s = float(start), float(end or "inf")
    except ValueError:
        raise InvalidInput(f"{where} is not of the form 3@10:20, for AP@FROM:UNTIL in s") from None
    index = {
        key: ap
        for keys in (map(str, range(len(ap_names))), ap_names)
        for ap, key in enumerate(keys)
    }
    if name not in index:
        raise InvalidInput(
            f"{where}: give an AP's name, or its index from 0 to {len(ap_names) - 1}"
        )
    if not any(start_s <= time_s < end_s for time_s in times):
        raise InvalidInput(
            f"{where}: no step falls in that time. They run from 0 to {times[-1]:g} s"
        )
    return Outage(index[name], start_s, end_s)


def _failed_at(outages: Sequence[Outage], time_s: float) -> list[int]:
    return sorted({outage.ap for outage in outages if outage.start_s <= time_s < outage.end_s})


@contextlib.contextmanager
def _stopping_control(session: Session) -> Iterator[None]:
    try:
        yield
    finally:
        with contextlib.suppress(CellfreeError):
            session.stop_control()
