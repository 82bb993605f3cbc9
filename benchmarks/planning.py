"""How good planning is, and what it costs. All networks are exact, and all figures medians."""

from itertools import combinations
from statistics import mean, median
from typing import Any

import numpy as np

import cellfree
from benchmarks import annealing
from benchmarks.measuring import CITY, NINEFOLD, PAPER, on_one_core, table
from service.network.builder import build_network
from service.planning.judge import Judge
from service.planning.plan import Site
from service.planning.search import PlanSearch
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings

DROPS = 3
NETWORKS = {"pilots": {"pilots": 10}, "clusters": {"max_ues_per_ap": 8}}
STEPS = {"pilots": annealing.pilot_step, "clusters": annealing.link_step}
NINE_APS = {"aps": 9, "ues": 36, "area_m": 750}
# The anneal starts where the planner's first whole plans end, so that it is a hard yardstick.
_OPENINGS = 7


def _site(network: dict[str, Any], **run: Any) -> Site:
    return Site(build_network(NetworkSettings(exact=True, **network), [], 16), RunSettings(**run))


def _planned(choice: str, size: dict[str, int], seed: int) -> tuple[float, float, float]:
    """The minimum rate, the gain, and `solve_seconds`."""
    settings: dict[str, Any] = size | NETWORKS[choice]
    run = cellfree.solve(**settings, seed=seed, exact=True, optimize=choice)
    assert run.planning
    return run.planning.after or 0, run.planning.gain or 0, run.solve_seconds or 0


def _against_anneal(choice: str, seed: int) -> tuple[float, ...]:
    network: dict[str, Any] = NETWORKS[choice] | {"seed": seed}
    sampled_s = median(cellfree.solve(**network).solve_seconds or 0 for _ in range(3))
    rate, gain, seconds = _planned(choice, PAPER, seed)
    site = _site(network, optimize=choice, planning_tries=_OPENINGS)
    annealed = annealing.anneal(site, PlanSearch(site).run().plan, STEPS[choice])
    return rate, 100 * gain, 100 * rate / annealed, seconds, seconds / sampled_s


def against_anneal() -> None:
    header = ["Choice", "bit/s/Hz", "Gain, %", "Of the anneal, %", "s", "In sampled solves"]
    with on_one_core():
        rows = (
            [choice, *(f"{x:.4g}" for x in np.median(drops, axis=0))]
            for choice in NETWORKS
            for drops in [[_against_anneal(choice, seed) for seed in range(DROPS)]]
        )
        table(f"Planning against an anneal of {annealing.TRIES:,} tries", header, rows)


def _over_the_best(seed: int, target: float) -> float | None:
    """The planned watts over the least of all subsets, less 1. None if none meets the target."""
    site = _site(NINE_APS | {"seed": seed}, optimize="active-aps", target_rate_bps_hz=target)
    judge, best = Judge(site), None
    for count in range(1, 10):
        for aps in combinations(range(9), count):
            plan = site.by_rule(site.start._replace(awake=np.isin(np.arange(9), aps)))
            best = judge.solved(plan, None, best.merit.score if best else -1e3) or best
    found = PlanSearch(site).run().merit.figure
    return (found or np.inf) / best.merit.figure - 1 if best and best.merit.figure else None


def against_subsets() -> None:
    def row(target: float) -> list[object]:
        over = [x for seed in range(6) if (x := _over_the_best(seed, target)) is not None]
        return [target, len(over), f"{100 * mean(over):.2f}", f"{100 * max(over):.2f}"]

    rows = map(row, (0.5, 1, 1.5))
    header = ["Target, bit/s/Hz", "Drops that can meet it", "Mean excess, %", "Largest, %"]
    table("Watts of `active-aps` over the best of all subsets of 9 APs", header, rows)


def _scale(sizes: list[tuple[dict[str, int], int]]) -> None:
    def row(choice: str, size: dict[str, int], drops: int) -> list[object]:
        figures = np.median([_planned(choice, size, seed) for seed in range(drops)], axis=0)
        rate, gain, seconds = figures
        return [choice, size["aps"], drops, f"{rate:.2f}", f"{100 * gain:.0f}", f"{seconds:.2f}"]

    with on_one_core():
        rows = (row(choice, size, drops) for choice in NETWORKS for size, drops in sizes)
        table("Planning at scale", ["Choice", "APs", "Drops", "bit/s/Hz", "Gain, %", "s"], rows)


def scale() -> None:
    _scale([(PAPER, DROPS), (NINEFOLD, DROPS)])


def city() -> None:
    _scale([(CITY, 1)])
