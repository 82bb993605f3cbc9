"""Measures each UE's SINR from real symbols, with no use of the SINR formulas."""

import numpy as np

from fronthaul import limits
from fronthaul.arrays import Complexes, Reals
from fronthaul.errors import InvalidInput
from fronthaul.symbols import qpsk_symbols
from fronthaul.units import to_db
from service.control.policies import rollout_of
from service.fleet.agent_fleet import AgentFleet
from service.network.model import NetworkModel
from service.schema.requests import UplinkSettings
from service.schema.responses import UplinkTest
from service.storage.policy import StoredPolicy

# Channel entries that one test may have drawn in all, and complex numbers in one chunk.
MAX_ENTRIES = 2 * 10**10
_CHUNK_ENTRIES = 2**20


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
    fleet: AgentFleet, network: NetworkModel, policy: StoredPolicy, settings: UplinkSettings
) -> UplinkTest:
    ues, index = len(network.ue_ids), fleet.index
    per_block = max(len(index.links.values), ues * int(network.antennas.max()))
    size = min(max(_CHUNK_ENTRIES // per_block, 1), limits.MAX_CHUNK_BLOCKS)
    tally, rollout = SymbolTally(ues), rollout_of(policy)
    for chunk, first in enumerate(range(0, settings.blocks, size)):
        blocks = min(size, settings.blocks - first)
        soft = np.zeros((blocks, ues), np.complex128)
        reports = fleet.soft_estimates(rollout, policy.power_mw, settings.seed, chunk, blocks)
        for served, report in zip(index.served, reports, strict=True):
            soft[:, served] += report.soft
        tally.add(qpsk_symbols(settings.seed, chunk, blocks, ues), soft)
    measured = tally.sinr()
    return UplinkTest(
        network_id=network.id,
        generation=policy.generation,
        blocks=settings.blocks,
        ue_ids=network.ue_ids,
        measured_sinr=measured,
        predicted_sinr=policy.sinr,
        symbol_error_rate=tally.symbol_error_rate(),
        max_deviation_db=float(np.abs(to_db(measured.clip(1e-200) / policy.sinr)).max()),
        user_plane_bytes=fleet.meter.total,
    )
