"""cellfree emulate, and what the mirror says that an old policy delivers."""

import json

import numpy as np
import pytest

import cellfree
from cellfree.backends.mirror import Mirror
from cellfree.studies.emulation import _waypoint_path
from cellfree_base.units import to_db
from tests.commands import cli, flags
from tests.networks import SMALL, normal

MODELS = [{}, {"fading": "rician"}, {"pilots": 3}, {"angular_spread_deg": 10}]


@pytest.mark.parametrize("run", [{}, {"beamformer": "mf"}, {"direction": "downlink"}], ids=str)
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_the_mirror_gives_a_new_policy_the_sinrs_that_its_run_found(model, run):
    mirror, moves = Mirror(SMALL | model), [{"id": "1", "position_m": [30, 40]}]
    with cellfree.open_network(**SMALL, **model, validation_samples=0) as session:
        for network in (session, mirror):
            network.change(update_ues=moves)
        result = session.solve(**run)
    np.testing.assert_allclose(mirror.sinr(result.policy), result.sinr, rtol=1e-6)


@pytest.mark.parametrize("silent", [(), (1,)])
def test_an_old_policy_delivers_what_symbols_through_new_channels_measure(silent):
    rng, blocks = np.random.default_rng(2), 40_000
    before, after = rng.uniform(-22, -10, (2, 3, 4))
    settings = {"gain_db": before, "antennas": 2, "samples": 20_000, "cluster_size": 2}
    policy, mirror = cellfree.solve(**settings, validation_samples=0).policy, Mirror(settings)
    mirror.change(update_ues=[{"id": str(ue), "gain_db": after[:, ue]} for ue in range(4)])

    symbols, soft = normal(rng, blocks, 4, 1), np.zeros((blocks, 4), complex)
    for stage in (stage for stage in policy.aps if stage.ap not in silent):
        h = normal(rng, blocks, 2, 4) * 10 ** (after[stage.ap] / 20)
        y = h * np.sqrt(policy.power_mw) @ symbols + normal(rng, blocks, 2, 1)
        x = h[:, :, list(map(int, stage.known_ues))] * np.sqrt(stage.power_mw)
        v = np.linalg.inv(x @ x.conj().swapaxes(1, 2) + stage.psi) @ x @ stage.c
        soft[:, list(map(int, stage.served_ues))] += (v.conj() * y).sum(axis=1)
    gain = (soft * symbols[:, :, 0].conj()).mean(0) / (abs(symbols[:, :, 0]) ** 2).mean(0)
    measured = abs(gain) ** 2 / (abs(soft - gain * symbols[:, :, 0]) ** 2).mean(0)

    assert abs(to_db(mirror.sinr(policy, silent) / measured)).max() < 0.5


def test_ues_keep_their_speed_inside_the_area():
    path = _waypoint_path(np.full((50, 2), 5.0), area_m=10, stride_m=0.5, seed=0)
    positions = np.array([next(path) for _ in range(200)])
    strides = np.linalg.norm(np.diff(positions, axis=0), axis=2)
    assert strides.max() < 0.5 + 1e-9 and np.median(strides) == pytest.approx(0.5)
    assert strides.mean() > 0.45 and positions.min() >= 0 and positions.max() <= 10


def rates(emulation):
    names = [f"{kind}_min_rate_bps_hz" for kind in ("optimal", "delivered", "unchanged")]
    return np.array([[getattr(step, name) for step in emulation.steps] for name in names])


def test_policies_age_and_the_seed_fixes_the_walk():
    walk = SMALL | {"speed_mps": 4, "seconds": 2}
    emulation = cellfree.emulate(**walk)
    optimal, delivered, unchanged = rates(emulation)
    assert [step.time_s for step in emulation.steps] == [step / 4 for step in range(9)]
    assert optimal[0] == delivered[0] == unchanged[0] and delivered[1] == unchanged[1]
    assert optimal[0] == pytest.approx(cellfree.solve(**SMALL).min_rate_bps_hz)
    assert (delivered[1:] < optimal[1:]).all() and unchanged.mean() < delivered.mean()
    np.testing.assert_allclose(rates(cellfree.emulate(**walk)), rates(emulation), rtol=1e-9)


def test_a_failed_ap_costs_the_old_policy_more_than_the_new():
    emulation = cellfree.emulate(**SMALL, speed_mps=0, seconds=1, fail_ap="3@0.5:1")
    optimal, delivered, unchanged = rates(emulation)
    assert [step.failed_aps for step in emulation.steps] == [[], [], [3], [3], []]
    assert delivered[2] < optimal[2] < optimal[0] and unchanged[3] == pytest.approx(delivered[2])
    assert delivered[3] == pytest.approx(optimal[3]) == delivered[4]
    assert optimal[4] == pytest.approx(optimal[0], 1e-5) == unchanged[4]


def test_the_command_prints_and_draws(tmp_path):
    command = ["emulate", *flags(SMALL), "--agents=inline", "--seconds=1", "--fail-ap=0@0.5:"]
    done = cli(*command, "--plot", tmp_path / "walk.svg", "--quiet")
    assert done.status == 0 and "previous decision" in done.out
    assert (tmp_path / "walk.svg").stat().st_size > 1000
    assert json.loads(cli(*command, "--json").out)["steps"][-1]["failed_aps"] == [0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"fail_ap": "3"}, "not of the form 3@10:20"),
        ({"fail_ap": "3@a:b"}, "not of the form 3@10:20"),
        ({"fail_ap": "4@1:2"}, "index from 0 to 3"),
        ({"fail_ap": "3@20:10"}, "no step falls in that time"),
        ({"fail_ap": [f"{ap}@{ap}:" for ap in range(4)]}, "at 3 s no AP is left"),
        ({"seconds": 0.1}, "times interval_s"),
        ({"speed_mps": -1}, "speed_mps"),
        ({"gain_db": np.zeros((4, 6))}, "path loss model"),
        ({"beamformer": "centralized-mmse"}, "no policy to put in force"),
    ],
)
def test_what_cannot_be_emulated_is_refused(settings, cause):
    with pytest.raises(cellfree.InvalidInput, match=cause):
        cellfree.emulate(**SMALL | settings)
