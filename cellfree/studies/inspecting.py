"""cellfree.inspect: how data or a scenario will be read, without solving it."""

import os
from typing import Any

import numpy as np

from cellfree.drops.drop import Drop
from cellfree.drops.drop_file import read_drop
from cellfree.drops.functions import drop_of
from cellfree.drops.gathering import gather_all
from cellfree.inputs.gathering import Inputs, read_data, with_scenario
from cellfree.inputs.inspection import refused, summarize
from cellfree.inputs.inventory import inventory
from cellfree.inputs.labelled import Roster, read_files
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from cellfree_base.validation import validated
from channel_data.archive import Archive
from channel_data.cells import Sheet
from channel_data.dataset import Dataset
from channel_data.reading import Reading
from service.schema.network_settings import NetworkSettings


def inspect(data: Any, **settings: Any) -> dict[str, Any]:
    """How `solve` will read `data`, or a scenario file: its variables, sizes, SNRs and warnings.

    settings: as for `solve`. SNRs are for `max_power_dbm`.
    In the answer, `use` has the flags that state the reading. If the file opens and `solve` would
    refuse it, `refusal` says why, and what depends on the reading is None.
    """
    source, fields = with_scenario(data, settings)
    seen: dict[str, Any] = {}

    def watch(content: Archive | Sheet, reading: Reading) -> None:
        seen.update(read_as=content.format, variables=inventory(content), use=reading.use_line())

    budgets = {"max_power_dbm": fields.get("max_power_dbm"), "preset": fields.get("preset")}
    if isinstance(budgets["max_power_dbm"], str | os.PathLike):
        budgets |= read_files(budgets, Roster(None), Roster(None), [])
    given = {name: value for name, value in budgets.items() if value is not None}
    budget = validated(NetworkSettings, given).max_power_dbm
    budget = max(budget) if isinstance(budget, list) else budget
    if source is None or isinstance(source, Drop) or read_drop(data):
        return summarize(_as_dataset(gather_all(source, fields)), budget)
    try:
        return summarize(read_data(source, fields, watch), budget) | seen
    except InvalidInput as error:
        if not seen:
            raise
        return refused(str(error), budget) | seen


def _as_dataset(inputs: Inputs) -> Dataset:
    """A drop that was drawn or saved, as if its gains came from a file."""
    drop = drop_of(inputs)
    fields = {
        "gain_db": to_db(drop.gain).tolist(),
        "ap_names": drop.ap_names,
        "ue_ids": drop.ue_ids,
        "antennas": drop.antennas.tolist(),
        "samples": [drop.settings.samples],
        "clusters": [np.flatnonzero(column).tolist() for column in drop.serving.T],
        "pilots": drop.pilots,
    }
    return Dataset(inputs.recordings, fields, f"a drop, seed {drop.seed}", tuple(inputs.warnings))
