"""Puts a policy in force on an agent: staged first, and then activated."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress

from cellfree_base.errors import Conflict
from fronthaul import messages as wire
from service.fleet.meter import Meter
from service.fleet.registry import Member
from service.fleet.report_checks import parsed


class Rollout:
    """One policy as the agents get it. `whole` holds every AP's part.

    in_full: spells compact parts out, for an agent that does not hold the APs they refer to.
    """

    def __init__(
        self, whole: wire.Staging, in_full: Callable[[Collection[int]], list[wire.ApPolicy]]
    ) -> None:
        self._whole, self._in_full = whole, in_full
        self._parts = {part.ap: part for part in whole.aps}
        self._radios = {radio.ap: radio for radio in whole.radios}
        self._compact = {part.ap: part for part in whole.compact}
        self.aps, self.generation = self._parts.keys() | self._compact.keys(), whole.generation
        self.direction = whole.direction

    def stage(self, member: Member, aps: Collection[int], meter: Meter) -> None:
        def send(**fields: object) -> None:
            fields["radios"] = [self._radios[ap] for ap in aps if ap in self._radios]
            meter.call(member, "stage", self._whole.model_copy(update=fields))

        if not self._compact:
            return send(aps=[self._parts[ap] for ap in aps])
        with suppress(Conflict):
            return send(compact=[self._compact[ap] for ap in aps])
        return send(aps=self._in_full(set(aps)), compact=[], power_mw=None)

    def activate(self, member: Member, meter: Meter) -> None:
        activation = wire.Activation.model_validate(vars(self._whole))
        member.note(parsed(wire.Holdings, meter.call(member, "activate", activation)))

    def install(self, member: Member, aps: Collection[int], meter: Meter) -> None:
        """Bring one agent up to date with a policy that is already decided."""
        self.stage(member, aps, meter)
        self.activate(member, meter)

    def in_force_on(self, member: Member, aps: Iterable[int]) -> bool:
        """By the agent's own last report."""
        held = member.holding(self._whole.network_id).in_force(self.direction)
        return held.generation == self.generation and set(aps) <= set(held.aps)
