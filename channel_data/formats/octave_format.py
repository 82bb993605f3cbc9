"""Octave's own text format, which a plain `save` writes and no Python library reads."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from channel_data.archive import Archive
from channel_data.reading import Reading, damaged, parsing
from channel_data.variables import Array, Container, Node, Variable, flatten

SIGNATURE = re.compile(rb"^[#%] name: .*\r?\n[#%] type: ", re.MULTILINE)
RESAVE = "In Octave, load it and run save('-v7', 'channels.mat')."

_NAME = re.compile(r"^[#%] name: (.*)\n(?=[#%] type: )", re.MULTILINE)
_KEYWORD = re.compile(r"[#%] (\w+): (.*)\n")
_COMMENT = re.compile(r"^[#%].*\n", re.MULTILINE)
_PUNCTUATION = str.maketrans("(),", "   ")


@dataclass
class _Block:
    """One variable: its keywords, its shape, and the text of its values."""

    name: str
    keywords: dict[str, str]
    shape: tuple[int, ...]
    body: str

    @property
    def kind(self) -> str:
        return self.keywords["type"].removeprefix("global ")


def read_octave_text(data: bytes, reading: Reading) -> Archive:
    """The variables of an Octave text file. A struct's fields are named struct/field."""
    parts = _NAME.split(data.decode(errors="replace").replace("\r\n", "\n"))
    variables: dict[str, Variable] = {}
    with parsing("the Octave text file"):
        if not parts[-1].endswith("\n"):
            raise damaged("the Octave text file", "it ends within a line")
        blocks = map(_block, parts[1::2], parts[2::2])
        for block in blocks:
            variables.update(flatten(block.name, _node(block, blocks, reading)))
    return Archive("Octave text", variables, from_matlab=True)


def _block(name: str, text: str) -> _Block:
    keywords: dict[str, str] = {}
    position, shape = 0, (1, 1)
    while match := _KEYWORD.match(text, position):
        keywords[match[1]], position = match[2].strip(), match.end()
        if match[1] == "ndims":
            end = text.index("\n", position)
            lengths, position = text[position:end], end + 1
            keywords["lengths"] = lengths
    if "rows" in keywords:
        shape = (int(keywords["rows"]), int(keywords["columns"]))
    dimensions = tuple(map(int, keywords["lengths"].split())) if "lengths" in keywords else shape
    return _Block(name.strip(), keywords, dimensions, text[position:])


def _node(block: _Block, following: Iterator[_Block], reading: Reading) -> Node:
    """What one block defines. The members of a struct or cell are the blocks that follow it."""

    def members(count: int) -> list[tuple[str, Node]]:
        blocks = (next(following) for _ in range(count))
        return [(member.name, _node(member, following, reading)) for member in blocks]

    if block.kind in ("scalar struct", "struct", "class"):
        return dict(members(int(block.keywords["length"])))
    if block.kind == "cell":
        cells = [node for _, node in members(math.prod(block.shape))]
        return Container.by_columns(block.shape, cells)
    if block.kind == "function handle":
        captured = re.search(r"^[#%] length: (\d+)", block.body, re.MULTILINE)
        members(int(captured[1]) if captured else 0)
        return {}
    if block.kind.endswith("range"):
        return Variable.of(spread_range(_numbers(block)[:3].tolist(), reading))
    if not block.kind.endswith(("string", "matrix", "scalar", "bool")) or "perm" in block.kind:
        cause = f"{block.name} is an Octave {block.kind}, which is not read. {RESAVE}"
        return Variable.refused(cause, block.shape)
    return Variable(block.shape, partial(_array, block, reading))


def _numbers(block: _Block) -> Array:
    words = _COMMENT.sub("", block.body).translate(_PUNCTUATION).replace("NA", "NaN").split()
    return np.array(words, dtype=np.float64)


def spread_range(limits: Sequence[float], reading: Reading) -> Array:
    start, stop, step = limits
    reading.unpack(8 * int(abs((stop - start) / step)))
    return np.arange(start, stop + step / 2, step)[None]


def _array(block: _Block, reading: Reading) -> Array:
    kind, shape = block.kind, block.shape
    if kind.endswith("string"):
        return np.array([line for line in _COMMENT.sub("", block.body).split("\n") if line])
    reading.unpack(math.prod(shape) * (16 if "complex" in kind else 8))
    values = _numbers(block)
    if "sparse" in kind:
        entries = values.reshape(int(block.keywords["nnz"]), 4 if "complex" in kind else 3)
        rows, columns = entries[:, :2].T.astype(np.int64) - 1
        values = entries[:, 2:].ravel()
    if "complex" in kind:
        values = values.view(np.complex128)
    if "sparse" in kind or "diagonal" in kind:
        matrix = np.zeros(shape, dtype=values.dtype)
        matrix[(rows, columns) if "sparse" in kind else np.diag_indices(min(shape))] = values
        return matrix
    # A matrix is written row by row, and an array with `ndims` in column-major order.
    return values.reshape(shape, order="F" if "ndims" in block.keywords else "C")
