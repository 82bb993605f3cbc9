"""Null subcarriers, blank scenes and floors."""

import numpy as np
import pytest

from channel_data.options import ReadOptions
from channel_data.reader import read_own
from tests.channel_data.twins import (
    NOISE_DBM,
    assert_holds,
    channels,
    gain_db,
    gains,
    read,
    refusal,
    warned,
)

H, GAIN_DB = channels(), 10 * np.log10(gains())
GUARDED = np.insert(H, [0, 0, 6, 12], 0, axis=1)


@pytest.mark.parametrize("residue", [0, 1e-9])
def test_null_subcarriers_are_left_out(residue):
    dataset = read(np.where(GUARDED == 0, residue, GUARDED))
    assert_holds(dataset, H)
    assert warned(dataset, "In 4 of 16 samples (0, 1, 8, 15) every UE is zero")


def test_null_subcarriers_beside_a_ue_without_a_path():
    assert_holds(read(GUARDED * [1, 0, 1, 1], drop_unreachable=True), H[..., [0, 2, 3]])


def test_a_moment_at_which_one_ap_hears_nothing_is_fading():
    blocked = H.copy()
    blocked[1, 3] = 0
    dataset = read(blocked, drop_blank=True)
    assert_holds(dataset, blocked)
    assert dataset.warnings == ()


def test_ues_on_combs_of_subcarriers_cannot_be_mended_by_dropping():
    comb = H * (np.arange(12)[:, None, None] % 4 == np.arange(4))
    assert warned(read(comb), "No sample has all UEs")
    assert "No sample has all UEs" in refusal(comb, drop_blank=True)


def test_an_agent_drops_zeros_only_when_told(tmp_path):
    np.save(tmp_path / "own.npy", GUARDED[0])
    np.testing.assert_array_equal(read_own(tmp_path / "own.npy")[0].samples, GUARDED[0])
    [own] = read_own(tmp_path / "own.npy", ReadOptions(drop_blank=True))
    np.testing.assert_array_equal(own.samples, H[0])


def test_channels_without_fading():
    assert warned(read(H[:, :1], axes="LSNK"), "one snapshot")
    assert warned(read(H[:, [0] * 9]), "All samples are the same")


@pytest.mark.parametrize(
    ("floor", "spell", "flags"),
    [
        (-250, lambda db: db, {}),
        (-160, lambda db: db, {}),
        (-200, lambda db: -db, {"path_loss": True}),
        (-300, lambda db: 10 ** (db / 10), {"gain_unit": "linear"}),
    ],
)
def test_a_floor_marks_no_path(floor, spell, flags):
    linked = np.array([[1, 0, 0, 1], [1, 0, 0, 0], [1, 0, 0, 1]], bool)
    table = spell(np.where(linked, GAIN_DB + NOISE_DBM, floor))
    assert f"UEs 1, 2 have no path to any AP, as the floor of {floor} dB" in refusal(
        table, noise_dbm=NOISE_DBM, **flags
    )
    dataset = read(table, noise_dbm=NOISE_DBM, drop_unreachable=True, **flags)
    np.testing.assert_allclose(gain_db(dataset), np.where(linked, GAIN_DB, -np.inf)[:, [0, 3]])


def test_weak_links_that_share_a_value_are_kept():
    table = np.where(np.eye(3), -3.0, -80.0)
    np.testing.assert_array_equal(gain_db(read(table)), table)


@pytest.mark.parametrize(
    "source", [H * [1, 1, 1e-12, 1], np.where([0, 0, 1, 0], -40, GAIN_DB)], ids=["faint", "flat"]
)
def test_a_ue_that_may_have_no_path_is_named(source):
    assert warned(read(source), "UE 2 has only links far below the noise")
    assert read(source, drop_unreachable=True).ue_ids == ["0", "1", "3"]
