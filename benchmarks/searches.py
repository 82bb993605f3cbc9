"""Rounds and time of the downlink, of the objectives other than max-min, and of service levels."""

from itertools import product
from statistics import median
from typing import Any

import cellfree
from benchmarks.measuring import CITY, NINEFOLD, PAPER, solve, table

_GAPS = (1e-2, 1e-4, 1e-6)


def _runs(size: dict[str, int], drops: int, **settings: Any) -> list[dict[str, Any]]:
    runs = [
        solve("inline", seed=seed, validation_samples=0, **size, **settings).result
        for seed in range(drops)
    ]
    assert all(run["status"] == "converged" for run in runs)
    return runs


def _span(values: list[int]) -> str:
    return f"{median(values):g}" + f" ({min(values)} to {max(values)})" * (len(values) > 1)


def _rounds_to(run: dict[str, Any], gap: float) -> int:
    """The iterates do not depend on `tol`. Each takes two rounds, and so does the policy."""
    return 2 * next(step["iteration"] for step in run["history"] if step["gap"] <= gap) + 2


def _downlink(sizes: list[tuple[dict[str, int], int]]) -> None:
    rows = []
    for size, drops in sizes:
        runs = _runs(size, drops, direction="downlink", tol=_GAPS[-1])
        assert all(_rounds_to(run, _GAPS[-1]) == run["fronthaul"]["rounds"] for run in runs)
        rounds = [_span([_rounds_to(run, gap) for run in runs]) for gap in _GAPS]
        rows.append(
            [f"{size['aps']:,}", *rounds, f"{median(r['solve_seconds'] for r in runs):.3g}"]
        )
    table("Downlink", ["APs", "Rounds to 1e-2", "To 1e-4", "To 1e-6", "Solve to 1e-6, s"], rows)


def downlink() -> None:
    _downlink([(PAPER, 5), (NINEFOLD, 2)])


def downlink_city() -> None:
    _downlink([(CITY, 1)])


def objectives() -> None:
    rows = []
    for direction, objective in product(("uplink", "downlink"), ("proportional-fair", "sum-rate")):
        for size, drops in ((PAPER, 5), (NINEFOLD, 1)):
            runs = _runs(size, drops, direction=direction, objective=objective)
            rounds = _span([run["fronthaul"]["rounds"] for run in runs])
            seconds = median(run["solve_seconds"] for run in runs)
            rows.append([direction, f"`{objective}`", size["aps"], rounds, f"{seconds:.3g}"])
    table("Objectives", ["Direction", "Objective", "APs", "Rounds", "Solve, s"], rows)


def service_levels() -> None:
    """Five drops of the paper's network with exact expectations, each against its plain max-min."""
    cases: dict[str, dict[str, Any]] = {
        "Max-min": {},
        "One UE guaranteed 4 bit/s/Hz": {"guaranteed_rate_bps_hz": [4] + [0] * (PAPER["ues"] - 1)},
        "Steps of 1 dB": {"power_step_db": 1},
        "Steps of 3 dB": {"power_step_db": 3},
        "Admission at 3 bit/s/Hz": {"admission_rate_bps_hz": 3},
    }
    network: dict[str, Any] = PAPER | {"exact": True}
    runs = {
        name: [cellfree.solve(seed=seed, **network, **settings) for seed in range(5)]
        for name, settings in cases.items()
    }
    rows = []
    for name, own in runs.items():
        pairs = [pair for pair in zip(own, runs["Max-min"], strict=True) if pair[0].solved]
        kept = [run.rate_bps_hz.min() / plain.rate_bps_hz.min() for run, plain in pairs]
        rows.append(
            [
                name,
                len(pairs),
                _span([run.iterations for run in own]),
                f"{min(kept):.1%} to {max(kept):.1%}",
                _span([len(run.unserved_ues) for run in own]),
                f"{max(run.gap or 0 for run in own):.0e}",
            ]
        )
    header = ["Run", "Solved", "Iterations", "Least rate over max-min's", "Left out", "Largest gap"]
    table("Service levels", header, rows)
