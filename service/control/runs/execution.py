"""Carries out one run: solve, stage, store, activate, and then check the result."""

import logging
import time
from functools import partial

from cellfree_base.errors import CellfreeError, Conflict, Unavailable
from service.beamforming.design import Design, Point
from service.control.checks.validation import at_full_power, check_result
from service.control.live_network import LiveNetwork
from service.control.network_solve import NetworkSolve
from service.control.policy.forms import rollout_of, stored_policy
from service.control.runs import snapshots
from service.control.runs.decision import fitted
from service.control.runs.figures import RunResult, iteration_of, solution_of, traffic_of
from service.control.runs.file_remarks import file_remarks
from service.control.runs.ticket import Ticket
from service.control.runs.warm_start import cluster_gain, warm_point
from service.fleet.agent_fleet import AgentFleet
from service.fleet.dispatch import ApsLost, Interrupted
from service.fleet.meter import Meter
from service.network import clustering
from service.network.model import NetworkModel
from service.network.revisions import unservable, with_snapshots, without_ues
from service.power.solver import Iterate
from service.schema.requests import RunSettings
from service.schema.responses import SOLVED, Traffic

# Stored with the policy, and replaced by the run's true ending unless the service dies first.
_UNCHECKED = "The service stopped after it had stored the policy, and did not check the result."
_BY_THE_LOOP = "The rates are unchecked: the control loop does not try them on other samples."

log = logging.getLogger("cellfree.runs")


class Execution:
    """Works on the network as it is at the start. The caller holds the network's `busy` lock."""

    def __init__(self, live: LiveNetwork, ticket: Ticket) -> None:
        self._live, self._ticket = live, ticket
        self._network, self._settings = live.network, ticket.run.settings
        self._decision = decision = ticket.decision
        self._dispatcher = live.dispatcher(ticket.stop, with_grace=not decision)
        self._excluded = decision.excluded if decision else []
        self._snapshots, self._snapshots_due = live.meter(), self._needs_snapshots()
        announced = live.announcements()
        self._warnings = file_remarks("warnings", self._network, announced)
        self._assumptions = file_remarks("assumptions", self._network, announced)
        self._fleets: list[AgentFleet] = []

    def run(self) -> RunResult:
        """A failure is a conclusion too. Raises Interrupted if the run is to be left as it is."""
        if self._ticket.run.cause != "request" and not self._decision:
            return RunResult("cancelled", "The service stopped. The loop has decided anew.")
        try:
            self._ticket.update(
                status="running",
                network_revision=self._network.revision,
                assumptions=self._assumptions,
            )
            result = self._with_degrading()
        except Interrupted:
            raise
        except CellfreeError as error:
            result = RunResult("failed", str(error))
        except Exception:
            log.exception("run failed", extra={"run": self._ticket.run.id})
            result = RunResult("failed", "an unexpected error, which the log describes")
        return self._with_warnings(result)

    def _with_degrading(self) -> RunResult:
        aps, decision = len(self._network.ap_names), self._decision
        while True:
            self._ticket.update(excluded_aps=self._excluded, excluded_ap_count=len(self._excluded))
            if len(self._excluded) == aps:
                raise Unavailable("no AP is left: all are lost or out of service")
            try:
                return self._attempt()
            except ApsLost as lost:
                if decision:
                    decision.on_loss(lost.aps)
                    self._ticket.update(cause="ap-lost")
                nothing_left = len(self._excluded) + len(lost.aps) == aps
                if not (decision or self._settings.on_agent_loss == "degrade") or nothing_left:
                    raise
                self._excluded = sorted(self._excluded + lost.aps)
                self._warnings.append(f"Degraded: {lost}, so the UEs were clustered without them.")

    def _needs_snapshots(self) -> bool:
        if self._decision:
            # Fixed recordings too, since one may go on as a window and drift from where it was.
            return bool(self._network.digests and self._decision.drift_db)
        return snapshots.has_windows(self._live)

    def _take_snapshots(self) -> None:
        live, drift_db = self._live, self._decision.drift_db if self._decision else None
        drifted = bool(drift_db and live.policies) and snapshots.has_drifted(live, self._excluded)
        taken = snapshots.take_snapshots(
            self._network, self._excluded, self._dispatcher, self._snapshots, drift_db
        )
        self._network = live.revise(lambda network: with_snapshots(network, taken, drifted))
        self._ticket.update(network_revision=self._network.revision)
        self._snapshots_due = False

    def _problem(self) -> tuple[NetworkModel, RunSettings]:
        """The loop leaves out the UEs that no AP can serve. A user's run fails on them."""
        if self._snapshots_due:
            self._take_snapshots()
        network, settings = self._network, self._settings
        if not self._decision:
            return network, settings
        if len(unserved := unservable(network, self._excluded)) == len(network.ue_ids):
            raise Unavailable("no UE has a channel to any AP that is left")
        network = without_ues(network, unserved)
        settings = fitted(settings, self._decision.ue_ids, network)
        self._ticket.update(unserved_ues=unserved, settings=settings)
        return network, settings

    def _attempt(self) -> RunResult:
        network, settings = self._problem()
        fleet = self._live.fleet(network, self._dispatcher, self._excluded, bool(self._decision))
        self._fleets.append(fleet)
        plan = NetworkSolve(settings, fleet, self._live.pooling)
        if settings.calibrate and not plan.replayable:
            raise Conflict("calibrate needs joint samples, but the APs' sample numbers differ")
        last = self._live.policies.get(self._settings.direction)
        guess = warm_point(plan, last, follow_gains=bool(self._decision))
        self._ticket.update(
            algorithm=plan.algorithm,
            csi_model=network.csi_model,
            ue_ids=network.ue_ids,
            clusters=clustering.as_lists(fleet.assignments.serving),
            warm_started=guess is not None,
        )
        started = time.perf_counter()
        solved = plan.solve(guess, partial(self._progress, plan))
        design, termination = solved.iterate.design, solved.termination
        result = RunResult(
            termination.status,
            termination.message,
            solution_of(plan, solved),
            at_full_power(plan.full_power_sinr(solved) if guess is None else None),
        )
        if termination.status in SOLVED and design.stages:
            result = self._put_in_force(fleet, plan, design, result, started)
        result = result._replace(solve_seconds=time.perf_counter() - started)
        decision = fleet.end_decision()
        if termination.status in SOLVED and self._decision:
            reaction_s = time.monotonic() - self._decision.since
            result = result._replace(reaction_s=reaction_s, warnings=[_BY_THE_LOOP])
        elif termination.status in SOLVED:
            limit_gb = self._live.max_memory_gb
            checks, warnings = check_result(plan, design, result.checks, limit_gb)
            result = result._replace(checks=checks, warnings=warnings)
        elif guess is None and plan.starts_roughly and not self._decision:
            result = result._replace(checks=at_full_power(plan.full_power_sinr()))
        return result._replace(fronthaul=self._traffic(plan, decision))

    def _progress(self, plan: NetworkSolve, iterate: Iterate, following: Point | None) -> None:
        """Iterations go on counting after a degraded start, so that followers miss none."""
        stepped_to = following if self._settings.record_power_steps else None
        number = len(self._ticket.run.history) + 1
        self._ticket.advance(iteration_of(plan, number, iterate, stepped_to))

    def _put_in_force(
        self,
        fleet: AgentFleet,
        plan: NetworkSolve,
        design: Design,
        result: RunResult,
        started: float,
    ) -> RunResult:
        """Storing is the moment of decision. The old policy holds before it, the new after."""
        run, ap_power_mw = self._ticket.run, result.solution.ap_power_mw
        generation = self._live.next_generation(run.direction)
        policy = stored_policy(run, fleet, design, generation, ap_power_mw)
        policy = policy.model_copy(update={"cluster_gain": cluster_gain(plan)})
        rollout = rollout_of(policy)
        fleet.stage(rollout)
        result = result._replace(generation=policy.generation)
        unchecked = result._replace(
            solve_seconds=time.perf_counter() - started,
            fronthaul=self._traffic(plan, fleet.meter),
            warnings=[_UNCHECKED],
        )
        self._ticket.save(policy, **self._with_warnings(unchecked).fields())
        self._live.adopt(policy, rollout)
        try:
            fleet.activate(rollout)
        except CellfreeError as error:
            self._warnings.append(f"The policy is not yet in force everywhere: {error}.")
        return result

    def _with_warnings(self, result: RunResult) -> RunResult:
        warnings = [*self._dispatcher.notes, *self._warnings, *result.warnings]
        return result._replace(warnings=warnings)

    def _traffic(self, plan: NetworkSolve, decision: Meter) -> Traffic:
        if plan.pooled:
            _, shared, per_block = plan.pooled
            return Traffic(rounds=1, bytes_up=shared, csi_bytes=shared, csi_per_block=per_block)
        all_bytes = self._snapshots.total + sum(fleet.control_bytes for fleet in self._fleets)
        return traffic_of(self._fleets[-1], decision, all_bytes)
