"""Cells, structs and files as axes, and axes that carry names."""

import h5py
import numpy as np
import pytest
import scipy.io

from tests.channel_data.twins import (
    assert_holds,
    cells,
    channels,
    covariances,
    gain_db,
    gains,
    read,
    refusal,
    save_v73,
    stacked,
    warned,
)

H = channels(samples=40)


@pytest.fixture(params=["v7", "v7.3", "python"])
def saved(request, tmp_path):
    def save(**variables):
        if request.param == "python":
            return variables
        (scipy.io.savemat if request.param == "v7" else save_v73)(tmp_path / "w.mat", variables)
        return tmp_path / "w.mat"

    return save


def test_a_cell_per_link(saved):
    links = cells((4, 3), lambda ue, ap: H[ap, :, :, ue].T)
    assert_holds(read(saved(H=links), axes="ue,ap,antenna,sample"), H)
    assert_holds(read(saved(H=links, K=4, N=2)), H)
    assert_holds(read(saved(H=links, K=4), axes="antenna,sample"), H)
    assert "the cells of H are axes too" in refusal(saved(H=links), axes="antenna,sample")


def test_cells_within_cells(saved):
    nested = cells((1, 3), lambda _, ap: cells((4, 1), lambda ue, _: H[ap, :, :, ue]))
    assert_holds(read(saved(H=nested), axes="ap,ue,sample,antenna"), H)


def test_a_cell_per_ue(saved):
    ues = cells((4, 1), lambda ue, _: stacked(H)[..., ue])
    assert_holds(read(saved(H=ues), axes="ap*antenna,sample", antennas=2), H)
    assert_holds(read(saved(H=ues, L=3, K=4, N=2)), H)


def test_a_covariance_per_link(saved):
    matrices = cells((3, 4), lambda ap, ue: covariances()[ap, ue])
    assert_holds(read(saved(R=matrices, L=3)), covariances(), "covariance")


def test_links_of_aps_that_differ_in_antennas(saved):
    links = cells((3, 4), lambda ap, ue: H[ap, :, : 1 if ap == 1 else 2, ue])
    dataset = read(saved(H=links), axes="ap,ue,sample,antenna")
    assert_holds(dataset, [H[0], H[1, :, :1], H[2]])


def test_an_empty_cell_is_no_path(saved):
    links = cells((3, 4), lambda ap, ue: np.empty((0, 0)) if ap == ue else H[ap, :, :, ue])
    dataset = read(saved(H=links), axes="ap,ue,sample,antenna")
    assert_holds(dataset, H * (1 - np.eye(3, 4))[:, None, None])
    assert warned(dataset, "3 cells of H are empty")


@pytest.mark.parametrize("version", [1, 2])
def test_deepmimo_as_matlab_saves_it(saved, version):
    def user(ap, ue):
        channel = H[ap, :, :, ue].T / 8
        return {
            "channel": channel[None] if version > 1 else channel,
            "LoS_status": 1.0,
            "pathloss": 90.0,
        }

    def station(_, ap):
        return {"user": cells((1, 4), lambda _, ue: user(ap, ue)), "loc": np.ones(3)}

    source = saved(DeepMIMO_dataset=cells((1, 3), station), params={"num_OFDM": 64})
    for flags in ({}, {"layout": "deepmimo", "fft_size": 64}):
        dataset = read(source, **flags)
        assert_holds(dataset, H)
        assert dataset.warnings == ()
    assert "but params/num_OFDM is 64" in refusal(source, fft_size=512)


def test_deepmimo_as_python_returns_it():
    stations = [
        {
            "user": {"channel": own.T[:, None] / 8},
            "basestation": {"channel": np.ones((3, 2, 2, 40))},
        }
        for own in H
    ]
    assert_holds(read(stations, fft_size=64), H)


def test_a_struct_array_of_users(tmp_path):
    users = np.array([(H[..., ue], ue) for ue in range(4)], [("H", object), ("id", object)])
    scipy.io.savemat(tmp_path / "w.mat", {"user": users})
    assert_holds(read(tmp_path / "w.mat", axes="ap,sample,antenna"), H)


def test_one_file_per_ue(tmp_path):
    for ue in range(4):
        np.save(tmp_path / f"position_{ue}.npy", H[..., ue].swapaxes(0, 1))
    assert_holds(read(tmp_path, axes="ue,sample,ap,antenna"), H)
    assert_holds(read(tmp_path, axes="sample,ap,antenna"), H)
    assert warned(read(tmp_path), "each position may be one UE")
    assert warned(read(tmp_path), "--use channels=array:ue,sample,ap,antenna")


def test_files_that_name_their_ues_and_save_their_sizes(tmp_path):
    for ue in range(4):
        scipy.io.savemat(tmp_path / f"user{ue}.mat", {"h": stacked(H)[..., ue], "N": 2, "L": 3})
    assert_holds(read(tmp_path), H)


def test_one_file_per_link(tmp_path):
    for ap, ue in np.ndindex(3, 4):
        np.save(tmp_path / f"UE{ue + 9}_bs{ap}.npy", H[ap, :, :, ue])
    assert_holds(read(tmp_path, axes="sample,antenna"), H)


def test_a_variable_that_some_files_lack(tmp_path):
    np.savez(tmp_path / "ap0.npz", H=H[0], gain=gains()[0])
    np.savez(tmp_path / "ap1.npz", H=H[1])
    assert "ap1.npz has no gain" in refusal(tmp_path)


def test_a_group_per_ue(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.update({f"ue{ue}/csi": H[..., ue] for ue in range(4)})
    assert_holds(read(tmp_path / "h.h5", axes="ap,sample,antenna"), H)


NAMED = {"user": 4, "complex": 2, "subcarrier": 8, "bs": 3, "time": 5, "rx_antenna": 2}
PARTS = np.einsum("plftnk->kpfltn", np.stack([H.real, H.imag]).reshape(2, 3, 8, 5, 2, 4))


@pytest.mark.parametrize("version", [1, 2])
def test_netcdf_classic(tmp_path, version):
    with scipy.io.netcdf_file(tmp_path / "h.nc", "w", version=version) as file:
        for name, length in (NAMED | {"letters": 4}).items():
            file.createDimension(name, length)
        stored = file.createVariable("csi", "d", tuple(NAMED))
        stored[:], stored.scale_factor = 4 * PARTS, 0.25
        file.createVariable("subcarrier", "d", ("subcarrier",))[:] = np.arange(8)
        names = np.array(["roof", "hall", "lab"], "S4").view("S1").reshape(3, 4)
        file.createVariable("bs", "c", ("bs", "letters"))[:] = names
    dataset = read(tmp_path / "h.nc")
    assert_holds(dataset, H)
    assert (dataset.ap_names, dataset.warnings) == (["roof", "hall", "lab"], ())
    assert "its axis 'user'" in refusal(tmp_path / "h.nc", axes="ap,part,sample,ue,time,antenna")


def test_netcdf_gains_with_their_unit_and_a_gap(tmp_path):
    positive = gains() + 3
    with scipy.io.netcdf_file(tmp_path / "g.nc", "w") as file:
        file.createDimension("ue", 4)
        file.createDimension("ap", 3)
        for name, values in (("g", positive), ("holed", np.where(np.eye(3, 4), 99, positive))):
            stored = file.createVariable(name, "d", ("ue", "ap"))
            stored[:], stored.units, stored._FillValue = values.T, "dB", 99.0
    np.testing.assert_array_equal(gain_db(read(tmp_path / "g.nc", variable="g")), positive)
    assert "AP 0, UE 0: the value is nan" in refusal(tmp_path / "g.nc", variable="holed")


@pytest.mark.parametrize("way", ["labels", "scales", "attribute"])
def test_hdf5_names_its_axes(tmp_path, way):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        stored = file.create_dataset("data", data=PARTS)
        for axis, (name, length) in zip(stored.dims, NAMED.items(), strict=True):
            if way == "labels":
                axis.label = name
            elif way == "scales":
                file.create_dataset(name, data=np.arange(length)).make_scale()
                axis.attach_scale(file[name])
            else:
                stored.attrs["dims"] = list(NAMED)
    assert_holds(read(tmp_path / "h.h5"), H)


def test_sizes_among_the_attributes(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = H.transpose(3, 2, 0, 1)
        file.attrs.update(num_aps=3, num_ues=4, num_antennas=2)
    assert_holds(read(tmp_path / "h.h5"), H)


def test_what_is_no_number_is_described_in_plain_words():
    assert "holds records with the fields x, y" in refusal(
        np.zeros((3, 4), "f4,f4").astype([("x", "f4"), ("y", "f4")])
    )
    assert "holds text" in refusal({"H": np.full((3, 4), "a")})
    assert_holds(read(np.rec.fromarrays([H.real, H.imag], names="re,im")), H)


def test_an_axis_beside_the_named_samples_is_no_second_one(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = H.T
        for axis, label in zip(file["H"].dims, "KNSL", strict=True):
            axis.label = label
    assert_holds(read(tmp_path / "h.h5"), H)


def test_amplitudes_and_phases_are_to_be_joined():
    assert "as one complex array" in refusal({"amplitude": np.abs(H), "phase": np.angle(H)})
