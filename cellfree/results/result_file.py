"""Result files: JSON, CSV, .npz and .mat. docs/files.md lists what each holds.

JSON is the whole record. The .npz and .mat files hold that record as text in `json`, and the
figures that people compute with as arrays beside it.
"""

import json
import os
import platform
import re
import struct
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

from cellfree.results.safe_output import atomic_write, check_writable, spreadsheet_text, write_csv
from cellfree.results.ue_table import PER_UE, checks_of, flattened, limits_of, ue_columns
from cellfree_base import __version__
from cellfree_base.arrays import Complexes
from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from cellfree_base.units import sinr_of
from cellfree_base.validation import validated
from channel_data.archive import Archive
from channel_data.formats.detection import open_file
from channel_data.formats.text import decode
from channel_data.reading import Reading, naming, parsing
from service.schema.fields import plain
from service.schema.responses import Network, Policy, Run

FORMAT_VERSION = 2

_PER_AP = having(Run, Trait.PER_AP)
_SCALARS = (
    *("status", "direction", "objective", "algorithm", "beamformer", "iterations", "gap"),
    *("min_rate_bps_hz", "sum_rate_bps_hz", "objective_value", "exact", "certified"),
)
_SOME_UES, _SOME_APS = ("limiting_ues", "unserved_ues"), ("limiting_aps", "sleeping_aps")
_PILOTS = ("pilots", "pilot_index")


def check_destination(path: str | os.PathLike[str]) -> None:
    """Raise InvalidInput if a result could not be written there, before any time goes into it."""
    _writer(path)
    check_writable(path)


def write_result(
    path: str | os.PathLike[str], run: Run, network: Network, policy: Policy | None
) -> None:
    """Write the format that the suffix names. The file is either whole or as it was before."""
    write = _writer(path)
    with atomic_write(path) as stream:
        write(stream, run, network, policy)


def read_result(path: str | os.PathLike[str]) -> tuple[Run, Network, Policy | None]:
    """What `write_result` wrote, in any format but CSV."""
    with naming(str(path)):
        text = _record_text(Path(path))
        with parsing("the result"):
            record = json.loads(text)
        version = record.get("format_version") if isinstance(record, dict) else None
        if not isinstance(version, int | float):
            raise _not_a_result()
        if version > FORMAT_VERSION:
            raise InvalidInput(
                f"it has format version {version}, and cellfree-rpu {__version__} reads up to "
                f"{FORMAT_VERSION}. Upgrade cellfree-rpu."
            )
        with parsing("the result"):
            record = _from_version_1(record) if version < 2 else record
            policy = record["policy"] and validated(Policy, record["policy"])
            return validated(Run, record), validated(Network, record["network"]), policy


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """Such a result is of the uplink's max-min, as the defaults say, and lacks two figures."""
    if not record["sinr"]:
        return record
    settings, weights = record["settings"], record["network"]["weights"]
    if (targets := settings["target_rate_bps_hz"]) is not None:
        weights = sinr_of(np.array(targets))
    least = np.min(np.array(record["sinr"]) / (settings["weights"] or weights))
    return record | {"objective_value": least, "sum_rate_bps_hz": sum(record["rate_bps_hz"])}


def _not_a_result() -> InvalidInput:
    return InvalidInput("this is not a whole result. Write one with --out, as .json, .npz or .mat.")


def _record_text(path: Path) -> str:
    reading = Reading(has_flags=False)
    if path.suffix.lower() == ".json":
        reading.check_size(path.stat().st_size)
        return decode(path.read_bytes(), reading)
    with ExitStack() as stack:
        content = open_file(path, reading, stack)
        if not isinstance(content, Archive) or "json" not in content:
            raise _not_a_result()
        return "".join(content.names("json") or ())


def _versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"cellfree_rpu": __version__, "python": platform.python_version(), **libraries}


def _record(run: Run, network: Network, policy: Policy | None) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        **json.loads(run.model_dump_json()),
        "seed": network.settings.seed,
        "versions": _versions(),
        "network": json.loads(network.model_dump_json()),
        "policy": policy and json.loads(policy.model_dump_json()),
    }


def _write_json(stream: IO[bytes], run: Run, network: Network, policy: Policy | None) -> None:
    # One field per line keeps the file readable without a line for every number.
    lines = (
        f"  {json.dumps(name)}: {json.dumps(value)}"
        for name, value in _record(run, network, policy).items()
    )
    stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _write_csv(stream: IO[bytes], run: Run, network: Network, policy: Policy | None) -> None:
    def cell(value: Any) -> object:
        if isinstance(value, str):
            return spreadsheet_text(value)
        return "" if np.isnan(value) else plain(value)

    columns = ue_columns(run, network)
    rows = (map(cell, row) for row in zip(*columns.values(), strict=True))
    write_csv(stream, [list(columns), *rows])


def _arrays(run: Run, network: Network, policy: Policy | None) -> dict[str, Any]:
    """The variables of both array formats. `psi` and `c` are lists with one matrix per AP."""
    ues = run.ue_ids or network.ue_ids
    serving = np.zeros((network.aps, len(ues)), dtype=bool)
    for ue, cluster in enumerate(run.clusters or network.clusters):
        serving[cluster, ue] = True
    scalars = {name: getattr(run, name) for name in _SCALARS}
    return {
        "format_version": FORMAT_VERSION,
        **{name: np.nan if value is None else value for name, value in scalars.items()},
        "seed": network.settings.seed,
        "ue_ids": ues,
        "ap_names": [ap.name for ap in network.access_points],
        **{name: getattr(run, name) for name in PER_UE},
        **limits_of(run, network),
        **checks_of(run),
        **flattened(run, "energy", "planning"),
        **{name: np.array(getattr(run, name), str) for name in _SOME_UES},
        **{name: np.array(getattr(run, name), np.int64) for name in _SOME_APS},
        **{name: np.array(v) for name in _PILOTS if (v := getattr(run, name)) is not None},
        **{name: v for name in _PER_AP if (v := getattr(run, name)) is not None},
        "serving": serving,
        "history_min_rate_bps_hz": np.array([step.min_rate_bps_hz for step in run.history]),
        "history_gap": np.array([step.gap for step in run.history]),
        **({} if policy is None else _stages(policy, network.aps)),
        "json": json.dumps(_record(run, network, policy)),
    }


def _stages(policy: Policy, aps: int) -> dict[str, Any]:
    """Ψ_l and c_lk with their UEs in the network's order, so that masks select them."""
    position = {ue: index for index, ue in enumerate(policy.ue_ids)}
    known = np.zeros((aps, len(position)), dtype=bool)
    psi: list[Complexes] = [np.empty((0, 0), dtype=np.complex128)] * aps
    c = list(psi)
    for stage in policy.aps:
        rows = [position[ue] for ue in stage.known_ues]
        columns = [position[ue] for ue in stage.served_ues]
        known[stage.ap, rows] = True
        psi[stage.ap] = stage.psi
        matrix = stage.c.reshape(len(rows), len(columns))
        c[stage.ap] = matrix[np.argsort(rows)][:, np.argsort(columns)]
    return {"known": known, "psi": psi, "c": c}


def _write_npz(stream: IO[bytes], run: Run, network: Network, policy: Policy | None) -> None:
    arrays = _arrays(run, network, policy)
    for name in ("psi", "c"):
        arrays |= {f"{name}_{ap}": matrix for ap, matrix in enumerate(arrays.pop(name, ()))}
    np.savez_compressed(stream, **arrays)


def _write_mat(stream: IO[bytes], run: Run, network: Network, policy: Policy | None) -> None:
    import scipy.io

    arrays = _arrays(run, network, policy)
    record = json.loads(arrays["json"])
    settings = record["network"]["settings"] | {
        name: value for name, value in record["settings"].items() if value is not None
    }
    labels = {name: arrays.pop(name) for name in ("ue_ids", "ap_names", *_SOME_UES)}
    settings = {name: value for name, value in settings.items() if name not in labels}
    arrays |= {"settings": settings, "versions": record["versions"]}
    variables = {name: _for_matlab(value) for name, value in arrays.items()}
    scipy.io.savemat(
        stream, variables, do_compression=True, oned_as="column", long_field_names=True
    )
    for name, texts in labels.items():
        stream.write(_text_cells(name, list(texts)))


def _text_cells(name: str, texts: list[str]) -> bytes:
    """A MAT-file variable: a column of cells with text in UTF-16, as MATLAB saves it.

    SciPy writes UTF-8, of which Octave keeps only as many bytes as there are letters.
    """
    int8, int32, uint32, matrix, utf16 = 1, 5, 6, 14, 17
    cell_class, char_class = 1, 4

    def element(kind: int, data: bytes) -> bytes:
        return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)

    def array(kind: int, shape: tuple[int, int], label: str, body: bytes) -> bytes:
        flags = element(uint32, struct.pack("=II", kind, 0))
        sizes = element(int32, struct.pack("=ii", *shape))
        return element(matrix, flags + sizes + element(int8, label.encode()) + body)

    def cell(text: str) -> bytes:
        # Readers disagree on the length of letters that take two code units.
        units = re.sub("[^\0-\uffff]", "\ufffd", text).encode(f"utf-16-{sys.byteorder[0]}e")
        return array(char_class, (1, len(text)), "", element(utf16, units))

    return array(cell_class, (len(texts), 1), name, b"".join(map(cell, texts)))


def _for_matlab(value: Any) -> Any:
    """Whole numbers as doubles, since MATLAB rounds arithmetic on integers, and lists as cells."""
    if isinstance(value, dict):
        return {name: _for_matlab(item) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        if all(isinstance(item, int | float) for item in value):
            return np.array(value, dtype=np.float64)
        cells = np.empty(len(value), dtype=object)
        for index, item in enumerate(value):
            cells[index] = _for_matlab(item)
        return cells
    if value is None:
        return np.nan
    if isinstance(value, np.ndarray) and value.dtype.kind == "i":
        return value.astype(np.float64)
    return float(value) if type(value) is int else value


_Writer = Callable[[IO[bytes], Run, Network, Policy | None], None]
_WRITERS: dict[str, _Writer] = {
    ".json": _write_json,
    ".csv": _write_csv,
    ".npz": _write_npz,
    ".mat": _write_mat,
}


def _writer(path: str | os.PathLike[str]) -> _Writer:
    try:
        return _WRITERS[Path(path).suffix.lower()]
    except KeyError:
        raise InvalidInput(f"{path}: the name must end in one of {', '.join(_WRITERS)}.") from None
