"""What settings ask of a backend, known before one is started."""

from collections.abc import Mapping
from typing import Any

from fronthaul.validation import validated
from service.schema.requests import NetworkSettings


def pools_csi(beamformer: str | None) -> bool:
    """Whether this beamformer runs only in one process, and so puts no policy in force."""
    if beamformer is None:
        return False
    # The table brings the compiled maths with it, which a default solve does not wait for.
    from service.beamforming.beamformers import BEAMFORMERS

    return beamformer in BEAMFORMERS and BEAMFORMERS[beamformer].pooled


def simulated_aps(network: Mapping[str, Any]) -> int:
    from service.network.builder import dimensions

    return dimensions(validated(NetworkSettings, dict(network)))[0]
