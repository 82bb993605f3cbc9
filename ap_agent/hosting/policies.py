"""The policies that an agent holds for one network and direction: one in force, and one staged."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ap_agent.hosting.access_point import AccessPoint
from ap_agent.hosting.compact_policy import deferred
from cellfree_base import limits
from cellfree_base.errors import Conflict, InvalidInput, NotFound
from fronthaul.messages import Activation, ApPolicy, StageKind, Staging


class Applied(NamedTuple):
    """An AP's policy in force."""

    policy: ApPolicy
    stage: StageKind
    generation: int


class _Held(NamedTuple):
    """parts: by AP. A compact policy is spelled out when it is first applied."""

    generation: int
    run_id: str
    stage: StageKind
    parts: dict[int, ApPolicy | Callable[[], ApPolicy]]


class PolicyBook:
    """Generations only go up. Repeating a call does no harm, so the service may retry."""

    def __init__(self) -> None:
        self._staged: _Held | None = None
        self._active: _Held | None = None

    @property
    def generation(self) -> int:
        """The generation in force, or 0."""
        return self._active.generation if self._active else 0

    @property
    def aps(self) -> list[int]:
        return list(self._active.parts) if self._active else []

    def stage(self, staging: Staging, hosted: Mapping[int, AccessPoint] | None = None) -> None:
        """`hosted` holds the APs that compact policies are for."""
        self._refuse_stale(staging)
        for policy in staging.aps:
            _check(policy)
        parts: dict[int, ApPolicy | Callable[[], ApPolicy]] = {p.ap: p for p in staging.aps}
        for compact in staging.compact:
            parts[compact.ap] = deferred(compact, staging.power_mw, (hosted or {}).get(compact.ap))
        self._staged = _Held(staging.generation, staging.run_id, staging.local_stage, parts)

    def activate(self, activation: Activation) -> None:
        self._refuse_stale(activation)
        wanted = (activation.generation, activation.run_id)
        if self._staged and (self._staged.generation, self._staged.run_id) == wanted:
            self._active, self._staged = self._staged, None
        elif not self._active or (self._active.generation, self._active.run_id) != wanted:
            raise Conflict(
                f"generation {activation.generation} is not staged; {self.generation} is in force"
            )

    def in_force(self, ap: int) -> Applied:
        if (active := self._active) and (part := active.parts.get(ap)):
            policy = active.parts[ap] = part if isinstance(part, ApPolicy) else part()
            return Applied(policy, active.stage, active.generation)
        raise NotFound(f"this agent has no policy in force for AP {ap}")

    def keep_only(self, aps: set[int]) -> None:
        self._staged = None
        if self._active:
            kept = {ap: part for ap, part in self._active.parts.items() if ap in aps}
            self._active = self._active._replace(parts=kept)

    def _refuse_stale(self, request: Activation) -> None:
        active = self._active
        if not active or (request.generation, request.run_id) == (active.generation, active.run_id):
            return
        if request.generation <= active.generation:
            raise Conflict(
                f"generation {request.generation} is stale; {self.generation} is in force"
            )


def _check(policy: ApPolicy) -> None:
    known, served, antennas = len(policy.known_ues), len(policy.served_ues), len(policy.psi)
    shapes = (policy.power_mw.shape, policy.c.shape, policy.psi.shape)
    if not (
        shapes == ((known,), (known, served), (antennas, antennas))
        and 0 < antennas <= limits.MAX_ANTENNAS
        and all(np.isfinite(array).all() for array in (policy.power_mw, policy.c, policy.psi))
        and (policy.power_mw >= 0).all()
    ):
        raise InvalidInput(f"AP {policy.ap}: the policy is misshapen or not finite")
