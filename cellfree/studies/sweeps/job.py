"""The unit of work: some drops of one network, each solved at the grid points that share it."""

import json
from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter

from cellfree.backends.inline import one_blas_thread
from cellfree.drops.functions import drop_of
from cellfree.inputs.gathering import Inputs
from cellfree.studies.drop_solver import DropSolver
from cellfree.studies.sweeps.data_set import as_label
from cellfree.studies.sweeps.outcome import Outcome
from cellfree.studies.sweeps.packing import unpacked
from cellfree_base import __version__
from cellfree_base.errors import CellfreeError, Unavailable

_OUTCOMES = TypeAdapter(list[Outcome])


class WorkerLost(Exception):
    """The process that held a job died. The text says how."""


class NotTried(Exception):
    """The job only waited on workers that died, which does not count against it."""


@dataclass(frozen=True)
class Job:
    """seed: of drop 0. runs: (grid point, the fields of its run).

    data_set: its outcomes bring the drops' arrays. retried: it has lost a worker before.
    """

    drops: list[int]
    seed: int
    network: dict[str, Any]
    runs: list[tuple[int, dict[str, Any]]]
    data_set: bool = False
    retried: bool = False

    def request(self) -> str:
        """What `answer` takes: one line, which is the same for local and Dask workers."""
        return json.dumps({"version": __version__, "job": vars(self)})

    def apart(self) -> list["Job"]:
        """One job per drop and run, so that one which kills its worker takes no other with it."""
        pairs = ((drop, run) for drop in self.drops for run in self.runs)
        return [replace(self, drops=[drop], runs=[run], retried=True) for drop, run in pairs]

    def failures(self, message: str) -> list[Outcome]:
        return [Outcome.failure(at, drop, message) for drop in self.drops for at, _ in self.runs]

    def solve(self) -> list[Outcome]:
        """Whatever goes wrong in a drop becomes its outcome."""
        with one_blas_thread():
            return [outcome for drop in self.drops for outcome in self._solve(drop)]

    def _solve(self, number: int) -> list[Outcome]:
        try:
            drop = drop_of(Inputs(unpacked(self.network) | {"seed": self.seed + number}, {}))
        except Exception as error:
            return replace(self, drops=[number]).failures(_cause(error))
        outcomes = []
        with DropSolver(drop) as solver:
            for point, fields in self.runs:
                try:
                    run = solver.solve(unpacked(fields))
                    outcome = Outcome.of(point, number, run, drop.ue_ids, drop.aps)
                except Exception as error:
                    run, outcome = None, Outcome.failure(point, number, _cause(error))
                outcomes.append(as_label(outcome, drop, run) if self.data_set else outcome)
        return outcomes


def answer(request: str) -> str:
    fields = json.loads(request)
    if fields["version"] != __version__:
        raise Unavailable(
            f"it has cellfree-rpu {__version__}, and the sweep has {fields['version']}"
        )
    return _OUTCOMES.dump_json(Job(**fields["job"]).solve()).decode()


def outcomes_in(reply: str | bytes) -> list[Outcome]:
    return _OUTCOMES.validate_json(reply)


def _cause(error: Exception) -> str:
    text = str(error) if isinstance(error, CellfreeError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())
