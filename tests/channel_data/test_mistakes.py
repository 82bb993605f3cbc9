"""Slips of units, missing paths, gaps and faulty covariances."""

import numpy as np
import pytest

import cellfree
from tests.channel_data.twins import (
    NOISE_DBM,
    NOISE_MW,
    assert_holds,
    channels,
    covariances,
    gain_db,
    gains,
    read,
    refusal,
    warned,
)

H = channels()
GAIN_DB = 10 * np.log10(gains())


@pytest.mark.parametrize(
    "clean",
    [
        {"H": H},
        {"H": H, "gain": gains()},
        {"H_hat": H, "error_cov": covariances() / 4},
        {"covariance": covariances()},
        {"gain": gains()},
    ],
    ids="+".join,
)
def test_tiny_channels_with_the_noise_solve_as_normalized_ones(clean):
    tiny = {name: v * (1e-6 if name.startswith("H") else 1e-12) for name, v in clean.items()}
    assert "--noise-dbm" in refusal(tiny)
    twin = cellfree.solve(clean, cluster_size=2, tol=1e-10)
    result = cellfree.solve(tiny, cluster_size=2, tol=1e-10, noise_dbm=-120)
    assert result.status == "converged"
    np.testing.assert_allclose(result.sinr, twin.sinr, rtol=1e-8)
    np.testing.assert_allclose(result.power_mw, twin.power_mw, rtol=1e-8)


@pytest.mark.parametrize("noise_dbm", [94, 4e-13])
def test_noise_without_its_sign_or_in_watts(noise_dbm):
    assert "is in dBm, not W" in refusal(H * NOISE_MW**0.5, noise_dbm=noise_dbm)


def test_a_noise_of_zero_says_that_weak_channels_are_meant():
    dataset = read(H * 1e-6, noise_dbm=0)
    assert_holds(dataset, H * 1e-6)
    assert warned(dataset, "rates will be near zero")


@pytest.mark.parametrize("noise_dbm", [None, NOISE_DBM])
def test_unit_power_on_every_link_warns(noise_dbm):
    fading = H / np.sqrt(gains())[:, None, None]
    normalized = H / np.sqrt((np.abs(H) ** 2).mean(axis=(1, 2), keepdims=True))
    assert warned(read(fading, noise_dbm=noise_dbm), "unit power")
    assert warned(read(normalized, noise_dbm=noise_dbm), "unit power")


def test_noise_in_dbw_warns():
    physical = H * NOISE_MW**0.5
    assert read(physical, noise_dbm=NOISE_DBM).warnings == ()
    assert warned(read(physical, noise_dbm=NOISE_DBM - 30), "W and mW")


def test_dividing_by_the_noise_twice_warns():
    assert warned(read(H, noise_dbm=NOISE_DBM), "implausibly high")
    assert "more than 200 dB" in refusal(H * 1e12)


def test_gains_in_another_unit_than_the_channels_warn():
    assert warned(read({"H": H, "gain": gains() / 1000}), "differs from the given gains")


def test_ues_without_a_path_are_named_and_can_be_dropped():
    keep = np.array([True, False, True, False])
    source = {"H_hat": H * keep, "error_cov": covariances() * keep[:, None, None]}
    source |= {"ue_ids": list("abcd"), "serving": np.ones((3, 4))}
    assert "UEs b, d have no path" in refusal(source)
    assert "--drop-unreachable" in refusal(source)
    dataset = read(source, drop_unreachable=True)
    assert_holds(dataset, H[..., keep])
    assert_holds(dataset, covariances()[:, keep], "error_cov")
    assert (dataset.ue_ids, dataset.dropped_ues) == (["a", "c"], (1, 3))
    assert len(dataset.settings["clusters"]) == 2
    assert warned(dataset, "UEs b, d")


@pytest.mark.parametrize("no_link", [-np.inf, -9999])
def test_a_column_of_gains_without_a_link(no_link):
    table = np.where([False, False, True, False], no_link, GAIN_DB)
    assert "UE 2 has no path" in refusal(table)
    dataset = read(table, drop_unreachable=True)
    np.testing.assert_array_equal(gain_db(dataset), GAIN_DB[:, [0, 1, 3]])
    assert dataset.ue_ids == ["0", "1", "3"]


def test_all_zeros():
    assert "leaves no UE" in refusal(0 * H, drop_unreachable=True)


def test_gaps_are_named_and_dropped_per_ap():
    holed = H.copy()
    holed[0, [2, 5], 1, 3] = holed[2, 7] = np.nan
    assert "AP 0, UE 3: there is NaN or infinity in 2 of 12 samples (2, 5)" in refusal(holed)
    assert "--drop-nan" in refusal(holed)
    twin = [np.delete(H[0], [2, 5], axis=0), H[1], np.delete(H[2], 7, axis=0)]
    assert_holds(read(holed, drop_nan=True), twin)
    assert_holds(read(np.ma.masked_array(H, np.isnan(holed)), drop_nan=True), twin)
    np.testing.assert_allclose(
        cellfree.solve(holed, drop_nan=True).sinr, cellfree.solve(twin).sinr, rtol=1e-12
    )


def test_a_link_that_is_all_gaps():
    holed = H.copy()
    holed[1, :, :, 2] = np.nan
    assert "AP 1, UE 2: every sample holds NaN" in refusal(holed, drop_nan=True)


def test_two_ues_with_identical_channels_get_the_same_power():
    result = cellfree.solve(H[..., [0, 1, 2, 0]], tol=1e-10)
    assert result.status == "converged"
    assert result.power_mw[3] == pytest.approx(result.power_mw[0], rel=1e-8)
    # Each is the other's interferer, with the same strength.
    assert 0 < result.sinr[0] < 1


def test_different_antenna_counts_solve_as_dead_antennas_do(tmp_path):
    np.savez(tmp_path / "mixed.npz", H_0=H[0], H_1=H[1, :, 0], H_2=H[2])
    padded = H.copy()
    padded[1, :, 1] = 0
    result = cellfree.solve(tmp_path / "mixed.npz", tol=1e-10)
    assert [ap.antennas for ap in result.network.access_points] == [2, 1, 2]
    np.testing.assert_allclose(result.sinr, cellfree.solve(padded, tol=1e-10).sinr, rtol=1e-8)


@pytest.mark.parametrize("field", ["covariance", "error_cov"])
@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0.5j], [0.5j, 1]], "is not Hermitian"),
        ([[1, 1.001], [1.001, 1]], "is not positive semidefinite"),
        ([[1, 0], [0, np.nan]], "holds NaN"),
    ],
)
def test_a_faulty_covariance_is_named(field, matrix, cause):
    matrices = covariances()
    matrices[2, 1] = matrix
    source = {field: matrices} | ({"H_hat": H} if field == "error_cov" else {})
    assert f"AP 2, UE 1: {field} {cause}" in refusal(source)


def test_a_singular_covariance_survives_single_precision():
    directions = channels(antennas=8)[:, 0]
    rounded = np.einsum("lak,lbk->lkab", directions, directions.conj()).astype(np.complex64)
    assert np.linalg.eigvalsh(rounded.astype(complex)).min() < 0
    assert_holds(read({"covariance": rounded}), rounded, "covariance", rtol=0)
