"""Named arrays, whichever file they come from. Each is loaded only when it is asked for."""

import re
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cellfree_base.errors import InvalidInput
from cellfree_base.names import natural_order
from channel_data.reading import listing, parsing
from channel_data.variables import RAGGED, Array, Shape, Value, Variable, spelled, stacked

_REAL_PART = re.compile(
    r"(?P<stem>.*?)[_./]?(?P<part>real|Real|REAL|(?<![a-z])re|Re|(?<=_)r"
    r"|(?P<terse>(?<=^[HhGg])r|(?<![A-Za-z])I))"
)
_IMAGINARY_PART = {
    **{"real": "imag", "Real": "Imag", "REAL": "IMAG"},
    **{"re": "im", "Re": "Im", "r": "i", "I": "Q"},
}
UNNAMED = "the array"
_INDEX = re.compile(r"[{(\[]([\d, ]+)([)}\]])")
_NOT_NUMBERS = {"U": "text", "S": "text", "M": "dates", "m": "durations"}


@dataclass
class Archive:
    """The variables of one source.

    from_matlab: its writer drops trailing axes of length 1, and gives every array two at least.
    """

    format: str
    variables: dict[str, Variable]
    from_matlab: bool = False
    _loaded: dict[str, Value] = field(default_factory=dict)
    _stacked: dict[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._join_parts()
        self._aliases = self._short_names()

    def __contains__(self, name: str) -> bool:
        return name in self._aliases

    def __getitem__(self, name: str) -> Variable:
        return self.variables[self.full_name(name)]

    def full_name(self, name: str) -> str:
        """The variable that `name` stands for: a field or group member needs no path if unique."""
        path = name.replace(".", "/").strip("/")
        for spelling in (name, path, re.sub(r"[{(][^\d]*?[)}]", "", path), f"the {name}"):
            if spelling in self._aliases:
                return self._aliases[spelling]
        if list(self.variables) == [UNNAMED] and not _INDEX.search(name):
            return UNNAMED
        raise InvalidInput(f"there is no variable {name!r}. It holds {self.contents()}.")

    def with_cells(self, names: list[str]) -> "Archive":
        """With single cells as variables: c{2} and s(2).H count from 1, and c[1] from 0."""
        picked, wholes = {}, set()
        for name in (own for own in names if _INDEX.search(own) and own not in self):
            wholes.add(whole := self.full_name(_INDEX.sub("", name)))
            variable = self.variables[whole]
            for index in _INDEX.finditer(name):
                owner = re.split("[./]", _INDEX.sub("", name[: index.start()]))[-1]
                places = tuple(int(n) - (index[2] != "]") for n in re.findall(r"\d+", index[1]))
                # A struct array of one entry is saved as a plain struct.
                plain = variable if index[0] == "(1)" else None
                if (cell := variable.cell(owner, places) or plain) is None:
                    raise InvalidInput(f"there is no cell {name}. It holds {self.contents()}.")
                variable = cell
            picked[name.replace(".", "/").strip("/")] = variable
        kept = {own: found for own, found in self.variables.items() if own not in wholes}
        return Archive(self.format, kept | picked, self.from_matlab) if picked else self

    def joined(self, name: str, variable: Variable, members: list[str]) -> "Archive":
        """This archive with one variable in place of its `members`."""
        kept = {own: found for own, found in self.variables.items() if own not in members}
        return Archive(self.format, kept | {name: variable}, self.from_matlab)

    def raw(self, name: str) -> Value:
        """A variable as it is stored."""
        name = self.full_name(name)
        if name not in self._loaded:
            with parsing(f"variable {name}"):
                self._loaded[name] = self.variables[name].load()
        return self._loaded[name]

    def parts(self, name: str) -> list[Array]:
        """A variable that must be numeric and not empty: the contents of its cells, or itself."""
        value = self.raw(name)
        parts = value if isinstance(value, list) else [value]
        for array in parts:
            if array.size and array.dtype.kind not in "biufc":
                raise InvalidInput(f"{name} holds {contents_of(array)}, not numbers.")
        if not any(array.size for array in parts):
            raise InvalidInput(
                f"{name} has shape {spelled(self[name].shape)}, so it is empty. "
                "There must be at least one AP, sample, antenna and UE."
            )
        return parts

    def array(self, name: str, *, pad: bool = False) -> Array:
        """A numeric variable as one array, with the axes of its cells first."""
        parts, variable = self.parts(name), self[name]
        if not variable.cells:
            return parts[0]
        outer = variable.shape[: variable.cells]
        if pad and RAGGED in variable.shape:
            return stacked(name, parts, outer, pad=True)
        if name not in self._stacked:
            self._stacked[name] = stacked(name, parts, outer)
        return self._stacked[name]

    def is_complex(self, name: str) -> bool:
        return any(part.dtype.kind == "c" for part in self.parts(name))

    def is_numeric(self, name: str) -> bool:
        if not self[name].readable or self[name].is_empty:
            return False
        value = self.raw(name)
        parts = value if isinstance(value, list) else [value]
        return all(part.dtype.kind in "biufc" for part in parts)

    def reals(self, name: str) -> Array | None:
        """A variable's values, if it is an array of real numbers."""
        if RAGGED in self[name].shape or not self.is_numeric(name) or self.is_complex(name):
            return None
        return np.asarray(self.array(name), dtype=np.float64)

    def scalar(self, name: str) -> float | None:
        """A variable's value if it is one finite, real number."""
        value = self.reals(name) if self[name].is_single else None
        return None if value is None or not np.isfinite(value).all() else float(value.item())

    def names(self, name: str) -> list[str] | None:
        """A variable that holds labels, if it is there."""
        if name not in self:
            return None
        value = self.raw(name)
        parts = value if isinstance(value, list) else [value]
        return [_label(item) for part in parts for item in part.ravel().tolist()]

    def arrays(self) -> list[str]:
        """The names of all variables but single numbers, in natural order."""
        names = [name for name, variable in self.variables.items() if not variable.is_single]
        return sorted(names, key=natural_order)

    def contents(self, names: list[str] | None = None) -> str:
        """The variables and their shapes, for a message."""
        names = names or self.arrays() or list(self.variables)
        return listing((f"{name} {spelled(self[name].shape)}" for name in names), 24) or "nothing"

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
            if other not in self.variables or stem in self.variables:
                continue
            # Hr and Hi, or I and Q, may be anything if the file holds other arrays too.
            large = {own for own, variable in self.variables.items() if len(variable.shape) > 2}
            if not match["terse"] or (large == {name, other} and self._are_parts(name, other)):
                self.variables[stem] = of_parts(self.variables.pop(name), self.variables.pop(other))

    def _are_parts(self, *names: str) -> bool:
        real, imaginary = (self.variables[name] for name in names)
        if real.shape != imaginary.shape or real.cells or not real.readable:
            return False
        with parsing(f"variable {names[0]}"):
            return bool(np.isrealobj(real.load()))


def of_parts(real: Variable, imaginary: Variable) -> Variable:
    """A complex variable from its two parts."""
    return replace(real, load=partial(_load_parts, real, imaginary))


def join_parts(real: Array, imaginary: Array) -> Array:
    """A complex array from its two parts."""
    if real.shape != imaginary.shape or {real.dtype.kind, imaginary.dtype.kind} - set("iuf"):
        raise _unlike_parts(*((contents_of(part), part.shape) for part in (real, imaginary)))
    joined = np.array(real, dtype=np.complex128)
    joined.imag = imaginary
    return joined


def parts_of(array: Array) -> tuple[Array, Array] | None:
    """The real and imaginary parts of complex numbers, or of records that stand for them."""
    fields = {name.lower(): name for name in array.dtype.names or ()}
    for real, imaginary in _IMAGINARY_PART.items():
        if fields.keys() == {real, imaginary}:
            return array[fields[real]], array[fields[imaginary]]
    return (array.real, array.imag) if array.dtype.kind == "c" else None


def from_records(array: Array) -> Array:
    """Records of a real and an imaginary part as complex numbers, and any other array as it is."""
    return join_parts(*pair) if array.dtype.names and (pair := parts_of(array)) else array


def _load_parts(real: Variable, imaginary: Variable) -> Value:
    one, other = real.load(), imaginary.load()
    if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        return list(map(join_parts, one, other))
    if isinstance(one, list) or isinstance(other, list):
        raise _unlike_parts(("numbers", real.shape), ("numbers", imaginary.shape))
    return join_parts(one, other)


def _unlike_parts(*parts: tuple[str, Shape]) -> InvalidInput:
    found = " and ".join(f"{kind} of shape {spelled(shape)}" for kind, shape in parts)
    return InvalidInput(
        f"the real and imaginary parts must be real arrays of one shape, but they hold {found}."
    )


def contents_of(array: Array) -> str:
    """What an array holds, in plain words."""
    if array.dtype.names:
        return f"records with the fields {listing(array.dtype.names)}"
    if array.dtype.kind in "biufc":
        return "complex numbers" if array.dtype.kind == "c" else "real numbers"
    return _NOT_NUMBERS.get(array.dtype.kind, "objects")


def _label(item: object) -> str:
    if isinstance(item, bytes):
        item = item.decode(errors="replace")
    return str(int(item) if isinstance(item, float) and item.is_integer() else item).strip()
