"""Files that Octave itself saved, by octave/save_all.m."""

from pathlib import Path

import numpy as np
import pytest

from tests.channel_data.twins import assert_holds, gain_db, read, refusal

SAVED = Path(__file__).parent / "octave"
COUNT = np.arange(1, 121).reshape((6, 5, 4), order="F")
HHAT = (COUNT % 7 - 3 + 1j * (COUNT % 5 - 2)) / 8


@pytest.mark.parametrize("name", ["text", "text_zip", "v6", "v7", "hdf5"])
def test_workspace(name):
    dataset = read(SAVED / f"{name}.mat")
    assert_holds(dataset, [HHAT[2 * ap : 2 * ap + 2].swapaxes(0, 1) for ap in range(3)])
    error = [[[[ap + ue, 1j], [-1j, ap + ue]] for ue in range(1, 5)] for ap in range(1, 4)]
    assert_holds(dataset, np.array(error) / 64, "error_cov")
    assert dataset.settings == {"clusters": [[0, 2], [1, 2], [0, 1], [0, 2]]}


@pytest.mark.parametrize("name", ["text", "v7", "hdf5"])
def test_cells_with_one_ap_each(name):
    dataset = read(SAVED / f"cells_{name}.mat")
    assert_holds(dataset, [HHAT[:2].swapaxes(0, 1), HHAT[2:].swapaxes(0, 1)])
    assert dataset.ap_names == ["roof", "hall"]
    assert dataset.settings == {"clusters": [[0], [1], [0, 1], [0]]}


@pytest.mark.parametrize("name", ["nested_text.mat", "nested_hdf5.mat.gz"])
def test_a_grid_of_cells_and_a_struct_array(name):
    expected = [HHAT[2 * ap : 2 * ap + 2].swapaxes(0, 1) for ap in range(3)]
    assert_holds(read(SAVED / name, variable="links", axes="ue,ap,antenna,sample"), expected)
    users = read(SAVED / name, variable="user.H", axes="ap*antenna,sample", antennas=2)
    assert_holds(users, expected)


@pytest.mark.parametrize("name", ["ascii.txt", "v4.mat"])
def test_gains(name):
    expected = -np.arange(1, 13).reshape((3, 4), order="F") / 4
    np.testing.assert_array_equal(gain_db(read(SAVED / name)), expected)


def test_the_binary_format_is_refused_with_the_command_that_converts_it():
    assert "save('-v7'" in refusal(SAVED / "binary.mat")


def test_text_that_ends_within_an_array_is_refused(tmp_path):
    text = (SAVED / "text.mat").read_text()
    end = text.index("\n", text.index("# name: Hhat") + 300) + 1
    (tmp_path / "cut.mat").write_text(text[:end])
    assert "truncated" in refusal(tmp_path / "cut.mat")
