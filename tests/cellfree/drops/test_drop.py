"""Drops. The files in stored/ were written by their versions, and are never written again."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import cellfree

STORED = Path(__file__).with_name("stored")
SMALL = {"aps": 4, "ues": 5, "antennas": 2, "samples": 40, "area_m": 300, "cluster_size": 2}
H = np.exp(1j * np.arange(3 * 12 * 2 * 4).reshape(3, 12, 2, 4) ** 2) * [0.3, 0.1, 0.2, 0.15]
ERRORS = np.broadcast_to(0.004 * np.eye(2), (3, 4, 2, 2))
KINDS = {
    "exact": (None, SMALL | {"exact": True, "pilots": 3}),
    "sampled": (None, SMALL | {"fading": "rician", "pilots": 3, "sleeping_aps": [1]}),
    "uneven": (None, SMALL | {"antennas": [1, 2, 3, 2], "ue_ids": list("=aöcd"), "seed": 3}),
    "preset": (None, {"preset": "textbook", "aps": 5, "ues": 4, "pilots": 2, "samples": 20}),
    "recorded": (H, {"cluster_size": 2}),
    "estimates": ({"H_hat": H, "error_cov": ERRORS}, {"cluster_size": 2}),
}


@pytest.fixture(scope="module", params=KINDS)
def case(request):
    data, settings = KINDS[request.param]
    return cellfree.drop(data, **settings), cellfree.solve(data, **settings)


def test_a_drop_is_the_network_that_solve_sees(case):
    drop, result = case
    assert_array_equal(cellfree.solve(drop).sinr, result.sinr)
    assert [column.nonzero()[0].tolist() for column in drop.serving.T] == result.clusters
    assert_allclose(drop.evaluate(result.power_mw).sinr, result.sinr, 1e-9)
    assert_array_equal(pickle.loads(pickle.dumps(drop)).gain, drop.gain)


@pytest.mark.parametrize("silent", [False, True])
def test_the_jacobian_is_the_slope_of_the_sinrs(case, silent):
    drop, _ = case
    powers = np.random.default_rng(1).uniform(20, 100, drop.ues)
    powers[1] *= not silent
    at, step = drop.evaluate(powers), 1e-6 * np.minimum(100, 100 / drop.gain.max(axis=0))
    slopes = [(drop.evaluate(powers + row).sinr - at.sinr) / row.sum() for row in np.diag(step)]
    assert_allclose(at.jacobian, np.transpose(slopes), 2e-3, 1e-6 * np.abs(at.jacobian).max())
    assert at.jacobian[1, 1] > 0 and (at.sinr[1] == 0) == silent


def test_the_jacobian_of_a_network_too_large_to_form_g():
    drop = cellfree.drop(aps=4, ues=170, antennas=2, exact=True)
    powers, step = np.full(170, 50.0), 1e-4 * np.eye(170)[7]
    slope = (drop.evaluate(powers + step).sinr - drop.evaluate(powers - step).sinr) / 2e-4
    assert_allclose(drop.evaluate(powers).jacobian[:, 7], slope, 1e-4, 1e-7 * abs(slope).max())


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_a_saved_drop_is_the_same_network(case, suffix, tmp_path):
    drop, result = case
    drop.save(path := tmp_path / f"drop.{suffix}")
    again = cellfree.solve(path)
    assert_array_equal(again.sinr, result.sinr)
    assert (again.ue_ids, again.warnings) == (result.ue_ids, result.warnings)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_drops_of_version_1_open(suffix):
    drop = cellfree.drop(STORED / f"drop_v1.{suffix}")
    expected = json.loads((STORED / "drop_v1.json").read_text())
    assert drop.pilot_index.tolist() == expected["pilot_index"]
    assert_allclose(drop.evaluate(100).sinr, expected["sinr"], 1e-7)


def test_the_arrays_of_an_edited_file_count(tmp_path):
    drop = cellfree.drop(**SMALL, exact=True)
    drop.save(path := tmp_path / "drop.mat")
    arrays = {name: v for name, v in scipy.io.loadmat(path).items() if name[0] != "_"}
    scipy.io.savemat(path, arrays | {"gain": 2 * drop.gain})
    assert_allclose(cellfree.drop(path).evaluate(50).sinr, drop.evaluate(100).sinr, 1e-9)
    assert "The arrays are used" in cellfree.solve(path).warnings[0]
    scipy.io.savemat(path, arrays | {"gain": -drop.gain})
    with pytest.raises(cellfree.InvalidInput, match=r"drop.mat: gain must be linear"):
        cellfree.drop(path)


def test_channels_follow_the_gains_and_the_error_covariances():
    drop = cellfree.drop(**SMALL | {"antennas": [2, 2, 2, 1]}, pilots=2, angular_spread_deg=20)
    channels = drop.channels(4000)
    power = (abs(channels.true) ** 2).mean(axis=1).sum(axis=1) / drop.antennas[:, None]
    assert_allclose(power, drop.gain, 0.08)
    error = channels.true - channels.estimates
    measured = np.einsum("lsak,lsbk->lkab", error, error.conj()) / 4000
    scale = abs(channels.error_cov).max(axis=(2, 3), keepdims=True)
    assert_allclose(measured / scale, channels.error_cov / scale, atol=0.08)
    assert_array_equal(drop.channels(3).true, drop.channels(3).true)
    assert not np.array_equal(drop.channels(3, seed=1).true, drop.channels(3).true)


def test_a_recording_gives_its_own_samples():
    drop = cellfree.drop(H, cluster_size=3)
    assert_array_equal(drop.channels(5).true, H[:, :5])
    assert_array_equal(drop.channels(12).estimates, H)
    with pytest.raises(cellfree.InvalidInput, match="fewer than 13"):
        drop.channels(13)


def test_settings_may_change_a_drops_structure_but_not_its_gains():
    drop = cellfree.drop(**SMALL, exact=True)
    everyone = cellfree.solve(drop, cluster_rule="all")
    assert everyone.clusters == [[0, 1, 2, 3]] * 5
    for settings in ({"seed": 1}, {"area_m": 100}, {"ues": 4}):
        with pytest.raises(cellfree.InvalidInput, match="another drop"):
            cellfree.solve(drop, **settings)
    with pytest.raises(cellfree.InvalidInput, match="tol is a setting of a run"):
        cellfree.drop(tol=1)
    with pytest.raises(ValueError, match="read-only"):
        drop.gain[0, 0] = 1
