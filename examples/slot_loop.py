"""A closed loop over three simulated radios, slot by slot. It starts its own service and agents.

In each slot the UEs send QPSK at the policy's powers. Each radio appends its estimates and has its
agent combine what it received. The SINRs that come out go back to the loop.
"""

from contextlib import ExitStack

import numpy as np

import cellfree

APS, RNTIS = ["roof", "lab", "yard"], [17921, 17922, 17923, 17924]
ANTENNAS, BLOCKS, SYMBOLS, SLOTS, ROUNDS = 4, 64, 12, 20, 3
NOISE_POWER, ERROR_VAR = 400.0, 0.0125

rng = np.random.default_rng(0)
gain = 10 ** rng.uniform(-2, 0, (len(APS), 1, 1, len(RNTIS)))


def normal(*shape: int) -> np.ndarray:
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5


def sounding() -> tuple[np.ndarray, np.ndarray]:
    """The channels and their estimates in ADC units, (APs, blocks, antennas, UEs)."""
    shape = len(APS), BLOCKS, ANTENNAS, len(RNTIS)
    channels = np.sqrt(NOISE_POWER * gain) * normal(*shape)
    return channels, channels + np.sqrt(NOISE_POWER * ERROR_VAR) * normal(*shape)


def slot(radios: list[cellfree.Radio], policy: cellfree.Policy) -> tuple[np.ndarray, np.ndarray]:
    """The symbols that were sent and their estimates, (blocks, UEs, symbols)."""
    power_mw = dict(zip(policy.ue_ids, policy.power_mw, strict=True))
    amplitude = np.sqrt([power_mw.get(str(rnti), 0) for rnti in RNTIS])
    sent = 1j ** (rng.integers(4, size=(BLOCKS, len(RNTIS), SYMBOLS)) + 0.5)
    soft = np.zeros_like(sent)
    for radio, channels, estimates in zip(radios, *sounding(), strict=True):
        noise = np.sqrt(NOISE_POWER) * normal(BLOCKS, ANTENNAS, SYMBOLS)
        received = (channels * amplitude) @ sent + noise
        radio.append(estimates, RNTIS)
        # The combiners must be of the same generation as the powers.
        part = radio.combine(
            policy.network_id, estimates, received, RNTIS, generation=policy.generation
        )
        soft[:, [RNTIS.index(int(ue)) for ue in part.served_ues]] += part.soft
    return sent, soft


with cellfree.launch(len(APS), agent_processes=len(APS)) as local, ExitStack() as links:
    client, token = local.client, local.fronthaul_token
    radios = [
        cellfree.Radio(agent.url, name, noise_power=NOISE_POWER, error_var=ERROR_VAR, token=token)
        for agent, name in zip(client.agents(), APS, strict=True)
    ]
    for radio in radios:
        links.enter_context(radio)
    for _ in range(SLOTS):
        for radio, estimates in zip(radios, sounding()[1], strict=True):
            radio.append(estimates, RNTIS)
    network = client.create_network(source="radios", ap_names=APS)
    client.start_control(network.id)
    for _ in range(ROUNDS):
        promised = client.wait_for_control(network.id).policies["uplink"].min_rate_bps_hz
        policy = client.policy(network.id)
        sent, soft = np.concatenate([slot(radios, policy) for _ in range(SLOTS)], axis=1)
        signal = np.abs((soft * sent.conj()).mean(axis=(0, 2))) ** 2
        sinr = signal / ((np.abs(soft) ** 2).mean(axis=(0, 2)) - signal)
        sinr_db = dict(zip(map(str, RNTIS), (10 * np.log10(sinr)).tolist(), strict=True))
        client.report_measurements(network.id, generation=policy.generation, sinr_db=sinr_db)
        print(
            f"generation {policy.generation}: promised {promised:.2f}, "
            f"measured {np.log2(1 + sinr.min()):.2f} bit/s/Hz for the worst UE"
        )
