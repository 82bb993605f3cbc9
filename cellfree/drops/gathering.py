"""Gathers inputs that may hold a drop, a saved drop, or users' functions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from cellfree.drops.drop import Drop, overridden, with_settings
from cellfree.drops.drop_file import read_drop
from cellfree.drops.functions import OF_NETWORK, OF_RUN, drop_of, functions_in, without_functions
from cellfree.drops.keywords import DropKeywords
from cellfree.drops.signatures import shows_keywords
from cellfree.inputs.gathering import Inputs, gather
from cellfree_base.errors import InvalidInput
from cellfree_base.validation import refuse_unknown
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings


@shows_keywords
def drop(data: Any = None, **settings: Unpack[DropKeywords]) -> Drop:
    """A network to look into, which `solve`, `compare` and `open_network` take as data.

    data: what `solve` takes. With none, a drop of the paper's network.
    settings: the fields of a network, and the options for reading files. `pilot_index` and
        `clusters` may be functions of the drop.
    """
    given: dict[str, Any] = dict(settings)
    for name in RunSettings.model_fields.keys() - NetworkSettings.model_fields.keys():
        if given.get(name) is not None:
            raise InvalidInput(f"{name} is a setting of a run. Give it to solve, with the drop")
    return drop_of(gather_all(data, given))


def gather_all(data: Any, settings: Mapping[str, Any]) -> Inputs:
    """As `gather`. Functions stay among the fields of the network and the run, uncalled."""
    functions, plain = functions_in(settings), without_functions(settings)
    own = data if isinstance(data, Drop) else read_drop(data)
    inputs = gather(data, plain) if own is None else _on_drop(own, plain)
    network, run = (
        {name: functions[name] for name in names if name in functions}
        for names in (OF_NETWORK, OF_RUN)
    )
    return replace(inputs, network=inputs.network | network, run=inputs.run | run)


def _on_drop(drop: Drop, settings: Mapping[str, Any]) -> Inputs:
    """Settings may change a drop's clusters, pilots, fading or budgets, but not its gains."""
    refuse_unknown(settings, [*NetworkSettings.model_fields, *RunSettings.model_fields])
    own, given = drop._inputs, {name: v for name, v in settings.items() if v is not None}
    names = {"ap_names": drop.ap_names, "ue_ids": drop.ue_ids} if own.recordings else {}
    inputs = gather(None, overridden(names | own.network | own.run, given))
    inputs = replace(
        inputs,
        recordings=own.recordings,
        warnings=own.warnings + inputs.warnings,
        assumptions=own.assumptions,
    )
    changes = {name: inputs.network[name] for name in given if name in inputs.network}
    if changes and not np.array_equal(with_settings(drop, changes).gain, drop.gain):
        raise InvalidInput(
            f"with {', '.join(changes)}, this would be another drop, with other gains. Give such "
            "settings to cellfree.drop"
        )
    return inputs
