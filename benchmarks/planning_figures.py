"""python -m benchmarks.planning_figures draws the two figures of docs/planning.md."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import cellfree

IMAGES = Path(__file__).parents[1] / "docs" / "images"
DROPS = 3
LIMITS = [5, 6, 8, 12, 16]
TARGETS = [0.25, 0.5, 1, 1.5, 1.8]


def _median(measure: str, **settings: Any) -> tuple[float, float]:
    """Before and after planning."""
    plans = [cellfree.solve(exact=True, seed=seed, **settings).planning for seed in range(DROPS)]
    assert all(plan and plan.measure == measure for plan in plans)
    figures = [(plan.before or np.nan, plan.after or np.nan) for plan in plans if plan]
    before, after = np.median(figures, axis=0)
    return before, after


def _draw(name: str, x: list[Any], curves: list[tuple[float, float]], labels: list[str]) -> None:
    figure = Figure(figsize=(5.2, 3.2), layout="constrained")
    axes, (x_label, y_label, before, after) = figure.subplots(), labels
    axes.plot(x, [planned for _, planned in curves], "o-", label=after)
    axes.plot(x, [plain for plain, _ in curves], "s--", color="0.4", label=before)
    axes.set(xlabel=x_label, ylabel=y_label, xticks=x)
    axes.set_ylim(0, 1.08 * np.nanmax(curves))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(IMAGES / name, dpi=120)


def main() -> None:
    _draw(
        "planning-links.png",
        LIMITS,
        [_median("min_rate_bps_hz", max_ues_per_ap=n, optimize="clusters") for n in LIMITS],
        ["max_ues_per_ap", "Minimum rate, bit/s/Hz", "The strongest links", "optimize clusters"],
    )
    _draw(
        "planning-watts.png",
        TARGETS,
        [_median("total_w", target_rate_bps_hz=t, optimize="active-aps") for t in TARGETS],
        ["Target rate, bit/s/Hz", "Total power, W", "All 16 APs awake", "optimize active-aps"],
    )


if __name__ == "__main__":
    main()
