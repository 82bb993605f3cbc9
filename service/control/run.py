"""Carries out one run: solve, stage, store, activate, and then check the result."""

import logging
import time
from typing import Any

import numpy as np

from fronthaul.arrays import Reals
from fronthaul.errors import CellfreeError
from service.beamforming import beamformers
from service.control.live_network import LiveNetwork
from service.control.ticket import Ticket
from service.fleet.agent_fleet import AgentFleet, Meter
from service.fleet.dispatch import ApsLost, Interrupted
from service.network import clustering
from service.power.solver import Outcome, Solver, problem_of, rate
from service.schema.responses import Iteration, Traffic, Validation
from service.storage.policy import StoredPolicy, ap_policies

_LEAST_VALIDATION_SAMPLES = 1000
# Fresh samples that fall short of the trained rates by more than this, on average or for the
# worst UE, show overfitting and not just their own sampling error.
_MEAN_SHORTFALL, _WORST_SHORTFALL = 0.02, 0.05
_BYTES_PER_ENTRY = 16
# Stored with the policy, and replaced by the run's true ending unless the service dies first.
_UNCHECKED = "The service stopped after it had stored the policy, and did not check the result."

log = logging.getLogger("cellfree.runs")


class Execution:
    """Works on the network as it is at the start. The caller holds the site's `busy` lock."""

    def __init__(self, site: LiveNetwork, ticket: Ticket) -> None:
        self._site, self._ticket = site, ticket
        self._network, self._settings = site.network, ticket.run.settings
        self._dispatcher = site.dispatcher(ticket.stop)
        self._excluded: list[int] = []
        self._warnings: list[str] = []
        self._meters: list[Meter] = []

    def run(self) -> None:
        """End the ticket with a result or a failure. An interrupted run is left as it is."""
        try:
            self._ticket.update(status="running", network_revision=self._network.revision)
            ending = self._with_degrading()
        except Interrupted:
            return
        except Exception as error:
            known = isinstance(error, CellfreeError)
            if not known:
                log.exception("run failed", extra={"run": self._ticket.run.id})
            message = str(error) if known else "an unexpected error, which the log describes"
            ending = {"status": "failed", "message": message}
        ending["warnings"] = self._dispatcher.notes + self._warnings
        try:
            self._ticket.save(None, **ending)
        except Interrupted:
            return
        except CellfreeError as error:
            log.error("an ending is not stored yet", extra={"run": self._ticket.run.id})
            ending["warnings"] += [f"This ending could not be stored at once: {error}."]
        self._ticket.update(**ending)

    def _with_degrading(self) -> dict[str, Any]:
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

    def _attempt(self) -> dict[str, Any]:
        network, ticket = self._network, self._ticket
        problem = problem_of(network, self._settings)
        fleet = self._site.fleet(network, self._dispatcher, self._excluded)
        self._meters += [fleet.setup, fleet.meter]
        solver = Solver(fleet, self._settings, problem, network.ue_ids, self._progress)
        start_mw = self._warm_start(solver)
        ticket.update(
            algorithm=solver.algorithm,
            csi_model=network.csi_model,
            ue_ids=network.ue_ids,
            clusters=clustering.as_lists(fleet.serving),
            warm_started=start_mw is not None,
        )
        started = time.perf_counter()
        outcome = solver.solve(start_mw)
        ending = self._figures(outcome) | _at_full_power(solver)
        solved = outcome.status in ("converged", "evaluated")
        if solved:
            self._apply(fleet, outcome, ending, started)
        ending["solve_seconds"] = time.perf_counter() - started
        decision, fleet.meter = fleet.meter, Meter()
        self._meters.append(fleet.meter)
        if solved:
            ending["validation"] = self._check(fleet, solver, outcome)
        return ending | _at_full_power(solver) | {"fronthaul": self._traffic(fleet, decision)}

    def _warm_start(self, solver: Solver) -> Reals | None:
        """The last powers by UE id. A new UE starts at their median."""
        policy, warm = self._site.policy, self._settings.warm_start
        if policy is None or self._settings.power_control == "full":
            return None
        if not (policy.network_revision != self._network.revision if warm is None else warm):
            return None
        last = dict(zip(policy.ue_ids, policy.power_mw.tolist(), strict=True))
        typical = float(np.median(policy.power_mw))
        power_mw = np.array([last.get(ue, typical) for ue in self._network.ue_ids])
        return solver.problem.admissible(power_mw)

    def _progress(self, iteration: Iteration) -> None:
        """Iterations go on counting after a degraded start, so that followers miss none."""
        history = self._ticket.run.history
        iteration.iteration = len(history) + 1
        self._ticket.update(
            history=[*history, iteration],
            iterations=iteration.iteration,
            gap=iteration.gap,
            min_rate_bps_hz=iteration.min_rate_bps_hz,
        )

    def _figures(self, outcome: Outcome) -> dict[str, Any]:
        rates, settings = rate(outcome.design.sinr), self._settings
        net = rates * self._network.data_share
        moving_set = settings.beamformer == "lsfd" and settings.power_control != "frozen"
        return {
            "status": outcome.status,
            "message": outcome.message,
            "certified": not moving_set and settings.power_control != "full",
            "power_mw": outcome.design.power_mw,
            "sinr": outcome.design.sinr,
            "rate_bps_hz": rates,
            "net_rate_bps_hz": net,
            "net_rate_mbps": net * self._network.settings.bandwidth_mhz,
            "target_fraction": outcome.target_fraction,
        }

    def _apply(
        self, fleet: AgentFleet, outcome: Outcome, ending: dict[str, Any], started: float
    ) -> None:
        """Storing is the moment of decision. The old policy holds before it, the new after."""
        design = outcome.design
        policy = StoredPolicy(
            network_id=self._network.id,
            network_revision=self._network.revision,
            generation=self._site.next_generation(),
            run_id=self._ticket.run.id,
            beamformer=self._settings.beamformer,
            local_stage=design.local_stage,
            excluded_aps=self._excluded,
            ue_ids=self._network.ue_ids,
            power_mw=design.power_mw,
            sinr=design.sinr,
            aps=ap_policies(self._network, fleet.index, design),
        )
        fleet.stage(policy)
        ending["generation"] = policy.generation
        self._ticket.save(
            policy,
            solve_seconds=time.perf_counter() - started,
            fronthaul=self._traffic(fleet, fleet.meter),
            warnings=[*self._dispatcher.notes, *self._warnings, _UNCHECKED],
            **ending,
        )
        self._site.policy = policy
        # The decision is made, so nothing waits for a lost agent any more.
        self._dispatcher.grace_s = 0
        try:
            fleet.activate(policy)
        except CellfreeError as error:
            self._warnings.append(f"The policy is not yet in force everywhere: {error}.")

    def _check(self, fleet: AgentFleet, solver: Solver, outcome: Outcome) -> Validation | None:
        """Figures that only inform: full power after a warm start, and fresh samples."""
        samples = self._settings.validation_samples
        if samples is None:
            samples = max(self._network.settings.samples, _LEAST_VALIDATION_SAMPLES)
        try:
            if solver.full_power_sinr is None:
                solver.at_full_power()
            if not samples or not self._network.simulated:
                return None
            self._site.require_room_to_validate(self._network, samples)
            fresh = rate(beamformers.fresh_sinr(fleet, outcome.design, samples))
        except CellfreeError as error:
            self._warnings.append(f"The result could not be checked: {error}.")
            return None
        kept = fresh / rate(outcome.design.sinr)
        if kept.mean() < 1 - _MEAN_SHORTFALL or kept.min() < 1 - _WORST_SHORTFALL:
            self._warnings.append(
                f"The trained rates are optimistic: on fresh samples they change by "
                f"{kept.mean() - 1:+.1%} on average, and by {kept.min() - 1:+.1%} at worst. "
                "Train on more samples."
            )
        return Validation(samples=samples, min_rate_bps_hz=float(fresh.min()), rate_bps_hz=fresh)

    def _traffic(self, fleet: AgentFleet, decision: Meter) -> Traffic:
        antennas = self._network.antennas
        entries = sum(p.samples * p.fading * int(antennas[p.ap]) for p in fleet.index.profiles)
        return Traffic(
            rounds=decision.rounds,
            bytes_up=decision.bytes_up,
            bytes_down=decision.bytes_down,
            other_bytes=sum(meter.total for meter in self._meters) - decision.total,
            csi_bytes=entries * _BYTES_PER_ENTRY,
        )


def _at_full_power(solver: Solver) -> dict[str, Any]:
    if solver.full_power_sinr is None:
        return {}
    full = rate(solver.full_power_sinr)
    return {"full_power_rate_bps_hz": full, "full_power_min_rate_bps_hz": float(min(full))}
