"""Prometheus metrics of one service."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from service.schema.responses import Run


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

    def gauge(self, name: str, description: str, read: Callable[[], float]) -> None:
        Gauge(f"cellfree_{name}", description, registry=self.registry).set_function(read)

    def count_run(self, run: Run) -> None:
        self._runs.labels(run.status).inc()
        if run.solve_seconds is not None:
            self._seconds.observe(run.solve_seconds)
        self._bytes.labels("up").inc(run.fronthaul.bytes_up)
        self._bytes.labels("down").inc(run.fronthaul.bytes_down)
        self._bytes.labels("other").inc(run.fronthaul.other_bytes + run.fronthaul.hold_out_bytes)
        self.user_plane_bytes.inc(run.fronthaul.user_plane_bytes)
