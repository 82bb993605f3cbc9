"""Radios on real agents: what the UEs get is what was promised, and the examples run."""

import contextlib
import os
import re
import subprocess
import sys

import httpx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellfree
from fronthaul.auth import FRONTHAUL_TOKEN
from tests.commands import ROOT, output_of, until
from tests.networks import normal

NAMES, RNTIS, ANTENNAS = ["roof", "lab", "yard"], [70, 71, 72, 73], 3
NOISE_POWER, ERROR_VAR, UNHEARD = [2e3, 0.5, 7e5], 0.05, 0.02
# Each AP fails to hear one UE.
GAIN = np.array([[1, 0.3, UNHEARD, 0.1], [UNHEARD, 0.5, 0.2, 0.1], [0.1, UNHEARD, 0.6, 0.4]])
HEARD = GAIN > UNHEARD


def channels(rng, count):
    """True channels over the noise, and raw estimates. Both are (APs, count, antennas, UEs)."""
    true = normal(rng, len(NAMES), count, ANTENNAS, len(RNTIS)) * np.sqrt(GAIN)[:, None, None]
    noisy = true + np.sqrt(ERROR_VAR) * normal(rng, *true.shape)
    return true, noisy * np.sqrt(NOISE_POWER)[:, None, None, None]


@pytest.fixture(scope="module")
def local():
    with cellfree.launch(1, agent_processes=1, log_level="error") as local:
        yield local


@pytest.fixture(scope="module")
def testbed(local):
    """One agent has all three APs. Each UE has another number of samples."""
    url, rng = local.client.agents()[0].url, np.random.default_rng(0)
    common = {"error_var": ERROR_VAR, "unheard_gain": UNHEARD, "token": local.fronthaul_token}
    with contextlib.ExitStack() as exits:
        radios = [
            exits.enter_context(cellfree.Radio(url, name, noise_power=noise, window=9000, **common))
            for name, noise in zip(NAMES, NOISE_POWER, strict=True)
        ]
        for ues in (4, 3, 2):
            for radio, raw, heard in zip(radios, channels(rng, 3000)[1], HEARD, strict=True):
                own = np.flatnonzero(heard[:ues])
                assert radio.append(raw[:, :, own].astype(np.complex64), np.take(RNTIS, own)) == []
        network = local.client.create_network(source="radios", ap_names=NAMES, ap_power_dbm=20)
        yield radios, network.id


def use_and_forget(gain, noise):
    """gain: (blocks, K, K), from each UE's symbols (columns) to each UE's decoder (rows)."""
    signal = abs(np.diag(gain.mean(axis=0))) ** 2
    return signal / ((abs(gain) ** 2).mean(axis=0).sum(axis=1) - signal + noise)


def by_rnti(run, values):
    return np.array([values[run.ue_ids.index(str(rnti))] for rnti in RNTIS])


@pytest.mark.parametrize("beamformer", ["team-mmse", "lsfd", "mf"])
def test_combining_delivers_its_promise(local, testbed, beamformer):
    (radios, network), blocks = testbed, 10_000
    run = local.client.solve(network, beamformer=beamformer)
    gain, noise = np.zeros((blocks, 4, 4), complex), np.zeros(4)
    for radio, true, raw, heard in zip(
        radios, *channels(np.random.default_rng(1), blocks), HEARD, strict=True
    ):
        # Each UE sends alone, and then each antenna gets a unit impulse, which gives v itself.
        impulses = np.tile(np.eye(ANTENNAS), (blocks, 1, 1))
        received = np.concatenate([true * np.sqrt(by_rnti(run, run.power_mw)), impulses], axis=2)
        received *= np.sqrt(radio.noise_power)
        part = radio.combine(network, raw[:, :, heard], received, np.array(RNTIS)[heard])
        rows = [RNTIS.index(int(ue)) for ue in part.served_ues]
        gain[:, rows] += part.soft[:, :, :4]
        noise[rows] += (abs(part.soft[:, :, 4:]) ** 2).sum(axis=2).mean(axis=0)
    assert_allclose(use_and_forget(gain, noise), by_rnti(run, run.sinr), rtol=0.08)


def test_precoding_delivers_its_promise_through_its_own_convention_alone(local, testbed):
    (radios, network), blocks = testbed, 10_000
    run = local.client.solve(network, direction="downlink")
    true, raw = channels(np.random.default_rng(2), blocks)
    symbols, paths = np.tile(np.eye(4), (blocks, 1, 1)), true.swapaxes(2, 3)
    for said, right, wrong in (
        ({}, paths.conj(), paths),
        ({"convention": "transpose"}, paths, paths.conj()),
    ):
        sent = np.array(
            [
                radio.precode(network, own, symbols, RNTIS, **said).signal
                for radio, own in zip(radios, raw, strict=True)
            ]
        )
        promised = by_rnti(run, run.sinr)
        assert_allclose(use_and_forget((right @ sent).sum(axis=0), 1), promised, rtol=0.08)
        assert use_and_forget((wrong @ sent).sum(axis=0), 1).max() < 0.01
        assert_allclose((abs(sent) ** 2).sum(axis=(2, 3)).mean(axis=1), run.ap_power_mw, rtol=0.05)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_symbol_test_agrees_with_the_promise(local, testbed, direction):
    run = local.client.solve(testbed[1], direction=direction)
    test = getattr(local.client, f"{direction}_test")(testbed[1], blocks=20_000)
    assert_allclose(test.measured_sinr, run.sinr, rtol=0.08)


@pytest.mark.parametrize(
    ("estimates", "ids", "cause"),
    [
        (np.ones((3, 2)), [1, 2], "numbers on 3 axes"),
        (np.ones((1, 3, 2)), "12", "must be a list"),
        (np.ones((1, 3, 2)), [1.0, 2.0], "text or an integer"),
        (np.ones((1, 3, 2)), [1, "1"], "more than once"),
        (np.ones((1, 3, 2)) * [1, np.nan], [1, 2], "UE 2: samples holds NaN"),
    ],
)
def test_a_radio_is_told_what_is_wrong(testbed, estimates, ids, cause):
    with pytest.raises(cellfree.InvalidInput, match=cause):
        testbed[0][0].append(estimates, ids)


def test_the_slot_loop_measures_what_it_was_promised():
    printed = output_of(sys.executable, ROOT / "examples/slot_loop.py")
    rates = np.array(re.findall(r"promised (\S+), measured (\S+)", printed), float)
    assert len(rates) == 3
    assert_allclose(rates[:, 1], rates[:, 0], rtol=0.08)


def test_the_bridge_follows_a_growing_log_into_an_agent(local, tmp_path):
    def rows(frame, rnti, value):
        cells = (f"{frame},3,{rnti},{a},0,{rb},{value},0\r\n" for rb in range(64) for a in (0, 1))
        return "".join(cells)

    def ues():
        return [ap.ues for ap in local.client.agents()[0].owns if ap.name == "srs"]

    log, url = tmp_path / "srs.csv", local.client.agents()[0].url
    text = "\ufeffframe,slot,rnti,ant_rx,port_tx,rb,real,imag\r\n" + rows(1023, 70, 20)
    text += rows(0, 70, 20) + rows(0, 71, 200) + rows(1, 70, 20)[:60]
    cut = text.index(",200,") + 3
    log.write_bytes(text[:cut].encode())
    command = [sys.executable, ROOT / "examples/srs_bridge.py", log, url, "--name=srs"]
    command += ["--antennas=2", "--noise-power=4", "--error-var=1"]
    with subprocess.Popen(
        command, env=os.environ | {FRONTHAUL_TOKEN: local.fronthaul_token}
    ) as bridge:
        try:
            until(lambda: ues() == [1] or bridge.poll(), "the first slot")
            with log.open("ab") as file:
                file.write(text[cut:].encode())
            until(lambda: ues() == [2] or bridge.poll(), "the second UE")
        finally:
            bridge.kill()
    network = local.client.create_network(source="radios", ap_names=["srs"])
    assert local.client.solve(network.id).ue_ids == ["70", "71"]
    gains = httpx.get(f"{local.url}/v1/networks/{network.id}/gains", trust_env=False).json()
    expected = 10 * np.log10([[20**2 / 4 - 1, 200**2 / 4 - 1]])
    assert_allclose(gains["gain_db"], expected, atol=0.01)
