"""Saved sizes, companions and their values decide how the axes are read."""

from itertools import permutations

import numpy as np
import pytest
import scipy.linalg

from tests.channel_data.twins import (
    assert_holds,
    channels,
    covariances,
    gain_db,
    gains,
    read,
    refusal,
    stacked,
    warned,
)

H, R = channels(samples=40), covariances()
GAIN_DB, BOOK_R = 10 * np.log10(gains()), covariances().transpose(2, 3, 0, 1)
SIZES = {"L": 3, "K": 4, "N": 2}
SERVING = gains() >= np.median(gains(), axis=0)
CLUSTERS = [np.flatnonzero(column).tolist() for column in SERVING.T]


@pytest.mark.parametrize("sizes", [SIZES, {"num_APs": 3, "nbrOfUEs": 4, "Nant": 2}])
def test_saved_sizes_find_every_order_of_axes(sizes):
    for order in permutations(range(4)):
        dataset = read({"H": H.transpose(order)} | sizes)
        assert_holds(dataset, H)
        assert dataset.warnings == ()


def test_saved_sizes_find_stacked_antennas_in_any_place():
    for order in permutations(range(3)):
        assert_holds(read({"G": stacked(H).transpose(order)} | SIZES), H)


@pytest.mark.parametrize(
    "sizes", [{"L": 3}, {"K": 4}, {"M": 3, "K": 4}, {"numUsers": 4}, {"AP_count": 3}, {"UEs": 4}]
)
def test_gains_with_the_ue_first(sizes):
    np.testing.assert_array_equal(gain_db(read({"beta_dB": GAIN_DB.T} | sizes)), GAIN_DB)


def test_a_workspace_with_the_ue_first_throughout():
    turned = {"R": BOOK_R.swapaxes(2, 3), "gainOverNoisedB": GAIN_DB.T, "D": SERVING.T}
    dataset = read(turned | SIZES)
    assert_holds(dataset, R, "covariance")
    assert (dataset.settings["clusters"], dataset.warnings) == (CLUSTERS, ())


def test_the_pilots_tell_which_axis_counts_the_ues():
    dataset = read({"gainOverNoisedB": GAIN_DB.T, "pilotIndex": [1, 2, 1, 2]})
    np.testing.assert_array_equal(gain_db(dataset), GAIN_DB)


def test_the_channels_power_orients_square_gains_and_clusters():
    fading, gain = channels(4, 40, 2, 4), gains(4, 4)
    serving = gain == gain.max(axis=0)
    dataset = read({"H": stacked(fading), "gainOverNoisedB": 10 * np.log10(gain.T), "D": serving.T})
    assert_holds(dataset, gain, "gain")
    assert dataset.settings["clusters"] == [[ap] for ap in gain.argmax(axis=0)]


def test_a_square_workspace_says_that_its_order_is_assumed():
    dataset = read({"R": covariances(4, 2, 4).transpose(2, 3, 0, 1), "L": 4, "K": 4})
    assert any("(antenna, antenna, ap, ue)" in text for text in dataset.assumptions)


def test_only_hermitian_axes_are_antennas():
    square = covariances(2, 2, 3)
    assert_holds(read({"R": square.transpose(1, 0, 2, 3), "K": 3}), square, "covariance")


def one_matrix_per_ue(matrices):
    """(L, K, N, N) as L·N × L·N × K."""
    return np.stack([scipy.linalg.block_diag(*own) for own in matrices.swapaxes(0, 1)], axis=-1)


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("name", ["R", "R_ul", "Cov"])
def test_one_covariance_over_all_aps_is_cut_into_its_blocks(antennas, name):
    own, fading = covariances(antennas=antennas), channels(3, 40, antennas)
    alone = read({name: one_matrix_per_ue(own)})
    assert_holds(alone, own, "covariance")
    assert warned(alone, f"Otherwise pass --use covariance={name}:antenna,antenna,ue ")
    beside = read({"H": stacked(fading), name: one_matrix_per_ue(own), "L": 3, "K": 4})
    assert_holds(beside, fading)
    assert_holds(beside, gains(), "gain")
    assert beside.warnings == ()


def test_estimates_of_single_antenna_aps_with_one_error_matrix_per_ue():
    own, fading = covariances(antennas=1) / 4, channels(3, 40, 1)
    dataset = read({"Hhat": stacked(fading), "C": one_matrix_per_ue(own), "M": 3})
    assert_holds(dataset, fading)
    assert_holds(dataset, own, "error_cov")


def test_correlation_between_aps_is_not_dropped_in_silence():
    full = covariances(1, 4, 3)[0].transpose(1, 2, 0)
    assert warned(read({"R": full, "L": 2, "K": 3}), "correlates the antennas of different APs")


def test_flags_that_contradict_the_file_are_refused():
    message = refusal({"H": H} | SIZES, axes="ue,sample,antenna,ap")
    assert "contradicts K = 4, L = 3" in message
    assert "contradicts K = 4" in refusal({"beta": GAIN_DB, "K": 4}, transpose=True)


def test_a_size_that_nothing_fits_is_named():
    assert "contradicts K = 7" in refusal({"H": H, "K": 7})
    assert warned(read({"H": H, "K": 7}, axes="LSNK"), "K = 7 fits no axis")
    assert warned(read({"H": H, "N": 7}), "N = 7 fits no axis")


def test_loop_counters_and_other_uses_of_the_letters_are_no_sizes():
    dataset = read({"H": H, "k": 2, "l": 4, "n": 3, "L": 140.7, "N": 40})
    assert_holds(dataset, H)
    assert dataset.warnings == ()


@pytest.mark.parametrize("area", [1.0, 1000.0])
def test_a_scalar_d_is_an_area(area):
    assert_holds(read({"Hhat": stacked(H), "C": BOOK_R, "D": area}), H)
    table = read({"gainOverNoisedB": GAIN_DB, "D": area})
    np.testing.assert_array_equal(gain_db(table), GAIN_DB)
    assert "clusters" not in table.settings


@pytest.mark.parametrize("axis", [0, -1])
def test_the_setup_applies_to_every_array_that_has_the_axis(axis):
    def second(other, own):
        return np.stack([other, own, other, other, other], axis)

    source = {
        "beta": second(GAIN_DB - 9, GAIN_DB),
        "D": second(~SERVING, SERVING),
        "pilot_index": second([0, 0, 0, 1], [0, 1, 1, 0]),
        "p": second([1e3] * 4, [100, 10, 100, 10]),
    }
    axes = "ap,ue,setup" if axis else "setup,ap,ue"
    dataset = read(source, variable="beta", axes=axes, setup=1)
    np.testing.assert_array_equal(gain_db(dataset), GAIN_DB)
    assert dataset.settings["clusters"] == CLUSTERS
    assert dataset.settings["pilot_index"] == [0, 1, 1, 0]
    assert warned(dataset, "--max-power-dbm 20,10,20,10")


def test_the_setup_applies_to_the_gains_beside_channels():
    source = {"H": np.stack([H / 3, H]), "gain": np.stack([gains() / 9, gains()])}
    dataset = read(source, axes="setup,ap,sample,antenna,ue", setup=1)
    assert_holds(dataset, H)
    assert_holds(dataset, gains(), "gain")


def test_a_lone_ap_or_ue_is_a_warning_unless_the_file_proves_it():
    assert warned(read(H[:1]), "only one AP")
    assert warned(read(H[..., 0], axes="ap,sample,antenna"), "only one UE")
    assert warned(read(GAIN_DB[:1]), "only one AP")
    assert read({"H": H[:1], "L": 1}).warnings == ()
    assert read({"H": H[..., :1], "gain": gains()[:, :1]}).warnings == ()
    assert read(H[:1], axes="LSNK").warnings == ()


@pytest.mark.parametrize(
    "positions",
    [
        {"APpositions": np.arange(3) * 1j, "UEpositions": np.arange(4) * 1j},
        {"ue_pos": np.arange(8.0).reshape(4, 2)},
        {"pos_users": np.arange(12.0).reshape(3, 4)},
    ],
)
def test_positions_count_the_aps_and_ues(positions):
    for stored in (GAIN_DB, GAIN_DB.T):
        dataset = read({"gainOverNoisedB": stored} | positions)
        np.testing.assert_array_equal(gain_db(dataset), GAIN_DB)
        assert dataset.warnings == ()


@pytest.mark.parametrize("count", [40, 7])
def test_a_route_or_spare_sites_count_nothing(count):
    dataset = read({"H": H, "ue_pos": np.arange(2.0 * count).reshape(count, 2)})
    assert_holds(dataset, H)
    assert dataset.warnings == ()


def test_a_reading_against_the_file_is_offered_last():
    fading = channels(5, 48, 2, 3)
    told = refusal({"H": list(fading.transpose(3, 1, 0, 2)), "beta": gains(5, 3)})
    fitting, _, usual = told.partition("To keep the usual order")
    assert "channels=H:ue,sample,ap,antenna" in fitting
    assert "channels=H:ap,sample,antenna,ue" in usual


def test_single_numbers_are_the_arrays_of_one_link():
    link = channels(1, 30, 2, 1)
    dataset = read({"H": stacked(link), "D": 1})
    assert_holds(dataset, link)
    assert dataset.settings["clusters"] == [[0]]
    assert_holds(read({"H": link[:, :, 0, 0], "R": gains(1, 1)}), gains(1, 1), "gain")


def test_an_area_of_one_is_no_cluster():
    fading = channels(3, 30, 1, 1)
    assert_holds(read({"H": stacked(fading), "D": 1, "M": 3}), fading)
