"""An agent keeps its APs apart, and meets every odd message with one of the project's errors."""

import contextlib
import copy

import numpy as np
import pytest

from ap_agent.hosting.agent import Agent, Snapshot, Upload
from cellfree_base.errors import CellfreeError, Conflict, InvalidInput, NumericalError
from cellfree_base.validation import validated
from fronthaul import codec, user_plane
from fronthaul import messages as wire

MODELS = {
    "own": Upload,
    "assign": wire.Assignment,
    "statistics": wire.StatisticsRequest,
    "moments": wire.MomentsRequest,
    "stage": wire.Staging,
    "activate": wire.Activation,
    "uplink": user_plane.UplinkRequest,
    "combine": Snapshot,
    "release": wire.Release,
}
WHERE = {"network_id": "net", "version": wire.joint_version(["1"])}
UES = ["a", "b", "c"]


def call(agent, operation, message):
    return getattr(agent, operation)(
        validated(MODELS[operation], codec.decode(codec.encode(message)))
    )


def normal(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


def conversation(links, network=None, recording=None):
    """One valid message for each operation, in order, for an AP that knows all three UEs."""
    ap = {"ap": 0, "version": "1", "antennas": 2, "served": np.arange(3)} | links
    powers = {"ap": 0, "amplitude": np.ones(3), "psi": np.full((1, 1), 0.5 + 0j)}
    policy = {"ap": 0, "known_ues": UES, "served_ues": UES, "power_mw": np.ones(3)}
    policy |= {"psi": np.eye(2, dtype=complex), "c": normal(3, 3)}
    activation = {"network_id": "net", "generation": 1, "run_id": "run"}
    assignment = {"seed": 0, "samples": 5, "ue_ids": UES, "ue_keys": np.arange(3), "aps": [ap]}
    uplink = {"generation": 1, "seed": 0, "chunk": 0, "blocks": 2, "power_mw": np.ones(3)}
    return {
        "own": {"recordings": [recording] if recording else []},
        "assign": WHERE | assignment | (network or {}),
        "statistics": WHERE | {"aps": [powers], "spread": False},
        "moments": WHERE | {"aps": [powers | {"c": normal(3, 3)}], "fresh_samples": None},
        "stage": activation | {"local_stage": "mmse", "aps": [policy]},
        "activate": activation,
        "uplink": WHERE | uplink | {"aps": [{"ap": 0}]},
        "combine": {
            "network_id": "net",
            "ap": 0,
            "estimates": normal(4, 2, 3),
            "received": normal(4, 2, 1),
        },
        "release": {"network_id": "net", "keep": [0]},
    }


def recorded(**arrays):
    recording = {"name": "ap", "ue_ids": UES} | arrays
    digest = validated(Upload, {"recordings": [recording]}).recordings[0].announcement().digest
    return conversation({"digest": digest}, recording=recording)


def compact():
    """Two pilots and the means, which make up three virtual UEs."""
    links = {"gain": np.ones(3), "rician_k": np.ones(3), "angle_rad": np.arange(3.0)}
    messages = conversation(links, {"pilots": {"index": np.array([0, 1, 0]), "energy_mw": 2.0}})
    basis = {"amplitude": np.ones(2), "shifts": normal(2, 2), "steady": normal(2, 1)}
    for operation in ("statistics", "moments"):
        messages[operation]["aps"][0] |= basis
    part = {"ap": 0, "version": "1", "psi": np.ones((1, 1), complex), "weights": None}
    part |= {"varying": normal(2, 3), "offset": normal(2, 3)}
    messages["stage"] |= {"aps": [], "compact": [part], "power_mw": np.ones(3)}
    return messages


COVARIANCE = np.tile(np.array([[2, 1j], [-1j, 1]]), (3, 1, 1))
CONVERSATIONS = {
    "drawn": conversation({"gain": np.ones(3)}),
    "shaped": conversation(
        {"gain": np.ones(3), "rician_k": np.ones(3), "angle_rad": np.arange(3.0)},
        {"angular_spread_rad": 0.2, "pilots": {"index": np.array([0, 1, 0]), "energy_mw": 2.0}},
    ),
    "compact": compact(),
    "samples": recorded(samples=normal(5, 2, 3), gain=np.ones(3), serving=np.ones(3, bool)),
    "estimates": recorded(samples=normal(5, 2, 3), error_cov=COVARIANCE),
    "covariance": recorded(covariance=COVARIANCE),
}


def odd_values(value):
    yield None
    if isinstance(value, np.ndarray):
        yield from (value[:0], value[:1], value[..., :0], value[..., :1], value[[0, 0, -1]])
        yield from (np.concatenate([value, value]), value[None])
        factors = {"b": [False], "i": [0, -1, 2**40]}.get(
            value.dtype.kind, [0, -1, 1e-320, 1e19, 1e307, np.inf, np.nan]
        )
        yield from (value * factor for factor in factors)
    elif isinstance(value, list):
        yield from ([], value * 2, value[:1] * len(value))
    elif isinstance(value, bool):
        yield not value
    elif value is None or isinstance(value, int | float):
        yield from (-1, 0, 1, 3, 2**63 - 1, 1e-320, 1e308)


def variants(node):
    """Copies of a message with one part replaced."""
    yield from odd_values(node)
    if isinstance(node, dict) or (isinstance(node, list) and node):
        for key in node if isinstance(node, dict) else [0]:
            for variant in variants(node[key]):
                changed = copy.copy(node)
                changed[key] = variant
                yield changed


def agent_after(messages, last):
    agent = Agent(capacity=2, threads=1)
    for operation, message in messages.items():
        call(agent, operation, message)
        if operation == last:
            break
    return agent


@pytest.mark.parametrize("messages", CONVERSATIONS.values(), ids=CONVERSATIONS)
def test_odd_message_is_served_or_refused_and_spoils_no_later_one(messages):
    assert agent_after(messages, "release").holdings().networks["net"].policy_aps == [0]
    refused = 0
    with np.errstate(all="ignore"):
        for changed, message in messages.items():
            for variant in variants(message):
                agent = Agent(capacity=2, threads=1)
                try:
                    for operation, sent in (messages | {changed: variant}).items():
                        with contextlib.suppress(*[CellfreeError] * (operation != changed)):
                            call(agent, operation, sent)
                except CellfreeError:
                    refused += 1
    assert refused > 100


def test_aps_and_networks_of_one_agent_are_isolated():
    messages = CONVERSATIONS["drawn"]
    alone = call(agent_after(messages, "assign"), "statistics", messages["statistics"])
    agent, (ap,) = Agent(capacity=2, threads=1), messages["assign"]["aps"]
    both = {"aps": [ap | {"ap": 1, "gain": np.zeros(3)}, ap], "version": wire.joint_version("11")}
    call(agent, "assign", messages["assign"] | both)
    call(agent, "assign", messages["assign"] | {"network_id": "other", "seed": 9})
    call(agent, "release", {"network_id": "other", "keep": []})
    together = call(agent, "statistics", messages["statistics"])
    assert codec.encode(together) == codec.encode(alone)


def test_agent_hosts_one_ap_unless_told_otherwise():
    assignment = CONVERSATIONS["drawn"]["assign"]
    (ap,) = assignment["aps"]
    with pytest.raises(Conflict, match="hosts 1 APs of a network, not 2"):
        call(Agent(threads=1), "assign", assignment | {"aps": [ap, ap | {"ap": 1}]})


def test_request_for_another_version_is_refused():
    messages = CONVERSATIONS["drawn"]
    with pytest.raises(Conflict, match="not assigned here"):
        call(
            agent_after(messages, "assign"), "statistics", messages["statistics"] | {"version": "2"}
        )


def test_combining_returns_finite_numbers_or_an_error():
    messages = CONVERSATIONS["drawn"]
    huge = {"estimates": normal(4, 2, 3) * 1e200}
    with pytest.raises(NumericalError):
        call(agent_after(messages, "activate"), "combine", messages["combine"] | huge)


def test_empty_arrays_cannot_ask_for_a_huge_result():
    messages = copy.deepcopy(CONVERSATIONS["drawn"])
    nobody = {"known_ues": [], "power_mw": np.empty(0), "c": np.empty((0, 3), complex)}
    messages["stage"]["aps"][0] |= nobody
    empty = dict.fromkeys(["estimates", "received"], np.empty((2**31 - 1, 2, 0), complex))
    with pytest.raises(InvalidInput, match="fewer blocks"):
        call(agent_after(messages, "activate"), "combine", messages["combine"] | empty)
