"""Named arrays, whichever file they come from. Each is loaded only when it is asked for."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from channel_data.reading import listing, parsing
from fronthaul.errors import InvalidInput
from fronthaul.names import natural_order

Array: TypeAlias = NDArray[Any]
# A list is a MATLAB cell array or its like: one array per AP.
Value: TypeAlias = Array | list[Array]

_REAL_PART = re.compile(r"(?P<stem>.*?)[_./]?(?P<part>real|Real|(?<![a-z])re|Re|(?<=_)r)")
_IMAGINARY_PART = {"real": "imag", "Real": "Imag", "re": "im", "Re": "Im", "r": "i"}


@dataclass(frozen=True)
class Variable:
    """An array that is not loaded yet. A list of arrays has no shape."""

    shape: tuple[int, ...] | None
    load: Callable[[], Value]
    readable: bool = True

    @classmethod
    def of(cls, value: Value) -> "Variable":
        return cls(None if isinstance(value, list) else value.shape, lambda: value)


@dataclass
class Archive:
    """The variables of one source.

    from_matlab: its writer drops trailing axes of length 1, and gives every array two at least.
    """

    format: str
    variables: dict[str, Variable]
    from_matlab: bool = False
    _loaded: dict[str, Value] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._join_parts()
        self._aliases = self._short_names()

    def __contains__(self, name: str) -> bool:
        return name in self._aliases

    def full_name(self, name: str) -> str:
        """The variable that `name` stands for: a field or group member needs no path if unique."""
        for spelling in (name, name.strip("/"), name.replace(".", "/")):
            if spelling in self._aliases:
                return self._aliases[spelling]
        raise InvalidInput(f"there is no variable {name!r}. It holds {self.contents()}.")

    def shape(self, name: str) -> tuple[int, ...] | None:
        return self.variables[self.full_name(name)].shape

    def raw(self, name: str) -> Value:
        """A variable as it is stored."""
        name = self.full_name(name)
        if name not in self._loaded:
            with parsing(f"variable {name}"):
                self._loaded[name] = self.variables[name].load()
        return self._loaded[name]

    def numbers(self, name: str) -> Value:
        """A variable that must be numeric and not empty."""
        value = self.raw(name)
        for array in value if isinstance(value, list) else [value]:
            if array.dtype.kind not in "biufc":
                raise InvalidInput(f"{name} holds {array.dtype.name} data, not numbers.")
            if array.size == 0:
                raise InvalidInput(
                    f"{name} has shape {array.shape}, so it is empty. "
                    "There must be at least one AP, sample, antenna and UE."
                )
        if isinstance(value, list) and not value:
            raise InvalidInput(f"{name} is empty. There must be at least one AP.")
        return value

    def array(self, name: str) -> Array:
        """A numeric variable as one array. A list of equal vectors becomes its rows."""
        value = self.numbers(name)
        if not isinstance(value, list):
            return value
        if len({part.shape for part in value}) > 1:
            shapes = listing(part.shape for part in value)
            raise InvalidInput(f"the parts of {name} must have one shape, but they have {shapes}.")
        return np.stack([part.ravel() if part.size in part.shape else part for part in value])

    def scalar(self, name: str) -> float | None:
        """A variable's value if it is there and is one finite, real number."""
        if name not in self or (shape := self.shape(name)) is None or math.prod(shape) != 1:
            return None
        if not self.variables[self.full_name(name)].readable:
            return None
        value = np.asarray(self.raw(name))
        return float(value.item()) if value.dtype.kind in "iuf" and np.isfinite(value) else None

    def names(self, name: str) -> list[str] | None:
        """A variable that holds labels, if it is there."""
        if name not in self:
            return None
        value = self.raw(name)
        parts = value if isinstance(value, list) else [value]
        return [_label(item) for part in parts for item in part.ravel().tolist()]

    def arrays(self) -> list[str]:
        """The names of all variables but single numbers, in natural order."""
        names = [
            name
            for name, variable in self.variables.items()
            if variable.shape is None or math.prod(variable.shape) != 1 or len(variable.shape) > 2
        ]
        return sorted(names, key=natural_order)

    def only_array(self) -> str:
        """The name of the one variable that can be the data."""
        names = [name for name in self.arrays() if name not in COMPANIONS] or list(self.variables)
        if not names:
            raise InvalidInput("it holds no arrays.")
        if len(names) > 1:
            raise InvalidInput(
                f"it holds {self.contents()}. Name the one to read with --variable, "
                "and its axes with --axes."
            )
        return names[0]

    def contents(self) -> str:
        """The variables and their shapes, for a message."""
        names = self.arrays() or list(self.variables)
        shapes = (self.variables[name].shape or "(list)" for name in names)
        return listing(map("{} {}".format, names, shapes), 12) or "nothing"

    def _short_names(self) -> dict[str, str]:
        owners: dict[str, list[str]] = {}
        for name in self.variables:
            owners.setdefault(name.rpartition("/")[2], []).append(name)
        unique = {short: names[0] for short, names in owners.items() if len(names) == 1}
        return unique | {name: name for name in self.variables}

    def _join_parts(self) -> None:
        """Make one complex variable of a pair such as H_real and H_imag."""
        for name in list(self.variables):
            if not (match := _REAL_PART.fullmatch(name)):
                continue
            other = name[: match.start("part")] + _IMAGINARY_PART[match["part"]]
            stem = match["stem"] or "H"
            if other in self.variables and stem not in self.variables:
                real, imaginary = self.variables.pop(name), self.variables.pop(other)
                load = partial(_load_parts, real, imaginary)
                self.variables[stem] = Variable(real.shape, load)


# Variables that go with the channels, and are never the channels themselves.
COMPANIONS = ("gain", "serving", "D", "ap_names", "ue_ids")


def matlab_object(name: str) -> Variable:
    """A string, table or the like. It is in nobody's way, and is refused only if it is needed."""

    def refuse() -> Value:
        raise InvalidInput(
            f"{name} is a MATLAB object, which only MATLAB reads. Save a plain array: "
            "use cellstr for strings, table2array for a table, or gather for a gpuArray."
        )

    return Variable((1, 1), refuse, readable=False)


def join_parts(real: Value, imaginary: Value) -> Array:
    """A complex array from its two parts."""
    real, imaginary = np.asarray(real), np.asarray(imaginary)
    if real.shape != imaginary.shape or {real.dtype.kind, imaginary.dtype.kind} - set("iuf"):
        raise InvalidInput(
            "the real and imaginary parts must be real arrays of one shape, but they are "
            f"{real.dtype.name} {real.shape} and {imaginary.dtype.name} {imaginary.shape}."
        )
    joined = real.astype(np.complex128)
    joined.imag = imaginary
    return joined


def _load_parts(real: Variable, imaginary: Variable) -> Array:
    return join_parts(real.load(), imaginary.load())


def _label(item: object) -> str:
    if isinstance(item, bytes):
        item = item.decode(errors="replace")
    return str(int(item) if isinstance(item, float) and item.is_integer() else item).strip()


def in_memory(values: Mapping[Any, Any]) -> Archive:
    """The arrays, or lists of per-AP arrays, that a Python caller passed."""
    variables = {
        str(name): Variable.of(_value(str(name), value))
        for name, value in values.items()
        if value is not None
    }
    return Archive("arrays", variables)


def _value(name: str, value: Any) -> Value:
    try:
        if isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:
            value = list(value)
        if isinstance(value, list | tuple) and any(np.ndim(part) > 1 for part in value):
            return [_unmasked(part) for part in value]
        return _unmasked(value)
    except (ValueError, TypeError):
        raise InvalidInput(f"{name} is not an array: its rows differ in length.") from None


def _unmasked(value: Any) -> Array:
    """Masked entries are gaps, and must not be read as the numbers beneath the mask."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(value.mask, np.nan, value.data)
    return np.asarray(value)
