"""How long the command takes, as a multiple of importing the libraries that it cannot avoid."""

import os
import tempfile
from statistics import median
from unittest import mock

from benchmarks.measuring import python, table

IMPORT = "import fastapi, numba, scipy.linalg"
SOLVE = ("-m", "cellfree", "solve", "--quiet")
TURNS, COLD_TURNS = 7, 3


def start_up() -> None:
    def cold() -> float:
        with (
            tempfile.TemporaryDirectory() as empty,
            mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty),
        ):
            return python(*SOLVE).seconds

    def spawned() -> float:
        with mock.patch.dict(os.environ, CELLFREE_START_METHOD="spawn"):
            return python(*SOLVE).seconds

    commands = [
        ("`cellfree --help`", lambda: python("-m", "cellfree", "--help").seconds, TURNS),
        (
            "`cellfree solve --agents inline`",
            lambda: python(*SOLVE, "--agents=inline").seconds,
            TURNS,
        ),
        ("`cellfree solve`", lambda: python(*SOLVE).seconds, TURNS),
        ("The same, without fork", spawned, COLD_TURNS),
        ("The same, with an empty kernel cache", cold, COLD_TURNS),
    ]
    rows = []
    # The libraries have their bytecode from pip, as an installed cellfree has.
    with mock.patch.dict(os.environ, PYTHONDONTWRITEBYTECODE=""):
        python(*SOLVE), python(*SOLVE, "--agents=inline")
        for name, command, turns in commands:
            pairs = [(python("-c", IMPORT).seconds, command()) for _ in range(turns)]
            imports, times = zip(*pairs, strict=True)
            ratio = median(seconds / unit for unit, seconds in pairs)
            rows.append([name, f"{median(times):.2f}", f"{median(imports):.2f}", f"{ratio:.2f}"])
    table("Start-up", ["Command", "Wall time, s", f"`{IMPORT}`, s", "Ratio"], rows)
