"""Columns by id: they come and go, and an append costs no more than what it adds."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ap_agent.channels import window as window_module
from ap_agent.channels.drift import Reference, has_drifted, is_outdated
from ap_agent.channels.ingest import MoreSamples
from ap_agent.channels.window import Window
from cellfree_base.errors import Conflict, InvalidInput
from tests.networks import normal


class Stream:
    """Appends to one window, on a clock of its own."""

    def __init__(self):
        self.rng, self.now, self.window = np.random.default_rng(0), 0.0, None

    def monotonic(self):
        return self.now

    def send(self, ids, count=64, after_s=0.125, scale=1, **fields):
        self.now += after_s
        samples = scale * normal(self.rng, count, 2, 3 if ids is None else len(ids))
        more = MoreSamples(**{"samples": samples, "window": 128, "ue_ids": ids} | fields)
        self.window = (
            self.window.extended(more, 1) if self.window else Window.starting_with("a", more)
        )
        return more


@pytest.fixture
def stream(monkeypatch):
    stream = Stream()
    monkeypatch.setattr(window_module, "time", stream)
    return stream


def test_each_ue_keeps_its_own_last_samples_and_snapshots_never_change(stream):
    rng, sent, snapshots = np.random.default_rng(1), {}, []
    for _ in range(300):
        ids, size = rng.permutation(5)[: rng.integers(6)], int(rng.choice([7, 20, 20, 20, 45]))
        # Powers that jump by up to 160 dB would spoil plain running sums.
        scale = 10.0 ** rng.choice([0, 0, 0, 8])
        more = stream.send(ids, int(rng.integers(1, 12)), 0, scale, window=size, noise_power=4)
        for ue, own in zip(more.ue_ids, more.samples.transpose(2, 0, 1), strict=True):
            sent[ue] = [*sent.get(ue, []), *own / 2]
        sent = {ue: own[-size:] for ue, own in sent.items()}
        snapshots.append((stream.window, dict(sent)))
    for window, expected in snapshots:
        assert list(window.columns) == list(expected)
        for ue, own in expected.items():
            assert_array_equal(window.columns[ue].samples.values, own)
            assert_allclose(window.powers([ue]).mean, np.mean(np.abs(own) ** 2), rtol=1e-9)


def test_appends_allocate_in_proportion_to_what_they_add(stream):
    stream.send(list("ab"), 50_000, window=50_000)
    tracemalloc.start()
    for _ in range(50):
        stream.send(list("ab"), 4, window=50_000)
        assert stream.window.heard.samples.tolist() == [50_000] * 2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000
    buffers = [tail.buffer for column in stream.window.columns.values() for tail in column[:2]]
    buffers.append(stream.window.numbers.buffer)
    assert stream.window.held_bytes == sum(buffer.data.nbytes for buffer in buffers)


def test_a_ue_waits_for_enough_samples_and_a_column_of_zeros_is_no_ue(stream):
    stream.send([7, 8], scale=np.array([1, 0]))
    stream.send([9, 7], 63)
    assert (stream.window.heard.ue_ids, stream.window.heard.waiting) == (["7"], ["9"])
    stream.send([9], 1)
    radio = stream.window.announcement.as_radio()
    assert (radio.ue_ids, radio.heard.samples.tolist(), radio.samples) == (
        ["7", "9"],
        [127, 64],
        127,
    )


def test_a_ue_leaves_only_when_the_radio_goes_on_without_it(stream):
    stream.send(["a", "b"])
    stream.send(["a"], after_s=3600)
    stream.send(["a"], after_s=3600)
    assert stream.window.heard.ue_ids == ["a", "b"]
    stream.send(["b"])
    for _ in range(8):
        stream.send(["b"])
        left = stream.window.heard.ue_ids
        assert "b" in left
    assert left == ["b"]
    for _ in range(8):
        stream.send([])
        assert stream.window.heard.ue_ids == ["b"]
    stream.send([])
    assert not stream.window.columns


def test_source_agents_takes_columns_in_any_order_but_no_window_whose_ues_changed(stream):
    first, second = stream.send(["a", "b"]), stream.send(["b", "a"])
    joined = np.concatenate([first.samples, second.samples[:, :, ::-1]])
    assert_array_equal(stream.window.recording.samples, joined)
    stream.send(["a", "c"])
    with pytest.raises(InvalidInput, match="Use source radios"):
        stream.window.require_recording()
    stream.send(["a", "c"], error_var=0.1)
    assert stream.window.recording.ue_ids == ["a", "c"]
    assert "count as perfect" in stream.window.announcement.warnings[0]


def test_samples_without_ids_go_to_no_named_ue(stream):
    stream.send(None)
    assert stream.window.announcement.default_ids
    stream.send([1, 2, 5], 10)
    assert not stream.window.announcement.default_ids
    assert {ue: one.length for ue, one in stream.window.columns.items()} == dict.fromkeys("125", 10)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
def test_a_refused_append_leaves_the_window_as_it_was(stream, bad):
    good = stream.send(["a", "b"])
    with pytest.raises(InvalidInput, match=r"UE b: .*Nothing was appended"):
        stream.send(["a", "b"], scale=np.array([1, bad]), noise_power=9)
    later = stream.send(["a", "b"])
    assert_array_equal(stream.window.recording.samples, [*good.samples, *later.samples])


def test_a_repeat_is_harmless_while_ues_change(stream):
    stream.send(["a"])
    last = stream.send(["b", "a"], first_sample=64, noise_power=3)
    assert stream.window.extended(last) is stream.window
    with pytest.raises(Conflict, match="Numbers must rise"):
        stream.window.extended(last.model_copy(update={"ue_ids": ["a", "b"]}))


@pytest.mark.parametrize(
    ("fields", "is_news"),
    [
        ({}, False),
        ({"ids": ["b"]}, False),
        ({"ids": ["a", "b", "c"]}, True),
        ({"error_var": 0.3}, True),
        ({"unheard_gain": 0.1}, True),
        ({"scale": np.array([1, 3])}, True),
    ],
)
def test_only_long_term_changes_are_drift_or_news(stream, fields, is_news):
    usual = {"ids": ["a", "b"], "count": 1000, "window": 1000}
    stream.send(**usual, error_var=0.1)
    before = stream.window.announcement
    stream.send(**usual | fields)
    assert has_drifted(stream.window, Reference(before.as_radio(), 1)) == is_news
    assert is_outdated(before, stream.window.announcement) == is_news


def test_a_ue_that_is_lost_in_the_estimation_error_does_not_drift(stream):
    usual = {"ids": list("abcdef"), "count": 128, "error_var": 1}
    stream.send(**usual)
    reference = Reference(stream.window.announcement.as_radio(), 1)
    for _ in range(30):
        stream.send(**usual)
        assert not has_drifted(stream.window, reference)
