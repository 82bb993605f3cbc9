"""What combines with what: the manual's table, held to the code."""

import re

import pytest

import cellfree
from cellfree import InvalidInput
from service.beamforming.beamformers import BEAMFORMERS
from service.power.objectives import OBJECTIVES, POWER_CONTROLS
from tests.commands import ROOT
from tests.networks import random_network

TINY = {"aps": 2, "ues": 2, "antennas": 1, "samples": 12, "area_m": 150, "validation_samples": 0}
OWN_SETTINGS = {
    "shared-csi": {"sharing_correlation": 0.9},
    "own": {"beamformer": lambda estimates, *_: estimates},
}


def table():
    page = (ROOT / "docs/method.md").read_text().partition("## What combines with what")[2]
    lines = re.search(r"(^\|.*\n)+", page, re.MULTILINE)[0].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    columns = [re.findall(r"`(.+?)`", names) for names in header[1:]]
    cells = ((row[0], *pair) for row in rows for pair in zip(columns, row[1:], strict=True))
    return [(label, name, cell) for label, names, cell in cells for name in names]


def settings_of(label):
    pairs = re.findall(r"--([\w-]+)(?: ([\w.][\w.-]*))?", label)
    return {name.replace("-", "_"): float(v) if v[:1].isdigit() else v or True for name, v in pairs}


@pytest.mark.parametrize(("label", "beamformer", "cell"), table())
def test_the_table_is_what_the_code_does(label, beamformer, cell):
    recorded = "recording" in label
    data = random_network("samples", 0, aps=2, ues=2)[0] if recorded else None
    settings = {"beamformer": beamformer, "tol": 1e-2} | settings_of(label)
    settings |= OWN_SETTINGS.get(beamformer, {})
    network = {} if recorded else TINY | {"exact": settings.pop("exact", False)}
    try:
        with cellfree.open_network(data, **network) as session:
            result = session.solve(**settings)
    except InvalidInput as error:
        assert cell == "–", error
        assert beamformer in str(error)
    else:
        assert result.solved and cell == ("certified" if result.certified else "runs")


def test_the_table_is_whole():
    assert {name for _, name, _ in table()} == set(BEAMFORMERS)
    rows = [settings_of(label) for label, _, _ in table()]
    for direction, objectives in OBJECTIVES.items():
        own = [row for row in rows if row.get("direction", "uplink") == direction]
        assert {row.get("objective", "max-min") for row in own} == set(objectives)
        controls = {row.get("power_control", "optimal") for row in own}
        assert controls == set(POWER_CONTROLS[direction])


@pytest.mark.parametrize(
    "settings",
    [
        {"direction": "downlink", "power_step_db": 1},
        {"direction": "downlink", "min_power_dbm": 0},
        {"objective": "sum-rate", "guaranteed_rate_bps_hz": 1},
        {"objective": "sum-rate", "admission_rate_bps_hz": 1},
        {"objective": "proportional-fair", "power_step_db": 1},
        {"power_control": "full", "guaranteed_rate_bps_hz": 1},
        {"power_control": "full", "power_mw": 1},
        {"target_rate_bps_hz": 1, "guaranteed_rate_bps_hz": 1},
        {"target_rate_bps_hz": 1, "admission_rate_bps_hz": 1},
        {"algorithm": "fp", "guaranteed_rate_bps_hz": 1},
        {"algorithm": "anderson", "min_power_dbm": 0},
        {"direction": "downlink", "power_control": "fractional"},
        {"direction": "downlink", "algorithm": "fp"},
        {"direction": "downlink", "calibrate": True},
        {"direction": "downlink", "record_power_steps": True},
        {"objective": "sum-rate", "algorithm": "newton"},
        {"objective": "sum-rate", "target_rate_bps_hz": 1},
        {"objective": "proportional-fair", "calibrate": True},
        {"power_control": "fractional", "target_rate_bps_hz": 1},
        {"power_control": "full", "fractional_exponent": 1},
        {"replay": False, "calibrate": True},
        {"replay": False, "hold_out": "tail"},
        {"validation_samples": 0, "ergodic": True},
    ],
    ids=str,
)
def test_a_clash_names_both_settings_before_anything_is_started(settings, monkeypatch):
    monkeypatch.setattr("cellfree.session._backend", pytest.fail)
    with pytest.raises(InvalidInput) as refusal:
        cellfree.solve(**settings)
    assert all(name in str(refusal.value) for name in settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"calibrate": True}, "calibrate needs a recording"),
        ({"margin_db": 1}, "margin_db needs target_rate_bps_hz or guaranteed_rate_bps_hz"),
        ({"net_targets": True}, "net_targets needs target_rate_bps_hz"),
        ({"power_control": "given"}, "needs power_mw"),
        ({"power_mw": [0, 0]}, "above 0 for at least one UE"),
        ({"guaranteed_rate_bps_hz": [1, 2, 3]}, "guaranteed_rate_bps_hz.*one per UE: 2"),
        ({"min_power_dbm": 15, "max_power_dbm": [20, 10]}, "above the max_power_dbm of UE 1"),
        ({"min_power_dbm": 10, "sum_power_dbm": 12}, "takes 13.01 dBm for all 2 UEs"),
        ({"hold_out": "tail"}, "hold_out 'tail' needs a recording"),
        ({"ap_power_dbm": 20}, "ap_power_dbm does not go with direction 'uplink'"),
        ({"direction": "downlink", "max_power_dbm": 20}, "max_power_dbm does not go with"),
        ({"direction": "downlink", "ap_power_dbm": [1, 2, 3]}, "one per AP: 2"),
    ],
)
def test_a_run_that_does_not_fit_its_network_is_refused(settings, words):
    with cellfree.open_network(**TINY) as session, pytest.raises(InvalidInput, match=words):
        session.solve(**settings)
