"""A network's APs as the solve loop sees them: requests in, checked reports out, bytes counted."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

from cellfree_base.arrays import Complexes, Reals
from cellfree_base.errors import CellfreeError, Conflict, NotFound
from fronthaul import messages as wire
from service.beamforming.design import Point
from service.beamforming.inputs import ap_beamformers, ap_powers
from service.beamforming.link_index import LinkIndex
from service.fleet import report_checks
from service.fleet.deployment import Deployment
from service.fleet.dispatch import Dispatcher
from service.fleet.meter import Meter
from service.fleet.registry import Member
from service.fleet.rollout import Rollout
from service.network.assignment import Assignments

ItemT = TypeVar("ItemT", bound=wire.PerAp)

_STATISTICS = wire.Reply[wire.ApStatistics]
_MOMENTS = wire.Reply[wire.ApMoments]


class AgentFleet:
    """One request per agent and round. Rounds count on `meter`, and assignments on `setup`."""

    def __init__(self, deployment: Deployment, dispatcher: Dispatcher, timeout_s: float) -> None:
        self.meter, self.setup = Meter(timeout_s), Meter(timeout_s)
        self._meters, self._timeout_s = [self.meter, self.setup], timeout_s
        self.user_plane, self.trial_bytes = Meter(timeout_s), 0
        self.assignments = deployment.assignments
        self._deployment, self._dispatcher = deployment, dispatcher
        self._served = self.assignments.served
        self._most_samples: int | None = None
        self._place = {ap: place for place, ap in enumerate(self._served)}

    @property
    def index(self) -> LinkIndex:
        return self._deployment.index

    @property
    def control_bytes(self) -> int:
        return sum(meter.total for meter in self._meters)

    def end_decision(self) -> Meter:
        """The rounds so far. Those that follow count apart."""
        decision, self.meter = self.meter, Meter(self._timeout_s)
        self._meters.append(self.meter)
        return decision

    @contextmanager
    def trial(self, hold_out: wire.HoldOut) -> Iterator["AgentFleet"]:
        """The same APs, trained without those samples. What is in use stays as it is."""
        own = self.assignments
        deployment = Deployment(Assignments(own.network, own.excluded, hold_out))
        fleet = AgentFleet(deployment, self._dispatcher, self._timeout_s)
        fleet.user_plane = self.user_plane
        try:
            fleet.prepare()
            yield fleet
        finally:
            # An agent that misses this drops the trial with the next one, or with the network.
            with suppress(CellfreeError):
                fleet._everywhere(lambda member, aps: deployment.assign(member, [], fleet.setup))
            self.trial_bytes += fleet.control_bytes

    def on_first(self, samples: int) -> "AgentFleet":
        """The same APs and meters, for rounds that need not be exact."""
        fleet = copy.copy(self)
        fleet._most_samples = samples
        return fleet

    def prepare(self) -> LinkIndex:
        """Have every AP draw or select its samples, unless it has them."""
        self._everywhere(lambda member, aps: self._deployment.assign(member, aps, self.setup))
        return self.index

    def statistics(self, point: Point, spread: bool) -> list[wire.ApStatistics]:
        items, index = ap_powers(self.index, point), self.index

        def request(aps: list[int]) -> wire.Message:
            own, header = [items[ap] for ap in aps], self.assignments.header(aps)
            return wire.StatisticsRequest(
                aps=own, spread=spread, most_samples=self._most_samples, **header
            )

        def check(report: wire.ApStatistics) -> None:
            report_checks.check_statistics(report, index.models[self._place[report.ap]], spread)

        return self.round("statistics", request, _STATISTICS, check)

    def moments(
        self,
        point: Point,
        c: Sequence[Complexes],
        kind: wire.StageKind,
        fresh_samples: int | None = None,
    ) -> list[wire.ApMoments]:
        items, index = ap_beamformers(self.index, point, c), self.index

        def request(aps: list[int]) -> wire.Message:
            own, header = [items[ap] for ap in aps], self.assignments.header(aps)
            return wire.MomentsRequest(
                aps=own,
                local_stage=kind,
                fresh_samples=fresh_samples,
                most_samples=self._most_samples,
                **header,
            )

        def check(report: wire.ApMoments) -> None:
            at, served = self._place[report.ap], len(self._served[report.ap])
            report_checks.check_moments(report, index.profiles[at], index.models[at], served)

        reports = self.round("moments", request, _MOMENTS, check)
        return list(map(_scaled, reports, index.column_scales)) if index.column_scales else reports

    def stage(self, policy: Rollout) -> None:
        self.meter.rounds += 1
        self._everywhere(lambda member, aps: policy.stage(member, aps, self.meter))

    def activate(self, policy: Rollout) -> None:
        """The decision is made by now, so nothing waits for a lost agent any more."""
        self.meter.rounds += 1
        self._dispatcher.end_grace()
        self._everywhere(lambda member, aps: policy.activate(member, self.meter))

    def round(
        self,
        operation: str,
        request: Callable[[list[int]], wire.Message],
        reply: type[wire.Reply[ItemT]],
        check: Callable[[ItemT], None],
        needs: Rollout | None = None,
        meter: Meter | None = None,
    ) -> list[ItemT]:
        """One checked item per AP. `needs` is a policy that has to be in force for it."""
        counted = meter or self.meter

        def ask(member: Member, aps: list[int]) -> list[ItemT]:
            self._deployment.assign(member, aps, self.setup)
            if needs and not needs.in_force_on(member, aps):
                needs.install(member, aps, self.setup)
            try:
                value = counted.call(member, operation, request(aps))
            except (Conflict, NotFound):
                # The agent no longer holds these APs, so the next try assigns them again.
                self._deployment.forget(member)
                raise
            items = report_checks.items_of(reply, value, aps)
            for item in items:
                check(item)
            return items

        counted.rounds += 1
        return self._dispatcher.round(self._served, ask)

    def _everywhere(self, work: Callable[[Member, list[int]], None]) -> None:
        def ask(member: Member, aps: list[int]) -> list[int]:
            work(member, aps)
            return aps

        self._dispatcher.round(self._served, ask)


def _scaled(report: wire.ApMoments, scale: Reals) -> wire.ApMoments:
    """The moments of the channels, from those of the columns that the AP holds."""
    mean, variance = report.mean * scale[:, None], report.variance * scale[:, None] ** 2
    return report.model_copy(update={"mean": mean, "variance": variance})
