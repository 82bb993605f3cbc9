"""How long the command takes, as a multiple of importing the libraries that it cannot avoid."""

import os
import tempfile
from functools import partial
from statistics import median
from unittest import mock

from benchmarks.measuring import python, table

IMPORT = "import fastapi, numba, scipy.linalg"
SOLVE = ("-m", "cellfree", "solve", "--quiet")
TURNS, COLD_TURNS = 7, 3


def _seconds(*arguments: str, cold: bool = False, **variables: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        variables |= {"NUMBA_CACHE_DIR": empty} if cold else {}
        with mock.patch.dict(os.environ, variables):
            return python(*arguments).seconds


def start_up() -> None:
    commands = [("`cellfree --help`", partial(_seconds, "-m", "cellfree", "--help"), TURNS)]
    for flags in ([], ["--exact"]):
        solve, name = partial(_seconds, *SOLVE, *flags), " ".join(["cellfree solve", *flags])
        commands += [
            (f"`{name} --agents inline`", partial(solve, "--agents=inline"), TURNS),
            (f"`{name}`", solve, TURNS),
            ("The same, without fork", partial(solve, CELLFREE_START_METHOD="spawn"), COLD_TURNS),
            ("With fork, and an empty kernel cache", partial(solve, cold=True), COLD_TURNS),
        ]
    rows = []
    # The libraries have their bytecode from pip, as an installed cellfree has.
    with mock.patch.dict(os.environ, PYTHONDONTWRITEBYTECODE=""):
        python(*SOLVE), python(*SOLVE, "--exact", "--agents=inline")
        for name, command, turns in commands:
            pairs = [(python("-c", IMPORT).seconds, command()) for _ in range(turns)]
            imports, times = zip(*pairs, strict=True)
            ratio = median(seconds / unit for unit, seconds in pairs)
            rows.append([name, f"{median(times):.2f}", f"{median(imports):.2f}", f"{ratio:.2f}"])
    table("Start-up", ["Command", "Wall time, s", f"`{IMPORT}`, s", "Ratio"], rows)
