"""Measures each UE's SINR from real symbols, with no use of the SINR formulas."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cellfree_base import limits
from cellfree_base.arrays import Complexes, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from fronthaul.symbols import qpsk_symbols
from service.fleet.agent_fleet import AgentFleet
from service.fleet.rollout import Rollout
from service.fleet.user_plane import CHUNK_ENTRIES, UserPlane
from service.network.model import NetworkModel
from service.schema.requests import SymbolTestSettings
from service.schema.responses import DownlinkTest, UplinkTest
from service.storage.policy import StoredPolicy

# Channel entries that one test may have drawn in all.
MAX_ENTRIES = 2 * 10**10


def check_size(network: NetworkModel, blocks: int) -> None:
    most = MAX_ENTRIES // (int(network.antennas.sum()) * len(network.ue_ids))
    if blocks > most:
        raise InvalidInput(
            f"blocks is {blocks}, but the limit for a network of this size is {most}"
        )


class SymbolTally:
    """Fits x̂ = α x + e for each UE. The SINR is |α|² / E|e|², since the symbols have unit power."""

    def __init__(self, ues: int) -> None:
        self._count = 0
        self._gain = np.zeros(ues, np.complex128)
        self._residual, self._errors = np.zeros(ues), np.zeros(ues)

    def add(self, sent: Complexes, soft: Complexes) -> None:
        """Both are (blocks, K). Chunks merge about their own means, so a high SINR stays exact."""
        turned, count = soft * sent.conj(), len(sent)
        gain = turned.mean(axis=0)
        share = count / (self._count + count)
        self._residual += (np.abs(turned - gain) ** 2).sum(axis=0)
        self._residual += np.abs(gain - self._gain) ** 2 * self._count * share
        self._gain += (gain - self._gain) * share
        self._count += count
        # Every policy has α > 0 by design, so the detector needs no phase reference.
        self._errors += (np.abs(turned.imag) >= turned.real).sum(axis=0)

    def sinr(self) -> Reals:
        sinr: Reals = np.abs(self._gain) ** 2 * (self._count - 1) / self._residual.clip(1e-200)
        return sinr

    def symbol_error_rate(self) -> Reals:
        return self._errors / self._count


def run_uplink_test(
    fleet: AgentFleet, policy: StoredPolicy, rollout: Rollout, settings: SymbolTestSettings
) -> UplinkTest:
    index = fleet.index
    tally = SymbolTally(index.ues)
    for chunk, sent in _chunks(fleet, policy, settings, len(index.links.values)):
        soft = np.zeros_like(sent)
        reports = UserPlane(fleet).uplink(rollout, policy.power_mw, **chunk)
        for served, report in zip(index.served, reports, strict=True):
            soft[:, served] += report.soft
        tally.add(sent, soft)
    return _result(fleet, policy, settings, tally)


def run_downlink_test(
    fleet: AgentFleet, policy: StoredPolicy, rollout: Rollout, settings: SymbolTestSettings
) -> DownlinkTest:
    index = fleet.index
    tally, energy_mw = SymbolTally(index.ues), np.zeros(len(fleet.assignments.network.ap_names))
    # The UEs' noise has a stream of its own, beside those of the chunks' symbols.
    rng = np.random.default_rng([settings.seed, 0, 1])
    for chunk, sent in _chunks(fleet, policy, settings, len(index.aps) * index.ues):
        received = rng.standard_normal((*sent.shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)
        for report in UserPlane(fleet).downlink(rollout, **chunk):
            received += report.received
            energy_mw[report.ap] += report.energy_mw
        tally.add(sent, received)
    assert policy.ap_power_mw is not None
    return DownlinkTest(
        measured_ap_power_mw=energy_mw / settings.blocks,
        predicted_ap_power_mw=policy.ap_power_mw,
        **dict(_result(fleet, policy, settings, tally)),
    )


def _chunks(
    fleet: AgentFleet, policy: StoredPolicy, settings: SymbolTestSettings, reported: int
) -> Iterator[tuple[dict[str, Any], Complexes]]:
    """Each chunk's fields and symbols. `reported`: the numbers that come back for one block."""
    network, ues = fleet.assignments.network, fleet.index.ues
    per_block = max(reported, ues * int(network.antennas.max()))
    size = min(max(CHUNK_ENTRIES // per_block, 1), limits.MAX_CHUNK_BLOCKS)
    shared = {
        "seed": settings.seed,
        "simultaneous": policy.simultaneous and network.joint_samples(policy.excluded_aps) > 0,
    }
    for chunk, first in enumerate(range(0, settings.blocks, size)):
        blocks = min(size, settings.blocks - first)
        yield (
            shared | {"chunk": chunk, "blocks": blocks},
            qpsk_symbols(settings.seed, chunk, blocks, ues),
        )


def _result(
    fleet: AgentFleet, policy: StoredPolicy, settings: SymbolTestSettings, tally: SymbolTally
) -> UplinkTest:
    """A UE that is switched off sends nothing, so nothing of it is measured."""
    on = policy.power_mw > 0
    measured = tally.sinr() * on
    variance = (2 / policy.sinr[on].min() + 1) / settings.blocks
    return UplinkTest(
        network_id=policy.network_id,
        generation=policy.generation,
        blocks=settings.blocks,
        ue_ids=policy.ue_ids,
        measured_sinr=measured,
        predicted_sinr=policy.sinr,
        symbol_error_rate=tally.symbol_error_rate() * on,
        max_deviation_db=float(np.abs(to_db(measured[on].clip(1e-200) / policy.sinr[on])).max()),
        sampling_error_db=float(10 / np.log(10) * np.sqrt(variance)),
        user_plane_bytes=fleet.user_plane.total,
    )
