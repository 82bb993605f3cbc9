"""The policies that an agent holds for one network and direction: one in force, and one staged."""

from typing import NamedTuple

import numpy as np

from fronthaul import limits
from fronthaul.errors import Conflict, InvalidInput, NotFound
from fronthaul.messages import Activation, ApPolicy, StageKind, Staging


class Applied(NamedTuple):
    """An AP's policy in force."""

    policy: ApPolicy
    stage: StageKind
    generation: int


class PolicyBook:
    """Generations only go up. Repeating a call does no harm, so the service may retry."""

    def __init__(self) -> None:
        self._staged: Staging | None = None
        self._active: Staging | None = None

    @property
    def generation(self) -> int:
        """The generation in force, or 0."""
        return self._active.generation if self._active else 0

    @property
    def aps(self) -> list[int]:
        return [policy.ap for policy in self._active.aps] if self._active else []

    def stage(self, staging: Staging) -> None:
        self._refuse_stale(staging)
        for policy in staging.aps:
            _check(policy)
        self._staged = staging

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
        if active := self._active:
            for policy in active.aps:
                if policy.ap == ap:
                    return Applied(policy, active.local_stage, active.generation)
        raise NotFound(f"this agent has no policy in force for AP {ap}")

    def keep_only(self, aps: set[int]) -> None:
        self._staged = None
        if self._active:
            kept = [policy for policy in self._active.aps if policy.ap in aps]
            self._active = self._active.model_copy(update={"aps": kept})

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
