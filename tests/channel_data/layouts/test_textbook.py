"""The workspace of "Foundations of User-Centric Cell-Free Massive MIMO"."""

import struct
from itertools import product

import h5py
import numpy as np
import pytest
import scipy.io

from tests.channel_data.twins import (
    as_matlab,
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

H, R = channels(), covariances()


def workspace(*names, aps=3, antennas=2, ues=4):
    """Variables in the book's order of axes, filled block by block as its code does."""
    fading, spatial = channels(aps, 12, antennas, ues), covariances(aps, antennas, ues)
    stacked = np.zeros((aps * antennas, 12, ues), complex)
    matrices = np.zeros((antennas, antennas, aps, ues), complex)
    for ap, ue in product(range(aps), range(ues)):
        stacked[ap * antennas : (ap + 1) * antennas, :, ue] = fading[ap, :, :, ue].T
        matrices[:, :, ap, ue] = spatial[ap, ue]
    variables = {
        "Hhat": stacked,
        "H": 1.1 * stacked,
        "R": matrices,
        "C": matrices / 4,
        "B": matrices * 3 / 4,
        "D": (gains(aps, ues) >= np.median(gains(aps, ues), axis=0)).astype(float),
        "gainOverNoisedB": 10 * np.log10(gains(aps, ues)),
        "pilotIndex": (np.arange(ues) % 2 + 1.0)[:, None],
    }
    return {name: variables[name] for name in names or variables}


def clusters(serving):
    return [np.flatnonzero(column).tolist() for column in serving.T]


@pytest.fixture(params=["v7", "v7.3"])
def saved(request, tmp_path):
    def save(variables):
        path = tmp_path / "workspace.mat"
        if request.param == "v7":
            scipy.io.savemat(path, {name: as_matlab(value) for name, value in variables.items()})
        else:
            save_v73(path, variables)
        return path

    return save


@pytest.mark.parametrize(("aps", "antennas", "ues"), [*product((1, 3), (1, 3), (1, 3)), (3, 2, 4)])
def test_estimates_win_at_every_size(saved, aps, antennas, ues):
    variables = workspace(aps=aps, antennas=antennas, ues=ues)
    dataset = read(saved(variables))
    assert_holds(dataset, channels(aps, 12, antennas, ues))
    assert_holds(dataset, covariances(aps, antennas, ues) / 4, "error_cov")
    if aps * ues > 1:
        assert dataset.settings == {"clusters": clusters(variables["D"])}


@pytest.mark.parametrize("sizes", [{"antennas": 1}, {"ues": 1}, {"aps": 1}])
def test_a_workspace_that_passed_through_squeeze(sizes):
    variables = workspace("Hhat", "C", "D", **sizes)
    dataset = read({name: value.squeeze() for name, value in variables.items()})
    assert_holds(dataset, channels(**sizes))
    assert_holds(dataset, covariances(**sizes) / 4, "error_cov")


def test_the_error_covariance_is_r_minus_b_if_c_is_missing(saved):
    assert_holds(read(saved(workspace("Hhat", "R", "B"))), R / 4, "error_cov")


def test_estimates_without_an_error_covariance_are_not_taken_as_exact(saved):
    path = saved(workspace("Hhat", "D"))
    assert "--variable Hhat" in refusal(path)
    assert_holds(read(path, variable="Hhat"), H)


@pytest.mark.parametrize("source_of_gains", ["gainOverNoisedB", "R"])
def test_true_channels_with_gains(saved, source_of_gains):
    dataset = read(saved(workspace("H", source_of_gains)))
    assert_holds(dataset, 1.1 * H)
    assert_holds(dataset, gains(), "gain")


def test_channels_alone_need_the_number_of_antennas(saved):
    assert "--use 'channels=H:ap*antenna,sample,ue'" in refusal(saved(workspace("H")))
    assert "--antennas" in refusal(saved(workspace("H")), layout="textbook")
    assert_holds(read(saved(workspace("H")), layout="textbook", antennas=2), 1.1 * H)
    assert_holds(read(saved(workspace("H") | {"N": 2.0})), 1.1 * H)


@pytest.mark.parametrize("names", [["R"], ["R", "gainOverNoisedB"]])
def test_the_gain_in_r_counts_once(saved, names):
    dataset = read(saved(workspace(*names)))
    assert_holds(dataset, R, "covariance")
    np.testing.assert_allclose(dataset.long_term_gain(), gains(), rtol=1e-12)
    assert dataset.warnings == ()


def test_a_normalized_r_gets_its_gain(saved):
    variables = workspace("R", "gainOverNoisedB")
    dataset = read(saved(variables | {"R": variables["R"] / gains()}))
    assert_holds(dataset, R, "covariance")
    assert warned(dataset, "unit diagonals")


def test_a_flag_picks_r_from_a_whole_workspace(saved):
    assert_holds(read(saved(workspace()), variable="R"), R, "covariance")


def test_pilots_count_from_one(saved):
    variables = workspace("R", "pilotIndex") | {"tau_p": 3.0, "p": 10.0}
    expected = {"pilots": 3, "pilot_index": [0, 1, 0, 1], "pilot_power_dbm": 10}
    assert read(saved(variables)).settings == expected
    from_zero = variables | {"pilotIndex": variables["pilotIndex"] - 1}
    assert "pilotIndex of UE 0 is 0" in refusal(saved(from_zero))


def test_gains_alone_with_the_number_of_antennas(saved):
    dataset = read(saved(workspace("gainOverNoisedB") | {"N": 4.0}))
    np.testing.assert_array_equal(gain_db(dataset), 10 * np.log10(gains()))
    assert dataset.settings["antennas"] == 4


def with_setups(*names):
    """The network as the second of two setups. The first is 20 dB weaker, with other clusters."""
    own = workspace(*names)
    other = {
        "R": own["R"] / 100,
        "D": np.ones((3, 4)),
        "gainOverNoisedB": own["gainOverNoisedB"] - 20,
    }
    return own | {name: np.stack([other[name], own[name]], axis=-1) for name in other}


def test_setups(saved):
    path = saved(with_setups("R", "D", "gainOverNoisedB"))
    assert_holds(read(path, setup=1), R, "covariance")
    assert_holds(read(path), R / 100, "covariance")
    assert warned(read(path), "2 setups, and the first is used")
    assert "--setup with 0 to 1" in refusal(path, setup=2)


def test_realizations_find_the_setup_that_they_belong_to(saved):
    path = saved(with_setups())
    assert read(path).settings == {"clusters": clusters(workspace()["D"])}
    assert "Pass --setup 1" in refusal(path, setup=0)


def test_shapes_that_do_not_fit_are_listed(saved):
    variables = workspace("Hhat", "C", "D")
    assert "contradicts D (3, 3)" in refusal(saved(variables | {"D": variables["D"][:, :3]}))


def opaque_element(name):
    """A variable of class string, as MATLAB stores it in a file of version 7."""

    def element(kind, data):
        if 0 < len(data) <= 4:
            return struct.pack("<HH", kind, len(data)) + data.ljust(4, b"\0")
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    shape, ids = struct.pack("<2i", 6, 1), struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)
    reference = element(14, flags(13) + element(5, shape) + element(1, b"") + element(6, ids))
    names = b"".join(element(1, text) for text in (name.encode(), b"MCOS", b"string"))
    return element(14, flags(17) + names + reference)


def test_strings_and_figure_handles_in_a_workspace_are_in_nobodys_way(tmp_path):
    path = tmp_path / "workspace.mat"
    scipy.io.savemat(path, workspace("R", "pilotIndex"))
    data = path.read_bytes()
    path.write_bytes(data[:128] + opaque_element("p") + opaque_element("results") + data[128:])
    assert_holds(read(path), R, "covariance")
    for name in ("p", "results"):
        assert f"{name} is a MATLAB object" in refusal(path, variable=name)


def test_a_string_array_of_version_73_is_not_read_as_its_internal_numbers(tmp_path):
    path = tmp_path / "workspace.mat"
    save_v73(path, {"H": channels(ues=6), "ue_ids": np.arange(6, dtype=np.uint32)})
    with h5py.File(path, "r+") as file:
        file["ue_ids"].attrs["MATLAB_object_decode"] = 3
    assert "cellstr" in refusal(path)
