"""Downlink powers for fixed beamformers: SINR_k = q_k b_k / ((G q)_k + 1), within the budgets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellfree_base.arrays import Reals
from service.beamforming.coupling import Coupling
from service.beamforming.design import Design, Precoding
from service.power.closed_form import Limits, max_min_powers
from service.power.levels import Levels
from service.power.problem import Problem

_EXACT = 1e-12
# Powers stay this far inside a budget, so that summing them in another order cannot exceed it.
_MARGIN = 1 - 1e-13


class View(NamedTuple):
    """b, n and the product with G, in the form of an uplink, which `closed_form` takes."""

    signal: Reals
    noise: Reals
    interference: Callable[[Reals], Reals]
    matrix: Reals | None

    @classmethod
    def downlink(cls, coupling: Coupling) -> "View":
        matrix = None if coupling.matrix is None else coupling.matrix.T
        return cls(coupling.signal, np.ones(len(coupling.signal)), coupling.leakage, matrix)

    @classmethod
    def virtual_uplink(cls, coupling: Coupling, noise: Reals) -> "View":
        return cls(coupling.signal, coupling.norms @ noise, coupling.interference, coupling.matrix)


@dataclass(frozen=True)
class ApBudget:
    """‖q‖ = max_l Σ_k q_k n_lk / P_l."""

    norms: sparse.csc_array
    per_ap_mw: Reals

    @classmethod
    def of(cls, problem: Problem, coupling: Coupling) -> "ApBudget":
        return cls(coupling.norms, problem.ap_budget_mw)

    def loads(self, q: Reals) -> Reals:
        loads: Reals = q @ self.norms / self.per_ap_mw
        return loads

    def norm(self, power_mw: Reals) -> float:
        return float(self.loads(power_mw).max())

    def fill(self, power_mw: Reals) -> Reals:
        return power_mw * (_MARGIN / self.norm(power_mw))

    def tight_row(self, power_mw: Reals) -> Reals:
        ap = int(self.loads(power_mw).argmax())
        row: Reals = self.norms[:, [ap]].toarray()[:, 0] / self.per_ap_mw[ap]
        return row


@dataclass(frozen=True)
class WeightedSum:
    """The single budget row·p ≤ 1."""

    row: Reals

    def norm(self, power_mw: Reals) -> float:
        return float(self.row @ power_mw)

    def fill(self, power_mw: Reals) -> Reals:
        return power_mw / self.norm(power_mw)

    def tight_row(self, power_mw: Reals) -> Reals:
        return self.row


def precoded(design: Design, precoding: Precoding, coupling: Coupling) -> Design:
    """The downlink policy. `coupling` is that of the beamformers with their link amplitudes."""
    q = precoding.q
    sinr = coupling.downlink_sinr(q)
    return replace(design, power_mw=q * coupling.noise, sinr=sinr, precoding=precoding)


def best_powers(
    levels: Levels, coupling: Coupling, budget: Limits, start: Reals, noise: Reals | None = None
) -> Reals:
    """The max-min q within the budget. With `noise`, the max-min p of that virtual uplink."""
    view = View.downlink(coupling) if noise is None else View.virtual_uplink(coupling, noise)

    def balanced(weights: Reals, guess: Reals) -> Reals:
        return max_min_powers(view, weights, budget, guess, _EXACT)

    sinr_at = coupling.downlink_sinr if noise is None else partial(coupling.sinr, ap_noise=noise)
    return levels.best_powers(balanced, sinr_at, start, _EXACT)


def by_gain(problem: Problem, design: Design) -> Design:
    """Each AP spends its budget on its UEs in proportion to the square roots of their gains."""
    coupling = design.coupling()
    norms, ap = coupling.norms.data, link_aps(coupling)
    share = np.sqrt(problem.structure.link_gain.data) * (norms > 0)
    total = np.bincount(ap, share, len(problem.ap_budget_mw))[ap]
    spent_mw = _MARGIN * problem.ap_budget_mw[ap] * share / np.where(total > 0, total, 1)
    amplitude = np.sqrt(spent_mw / np.where(norms > 0, norms, 1))
    precoding = Precoding(np.ones(len(problem.weights)), amplitude)
    return precoded(design, precoding, coupling.scaled(amplitude))


def rebalanced(problem: Problem, design: Design) -> Design:
    """The precoders of `by_gain`, with the best power for each UE."""
    precoding = by_gain(problem, design).precoding
    assert precoding
    coupling = precoding.applied_to(design.coupling())
    levels = Levels(problem.weights, None, problem.tol)
    q = best_powers(levels, coupling, ApBudget.of(problem, coupling), precoding.q)
    return precoded(design, precoding._replace(q=q), coupling)


def as_given(problem: Problem, design: Design) -> Design:
    """Scales each precoder so that all APs together spend the design's power on its UE."""
    coupling = design.coupling()
    q = design.power_mw / np.where(design.power_mw > 0, coupling.noise, 1)
    return precoded(design, Precoding(q), coupling)


def link_aps(coupling: Coupling) -> np.ndarray:
    """The AP of each link."""
    return np.repeat(np.arange(coupling.norms.shape[1]), np.diff(coupling.norms.indptr))
