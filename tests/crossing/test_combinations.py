"""Seeded combinations of settings. Each is refused by name, or gives a result whose claims hold."""

import re
import time
from contextlib import ExitStack

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from service.schema.requests import SETTINGS

APS, UES = 4, 5
LOCAL = ("team-mmse", "lsfd", "mf", "lp-mmse")


def pick(rng, *options):
    return options[rng.integers(len(options))]


def some(rng, offers):
    """Each offer is a probability and the settings that it brings."""
    taken = [fields for share, fields in offers if rng.random() < share]
    return {name: value for fields in taken for name, value in fields.items()}


def network_settings(rng):
    size = {"aps": APS, "ues": UES, "antennas": pick(rng, 2, 4), "area_m": pick(rng, 150, 400)}
    model = {"exact": True} if rng.random() < 0.65 else {"samples": 60}
    preset = {"preset": pick(rng, "textbook", "ngo"), "pilots": 3}
    if "exact" in model and preset["preset"] == "textbook":
        preset["uncorrelated"] = True
    clusters = pick(rng, {"cluster_size": 2}, {"cluster_rule": "dcc", "pilots": 3})
    offers = [
        (0.15, preset),
        (0.5, {"pilots": pick(rng, 2, 3)}),
        (0.6, clusters),
        (0.3, {"max_ues_per_ap": pick(rng, 2, 3)}),
        (0.25, {"sleeping_aps": [int(rng.integers(APS))]}),
        (0.2, {"weights": rng.uniform(0.5, 2, UES).tolist()}),
        (0.3, {"max_power_dbm": rng.uniform(10, 23, UES).tolist()}),
        (0.15, {"sum_power_dbm": pick(rng, 15, 22)}),
        (0.2, {"ap_power_dbm": rng.uniform(15, 30, APS).tolist()}),
    ]
    return size | model | {"seed": int(rng.integers(1000))} | some(rng, offers)


def run_settings(rng, network, beamformers=(*LOCAL, "centralized-mmse", "p-mmse", "radio-stripe")):
    rate = pick(rng, 0.05, 0.3, 1.0)
    margins = some(rng, [(0.4, {"margin_db": 1.0}), (0.5, {"net_targets": True})])
    guarantees = {"guaranteed_rate_bps_hz": [2 * rate, 0, rate, 0, 0]} | margins
    aim = pick(
        rng,
        {},
        guarantees,
        {"admission_rate_bps_hz": 2 * rate},
        {"admission_rate_bps_hz": rate} | guarantees,
        {"target_rate_bps_hz": rate} | margins,
        {"target_rate_bps_hz": (rate * rng.uniform(0.3, 1, UES)).tolist()} | margins,
        {"objective": pick(rng, "sum-rate", "proportional-fair")},
        pick(
            rng,
            {"power_mw": (rng.uniform(1, 10, UES) * [1, 1, 1, pick(rng, 0, 1), 1]).tolist()},
            {"power_control": pick(rng, "full", "fractional")},
        ),
    )
    choices = ["clusters"] + ["active-aps"] * 2 * ("target_rate_bps_hz" in aim)
    choices += ["pilots", "pilots", "pilot-count"] * ("pilots" in network)
    optimize = [pick(rng, *choices) for _ in range(pick(rng, 1, 2))]
    beamformer = pick(rng, *(LOCAL[:3] if network.get("exact") else beamformers))
    uplink = rng.random() < 0.6
    offers = [
        (not uplink, {"direction": "downlink"}),
        (0.4, {"beamformer": beamformer} | some(rng, [(0.3, {"fusion": "equal"})])),
        (0.07, {"power_control": "frozen"}),
        (0.3 if uplink else 0.02, {"power_step_db": pick(rng, 1, 3)}),
        (0.2 if uplink else 0.02, {"min_power_dbm": pick(rng, -10, 5)}),
        (
            0.05 if "admission_rate_bps_hz" in aim else 0.4,
            {"optimize": optimize, "planning_tries": 8},
        ),
    ]
    return some(rng, offers) | aim


def assert_names_a_setting(error, given):
    assert any(name in str(error) for name in SETTINGS if name in given), error


def of_served(result, values, ue_ids):
    """One value, or one for each of `ue_ids`, in the order of the result's UEs."""
    by_id = dict(zip(ue_ids, np.broadcast_to(values, len(ue_ids)), strict=True))
    return np.array([by_id[ue] for ue in result.ue_ids], float)


def check_structure(result, network):
    off = {*result.sleeping_aps, *result.excluded_aps}
    links = [ap for cluster in result.clusters for ap in cluster]
    assert not off & set(links)
    assert np.bincount(links).max() <= (network.settings.max_ues_per_ap or np.inf)
    assert sorted(result.ue_ids + result.unserved_ues) == sorted(network.ue_ids)
    share = 1 - (result.pilots or 0) / network.settings.coherence_symbols
    assert_allclose(result.net_rate_bps_hz, share * np.log2(1 + result.sinr), atol=1e-12)
    standing_w = (APS - len(off)) * (0.2 * network.settings.antennas + 0.825)
    assert_allclose(result.energy.aps_w, standing_w)
    if result.direction == "downlink":
        assert not result.ap_power_mw[list(off)].any()


def check_budgets(result, network):
    settings, power_mw = result.settings, result.power_mw
    if settings.power_mw is not None:
        assert_allclose(power_mw, settings.power_mw)
    elif result.direction == "downlink":
        assert (result.ap_power_mw <= 10 ** (np.array(network.ap_power_dbm) / 10) * 1.000001).all()
        assert_allclose(result.ap_power_mw.sum(), power_mw.sum(), 1e-6)
    else:
        most_mw = 10 ** (of_served(result, network.max_power_dbm, network.ue_ids) / 10)
        assert (power_mw <= most_mw * 1.000001).all()
        if network.sum_power_dbm is not None:
            assert power_mw.sum() <= 10 ** (network.sum_power_dbm / 10) * 1.000001
        if settings.min_power_dbm is not None:
            assert power_mw.min() >= 10 ** (settings.min_power_dbm / 10) * 0.999999
        if settings.power_step_db:
            steps = 10 * np.log10(most_mw / power_mw) / settings.power_step_db
            assert_allclose(steps, steps.round(), atol=1e-6)


def check_promises(result):
    settings = result.settings
    share = 1 - (result.pilots or 0) / 200 if settings.net_targets else 1
    for rates in (settings.guaranteed_rate_bps_hz, settings.target_rate_bps_hz):
        wanted = (2 ** (np.array(rates or 0) / share) - 1) * 10 ** (settings.margin_db / 10)
        assert (result.sinr >= wanted * (1 - 2 * settings.tol)).all()
    assert result.min_rate_bps_hz >= (settings.admission_rate_bps_hz or 0) * (1 - 1e-9)
    if result.certified:
        assert (result.objective, result.status) == ("max-min", "converged")
        assert result.gap <= settings.tol or "gap is above tol" in result.message
    if result.planning and result.planning.gain is not None:
        assert result.planning.gain >= 0


def check_claims(result, network):
    assert result.status in ("converged", "evaluated", "infeasible"), result.message
    if result.solved:
        check_structure(result, network)
        check_budgets(result, network)
        check_promises(result)
    else:
        assert result.generation is None
        assert 0 <= result.target_fraction < 1


def as_given(result, settings):
    """The network's settings with the result's structure in place of the rules."""
    rules = ("cluster_size", "cluster_rule")
    structure = {
        "clusters": result.clusters,
        "pilots": result.pilots,
        "pilot_index": result.pilot_index,
        "sleeping_aps": sorted({*result.sleeping_aps, *result.excluded_aps}),
    }
    return {name: value for name, value in settings.items() if name not in rules} | structure


def check_again(result, settings, run):
    """The structure as settings gives the same answer, and the powers give the same SINRs."""
    given = as_given(result, settings)
    plain = {name: v for name, v in run.items() if name not in ("optimize", "planning_tries")}
    if result.planning:
        assert_allclose(cellfree.solve(**given, **plain).sinr, result.sinr, 1e-9)
    if result.direction == "downlink" or result.power_control == "frozen":
        return
    if result.beamformer == "team-mmse":
        sinr = cellfree.drop(**given).evaluate(result.power_mw).sinr
    else:
        scheme = {"beamformer": result.beamformer, "fusion": result.settings.fusion}
        sinr = cellfree.solve(**given, **scheme, power_mw=result.power_mw).sinr
    assert_allclose(sinr, result.sinr, 1e-5)


def check_symbols(session, result):
    """Only an exact network promises what fresh channels deliver."""
    send = session.uplink_test if result.direction == "uplink" else session.downlink_test
    test = send(blocks=4000)
    assert test.ue_ids == result.ue_ids
    assert_allclose(np.sqrt(test.measured_sinr), np.sqrt(result.sinr), rtol=0.15, atol=0.06)


def check_file(result, path):
    result.save(path)
    assert cellfree.load_result(path).model_dump(mode="json") == result.model_dump(mode="json")


@pytest.mark.parametrize("seed", range(36))
def test_a_run_is_refused_by_name_or_keeps_its_claims(seed, tmp_path):
    rng = np.random.default_rng([1, seed])
    settings = network_settings(rng)
    run = run_settings(rng, settings)
    try:
        with cellfree.open_network(**settings, **run) as session:
            result = session.solve()
            check_claims(result, session.network)
            if result.solved and result.exact:
                check_symbols(session, result)
    except cellfree.InvalidInput as error:
        assert_names_a_setting(error, settings | run)
        return
    if result.solved and not result.unserved_ues:
        check_again(result, settings, run)
    check_file(result, tmp_path / pick(rng, "result.json", "result.npz", "result.mat"))
    assert len(result.to_pandas()) >= len(result.ue_ids)


def disturb(rng, session, run, newcomer):
    """One change of the UEs, of the APs in service, or of what the loop has measured."""
    ue_ids, direction = session.network.ue_ids, run.get("direction", "uplink")
    ue, position_m = pick(rng, *ue_ids), rng.uniform(0, 150, 2).tolist()
    rows = [row for row in session.control_ues(direction) if row.promised_rate_bps_hz]
    measured = {
        row.id: 10 * np.log10(2**row.promised_rate_bps_hz - 1) + rng.uniform(-4, 2) for row in rows
    }
    steps = [
        (session.change, {"remove_ues": [ue]}),
        (session.change, {"add_ues": [{"id": newcomer, "position_m": position_m}]}),
        (session.change, {"update_ues": [{"id": ue, "position_m": position_m}]}),
        (session.change_control, {"out_of_service_aps": [int(rng.integers(APS))]}),
        (session.change_control, {"out_of_service_aps": [int(rng.integers(APS))]}),
        (session.change_control, {"out_of_service_aps": []}),
    ]
    if rng.random() < 0.5:
        budgets = pick(rng, {"sum_power_dbm": 10}, {"max_power_dbm": 3}, {"ap_power_dbm": 10})
        steps.append((session.change, budgets))
    if measured:
        generation = session.policy(direction).generation
        report = {"direction": direction, "generation": generation, "sinr_db": measured}
        steps += 2 * [(session.report_measurements, report)]
    call, fields = pick(rng, *steps)
    try:
        call(**fields)
    except cellfree.InvalidInput as error:
        assert "max_ues_per_ap" in str(error)


def settled(session):
    """The loop's state once it has neither a decision nor a search ahead."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        state = session.wait_for_control(60)
        searching = state.planning and state.planning.searching
        if not searching and (state.up_to_date or state.state == "failing"):
            return state
        time.sleep(0.005)
    raise AssertionError(state)


def check_loop(session, run, first_ids):
    state, network = settled(session), session.network
    assert "unexpected" not in state.model_dump_json()
    if state.state == "failing":
        causes = "cannot be met|no entry for the new UE|min_power_dbm"
        assert re.search(causes, state.message), state.message
        return
    result = session._backend.controller.run(state.last_run_id)
    assert result.excluded_aps == state.excluded_aps
    assert {*state.settings.out_of_service_aps} <= {*result.excluded_aps, *result.sleeping_aps}
    check_claims(result, network)
    rows = {row.id: row for row in session.control_ues(result.direction)}
    share = 1 - (result.pilots or 0) / 200 if run.get("net_targets") else 1
    expected = np.array([rows[ue].expected_rate_bps_hz for ue in result.ue_ids])
    for name in ("guaranteed_rate_bps_hz", "target_rate_bps_hz"):
        rates = np.broadcast_to(run.get(name, 0), len(first_ids))
        wanted = dict(zip(first_ids, rates, strict=True))
        assert (share * expected >= [0.999 * wanted.get(ue, 0) for ue in result.ue_ids]).all()
    assert expected.min() >= 0.999 * run.get("admission_rate_bps_hz", 0)
    if result.exact:
        check_symbols(session, result)


@pytest.mark.parametrize("seed", range(8))
def test_the_loop_keeps_its_claims_through_changes(seed):
    rng = np.random.default_rng([2, seed])
    settings = network_settings(rng)
    run = run_settings(rng, settings, LOCAL)
    with ExitStack() as stack:
        try:
            session = stack.enter_context(cellfree.open_network(**settings))
            session.start_control(runs=[run])
        except cellfree.InvalidInput as error:
            assert_names_a_setting(error, settings | run)
            return
        first_ids = session.network.ue_ids
        check_loop(session, run, first_ids)
        for step in range(4):
            disturb(rng, session, run, f"new{step}")
            check_loop(session, run, first_ids)


SIX_UES = {"aps": 4, "ues": 6, "antennas": 4, "area_m": 300, "exact": True, "seed": 1}


@pytest.mark.parametrize(
    "favour", [{"weights": [4, 1, 1, 1, 1, 1]}, {"guaranteed_rate_bps_hz": [6, 0, 0, 0, 0, 0]}]
)
def test_admission_goes_by_the_rates_to_expect_when_one_ue_is_favoured(favour):
    with cellfree.open_network(**SIX_UES) as session:
        session.start_control(runs=[{"admission_rate_bps_hz": 3.6} | favour])
        assert settled(session).unserved_ues == []
        for _ in range(2):
            measured = {
                row.id: 10 * np.log10(2**row.promised_rate_bps_hz - 1) + 7 * (row.id == "0") - 4
                for row in session.control_ues()
                if row.promised_rate_bps_hz
            }
            session.report_measurements(generation=session.policy().generation, sinr_db=measured)
            state = settled(session)
            assert state.policies["uplink"].expected_min_rate_bps_hz >= 3.6
        assert state.unserved_ues == ["5"]


@pytest.mark.parametrize("budget", [{"sum_power_dbm": 18}, {"max_power_dbm": 0}])
def test_the_loop_says_when_a_new_budget_is_below_the_least_power(budget):
    with cellfree.open_network(**SIX_UES) as session:
        session.start_control(runs=[{"min_power_dbm": 15}])
        assert settled(session).state == "steady"
        session.change(**budget)
        state = settled(session)
        assert state.state == "failing"
        assert all(name in state.message for name in ("min_power_dbm", *budget))
