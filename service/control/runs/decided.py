"""The policy that a run has decided on, and whether it may still be put in force."""

from service.beamforming.design import Design
from service.control.live_network import LiveNetwork
from service.control.network_solve import NetworkSolve
from service.control.policy.forms import stored_policy
from service.control.runs.terms import Terms, overrides
from service.control.runs.warm_start import cluster_gain
from service.schema.responses import Run, Solution
from service.storage.policy import StoredPolicy


def policy_of(
    live: LiveNetwork,
    run: Run,
    terms: Terms,
    solve: NetworkSolve,
    design: Design,
    solution: Solution,
) -> StoredPolicy:
    last, generation = live.policies.get(run.direction), live.next_generation(run.direction)
    policy = stored_policy(
        run, solve.fleet, solve.problem.structure, design, generation, solution.ap_power_mw
    )
    fields: dict[str, object] = {"cluster_gain": cluster_gain(solve), "overrides": False}
    if (version := terms.control_version) is None:
        # A user's run leaves settings that the loop has not served yet still to be served.
        version = last.control_version if last else None
        fields["overrides"] = overrides(run.settings, live.control, solve.network)
    return policy.model_copy(update=fields | {"control_version": version})


def is_superseded(
    before: StoredPolicy | None, now: StoredPolicy | None, revision: int, excluded: list[int]
) -> bool:
    """Whether the loop has meanwhile decided for another revision, or for other APs."""
    if now is None or now is before:
        return False
    return (now.network_revision, now.excluded_aps) != (revision, excluded)
