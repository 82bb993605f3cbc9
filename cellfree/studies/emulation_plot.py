"""An emulation's three curves over time."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cellfree.studies.drawing import FilePath, figure, line
from cellfree.studies.emulation import EmulationStep


def curves(steps: Sequence[EmulationStep]) -> dict[str, list[float]]:
    """The minimum rates, by their labels."""
    return {
        "optimum": [step.optimal_min_rate_bps_hz for step in steps],
        "previous decision": [step.delivered_min_rate_bps_hz for step in steps],
        "first policy": [step.unchanged_min_rate_bps_hz for step in steps],
    }


def draw_emulation(path: FilePath, steps: Sequence[EmulationStep]) -> None:
    times = [step.time_s for step in steps]
    with figure(path, width=7.5) as (axes,):
        for at, (label, rates) in enumerate(curves(steps).items()):
            axes.plot(times, rates, label=label, **line(at))
        outages = [
            (now.time_s, then.time_s - now.time_s)
            for now, then in pairwise(steps)
            if now.failed_aps
        ]
        if outages:
            shade: dict[str, Any] = {"facecolor": "#e8e8e8", "antialiased": False, "zorder": 0}
            whole_height = axes.get_xaxis_transform()
            axes.broken_barh(outages, (0, 1), transform=whole_height, label="AP out", **shade)
        axes.set(xlabel="Time (s)", ylabel="Minimum rate (bit/s/Hz)", xlim=(0, times[-1]))
        axes.set_ylim(0, None)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
