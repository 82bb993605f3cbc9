"""Measured SINRs: the corrections that they make, and those that are ignored."""

import numpy as np
import pytest

import cellfree
from cellfree_base.errors import Conflict, NotFound
from cellfree_base.units import rate_of, to_db
from service.control.loop import feed
from service.schema.control import ControlSettings
from service.schema.feedback import Measurements
from tests.service.control.testbed import Testbed

GAIN_DB = [[0, -8, -20, -12], [-15, -2, -6, -25], [-22, -14, -3, -5]]
MODEL = {"gain_db": GAIN_DB, "antennas": 2, "samples": 60, "max_power_dbm": 10}


class Bed(Testbed):
    def policy(self):
        return self.service.live_network(self.id).policy("uplink")

    def report(self, sinr_db, generation=None, **fields):
        generation = generation or self.policy().generation
        measured = Measurements(generation=generation, sinr_db=sinr_db, **fields)
        return self.service.report_measurements(self.id, measured)

    def fall_short(self, loss_db):
        """Each UE gets so much less than the policy in force promises."""
        policy = self.policy()
        receipt = self.report(dict(zip(policy.ue_ids, to_db(policy.sinr) - loss_db, strict=True)))
        assert receipt.accepted == len(policy.ue_ids)
        return self.settled()

    def column(self, name):
        return [getattr(row, name) for row in self.service.control_ues(self.id)]


@pytest.fixture
def bed(tmp_path):
    with Bed(3, tmp_path) as bed:
        bed.network(**MODEL)
        bed.control()
        yield bed


def test_one_measurement_takes_half_the_step_and_weighs_the_next_decision(bed):
    assert bed.view().policies["uplink"].rates == "unchecked"
    assert "unchecked" in bed.last_run().warnings[0]
    promised, loss_db = bed.policy().sinr, np.array([4, 0, -2, 20])
    control = bed.fall_short(loss_db)
    w = [10**0.2, 1, 10**-0.1, 4]
    np.testing.assert_allclose(bed.column("correction"), w)
    fresh = cellfree.solve(weights=w, validation_samples=0, **MODEL)
    np.testing.assert_allclose(bed.column("promised_rate_bps_hz"), fresh.rate_bps_hz, rtol=1e-5)
    np.testing.assert_allclose(bed.column("expected_rate_bps_hz"), rate_of(fresh.sinr / w), 1e-5)
    measured = rate_of(promised / 10 ** (loss_db / 10))
    np.testing.assert_allclose(bed.column("measured_rate_bps_hz"), measured)
    policy = control.policies["uplink"]
    assert (control.state, policy.rates, policy.measured_ues) == ("steady", "measured", 4)
    assert policy.measured_min_rate_bps_hz == pytest.approx(measured.min())
    assert not any("unchecked" in text for text in bed.last_run().warnings)


def test_measurements_are_not_served_until_the_next_decision(bed):
    with bed.hosts[0].holding_up("statistics"):
        assert not bed.report({"0": 0}).up_to_date
    assert bed.settled().decisions == 2


@pytest.mark.parametrize("level", ["guaranteed_rate_bps_hz", "target_rate_bps_hz"])
def test_a_ue_that_falls_short_comes_to_get_its_level(bed, level):
    rate = bed.policy().sinr.min() * np.array([1.2, 0.1, 0.1, 0.1])
    bed.control(runs=[{level: rate_of(rate / (1 if "guaranteed" in level else 4)).tolist()}])
    wanted = bed.view().settings.runs[0].model_dump()[level][0]
    for _ in range(10):
        bed.fall_short(np.array([1, 0, 0, 0]))
    assert bed.column("measured_rate_bps_hz")[0] == pytest.approx(wanted, abs=2e-3)


def test_the_weights_of_a_sum_are_not_corrected(bed):
    bed.control(runs=[{"objective": "proportional-fair"}])
    bed.fall_short(np.array([4, 0, 0, 0]))
    assert bed.last_run().settings.weights is None
    assert bed.column("expected_rate_bps_hz")[0] < bed.column("promised_rate_bps_hz")[0]


def test_rates_that_stay_apart_are_warned_of_until_they_meet(bed):
    warnings = [bed.fall_short(np.array([4, 0, 15, 0])).warnings for _ in range(3)]
    assert warnings[:2] == [[], []]
    apart, at_limit = warnings[2]
    assert "UE 0, UE 2 were more than 3 dB" in apart and "of UE 2 is at its limit" in at_limit
    assert bed.fall_short(0).warnings == []


def test_what_cannot_be_used_is_named_and_changes_nothing(bed):
    bed.fall_short(1)
    bed.report({"0": 1.5})
    before, corrections = bed.settled(), bed.column("correction")
    late = bed.report({"0": 3}, generation=1)
    others = bed.report({"0": 1.5, "1": 300, "2": -1e300, "nobody": 3}, generation=2)
    assert "late" in late.ignored["0"] and "repeats" in others.ignored["0"]
    assert all("not plausible" in others.ignored[ue] for ue in "12")
    assert "no such UE" in others.ignored["nobody"]
    assert (late.accepted, others.accepted, others.up_to_date) == (0, 0, True)
    assert (others.decisions, bed.column("correction")) == (before.decisions, corrections)
    assert bed.report({"1": 2, "nobody": 3}).accepted == 1


def test_an_unknown_generation_direction_or_loop_is_refused(monkeypatch):
    monkeypatch.setattr(feed, "KEPT_POLICIES", 2)
    with Bed(3) as bed:
        bed.network(**MODEL)
        with pytest.raises(NotFound, match="no control loop"):
            bed.report({"0": 1}, 1)
        for _ in range(3):
            bed.control()
        with pytest.raises(Conflict, match=r"generation 1 is too old.* 2 to 3"):
            bed.report({"0": 1}, 1)
        with pytest.raises(Conflict, match="generation 4 has not been decided"):
            bed.report({"0": 1}, 4)
        with pytest.raises(Conflict, match="does not control the downlink"):
            bed.report({"0": 1}, direction="downlink")
        with pytest.raises(ValueError, match="finite"):
            bed.report({"0": np.nan})


def test_an_older_generation_is_judged_by_its_own_promise(bed):
    first = bed.policy()
    bed.change(weights=[8, 1, 1, 1])
    bed.settled()
    bed.report({np.int64(0): to_db(first.sinr[0])}, first.generation)
    assert bed.column("correction")[0] == pytest.approx(1)


def test_corrections_outlast_a_restart_and_new_settings_but_not_their_ue(bed):
    bed.fall_short(np.array([4, 2, 0, 0]))
    corrections = bed.column("correction")
    bed.service.close()
    bed.start()
    assert bed.control(drift_db=2).policies["uplink"].rates == "measured"
    assert bed.column("correction") == corrections == bed.last_run().settings.weights
    bed.change(remove_ues=["0"], add_ues=[{"id": "0", "gain_db": [0, -15, -22]}])
    assert bed.last_run().settings.weights == [*corrections[1:], 1]


def test_a_users_run_has_no_corrections_and_so_overrides_the_loop(bed):
    bed.fall_short(np.array([4, 0, 0, 0]))
    run = bed.solve()
    assert run.settings.weights is None and bed.settled().overridden_by == run.id


def test_the_rates_of_an_exact_network_are_not_called_unchecked():
    with Bed(3) as bed:
        bed.network(exact=True, **MODEL)
        assert bed.control().policies["uplink"].rates == "exact"
        assert bed.last_run().warnings == []


def test_a_change_keeps_the_other_settings_and_the_ues_of_their_lists():
    with Bed(3) as bed:

        def change(**fields):
            bed.service.change_control(bed.id, ControlSettings(**fields))
            return bed.settled()

        bed.network(ap_names=["1", "roof", "17"], **MODEL)
        bed.control(runs=[{"weights": [1, 2, 3, 4]}], drift_db=5)
        bed.change(remove_ues=["0"])
        for given, indices in [(["roof"], [1]), (["1"], [0]), ([1], [1]), (["2", "1"], [0, 2])]:
            assert change(out_of_service_aps=given).excluded_aps == indices
        states = [row.state for row in bed.service.control_aps(bed.id)]
        assert states == ["out-of-service", "in-service", "out-of-service"]
        control = change(out_of_service_aps=[])
        assert (control.settings.drift_db, bed.last_run().settings.weights) == (5, [2, 3, 4])
        assert change(drift_db=5).decisions == control.decisions
        for fields, cause in [
            ({"out_of_service_aps": ["attic"]}, "no AP 'attic'"),
            ({"ue_timeout_s": 1}, "needs source 'radios'"),
            ({"max_csi_age_s": 1}, "needs live CSI"),
        ]:
            with pytest.raises(ValueError, match=cause):
                change(**fields)
