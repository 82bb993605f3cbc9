"""Whole networks under `exact`: against samples, against real agents, and through every option."""

from itertools import product

import numpy as np
import pytest

import cellfree
from ap_agent.channels.drawn import DrawnChannels
from cellfree_base.units import to_db
from service.beamforming.beamformers import BEAMFORMERS
from service.beamforming.design import Point
from service.beamforming.evaluator import from_gains
from service.beamforming.exact.columns import column_powers
from service.beamforming.exact.integrals import mmse_moments
from service.beamforming.structure import Structure
from tests.commands import cli
from tests.networks import SMALL

EXACT = {name: value for name, value in SMALL.items() if name != "samples"} | {"exact": True}
DIRECTIONS, PILOTS = ("uplink", "downlink"), (None, 3)
# AP 0 does not hear UE 0, but can cancel UE 1, which is on the same pilot.
UNHEARD = {
    "gain_db": [[None, -5, -20], [-10, -8, -12]],
    "antennas": [3, 1],
    "pilots": 2,
    "pilot_index": [0, 0, 1],
    "clusters": [[0, 1], [1], [0, 1]],
}


def random_structure(rng, aps, ues, pilots, span_db=(-60, 90)):
    gain = 10 ** (rng.uniform(*span_db, (aps, ues)) / 10)
    serving = (rng.random((aps, ues)) < 0.5) | (gain == gain.max(axis=0))
    index = rng.integers(0, pilots, ues) if pilots else None
    antennas = rng.choice([1, 2, 5, 64, 256], aps)
    return Structure(gain, serving, antennas, np.arange(aps), index, float(pilots or 0))


@pytest.mark.parametrize("seed", range(30))
def test_the_fusion_is_the_teams_system_and_the_coupling_gives_the_same_sinrs(seed):
    rng = np.random.default_rng(seed)
    structure = random_structure(rng, rng.integers(1, 7), rng.integers(1, 10), seed % 4)
    evaluator, p = from_gains(structure, BEAMFORMERS["team-mmse"]), np.ones(structure.ues)
    design, columns = evaluator.design(Point(p)), evaluator.design.columns
    moments = mmse_moments(columns, column_powers(columns, p), columns.error @ p + 1, False)
    roots = np.zeros((len(columns.first), structure.ues))
    for row, first, start, end in zip(
        roots, columns.first, columns.root_starts, columns.root_starts[1:], strict=False
    ):
        row[columns.by_pilot[first : first + end - start]] = columns.root[start:end]
    for ue in range(structure.ues):
        own = columns.link_column[columns.link_ue == ue]
        x = roots[own] / np.sqrt(moments.disturbance[own, None])
        others = np.delete(x, ue, axis=1)
        expected = x[:, ue] @ np.linalg.solve(np.eye(len(x)) + others @ others.T, x[:, ue])
        np.testing.assert_allclose(design.sinr[ue], expected, rtol=1e-9)
    np.testing.assert_allclose(design.coupling().sinr(p), design.sinr, rtol=1e-9)


@pytest.mark.parametrize(("beamformer", "pilots"), list(product(["team-mmse", "mf"], [0, 1, 4])))
def test_a_large_networks_products_are_those_of_the_formed_matrix(beamformer, pilots):
    rng = np.random.default_rng(pilots)
    structure, p = random_structure(rng, 5, 12, pilots, (-20, 20)), rng.random(12)
    coupling = from_gains(structure, BEAMFORMERS[beamformer]).design(Point(p)).coupling()
    matrix, coupling.matrix, x = coupling.matrix, None, rng.random(12)
    np.testing.assert_allclose(coupling.interference(x), x @ matrix, rtol=1e-12)
    np.testing.assert_allclose(coupling.leakage(x), matrix @ x, rtol=1e-12)


def test_a_silent_ue_is_as_if_it_were_not_there_and_keeps_its_slope():
    structure = random_structure(np.random.default_rng(0), 3, 4, 2, (-10, 10))
    design_at = from_gains(structure, BEAMFORMERS["team-mmse"]).design
    silent, faint = (design_at(Point(np.array([p, 1, 2, 3.0]))) for p in (0, 1e-12))
    np.testing.assert_allclose(silent.sinr, faint.sinr, rtol=1e-8, atol=1e-8)
    coupling = silent.coupling()
    slope = coupling.signal / (coupling.interference(silent.power_mw) + coupling.noise)
    np.testing.assert_allclose(slope[0], faint.sinr[0] / 1e-12, rtol=1e-8)


@pytest.mark.parametrize(
    ("network", "beamformer"),
    list(product([EXACT, EXACT | {"pilots": 3}, UNHEARD], ["team-mmse", "lsfd", "mf"])),
)
def test_many_samples_come_to_the_same_optimum(network, beamformer):
    settings = network | {"beamformer": beamformer, "validation_samples": 0}
    exact = cellfree.solve(**settings | {"exact": True})
    sampled = cellfree.solve(**settings | {"exact": False, "samples": 60_000})
    assert exact.exact and not sampled.exact
    np.testing.assert_allclose(exact.sinr, sampled.sinr, rtol=0.015)


def test_team_mmse_gains_from_an_ap_that_only_cancels():
    team, lsfd = (
        cellfree.solve(exact=True, beamformer=b, **UNHEARD) for b in ("team-mmse", "lsfd")
    )
    assert team.sinr[0] > 1.05 * lsfd.sinr[0]


def assert_delivered(session, direction):
    result = session.solve(direction=direction)
    test = getattr(session, f"{direction}_test")(20_000)
    errors_db = 10 / np.log(10) * np.sqrt((2 / result.sinr + 1) / test.blocks)
    assert (np.abs(to_db(test.measured_sinr / result.sinr)) < 5 * errors_db).all()
    if direction == "downlink":
        np.testing.assert_allclose(test.measured_ap_power_mw, result.ap_power_mw, rtol=0.05)


@pytest.mark.parametrize("pilots", PILOTS)
def test_real_agents_deliver_the_promise_in_both_directions(pilots):
    network = EXACT | {"antennas": [4, 6, 5, 8], "pilots": pilots}
    with cellfree.open_network(agents="processes", agent_processes=2, **network) as session:
        for direction in DIRECTIONS:
            assert_delivered(session, direction)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_so_does_an_ap_that_knows_only_an_interferer(direction):
    with cellfree.open_network(exact=True, **UNHEARD) as session:
        assert_delivered(session, direction)


def test_agents_draw_nothing_and_are_told_only_the_policy(monkeypatch):
    monkeypatch.setattr(DrawnChannels, "__init__", None)
    result = cellfree.solve(**EXACT, pilots=3)
    assert result.certified and result.validation is None and "true optimum" in result.message
    assert (result.fronthaul.rounds, result.fronthaul.other_bytes) == (2, 0)
    assert all(len(stage.known_ues) <= 3 for stage in result.policy.aps)


@pytest.mark.parametrize(("direction", "pilots"), list(product(DIRECTIONS, PILOTS)))
def test_validation_runs_when_it_is_asked_for(direction, pilots):
    result = cellfree.solve(**EXACT, pilots=pilots, direction=direction, validation_samples=40_000)
    np.testing.assert_allclose(result.validation.rate_bps_hz, result.rate_bps_hz, rtol=0.03)


@pytest.mark.parametrize("algorithm", ["fp", "ao", "anderson", "newton"])
def test_every_algorithm_finds_the_same_optimum(algorithm):
    settings = EXACT | {
        "pilots": 3,
        "sum_power_dbm": 21,
        "weights": [1, 2, 3, 1, 2, 3],
        "tol": 1e-9,
    }
    found, expected = cellfree.solve(**settings, algorithm=algorithm), cellfree.solve(**settings)
    np.testing.assert_allclose(found.sinr, expected.sinr, rtol=1e-8)


@pytest.mark.parametrize(("direction", "pilots"), list(product(DIRECTIONS, PILOTS)))
def test_a_network_too_large_to_form_g_has_the_same_optimum(direction, pilots, monkeypatch):
    settings = EXACT | {"ues": 30, "pilots": pilots, "direction": direction, "tol": 1e-7}
    expected = cellfree.solve(**settings)
    monkeypatch.setattr("service.beamforming.exact.coupling.MOST_UES_FORMED", 0)
    np.testing.assert_allclose(cellfree.solve(**settings).sinr, expected.sinr, rtol=1e-6)


def test_the_loop_follows_changes_and_an_ap_out_of_service():
    gain_db = np.random.default_rng(0).uniform(-25, 5, (3, 5))
    with cellfree.open_network(exact=True, gain_db=gain_db, cluster_size=2) as session:
        session.start_control(out_of_service_aps=[2])
        gain_db[:, 1] += 6
        session.change(update_ues=[{"id": "1", "gain_db": gain_db[:, 1].tolist()}])
        found = session.wait_for_control(60).policies["uplink"].min_rate_bps_hz
    expected = cellfree.solve(exact=True, gain_db=gain_db[:2], cluster_size=2)
    assert found == pytest.approx(expected.min_rate_bps_hz, rel=1e-5)


@pytest.mark.parametrize(("direction", "pilots"), list(product(DIRECTIONS, PILOTS)))
def test_an_emulation_judges_old_policies_as_many_samples_do(direction, pilots):
    walk = EXACT | {"pilots": pilots, "direction": direction, "antennas": 4, "speed_mps": 20}
    walk |= {"seconds": 1, "interval_s": 1}
    first, last = cellfree.emulate(**walk).steps
    assert first.delivered_min_rate_bps_hz == pytest.approx(first.optimal_min_rate_bps_hz, 1e-6)
    assert last.delivered_min_rate_bps_hz < 0.99 * last.optimal_min_rate_bps_hz
    if not pilots:
        sampled = cellfree.emulate(**walk | {"exact": False, "samples": 40_000}).steps[-1]
        assert last.delivered_min_rate_bps_hz == pytest.approx(
            sampled.delivered_min_rate_bps_hz, 0.03
        )


@pytest.mark.parametrize("beamformer", [name for name, row in BEAMFORMERS.items() if row.pooled])
def test_pooled_beamformers_are_refused_by_name(beamformer):
    more = {"sharing_correlation": 0.5} if beamformer == "shared-csi" else {}
    given = (lambda estimates, *_: estimates) if beamformer == "own" else beamformer
    with pytest.raises(cellfree.InvalidInput, match=f"{beamformer}.*exact"):
        cellfree.solve(**EXACT, beamformer=given, **more)


@pytest.mark.parametrize(
    ("flags", "hinted"),
    [([], True), (["--exact"], False), (["--fading=rician"], False), (["--beamformer=mf"], True)],
)
def test_the_summary_says_where_exact_would_apply(flags, hinted):
    done = cli("solve", "--aps=2", "--ues=3", "--area-m=200", "--agents=inline", *flags)
    assert done.status == 0 and ("--exact" in done.out) == hinted
    assert "unchecked" not in done.out
