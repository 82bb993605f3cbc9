"""A network's APs as the solve loop sees them: requests in, checked reports out, bytes counted."""

import threading
import weakref
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from fronthaul import messages as wire
from fronthaul.arrays import Complexes, Reals
from fronthaul.errors import Conflict, NotFound
from service.beamforming.link_index import LinkIndex
from service.fleet import report_checks
from service.fleet.dispatch import Dispatcher
from service.fleet.registry import Member
from service.network import clustering
from service.network.assignment import Layout
from service.storage.policy import StoredPolicy, install

ItemT = TypeVar("ItemT", bound=wire.PerAp)

_PROFILES = wire.Reply[wire.ApProfile]
_STATISTICS = wire.Reply[wire.ApStatistics]
_MOMENTS = wire.Reply[wire.ApMoments]
_ESTIMATES = wire.Reply[wire.ApEstimates]


class Meter:
    """Counts rounds, and the bytes of message bodies."""

    def __init__(self) -> None:
        self.rounds = self.bytes_up = self.bytes_down = 0
        self._lock = threading.Lock()

    @property
    def total(self) -> int:
        return self.bytes_up + self.bytes_down

    def call(self, member: Member, operation: str, message: object, timeout_s: float) -> object:
        answer = member.link.call(f"/v1/{operation}", message, timeout_s)
        with self._lock:
            self.bytes_down += answer.sent
            self.bytes_up += answer.received
        return answer.value


class Deployment:
    """A layout, and what the agents hold of it. It outlives a run, so the next starts at once."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.index: LinkIndex | None = None
        self.profiles: dict[int, wire.ApProfile] = {}
        self.assigned: weakref.WeakKeyDictionary[Member, list[int]] = weakref.WeakKeyDictionary()


class AgentFleet:
    """One request per agent and round. Rounds count on `meter`, and assignments on `setup`."""

    def __init__(self, deployment: Deployment, dispatcher: Dispatcher, timeout_s: float) -> None:
        self.meter, self.setup = Meter(), Meter()
        self._deployment, self._dispatcher, self._timeout_s = deployment, dispatcher, timeout_s
        self._layout, self.serving = deployment.layout, deployment.layout.serving
        self._antennas = self._layout.network.antennas.tolist()
        self._address = {"network_id": self._layout.network.id, "version": self._layout.version}

    @property
    def index(self) -> LinkIndex:
        assert self._deployment.index, "prepare() comes first"
        return self._deployment.index

    def prepare(self) -> None:
        """Have every AP draw or select its samples, unless it has them."""
        served = self._layout.served
        profiles = self._dispatcher.round(served, self._assign)
        if self._deployment.index is None:
            index = LinkIndex(profiles, list(served.values()))
            if len(unheard := index.unheard()):
                raise clustering.no_channel([self._layout.network.ue_ids[ue] for ue in unheard])
            self._deployment.index = index

    def statistics(self, power_mw: Reals, spread: bool) -> list[wire.ApStatistics]:
        inputs, profiles = self._psi_inputs(power_mw), self._deployment.profiles

        def request(aps: list[int]) -> wire.Message:
            items = [wire.ApPowers(ap=ap, **inputs[ap]) for ap in aps]
            return wire.StatisticsRequest(aps=items, spread=spread, **self._address)

        def check(report: wire.ApStatistics) -> None:
            report_checks.check_statistics(
                report, profiles[report.ap], self._antennas[report.ap], spread
            )

        return self._round("statistics", request, _STATISTICS, check)

    def moments(
        self,
        power_mw: Reals,
        c: Sequence[Complexes] | None,
        local_stage: wire.StageKind,
        fresh_samples: int | None = None,
    ) -> list[wire.ApMoments]:
        inputs, profiles = self._psi_inputs(power_mw), self._deployment.profiles
        stages = dict(zip(self.index.aps, c, strict=True)) if c else {}

        def request(aps: list[int]) -> wire.Message:
            items = [wire.ApBeamformer(ap=ap, c=stages.get(ap), **inputs[ap]) for ap in aps]
            return wire.MomentsRequest(
                aps=items, local_stage=local_stage, fresh_samples=fresh_samples, **self._address
            )

        def check(report: wire.ApMoments) -> None:
            served = len(self._layout.served[report.ap])
            report_checks.check_moments(
                report, profiles[report.ap], self._antennas[report.ap], served
            )

        return self._round("moments", request, _MOMENTS, check)

    def soft_estimates(
        self, policy: StoredPolicy, seed: int, chunk: int, blocks: int
    ) -> list[wire.ApEstimates]:
        """One chunk of an uplink test."""

        def request(aps: list[int]) -> wire.Message:
            return wire.UplinkRequest(
                aps=[wire.PerAp(ap=ap) for ap in aps],
                generation=policy.generation,
                seed=seed,
                chunk=chunk,
                blocks=blocks,
                power_mw=policy.power_mw,
                **self._address,
            )

        def check(report: wire.ApEstimates) -> None:
            report_checks.check_estimates(report, blocks, len(self._layout.served[report.ap]))

        return self._round("uplink", request, _ESTIMATES, check, needs=policy)

    def stage(self, policy: StoredPolicy) -> None:
        def ask(member: Member, aps: list[int]) -> list[int]:
            self.meter.call(member, "stage", policy.staging(aps), self._timeout_s)
            return aps

        self.meter.rounds += 1
        self._dispatcher.round(self._layout.served, ask)

    def activate(self, policy: StoredPolicy) -> None:
        def ask(member: Member, aps: list[int]) -> list[int]:
            holdings = self.meter.call(member, "activate", policy.activation(), self._timeout_s)
            member.note(report_checks.parsed(wire.Holdings, holdings))
            return aps

        self.meter.rounds += 1
        self._dispatcher.round(self._layout.served, ask)

    def _psi_inputs(self, power_mw: Reals) -> dict[int, dict[str, Any]]:
        index = self.index
        backgrounds = (index.scalar_cov @ power_mw).tolist()
        return {
            ap: {"power_mw": power_mw[tracked], "background": background}
            for ap, tracked, background in zip(index.aps, index.tracked, backgrounds, strict=True)
        }

    def _round(
        self,
        operation: str,
        request: Callable[[list[int]], wire.Message],
        reply: type[wire.Reply[ItemT]],
        check: Callable[[ItemT], None],
        needs: StoredPolicy | None = None,
    ) -> list[ItemT]:
        def ask(member: Member, aps: list[int]) -> list[ItemT]:
            self._assign(member, aps)
            if needs and not needs.in_force_on(member, aps):
                install(needs, member, aps, self._timeout_s)
            try:
                value = self.meter.call(member, operation, request(aps), self._timeout_s)
            except (Conflict, NotFound):
                # The agent no longer holds these APs, so the next try assigns them again.
                self._deployment.assigned.pop(member, None)
                raise
            items = report_checks.items_of(reply, value, aps)
            for item in items:
                check(item)
            return items

        self.meter.rounds += 1
        return self._dispatcher.round(self._layout.served, ask)

    def _assign(self, member: Member, aps: list[int]) -> list[wire.ApProfile]:
        deployment, ues = self._deployment, len(self._layout.network.ue_ids)
        if deployment.assigned.get(member) != aps:
            value = self.setup.call(member, "assign", self._layout.assignment(aps), self._timeout_s)
            for profile in report_checks.items_of(_PROFILES, value, aps):
                report_checks.check_profile(profile, ues, deployment.profiles.get(profile.ap))
                deployment.profiles.setdefault(profile.ap, profile)
            deployment.assigned[member] = aps
        return [deployment.profiles[ap] for ap in aps]
