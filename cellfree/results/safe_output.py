"""Writes files that are never seen half done, and cells that a spreadsheet does not run."""

import csv
import io
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from cellfree_base.errors import InvalidInput

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise InvalidInput now if `atomic_write` could not make this file later."""
    with _explained(path):
        draft = _draft_beside(_target(path))
        draft.touch(exist_ok=False)
        draft.unlink()


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A binary stream whose bytes replace `path` when the block ends without an error."""
    with _explained(path):
        target = _target(path)
        draft = _draft_beside(target)
        try:
            with draft.open("xb") as stream:
                if target.exists():
                    draft.chmod(target.stat().st_mode & 0o777)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def spreadsheet_text(text: str) -> str:
    """`text` for a CSV cell, with an apostrophe in front if it would start a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text


def write_csv(stream: IO[bytes], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
    stream.write(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def _target(path: str | os.PathLike[str]) -> Path:
    """The file to replace. A symbolic link stays, and the file behind it changes."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InvalidInput(f"{path}: the directory {Path(path).parent} does not exist.")
    if target.exists() and not target.is_file():
        raise InvalidInput(f"{path}: this is a directory or device. Give the name of a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InvalidInput(f"{path}: the file is read-only. Give another name.")
    return target


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InvalidInput(f"{path}: cannot be written: {error.strerror or error}.") from None
