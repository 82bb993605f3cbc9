"""Puts a policy in force on an agent: staged first, and then activated."""

from collections.abc import Iterable

from fronthaul import messages as wire
from service.fleet.meter import Meter
from service.fleet.registry import Member
from service.fleet.report_checks import parsed


class Rollout:
    """One policy as the agents get it. `whole` holds every AP's part."""

    def __init__(self, whole: wire.Staging) -> None:
        self._whole = whole
        self._parts = {part.ap: part for part in whole.aps}
        self.aps, self.generation = self._parts.keys(), whole.generation
        self.direction = whole.direction

    def stage(self, member: Member, aps: Iterable[int], meter: Meter) -> None:
        parts = [self._parts[ap] for ap in aps]
        meter.call(member, "stage", self._whole.model_copy(update={"aps": parts}))

    def activate(self, member: Member, meter: Meter) -> None:
        activation = wire.Activation.model_validate(vars(self._whole))
        member.note(parsed(wire.Holdings, meter.call(member, "activate", activation)))

    def install(self, member: Member, aps: Iterable[int], meter: Meter) -> None:
        """Bring one agent up to date with a policy that is already decided."""
        self.stage(member, aps, meter)
        self.activate(member, meter)

    def in_force_on(self, member: Member, aps: Iterable[int]) -> bool:
        """By the agent's own last report."""
        held = member.holding(self._whole.network_id).in_force(self.direction)
        return held.generation == self.generation and set(aps) <= set(held.aps)
