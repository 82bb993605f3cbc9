"""The designs of the beamformers that the table in `service.beamforming` marks as pooled."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from ap_agent.hosting.agent import Agent
from cellfree.pooled.centralized import Centralized
from cellfree.pooled.own_combiner import OwnCombiner
from cellfree.pooled.own_function import Lender
from cellfree.pooled.shared_channels import SharedChannels
from cellfree.pooled.shared_csi import SharedCsi
from cellfree.pooled.stripes import Stripes
from cellfree_base.errors import NumericalError
from fronthaul.messages import Assignment
from service.beamforming.design import Design, Point
from service.control.network_solve import Pooled, Pooling
from service.schema.run_settings import RunSettings


class PooledFamily(Protocol):
    def __call__(self, point: Point) -> Design:
        """The best beamformers of this family for the point's powers."""

    def senders(self) -> set[int]:
        """The APs that would have to send their estimates to another AP."""


POOLED: dict[str, Callable[[SharedChannels, RunSettings], PooledFamily]] = {
    "centralized-mmse": Centralized,
    "p-mmse": partial(Centralized, neighbours_only=True),
    "p-rzf": partial(Centralized, neighbours_only=True, errors=False),
    "radio-stripe": Stripes,
    "shared-csi": SharedCsi,
    "own": OwnCombiner,
}


def pooling_on(agent: Agent, max_memory_gb: float, lender: Lender | None = None) -> Pooling:
    """Builds pooled designs on the channels of an agent that hosts every AP."""

    def pooled(network: Assignment, settings: RunSettings) -> Pooled:
        channels = SharedChannels(
            agent, network, max_memory_gb, lender.function if lender else None
        )
        family = POOLED[settings.beamformer](channels, settings)

        def design_at(point: Point) -> Design:
            try:
                return family(point)
            except np.linalg.LinAlgError:
                raise NumericalError(
                    "the SNR is beyond double precision. Check the channels' units, or lower the "
                    "power budget"
                ) from None

        senders = family.senders()
        return Pooled(design_at, channels.bytes_at(senders), channels.entries_at(senders))

    return pooled
