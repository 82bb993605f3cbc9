"""Files that are damaged, too large, or would reach beyond themselves."""

import gzip
import pickle
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from tests.channel_data.twins import assert_holds, channels, read, refusal, save_v73

H = channels()


def save_workbook(path, array):
    book = openpyxl.Workbook()
    book.active.append([-1.5, -2.5])
    book.save(path)


def save_gzip(path, array):
    with gzip.open(path, "wb") as stream:
        np.save(stream, array)


PACKED = {
    "h.npz": lambda path, array: np.savez_compressed(path, H=array),
    "v7.mat": lambda path, array: scipy.io.savemat(path, {"H": array}, do_compression=True),
    "v73.mat": lambda path, array: save_v73(path, {"H": array}),
    "h.npy.gz": save_gzip,
}
WRITERS = PACKED | {
    "h.npy": np.save,
    "v5.mat": lambda path, array: scipy.io.savemat(path, {"H": array}),
    "h.xlsx": save_workbook,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, H)
    data = path.read_bytes()
    for length in (20, 127, 140, len(data) // 2, len(data) - 9):
        path.write_bytes(data[:length])
        assert refusal(path).startswith(str(path))
        assert "truncated or damaged" in refusal(path)


@pytest.mark.parametrize("name", PACKED)
def test_an_archive_past_the_limit_is_refused_before_it_is_unpacked(tmp_path, name):
    PACKED[name](tmp_path / name, np.zeros((4, 2**14, 4, 4), complex))
    tracemalloc.start()
    try:
        message = refusal(tmp_path / name, unpack_limit_mb=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "past the limit of 1 MiB" in message
    assert "--unpack-limit-mb" in message
    assert peak < 12 * 2**20


def test_a_header_that_promises_terabytes(tmp_path):
    with (tmp_path / "h.npy").open("wb") as stream:
        header = {"descr": "<c16", "fortran_order": False, "shape": (1000,) * 4}
        np.lib.format.write_array_header_1_0(stream, header)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (1000,) * 4, complex, chunks=(1, 10, 10, 10))
    assert "truncated" in refusal(tmp_path / "h.npy")
    assert "past the limit of 2,048 MiB" in refusal(tmp_path / "h.h5")


class Marker:
    """Makes a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    marker = Marker(tmp_path / "unpickled")
    np.save(tmp_path / "h.npy", np.array([marker]))
    np.savez(tmp_path / "h.npz", H=np.array([marker]))
    np.savez(tmp_path / "names.npz", H=H, ue_ids=np.array([marker] * 4))
    (tmp_path / "h.pkl").write_bytes(pickle.dumps(marker))
    with zipfile.ZipFile(tmp_path / "h.pt", "w") as archive:
        archive.writestr("archive/data.pkl", pickle.dumps(marker))
    for name in ("h.npy", "h.npz", "names.npz", "h.pkl", "h.pt"):
        assert "can run code when loaded" in refusal(tmp_path / name)
    np.savez(tmp_path / "beside.npz", H=H, config=np.array(marker))
    assert_holds(read(tmp_path / "beside.npz"), H)
    assert not marker.path.exists()


@pytest.mark.parametrize("kind", ["link", "soft link to a link", "virtual", "storage"])
def test_hdf5_data_in_another_file_is_not_followed(tmp_path, kind):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "other.raw"
    with h5py.File(other, "w") as file:
        file["H"] = H
    raw.write_bytes(H.tobytes())
    with h5py.File(tmp_path / "h.h5", "w") as file:
        if kind == "link":
            file["H"] = h5py.ExternalLink(other, "H")
        elif kind == "soft link to a link":
            file["root"], file["H"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/root/H")
        elif kind == "virtual":
            layout = h5py.VirtualLayout(H.shape, H.dtype)
            layout[:] = h5py.VirtualSource(other, "H", H.shape)
            file.create_virtual_dataset("H", layout)
        else:
            file.create_dataset("H", H.shape, H.dtype, external=[(str(raw), 0, H.nbytes)])
    with h5py.File(tmp_path / "h.h5") as file:
        np.testing.assert_array_equal(file["H"], H)
    assert "is not followed" in refusal(tmp_path / "h.h5")


def test_an_hdf5_group_that_holds_itself(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["run/H"] = H
        file["run/again"] = file["run"]
    assert_holds(read(tmp_path / "h.h5"), H)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Save it as plain .xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor"),
    ],
)
def test_other_kinds_of_file(tmp_path, data, cause):
    (tmp_path / "h.mat").write_bytes(data)
    assert cause in refusal(tmp_path / "h.mat")


def test_a_missing_file_and_an_empty_directory(tmp_path):
    assert "h.npz: cannot be read: No such file" in refusal(tmp_path / "h.npz")
    assert "the directory has no .npy" in refusal(tmp_path)
