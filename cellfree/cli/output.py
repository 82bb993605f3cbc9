"""Results on stdout and progress on stderr. Users' text is never read as markup."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cellfree.results.notebook import aligned
from cellfree.results.notebook import size as size
from cellfree_base.errors import InvalidInput
from cellfree_base.flags import printable
from cellfree_base.start_up import compiler_log

Say = Callable[[str], None]


@contextmanager
def progress(first: str, quiet: bool) -> Iterator[Say]:
    """A line that is rewritten on a terminal, and one line per step in a log."""
    with _line(first, quiet) as say, compiler_notes(say):
        yield say


@contextmanager
def compiler_notes(say: Say) -> Iterator[None]:
    """That the kernels are being compiled is progress too, and goes the same way."""

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            say(record.getMessage())

    compiler_log.addHandler(handler := Notes(logging.WARNING))
    try:
        yield
    finally:
        compiler_log.removeHandler(handler)


@contextmanager
def _line(first: str, quiet: bool) -> Iterator[Say]:
    if quiet:
        yield lambda text: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(Text(first)) as status:
            yield lambda text: status.update(Text(printable(text)))
    else:
        note(first)
        yield note


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        note(f"warning: {warning}")


def print_facts(rows: Sequence[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        print(f"{label:<{width}}  {printable(text)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """The first `labels` columns are set to the left, and the figures to the right."""
    print("\n".join(aligned([header, *rows], labels)))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def refuse_overwriting(target: Path | None, inputs: Iterable[object]) -> None:
    """An output may not replace one of the command's own input files."""
    for source in inputs:
        if target and isinstance(source, Path) and source.resolve() == target.resolve():
            raise InvalidInput(f"{target} is also an input, which would be lost. Give another name")
