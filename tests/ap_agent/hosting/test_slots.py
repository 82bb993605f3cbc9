"""A radio's routes, on the bytes that it would send: the model, raw units, ids and generations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ap_agent.channels.ingest import MoreSamples
from ap_agent.hosting.agent import Agent, Upload
from ap_agent.hosting.slots import Payload, Snapshot
from ap_agent.http.operations import Operation
from cellfree_base.errors import Conflict, InvalidInput, NotFound
from fronthaul import codec
from fronthaul import messages as wire
from tests.networks import normal

RNG = np.random.default_rng(0)
NOISE, ERROR, UNHEARD = 900.0, 0.5, 0.07
# UE 3 has half as many samples, UE 4 too few, and UE 5 none. A common part gives them all a mean.
Y = {ue: normal(RNG, count, 2) * 2 + 1 for ue, count in (("1", 128), ("3", 64), ("4", 9))}
GAMMA = {ue: np.mean(abs(y) ** 2) - ERROR for ue, y in Y.items()}
KAPPA = np.array([GAMMA[ue] / (GAMMA[ue] + ERROR) for ue in "31"])
POLICY = {
    "ap": 2,
    "known_ues": ["3", "1"],
    "served_ues": ["1", "3"],
    "power_mw": np.array([2.0, 3]),
}
POLICY |= {"psi": 1.5 * np.eye(2, dtype=complex), "c": normal(RNG, 2, 2)}
WHERE = {"network_id": "net", "version": wire.joint_version(["v"])}
ROUTES = {"append": MoreSamples, "combine": Snapshot, "precode": Payload, "own": Upload}


def call(agent, route, **message):
    operation = Operation(ROUTES[route], getattr(agent, route), public=True)
    return codec.decode(operation.answer(codec.encode(message)))


def install(agent, generation, direction="uplink", radio=True, activate=True):
    staging = wire.Staging(
        network_id="net",
        generation=generation,
        run_id="run",
        direction=direction,
        local_stage="mmse",
        aps=[wire.ApPolicy(**POLICY | {"c": generation * POLICY["c"]})],
        radios=[wire.ApRadio(ap=2, name="roof")] * radio,
    )
    agent.stage(staging)
    if activate:
        agent.activate(staging)


@pytest.fixture
def agent():
    agent = Agent(threads=1, ap_name="roof")
    units = {"noise_power": NOISE, "error_var": ERROR, "unheard_gain": UNHEARD}
    for ue, y in Y.items():
        call(agent, "append", samples=30 * y[:, :, None], ue_ids=[int(ue)], window=128, **units)
        units = {}
    return agent


def beamformers(estimates):
    scaled = estimates * np.sqrt(POLICY["power_mw"])
    gram = scaled @ scaled.conj().swapaxes(1, 2) + POLICY["psi"]
    return np.linalg.inv(gram) @ scaled @ POLICY["c"]


def test_the_model_shrinks_estimates_counts_unheard_ues_and_forgets_phases(agent):
    owned = [wire.OwnedAp(ap=2, name="roof", digest="any")]
    frozen = agent.freeze(wire.Freeze(network_id="net", aps=owned, radios=True)).aps[0].announcement
    assert (frozen.ue_ids, frozen.heard.waiting) == (["1", "3"], ["4"])
    assert_allclose(frozen.gain, [GAMMA["1"], GAMMA["3"]])
    ap = wire.ApAssignment(ap=2, version="v", antennas=2, served=np.arange(4), digest=frozen.digest)
    network = {"seed": 0, "samples": 1, "ue_ids": list("5314"), "ue_keys": np.arange(4)}
    profile = agent.assign(wire.Assignment(**WHERE, **network, aps=[ap])).aps[0]
    assert (profile.fading.tolist(), profile.means) == ([1, 2], None)
    assert_allclose(profile.covariance[:, 0], [UNHEARD, *KAPPA * ERROR, GAMMA["4"]])

    powers = {"ap": 2, "psi": np.eye(1) * 1.5 + 0j, "amplitude": np.array([1.0, 2])}
    columns = np.stack([Y["3"].repeat(2, axis=0), Y["1"]], axis=2) * KAPPA
    x = columns * powers["amplitude"]
    v = np.linalg.solve(x @ x.conj().swapaxes(1, 2) + 1.5 * np.eye(2), x)
    pi, gain = ((left.conj().swapaxes(1, 2) @ v) for left in (x, columns))
    assert abs(pi.mean(axis=0)[0, 1]) > 0.01
    report = agent.statistics(wire.StatisticsRequest(**WHERE, aps=[powers])).aps[0]
    assert_allclose(report.pi, [pi[:, 0, 0].mean(), 0, pi[:, 1, 1].mean()])
    asked = wire.MomentsRequest(**WHERE, aps=[powers | {"c": np.eye(2) + 0j}])
    moments = agent.moments(asked).aps[0]
    assert_allclose(moments.mean, gain.mean(axis=0) * np.eye(2))
    assert_allclose(moments.variance + abs(moments.mean) ** 2, (abs(gain) ** 2).mean(axis=0))


@pytest.mark.parametrize("symbols", [1, 5])
@pytest.mark.parametrize(("precision", "rtol"), [(np.complex64, 1e-4), (np.complex128, 1e-10)])
def test_combining_takes_raw_columns_by_id(agent, symbols, precision, rtol):
    install(agent, 1)
    y, received = normal(RNG, 4, 2, 3), normal(RNG, 4, 2, symbols)
    slot = {"network_id": "net", "ap": "roof", "ue_ids": np.array([1, 77, 3])}
    slot |= {"estimates": (30 * y).astype(precision), "received": (30 * received).astype(precision)}
    answer = call(agent, "combine", **slot)
    expected = beamformers(y[:, :, [2, 0]] * KAPPA).conj().swapaxes(1, 2) @ received
    assert_allclose(answer["soft"], expected, rtol=rtol)
    assert (answer["soft"].dtype, answer["warnings"], answer["missing_ues"]) == (precision, [], [])
    louder = {name: 2 * slot[name] for name in ("estimates", "received")}
    again = call(agent, "combine", **slot | louder, noise_power=4 * NOISE)
    assert_allclose(again["soft"], expected, rtol=rtol)
    without = call(agent, "combine", **slot | {"ue_ids": [1, 77, 78]})
    expected = beamformers(y[:, :, [2, 0]] * KAPPA * [0, 1]).conj().swapaxes(1, 2) @ received
    assert_allclose(without["soft"], expected, rtol=rtol)
    assert without["missing_ues"] == ["3"]


@pytest.mark.parametrize("count", [1, 5])
def test_precoding_takes_rows_by_id_and_either_convention(agent, count):
    install(agent, 1, "downlink")
    y, symbols = normal(RNG, 4, 2, 2), normal(RNG, 4, 3, count)
    slot = {"network_id": "net", "ap": 2, "ue_ids": [3, 1], "estimates": 30 * y}
    v, served = beamformers(y * KAPPA), symbols[:, [2, 0]]
    assert_allclose(call(agent, "precode", **slot, symbols=served)["signal"], v @ served)
    slot |= {"symbols": symbols, "symbol_ues": [3, 9, 1], "convention": "transpose"}
    assert_allclose(call(agent, "precode", **slot)["signal"], v.conj() @ served)


def test_a_slot_in_flight_finishes_on_its_own_generation(agent):
    slot = {"network_id": "net", "ap": 2, "ue_ids": [3, 1]}
    slot |= {"estimates": normal(RNG, 1, 2, 2), "received": normal(RNG, 1, 2, 1)}
    for generation in range(1, 7):
        install(agent, generation, activate=generation < 6)
    present = call(agent, "combine", **slot)
    assert present["generation"] == 5
    for generation in range(2, 7):
        answer = call(agent, "combine", **slot, generation=generation)
        assert answer["generation"] == generation
        assert_allclose(answer["soft"], present["soft"] * generation / 5)
    for generation in (1, 7):
        with pytest.raises(Conflict, match=f"not hold generation {generation}. It has 5 in force"):
            call(agent, "combine", **slot, generation=generation)
    agent.release(wire.Release(network_id="net", keep=[0]))
    with pytest.raises(NotFound):
        call(agent, "combine", **slot, generation=4)


def test_a_restarted_agent_combines_nothing_before_it_knows_the_units():
    install(agent := Agent(threads=1), 1)
    slot = {"estimates": normal(RNG, 1, 2, 2), "received": normal(RNG, 1, 2, 1)}
    with pytest.raises(Conflict, match="units are unknown"):
        call(agent, "combine", network_id="net", ap=2, **slot)


@pytest.mark.parametrize(
    ("radio", "fields", "cause"),
    [
        (True, {"ue_ids": [3, "3"]}, "UE 3 is listed more than once"),
        (True, {"ue_ids": [3]}, "but 1 ue_ids name axis 2"),
        (True, {"ue_ids": [3, 1.5]}, r"ue_ids\[1\]"),
        (True, {"estimates": np.full((1, 2, 2), np.nan, complex)}, "NaN"),
        (True, {"convention": "reciprocal"}, "'hermitian' or 'transpose'"),
        (False, {"ue_ids": [3, 4]}, "needs the estimates of UE 1"),
        (False, {"noise_power": 2}, "needs source radios"),
    ],
)
def test_a_slot_that_does_not_fit_is_refused(agent, radio, fields, cause):
    install(agent, 1, radio=radio)
    slot = {"network_id": "net", "ap": 2, "ue_ids": [3, 1]}
    slot |= {"estimates": normal(RNG, 1, 2, 2), "received": normal(RNG, 1, 2, 1)}
    with pytest.raises(InvalidInput, match=cause):
        call(agent, "combine", **slot | fields)


def test_an_unknown_field_comes_back_as_a_warning(agent):
    samples = normal(RNG, 3, 2, 1).astype(np.complex64)
    answer = call(agent, "append", samples=samples, ue_ids=[1], window=9, noise_pwr=1)
    assert answer["warnings"] == [
        "ignored the unknown field 'noise_pwr'. Did you mean 'noise_power'?"
    ]
    recording = {"name": "lab", "ue_ids": [7], "samples": samples, "gains": np.ones(1)}
    answer = call(agent, "own", recordings=[recording])
    assert answer["warnings"] == [
        "recordings[0]: ignored the unknown field 'gains'. Did you mean 'gain'?"
    ]
