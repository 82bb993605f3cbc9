"""The native layout and arrays with named axes, in every container."""

import gzip
from itertools import permutations

import h5py
import numpy as np
import pytest
import scipy.io

from cellfree_base.errors import InvalidInput
from channel_data.options import ReadOptions
from channel_data.reader import read_own
from tests.channel_data.twins import (
    assert_holds,
    channels,
    covariances,
    gain_db,
    gains,
    read,
    refusal,
    save_v73,
    warned,
)

H = channels()
SERVING = np.array([[1, 0, 1, 1], [0, 1, 1, 0], [1, 1, 0, 1]])


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def save_npz(path, variables, save=np.savez):
    with path.open("wb") as stream:
        save(stream, **variables)


WRITERS = {
    "npz": save_npz,
    "compressed npz": lambda path, variables: save_npz(path, variables, np.savez_compressed),
    "mat v5": scipy.io.savemat,
    "mat v7": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "mat v7.3": save_v73,
    "hdf5": save_hdf5,
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    """Saves variables under a name that does not tell their format."""

    def save(**variables):
        WRITERS[request.param](tmp_path / "channels.dat", variables)
        return tmp_path / "channels.dat"

    return save


def test_channels_with_gains_and_clusters(saved):
    dataset = read(saved(H=H, gain=gains(), serving=SERVING))
    assert_holds(dataset, H)
    assert_holds(dataset, gains(), "gain")
    assert dataset.settings == {"clusters": [[0, 2], [1, 2], [0, 1], [0, 2]]}
    assert (dataset.recordings[0].csi_model, dataset.warnings) == ("samples-and-gain", ())


def test_estimates(saved):
    dataset = read(saved(H_hat=H, error_cov=covariances(), H=2 * H))
    assert_holds(dataset, H)
    assert_holds(dataset, covariances(), "error_cov")


def test_error_cov_belongs_to_the_estimates_only():
    dataset = read({"H_hat": H, "error_cov": covariances(), "truth": 2 * H}, variable="truth")
    assert_holds(dataset, 2 * H)
    assert dataset.recordings[0].csi_model == "samples"


def test_covariances_alone(saved):
    assert_holds(read(saved(covariance=covariances())), covariances(), "covariance")


def test_named_variable_and_axes(saved):
    path = saved(G=H.transpose(3, 2, 0, 1), other=np.ones((2, 5)))
    assert "--variable" in refusal(path)
    assert_holds(read(path, variable="G", axes="ue,antenna,ap,sample"), H)
    assert "no variable 'g'" in refusal(path, variable="g")


def test_real_and_imaginary_variables(saved):
    assert_holds(read(saved(H_real=H.real, H_imag=H.imag)), H)


@pytest.mark.parametrize(
    "sizes", [{"antennas": 1}, {"ues": 1}, {"aps": 1}, {"antennas": 1, "ues": 1}]
)
def test_squeezed_axes_follow_from_the_gains(saved, sizes):
    full = channels(**sizes)
    assert_holds(read(saved(H=full.squeeze(), gain=gains(len(full), full.shape[3]))), full)


def test_gains_alone(saved):
    expected = 10 * np.log10(gains())
    np.testing.assert_array_equal(gain_db(read(saved(beta=expected))), expected)
    np.testing.assert_array_equal(gain_db(read(saved(gain=expected))), expected)
    np.testing.assert_array_equal(gain_db(read(saved(beta=expected.T), transpose=True)), expected)


def test_a_name_says_the_unit_of_positive_gains(saved):
    positive = gains() + 3
    assert "--gain-unit" in refusal(saved(beta=positive))
    np.testing.assert_array_equal(gain_db(read(saved(beta_dB=positive))), positive)
    np.testing.assert_allclose(gain_db(read(saved(betaLinear=positive))), 10 * np.log10(positive))


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16", ">c16"])
@pytest.mark.parametrize("order", "CF")
def test_precision_byte_order_and_memory_order(tmp_path, dtype, order):
    stored = np.array(H, dtype=dtype, order=order)
    np.save(tmp_path / "h.npy", stored)
    save_hdf5(tmp_path / "h.h5", {"run/csi": stored})
    assert_holds(read(tmp_path / "h.npy"), stored.astype(complex), rtol=0)
    assert_holds(read(tmp_path / "h.h5"), stored.astype(complex), rtol=0)


def test_gzip(tmp_path):
    with gzip.open(tmp_path / "h.npy.gz", "wb") as stream:
        np.save(stream, H)
    assert_holds(read(tmp_path / "h.npy.gz"), H)


def test_every_order_of_axes():
    for order in permutations(range(4)):
        assert_holds(read(H.transpose(order), axes="".join("LSNK"[axis] for axis in order)), H)


def test_stacked_antennas():
    stacked = H.transpose(0, 2, 1, 3).reshape(6, 12, 4)
    assert_holds(read(stacked, axes="ap*antenna,sample,ue", antennas=2), H)
    assert "--antennas" in refusal(stacked, axes="ap*antenna,sample,ue", antennas=4)


def test_axes_of_parts_setups_and_several_samples():
    parts = np.stack([H.real, H.imag], axis=-1).reshape(3, 4, 3, 2, 4, 2)
    setups, axes = np.stack([2 * parts, parts]), "setup,ap,time,frequency,antenna,ue,part"
    assert_holds(read(setups, axes=axes, setup=1), H)
    assert "--setup with 0 to 1" in refusal(setups, axes=axes)


def test_three_axes_are_not_guessed():
    single = channels(antennas=1)
    assert "--use channels=array:ap,sample,ue" in refusal(single.squeeze())
    assert_holds(read(single.squeeze(), axes="ap,sample,ue"), single)
    assert_holds(read(single.squeeze(), antennas=1), single)


def test_few_samples_in_an_unconfirmed_order_warn():
    assert warned(read(H.transpose(0, 2, 3, 1)), "4 antennas, 12 UEs and 2 samples")
    assert read(H).warnings == ()


def test_a_ue_axis_that_matlab_may_have_dropped_warns(tmp_path):
    one_ue = channels(ues=1)
    save_v73(tmp_path / "h.mat", {"G": one_ue})
    dataset = read(tmp_path / "h.mat", axes="LSNK")
    assert_holds(dataset, one_ue)
    assert warned(dataset, "only one UE")


def test_distances_and_an_antenna_gain_are_not_taken_for_clusters_and_gains(saved):
    dataset = read(saved(H=H, D=100 * gains(), gain=2.15))
    assert_holds(dataset, H)
    assert (dataset.settings, dataset.recordings[0].gain) == ({}, None)
    assert warned(dataset, "gain = 2.15 is not used")
    assert warned(dataset, "D is not used")


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ({"H": H, "gain": gains().T}, {}, "several ways beside gain (4, 3)"),
        ({"H": H, "gain": -gains()}, {}, "--gain-unit db"),
        ({"H": H, "serving": 2 * SERVING}, {}, "AP 0, UE 0: serving is 2"),
        ({"H": H, "ue_ids": list("aabc")}, {}, "2 UEs are named 'a'"),
        ({"H": H, "ap_names": list("ab")}, {}, "contradicts the 2 ap_names"),
        ({"H_hat": H}, {}, "--variable H_hat"),
        ([H[0], H[1, :, :, :3]], {}, "AP 1: the array has 3 UEs"),
        (H[:, :0], {}, "empty"),
        (H, {"axes": "ap,ap,antenna,ue"}, "names ap twice"),
        (H, {"axes": "ap,snapshot,antenna,ue"}, "no axis 'snapshot'"),
        (H, {"axes": "ap,sample,ue"}, "3 axes are expected"),
        ({"R": covariances()}, {"axes": "antenna,ap,antenna,ue"}, "two axes of one length"),
        (H, {"sheet": "one"}, "--sheet does not apply"),
        (H, {"layout": "long"}, "--layout long does not apply"),
    ],
)
def test_refusals(source, options, cause):
    assert cause in refusal(source, **options)


def test_real_channels_warn():
    assert warned(read(H.real), "was a part lost")


def test_the_callers_array_is_left_alone():
    given = H * 1e-5
    dataset = read(given, noise_dbm=-100)
    assert_holds(dataset, H)
    np.testing.assert_array_equal(given, H * 1e-5)


def test_structs_cells_and_names_in_both_matlab_formats(tmp_path):
    names = ["Süd", "Nord", "屋上"]
    cells = np.empty(3, dtype=object)
    cells[:] = list(H)
    scipy.io.savemat(
        tmp_path / "v7.mat", {"data": {"H": cells}, "ap_names": np.array(names, dtype=object)}
    )
    save_v73(tmp_path / "v73.mat", {"data": {"H": list(H)}, "ap_names": names})
    for name in ("v7.mat", "v73.mat"):
        dataset = read(tmp_path / name, variable="data.H")
        assert_holds(dataset, H)
        assert dataset.ap_names == names


def test_a_directory_has_one_ap_per_file_in_natural_order(tmp_path):
    paths = [tmp_path / f"ap{number}.npz" for number in (1, 2, 10)]
    for path, own, gain in zip(paths, H, gains(), strict=True):
        np.savez(path, H=own, gain=gain)
    assert_holds(read(tmp_path), H)
    assert_holds(read(tmp_path), gains(), "gain")
    assert_holds(read(paths[::-1]), H[::-1])
    assert "given twice" in refusal([paths[0], paths[0]])


def test_an_agent_reads_its_slice_or_its_part_of_a_network(tmp_path):
    np.save(tmp_path / "own.npy", H[1] * 1e-5)
    np.savez(tmp_path / "all.npz", H=H, serving=SERVING)
    [own] = read_own(tmp_path / "own.npy", ReadOptions(noise_dbm=-100), name="roof")
    [part] = read_own(tmp_path / "all.npz", ap=1)
    np.testing.assert_allclose(own.samples, H[1], rtol=1e-12)
    np.testing.assert_array_equal(part.samples, H[1])
    assert (own.name, part.name, part.serving.tolist()) == ("roof", "1", [0, 1, 1, 0])
    assert [ap.name for ap in read_own(tmp_path / "all.npz", name="a")] == ["a-0", "a-1", "a-2"]


def test_an_agent_keeps_a_ue_that_it_does_not_hear(tmp_path):
    own = H[0] * [1, 0, 1, 1]
    np.save(tmp_path / "own.npy", own)
    np.testing.assert_array_equal(read_own(tmp_path / "own.npy")[0].samples, own)


def test_an_agent_names_the_flag_for_an_ap_that_is_not_there(tmp_path):
    np.save(tmp_path / "all.npy", H)
    with pytest.raises(InvalidInput, match="--csi-ap with 0 to 2"):
        read_own(tmp_path / "all.npy", ap=3)


@pytest.mark.parametrize("names", [("Hr", "Hi"), ("I", "Q"), ("csi_I", "csi_Q"), ("REAL", "IMAG")])
def test_terse_names_of_parts(names):
    fading = channels()
    assert_holds(read(dict(zip(names, (fading.real, fading.imag), strict=True))), fading)


def test_complex_arrays_are_no_parts():
    fading = channels()
    assert_holds(read({"Hr": fading, "Hi": 2 * fading}, variable="Hr"), fading)
