import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellfree_base.errors import InvalidInput
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings


def build(**settings):
    return build_network(NetworkSettings(**settings), [], 16)


def test_the_textbook():
    network = build(preset="textbook")
    assert network.gain.shape == (100, 40) and set(network.antennas) == {4}
    assert (network.serving.sum(axis=1) >= 10).all() and network.pilot_index.max() == 9


def test_ngo_has_three_slopes_and_shadowing_only_beyond_50_m():
    distance_m = np.array([0, 5, 10, 30, 50, 51, 400])
    places = {"ap_positions_m": [[0, 0]] * 2000, "ue_positions_m": [[d, 0] for d in distance_m]}
    network = build(preset="ngo", **places)
    km = np.maximum(distance_m, 10) / 1000
    loss_db = 140.7 + np.where(
        km > 0.05, 35 * np.log10(km), 15 * np.log10(0.05) + 20 * np.log10(km)
    )
    shadowing_db = 10 * np.log10(network.gain) + loss_db + (-174 + 10 * np.log10(20e6) + 9)
    assert_allclose(shadowing_db[:, :5], 0, atol=1e-10)
    assert_allclose(shadowing_db[:, 5:].T @ shadowing_db[:, 5:] / 2000, 64 * np.eye(2), atol=7)
    assert network.serving.all()


@pytest.mark.parametrize("preset", ["textbook", "ngo"])
@pytest.mark.parametrize(
    "own",
    [
        {"antennas": 8, "wrap_around": False, "aps": 5},
        {"cluster_size": 2, "pilots": None},
        {"cluster_rule": "strongest", "perfect_csi": True, "uncorrelated": True, "exact": True},
        {"angular_spread_deg": None, "height_m": 10},
    ],
)
def test_any_setting_overrides_a_preset_and_reads_back_the_same(preset, own):
    settings = build(preset=preset, **own).settings
    assert {name: getattr(settings, name) for name in own} == own
    for form in ({}, {"exclude_unset": True}, {"exclude_none": True}):
        assert NetworkSettings.model_validate_json(settings.model_dump_json(**form)) == settings


def test_lists_set_the_size_before_the_preset_does():
    assert build(preset="ngo", gain_db=np.zeros((3, 2))).gain.shape == (3, 2)
    assert build(preset="textbook", clusters=[[0], [1]]).gain.shape == (100, 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "textbook", "exact": True}, "exact .* preset 'textbook' .* uncorrelated"),
        ({"preset": "ngo", "perfect_csi": True, "pilots": 3}, "perfect_csi or pilots"),
        ({"uncorrelated": True, "angular_spread_deg": 3}, "uncorrelated or angular_spread_deg"),
        ({"elevation_spread_deg": 3}, "needs angular_spread_deg"),
        ({"breakpoints_m": [1, 2]}, "needs path_loss_model"),
        ({"preset": "ngo", "breakpoints_m": [2, 1]}, "nearer one first"),
    ],
)
def test_contradictions_are_named(settings, message):
    with pytest.raises(InvalidInput, match=message):
        build(**settings)
