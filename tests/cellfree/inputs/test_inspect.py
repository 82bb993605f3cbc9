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
        "read_as": "comma-separated text",
        "variables": [
            {"name": "table", "shape": [3, 3], "type": "cells", "min": -124, "max": -104}
        ],
        "use": "--use gain=table:ap,ue --noise-dbm -94.0 --gain-unit db",
        "refusal": None,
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
            "The fading is uncorrelated Rayleigh. See --fading.",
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
        "Format     arrays",
        "Variables  H         (2, varying, varying, 2)  complex128 in 1-D cells, "
        "magnitude 0.01 to 0.1",
        "           serving   (2, 2)                    int64, 0 to 1",
        "           ap_names  (2)                       text",
        "Read as    --use channels=H:ap,sample,antenna,ue --use serving=serving:ap,ue --drop-nan",
        "APs        2 (roof,  [2Jhall)",
        "UEs        2 (0, 1)",
        "Antennas   2 to 4 per AP",
        "Samples    4 to 8 per AP",
        "CSI model  samples: served UEs known exactly, others by their sample mean and covariance",
        "Clusters   1 to 2 APs per UE",
        "Links      4 of 4",
        "SNR        -20.0 to 0.0 dB, median -10.0 dB, per antenna at 20 dBm",
        "Best link  0.0 to 0.0 dB, median 0.0 dB, over the UEs",
        "Assumed    The axes of H are (ap, sample, antenna, ue), as usual in its layout, which "
        "gives 2 APs, varying antennas, 2 UEs and varying samples. --use changes that.",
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
    refused = json.loads(subprocess.check_output(command))
    assert "--noise-dbm" in refused["refusal"]
    assert refused["variables"][0]["shape"] == [3, 3]
    assert refused.keys() == cellfree.inspect(H).keys()
    printed = subprocess.check_output([*command, "--noise-dbm", "-94", "--use", "gain=table:ap,ue"])
    assert json.loads(printed) == cellfree.inspect(tmp_path / "g.csv", noise_dbm=-94)


def test_what_is_refused_is_still_listed(tmp_path):
    np.savez(tmp_path / "odd.npz", a=np.arange(6).reshape(2, 3), b=[np.nan], c=np.array([{}]))
    summary = cellfree.inspect(tmp_path / "odd.npz")
    a, b, c = summary["variables"]
    assert a == {"name": "a", "shape": [2, 3], "type": "int64", "min": 0, "max": 5}
    assert (b["min"], "pickled" in c["type"], summary["aps"]) == (None, True, None)
    assert "Refused    " in render(summary)
    with pytest.raises(cellfree.InvalidInput, match="cannot be read"):
        cellfree.inspect(tmp_path / "missing.npz")


def test_a_scenario(tmp_path):
    (tmp_path / "s.toml").write_text("aps = 4\nues = 6\nantennas = 2\npilots = 3\n")
    summary = cellfree.inspect(tmp_path / "s.toml", cluster_size=2)
    sizes = [summary[name] for name in ("aps", "ues", "pilots", "links")]
    assert (sizes, summary["cluster_size"]) == ([4, 6, 3, 24], {"min": 2, "max": 2})
    assert "Antennas   2 per AP" in render(summary)
