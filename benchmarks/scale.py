"""Time, memory and bytes as the network grows at constant density."""

from statistics import median

from benchmarks.measuring import CITY, NINEFOLD, PAPER, solve, table

_IDLE = {"aps": 16, "ues": 1, "samples": 1, "validation_samples": 0}


def scale() -> None:
    for agents in ("inline", "processes"):
        idle, rows, paper = solve(agents, memory=True, **_IDLE).peak_bytes, [], None
        for size, drops in ((PAPER, 5), (NINEFOLD, 5), (CITY, 2)):
            runs = [solve(agents, seed=seed, **size).result for seed in range(drops)]
            assert all(run["status"] == "converged" for run in runs)
            seconds = median(run["solve_seconds"] for run in runs)
            peak = solve(agents, memory=True, **size).peak_bytes
            paper = paper or (seconds, peak, size["ues"])
            traffic = [run["fronthaul"] for run in runs]
            per_round = median((t["bytes_up"] + t["bytes_down"]) / t["rounds"] for t in traffic)
            rows.append(
                [
                    f"{size['aps']:,} / {size['ues']:,}",
                    f"{median(t['rounds'] for t in traffic):g}",
                    f"{seconds:.3g}",
                    f"{seconds / paper[0]:.1f}",
                    f"{seconds / paper[0] * paper[2] / size['ues']:.2f}",
                    f"{peak / 1e9:.2f}",
                    f"{(peak - idle) / (paper[1] - idle):.1f}",
                    f"{per_round / size['aps'] / 1000:.1f}",
                ]
            )
        header = ["APs / UEs", "Rounds", "Solve, s", "Time, ×", "Time per UE, ×", "Peak memory, GB"]
        table(f"Scale, {agents}", [*header, "Memory above idle, ×", "kB per AP and round"], rows)
