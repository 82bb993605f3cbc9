"""Reads public names off the running product, and holds them against those of each release.

first_release.yaml and second_release.yaml are what these functions found in releases 758188b and
65b4c02. They are never written again.
"""

import inspect
import re
from pathlib import Path

import yaml
from pydantic import BaseModel

RELEASES = {
    name: yaml.safe_load(Path(__file__).with_name(f"{name}_release.yaml").read_text())
    for name in ("first", "second")
}
# What every model and every error inherits, and the constructor that is not for users.
_NOT_OURS = {*dir(BaseModel), *dir(Exception), "of"}


def assert_kept(section, found):
    """`found` gives each owner's names. A later release may add to them, and may drop none."""
    found = {owner: set(names) for owner, names in found.items()}
    kept = {name: release[section] for name, release in RELEASES.items() if section in release}
    assert kept, f"no release has a record of {section}"
    lost = {
        (release, owner): sorted(missing)
        for release, owners in kept.items()
        for owner, names in owners.items()
        if (missing := set(names.split()).difference(found.get(owner, ())))
    }
    assert not lost, f"releases had these {section}: {lost}"


def parameters(function):
    """Each keyword, and also its place if a call may give it by position."""
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield "**"
            continue
        yield name
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}@{place}"
        if parameter.default is not parameter.empty:
            yield f"{name}?"


def members(value):
    """The attributes of an object and of the objects in it, and the parameters of its methods."""
    if isinstance(value, list):
        yield from (name for item in value for name in members(item))
    elif type(value).__module__.partition(".")[0] in (
        "cellfree",
        "cellfree_base",
        "service",
        "fronthaul",
    ):
        for name in dir(value):
            if name.startswith("_") or name in _NOT_OURS:
                continue
            yield name
            member = getattr(value, name)
            if inspect.ismethod(member):
                yield from (f"{name}({parameter})" for parameter in parameters(member))
            elif not callable(member):
                yield from (f"{name}.{inner}" for inner in members(member))


def keys(document):
    """The path of every field in a JSON value."""
    if isinstance(document, list):
        yield from (name for item in document for name in keys(item))
    elif isinstance(document, dict):
        for name, value in document.items():
            yield name
            yield from (f"{name}.{inner}" for inner in keys(value))


def flags_and_variables(help_text):
    """Only the flags that head an entry count, since a description may mention any."""
    heads = re.findall(r"^  (--.*?)(?:  |$)", help_text, re.MULTILINE)
    variables = re.findall(r"env\s+var:\s+(CELLFREE_\w+)", help_text)
    return re.findall(r"--[\w-]+", " ".join(heads)) + variables


def routes(openapi):
    """By route: its parameters, its statuses, and the fields and choices of its bodies."""

    def fields(schema, path):
        if "$ref" in schema:
            schema = openapi["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        yield from (f"{path}={choice}" for choice in schema.get("enum", ()))
        for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items")):
            if inner:
                yield from fields(inner, path)
        for name, inner in schema.get("properties", {}).items():
            yield f"{path}.{name}"
            yield from fields(inner, f"{path}.{name}")

    def names(operation):
        yield from (p["name"] for p in operation.get("parameters", ()) if p["in"] != "path")
        answers = {code: body for code, body in operation["responses"].items() if code < "300"}
        yield from answers
        bodies = [("in", operation.get("requestBody", {})), *(("out", a) for a in answers.values())]
        for way, body in bodies:
            yield from fields(
                body.get("content", {}).get("application/json", {}).get("schema", {}), way
            )

    return {
        f"{method.upper()} {re.sub(r'{.*?}', 'ID', path)}": list(names(operation))
        for path, operations in openapi["paths"].items()
        for method, operation in operations.items()
    }
