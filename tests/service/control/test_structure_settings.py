"""Presets, sleeping APs and limits, from the settings through to the agents."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from ap_agent.channels.drawn import DrawnChannels
from cellfree_base.covariances import as_matrices
from service.network.assignment import Assignments
from service.network.builder import build_network
from service.schema.network_settings import NetworkSettings


def test_an_agent_sees_a_ue_from_the_elevation_that_the_height_gives():
    places = {"ap_positions_m": [[0, 0], [0, 9]], "ue_positions_m": [[6, 8]], "clusters": [[1]]}
    spreads = {"angular_spread_deg": 0, "elevation_spread_deg": 0}
    network = build_network(NetworkSettings(**places, **spreads, antennas=3, samples=1), [], 1)
    whole = Assignments(network).whole()
    covariance = as_matrices(DrawnChannels(whole, whole.aps[0]).training().covariance, 3)[0]
    steering = np.exp(1j * np.pi * np.arange(3) * 8 / np.sqrt(6**2 + 8**2 + 10**2))
    assert_allclose(covariance, network.gain[0, 0] * np.outer(steering, steering.conj()), rtol=1e-9)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_sleeping_ap_is_like_one_that_serves_no_one(direction):
    network = {"aps": 5, "ues": 6, "antennas": 2, "area_m": 300, "samples": 50, "pilots": 3}
    network |= {"direction": direction}
    asleep = cellfree.solve(**network, sleeping_aps=[1], max_ues_per_ap=3)
    assert np.bincount(np.concatenate(asleep.clusters)).tolist() == [3, 0, 3, 3, 3]
    assert not asleep.excluded_aps
    assert_allclose(
        asleep.sinr, cellfree.solve(**network, clusters=asleep.clusters).sinr, rtol=1e-5
    )
