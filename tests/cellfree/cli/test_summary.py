"""What the summary of `cellfree solve` says, and what it must not claim."""

import re

import pytest

import cellfree
from cellfree.cli.summary import facts
from tests.commands import cli

TWO = {"gain_db": [[0, -15], [-15, -5]], "exact": True}


def summary(**settings):
    result = cellfree.solve(**settings)
    return result, {label.strip(): text for label, text in facts(result, None, remote=False)}


def test_an_exact_result_says_so_and_has_no_row_without_news():
    result, rows = summary(**TWO)
    assert rows["Minimum rate"] == "with team-mmse, exact"
    assert rows["Limited by"] == "UE 1"
    assert rows["Energy"].startswith(f"{result.energy.total_w:.4g} W")
    assert not rows.keys() & {"delivered", "Tip", "Left out", "Guarantees", "Planning", "Asleep"}


@pytest.mark.parametrize(
    ("settings", "label"),
    [
        ({}, "at the optimum"),
        ({"power_step_db": 3}, "best in steps"),
        ({"target_rate_bps_hz": 1}, "at least power"),
        ({"target_rate_bps_hz": 1, "beamformer": "lsfd"}, "reached"),
        ({"power_control": "frozen"}, "reached"),
        ({"direction": "downlink", "objective": "sum-rate"}, "reached"),
        ({"power_mw": [1, 2]}, "at given powers"),
    ],
)
def test_only_a_proven_optimum_is_called_one(settings, label):
    result, rows = summary(**TWO | settings)
    assert rows[label].startswith(f"{result.rate_bps_hz.min():#.4g} bit/s/Hz")
    assert ("at the optimum" in rows) == (not settings)


def test_lists_per_ue_skip_those_that_are_left_out():
    result, rows = summary(
        gain_db=[[-70, 0, -15], [-70, -15, 0]],
        exact=True,
        weights=[1, 2, 1],
        guaranteed_rate_bps_hz=[0, 0, 9],
        admission_rate_bps_hz=1,
    )
    assert rows["Left out"] == "1 UE: 0"
    assert "of the 2 UEs served" in rows["Minimum rate"]
    assert rows["Guarantees"] == f"UE 2 has {result.rate_bps_hz[1]:#.4g} bit/s/Hz for its 9"
    assert rows["Least SINR/weight"].startswith(f"{min(result.sinr / [2, 1]):#.4g}")


def test_aps_go_by_name():
    gain_db, names = [[0, -15], [-15, -5], [0, 0]], ["hall", "roof", "yard"]
    _, rows = summary(
        gain_db=gain_db, ap_names=names, sleeping_aps=[2], exact=True, direction="downlink"
    )
    assert rows["Asleep"] == "1 AP: yard"
    assert "roof" in rows["Limited by"]


def test_an_ergodic_rate_names_its_bound():
    result, rows = summary(**TWO, ergodic=True, validation_samples=50)
    assert result.validation.ergodic_bound == "effective-channel"
    assert rows["ergodic"].endswith("(if the decoder knows the effective channel)")


def test_a_search_shows_its_progress_and_its_gain():
    network = ["--aps=4", "--ues=8", "--area-m=400", "--pilots=3", "--exact", "--agents=inline"]
    done = cli("solve", *network, "--optimize=pilots,clusters", "--planning-tries=600")
    assert 1 <= len(re.findall(r"planning: try \d+ of 600", done.err)) <= 11
    assert re.search(r"Planning +.* went from .* a gain of", done.out)
    assert "on the planned structure" in done.out
