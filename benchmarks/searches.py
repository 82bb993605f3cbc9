"""Rounds and time of the downlink, and of the objectives other than max-min."""

from statistics import median
from typing import Any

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
    for objective in ("proportional-fair", "sum-rate"):
        for size, drops in ((PAPER, 5), (NINEFOLD, 1)):
            runs = _runs(size, drops, objective=objective)
            rounds = _span([run["fronthaul"]["rounds"] for run in runs])
            seconds = median(run["solve_seconds"] for run in runs)
            rows.append([f"`{objective}`", size["aps"], rounds, f"{seconds:.3g}"])
    table("Objectives", ["Objective", "APs", "Rounds", "Solve, s"], rows)
