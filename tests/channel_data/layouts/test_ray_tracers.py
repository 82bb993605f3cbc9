"""The layouts of Sionna and DeepMIMO."""

import numpy as np
import pytest

from tests.channel_data.twins import (
    NOISE_DBM,
    NOISE_MW,
    assert_holds,
    channels,
    read,
    refusal,
    save_v73,
    warned,
)

H = channels()
PHYSICAL = H * NOISE_MW**0.5
SIONNA = {"layout": "sionna", "noise_dbm": NOISE_DBM}
DEEPMIMO = {"layout": "deepmimo", "noise_dbm": NOISE_DBM, "fft_size": 512}
# (rx, rx_ant, tx, tx_ant, time, frequency)
CFR = np.einsum("lsnk->lnks", PHYSICAL).reshape(3, 2, 4, 1, 3, 4)
# Per base station (UE, rx_ant, tx_ant, subcarrier), with each path's power over the FFT size.
STATIONS = np.einsum("lsnk->lkns", PHYSICAL)[:, :, None] / np.sqrt(512)


@pytest.mark.parametrize(
    "source",
    [
        CFR,
        (CFR.real, CFR.imag),
        np.stack([CFR.real, CFR.imag]),
        np.stack([CFR.real, CFR.imag], axis=-1),
        {"h_real": CFR.real, "h_imag": CFR.imag, "frequencies": np.arange(4.0)},
        {"arr_0": CFR.real, "arr_1": CFR.imag},
        CFR[None],
        np.moveaxis(CFR, 4, 0)[:, :, :, :, :, None],
    ],
    ids=["complex", "pair", "first", "last", "named", "savez", "batch of 1", "batch of 3"],
)
def test_sionna(source):
    assert_holds(read(source, **SIONNA), H)


def test_sionna_through_matlab_loses_its_last_axis(tmp_path):
    save_v73(tmp_path / "cfr.mat", {"h": CFR.reshape(3, 2, 4, 1, 12, 1)})
    assert_holds(read(tmp_path / "cfr.mat", **SIONNA), H)


def test_sionna_without_its_layout_points_to_it():
    assert "--layout sionna" in refusal(CFR, noise_dbm=NOISE_DBM)


def test_sionna_squeezed_needs_its_axes():
    assert "--axes" in refusal(CFR.squeeze(), **SIONNA)
    assert_holds(read(CFR.squeeze(), axes="ap,antenna,ue,time,frequency", **SIONNA), H)


def test_sionna_downlink():
    downlink = CFR.transpose(2, 3, 0, 1, 4, 5)
    assert "--transpose" in refusal(downlink, **SIONNA)
    assert_holds(read(downlink, transpose=True, **SIONNA), H)
    assert_holds(read(downlink[None], transpose=True, **SIONNA), H)
    assert warned(read(downlink, ue_antenna=0, **SIONNA), "--transpose")


def test_sionna_with_two_antennas_per_ue():
    both = np.concatenate([2 * CFR, CFR], axis=3)
    assert "--ue-antenna" in refusal(both, **SIONNA)
    assert "--transpose" in refusal(both, **SIONNA)
    assert_holds(read(both, ue_antenna=1, **SIONNA), H)


def test_sionna_batch_of_different_drops():
    batch = np.stack([CFR / 10, CFR])
    assert warned(read(batch, **SIONNA), "--setup")
    assert_holds(read(batch, setup=1, **SIONNA), H)


def test_sionna_magnitudes_are_refused():
    assert "is real" in refusal(np.abs(CFR), **SIONNA)


@pytest.mark.parametrize(
    "source",
    [
        list(STATIONS),
        STATIONS,
        dict(zip(["bs10", "bs2", "bs1"], STATIONS[::-1], strict=True)),
        list(STATIONS.reshape(3, 4, 1, 2, 6, 2)),
    ],
    ids=["list", "stacked", "named", "with times"],
)
def test_deepmimo_gets_its_power_back(source):
    assert_holds(read(source, **DEEPMIMO), H)


def test_deepmimo_with_one_file_per_base_station(tmp_path):
    for number, station in enumerate(STATIONS):
        np.save(tmp_path / f"bs{number}.npy", station)
    assert_holds(read(tmp_path, **DEEPMIMO), H)


def test_deepmimo_fft_size_is_not_guessed_from_the_saved_subcarriers():
    assert "--fft-size" in refusal(list(STATIONS), layout="deepmimo", noise_dbm=NOISE_DBM)


def test_deepmimo_fifth_axis_that_could_be_either():
    timed = STATIONS[0, :, :, :1].reshape(4, 1, 1, 6, 2)
    assert "--use channels=array:ue,ue_antenna,antenna,sample,time" in refusal(timed, **DEEPMIMO)
    dataset = read(timed, axes="ue,ue_antenna,antenna,sample,sample", **DEEPMIMO)
    assert_holds(dataset, H[:1, :, :1])
