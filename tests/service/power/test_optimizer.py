"""The seam: the optimizer runs on plain values, with no service around it."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from service.beamforming.coupling import DenseCoupling
from service.beamforming.design import Design
from service.beamforming.evaluator import Evaluator
from service.network.builder import build_network
from service.power.optimizer import Optimizer
from service.power.scheme import structure_of
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings

GAIN_DB = [[0, -10, 3], [-20, 5, 10], [7, 7, 7]]
NETWORK = build_network(NetworkSettings(gain_db=GAIN_DB, cluster_size=1), [], 1)


def without_interference(structure):
    """SINR_k = p_k Σ_{l∈L_k} γ_lk, whose max-min optimum is plain to see."""
    norms = sparse.csc_array(structure.link_gain > 0, dtype=float)
    coupling = DenseCoupling(structure.cluster_gain, np.zeros((3, 3)), norms)

    def design(point, with_estimate=False):
        sinr = coupling.sinr(point.power_mw)
        return Design(point.power_mw, sinr, None, lambda: coupling, lambda _: coupling)

    return Evaluator(structure, design)


def test_a_structure_without_an_ap_is_clustered_on_the_others():
    structure = structure_of(NETWORK, excluded=[1])
    assert structure.awake.tolist() == [0, 2]
    assert structure.link_gain.shape == (3, 2)
    np.testing.assert_allclose(structure.cluster_gain, [10**0.7] * 3)
    np.testing.assert_allclose(structure.outside_power(np.ones(3)), [1.1 + 10**0.3, 0], atol=1e-12)


def test_the_same_problem_is_solved_on_another_structure():
    first = structure_of(NETWORK)
    optimizer = Optimizer.of(RunSettings(), NETWORK, without_interference(first))
    np.testing.assert_allclose(optimizer.solve().iterate.design.sinr, 100 * 10**0.7)
    other = replace(first, serving=np.eye(3, dtype=bool))
    solved = optimizer.on(without_interference(other)).solve()
    np.testing.assert_allclose(solved.iterate.design.sinr, 100)
