"""Carries out one run: solve, stage, store, activate, and then check the result."""

import logging
import time
from functools import partial

from fronthaul.errors import CellfreeError
from service.beamforming.design import Design, Point
from service.control.figures import Conclusion, iteration_of, solution_of, traffic_of
from service.control.live_network import LiveNetwork
from service.control.plan import Plan
from service.control.policies import rollout_of, stored_policy
from service.control.result_checks import at_full_power, check_result
from service.control.ticket import Ticket
from service.control.warm_start import warm_point
from service.fleet.agent_fleet import AgentFleet
from service.fleet.dispatch import ApsLost, Interrupted
from service.fleet.meter import Meter
from service.network import clustering
from service.power.solver import Standing
from service.schema.responses import SOLVED, Traffic

# Stored with the policy, and replaced by the run's true ending unless the service dies first.
_UNCHECKED = "The service stopped after it had stored the policy, and did not check the result."

log = logging.getLogger("cellfree.runs")


class Execution:
    """Works on the network as it is at the start. The caller holds the network's `busy` lock."""

    def __init__(self, live: LiveNetwork, ticket: Ticket) -> None:
        self._live, self._ticket = live, ticket
        self._network, self._settings = live.network, ticket.run.settings
        self._dispatcher = live.dispatcher(ticket.stop)
        self._excluded: list[int] = []
        self._warnings: list[str] = []
        self._fleets: list[AgentFleet] = []

    def run(self) -> Conclusion:
        """A failure is a conclusion too. Raises Interrupted if the run is to be left as it is."""
        try:
            self._ticket.update(status="running", network_revision=self._network.revision)
            conclusion = self._with_degrading()
        except Interrupted:
            raise
        except CellfreeError as error:
            conclusion = Conclusion("failed", str(error))
        except Exception:
            log.exception("run failed", extra={"run": self._ticket.run.id})
            conclusion = Conclusion("failed", "an unexpected error, which the log describes")
        return self._with_warnings(conclusion)

    def _with_degrading(self) -> Conclusion:
        while True:
            try:
                return self._attempt()
            except ApsLost as lost:
                nothing_left = len(self._excluded) + len(lost.aps) == len(self._network.ap_names)
                if self._settings.on_agent_loss != "degrade" or nothing_left:
                    raise
                self._excluded = sorted(self._excluded + lost.aps)
                self._warnings.append(f"Degraded: {lost}, so the UEs were clustered without them.")
                self._ticket.update(excluded_aps=self._excluded)

    def _attempt(self) -> Conclusion:
        network = self._network
        fleet = self._live.fleet(network, self._dispatcher, self._excluded)
        self._fleets.append(fleet)
        plan = Plan(self._settings, fleet, self._live.pooling)
        guess = warm_point(plan, self._live.policies.get(self._settings.direction))
        self._ticket.update(
            algorithm=plan.algorithm,
            csi_model=network.csi_model,
            ue_ids=network.ue_ids,
            clusters=clustering.as_lists(fleet.assignments.serving),
            warm_started=guess is not None,
        )
        started = time.perf_counter()
        solved = plan.solve(guess, partial(self._progress, plan))
        design, ending = solved.standing.design, solved.ending
        conclusion = Conclusion(
            ending.status,
            ending.message,
            solution_of(plan, solved),
            at_full_power(plan.full_power_sinr(solved) if guess is None else None),
        )
        if ending.status in SOLVED and design.stages:
            conclusion = self._put_in_force(fleet, plan, design, conclusion, started)
        conclusion = conclusion._replace(solve_seconds=time.perf_counter() - started)
        decision = fleet.end_decision()
        if ending.status in SOLVED:
            limit_gb = self._live.max_memory_gb
            checks, warnings = check_result(plan, design, conclusion.checks, limit_gb)
            conclusion = conclusion._replace(checks=checks, warnings=warnings)
        return conclusion._replace(fronthaul=self._traffic(plan, decision))

    def _progress(self, plan: Plan, standing: Standing, following: Point | None) -> None:
        """Iterations go on counting after a degraded start, so that followers miss none."""
        stepped_to = following if self._settings.record_power_steps else None
        number = len(self._ticket.run.history) + 1
        self._ticket.advance(iteration_of(plan, number, standing, stepped_to))

    def _put_in_force(
        self, fleet: AgentFleet, plan: Plan, design: Design, conclusion: Conclusion, started: float
    ) -> Conclusion:
        """Storing is the moment of decision. The old policy holds before it, the new after."""
        run, ap_power_mw = self._ticket.run, conclusion.solution.ap_power_mw
        generation = self._live.next_generation(run.direction)
        policy = stored_policy(run, fleet, design, generation, ap_power_mw)
        rollout = rollout_of(policy)
        fleet.stage(rollout)
        conclusion = conclusion._replace(generation=policy.generation)
        unchecked = conclusion._replace(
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
        return conclusion

    def _with_warnings(self, conclusion: Conclusion) -> Conclusion:
        warnings = [*self._dispatcher.notes, *self._warnings, *conclusion.warnings]
        return conclusion._replace(warnings=warnings)

    def _traffic(self, plan: Plan, decision: Meter) -> Traffic:
        if plan.pooled:
            _, shared, per_block = plan.pooled
            return Traffic(rounds=1, bytes_up=shared, csi_bytes=shared, csi_per_block=per_block)
        all_bytes = sum(fleet.control_bytes for fleet in self._fleets)
        return traffic_of(self._fleets[-1], decision, all_bytes)
