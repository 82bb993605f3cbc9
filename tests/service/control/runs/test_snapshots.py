"""Live CSI: drift starts a decision, and a run sees one snapshot of each window."""

import numpy as np
import pytest

import cellfree
from ap_agent.channels.window import MoreSamples
from ap_agent.hosting.agent import Upload
from channel_data.recording import Recording
from service.schema.requests import SymbolTestSettings
from tests.networks import normal
from tests.service.control.testbed import Testbed

WINDOW = 120
GAIN = np.array([[1, 0.3, 0.02, 0.1], [0.1, 1, 0.3, 0.01], [0.01, 0.05, 1, 0.6]])


class Stream(Testbed):
    """`held` is what each AP's window should hold."""

    def __init__(self):
        super().__init__(3)
        self.rng, self.held = np.random.default_rng(7), [np.zeros((0, 2, 4), complex)] * 3

    def append(self, count, gain=GAIN, aps=range(3)):
        for ap in aps:
            samples = normal(self.rng, count, 2, 4) * np.sqrt(gain[ap])
            self.hosts[ap].agent.append(MoreSamples(name=f"ap{ap}", samples=samples, window=WINDOW))
            self.held[ap] = np.concatenate([self.held[ap], samples])[-WINDOW:]
            self.announce(ap)

    def fresh(self, **settings):
        return cellfree.solve({"H": list(self.held)}, cluster_size=2, **settings)


@pytest.fixture
def bed():
    with Stream() as bed:
        bed.append(WINDOW)
        bed.network(source="agents", cluster_size=2)
        yield bed


def assert_same(run, fresh):
    assert run.status == "converged" and run.clusters == fresh.clusters
    np.testing.assert_allclose(run.sinr, fresh.sinr, rtol=2e-6)


def test_stationary_channels_cause_no_runs_and_drift_causes_new_clusters(bed):
    bed.control()
    first = bed.last_run()
    for _ in range(30):
        bed.append(40)
        assert bed.view().up_to_date
    moved = GAIN.copy()
    moved[2, 0] = 3
    bed.append(WINDOW, moved, aps=[2])
    run = bed.last_run()
    assert_same(run, bed.fresh())
    assert (first.clusters[0], run.clusters[0]) == ([0, 1], [0, 2])
    assert bed.causes() == ["change", "drift"] and run.network_revision == 2


def test_a_run_and_its_checks_see_one_snapshot(bed):
    bed.append(10)
    fresh = bed.fresh()
    for operation in ("assign", "statistics", "replay"):
        bed.hosts[0].before[operation] = lambda: bed.append(50, 4 * GAIN, aps=[0])
    run = bed.solve()
    assert_same(run, fresh)
    np.testing.assert_allclose(run.replay.sinr, fresh.replay.sinr, rtol=1e-4)
    assert run.held_out.min_rate_bps_hz == pytest.approx(fresh.held_out.min_rate_bps_hz, 1e-4)


def test_windows_that_are_out_of_step_are_not_replayed(bed):
    bed.append(1, aps=[1])
    run = bed.solve()
    assert_same(run, bed.fresh())
    assert run.replay is None and any("out of step" in text for text in run.warnings)
    calibrated = bed.solve(calibrate=True)
    assert calibrated.status == "failed" and "sample numbers" in calibrated.message
    bed.append(1, aps=[0, 2])
    assert bed.solve(calibrate=True).replay.samples == WINDOW


def test_a_users_run_does_not_hide_drift_from_the_loop(bed):
    bed.control(drift_db=5, runs=[{"direction": "downlink"}])
    bed.append(WINDOW, 2 * GAIN)
    assert bed.solve().solved and bed.settled().decisions == 1
    bed.append(WINDOW, 4 * GAIN)
    assert bed.last_run().cause == "drift"


def test_an_agent_that_restarts_is_used_once_its_window_has_filled(bed):
    bed.control()
    bed.restart_agent(1)
    bed.append(10, aps=[1])
    assert bed.settled().excluded_aps == [1]
    bed.append(WINDOW, aps=[1])
    assert_same(bed.last_run(), bed.fresh())
    assert bed.causes() == ["change", "ap-lost", "ap-back"]


def test_a_ue_that_falls_silent_is_left_out_until_it_is_heard_again(bed):
    bed.control()
    bed.append(WINDOW, GAIN * [1, 1, 0, 1])
    assert (bed.settled().state, bed.view().unserved_ues) == ("degraded", ["2"])
    bed.change(update_ues=[{"id": "0", "weight": 2}])
    assert bed.last_run().ue_ids == ["0", "1", "3"]
    assert bed.service.uplink_test(bed.id, SymbolTestSettings(blocks=5000)).max_deviation_db < 2
    bed.append(WINDOW)
    assert bed.settled().state == "steady"


def test_an_uploaded_recording_goes_on_as_a_window():
    with Stream() as bed:
        for ap, host in enumerate(bed.hosts):
            bed.held[ap] = normal(bed.rng, WINDOW, 2, 4) * np.sqrt(GAIN[ap])
            own = Recording(name=f"ap{ap}", ue_ids=list("0123"), samples=bed.held[ap])
            host.agent.own(Upload(recordings=[own]))
            bed.announce(ap)
        bed.network(source="agents", cluster_size=2)
        bed.control()
        bed.append(30, aps=[0])
        assert bed.view().up_to_date
        bed.append(WINDOW, 10 * GAIN, aps=[0])
        assert_same(bed.last_run(), bed.fresh())
        assert bed.causes() == ["change", "drift"]
