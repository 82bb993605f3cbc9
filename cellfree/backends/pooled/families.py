"""The designs of the beamformers that the table in `service.beamforming` marks as pooled."""

from collections.abc import Callable

from ap_agent.hosting.agent import Agent
from cellfree.backends.pooled.centralized import centralized
from cellfree.backends.pooled.shared_channels import SharedChannels
from fronthaul.messages import Assignment
from service.control.plan import Pooled, Pooling
from service.schema.requests import RunSettings

POOLED: dict[str, Callable[[SharedChannels, RunSettings], Pooled]] = {
    "centralized-mmse": centralized,
}


def pooling_on(agent: Agent, max_memory_gb: float) -> Pooling:
    """For an agent that hosts every AP."""

    def pooled(network: Assignment, settings: RunSettings) -> Pooled:
        return POOLED[settings.beamformer](SharedChannels(agent, network, max_memory_gb), settings)

    return pooled
