"""`exact` against the default of release 65b4c02, on the same drops."""

import json
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.measuring import CITY, NINEFOLD, PAPER, python, solve, table
from benchmarks.release import RELEASES, last_release

RELEASE, DROPS, TURNS = RELEASES[-1], 5, 3
METROPOLIS = {"aps": 4096, "ues": 16384, "area_m": 16000}

# It runs under the release too, so it uses only public names. Drop 0 warms the process up.
_TIMING = """
import json, sys, time, cellfree
agents, drops, settings = sys.argv[1], int(sys.argv[2]), json.loads(sys.argv[3])
def times(backend):
    for seed in range(drops + 1):
        network = backend.create_network(seed=seed, **settings).id
        started = time.perf_counter()
        run = backend.solve(network, validation_samples=0)
        whole_s = time.perf_counter() - started
        assert run.status == "converged", run.message
        backend.start_control(network)
        backend.wait_for_control(network)
        x, y = backend.network(network).ue_positions_m[0]
        backend.change_network(network, update_ues=[{"id": "0", "position_m": [x + 0.4, y]}])
        reaction_s = backend.wait_for_control(network).reaction_s
        backend.delete_network(network)
        yield whole_s, run.solve_seconds, reaction_s
if agents == "inline":
    from cellfree.backends.inline import InlineService
    found = list(times(InlineService()))
else:
    with cellfree.launch(aps=16) as local:
        found = list(times(local.client))
print(json.dumps({"seconds": found[1:]}))
"""


def decisions() -> None:
    """The release is charged only its `solve_seconds`, and `exact` the caller's whole wait."""

    def timed(agents: str, tree: Path | None, **settings: Any) -> list[list[float]]:
        arguments = "-c", _TIMING, agents, DROPS, json.dumps(settings)
        return list(python(*arguments, one_core=agents == "inline", tree=tree).result["seconds"])

    def row(agents: str, tree: Path) -> list[str]:
        pairs = [
            pair
            for _ in range(TURNS)
            for pair in zip(timed(agents, tree), timed(agents, None, exact=True), strict=True)
        ]
        cells = [agents]
        for theirs, ours in ((1, 0), (2, 2)):
            cells += [
                f"{1000 * median(p[side][at] for p in pairs):.1f}"
                for side, at in enumerate((theirs, ours))
            ]
            ratios = sorted(old[theirs] / new[ours] for old, new in pairs)
            cells.append(f"{median(ratios):.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f})")
        return cells

    header = ["Agents", f"{RELEASE}: solve, ms", "Exact: request to policy, ms", "Times as fast"]
    header += [f"{RELEASE}: move to policy, ms", "Exact, ms", "Times as fast"]
    with last_release() as tree:
        table("Exact: the paper's network", header, (row(a, tree) for a in ("inline", "processes")))


def city() -> None:
    """The whole command, inline on one core."""

    def row(size: dict[str, int], model: dict[str, int], tree: Path | None) -> list[str]:
        ours = solve("inline", "--exact", memory=True, **size, **model)
        assert ours.result["status"] == "converged", ours.result["message"]
        solve_s = ours.result["solve_seconds"]
        cells = [f"{size['aps']:,}", f"{model.get('pilots', '')}", f"{solve_s:.3g}"]
        cells += [f"{1e6 * solve_s / size['ues']:.0f}", f"{ours.seconds:.1f}"]
        cells.append(f"{ours.peak_bytes / 1e9:.2f}")
        if tree is None:
            return [*cells, "", ""]
        theirs = solve("inline", memory=True, tree=tree, **size, **model)
        ratios = theirs.result["solve_seconds"] / solve_s, theirs.seconds / ours.seconds
        return [*cells, *(f"{ratio:.1f}" for ratio in ratios)]

    header = ["APs", "Pilots", "Solve, s", "Per UE, µs", "Command, s", "Peak memory, GB"]
    header += [f"Solve, times as fast as {RELEASE}", "Command"]
    solve("inline", "--exact", **NINEFOLD, direction="downlink")
    with last_release() as tree:
        rows = (
            row(size, model, tree if size is CITY else None)
            for model in ({}, {"pilots": 10})
            for size in (PAPER, NINEFOLD, CITY, METROPOLIS)
        )
        table("Exact: scale", header, rows)
