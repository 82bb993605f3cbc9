"""Prometheus metrics of one service."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from service.schema.control import Control, ControlState
from service.schema.responses import Cause, Run, Status


class Metrics:
    def __init__(self) -> None:
        self.registry = own = CollectorRegistry()
        ProcessCollector(registry=own)
        self.requests = Counter(
            "cellfree_http_requests", "API requests", ["method", "route", "status"], registry=own
        )
        self.user_plane_bytes = Counter(
            "cellfree_user_plane_bytes", "Bytes of tests and replay", registry=own
        )
        self._runs = Counter("cellfree_runs", "Finished runs", ["status"], registry=own)
        self._seconds = Histogram("cellfree_solve_seconds", "Time per decision", registry=own)
        self._bytes = Counter(
            "cellfree_fronthaul_bytes", "Control bytes of runs", ["kind"], registry=own
        )
        self._decisions = Counter(
            "cellfree_control_runs", "The loops' finished runs", ["cause", "status"], registry=own
        )
        self._reaction = Histogram(
            "cellfree_control_reaction_seconds", "From a cause to its policy", registry=own
        )
        # A series that first appears at 1 has no increase, so an alert would miss a first failure.
        for status in set(get_args(Status)) - {"queued", "running"}:
            self._runs.labels(status)
            for cause in set(get_args(Cause)) - {"request"}:
                self._decisions.labels(cause, status)

    def watch_loops(self, read: Callable[[], Sequence[Control]]) -> None:
        self.registry.register(_LoopGauges(read))

    def watch_windows(self, read: Callable[[], Mapping[str, float]]) -> None:
        self.registry.register(_WindowAges(read))

    def gauge(self, name: str, description: str, read: Callable[[], float]) -> None:
        Gauge(f"cellfree_{name}", description, registry=self.registry).set_function(read)

    def count_run(self, run: Run) -> None:
        self._runs.labels(run.status).inc()
        if run.cause != "request":
            self._decisions.labels(run.cause, run.status).inc()
        if run.reaction_s is not None:
            self._reaction.observe(run.reaction_s)
        if run.solve_seconds is not None:
            self._seconds.observe(run.solve_seconds)
        self._bytes.labels("up").inc(run.fronthaul.bytes_up)
        self._bytes.labels("down").inc(run.fronthaul.bytes_down)
        self._bytes.labels("other").inc(run.fronthaul.other_bytes + run.fronthaul.hold_out_bytes)
        self.user_plane_bytes.inc(run.fronthaul.user_plane_bytes)


class _WindowAges(Collector):
    def __init__(self, read: Callable[[], Mapping[str, float]]) -> None:
        self._read = read

    def collect(self) -> Iterator[GaugeMetricFamily]:
        description = "Since a live window's newest sample"
        ages = GaugeMetricFamily("cellfree_csi_age_seconds", description, labels=["ap"])
        for name, age_s in self._read().items():
            ages.add_metric([name], age_s)
        yield ages


class _LoopGauges(Collector):
    """Read at each scrape, so a loop that has stopped leaves no series behind."""

    def __init__(self, read: Callable[[], Sequence[Control]]) -> None:
        self._read = read

    def collect(self) -> Iterator[GaugeMetricFamily]:
        def gauge(name: str, description: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"cellfree_{name}", description, labels=["network", *labels])

        state = gauge("control_state", "1 for the loop's state", "state")
        failures = gauge("control_failures", "Decisions that have failed in a row")
        aps = gauge("control_excluded_aps", "APs that the policies do without")
        ues = gauge("control_unserved_ues", "UEs that the policies leave out")
        waiting = gauge("control_waiting_ues", "UEs that radios hear, with too few samples")
        warnings = gauge("control_warnings", "The loop's warnings")
        rate = gauge("min_rate_bps_hz", "The least of the UEs' rates", "direction", "kind")
        age = gauge("policy_age_seconds", "Since the policy in force was decided", "direction")
        for control in self._read():
            network = control.network_id
            for name in get_args(ControlState):
                state.add_metric([network, name], control.state == name)
            failures.add_metric([network], control.failures)
            aps.add_metric([network], len(control.excluded_aps))
            ues.add_metric([network], len(control.unserved_ues))
            waiting.add_metric([network], len(control.waiting_ues))
            warnings.add_metric([network], len(control.warnings))
            for direction, policy in control.policies.items():
                for kind, value in {
                    "promised": policy.min_rate_bps_hz,
                    "expected": policy.expected_min_rate_bps_hz,
                    "measured": policy.measured_min_rate_bps_hz,
                }.items():
                    if value is not None:
                        rate.add_metric([network, direction, kind], value)
                if policy.age_s is not None:
                    age.add_metric([network, direction], policy.age_s)
        yield from (state, failures, aps, ues, waiting, warnings, age, rate)
