"""The two ways in: a whole network's data, and the file that one agent owns."""

import os
import pkgutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from channel_data.archive import Archive, Variable, in_memory
from channel_data.assembly import assemble, assemble_own
from channel_data.catalogue import LAYOUTS
from channel_data.cells import Sheet
from channel_data.channels import Channels
from channel_data.dataset import Dataset
from channel_data.formats.detection import open_file
from channel_data.options import DEFAULT_OPTIONS, ReadOptions
from channel_data.reading import Reading, listing, naming
from channel_data.recording import Recording
from fronthaul.errors import InvalidInput
from fronthaul.names import natural_order

FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = FilePath | Sequence[FilePath] | ArrayLike | Mapping[str, Any]

_ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")


def read_dataset(
    source: Source, options: ReadOptions = DEFAULT_OPTIONS, *, antennas: int | None = None
) -> Dataset:
    """Read a network's channels or gains, or raise InvalidInput.

    source: a file; several files or a directory, with one AP each; an array; a list with one
        (S, N, K) array per AP; or a mapping with the names of a .npz file.
    antennas: per AP, for data that stacks all APs' antennas on one axis.
    """
    reading = Reading(options, antennas)
    with _channels(source, reading) as channels:
        return assemble(channels, reading)


def read_own(
    path: FilePath,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    name: str | None = None,
    ap: int | None = None,
    antennas: int | None = None,
) -> tuple[Recording, ...]:
    """Read one AP's slice, or AP `ap` of a whole network, or all its APs. Warnings are logged.

    A single AP is called `name`. Several get it as a prefix.
    """
    reading = Reading(options, antennas, one_ap=True)
    with _channels(path, reading) as channels:
        recordings = assemble_own(channels, reading, name, ap)
    reading.log_warnings(path)
    return recordings


@contextmanager
def _channels(source: Any, reading: Reading) -> Iterator[Channels]:
    """The source's data. Errors in the caller's block name the source too."""
    paths = _paths(source)
    # Zeros, gaps and overflow are looked for where they matter, and get messages of their own.
    with naming(listing(paths, 2) if len(paths) > 1 else "".join(map(str, paths))):  # noqa: SIM117
        with np.errstate(all="ignore"), ExitStack() as stack:
            if len(paths) == 1 and paths[0].is_dir():
                content: Archive | Sheet = _one_file_per_ap(_array_files(paths[0]), reading)
            elif len(paths) == 1:
                content = open_file(paths[0], reading, stack)
            elif paths:
                content = _one_file_per_ap(paths, reading)
            else:
                content = in_memory(source if isinstance(source, Mapping) else {_UNNAMED: source})
            reading.notes.insert(0, content.format)
            yield _interpret(content, reading)


_UNNAMED = "the array"


def _paths(source: Any) -> list[Path]:
    items = source if isinstance(source, list | tuple) else [source]
    if all(isinstance(item, str | os.PathLike) for item in items):
        return [Path(item) for item in items]
    return []


def _interpret(content: Archive | Sheet, reading: Reading) -> Channels:
    def call(function: str) -> Any:
        return pkgutil.resolve_name(f"channel_data.{function}")(content, reading)

    is_table = isinstance(content, Sheet)
    fitting = {name: entry for name, entry in LAYOUTS.items() if entry.of_tables == is_table}
    if (name := reading.option("layout")) is None:
        found = (name for name, own in fitting.items() if own.recognize and call(own.recognize))
        name = next(found, next(iter(fitting)))
    if name not in fitting:
        holds = "a table" if is_table else "arrays"
        raise InvalidInput(f"--layout {name} does not apply to a file that holds {holds}.")
    channels: Channels = call(fitting[name].read)
    return channels


def _array_files(directory: Path) -> list[Path]:
    paths = [
        path
        for path in directory.iterdir()
        if path.suffix.lower() in _ARRAY_SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise InvalidInput(f"the directory has no {listing(_ARRAY_SUFFIXES)} file.")
    return sorted(paths, key=lambda path: natural_order(path.name))


def _one_file_per_ap(paths: list[Path], reading: Reading) -> Archive:
    """The files' arrays as lists, with one entry per file."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InvalidInput("a file is given twice, but each file is one AP.")
    files: list[dict[str, Any]] = []
    ue_ids, from_matlab = [], True
    for path in paths:
        with naming(path.name), ExitStack() as stack:
            archive = open_file(path, reading, stack)
            if isinstance(archive, Sheet):
                raise InvalidInput(
                    "it is a table, but several files must each hold an AP's arrays."
                )
            files.append(_own_arrays(archive, reading))
            ue_ids.append(archive.names("ue_ids"))
            from_matlab &= archive.from_matlab
            if files[-1].keys() != files[0].keys() or ue_ids[-1] != ue_ids[0]:
                raise InvalidInput(f"its variables or ue_ids differ from those of {paths[0].name}.")
    variables = {name: Variable.of([file[name] for file in files]) for name in files[0]}
    if ue_ids[0] is not None:
        variables["ue_ids"] = Variable.of(np.array(ue_ids[0]))
    order = listing((path.name for path in paths), 4)
    return Archive(f"one file per AP, in the order {order}", variables, from_matlab)


def _own_arrays(archive: Archive, reading: Reading) -> dict[str, Any]:
    known = ("H", "H_hat", "error_cov", "covariance", "gain", "serving")
    names = {name: name for name in known if name in archive}
    if (chosen := reading.options.variable) is not None:
        names[chosen] = chosen
    elif not names.keys() & {"H", "H_hat", "covariance"}:
        names["H"] = archive.only_array()
    return {name: archive.array(stored) for name, stored in names.items()}
