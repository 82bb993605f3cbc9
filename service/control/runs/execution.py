"""Carries out one run: plan, solve, stage, store, activate, and then check the result."""

import logging
import time
from functools import partial
from typing import NamedTuple

from cellfree_base.errors import CellfreeError, Conflict, Unavailable
from service.beamforming.design import Design, Point
from service.control.checks.service_levels import remarks
from service.control.checks.validation import at_full_power, check_result
from service.control.live_network import LiveNetwork
from service.control.network_solve import NetworkSolve
from service.control.policy.forms import rollout_of
from service.control.runs import snapshots
from service.control.runs.admission import check_reach
from service.control.runs.decided import is_superseded, policy_of
from service.control.runs.figures import RunResult, iteration_of, solution_of, traffic_of
from service.control.runs.file_remarks import file_remarks
from service.control.runs.planning import RunPlanning, solver_of
from service.control.runs.planning_decisions import fit_for_decision, woken
from service.control.runs.terms import Terms
from service.control.runs.ticket import Ticket
from service.control.runs.warm_start import warm_point
from service.control.scheduler import Turn
from service.fleet.agent_fleet import AgentFleet
from service.fleet.dispatch import ApsLost, Interrupted
from service.fleet.meter import Meter
from service.network import clustering
from service.network.model import NetworkModel
from service.network.revisions import unservable, without_ues
from service.power.admission import admitted
from service.power.optimizer import Optimizer
from service.power.solver import Iterate, Solved
from service.schema.responses import SOLVED, Traffic
from service.storage.policy import StoredPolicy

UNEXPECTED = "an unexpected error, which the log describes"
# Stored with the policy, and replaced by the run's true ending unless the service dies first.
_UNCHECKED = "The service stopped after it had stored the policy, and did not check the result."
_SUPERSEDED = (
    "This policy was not put in force: while it was solved, the control loop decided for a later "
    "state of the network."
)

log = logging.getLogger("cellfree.runs")


class _SnapshotsReplaced(Conflict):
    """Agents keep one snapshot per network, so a run cannot go on once the loop takes another."""


class _StagingLost(Exception):
    """Agents keep one staged policy, which other work may have replaced."""


class _Trial(NamedTuple):
    """A solve without the UEs that admission has `left_out`."""

    plan: NetworkSolve
    solved: Solved
    cold: bool
    left_out: list[str]
    started: float

    @property
    def optimizer(self) -> Optimizer:
        return self.plan.optimizer


class Execution:
    """Works on the network as it is at the start, or after its search. It starts with the turn."""

    def __init__(self, live: LiveNetwork, ticket: Ticket, turn: Turn, terms: Terms) -> None:
        self._live, self._ticket, self._turn, self._terms = live, ticket, turn, terms
        self._network, self._settings = live.network, ticket.run.settings
        self._dispatcher = live.dispatcher(ticket.stop.is_set, terms.patient)
        self._dispatcher.between_rounds = self._give_way if terms.patient else None
        self._excluded, self._staging = terms.excluded, False
        self._snapshots, self._snapshots_due = live.meter(), terms.takes_snapshots
        announced = live.announcements()
        self._warnings = file_remarks("warnings", self._network, announced)
        self._assumptions = file_remarks("assumptions", self._network, announced)
        self._fleets: list[AgentFleet] = []
        self._policy_before = self._policy_in_force()
        self._planning = RunPlanning(live, ticket, turn)

    def run(self) -> RunResult:
        """A failure is a result too. Raises Interrupted if the run is to be left as it is."""
        try:
            self._ticket.update(
                status="running",
                network_revision=self._network.revision,
                assumptions=self._assumptions,
            )
            result = self._until_done()
        except Interrupted:
            raise
        except CellfreeError as error:
            result = RunResult("failed", str(error))
        except Exception:
            log.exception("run failed", extra={"run": self._ticket.run.id})
            result = RunResult("failed", UNEXPECTED)
        return self._with_warnings(result)

    def _until_done(self) -> RunResult:
        terms = self._terms
        while True:
            self._ticket.update(excluded_aps=self._excluded, excluded_ap_count=len(self._excluded))
            self._fit_structure()
            if not len(self._network.awake(self._excluded)):
                raise Unavailable("no AP is left: all are lost or out of service")
            try:
                if self._settings.optimize and not (terms.control or self._planning.searched):
                    self._search()
                    continue
                result = self._attempt()
                if not (terms.control and result.status not in SOLVED and self._wakes_aps()):
                    return result
            except _SnapshotsReplaced:
                self._turn.count_restart()
                self._catch_up()
                self._snapshots_due = True
            except ApsLost as lost:
                terms.on_loss(lost.aps)
                self._ticket.update(cause=terms.cause_after_loss)
                awake = self._network.awake(self._excluded + lost.aps)
                if not terms.degrades or not (len(awake) or (terms.control and self._wakes_aps())):
                    raise
                self._excluded = sorted(self._excluded + lost.aps)
                self._warnings.append(f"Degraded: {lost}, so the UEs were clustered without them.")

    def _work_on(self, network: NetworkModel) -> None:
        self._network = network
        self._ticket.update(network_revision=network.revision)

    def _catch_up(self) -> None:
        """Go on with what has happened while the run gave way."""
        self._work_on(self._live.network)
        self._policy_before = self._policy_in_force()
        self._excluded = sorted({*self._excluded, *self._live.out_of_service_aps})

    def _search(self) -> None:
        unserved = self._unservable()
        network = without_ues(self._network, unserved)
        settings = self._terms.applied_to(self._settings, network)
        self._planning.search(network, settings, self._excluded)
        self._catch_up()

    def _fit_structure(self) -> None:
        if self._terms.control:
            fit = fit_for_decision(self._live, self._network, self._excluded)
            if fit is not self._network:
                self._snapshots_due |= fit.sleeping_aps != self._network.sleeping_aps and bool(
                    fit.digests
                )
                self._work_on(fit)

    def _wakes_aps(self) -> bool:
        if network := woken(self._live):
            self._work_on(network)
            self._snapshots_due = bool(network.digests)
        return network is not None

    def _give_way(self) -> None:
        """After other work the next round assigns the APs again, so most runs can just go on."""
        gave_way = self._turn.give_way(self._ticket.stop.is_set)
        if self._live.network.digests != self._network.digests:
            raise _SnapshotsReplaced("the control loop has taken new snapshots of the live CSI")
        if gave_way and self._staging:
            raise _StagingLost

    def _policy_in_force(self) -> StoredPolicy | None:
        return self._live.policies.get(self._settings.direction)

    def _take_snapshots(self) -> None:
        live, excluded, watch = self._live, self._excluded, self._terms.watch
        self._work_on(snapshots.refresh(live, excluded, self._dispatcher, self._snapshots, watch))
        self._warnings += snapshots.old_windows(live, excluded)
        self._snapshots_due = False

    def _unservable(self) -> list[str]:
        """The UEs to leave out because no AP can serve them, by the latest snapshots."""
        while self._snapshots_due:
            self._take_snapshots()
            self._fit_structure()
        network, terms = self._network, self._terms
        snapshots.require_ues(network)
        admits = self._settings.admission_rate_bps_hz is not None
        unserved = unservable(network, self._excluded) if terms.drops_unserved or admits else []
        if len(unserved) == len(network.ue_ids):
            raise Unavailable("no UE has a channel to any AP that is left")
        return unserved

    def _admitted(self) -> _Trial:
        unserved, network, terms = self._unservable(), self._network, self._terms
        admits = self._settings.admission_rate_bps_hz is not None
        last = self._policy_in_force() if admits and terms.tracks else None
        ue_ids, begun = [ue for ue in network.ue_ids if ue not in unserved], time.perf_counter()
        trial = admitted(partial(self._solve, unserved), ue_ids, last.unserved_ues if last else ())
        return trial._replace(started=begun) if admits else trial

    def _solve(self, unservable: list[str], left_out: list[str]) -> _Trial:
        terms, unserved = self._terms, unservable + left_out
        network = without_ues(self._network, unserved)
        settings = terms.applied_to(self._settings, network)
        self._ticket.update(unserved_ues=unserved, settings=settings, ue_ids=network.ue_ids)
        check_reach(network, settings)
        solve = solver_of(self._live, self._dispatcher, self._excluded, self._fleets.append)
        network = self._planning.confirmed(network, settings, solve)
        validated = not network.settings.exact or settings.validation_samples or settings.ergodic
        only_to_solve = not (terms.checked and validated)
        fleet = self._live.fleet(network, self._dispatcher, self._excluded, only_to_solve)
        self._fleets.append(fleet)
        plan = NetworkSolve(settings, fleet, self._live.pooling)
        if settings.calibrate and not plan.replayable:
            raise Conflict("calibrate needs joint samples, but the APs' sample numbers differ")
        # After a search the solve starts cold, as did those that confirmed the gain.
        last = None if self._planning.searched else self._policy_in_force()
        guess = warm_point(plan, last, follow_gains=terms.tracks)
        self._ticket.update(
            algorithm=plan.algorithm,
            csi_model=network.csi_model,
            exact=network.settings.exact,
            clusters=clustering.as_lists(fleet.assignments.serving),
            pilots=network.settings.pilots,
            pilot_index=None if network.pilot_index is None else network.pilot_index.tolist(),
            sleeping_aps=network.sleeping_aps,
            warm_started=guess is not None,
        )
        started = time.perf_counter() - self._planning.seconds
        solved = plan.solve(guess, partial(self._progress, plan))
        return _Trial(plan, solved, guess is None, left_out, started)

    def _attempt(self) -> RunResult:
        plan, solved, cold, left_out, started = self._admitted()
        terms, fleet, network = self._terms, plan.fleet, plan.network
        design, termination = solved.iterate.design, solved.termination
        result = RunResult(
            termination.status,
            self._planning.qualified(termination.message),
            solution_of(plan, solved),
            at_full_power(plan.full_power_sinr(solved) if cold else None),
        )
        if termination.status in SOLVED and design.stages:
            result = self._put_in_force(fleet, plan, design, result, started)
        result = result._replace(solve_seconds=time.perf_counter() - started)
        decision = fleet.end_decision()
        if termination.status in SOLVED and terms.since is not None:
            result = result._replace(reaction_s=time.monotonic() - terms.since)
        self._warnings += remarks(plan, solved, left_out)
        if termination.status in SOLVED and not terms.checked:
            result = result._replace(warnings=terms.caveats(plan.settings.direction, network))
        elif termination.status in SOLVED:
            if not network.numbering:
                # Checks of live CSI keep insisting, since a decision would replace their snapshots.
                self._turn.relent()
            limit_gb = self._live.max_memory_gb
            checks, warnings = check_result(plan, design, result.checks, limit_gb)
            result = result._replace(checks=checks, warnings=warnings)
        elif cold and plan.starts_roughly and terms.checked:
            result = result._replace(checks=at_full_power(plan.full_power_sinr()))
        return result._replace(fronthaul=self._traffic(plan, decision))

    def _progress(self, plan: NetworkSolve, iterate: Iterate, following: Point | None) -> None:
        """Iterations go on counting after a degraded start, so that followers miss none."""
        stepped_to = following if self._settings.record_power_steps else None
        number = len(self._ticket.run.history) + 1
        self._ticket.advance(iteration_of(plan, number, iterate, stepped_to))
        if following is not None:
            # A solve that asks no agent has no rounds between which to stop or give way.
            self._dispatcher.checkpoint()

    def _put_in_force(
        self,
        fleet: AgentFleet,
        plan: NetworkSolve,
        design: Design,
        result: RunResult,
        started: float,
    ) -> RunResult:
        """Storing is the moment of decision. The old policy holds before it, the new after."""
        while True:
            now, revision = self._policy_in_force(), self._network.revision
            if is_superseded(self._policy_before, now, revision, self._excluded):
                self._warnings.append(_SUPERSEDED)
                return result
            policy = policy_of(
                self._live, self._ticket.run, self._terms, plan, design, result.solution
            )
            rollout = rollout_of(policy)
            # A run that gave way before each try to stage could be starved.
            self._turn.insist()
            self._staging = True
            try:
                fleet.stage(rollout)
                break
            except _StagingLost:
                continue
            finally:
                self._staging = False
        result = result._replace(generation=policy.generation)
        unchecked = result._replace(
            solve_seconds=time.perf_counter() - started,
            fronthaul=self._traffic(plan, fleet.meter),
            warnings=[_UNCHECKED],
        )
        self._warnings += self._planning.remarks()
        ending = self._with_warnings(unchecked).fields()
        stored, network = self._planning.save(policy, self._network, ending)
        self._live.adopt(stored, rollout, network)
        between_rounds, self._dispatcher.between_rounds = self._dispatcher.between_rounds, None
        try:
            fleet.activate(rollout)
        except CellfreeError as error:
            self._warnings.append(f"The policy is not yet in force everywhere: {error}.")
        self._dispatcher.between_rounds = between_rounds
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
