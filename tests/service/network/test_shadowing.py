import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.network import scenario, shadowing
from service.network.builder import build_network
from service.network.changes import apply_changes
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges


@pytest.mark.parametrize(
    ("area_m", "wrap_around", "tiled"),
    [(400, False, False), (8000, False, True), (8000, True, True)],
)
def test_a_large_drop_is_that_of_the_whole_cholesky_factor(area_m, wrap_around, tiled):
    settings = NetworkSettings(area_m=area_m, wrap_around=wrap_around)
    ues = scenario.place_ues(settings, 1500)
    # A street of UEs, whose correlation runs across every tile and around the torus.
    ues[::3, 1] = area_m / 2
    halvings = np.hypot(*scenario.offsets_m(settings, ues, ues)) / 9
    correlation = np.where(halvings < 40, 2**-halvings, 0) + 1e-10 * np.eye(len(ues))
    white = scenario.generator(0, scenario.ScenarioStream.SHADOWING).standard_normal((3, len(ues)))
    expected = 4 * white @ np.linalg.cholesky(correlation).T
    assert_allclose(shadowing.draw(settings, 3, ues), expected, rtol=0, atol=1e-11)
    assert (shadowing.dense_ues(settings, ues) < len(ues) / 2) == tiled


@pytest.mark.parametrize("area_m", [5, 20, 40, 90, 200])
@pytest.mark.parametrize("at_once", [1, 40])
def test_moves_on_a_small_torus_keep_the_shadowing_in_its_range(area_m, at_once):
    settings = NetworkSettings(aps=200, ues=40, area_m=area_m, wrap_around=True, samples=1)
    network, rng = build_network(settings, [], 16), np.random.default_rng(0)
    for start in range(0, 200, at_once):
        ues = np.arange(start, start + at_once) % 40
        moves = [{"id": str(ue), "position_m": rng.uniform(0, area_m, 2)} for ue in ues]
        network = apply_changes(network, NetworkChanges(update_ues=moves), [], 16)
    assert network.shadowing_db.std() == pytest.approx(4, rel=0.15)


def test_independent_shadowing_is_drawn_anew_for_a_move():
    settings, here = NetworkSettings(shadowing_distance_m=0), np.zeros((2, 2))
    old = shadowing.draw(settings, 5000, here)
    both = np.hstack([old, shadowing.extend(settings, old, here, here, 1)])
    assert_allclose(both.T @ both / 5000, 16 * np.eye(4), atol=1.2)
