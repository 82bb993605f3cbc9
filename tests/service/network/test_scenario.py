"""The generator against the paper's formulas, and the clustering rules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.network import clustering, scenario, shadowing
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings


def build(**settings):
    return build_network(NetworkSettings(**settings), [], 16)


def test_the_default_is_the_papers_network():
    network = build()
    grid = [(x, y) for y in range(125, 1000, 250) for x in range(125, 1000, 250)]
    assert_allclose(network.ap_positions_m, grid)
    assert network.gain.shape == (16, 64)
    assert (network.antennas == 8).all() and (network.samples == 1000).all()
    assert (network.max_power_dbm == 20).all()
    for gain, serving in zip(network.gain.T, network.serving.T, strict=True):
        assert serving.sum() == 4
        assert gain[serving].min() > gain[~serving].max()


def test_path_loss_and_noise():
    network = build(seed=3)
    offsets = network.ap_positions_m[:, None] - network.ue_positions_m
    distance = np.sqrt((offsets**2).sum(axis=2) + 10**2)
    noise_dbm = -174 + 10 * np.log10(20e6) + 7
    expected = -36.7 * np.log10(distance) - 30.5 + network.shadowing_db - noise_dbm
    assert_allclose(10 * np.log10(network.gain), expected, atol=1e-9)


def test_each_constant_is_a_setting():
    network = build(
        ap_positions_m=[[0, 0]],
        ue_positions_m=[[60, 0]],
        height_m=80,
        path_loss_exponent=2,
        path_loss_at_1m_db=40,
        shadowing_db=0,
        bandwidth_mhz=1,
        noise_figure_db=4,
        noise_density_dbm_hz=-170,
    )
    assert 10 * np.log10(network.gain[0, 0]) == pytest.approx(-40 - 40 + 170 - 60 - 4)


UES = np.array([[0, 0], [9, 0], [9, 18.0], [0, 0], [500, 500]])
CORRELATION = 16 * 2 ** (-np.linalg.norm(UES[:, None] - UES, axis=2) / 9)
DRAWS = 100_000


def test_shadowing_is_correlated_between_ues_and_not_between_aps():
    drawn = shadowing.draw(NetworkSettings(), DRAWS, UES)
    assert_allclose(drawn.T @ drawn / DRAWS, CORRELATION, atol=0.3)
    assert_allclose(drawn[1:].T @ drawn[:-1] / DRAWS, 0, atol=0.3)


def test_shadowing_of_new_positions_keeps_that_correlation():
    old = shadowing.draw(NetworkSettings(), DRAWS, UES[:2])
    both = np.hstack([old, shadowing.extend(NetworkSettings(), old, UES[:2], UES[2:], 1)])
    assert_allclose(both.T @ both / DRAWS, CORRELATION, atol=0.3)


@pytest.mark.parametrize("placement", ["grid", "random"])
@pytest.mark.parametrize("aps", [1, 2, 3, 7, 10, 31])
def test_any_number_of_aps(aps, placement):
    network = build(aps=aps, ues=3, area_m=200, ap_placement=placement)
    assert len(np.unique(network.ap_positions_m, axis=0)) == aps
    assert ((network.ap_positions_m > 0) & (network.ap_positions_m < 200)).all()
    assert (network.serving.sum(axis=0) == min(aps, 4)).all()


def test_ues_are_uniform():
    counts, *_ = np.histogram2d(
        *scenario.place_ues(NetworkSettings(), 16_000).T, 4, [[0, 1000]] * 2
    )
    assert counts.sum() == 16_000
    assert abs(counts - 1000).max() < 5 * np.sqrt(1000)


def test_wrap_around_takes_the_short_way():
    settings = NetworkSettings(wrap_around=True, height_m=0)
    distance = scenario.distances_m(settings, np.array([[10.0, 990]]), np.array([[980.0, 30]]))
    assert distance == pytest.approx(50)


def test_the_k_factor_is_given_or_falls_with_distance():
    distance = np.array([100.0, 1000])
    assert_allclose(10 * np.log10(scenario.rician_k(NetworkSettings(), distance)), [10, -17])
    assert_allclose(scenario.rician_k(NetworkSettings(rician_k_db=20), distance), 100)


@pytest.mark.parametrize(
    ("rule", "clusters"),
    [
        ({"cluster_size": 1}, [[0], [2]]),
        ({"cluster_threshold_db": 10}, [[0, 1, 2], [2]]),
        ({"cluster_threshold_db": 10, "cluster_size": 2}, [[0, 2], [2]]),
        ({"clusters": [[1], [0, 2]]}, [[1], [0, 2]]),
    ],
)
def test_clusters(rule, clusters):
    network = build(gain_db=[[0, -30], [-9, None], [-5, -3]], **rule)
    assert clustering.as_lists(network.serving) == clusters


def test_a_ue_takes_the_pilot_least_heard_at_its_strongest_ap():
    network = build(gain_db=[[0, -30, -1, -30], [-30, 0, -30, -1]], pilots=2)
    assert network.pilot_index.tolist() == [0, 1, 1, 0]
