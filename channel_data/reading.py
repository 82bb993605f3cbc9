"""One act of reading: which options it used, what it has to tell, and whom its errors name."""

import logging
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cellfree_base.errors import InvalidInput
from channel_data.options import DEFAULT_OPTIONS, ReadOptions

_PLACE = re.compile(r"(row|line) \d|AP [^:]+:")
_PARTICULARS = re.compile(r"\b(AP|UEs?) [^:,.]+?(?= is|[:,.])|\(.*?\)|\b\d+ of \d+")
_STATING = {"use", "variable", "axes", "transpose"}
_log = logging.getLogger(__name__)


class Use(NamedTuple):
    """A statement as the user gave it. Older flags leave its role open, and perhaps its name."""

    name: str = ""
    axes: tuple[str, ...] | None = None
    role: str = ""


@dataclass
class Reading:
    """The state that the steps of a reader share.

    one_ap: the data may be a single AP's slice.
    given, defaults: the settings of a network and a run that the user gave, and all the others.
    main, uses: what the user says of the data itself, and by their roles of other variables.
    line, settled: the statements and the options that give this reading again.
    guesses: those that could change the answer. All of them make one warning.
    assumptions: what the file did not prove, each with the flag that changes it.
    is_over_noise: a name says so. saved_noise: what the file says of its noise, as a sentence.
    has_flags: whether the user can pass options for this file, so that messages may name them.
    """

    options: ReadOptions = DEFAULT_OPTIONS
    one_ap: bool = False
    has_flags: bool = True
    given: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    ray_tracer: str | None = None
    uses: dict[str, Use] = field(default_factory=dict)
    main: Use = field(default_factory=Use)
    line: list[str] = field(default_factory=list)
    settled: dict[str, Any] = field(default_factory=dict)
    is_over_noise: bool = False
    saved_noise: str = ""
    format: str = ""
    warnings: list[str] = field(default_factory=list)
    _used: set[str] = field(default_factory=lambda: {"unpack_limit_mb"})
    _unpacked: int = 0
    guesses: list[str] = field(default_factory=list)

    def option(self, name: str) -> Any:
        """An option's value. Asking for it records that it applies to this file."""
        self._used.add(name)
        return getattr(self.options, name)

    @property
    def antennas(self) -> int | None:
        """Per AP, if the user gave one number for all."""
        count = self.given.get("antennas")
        return count if type(count) is int else None

    def setting(self, name: str) -> Any:
        """A setting as the user gave it, or its default. None if the caller knows neither."""
        return self.given.get(name, self.defaults.get(name))

    def doubt(self, text: str) -> None:
        """Record an assumption that is likely enough to be wrong to be a warning too."""
        self.assumptions.append(text)
        self.warnings.append(text)

    def use_line(self) -> str:
        """The flags that state this reading."""
        given = self.options.model_dump(exclude_defaults=True, exclude=_STATING)
        flags = (
            flag(name) + f" {shlex.quote(str(value))}" * (value is not True)
            for name, value in (given | self.settled).items()
        )
        return " ".join([*self.line, *flags] if self.line else ())

    def told(self) -> tuple[list[str], list[str]]:
        """The warnings, with those of a kind merged, and the assumptions."""
        confirm = f"This is a guess. To confirm it, pass: {self.use_line()}"
        guess = [" ".join([*self.guesses, confirm])] if self.guesses else []
        kinds: dict[str, list[str]] = {}
        for text in dict.fromkeys([*guess, *self.warnings]):
            kinds.setdefault(_PARTICULARS.sub("", text), []).append(text)
        merged = [
            own + f" Likewise {len(rest)} more." * bool(rest) for own, *rest in kinds.values()
        ]
        return merged, list(dict.fromkeys([*guess, *self.assumptions]))

    def refuse_unused(self) -> None:
        """Raise InvalidInput if an option was given that no step asked for."""
        for name, value in self.options:
            if name not in self._used and value != getattr(DEFAULT_OPTIONS, name):
                raise InvalidInput(f"{flag(name)} does not apply to this data. Leave it out.")

    def log_warnings(self, source: object) -> None:
        """For readers whose result has no place for warnings."""
        warnings, assumptions = self.told()
        for text in dict.fromkeys([*warnings, *assumptions]):
            (_log.warning if text in warnings else _log.info)("%s: %s", source, text)

    def remedy(self, flag: str, otherwise: str) -> str:
        """The sentence that ends an error: the flag if there are flags, else a change to make."""
        return f"Pass {flag}." if self.has_flags else otherwise

    def check_size(self, size: int) -> None:
        """Refuse `size` bytes if they are past the limit."""
        if size > self.options.unpack_limit_mb * 2**20:
            raise InvalidInput(
                f"the data unpacks to a size past the limit of {self.options.unpack_limit_mb:,} "
                f"MiB, and needs at least {-(-size // 2**20):,} MiB. "
                + self.remedy("a higher --unpack-limit-mb if that is intended", "Save less.")
            )

    def unpack(self, size: int) -> None:
        """Count `size` more bytes against the limit, before they are read."""
        self._unpacked += size
        self.check_size(self._unpacked)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the source's name before every error, and keep the error to one line."""
    try:
        yield
    except InvalidInput as error:
        cause = str(error)
    except OSError as error:
        cause = f"cannot be read: {error.strerror or error}."
    except MemoryError:
        cause = "the data does not fit in this machine's memory."
    else:
        return
    joint = ", " if _PLACE.match(cause) else ": "
    line = f"{source}{joint}{cause}" if source else cause
    raise InvalidInput("".join(c if c.isprintable() else " " for c in line)) from None


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Translate a library's failure on a damaged file, which can be of any type."""
    try:
        yield
    except (InvalidInput, MemoryError):
        raise
    except Exception as error:
        detail = str(error)[:120] or "it ends early"
        raise damaged(what, detail) from None


def damaged(what: str, detail: str) -> InvalidInput:
    """The error for a file that ends early or breaks its format."""
    return InvalidInput(f"{what} is truncated or damaged ({detail}). Save or copy it again.")


def listing(items: Iterable[object], most: int = 8, cut: int | None = 60) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item)[:cut] for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)
