"""The two ways in: a whole network's data, and the file that one agent owns."""

import os
import pkgutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cellfree_base import limits
from cellfree_base.errors import InvalidInput
from channel_data.archive import UNNAMED, Archive
from channel_data.assembly import assemble, assemble_own
from channel_data.builder import build
from channel_data.catalogue import LAYOUTS
from channel_data.cells import Sheet
from channel_data.channels import Channels
from channel_data.dataset import Dataset
from channel_data.formats.detection import open_file
from channel_data.formats.file_set import files_in, open_files
from channel_data.formats.python_values import in_memory
from channel_data.options import DEFAULT_OPTIONS, ReadOptions
from channel_data.reading import Reading, listing, naming
from channel_data.recording import Recording
from channel_data.statement import take_uses

FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = FilePath | Sequence[FilePath] | ArrayLike | Mapping[str, Any]
Watch: TypeAlias = Callable[[Archive | Sheet, Reading], None]


def read_dataset(
    source: Source,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    given: Mapping[str, Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
    watch: Watch | None = None,
) -> Dataset:
    """Read a network's channels or gains, or raise InvalidInput.

    source: a file; several files or a directory; an array; a list with one
        (S, N, K) array per AP; or a mapping with the names of a .npz file.
    given, defaults: the settings of a network and a run that the user gave, and all the others.
    watch: called before a file that opened is closed, whether or not it is refused.
    """
    reading = Reading(options, given=given or {}, defaults=defaults or {})
    with _opened(source, reading) as content:
        try:
            return assemble(_channels(content, reading), reading)
        finally:
            if watch:
                watch(content, reading)


def read_own(
    path: FilePath,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    name: str | None = None,
    ap: int | None = None,
    given: Mapping[str, Any] | None = None,
) -> tuple[Recording, ...]:
    """Read one AP's slice, or AP `ap` of a whole network, or all its APs.

    Warnings are logged, and travel with the recordings. A single AP is called `name`. Several
    get it as a prefix.
    """
    reading = Reading(options, one_ap=True, given=given or {})
    with _opened(path, reading) as content:
        recordings = assemble_own(_channels(content, reading), reading, name, ap)
    reading.log_warnings(path)
    remarks = {
        kind: [text[: limits.MAX_REMARK_LENGTH] for text in texts[: limits.MAX_REMARKS]]
        for kind, texts in zip(("warnings", "assumptions"), reading.told(), strict=True)
    }
    return tuple(recording.model_copy(update=remarks) for recording in recordings)


@contextmanager
def _opened(source: Any, reading: Reading) -> Iterator[Archive | Sheet]:
    """The source's arrays or cells. Errors in the caller's block name the source too."""
    paths = _paths(source)
    # Zeros, gaps and overflow are looked for where they matter, and get messages of their own.
    with naming(listing(paths, 2) if len(paths) > 1 else "".join(map(str, paths))):  # noqa: SIM117
        with np.errstate(all="ignore"), ExitStack() as stack:
            if len(paths) == 1 and paths[0].is_dir():
                content: Archive | Sheet = open_files(files_in(paths[0]), reading, stack)
            elif len(paths) == 1:
                content = open_file(paths[0], reading, stack)
            elif paths:
                content = open_files(paths, reading, stack)
            else:
                content = in_memory(source if isinstance(source, Mapping) else {UNNAMED: source})
            reading.format = content.format
            try:
                yield content
            except InvalidInput as error:
                raise InvalidInput(" ".join([str(error), *reading.guesses])) from None


def _paths(source: Any) -> list[Path]:
    items = source if isinstance(source, list | tuple) else [source]
    if all(isinstance(item, str | os.PathLike) for item in items):
        return [Path(item) for item in items]
    return []


def _channels(content: Archive | Sheet, reading: Reading) -> Channels:
    """A layout turns the content and the flags into statements, and the builder follows them."""
    take_uses(reading)
    if isinstance(content, Archive):
        content = content.with_cells([own.name for own in (reading.main, *reading.uses.values())])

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
    return build(call(fitting[name].read), reading)
