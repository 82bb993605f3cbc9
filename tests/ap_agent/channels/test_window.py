"""Sliding windows: what they keep, how they are numbered, and when they have drifted."""

import numpy as np
import pytest

from ap_agent.channels.drift import Reference, has_drifted
from ap_agent.channels.ingest import MoreSamples
from ap_agent.channels.window import Window
from cellfree_base.errors import Conflict, InvalidInput
from channel_data.recording import Recording
from tests.networks import normal

H = normal(np.random.default_rng(0), 60, 2, 3)


def more(samples, window=20, **fields):
    return MoreSamples(name="roof", samples=samples, window=window, **fields)


def reference(window, drift_db):
    return Reference(window.announcement, drift_db)


def test_a_window_keeps_the_last_samples_and_leaves_its_snapshots_alone():
    first = Window.starting_with("roof", more(H[:15]))
    second = first.extended(more(H[15:28]))
    np.testing.assert_array_equal(first.recording.samples, H[:15])
    np.testing.assert_array_equal(second.recording.samples, H[8:28])
    np.testing.assert_allclose(second.announcement.gain, (abs(H[8:28]) ** 2).mean((0, 1)))
    assert (second.announcement.numbering, second.recording.ue_ids) == ("8 to 27", list("012"))
    assert first.digest != second.digest


def test_uploaded_gains_give_way_to_the_windows_own():
    uploaded = Recording(name="roof", ue_ids=list("abc"), samples=H[:20], gain=np.ones(3))
    window = Window.of(uploaded).extended(more(3 * H[20:40]))
    assert window.announcement.csi_model == "samples-and-gain"
    np.testing.assert_allclose(window.announcement.gain, 9 * (abs(H[20:40]) ** 2).mean((0, 1)))
    given = window.extended(more(H[40:], gain=np.array([1.0, 2, 3])))
    assert given.announcement.gain.tolist() == [1, 2, 3]


def test_windows_are_numbered_alike_only_if_they_hold_the_same_moments():
    def numbering(*starts):
        window = Window.starting_with("roof", more(H[:5], first_sample=starts[0]))
        for start in starts[1:]:
            window = window.extended(more(H[:5], first_sample=start))
        return window.announcement.numbering

    cases = [(0, 5, 10), (1, 6, 11), (0, 5, 20), (0, 10, 20)]
    assert len({numbering(*starts) for starts in cases}) == len(cases)
    assert numbering(0, 5, 20) == numbering(0, 5, 20)


def test_a_repeated_append_changes_nothing_and_other_old_numbers_are_refused():
    last = more(H[10:40], first_sample=10)
    window = Window.starting_with("roof", more(H[:10])).extended(last)
    assert window.extended(last) is window
    for samples, first in ((H[:30], 10), (H[:10], 0), (H[35:45], 35)):
        with pytest.raises(Conflict, match=f"up to number 39, and these start at {first}"):
            window.extended(more(samples, first_sample=first))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"samples": H[:5, :1]}, "has 2 antennas and 3 UEs"),
        ({"samples": H[:5], "ue_ids": list("ab")}, "there are 2 ue_ids"),
        ({"samples": H[:0]}, "1 to 1000000 samples"),
        ({"samples": H[:5] * [1, np.nan, 1]}, "UE 1: samples holds NaN"),
        ({"samples": H[:5], "gain": np.ones(2)}, "gain has shape"),
    ],
)
def test_samples_that_do_not_fit_are_refused(fields, cause):
    with pytest.raises(InvalidInput, match=cause):
        Window.starting_with("roof", more(H)).extended(more(**fields))


def test_covariances_have_no_window():
    drawn = Recording(name="roof", ue_ids=["a"], covariance=np.eye(2, dtype=complex)[None])
    with pytest.raises(InvalidInput, match="no samples to append to"):
        Window.of(drawn)


@pytest.mark.parametrize(("samples", "antennas"), [(30, 1), (100, 2), (400, 4)])
def test_stationary_channels_never_drift_however_small_the_threshold(samples, antennas):
    rng = np.random.default_rng(samples)
    windows = [
        Window.starting_with("roof", more(normal(rng, samples, antennas, 8), samples))
        for _ in range(60)
    ]
    assert not any(has_drifted(window, reference(windows[0], 0.01)) for window in windows)


@pytest.mark.parametrize(
    ("change_db", "drifted"), [(2.9, False), (3.1, True), (-3.1, True), (-np.inf, True)]
)
def test_one_link_drifts_at_the_threshold(change_db, drifted):
    samples = normal(np.random.default_rng(1), 400, 4, 3)
    before = Window.starting_with("roof", more(samples, 400))
    after = before.extended(more(samples * [1, 10 ** (change_db / 20), 1], 400))
    assert has_drifted(after, reference(before, 3)) == drifted
