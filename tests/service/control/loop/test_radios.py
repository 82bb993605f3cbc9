"""A network of radios under the loop: UEs that come and go, stale APs, and ids that were lost."""

import numpy as np
import pytest

from cellfree_base.errors import Busy, Conflict, InvalidInput
from cellfree_base.units import to_db
from service.schema.control import ControlSettings
from service.schema.feedback import Measurements
from service.schema.requests import SymbolTestSettings
from tests.service.control.radio_bed import WINDOW, Radios

GAINS = {"a": [1, 0.1, 0.02], "b": [0.2, 1, 0.1], "c": [0.05, 0.3, 1]}


@pytest.fixture
def radios(monkeypatch, tmp_path):
    with Radios(monkeypatch, tmp_path) as bed:
        bed.gains = dict(GAINS)
        yield bed


@pytest.fixture
def bed(radios):
    radios.stream()
    radios.network(source="radios", max_power_dbm=10)
    radios.control(drift_db=3, ue_timeout_s=2, max_csi_age_s=4)
    return radios


def statuses(bed):
    return {run.status for run in bed.service.runs.summaries(bed.id, 0, 1000)[0]}


def test_a_ue_waits_for_its_samples_is_served_and_leaves_after_the_timeout(bed):
    bed.change(update_ues=[{"id": "b", "weight": 2}], max_power_dbm=7)
    bed.gains["new"] = [0.5, 0.5, 0.5]
    bed.stream(8)
    assert (bed.served(), bed.view().waiting_ues) == (["a", "b", "c"], ["new"])
    assert bed.ues()["new"] == "waiting"
    bed.stream()
    assert (bed.served(), bed.view().waiting_ues) == (["a", "b", "c", "new"], [])
    del bed.gains["a"]
    bed.stream_for(1)
    assert "a" in bed.served()
    assert bed.stream_for(2).state == "steady" and bed.served() == ["b", "c", "new"]
    network, run = bed.service.network(bed.id), bed.last_run()
    assert (list(network.weights), list(network.max_power_dbm)) == ([2, 1, 1], [7, 7, 7])
    np.testing.assert_allclose(run.sinr / [2, 1, 1], run.sinr[1], rtol=1e-5)
    assert not {"ap-lost", "ap-back"} & set(bed.causes()) and statuses(bed) == {"converged"}


def test_a_ue_that_joins_has_no_guarantee_and_no_correction_of_an_earlier_one(bed):
    bed.control(runs=[{"guaranteed_rate_bps_hz": [1, 0, 0.5]}], ue_timeout_s=1)
    generation = bed.service.policy(bed.id).generation
    bed.service.report_measurements(bed.id, Measurements(generation=generation, sinr_db={"b": 0}))
    assert bed.last_run().settings.weights[1] > 1
    del bed.gains["b"]
    bed.stream_for(2)
    bed.gains |= {"b": GAINS["b"], "d": GAINS["a"]}
    bed.stream()
    settings = bed.last_run().settings
    assert (settings.guaranteed_rate_bps_hz, settings.weights) == ([1, 0.5, 0, 0], None)


def test_a_network_with_no_ue_is_idle_until_one_comes(radios):
    radios.gains = {}
    radios.stream(1)
    radios.network(source="radios")
    control = radios.control(ue_timeout_s=1)
    assert (control.state, control.up_to_date, radios.causes()) == ("idle", True, [])
    assert radios.service.network(radios.id).ue_ids == []
    for _ in range(2):
        radios.gains = {"a": GAINS["a"]}
        radios.stream()
        assert (radios.served(), radios.view().state) == (["a"], "steady")
        radios.gains = {}
        control = radios.stream_for(2)
        assert (control.state, control.failures, control.policies) == ("idle", 0, {})
        assert radios.service.policy(radios.id).stale and statuses(radios) == {"converged"}
        radios.service.close()
        radios.start()
        assert radios.settled().state == "idle"
    assert "has no UE" in radios.solve().message
    assert radios.service.live_network(radios.id).gains(8).gain_db == [[], [], []]
    with pytest.raises(Conflict, match="has no UE"):
        radios.service.uplink_test(radios.id, SymbolTestSettings())


def test_a_stale_ap_is_lost_with_its_own_ues_and_returns_by_itself(bed):
    bed.gains["far"] = [0, 0, 1]
    bed.stream()
    assert bed.stream_for(4, aps=[0, 1]).state == "steady"
    control = bed.stream_for(1, aps=[0, 1])
    assert (control.excluded_aps, control.unserved_ues) == ([2], ["far"])
    assert "AP roof: its newest sample is older than max_csi_age_s, 4 s." in control.message
    row = bed.service.control_aps(bed.id)[2]
    assert (row.name, row.state, row.csi_age_s) == ("roof", "lost", 5) and "older" in row.reason
    del bed.gains["a"]
    bed.stream_for(3, aps=[0, 1])
    assert bed.service.network(bed.id).ue_ids == ["b", "c", "far"]
    bed.service.change_control(bed.id, ControlSettings(max_csi_age_s=60))
    assert bed.settled().state == "steady"


def test_heartbeats_wake_the_loop_only_when_a_window_turns_stale(bed):
    news, wake = [], bed.service.registry.on_news
    bed.service.registry.on_news = lambda ids: (news.append(bed.now), wake(ids))
    for bed.now in (1, 2, 3):
        bed.beat(2)
    assert news == []
    bed.stream(4, aps=[0, 1])
    bed.now = 5
    bed.beat(2)
    assert news[-1] == 5 and bed.settled().excluded_aps == [2]
    bed.stream(4)
    assert bed.settled().state == "steady"


def test_a_pause_of_all_streams_removes_no_ue(bed):
    bed.now += 1000
    bed.stream(aps=[])
    control = bed.settled()
    assert control.state == "failing" and "older than max_csi_age_s" in control.message
    bed.stream(4)
    assert bed.served() == ["a", "b", "c"] and bed.service.network(bed.id).revision == 1


@pytest.mark.parametrize("source", ["agents", "radios"])
@pytest.mark.parametrize("ids", ["102", "123", "abc"])
def test_default_ids_after_a_restart_are_not_matched_to_other_ues(radios, source, ids):
    radios.gains = dict(zip(ids, GAINS.values(), strict=True))
    radios.stream()
    radios.network(source=source)
    radios.control()
    radios.restart_agent(1)
    radios.stream(aps=[1], ue_ids=None)
    control = radios.settled()
    assert control.excluded_aps == [1] and radios.served() == list(ids)
    assert "AP lab: its 3 columns came without ue_ids" in control.message
    assert radios.hosts[1].calls == []
    radios.stream(aps=[1])
    assert radios.settled().state == "steady"


@pytest.mark.parametrize("source", ["agents", "radios", "stored by an earlier release"])
def test_default_ids_go_on_matching_while_the_columns_are_as_many(radios, source):
    radios.stream(ue_ids=None)
    radios.network(source=source if source == "radios" else "agents")
    if "earlier" in source:
        live = radios.service.live_network(radios.id)
        live.revise(lambda network: network.model_copy(update={"default_columns": None}))
    radios.control()
    radios.restart_agent(1)
    radios.stream(aps=[1], ue_ids=None)
    assert radios.settled().state == "steady"
    radios.restart_agent(2)
    del radios.gains["a"]
    radios.stream(aps=[2], ue_ids=None)
    assert radios.settled().excluded_aps == [2]


def test_what_the_radios_leave_unsaid_is_warned_of(radios):
    radios.gains["far"] = [0, 1, 1]
    radios.stream(aps=[0])
    radios.stream(aps=[1, 2], error_var=None)
    radios.network(source="radios")
    perfect, deaf = radios.control().warnings
    assert "No error_var came from AP lab, AP roof" in perfect and "no column at AP hall" in deaf
    assert {perfect, deaf} <= set(radios.solve().warnings) & set(radios.last_run().warnings)
    optimistic = radios.last_run().min_rate_bps_hz
    radios.stream(unheard_gain=0.5)
    assert radios.settled().warnings == [] and radios.last_run().min_rate_bps_hz < optimistic


def test_a_run_without_a_loop_warns_of_old_csi(radios):
    radios.stream()
    radios.network(source="radios")
    assert not any("is old" in text for text in radios.solve().warnings)
    radios.now += 90
    radios.stream(4, aps=[0, 1])
    warning = "The CSI of 1 of the 3 APs is old: their radios have sent nothing for up to 90 s."
    assert warning in radios.solve().warnings


def test_what_does_not_suit_radios_is_refused(radios):
    with pytest.raises(Conflict, match="samples from a radio"):
        radios.network(source="radios")
    radios.stream()
    with pytest.raises(Conflict, match="radio of AP attic"):
        radios.network(source="radios", ap_names=["roof", "attic"])
    for name, value in {"weights": [1, 2, 3], "ue_ids": list("abc"), "ues": 3}.items():
        with pytest.raises(InvalidInput, match=f"{name} does not go with source 'radios'"):
            radios.network(source="radios", **{name: value})
    radios.network(source="radios")
    with pytest.raises(InvalidInput, match="remove_ues does not go with source 'radios'"):
        radios.change(remove_ues=["a"])


def test_windows_count_towards_the_memory_limit(monkeypatch):
    with Radios(monkeypatch, max_memory_gb=0.1) as bed:
        bed.gains = dict(GAINS)
        bed.stream()
        bed.network(source="radios")
        bed.stream(1, window=10**6)
        assert "with its live windows" in bed.control().message
        with pytest.raises(Busy, match="and live windows take"):
            bed.network(aps=1, ues=1, samples=WINDOW)


def test_admission_goes_by_the_rates_to_expect(bed):
    promised = bed.view().policies["uplink"].min_rate_bps_hz
    control = bed.control(runs=[{"admission_rate_bps_hz": 0.9 * promised}])
    assert control.unserved_ues == []
    short_db = to_db(bed.last_run().sinr) - 3
    measured = {"generation": control.policies["uplink"].generation}
    measured["sinr_db"] = dict(zip("abc", short_db, strict=True))
    bed.service.report_measurements(bed.id, Measurements(**measured))
    control = bed.settled()
    assert list(bed.ues().values()).count("unserved") == len(control.unserved_ues) == 1
    assert control.policies["uplink"].expected_min_rate_bps_hz >= 0.9 * promised
