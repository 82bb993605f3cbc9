"""A drop as .npz or .mat. docs/own-schemes.md lists the variables."""

import json
import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cellfree.drops.drop import Drop, restored
from cellfree.inputs.gathering import Inputs
from cellfree_base import __version__
from cellfree_base.errors import InvalidInput
from cellfree_base.validation import validated
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings

if TYPE_CHECKING:
    from channel_data.archive import Archive
    from channel_data.recording import Recording

FORMAT_VERSION = 1
_MARK, _SUFFIXES = "cellfree_drop", (".npz", ".mat")
_ARRAYS = ("gain", "serving", "pilot_index", "ap_positions_m", "ue_positions_m")
_RECORDED = ("samples", "gain", "error_cov", "covariance", "serving")


def write_drop(path: str | os.PathLike[str], drop: Drop) -> None:
    from cellfree.results.safe_output import atomic_write

    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InvalidInput(f"{path}: a drop's name must end in .npz or .mat")
    inputs = drop._inputs
    arrays = {name: value for name in _ARRAYS if (value := getattr(drop, name)) is not None}
    recordings = []
    for ap, recording in enumerate(inputs.recordings):
        own = {name: v for name in _RECORDED if (v := getattr(recording, name)) is not None}
        arrays |= {f"ap{ap}_{name}": value for name, value in own.items()}
        shapes = {name: value.shape for name, value in own.items()}
        recordings.append({"name": recording.name, "ue_ids": recording.ue_ids, "shapes": shapes})
    record = {
        "format_version": FORMAT_VERSION,
        "cellfree_rpu": __version__,
        "network": as_json(NetworkSettings, inputs.network) | {"aps": drop.aps, "ues": drop.ues},
        "run": as_json(RunSettings, inputs.run),
        "recordings": recordings,
        "warnings": inputs.warnings,
        "assumptions": inputs.assumptions,
    }
    arrays[_MARK] = json.dumps(record)
    with atomic_write(path) as stream:
        if suffix == ".npz":
            np.savez_compressed(stream, **arrays)
        else:
            import scipy.io

            if drop.pilot_index is not None:
                # MATLAB rounds arithmetic on integers.
                arrays["pilot_index"] = drop.pilot_index.astype(float)
            scipy.io.savemat(stream, arrays, do_compression=True, oned_as="column")


def as_json(
    model: type[NetworkSettings | RunSettings], fields: Mapping[str, Any]
) -> dict[str, Any]:
    """The given fields alone, without what a preset adds to them, as lists and numbers."""
    return validated(model, dict(fields)).model_dump(mode="json", include=set(fields))


def read_drop(data: Any) -> Drop | None:
    """The drop in a file that `write_drop` wrote, or None for any other data."""
    if not isinstance(data, str | os.PathLike) or Path(data).suffix.lower() not in _SUFFIXES:
        return None
    from channel_data.archive import Archive
    from channel_data.formats.detection import open_file
    from channel_data.reading import Reading, naming, parsing

    with ExitStack() as stack:
        try:
            content = open_file(Path(data), Reading(has_flags=False), stack)
        except (InvalidInput, OSError):
            # The reader of channels says what is wrong, and has options for some of it.
            return None
        if not isinstance(content, Archive) or _MARK not in content:
            return None
        with naming(str(data)), parsing("the drop"):
            return _drop_in(content)


def _drop_in(content: "Archive") -> Drop:
    record = json.loads("".join(content.names(_MARK) or ()))
    if record["format_version"] > FORMAT_VERSION:
        raise InvalidInput(
            f"it has format version {record['format_version']}, and cellfree-rpu {__version__} "
            f"reads up to {FORMAT_VERSION}. Upgrade cellfree-rpu"
        )
    recordings = tuple(_recording(content, *entry) for entry in enumerate(record["recordings"]))
    notes = ([str(text) for text in record[kind]] for kind in ("warnings", "assumptions"))
    drop = Drop(Inputs(record["network"], record["run"], recordings, *notes))
    arrays = {name: content.array(name) for name in _ARRAYS if name in content}
    if "pilot_index" in arrays:
        arrays["pilot_index"] = arrays["pilot_index"].ravel()
    for name in {"gain", "serving"} & arrays.keys():
        if arrays[name].shape != drop.gain.shape:
            raise InvalidInput(f"{name} has the shape {arrays[name].shape}, not {drop.gain.shape}")
        if np.iscomplexobj(arrays[name]) or not (arrays[name] >= 0).all():
            raise InvalidInput(f"{name} must be linear, so not negative, complex or NaN")
    if (edited := restored(drop, arrays)) is drop:
        return drop
    note = "The file's arrays are not those that its settings give. The arrays are used."
    return Drop(replace(edited._inputs, warnings=[*drop._inputs.warnings, note]))


def _recording(content: "Archive", ap: int, entry: Mapping[str, Any]) -> "Recording":
    from channel_data.recording import Recording

    arrays = {
        name: np.ascontiguousarray(content.array(f"ap{ap}_{name}").reshape(shape))
        for name, shape in entry["shapes"].items()
    }
    if "serving" in arrays:
        arrays["serving"] = arrays["serving"].astype(bool)
    return validated(Recording, {"name": entry["name"], "ue_ids": entry["ue_ids"]} | arrays)
