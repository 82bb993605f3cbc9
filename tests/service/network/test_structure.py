"""Cluster rules, the limit on an AP's UEs, sleeping APs and masks."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from cellfree_base.errors import InvalidInput
from cellfree_base.validation import validated
from service.network import ap_load, clustering
from service.network.builder import build_network
from service.network.changes import apply_changes
from service.schema.network_settings import NetworkSettings
from service.schema.requests import NetworkChanges

RULES = [{}, {"cluster_threshold_db": 20}, {"cluster_rule": "dcc"}, {"cluster_rule": "all"}]
MASK = np.array([[True, False, False], [True, True, False], [False, True, True]])


def build(**settings):
    return build_network(validated(NetworkSettings, settings), [], 16)


def changed(network, **changes):
    return apply_changes(network, validated(NetworkChanges, changes), [], 16)


def dcc(gain, pilot):
    serving = gain == gain.max(axis=0)
    for ap, ue in np.ndindex(gain.shape):
        serving[ap, ue] |= gain[ap, ue] == gain[ap, pilot == pilot[ue]].max()
    return serving


@pytest.mark.parametrize("size", [1, 3, 400])
def test_the_strongest_are_those_of_a_stable_sort(size):
    gain = np.random.default_rng(0).integers(0, 200, (400, 300)).astype(float)
    expected = np.sort(np.argsort(-gain, axis=0, kind="stable")[:size], axis=0).T.tolist()
    assert clustering.as_lists(clustering.strongest(gain, size)) == expected


def test_dcc_holds_through_changes_and_lost_aps():
    network = build(aps=6, ues=12, pilots=3, cluster_rule="dcc")
    assert (network.serving == dcc(network.gain, network.pilot_index)).all()
    after = changed(network, add_ues=[{"id": "x", "position_m": network.ap_positions_m[0]}])
    assert (after.serving == dcc(after.gain, after.pilot_index)).all()
    assert (after.serving[:, :12] != network.serving).any()
    serving = clustering.serving_without(after, [0])
    assert not serving[0].any() and (serving[1:] == dcc(after.gain[1:], after.pilot_index)).all()


@pytest.mark.parametrize("rule", RULES)
def test_the_limit_holds_for_every_rule_through_changes_and_lost_aps(rule):
    network = build(aps=9, ues=20, pilots=6, max_ues_per_ap=3, sleeping_aps=[4], **rule)
    after = changed(network, add_ues=[{"id": "x", "position_m": [1, 1]}])
    for serving in (network.serving, after.serving, clustering.serving_without(after, [0])):
        assert serving.sum(axis=1).max() == 3 and serving.any(axis=0).all()
        assert not serving[4].any()
    with pytest.raises(InvalidInput, match="max_ues_per_ap 3 cannot be met: 6 APs"):
        clustering.require_served(after, clustering.serving_without(after, [0, 1]), [0, 1])


@pytest.mark.parametrize("seed", range(40))
def test_first_aps_are_an_optimal_assignment_or_as_many_as_fit(seed):
    rng = np.random.default_rng(seed)
    aps, limit = rng.integers(2, 7), int(rng.integers(1, 4))
    gain = rng.lognormal(np.arange(aps)[:, None], 2, (aps, aps * limit - seed % 2))
    gain *= rng.random(gain.shape) > seed / 50
    serving = ap_load.limited(gain, np.ones(gain.shape, bool), limit)
    places = np.repeat(np.where(gain > 0, 1000 + np.log(gain + 1e-300), 0), limit, axis=0)
    best = places[linear_sum_assignment(places, maximize=True)]
    ues = gain.shape[1]
    assert serving.sum(axis=1).max() <= limit
    assert ues - len(clustering.silent(gain, serving)) == np.count_nonzero(best)
    if np.count_nonzero(best) == ues:
        first = ap_load._first_aps(gain, limit)
        assert np.log(gain[first, np.arange(ues)]).sum() == pytest.approx((best - 1000).sum())


def test_a_full_ap_keeps_its_strongest_ues_and_those_that_have_no_other():
    gain_db = [[0, -1, -2, -30], [5, 4, -9, None], [-9, -9, 9, None]]
    network = build(gain_db=gain_db, cluster_size=2, max_ues_per_ap=2)
    assert clustering.as_lists(network.serving) == [[0, 1], [1], [2], [0]]


def test_given_clusters_make_room_for_a_new_ue():
    network = build(gain_db=[[0, 0], [-1, 1]], clusters=[[0, 1], [0, 1]], max_ues_per_ap=2)
    after = changed(network, add_ues=[{"id": "x", "gain_db": [-9, None]}])
    assert clustering.as_lists(after.serving) == [[0, 1], [1], [0]]


def test_sleeping_aps_keep_every_gain_and_pilot():
    names = list("abcdef")
    awake = build(ap_names=names, ues=9, pilots=3)
    for sleeping in ([4, 1], ["e", "b"], ["1", "e", 4]):
        network = build(ap_names=names, ues=9, pilots=3, sleeping_aps=sleeping)
        assert network.sleeping_aps == [1, 4] and network.awake([0]).tolist() == [2, 3, 5]
        assert (network.gain == awake.gain).all()
        assert (network.pilot_index == awake.pilot_index).all()
        assert (network.serving == clustering.serving_without(awake, [1, 4])).all()


def test_a_given_cluster_loses_its_sleeping_aps():
    network = build(aps=3, clusters=[[0, 1], [0]], sleeping_aps=[0])
    assert clustering.as_lists(network.serving) == [[1], [1, 2]]
    assert network.pinned.tolist() == [True, False]


@pytest.mark.parametrize("mask", [MASK, MASK.tolist(), list(MASK), [list(row) for row in MASK]])
def test_booleans_are_a_mask(mask):
    assert (build(clusters=mask).serving == MASK).all()
    assert (build(clusters=mask[1:]).serving == MASK[1:]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"clusters": MASK[1:], "aps": 3}, "2 × 3 mask, but there are 3 APs"),
        ({"clusters": MASK[1:], "gain_db": np.zeros((3, 2))}, "2 × 3 mask"),
        ({"clusters": MASK[:2]}, "column 2 of the mask has no AP"),
        ({"clusters": MASK * 1}, "only 0 and 1"),
        ({"clusters": [[True], [2, 3]]}, "a Boolean is not an index"),
        ({"pilots": 2, "pilot_index": MASK[0]}, "a Boolean is not an index"),
        ({"sleeping_aps": MASK[0]}, "a Boolean is not an index"),
        ({"sleeping_aps": [16]}, "sleeping_aps: there is no AP 16"),
        ({"aps": 2, "sleeping_aps": [0, 1]}, "every AP"),
        ({"gain_db": [[0, 0], [0, None]], "sleeping_aps": [0]}, "UE 1 .* only to sleeping_aps"),
        ({"max_ues_per_ap": 3}, "48 UEs in all, and there are 64"),
        ({"gain_db": [[0, -1], [None, None]], "max_ues_per_ap": 1}, "cannot be met: .* UE 1"),
        ({"clusters": [[0], [0]], "max_ues_per_ap": 1}, "put 2 UEs on AP 0"),
        ({"cluster_rule": "dcc"}, "cluster_rule 'dcc' needs pilots"),
        ({"cluster_rule": "all", "cluster_size": 2}, "takes neither cluster_size"),
    ],
)
def test_bad_structures_are_named(settings, message):
    with pytest.raises(InvalidInput, match=message):
        build(**settings)
