"""A solve's arrays as the figures of a run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cellfree_base.units import rate_of
from service.beamforming.design import Point
from service.control.network_solve import NetworkSolve
from service.fleet.agent_fleet import AgentFleet
from service.fleet.meter import Meter
from service.planning.energy import energy_of
from service.power.limits import limits_of
from service.power.solver import Iterate, Solved
from service.schema.responses import Checks, Iteration, Solution, Status, Traffic

_BYTES_PER_ENTRY = 16


class RunResult(NamedTuple):
    """How a run ends. `fields` flattens this, `solution` and `checks` into the fields of a Run."""

    status: Status
    message: str
    solution: Solution = Solution()
    checks: Checks = Checks()
    generation: int | None = None
    solve_seconds: float | None = None
    reaction_s: float | None = None
    fronthaul: Traffic = Traffic()
    warnings: Sequence[str] = ()

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = self._asdict() | {"warnings": list(self.warnings)}
        return dict(fields.pop("solution")) | dict(fields.pop("checks")) | fields


def solution_of(solve: NetworkSolve, solved: Solved) -> Solution:
    network, design = solve.network, solved.iterate.design
    rates = rate_of(design.sinr)
    net = rates * network.data_share
    mbps = net * network.settings.bandwidth_mhz
    limits = limits_of(solve.optimizer, solved)
    solution = Solution(
        limiting_ues=limits.ues,
        limiting_aps=limits.aps,
        certified=solve.optimizer.certified,
        objective_value=solve.optimizer.value(design),
        sum_rate_bps_hz=float(rates.sum()),
        switched_off_ues=[network.ue_ids[ue] for ue in np.flatnonzero(design.power_mw == 0)],
        power_mw=design.power_mw,
        sinr=design.sinr,
        rate_bps_hz=rates,
        net_rate_bps_hz=net,
        net_rate_mbps=mbps,
        energy=energy_of(solve.settings, solve.problem.structure, design.power_mw, mbps),
        target_fraction=solved.termination.target_fraction,
    )
    if design.precoding:
        # An AP that was left out has no power, and no budget.
        by_ap = np.zeros((2, len(network.ap_names)))
        by_ap[:, solve.problem.structure.awake] = (
            design.ap_power_on(design.coupling()),
            solve.problem.ap_budget_mw,
        )
        solution.ap_power_mw, solution.ap_budget_mw = by_ap
    return solution


def iteration_of(
    solve: NetworkSolve, number: int, iterate: Iterate, stepped_to: Point | None
) -> Iteration:
    """With `stepped_to`, it also has these beamformers' rate at that point, for an extra round."""
    design, stepped = iterate.design, None
    if stepped_to is not None:
        stepped = float(rate_of(design.coupling().sinr(stepped_to.power_mw).min()))
    return Iteration(
        iteration=number,
        min_rate_bps_hz=float(rate_of(design.sinr.min())),
        gap=iterate.gap,
        lower_bound=iterate.lower,
        upper_bound=iterate.upper,
        objective_value=solve.optimizer.value(design),
        power_step_min_rate_bps_hz=stepped,
    )


def traffic_of(fleet: AgentFleet, decision: Meter, all_bytes: int) -> Traffic:
    profiles = [] if fleet.assignments.network.settings.exact else fleet.index.profiles
    entries = sum(profile.samples * len(profile.fading) * profile.antennas for profile in profiles)
    return Traffic(
        rounds=decision.rounds,
        bytes_up=decision.bytes_up,
        bytes_down=decision.bytes_down,
        other_bytes=all_bytes - decision.total,
        user_plane_bytes=fleet.user_plane.total,
        hold_out_bytes=fleet.trial_bytes,
        csi_bytes=entries * _BYTES_PER_ENTRY,
    )
