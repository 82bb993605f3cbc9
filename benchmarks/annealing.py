"""A plain simulated anneal, as the yardstick of planning. It solves every try."""

from collections.abc import Callable

import numpy as np

from service.planning.judge import Judge
from service.planning.plan import Plan, Site

TRIES = 20_000
# In ln SINR, at the first try and at the last.
_HOT, _COLD = 1e-2, 2e-4
_CANDIDATES = 28

Step = Callable[[Site, Plan, np.random.Generator], Plan]


def anneal(site: Site, start: Plan, step: Step) -> float:
    """The best minimum rate that it sees, in bit/s/Hz."""
    judge, rng = Judge(site), np.random.default_rng(0)
    best = present = judge.solved(start)
    assert best
    assert present
    for heat in np.geomspace(_HOT, _COLD, TRIES):
        bar = present.merit.score - rng.exponential(heat)
        present = judge.solved(step(site, present.plan, rng), present, bar) or present
        best = max(best, present, key=lambda judged: judged.merit.score)
    return best.merit.figure or 0


def pilot_step(site: Site, plan: Plan, rng: np.random.Generator) -> Plan:
    """A UE takes any pilot, or two UEs swap theirs."""
    assert plan.pilot_index is not None
    index = plan.pilot_index.copy()
    ues = rng.choice(len(index), 2, replace=False)
    if rng.random() < 0.5:
        index[ues[0]] = rng.integers(plan.pilots or 1)
    else:
        index[ues] = index[ues[::-1]]
    return plan._replace(pilot_index=index)


def link_step(site: Site, plan: Plan, rng: np.random.Generator) -> Plan:
    """A full AP trades any of its UEs for another of its strongest ones."""
    serving, ap = plan.serving.copy(), rng.integers(len(plan.serving))
    near = np.argsort(-site.network.gain[ap])[:_CANDIDATES]
    new, old = rng.choice(near[~serving[ap, near]]), rng.choice(np.flatnonzero(serving[ap]))
    serving[ap, [new, old]] = True, False
    return plan._replace(serving=serving)
