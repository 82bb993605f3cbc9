"""Scenario files: the fields of a network and of a run, side by side, in JSON, TOML or YAML."""

import json
import math
import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cellfree_base import limits
from cellfree_base.errors import InvalidInput
from cellfree_base.validation import refuse_unknown, validated
from channel_data.formats.text import decode
from channel_data.options import ReadOptions
from channel_data.reading import Reading, naming
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings

# How many values YAML aliases may stand for, beyond those that the file spells out.
_MAX_ALIASED_VALUES = 1_000_000
# YAML 1.2 scalars. PyYAML's own rules are 1.1, where 1e-6 is text, 010 is 8 and `no` is false.
_YAML_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+|\.(inf|Inf|INF))",
    "merge": r"<<",
}


def is_scenario_file(path: str | os.PathLike[str]) -> bool:
    """Whether the name is that of a scenario, and not of channels or gains."""
    return Path(path).suffix.lower() in _PARSERS


def read_scenario(path: str | os.PathLike[str], *, with_schemes: bool = False) -> dict[str, Any]:
    """The fields that the file sets, checked. `data` lists the paths of its channels or gains."""
    with naming(str(path)):
        if not is_scenario_file(path):
            raise InvalidInput(f"a scenario file's name ends in one of {', '.join(_PARSERS)}.")
        with Path(path).open("rb") as stream:
            data = stream.read(limits.MAX_API_BODY_BYTES + 1)
        if len(data) > limits.MAX_API_BODY_BYTES:
            raise InvalidInput(f"it is larger than {limits.MAX_API_BODY_BYTES >> 20} MiB.")
        reading = Reading(has_flags=False)
        text = decode(data, reading)
        reading.log_warnings(path)
        try:
            fields = _PARSERS[Path(path).suffix.lower()](text) if text.strip() else None
        except RecursionError:
            raise InvalidInput("its lists or tables are nested too deeply.") from None
        except InvalidInput:
            raise
        except ValueError as error:
            raise InvalidInput(f"{str(error)[:200]}.") from None
        if isinstance(fields, dict) and "schemes" in fields and not with_schemes:
            raise InvalidInput("it lists schemes, which only a sweep takes.")
        return _checked(fields, Path(path).parent)


def _checked(fields: object, folder: Path) -> dict[str, Any]:
    if fields is None:
        raise InvalidInput("it sets nothing. For the paper's network, give no file.")
    if not isinstance(fields, dict):
        raise InvalidInput("it must map field names to values, such as aps and ues.")
    if "format_version" in fields and "power_mw" in fields:
        raise InvalidInput("this is a result, not a scenario.")
    models = (NetworkSettings, RunSettings, ReadOptions)
    known = [*(name for model in models for name in model.model_fields), "data", "schemes"]
    for name, value in fields.items():
        if isinstance(value, dict) and name not in known and value.keys() & set(known):
            raise InvalidInput(f"there is no section {name!r}. Put its fields at the top level.")
    refuse_unknown(fields, known)
    if isinstance(rows := fields.get("gain_db"), list):
        # TOML has no null, so -inf also stands for no link.
        fields["gain_db"] = [
            [None if gain == -math.inf else gain for gain in row] if isinstance(row, list) else row
            for row in rows
        ]
    checked = {"schemes": fields["schemes"]} if "schemes" in fields else {}
    if "data" in fields:
        names = fields["data"] if isinstance(fields["data"], list) else [fields["data"]]
        if not names or not all(isinstance(name, str) and name.isprintable() for name in names):
            raise InvalidInput("data: should be the name of a file, or a list of such names.")
        checked["data"] = [folder / name for name in names]
    for model in models:
        own = {name: value for name, value in fields.items() if name in model.model_fields}
        checked |= validated(model, own).model_dump(include=set(own))
    for name, value in fields.items():
        if isinstance(value, bool) and not isinstance(checked[name], bool):
            raise InvalidInput(f"{name}: should be a number, not {str(value).lower()}.")
    return checked


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise InvalidInput(f"{name[:80]!r} is set twice. Keep one.")
        fields[name] = value
    return fields


def _parse_json(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        found, before = text[error.pos : error.pos + 1], text[: error.pos].rstrip()
        hint = ""
        if found in ("/", "#"):
            hint = " JSON has no comments; TOML and YAML do."
        elif found in ("]", "}") and before.endswith(","):
            hint = " Remove the comma before it."
        elif found and found in "'“”‘’":
            hint = ' Use straight double quotes (").'
        raise InvalidInput(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}).{hint}"
        ) from None


def _parse_toml(text: str) -> object:
    try:
        return tomllib.loads(text) or None
    except tomllib.TOMLDecodeError as error:
        raise InvalidInput(f"not valid TOML: {error}.") from None


def _parse_yaml(text: str) -> object:
    import yaml

    class Loader(yaml.SafeLoader):
        """The safe loader, with the scalars of YAML 1.2."""

    Loader.yaml_implicit_resolvers = {
        None: [
            (f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{pattern})$"))
            for tag, pattern in _YAML_SCALARS.items()
        ]
    }
    try:
        loader = Loader(text)
        documents: list[Any] = []
        while loader.check_node():
            if (node := loader.get_node()) is not None and node.value != "":
                documents.append(node)
        if len(documents) > 1:
            line = documents[1].start_mark.line + 1
            raise InvalidInput(
                f"line {line}: a second document starts. Keep one scenario per file."
            )
        if not documents:
            return None
        if _count_values(documents[0], {}) > len(text) + _MAX_ALIASED_VALUES:
            raise InvalidInput(f"its aliases stand for more than {_MAX_ALIASED_VALUES:,} values.")
        return loader.construct_document(documents[0])
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        hint = " Use spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        raise InvalidInput(f"{place}not valid YAML ({error.problem}).{hint}") from None
    except (yaml.YAMLError, KeyError, AttributeError, IndexError) as error:
        raise InvalidInput(f"not valid YAML ({str(error)[:120]}).") from None


def _count_values(node: Any, counts: dict[int, int]) -> int:
    """How many values a YAML node stands for with its aliases expanded. Refuses repeated keys."""
    if id(node) not in counts:
        children = [] if node.id == "scalar" else node.value
        if node.id == "mapping":
            _unique([(key.value, None) for key, _ in children if key.id == "scalar"])
            children = [part for pair in children for part in pair]
        counts[id(node)] = 1 + sum(_count_values(child, counts) for child in children)
    return counts[id(node)]


_PARSERS: dict[str, Callable[[str], object]] = {
    ".json": _parse_json,
    ".toml": _parse_toml,
    ".yaml": _parse_yaml,
    ".yml": _parse_yaml,
}
