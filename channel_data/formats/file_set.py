"""Several files as one archive, in which the files are the first axis of every array."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from cellfree_base.errors import InvalidInput
from cellfree_base.names import natural_order
from channel_data.archive import UNNAMED, Archive
from channel_data.cells import Sheet
from channel_data.formats.detection import open_file
from channel_data.reading import Reading, listing, naming
from channel_data.variables import Value, Variable, nest, numbering

_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".nc")
_TABLES = "Join one table per AP into one table, with a row per AP and one gain for each UE."


def files_in(directory: Path) -> list[Path]:
    paths = [
        path
        for path in directory.iterdir()
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise InvalidInput(f"the directory has no {listing(_SUFFIXES)} file. {_TABLES}")
    return sorted(paths, key=lambda path: natural_order(path.name))


def open_files(paths: list[Path], reading: Reading, stack: ExitStack) -> Archive:
    """Names such as ap0_ue1 make a grid of two axes. Others are one axis, in the order given."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise InvalidInput("a file is given twice. Give each once.")
    grid = numbering([path.stem for path in paths])
    if grid and len(grid.shape) > 1:
        paths = [paths[at] for at in grid.order]
    shape, labels = (grid.shape, grid.labels) if grid else ((len(paths),), ())
    reading.check_size(sum(path.stat().st_size for path in paths))
    archives = [_opened(path, reading, stack) for path in paths]
    files = [_variables(*pair) for pair in zip(paths, archives, strict=True)]
    for path, archive in zip(paths, archives, strict=True):
        ids = archive.names("ue_ids")
        if ids != archives[0].names("ue_ids") and len(ids or ()) != 1:
            raise InvalidInput(f"{path.name}: its ue_ids differ from those of {paths[0].name}.")
    alone = [archive.arrays() for archive in archives]
    if all(len(names) == 1 for names in alone) and len({names[0] for names in alone}) > 1:
        for file, [name] in zip(files, alone, strict=True):
            file[UNNAMED] = file.pop(name)
    variables = {}
    for name in dict.fromkeys(name for file in files for name in file):
        if lacking := [path for path, file in zip(paths, files, strict=True) if name not in file]:
            cause = f"{lacking[0].name} has no {name}, but other files do. Save the same in each."
            variables[name] = Variable.refused(cause)
        elif _is_shared(name, archives):
            variables[name] = files[0][name]
        else:
            variables[name] = nest(name, shape, [file[name] for file in files], labels)
    order = listing((path.name for path in paths), 4)
    from_matlab = all(archive.from_matlab for archive in archives)
    return Archive(f"{len(paths)} files, in the order {order}", variables, from_matlab)


def _opened(path: Path, reading: Reading, stack: ExitStack) -> Archive:
    with naming(path.name):
        # There may be more files than a process can keep open.
        archive = open_file(path, reading, stack, in_memory=True)
        if isinstance(archive, Sheet):
            raise InvalidInput(f"it is a table, but several files must each hold arrays. {_TABLES}")
        return archive


def _variables(path: Path, archive: Archive) -> dict[str, Variable]:
    def load(name: str) -> Value:
        with naming(path.name):
            return archive.raw(name)

    return {name: replace(own, load=partial(load, name)) for name, own in archive.variables.items()}


def _is_shared(name: str, archives: list[Archive]) -> bool:
    """Whether every file repeats the same number or the same names."""
    if not all(name in archive for archive in archives):
        return False
    if name.rpartition("/")[2] in ("ue_ids", "ap_names", "axes", "dims"):
        return all(archive.names(name) == archives[0].names(name) for archive in archives)
    values = {archive.scalar(name) for archive in archives}
    return len(values) == 1 and None not in values
