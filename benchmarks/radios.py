"""How many slots one agent can take, and how soon a new UE has a policy."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

import cellfree
from ap_agent.channels.local_csi import complex_normal
from benchmarks.measuring import table
from cellfree_base.arrays import Complexes, hermitian

ANTENNAS, UES, BLOCKS, APS = 4, 16, 273, 4
NOISE_POWER, ERROR_VAR = 400.0, 0.0125
RNTIS = list(range(17921, 17921 + UES))
# Per resource block: one symbol, one subcarrier of a slot, and a whole slot.
SYMBOLS = (1, 14, 168)
WINDOWS, TURNS, TURN_S, ATTACHMENTS = (1024, 65536), 5, 0.25, 21


def radios() -> None:
    with threadpool_limits(1):
        _slots()
    _attachments()


def _raw(rng: np.random.Generator, columns: int) -> Complexes:
    samples = complex_normal(rng, BLOCKS, ANTENNAS, columns) * np.sqrt(NOISE_POWER)
    return samples.astype(np.complex64)


@contextmanager
def _testbed(aps: int) -> Iterator[tuple[cellfree.Client, list[cellfree.Radio], str]]:
    """Radios with full windows, and their network."""
    rng = np.random.default_rng(0)
    with ExitStack() as exits:
        local = exits.enter_context(cellfree.launch(aps, agent_processes=aps, log_level="error"))
        found = []
        for ap, agent in enumerate(local.client.agents()):
            radio = cellfree.Radio(
                agent.url,
                f"ap{ap}",
                noise_power=NOISE_POWER,
                error_var=ERROR_VAR,
                token=local.fronthaul_token,
            )
            found.append(exits.enter_context(radio))
            for _ in range(4):
                radio.append(_raw(rng, UES), RNTIS)
        yield local.client, found, local.client.create_network(source="radios").id


def _slots() -> None:
    rng, rows = np.random.default_rng(1), []
    estimates = _raw(rng, UES)
    with _testbed(1) as (client, (radio,), network):
        client.solve(network)
        stage = client.policy(network).aps[0]

        def both(received: Complexes) -> tuple[Callable[[], Complexes], Callable[[], Complexes]]:
            window = np.zeros((4, BLOCKS, ANTENNAS, UES), np.complex128)
            powers, count = np.zeros((4, UES)), 0

            def agent() -> Complexes:
                radio.append(estimates, RNTIS)
                return radio.combine(network, estimates, received, RNTIS).soft

            def plain() -> Complexes:
                """The same sums in the same precision, with no checks, ids or socket."""
                nonlocal count
                at, count = count % 4, count + 1
                window[at] = y = estimates.astype(np.complex128) / np.sqrt(NOISE_POWER)
                powers[at] = (y.real**2 + y.imag**2).mean(axis=(0, 1))
                x = y * ((1 - ERROR_VAR / powers[:count].mean(axis=0)) * np.sqrt(stage.power_mw))
                v = np.linalg.solve(x @ hermitian(x) + stage.psi, x @ stage.c)
                return (hermitian(v) / np.sqrt(NOISE_POWER)).astype(np.complex64) @ received

            return agent, plain

        for symbols in SYMBOLS:
            agent, plain = both(_raw(rng, symbols))
            for _ in range(4):
                ours, theirs = agent(), plain()
            assert np.abs(ours - theirs).max() < 1e-3 * np.abs(theirs).max()
            by_agent, by_numpy = np.median([(_rate(agent), _rate(plain)) for _ in range(TURNS)], 0)
            rows.append(
                [symbols, f"{by_agent:.0f}", f"{by_numpy:.0f}", f"{by_agent / by_numpy:.2f}"]
            )
        table(
            f"Slots per second, appended and combined: {ANTENNAS} antennas, {UES} UEs, "
            f"{BLOCKS} resource blocks",
            ["Symbols per block", "Agent, over HTTP", "Plain NumPy", "Ratio"],
            rows,
        )
        rows = []
        for radio.window in WINDOWS:
            for _ in range(radio.window // BLOCKS):
                radio.append(estimates, RNTIS)
            rates = [_rate(lambda: radio.append(estimates, RNTIS)) for _ in range(TURNS)]
            rows.append([radio.window, f"{median(rates):.0f}"])
        table("The same slots, only appended", ["Window, samples", "Slots per second"], rows)


def _rate(work: Callable[[], object]) -> float:
    started, count = time.perf_counter(), 0
    while (seconds := time.perf_counter() - started) < TURN_S:
        work()
        count += 1
    return count / seconds


def _attachments() -> None:
    """Each time, one more UE is in one slot of every radio."""
    rng, ids, seconds = np.random.default_rng(2), list(RNTIS), []
    with _testbed(APS) as (client, found, network):
        client.start_control(network, max_csi_age_s=600, ue_timeout_s=600)
        events = client.events(network, timeout_s=600)
        for _ in range(ATTACHMENTS):
            client.wait_for_control(network)
            ids.append(ids[-1] + 1)
            slots = [_raw(rng, len(ids)) for _ in found]
            started = time.perf_counter()
            for radio, estimates in zip(found, slots, strict=True):
                radio.append(estimates, ids)
            next(e for e in events if e.policy and str(ids[-1]) in e.policy.ue_ids)
            seconds.append(time.perf_counter() - started)
    table(
        f"From a UE's first sample to its policy's event: {APS} APs, {UES + 1} to {len(ids)} UEs",
        ["Median, ms", "Longest, ms"],
        [[f"{1e3 * median(seconds):.0f}", f"{1e3 * max(seconds):.0f}"]],
    )
