"""Figures as PNG, SVG or PDF."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from cellfree.backends.needs import balances
from cellfree.studies.drawing import COLOURS, FilePath, distributions, figure, line, page_of
from cellfree_base.arrays import Reals
from cellfree_base.units import to_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cellfree.results.result import Result
    from cellfree.studies.pareto import ParetoPoint
    from service.schema.responses import Network


def draw_result(path: FilePath | None, result: "Result") -> "Figure":
    """The rates and the solve's progress, with any loads of the APs and any planned structure."""
    network = result.network
    placed = network.ap_positions_m is not None and network.ue_positions_m is not None
    panels = [_progress, *[_loads] * (result.ap_power_mw is not None)]
    panels += [_structure] * bool(result.planning and placed)
    with figure(path, columns=1 + len(panels)) as (left, *others):
        distributions(left, _rate_curves(result))
        for panel, axes in zip(panels, others, strict=True):
            panel(axes, result)
    return page_of(left)


def _rate_curves(result: "Result") -> dict[str, Reals]:
    own = result.beamformer + ", promised" * bool(result.replay)
    curves = {own: result.rate_bps_hz, "full power": result.full_power_rate_bps_hz}
    checks = {
        "on fresh samples": result.validation,
        "replayed": result.replay,
        "held out": result.held_out,
    }
    curves |= {label: check.rate_bps_hz for label, check in checks.items() if check}
    if result.validation and result.validation.ergodic_rate_bps_hz is not None:
        known = (result.validation.ergodic_bound or "").replace("-", " ")
        curves["ergodic" + f", knowing the {known}" * bool(known)] = (
            result.validation.ergodic_rate_bps_hz
        )
    return curves


def _progress(axes: "Axes", result: "Result") -> None:
    steps = [step.iteration for step in result.history]
    axes.set_xlabel("Iteration")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    if not balances(result.objective):
        values = np.array([step.objective_value for step in result.history])
        axes.plot(steps, values, marker="o", **line(0))
        axes.set_ylabel(f"Objective: {result.objective}")
        return
    labels = ("least of all UEs", "largest of all UEs")
    if result.direction == "downlink":
        labels = ("best policy so far", "dual bound")
    for at, field in enumerate(("lower_bound", "upper_bound")):
        bound_db = to_db(np.array([getattr(step, field) for step in result.history]))
        axes.plot(steps, bound_db, marker="o", label=labels[at], **line(at))
    axes.set_ylabel("SINR / weight (dB)")
    axes.legend()


def _loads(axes: "Axes", result: "Result") -> None:
    assert result.ap_power_mw is not None and result.ap_budget_mw is not None
    aps = np.flatnonzero(result.ap_budget_mw)
    loads = 100 * result.ap_power_mw[aps] / result.ap_budget_mw[aps]
    axes.bar(aps, loads, color=COLOURS[0], label="mean power")
    axes.axhline(100, label="budget", **line(1))
    axes.set(xlabel="AP", ylabel="Share of the AP's budget (%)", ylim=(0, 118))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.grid(False, axis="x")
    axes.legend(loc="upper center", ncols=2)


def _structure(axes: "Axes", result: "Result") -> None:
    """Who serves whom. UEs on one pilot have one colour, and sleeping APs are hollow."""
    from matplotlib.collections import LineCollection

    network = result.network
    aps, ues = network.ap_positions_m, network.ue_positions_m
    assert aps is not None and ues is not None
    ues = ues[np.isin(network.ue_ids, result.ue_ids)]
    links = [(ue, aps[ap]) for ue, own in zip(ues, result.clusters, strict=True) for ap in own]
    axes.add_collection(LineCollection(links, colors="#cccccc", linewidths=0.6, zorder=1))
    asleep = np.isin(np.arange(len(aps)), result.sleeping_aps)
    for label, these, face in (("AP", ~asleep, "black"), ("sleeping AP", asleep, "none")):
        if these.any():
            x, y = aps[these].T
            axes.scatter(x, y, 60, marker="^", facecolors=face, edgecolors="black", label=label)
    if result.pilot_index:
        x, y = ues.T
        axes.scatter(x, y, 22, result.pilot_index, cmap="turbo", label="UE, by pilot")
    else:
        axes.scatter(ues[:, 0], ues[:, 1], 22, COLOURS[0], label="UE")
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.grid(False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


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
