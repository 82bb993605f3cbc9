"""Leaves UEs out until the others reach the admission rate."""

from collections.abc import Callable, Collection, Sequence
from typing import Protocol, TypeVar

import numpy as np

from cellfree_base.units import from_db
from service.power.limits import burdens
from service.power.optimizer import Optimizer
from service.power.solver import Solved

HYSTERESIS_DB = 1.0
"""A UE that was left out before comes back only if all UEs then have this much SINR to spare."""


class Trial(Protocol):
    """A solve of a network without some of its UEs."""

    @property
    def optimizer(self) -> Optimizer: ...

    @property
    def solved(self) -> Solved: ...


TrialT = TypeVar("TrialT", bound=Trial)


def admitted(
    solve_without: Callable[[list[str]], TrialT],
    ue_ids: Sequence[str],
    before: Collection[str] = (),
) -> TrialT:
    """The solve for the UEs that are admitted, which is also the last call of `solve_without`.

    If no UE reaches the admission rate even alone, it is the infeasible solve for all of them.
    Without an admission rate, there is just the one call.

    before: the UEs that the last decision left out. The search starts without them.
    """
    latest: list[tuple[set[str], TrialT]] = []

    def solve(left_out: set[str]) -> TrialT:
        if not latest or latest[0][0] != left_out:
            latest[:] = [(left_out, solve_without([ue for ue in ue_ids if ue in left_out]))]
        return latest[0][1]

    everyone = set(ue_ids)
    out = everyone.intersection(before) if not everyone.issubset(before) else set()
    waiting, failed = [ue for ue in ue_ids if ue in out], None
    while out != everyone and _falls_short(trial := solve(out)):
        failed = _most_limiting(trial)
        out, waiting = out | {failed}, [failed, *waiting]
    # The UE that was left out last has just been tried, and others can only make it worse.
    for ue in waiting if failed is None or out == everyone else waiting[1:]:
        spare = from_db(HYSTERESIS_DB) if ue in before and out != everyone else 1.0
        if _reaches(solve(out - {ue}), spare):
            out = out - {ue}
    return solve(set() if out == everyone else out)


def _falls_short(trial: Trial) -> bool:
    """A solve that ran out of iterations shows nothing, and so leaves nobody out."""
    if trial.optimizer.problem.admission_sinr is None:
        return False
    return trial.solved.termination.status == "infeasible"


def _reaches(trial: Trial, spare: float) -> bool:
    problem, sinr = trial.optimizer.problem, trial.solved.iterate.design.sinr
    # A UE that is held at a guarantee has nothing to spare, however good its channel is.
    free = sinr if problem.guarantees is None else sinr[sinr > spare * problem.guarantees]
    enough = spare == 1 or (free >= spare * (problem.admission_sinr or 0)).all()
    return trial.solved.termination.status == "converged" and bool(enough)


def _most_limiting(trial: Trial) -> str:
    """A UE with a guarantee goes only if the guarantees cannot be met, or no other UE is left."""
    problem, design = trial.optimizer.problem, trial.solved.iterate.design
    burden = burdens(problem, design)
    if problem.guarantees is not None and not (promised := problem.guarantees > 0).all():
        met = (design.sinr >= problem.guarantees * (1 - 1e-9)).all()
        burden = np.where(promised != met, burden, -1)
    return trial.optimizer.ue_ids[int(burden.argmax())]
