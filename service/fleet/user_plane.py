"""The fleet's rounds on the user plane: tests with symbols, and replay."""

from collections.abc import Iterator
from typing import Any

from cellfree_base.arrays import Reals
from fronthaul import messages as wire
from fronthaul.user_plane import (
    ApEstimates,
    ApResponses,
    ApTransmission,
    ReplayRequest,
    SymbolRequest,
    UplinkRequest,
)
from service.beamforming.design import Span, Stages
from service.beamforming.inputs import ap_beamformers
from service.beamforming.link_index import LinkIndex
from service.fleet.agent_fleet import AgentFleet
from service.fleet.report_checks import BadReport, check_complexes, check_reals
from service.fleet.rollout import Rollout

CHUNK_ENTRIES = 2**20
"""Complex numbers in one round, unless a single sample has more."""


class UserPlane:
    """Its bytes count on the fleet's `user_plane`."""

    def __init__(self, fleet: AgentFleet) -> None:
        self._fleet = fleet

    @property
    def index(self) -> LinkIndex:
        return self._fleet.index

    def responses(
        self, stages: Stages, span: Span, gram: bool = False
    ) -> Iterator[list[ApResponses]]:
        antennas = int(self._fleet.assignments.network.antennas.max())
        rows = max(sum(c.shape[1] for c in stages.c), antennas)
        size = max(CHUNK_ENTRIES // (rows * self.index.ues), 1)
        for first in range(0, span.size, size):
            yield self._replay(stages, span, first, min(size, span.size - first), gram)

    def uplink(self, policy: Rollout, power_mw: Reals, **chunk: Any) -> list[ApEstimates]:
        """`chunk` holds the fields of a SymbolRequest that say which blocks to send."""
        served = self._fleet.assignments.served

        def request(aps: list[int]) -> wire.Message:
            return UplinkRequest(power_mw=power_mw, **self._test(policy, aps), **chunk)

        def check(report: ApEstimates) -> None:
            shape = (chunk["blocks"], len(served[report.ap]))
            check_complexes("the soft estimate", report.soft, shape)

        meter = self._fleet.user_plane
        return self._fleet.round("uplink", request, wire.Reply[ApEstimates], check, policy, meter)

    def downlink(self, policy: Rollout, **chunk: Any) -> list[ApTransmission]:
        def request(aps: list[int]) -> wire.Message:
            return SymbolRequest(**self._test(policy, aps), **chunk)

        def check(report: ApTransmission) -> None:
            check_complexes("the signal", report.received, (chunk["blocks"], self.index.ues))

        reply, meter = wire.Reply[ApTransmission], self._fleet.user_plane
        return self._fleet.round("downlink", request, reply, check, policy, meter)

    def _test(self, policy: Rollout, aps: list[int]) -> dict[str, Any]:
        items = [wire.PerAp(ap=ap) for ap in aps]
        return {
            "aps": items,
            "generation": policy.generation,
            **self._fleet.assignments.header(aps),
        }

    def _replay(
        self, stages: Stages, span: Span, first: int, count: int, gram: bool
    ) -> list[ApResponses]:
        items = ap_beamformers(self.index, stages.point, stages.c)
        columns = {ap: c.shape[1] for ap, c in zip(self.index.aps, stages.c, strict=True)}

        def request(aps: list[int]) -> wire.Message:
            return ReplayRequest(
                aps=[items[ap] for ap in aps],
                local_stage=stages.kind,
                samples=span.samples,
                first=first,
                count=count,
                error_weights=stages.point.power_mw if gram else None,
                **self._fleet.assignments.header(aps),
            )

        def check(report: ApResponses) -> None:
            shape = (count, columns[report.ap], self.index.ues)
            check_complexes("the response", report.gain, shape)
            if not gram:
                check_reals("the noise term", report.norm, shape[:2])
            elif report.gram is None:
                raise BadReport("the Gram matrix is missing")
            else:
                check_complexes("the Gram matrix", report.gram, (shape[1],) * 2)
            if report.error is not None:
                check_reals("the error term", report.error, shape)

        meter = self._fleet.user_plane
        return self._fleet.round("replay", request, wire.Reply[ApResponses], check, meter=meter)
