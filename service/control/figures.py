"""A solve's arrays as the figures of a run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from fronthaul.units import rate_of
from service.beamforming.design import Point
from service.fleet.agent_fleet import AgentFleet
from service.fleet.meter import Meter
from service.network.model import NetworkModel
from service.power.solver import Solved, Standing
from service.schema.responses import Checks, Iteration, Solution, Status, Traffic

_BYTES_PER_ENTRY = 16


class Conclusion(NamedTuple):
    """How a run ends. The fields, and those of its two parts, are a Run's."""

    status: Status
    message: str
    solution: Solution = Solution()
    checks: Checks = Checks()
    generation: int | None = None
    solve_seconds: float | None = None
    fronthaul: Traffic = Traffic()
    warnings: Sequence[str] = ()

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = self._asdict() | {"warnings": list(self.warnings)}
        return dict(fields.pop("solution")) | dict(fields.pop("checks")) | fields


def solution_of(network: NetworkModel, solved: Solved, certified: bool) -> Solution:
    design = solved.standing.design
    rates = rate_of(design.sinr)
    net = rates * network.data_share
    return Solution(
        certified=certified,
        power_mw=design.power_mw,
        sinr=design.sinr,
        rate_bps_hz=rates,
        net_rate_bps_hz=net,
        net_rate_mbps=net * network.settings.bandwidth_mhz,
        target_fraction=solved.ending.target_fraction,
    )


def iteration_of(number: int, standing: Standing, stepped_to: Point | None) -> Iteration:
    """With `stepped_to`, also what these beamformers give there, which may cost a round."""
    design, stepped = standing.design, None
    if stepped_to is not None:
        stepped = float(rate_of(design.coupling().sinr(stepped_to.power_mw).min()))
    return Iteration(
        iteration=number,
        min_rate_bps_hz=float(rate_of(design.sinr.min())),
        gap=standing.gap,
        lower_bound=standing.lower,
        upper_bound=standing.upper,
        power_step_min_rate_bps_hz=stepped,
    )


def traffic_of(fleet: AgentFleet, decision: Meter, all_bytes: int) -> Traffic:
    antennas = fleet.assignments.network.antennas
    entries = sum(p.samples * p.fading * int(antennas[p.ap]) for p in fleet.index.profiles)
    return Traffic(
        rounds=decision.rounds,
        bytes_up=decision.bytes_up,
        bytes_down=decision.bytes_down,
        other_bytes=all_bytes - decision.total,
        csi_bytes=entries * _BYTES_PER_ENTRY,
    )
