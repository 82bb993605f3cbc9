"""Time and bytes for each channel model, as the network grows at constant density."""

from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import cellfree
from ap_agent.channels.local_csi import complex_normal
from benchmarks.measuring import CITY, NINEFOLD, PAPER, on_one_core, solve, table
from benchmarks.release import last_release
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings

PILOTS, RICIAN, SCATTERING = {"pilots": 10}, {"fading": "rician"}, {"angular_spread_deg": 15}
MODELS: dict[str, dict[str, Any]] = {
    "paper": {},
    "10 pilots": PILOTS,
    "Rician": RICIAN,
    "local scattering": SCATTERING,
}
# With pilots and correlation together, every UE has a column of its own, and the cost is cubic.
FEW_MORE = {"aps": 25, "ues": 100, "area_m": 1250}
COMBINED: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "pilots and Rician": (PILOTS | RICIAN, NINEFOLD),
    "Rician and scattering": (RICIAN | SCATTERING, NINEFOLD),
    "pilots and scattering": (PILOTS | SCATTERING, FEW_MORE),
    "all three": (PILOTS | RICIAN | SCATTERING, FEW_MORE),
}
DROPS, RECORDED_SAMPLES = 3, 100


class Cost(NamedTuple):
    """Of a decision. size_bytes: per AP and round."""

    seconds: float
    rounds: float
    size_bytes: float

    @classmethod
    def of(cls, run: dict[str, Any], aps: int) -> "Cost":
        assert run["status"] == "converged", run["message"]
        traffic = run["fronthaul"]
        sent = traffic["bytes_up"] + traffic["bytes_down"]
        return cls(run["solve_seconds"], traffic["rounds"], sent / traffic["rounds"] / aps)


def scale() -> None:
    """Inline on one core. The two sizes take turns."""
    header = ["Model", "APs", "Rounds", "Solve, s", "Time, ×", "16 APs against the paper's, ×"]
    with on_one_core():
        table("Scale", [*header, "kB per AP and round", "Bytes, ×"], _rows())


def city() -> None:
    """The whole command, inline on one core, once for each model."""

    def row(name: str, model: dict[str, Any]) -> list[str]:
        measured = solve("inline", memory=True, **CITY, **model)
        cost = Cost.of(measured.result, CITY["aps"])
        figures = cost.seconds, measured.seconds, measured.peak_bytes / 1e9, cost.size_bytes / 1000
        return [name, f"{cost.rounds}", *(f"{figure:.1f}" for figure in figures)]

    header = ["Model", "Rounds", "Solve, s", "Command, s", "Peak memory, GB", "kB per AP and round"]
    table("1,024 APs and 4,096 UEs", header, (row(*item) for item in MODELS.items()))


def rician_city() -> None:
    """The solve alone, inline on one core, against the last release on the same drop."""
    with last_release() as tree:
        theirs, ours = (
            solve("inline", tree=source, validation_samples=0, **CITY, **RICIAN).result
            for source in (tree, None)
        )
    np.testing.assert_allclose(ours["sinr"], theirs["sinr"], rtol=1e-5)
    before, now = theirs["solve_seconds"], ours["solve_seconds"]
    row = [f"{before:.1f}", f"{now:.1f}", f"{before / now:.2f}"]
    table("Rician fading at 1,024 APs", ["Last release, s", "Now, s", "Times as fast"], [row])


def _rows() -> Iterator[list[str]]:
    cases = [(name, model, NINEFOLD, DROPS) for name, model in MODELS.items()]
    cases += [(name, model, size, 1) for name, (model, size) in COMBINED.items()]
    cases += [
        (f"recording {kind} gains, {RECORDED_SAMPLES} samples", {"recorded": kind}, NINEFOLD, 1)
        for kind in ("with", "without")
    ]
    paper_s = None
    for name, model, size, drops in cases:
        # The first solve of a model also loads or compiles what only that model needs.
        _cost(model, {"aps": 2, "ues": 4, "area_m": 400}, 0)
        turns = [[_cost(model, one, seed) for one in (PAPER, size)] for seed in range(drops)]
        small, large = (
            Cost(*map(median, zip(*costs, strict=True))) for costs in zip(*turns, strict=True)
        )
        paper_s = paper_s or small.seconds
        yield [
            name,
            f"16, {size['aps']}",
            f"{small.rounds:g}, {large.rounds:g}",
            f"{small.seconds:.3f}, {large.seconds:.2f}",
            f"{large.seconds / small.seconds:.1f}",
            f"{small.seconds / paper_s:.1f}",
            f"{small.size_bytes / 1000:.1f}, {large.size_bytes / 1000:.1f}",
            f"{large.size_bytes / small.size_bytes:.2f}",
        ]


def _cost(model: dict[str, Any], size: dict[str, Any], seed: int) -> Cost:
    data, settings = None, model | size | {"seed": seed, "validation_samples": 0}
    if "recorded" in model:
        gain = build_network(NetworkSettings.model_validate(size | {"seed": seed}), [], 16).gain
        shape = size["aps"], RECORDED_SAMPLES, 8, size["ues"]
        channels = complex_normal(np.random.default_rng(seed), *shape)
        channels *= np.sqrt(gain)[:, None, None]
        data = {"H": channels} | ({"gain": gain} if model["recorded"] == "with" else {})
        settings = {"replay": False}
    with cellfree.open_network(data, **settings) as session:
        return Cost.of(session.solve(with_policy=False).as_run().model_dump(), size["aps"])
