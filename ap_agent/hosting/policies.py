"""The policies that an agent holds for one network and direction: staged, in force, and past."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ap_agent.hosting.access_point import AccessPoint
from ap_agent.hosting.compact_policy import deferred
from cellfree_base import limits
from cellfree_base.errors import Conflict, InvalidInput, NotFound
from fronthaul.messages import Activation, ApPolicy, StageKind, Staging

PAST_GENERATIONS = 3
"""How many policies stay after their time, so that a slot in flight can finish."""


class Applied(NamedTuple):
    """An AP's policy. radio: the name of its window, in a network of radios."""

    policy: ApPolicy
    stage: StageKind
    generation: int
    radio: str | None = None


class _Held(NamedTuple):
    """parts: by AP. A compact policy is spelled out when it is first applied."""

    generation: int
    run_id: str
    stage: StageKind
    parts: dict[int, ApPolicy | Callable[[], ApPolicy]]
    radios: dict[int, str]

    def applied(self, ap: int | str) -> Applied | None:
        index = next((at for at, name in self.radios.items() if name == ap), None)
        if isinstance(ap, int) or (ap.isdecimal() and not self.radios):
            index = int(ap)
        if index is None or (part := self.parts.get(index)) is None:
            return None
        policy = self.parts[index] = part if isinstance(part, ApPolicy) else part()
        return Applied(policy, self.stage, self.generation, self.radios.get(index))

    def only(self, aps: set[int]) -> "_Held":
        return self._replace(parts={ap: part for ap, part in self.parts.items() if ap in aps})


class PolicyBook:
    """Generations only go up. Repeating a call does no harm, so the service may retry."""

    def __init__(self) -> None:
        self._staged: _Held | None = None
        self._active: _Held | None = None
        self._past: list[_Held] = []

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
        radios = {radio.ap: radio.name for radio in staging.radios}
        self._staged = _Held(staging.generation, staging.run_id, staging.local_stage, parts, radios)

    def activate(self, activation: Activation) -> None:
        self._refuse_stale(activation)
        wanted = (activation.generation, activation.run_id)
        if self._staged and (self._staged.generation, self._staged.run_id) == wanted:
            if self._active and self._active.generation != activation.generation:
                self._past = [self._active, *self._past][:PAST_GENERATIONS]
            self._active, self._staged = self._staged, None
        elif not self._active or (self._active.generation, self._active.run_id) != wanted:
            raise Conflict(
                f"generation {activation.generation} is not staged; {self.generation} is in force"
            )

    def in_force(self, ap: int | str) -> Applied:
        if self._active and (applied := self._active.applied(ap)):
            return applied
        by_index = isinstance(ap, str) and self._active and not self._active.radios
        hint = ". Give its index: only a network of radios takes names" if by_index else ""
        raise NotFound(f"this agent has no policy in force for AP {ap}{hint}")

    def pinned(self, ap: int | str, generation: int) -> Applied:
        """A staged policy counts too, since the service publishes it just before its activation."""
        kept = [held for held in (self._active, self._staged, *self._past) if held]
        for held in kept:
            if held.generation == generation and (applied := held.applied(ap)):
                return applied
        present = self.in_force(ap).generation
        raise Conflict(
            f"AP {ap} does not hold generation {generation}. It has {present} in force, and keeps "
            f"up to {PAST_GENERATIONS} before that"
        )

    def keep_only(self, aps: set[int]) -> None:
        self._staged, self._past = None, [held.only(aps) for held in self._past]
        if self._active:
            self._active = self._active.only(aps)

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
