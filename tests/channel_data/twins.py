"""Clean data, the writers that spoil it, and the comparison of the two."""

import re
import shlex
from itertools import count

import h5py
import numpy as np
import pytest

from cellfree.cli.options import value_of
from cellfree.inputs.gathering import read_data
from cellfree_base.errors import InvalidInput

L, S, N, K = 3, 12, 2, 4
NOISE_DBM = -94
NOISE_MW = 10 ** (NOISE_DBM / 10)


def gains(aps=L, ues=K):
    """(L, K) linear gains over the noise, from -20 dB to 5 dB."""
    return 10 ** np.random.default_rng(1).uniform(-2, 0.5, (aps, ues))


def channels(aps=L, samples=S, antennas=N, ues=K):
    """(L, S, N, K) Rayleigh fading with those gains."""
    real, imaginary = np.random.default_rng(2).normal(size=(2, aps, samples, antennas, ues))
    return (real + 1j * imaginary) * np.sqrt(gains(aps, ues) / 2)[:, None, None]


def covariances(aps=L, antennas=N, ues=K):
    """(L, K, N, N) complex covariances whose mean diagonals are those gains."""
    real, imaginary = np.random.default_rng(3).normal(size=(2, aps, ues, antennas, antennas))
    roots = real + 1j * imaginary
    matrices = roots @ roots.conj().swapaxes(2, 3)
    scale = gains(aps, ues) * antennas / np.einsum("lkaa->lk", matrices).real
    return matrices * scale[:, :, None, None]


def stacked(fading):
    """(L, S, N, K) as the textbook's L·N × S × K."""
    return fading.transpose(0, 2, 1, 3).reshape(-1, fading.shape[1], fading.shape[3])


def paths(aps=L, antennas=N, ues=K, most=6):
    """Gains (L, N, K, P) and delays (L, K, P), padded with 0 and -1 as Sionna does."""
    rng = np.random.default_rng(4)
    real = np.arange(most) < rng.integers(2, most + 1, (aps, ues, 1))
    amplitudes = channels(aps, most, antennas, ues).transpose(0, 2, 3, 1) * real[:, None]
    return amplitudes, np.where(real, rng.uniform(0, 5e-7, real.shape), -1)


def response(amplitudes, delays, bandwidth_hz, subcarriers):
    """(L, S, N, K) frequency response of those paths."""
    frequencies = (np.arange(subcarriers) - subcarriers // 2) * bandwidth_hz / subcarriers
    phases = np.exp(-2j * np.pi * delays[..., None] * frequencies)
    return np.einsum("lnkp,lkps->lsnk", amplitudes, phases)


def cells(shape, content):
    """A cell array whose entry at an index is content(*index)."""
    array = np.empty(shape, object)
    for index in np.ndindex(shape):
        array[index] = content(*index)
    return array


def read(source, **settings):
    return read_data(source, settings)


def refusal(source, **options):
    """The one line with which the source is refused."""
    with pytest.raises(InvalidInput) as caught:
        read(source, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def assert_holds(dataset, expected, field="samples", rtol=1e-12):
    """Each AP's `field` is its entry of `expected`."""
    for recording, own in zip(dataset.recordings, expected, strict=True):
        assert getattr(recording, field).shape == np.shape(own)
        np.testing.assert_allclose(getattr(recording, field), own, rtol=rtol)


def keywords(flags):
    """A command line's flags, as Python takes them."""
    found = {}
    for flag in re.split(r" (?=--)", flags) if flags else ():
        name, *value = shlex.split(flag)
        name = name[2:].replace("-", "_")
        if name == "use":
            found.setdefault(name, []).append(value[0])
        else:
            found[name] = value_of(name, value[0]) if value else True
    return found


def assert_same(one, other):
    names = ("ap_names", "ue_ids", "antennas", "bandwidth_mhz")
    assert {*one.network, *names} == {*other.network, *names}
    for name in one.network.keys() - {*names, "source"}:
        values = (np.array(inputs.network[name], float) for inputs in (one, other))
        np.testing.assert_allclose(*values, rtol=1e-6, err_msg=name)
    for own, twin in zip(one.recordings, other.recordings, strict=True):
        assert own.csi_model == twin.csi_model
        for field in ("samples", "gain", "covariance", "error_cov"):
            if getattr(twin, field) is not None:
                np.testing.assert_allclose(getattr(own, field), getattr(twin, field), rtol=1e-9)


def gain_db(dataset):
    """A table's gains, with -inf for no link."""
    return np.nan_to_num(np.array(dataset.settings["gain_db"], dtype=float), nan=-np.inf)


def warned(dataset, words):
    return any(words in warning for warning in dataset.warnings)


def as_matlab(value):
    """An array as MATLAB holds it: two axes at least, and no later ones of length 1 at the end."""
    array = np.atleast_2d(value)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def save_v73(path, variables):
    """A MAT-file of version 7.3. A list is a cell array, and a dict a struct."""
    numbers = count()

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, member in value.items():
                put(node, key, member)
        elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            store = group.file.require_group("#refs#")
            grid = cells((1, len(value)), lambda _, at: value[at]) if type(value) is list else value
            stored = cells(grid.shape, lambda *at: put(store, str(next(numbers)), grid[at]).ref)
            node, kind = group.create_dataset(name, data=stored.T, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
            node, kind = group.create_dataset(name, data=codes[:, None]), "char"
        else:
            array = as_matlab(value).T
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            node, kind = group.create_dataset(name, data=array, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
