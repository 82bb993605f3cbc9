"""What the service's tables say about some settings, looked up before a backend is started."""

from collections.abc import Mapping
from typing import Any

from cellfree_base.validation import validated
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings


def pools_csi(beamformer: str | None) -> bool:
    """Whether this beamformer runs only in one process, and so puts no policy in force."""
    if beamformer in (None, RunSettings.model_fields["beamformer"].default):
        return False
    # Importing a table loads the compiled maths, which would slow the start of a default solve.
    from service.beamforming.beamformers import BEAMFORMERS

    return beamformer in BEAMFORMERS and BEAMFORMERS[beamformer].pooled


def weighs_links(beamformer: str | None) -> bool:
    """Whether this beamformer has one weight per link, and so takes `fusion`."""
    from service.beamforming.beamformers import BEAMFORMERS

    name = beamformer or RunSettings.model_fields["beamformer"].default
    return BEAMFORMERS[name].equal is not None


def balances(objective: str | None) -> bool:
    """Whether this objective maximizes the least SINR/weight, and so has bounds and a gap."""
    if objective is None or objective == RunSettings.model_fields["objective"].default:
        return True
    from service.power.objectives import OBJECTIVES

    rows = (table.get(objective) for table in OBJECTIVES.values())
    return any(row.balances for row in rows if row)


def check_together(run: Mapping[str, Any]) -> None:
    """Raises InvalidInput for settings of a run that do not go together on any network."""
    if len(run.keys() - {"tol"}) > 1:
        from service.power.combinations import check_combination

        check_combination(validated(RunSettings, dict(run)))


def simulated_aps(network: Mapping[str, Any]) -> int:
    from service.network.builder import dimensions

    return dimensions(validated(NetworkSettings, dict(network)))[0]
