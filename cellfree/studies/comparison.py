"""Every scheme on one network."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cellfree.results.result import Result
from cellfree.session import Place, prepare, study_session
from fronthaul.errors import InvalidInput
from fronthaul.traits import Trait
from service.schema.requests import settings_having

_DISTRIBUTED: dict[str, dict[str, Any]] = {
    "team-mmse": {},
    "lsfd": {"beamformer": "lsfd"},
    "mf": {"beamformer": "mf"},
    "frozen": {"power_control": "frozen"},
    "full-power": {"power_control": "full"},
}


def compare(
    data: Any = None, *, on_result: Callable[[str, Result], None] | None = None, **settings: Any
) -> dict[str, Result]:
    """Solve one network, on the same samples, with each scheme. Takes what `open_network` takes.

    The keys are centralized-mmse, team-mmse, lsfd, mf, small-cells (team MMSE with one AP per UE),
    frozen (power control alone, on the beamformers of full power) and full-power.
    on_result: sees each scheme as it ends.
    """
    inputs, place = prepare(data, settings)
    for name in settings_having(Trait.SCHEME):
        if name in inputs.run:
            raise InvalidInput(f"a comparison runs every scheme for max-min, so leave out {name}")
    rules = settings_having(Trait.CLUSTERING)
    unclustered = {name: value for name, value in inputs.network.items() if name not in rules}
    small_cells = replace(inputs, network=unclustered | {"cluster_size": 1})
    stages = [(inputs, place, _DISTRIBUTED)]
    stages.append((small_cells, place, {"small-cells": {}}))
    # Data that only a service's agents have cannot be pooled.
    if inputs.recordings or inputs.network.get("source") != "agents":
        stages.append((inputs, Place(), {"centralized-mmse": {"beamformer": "centralized-mmse"}}))
    results = {}
    for network, where, schemes in stages:
        with study_session(network, where) as session:
            for name, fields in schemes.items():
                results[name] = session.solve(**fields)
                if on_result:
                    on_result(name, results[name])
    order = ("centralized-mmse", "team-mmse", "lsfd", "mf", "small-cells", "frozen", "full-power")
    return {name: results[name] for name in order if name in results}
