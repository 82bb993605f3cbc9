"""Command lines made from settings models, so that a flag and its field cannot drift apart."""

import codecs
import inspect
import io
import sys
import unicodedata
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from typer.core import TyperCommand

from cellfree_base.errors import CellfreeError, InvalidInput
from cellfree_base.traits import Heading, Trait, forms, having

Command = Callable[..., Any]

_MOST_USED = "Most used"
_IN_ASCII = {
    "×": "x", "·": "*", "−": "-", "–": "-", "±": "+-", "≤": "<=", "≥": ">=", "≈": "~", "→": "->",
    "…": "...", "°": " deg", "²": "^2", "½": "1/2", "∝": "~", "√": "sqrt ",
}  # fmt: skip


def new_program() -> typer.Typer:
    """A typer app with plain help, since rich's tables cut long flags on a narrow terminal."""
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


class SectionedCommand(TyperCommand):
    """Lists the flags under their panels' names, which plain help does not do by itself."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {_MOST_USED: []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or "Options"
                sections.setdefault(title, []).append(record)
        for title, records in filter(lambda section: section[1], sections.items()):
            with formatter.section(title):
                formatter.write_dl(records)


def flags_of(
    model: type[BaseModel],
    panel: str | None = None,
    *,
    without: Collection[str] = (),
    environment: bool = False,
) -> Callable[[Command], Command]:
    """Give a typer command one flag per field of `model`, passed through its `**keywords`.

    A flag that is not given arrives as None, so that defaults are declared only in the model.
    Fields that may be lists arrive as text.
    """

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        taken = {*without, *signature.parameters}
        parameters += [
            _parameter(name, model.model_fields[name], section, environment)
            for name, section in _sections(model, panel)
            if name not in taken
        ]
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return decorate


def given(flags: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """The flags that were given and are fields of `model`."""
    return {k: v for k, v in flags.items() if v is not None and k in model.model_fields}


def run_program(app: typer.Typer, name: str) -> None:
    """Run `app` and exit: 2 for bad input, 1 for any other error, each with one line on stderr."""
    codecs.register_error("cellfree", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cellfree")
    try:
        status = app(prog_name=name, standalone_mode=False)
    except CellfreeError as error:
        status = _complain(str(error), 2 if isinstance(error, InvalidInput) else 1)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except Exception as error:
        # typer does not export its usage errors, so they are recognized by this method.
        if not hasattr(error, "format_message"):
            raise
        message = error.format_message()
        status = _complain(message, 2) if message.strip() else 2
    sys.exit(status if isinstance(status, int) else 0)


def printable(text: str) -> str:
    """`text` on one line, with control characters escaped so that a terminal ignores them."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """Write in ASCII the characters that a stream cannot encode, as in a Windows code page."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(letter: str) -> str:
    match unicodedata.name(letter, "").split():
        case ["GREEK", case, "LETTER", name]:
            return name.lower() if case == "SMALL" else name.title()
    return _IN_ASCII.get(letter, ascii(letter)[1:-1])


def _complain(message: str, status: int) -> int:
    print(f"error: {printable(message)}", file=sys.stderr)
    return status


def _sections(model: type[BaseModel], panel: str | None) -> Iterator[tuple[str, str | None]]:
    """Each field with its section of the help. Without a `panel`, the help has no sections."""
    common = having(model, Trait.COMMON)
    for name, field in model.model_fields.items():
        if panel:
            panel = next(
                (note.title for note in field.metadata if isinstance(note, Heading)), panel
            )
        yield name, _MOST_USED if panel and name in common else panel


def _parameter(
    name: str, field: FieldInfo, panel: str | None, environment: bool
) -> inspect.Parameter:
    members = list(forms(field.annotation))
    kind: Any = str
    if len(members) == 1 and (
        members[0] in (bool, int, float, Path) or get_origin(members[0]) is Literal
    ):
        kind = members[0]
    if members == [tuple[str, ...]]:
        # Such a flag is repeated. Its variable holds the values with spaces between them.
        kind = list[str]
    flag = "--" + name.replace("_", "-")
    if kind is bool and (field.default is not False or Trait.NEGATABLE in field.metadata):
        flag += f"/--no-{flag[2:]}"
    hidden = field.is_required() or any(field.default is empty for empty in (None, False))
    default = "" if hidden or field.default == "" else f"  [default: {field.default}]"
    option = typer.Option(
        flag,
        help=f"{field.description}{default}",
        metavar="<list>" if any(get_origin(member) is list for member in members) else None,
        show_default=False,
        envvar=f"CELLFREE_{name.upper()}" if environment else None,
        rich_help_panel=panel,
    )
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
