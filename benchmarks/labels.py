"""Labels per CPU-second: an exact data set against the default sweep of release 65b4c02."""

import os
import resource
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import measuring
from benchmarks.release import unpack_release

RELEASE = "65b4c02"
DROPS = int(os.environ.get("CELLFREE_BENCH_DROPS", "10000"))
# The release's start-up is taken out of its figure, so a few drops are enough for it.
RELEASE_DROPS = 100

# A worker is killed when the sweep ends, and its time counts once the command has waited for it.
_SWEEP = ("-m", "cellfree", "sweep", "--quiet")


def labels() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        _cpu_seconds(1, "--exact")
        seconds = _cpu_seconds(DROPS, "--exact", "--out", folder / "set.npz")
        with np.load(folder / "set.npz") as arrays:
            count = int(arrays["certified"].sum())
        rows.append(["`sweep --exact --out set.npz`, with start-up", count, seconds])
        if reason := unpack_release(RELEASE, tree := folder / "release"):
            print(f"\nRelease {RELEASE} is left out: {reason}.")
        else:
            _cpu_seconds(2, tree=tree)
            start = _cpu_seconds(2, tree=tree)
            seconds = _cpu_seconds(2 + RELEASE_DROPS, tree=tree) - start
            rows.append([f"`sweep` of {RELEASE}, without start-up", RELEASE_DROPS, seconds])
    slowest = rows[-1][1] / rows[-1][2]
    measuring.table(
        "Labels on the paper's network",
        ["Command", "Labels", "CPU s", "Labels per CPU-second", "Ratio"],
        ([what, n, f"{s:.1f}", f"{n / s:.1f}", f"{n / s / slowest:.1f}"] for what, n, s in rows),
    )


def _cpu_seconds(drops: int, *arguments: object, tree: Path | None = None) -> float:
    """Of the command and its workers."""

    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    measuring.python(*_SWEEP, f"--drops={drops}", *arguments, tree=tree)
    return used() - before
