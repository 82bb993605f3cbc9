"""What `cellfree inspect` says of a file."""

import json
import subprocess
import sys

import numpy as np
import pytest

import cellfree
from cellfree.inputs.inspection import render

TABLE = ",UE1,UE2\nroof,-104,-114\nhall,-124,-inf\n"


def test_a_table(tmp_path):
    (tmp_path / "g.csv").write_text(TABLE)
    assert cellfree.inspect(tmp_path / "g.csv", noise_dbm=-94, max_power_dbm=10) == {
        "read_as": "comma-separated text; one row per AP; gains in dB; divided by noise of -94 dBm",
        "aps": 2,
        "ues": 2,
        "antennas": None,
        "samples": None,
        "ap_names": ["roof", "hall"],
        "ue_ids": ["UE1", "UE2"],
        "csi_model": "gains",
        "cluster_size": None,
        "pilots": None,
        "links": 3,
        "max_power_dbm": 10,
        "snr_db": pytest.approx({"min": -20, "median": -10, "max": 0}),
        "best_snr_db": pytest.approx({"min": -10, "median": -5, "max": 0}),
        "assumptions": [
            "The values are in dB, by their signs and sizes. --gain-unit changes that.",
            "Each AP has 8 antennas. --antennas changes that.",
            "The fading is Rayleigh and uncorrelated. --fading and --angular-spread-deg "
            "change that.",
            "APs know the channels of their UEs perfectly. --pilots makes them estimate.",
        ],
        "warnings": [],
    }


def test_uneven_channels_as_text():
    channels = [np.full((5, 2, 2), 0.1j), np.full((8, 4, 2), 0.01j)]
    channels[1][0] *= -1
    channels[0][3] = np.nan
    source = {"H": channels, "serving": [[1, 1], [0, 1]], "ap_names": ["roof", "\x1b[2Jhall"]}
    assert render(cellfree.inspect(source, drop_nan=True)).splitlines() == [
        "Read as    arrays; H as (ap, sample, antenna, ue); clusters from serving; "
        "already over the noise",
        "APs        2 (roof,  [2Jhall)",
        "UEs        2 (0, 1)",
        "Antennas   2 to 4 per AP",
        "Samples    4 to 8 per AP",
        "CSI model  samples: served UEs known exactly, others by their sample mean and covariance",
        "Clusters   1 to 2 APs per UE",
        "Links      4 of 4",
        "SNR        -20.0 to 0.0 dB, median -10.0 dB, per antenna at 20 dBm",
        "Best link  0.0 to 0.0 dB, median 0.0 dB, over the UEs",
        "Assumed    The axes of H are (ap, sample, antenna, ue), which gives 2 APs, varying "
        "antennas, 2 UEs and varying samples. --axes changes that.",
        "Assumed    The data is already divided by the noise power in mW. "
        "--noise-dbm changes that.",
        "Warning    AP roof: left out 1 of 5 samples (3) that hold NaN or infinity.",
    ]


H, COVARIANCE = np.full((2, 5, 2, 3), 0.1j), np.tile(np.eye(2) / 100, (2, 3, 1, 1))


@pytest.mark.parametrize(
    ("source", "model", "snr_db"),
    [
        ({"H": H, "gain": np.full((2, 3), 0.01)}, "samples-and-gain", 0),
        ({"H_hat": H, "error_cov": COVARIANCE}, "estimates", 10 * np.log10(2)),
        ({"covariance": COVARIANCE}, "covariance", 0),
    ],
)
def test_each_csi_model_is_named(source, model, snr_db):
    summary = cellfree.inspect(source)
    assert f"CSI model  {model}: " in render(summary)
    assert summary["snr_db"]["max"] == pytest.approx(snr_db, abs=1e-12)


def test_the_command(tmp_path):
    (tmp_path / "g.csv").write_text(TABLE)
    command = [sys.executable, "-m", "cellfree", "inspect", tmp_path / "g.csv", "--json"]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "--noise-dbm" in refused.stderr
    printed = subprocess.check_output([*command, "--noise-dbm", "-94"])
    assert json.loads(printed) == cellfree.inspect(tmp_path / "g.csv", noise_dbm=-94)
