"""Figures as PNG, SVG or PDF."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from cellfree.studies.drawing import COLOURS, FilePath, distributions, figure, line
from fronthaul.arrays import Reals
from fronthaul.units import to_db

if TYPE_CHECKING:
    from cellfree.results.result import Result
    from cellfree.studies.pareto import ParetoPoint
    from service.schema.responses import Network


def draw_result(path: FilePath, result: "Result") -> None:
    """The rates before and after, and the two bounds as they close."""
    with figure(path, columns=2) as (left, right):
        curves = {
            result.beamformer: result.rate_bps_hz,
            "full power": result.full_power_rate_bps_hz,
        }
        if result.validation:
            curves["on fresh samples"] = result.validation.rate_bps_hz
        distributions(left, curves)
        steps = [step.iteration for step in result.history]
        for at, (field, label) in enumerate([("lower_bound", "least"), ("upper_bound", "largest")]):
            bound_db = to_db(np.array([getattr(step, field) for step in result.history]))
            right.plot(steps, bound_db, marker="o", label=f"{label} of all UEs", **line(at))
        right.set(xlabel="Iteration", ylabel="SINR / weight (dB)")
        right.locator_params(axis="x", integer=True, min_n_ticks=1)
        right.legend()


def draw_distributions(path: FilePath, rates: Mapping[str, Reals]) -> None:
    """One empirical CDF per label."""
    with figure(path, width=7.5) as (axes,):
        distributions(axes, rates, outside=True)


def draw_pareto(
    path: FilePath,
    boundary: Sequence["ParetoPoint"],
    first: Sequence[str],
    second: Sequence[str] | None,
) -> None:
    def label(group: Sequence[str] | None) -> str:
        if group and len(group) == 1:
            return f"Rate of UE {group[0][:40]} (bit/s/Hz)"
        who = f"UEs {', '.join(group)}" if group and len("".join(group)) < 16 else "the group"
        return f"Least rate of {who if group else 'the other UEs'} (bit/s/Hz)"

    x = [point.first_rate_bps_hz for point in boundary]
    y = [point.second_rate_bps_hz for point in boundary]
    with figure(path) as (axes,):
        axes.fill_between(x, y, color=COLOURS[0], alpha=0.12, linewidth=0, label="achievable")
        axes.plot(x, y, marker="o", markersize=4, label="Pareto boundary", clip_on=False, **line(0))
        axes.set(xlabel=label(first), ylabel=label(second), xlim=(0, None), ylim=(0, None))
        axes.legend(loc="lower left")


def draw_layout(path: FilePath, network: "Network") -> None:
    aps, ues = network.ap_positions_m, network.ue_positions_m
    assert aps is not None and ues is not None
    with figure(path, width=4.8, height=4.8) as (axes,):
        axes.scatter(aps[:, 0], aps[:, 1], marker="^", s=70, color=COLOURS[1], label="AP")
        axes.scatter(ues[:, 0], ues[:, 1], s=16, color=COLOURS[0], label="UE", clip_on=False)
        axes.update_datalim([(0, 0), (network.settings.area_m,) * 2])
        axes.margins(0)
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def draw_steps(
    path: FilePath, curves: Mapping[str, Sequence[float]], baseline: str, level: float
) -> None:
    """The minimum rate per step. Odd steps update the beamformers, and even ones the powers."""
    with figure(path, width=6.4) as (axes,):
        for at, (label, rates) in enumerate(curves.items()):
            steps = np.arange(1, len(rates) + 1)
            axes.plot(steps, rates, marker="os"[at % 2], markersize=4, label=label, **line(at))
        axes.axhline(level, label=baseline, **line(len(curves)))
        axes.set(xlabel="Step (odd: beamformers, even: powers)", ylabel="Minimum rate (bit/s/Hz)")
        axes.set_ylim(0, None)
        axes.locator_params(axis="x", integer=True)
        axes.legend(loc="best")
