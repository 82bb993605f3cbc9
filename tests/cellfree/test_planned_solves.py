"""Planning as users meet it: over HTTP, on the command line, and on recordings."""

import json

import numpy as np
import pytest

import cellfree
from tests.commands import cli

NETWORK = {"aps": 4, "ues": 8, "antennas": 2, "area_m": 300, "pilots": 3, "cluster_size": 2}


def test_a_seed_gives_one_structure_inline_and_over_http_and_symbols_bear_it_out():
    run = {"optimize": ["pilots", "clusters"], "planning_tries": 80}
    inline = cellfree.solve(**NETWORK, exact=True, **run)
    with cellfree.open_network(**NETWORK, exact=True, agents="processes") as network:
        remote = network.solve(**run)
        test = network.uplink_test(blocks=6000)
    assert inline.planning.changed
    assert (remote.pilot_index, remote.clusters) == (inline.pilot_index, inline.clusters)
    assert test.measured_sinr == pytest.approx(inline.sinr, rel=0.15)


def test_the_command_line_takes_a_list_of_choices():
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in NETWORK.items()]
    plan = "--optimize=pilots,pilot-count", "--planning-tries=20"
    done = cli("solve", "--agents=inline", "--exact", "--json", *flags, *plan)
    assert json.loads(done.out)["planning"]["measure"] == "min_net_rate_bps_hz"


def test_a_recording_has_its_clusters_planned_and_not_its_pilots():
    drop = cellfree.drop(**NETWORK | {"pilots": None})
    channels = drop.channels(200).true
    before = cellfree.solve(channels, cluster_size=2)
    run = cellfree.solve(channels, cluster_size=2, optimize="clusters", planning_tries=100)
    assert run.planning.before == pytest.approx(before.min_rate_bps_hz)
    assert run.planning.after == pytest.approx(run.min_rate_bps_hz)
    assert run.min_rate_bps_hz > before.min_rate_bps_hz
    assert np.concatenate(run.clusters).size == 16
    with pytest.raises(cellfree.InvalidInput, match="recorded channels, whose pilots cannot"):
        cellfree.solve(channels, optimize="pilots")
