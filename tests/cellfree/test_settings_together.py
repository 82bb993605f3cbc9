"""Settings that each work alone, and that must not mislead when they meet."""

import pytest

import cellfree

EXACT = {"aps": 4, "ues": 6, "antennas": 4, "area_m": 300, "exact": True, "seed": 1}


def test_a_boundary_is_of_one_structure():
    with pytest.raises(cellfree.InvalidInput, match="optimize"):
        cellfree.pareto(**EXACT, pilots=2, optimize="pilots", first="0", second="1")


@pytest.mark.parametrize(("name", "value"), [("optimize", "pilots"), ("admission_rate_bps_hz", 5)])
def test_an_emulation_keeps_its_structure_and_its_ues(name, value):
    with pytest.raises(cellfree.InvalidInput, match=f"leave out {name}"):
        cellfree.emulate(**EXACT, pilots=2, **{name: value})


def test_a_presets_budgets_are_not_taken_for_the_users():
    warnings = cellfree.solve(preset="ngo", aps=3, ues=2, exact=True).warnings
    assert not [text for text in warnings if "limits only" in text]


def test_a_failing_loop_says_that_the_old_policys_rates_no_longer_hold():
    with cellfree.open_network(**EXACT) as session:
        session.start_control(runs=[{"guaranteed_rate_bps_hz": 4}])
        assert not session.wait_for_control(60).warnings
        session.change_control(out_of_service_aps=[0, 1])
        control = session.wait_for_control(60)
    assert control.state == "failing" and "no longer hold" in control.warnings[0]


def test_the_loops_lists_are_shown_for_the_ues_that_it_has_now():
    with cellfree.open_network(**EXACT) as session:
        session.start_control(runs=[{"weights": [1, 8, 1, 1, 1, 2]}])
        session.change(remove_ues=["0"], add_ues=[{"id": "new", "position_m": [5, 5]}])
        assert session.control().settings.runs[0].weights == [8, 1, 1, 1, 2, 1]


def test_a_ue_that_only_one_direction_leaves_out_still_sends_its_pilot():
    gain_db = [[10, -5, -60], [-5, 10, -60]]
    with cellfree.open_network(gain_db=gain_db, exact=True, pilots=2) as session:
        session.start_control(runs=[{"admission_rate_bps_hz": 1}, {"direction": "downlink"}])
        (warning,) = session.wait_for_control(60).warnings
    assert "uplink's rates are too high" in warning and "UE 2" in warning
