"""Solves an exact network with no service around it: no store, no threads and no policy.

These are the steps of `service/control/runs/execution.py` that give figures, and a test holds the
two equal.
"""

from typing import cast

from cellfree.backends.inline import one_blas_thread
from cellfree.backends.local_network import LocalNetwork
from service.control.checks.service_levels import remarks
from service.control.checks.validation import at_full_power, check_result
from service.control.network_solve import NetworkSolve
from service.control.runs.figures import RunResult, solution_of
from service.fleet.agent_fleet import AgentFleet
from service.fleet.deployment import Deployment
from service.fleet.dispatch import Dispatcher
from service.network.assignment import Assignments
from service.schema.responses import SOLVED, Run
from service.schema.run_settings import RunSettings

# A run that sets anything else goes through the service, so that no setting is ever passed over.
_DIRECT = {
    *("direction", "objective", "algorithm", "beamformer", "fusion", "tol", "max_iterations"),
    *("power_control", "power_mw", "fractional_exponent", "power_step_db", "min_power_dbm"),
    *("weights", "max_power_dbm", "sum_power_dbm", "ap_power_dbm", "warm_start"),
    *("target_rate_bps_hz", "guaranteed_rate_bps_hz", "margin_db", "net_targets"),
    *("amplifier_efficiency", "antenna_w", "ap_fixed_w", "traffic_w_per_gbps"),
}


def needs_no_service(exact: bool, run: RunSettings) -> bool:
    fields = RunSettings.model_fields
    others = run.model_fields_set - _DIRECT - {"validation_samples"}
    unset = all(getattr(run, name) == fields[name].default for name in others)
    return exact and unset and not run.validation_samples


def solve_directly(network: LocalNetwork, settings: RunSettings) -> Run:
    """The figures, status and warnings of a run from a cold start. It has no id and no history."""
    network.check(settings)
    # Such a solve asks no agent, so its fleet has nobody to dispatch to.
    fleet = AgentFleet(Deployment(Assignments(network.model)), cast(Dispatcher, None), 0)
    gaps: list[float] = []
    with one_blas_thread():
        plan = NetworkSolve(settings, fleet, None)
        solved = plan.solve(observe=lambda iterate, _: gaps.append(iterate.gap))
        status, message = solved.termination.status, solved.termination.message
        solution, checks = solution_of(plan, solved), at_full_power(plan.full_power_sinr(solved))
        warnings = list(remarks(plan, solved, []))
        if status in SOLVED:
            checks, found = check_result(plan, solved.iterate.design, checks, network.limit_gb)
            warnings += found
    result = RunResult(status, message, solution, checks, warnings=warnings)
    return Run.model_construct(
        **result.fields(),
        settings=settings,
        exact=True,
        iterations=len(gaps),
        gap=gaps[-1],
        ue_ids=network.model.ue_ids,
        pilots=network.model.settings.pilots,
        sleeping_aps=network.model.sleeping_aps,
    )
