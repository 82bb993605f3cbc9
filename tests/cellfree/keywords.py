"""Writes cellfree/drops/keywords.py from the settings: python -m tests.cellfree.keywords"""

import json
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Literal, get_args, get_origin

from cellfree.cli.options import Where
from cellfree_base.traits import Trait, forms, having
from channel_data.options import ReadOptions
from service.schema.network_settings import NetworkSettings
from service.schema.run_settings import RunSettings

TARGET = Path(__file__).parents[2] / "cellfree/drops/keywords.py"
HEAD = '''"""The settings as typed keywords, for editors. None counts as not given.

`python -m tests.cellfree.keywords` writes this file from their declarations. Do not edit it.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike, NDArray

from cellfree.drops.drop import Drop

Values = Sequence[Any] | NDArray[Any]
File = str | os.PathLike[str]
Rule = Callable[[Drop], ArrayLike | Values]
Combiner = Callable[[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]], ArrayLike]
'''
FUNCTIONS = {
    **dict.fromkeys(("pilot_index", "clusters", "power_mw"), "Rule"),
    "beamformer": "Combiner",
}


def spelled(form):
    if get_origin(form) is Literal:
        return f"Literal[{', '.join(map(json.dumps, get_args(form)))}]"
    if form in (bool, int, float, str):
        return form.__name__
    return "File" if form is Path else "Values" if get_origin(form) is list else "Any"


def fields(model, without=()):
    files = having(model, Trait.FROM_FILE)
    for name, field in model.model_fields.items():
        if name not in without:
            types = [*map(spelled, forms(field.annotation)), *["File"] * (name in files)]
            types += [FUNCTIONS[name]] if name in FUNCTIONS else []
            yield f"    {name}: {' | '.join(dict.fromkeys([*types, 'None']))}\n"
            text = (field.description or "").replace("\\", "\\\\").replace('"', "'")
            lines = textwrap.wrap(text, 90)
            yield '    """' + "\n    ".join(lines) + '"""\n'


def source():
    network = NetworkSettings.model_fields
    classes = {
        "DropKeywords(TypedDict": [*fields(NetworkSettings), *fields(ReadOptions)],
        "SweepKeywords(DropKeywords": fields(RunSettings, network),
        "SolveKeywords(SweepKeywords": fields(Where),
    }
    text = HEAD + "".join(
        f"\n\nclass {head}, total=False):\n{''.join(body)}" for head, body in classes.items()
    )
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", TARGET]
    return subprocess.run(
        command, input=text, capture_output=True, encoding="utf-8", check=True
    ).stdout


if __name__ == "__main__":
    TARGET.write_text(source(), encoding="utf-8")
