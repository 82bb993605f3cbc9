"""The unit of work: one drop of one network, solved at each grid point that shares it."""

import functools
import json
from dataclasses import dataclass, replace
from typing import Any

from cellfree.inputs.gathering import Inputs
from cellfree.session import Place, Session
from cellfree.studies.sweeps.outcome import Outcome
from cellfree_base import __version__
from cellfree_base.errors import CellfreeError, Unavailable

# A cold start keeps a run independent of those before it on the same network.
_COLD: dict[str, Any] = {"warm_start": False}


class WorkerLost(Exception):
    """The process that held a job died. The text says how."""


class NotTried(Exception):
    """The job only waited on workers that died, which does not count against it."""


@dataclass(frozen=True)
class Job:
    """runs: (grid point, the fields of its run). retried: it has lost a worker before."""

    drop: int
    network: dict[str, Any]
    runs: list[tuple[int, dict[str, Any]]]
    retried: bool = False

    def request(self) -> str:
        """What `answer` takes: one line, which is the same for local and Dask workers."""
        fields = {"drop": self.drop, "network": self.network, "runs": self.runs}
        return json.dumps({"version": __version__, "job": fields})

    def apart(self) -> list["Job"]:
        """One job per run, so that a run which kills its worker takes no other with it."""
        return [replace(self, runs=[run], retried=True) for run in self.runs]


@functools.cache
def load_solver() -> None:
    """A solver that cannot load is a fault of the installation, and not of any drop."""
    from cellfree.backends.inline import InlineService

    InlineService().close()


def answer(request: str) -> str:
    """Solve a job. Whatever goes wrong in a drop becomes its outcome."""
    fields = json.loads(request)
    if fields["version"] != __version__:
        raise Unavailable(
            f"it has cellfree-rpu {__version__}, and the sweep has {fields['version']}"
        )
    load_solver()
    return json.dumps([outcome.model_dump() for outcome in _solve(Job(**fields["job"]))])


def outcomes_in(reply: str | bytes) -> list[Outcome]:
    return [Outcome.model_validate(fields) for fields in json.loads(reply)]


def _solve(job: Job) -> list[Outcome]:
    try:
        session = Session(Inputs(job.network, {}), Place())
    except Exception as error:
        return [Outcome.failure(point, job.drop, _cause(error)) for point, _ in job.runs]
    outcomes = []
    with session:
        for point, fields in job.runs:
            try:
                result = session.solve(**fields | _COLD)
                outcomes.append(Outcome.of(point, job.drop, result))
            except Exception as error:
                outcomes.append(Outcome.failure(point, job.drop, _cause(error)))
    return outcomes


def _cause(error: Exception) -> str:
    text = str(error) if isinstance(error, CellfreeError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())
