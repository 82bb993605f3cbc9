"""Paths and taps become a frequency response, and never pass for fading."""

import numpy as np
import pytest
import scipy.io

from cellfree_base.errors import InvalidInput
from channel_data.options import ReadOptions
from channel_data.reader import read_own
from tests.channel_data.twins import (
    assert_holds,
    cells,
    channels,
    paths,
    read,
    refusal,
    response,
    warned,
)

GAINS, DELAYS = paths()
# (rx, rx_ant, tx, tx_ant, paths, time)
A = GAINS[:, :, :, None, :, None]
TWIN = response(GAINS, DELAYS, 50e6, 32)
BAND = {"bandwidth_mhz": 50, "fft_size": 32}
STATIONS = GAINS.swapaxes(1, 2)[:, :, None]


@pytest.mark.parametrize(
    "source",
    [
        {"a": A, "tau": DELAYS},
        (A, DELAYS),
        {"arr_0": A, "arr_1": DELAYS},
        {"a": A[None], "tau": DELAYS[None]},
        {"a_real": A.real, "a_imag": A.imag, "delays_ns": DELAYS * 1e9},
        {"cir": A, "Tau": np.broadcast_to(DELAYS[:, None, :, None], A.shape[:-1])},
    ],
    ids=["named", "pair", "savez", "batch", "parts and ns", "delays per antenna"],
)
def test_sionnas_paths(source):
    dataset = read(source, layout="sionna", **BAND)
    assert_holds(dataset, TWIN, rtol=1e-9)
    assert dataset.warnings == ()


def test_each_time_step_has_its_own_response():
    moving = np.concatenate([A, 2j * A], axis=-1)
    dataset = read({"a": moving, "tau": DELAYS}, layout="sionna", **BAND)
    assert_holds(dataset, np.stack([TWIN, 2j * TWIN], axis=2).reshape(3, 64, 2, 4), rtol=1e-9)


def test_the_default_band_is_said():
    dataset = read({"a": A, "tau": DELAYS}, layout="sionna")
    assert_holds(dataset, response(GAINS, DELAYS, 20e6, 128), rtol=1e-9)
    assert warned(dataset, "over 20 MHz (--bandwidth-mhz), on 128 subcarriers (--fft-size)")


def test_paths_in_the_native_layout():
    source = {"H": GAINS.transpose(0, 3, 1, 2), "delays": DELAYS.swapaxes(1, 2)}
    assert_holds(read(source, **BAND), TWIN, rtol=1e-9)
    assert warned(read(source["H"]), "looks like an impulse response")


def test_deepmimos_time_domain_is_not_scaled_by_the_fft_size():
    source = {f"bs{ap}": STATIONS[ap] for ap in range(3)}
    source |= {f"delay{ap}": np.where(DELAYS[ap] < 0, np.nan, DELAYS[ap]) for ap in range(3)}
    assert_holds(read(source, layout="deepmimo", **BAND), TWIN, rtol=1e-9)


@pytest.mark.parametrize("with_delays", [True, False])
def test_deepmimo_in_matlab_keeps_each_users_own_paths(tmp_path, with_delays):
    def user(ap, ue):
        real = DELAYS[ap, ue] >= 0
        delays = {"ToA": DELAYS[ap, ue, real]} if with_delays else {}
        return {"channel": STATIONS[ap, ue][..., real]} | delays

    stations = cells((3,), lambda ap: {"user": cells((4,), lambda ue: user(ap, ue))})
    scipy.io.savemat(tmp_path / "d.mat", {"DeepMIMO_dataset": stations})
    if with_delays:
        assert_holds(read(tmp_path / "d.mat", **BAND), TWIN, rtol=1e-9)
    else:
        assert "impulse response" in refusal(tmp_path / "d.mat", **BAND)


def test_delays_beside_a_frequency_response_leave_it_as_it_is():
    fading = channels(samples=6)
    source = {f"bs{ap}": fading[ap].T[:, None] for ap in range(3)} | {"toa": DELAYS}
    assert_holds(read(source, layout="deepmimo", fft_size=1), fading)


def test_padded_paths_without_delays_are_refused():
    assert "impulse response" in refusal(A, layout="sionna")
    assert "impulse response" in refusal(list(STATIONS), layout="deepmimo", fft_size=512)
    assert "no array of delays" in refusal(GAINS, axes="ap,antenna,ue,path")


def test_paths_without_padding_are_still_noticed():
    full = channels().transpose(0, 2, 3, 1)[:, :, :, None]
    assert warned(read(full[..., None], layout="sionna"), "impulse response")
    assert "its name" in refusal({"a": full[..., None]}, layout="sionna")
    decaying = full[..., None, :] * np.exp(-np.arange(12) / 2)
    assert warned(read(decaying, layout="sionna"), "its power lies in a few entries")


def test_delays_in_an_unknown_unit_are_refused():
    assert "as in tau_ns" in refusal({"a": A, "tau": DELAYS * 1e9}, layout="sionna")


def test_an_agent_needs_the_bandwidth(tmp_path):
    np.savez(tmp_path / "own.npz", a=A[1:2], tau=DELAYS[1:2])
    options = ReadOptions(layout="sionna", fft_size=32)
    with pytest.raises(InvalidInput, match="Pass --bandwidth-mhz"):
        read_own(tmp_path / "own.npz", options)
    [own] = read_own(tmp_path / "own.npz", options, given={"bandwidth_mhz": 50})
    np.testing.assert_allclose(own.samples, TWIN[1], rtol=1e-9)


def test_masked_paths_need_not_come_last():
    shuffled = np.concatenate([A, A], axis=-1)[:, :, :, :, ::-1]
    assert warned(read(shuffled, layout="sionna"), "zeros in different places")


def test_delays_keep_their_paths_last_beside_the_native_order():
    amplitudes, delays = paths()
    dataset = read({"H": amplitudes.transpose(0, 3, 1, 2), "tau": delays})
    assert_holds(dataset, response(amplitudes, delays, 20e6, 128), rtol=1e-9)
