"""Calls users' functions of a drop. Only their results ever reach a service or an agent."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from cellfree.drops.drop import Drop, checked_powers, with_settings
from cellfree.inputs.gathering import Inputs
from cellfree_base.errors import InvalidInput

# In the order of their calls, so that each function sees what those before it chose.
OF_NETWORK = ("pilot_index", "clusters")
OF_RUN = ("power_mw", "beamformer")
# What the checks of a run see in the place of a function.
_STAND_INS = {"power_mw": 1.0, "beamformer": "own"}


def functions_in(fields: Mapping[str, Any]) -> dict[str, Callable[..., Any]]:
    return {name: fields[name] for name in (*OF_NETWORK, *OF_RUN) if callable(fields.get(name))}


def without_functions(fields: Mapping[str, Any]) -> dict[str, Any]:
    functions = functions_in(fields)
    return {name: value for name, value in fields.items() if name not in functions}


def with_stand_ins(run: Mapping[str, Any]) -> dict[str, Any]:
    return dict(run) | {name: _STAND_INS[name] for name in functions_in(run)}


def name_of(function: Callable[..., Any]) -> str:
    """A partial goes by the name of its function, and any other object by that of its class."""
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))[:80]


def drop_of(inputs: Inputs) -> Drop:
    """The network with the pilots and clusters that its functions choose, if it has any."""
    if inputs.network.get("source", "simulated") != "simulated" and not inputs.recordings:
        raise InvalidInput(
            "a drop, and so a function of it, needs the channels or gains in this process. With "
            f"source {inputs.network['source']!r}, only the agents have them"
        )
    drop = Drop(replace(inputs, network=without_functions(inputs.network)))
    for name, function in functions_in(inputs.network).items():
        with called(name, function, drop) as value:
            if value is None:
                raise InvalidInput("it is None")
            drop = with_settings(drop, {name: value})
    return drop


def with_powers(run: Mapping[str, Any], drop: Callable[[], Drop]) -> dict[str, Any]:
    """A run's fields with numbers in the place of a function for the powers."""
    if not callable(function := run.get("power_mw")):
        return dict(run)
    if run.get("optimize"):
        raise InvalidInput(
            "a function for power_mw does not go with optimize, which changes the drop that the "
            "function sees. Plan first, and give that structure"
        )
    with called("power_mw", function, own := drop()) as value:
        powers = checked_powers(value, own.ues)
        if not powers.any():
            raise InvalidInput("every power is 0")
    return dict(run) | {"power_mw": powers}


@contextmanager
def called(name: str, function: Callable[..., Any], drop: Drop) -> Iterator[Any]:
    """The function's result. The block's errors about that result name the function too."""
    who = f"the function {name_of(function)} for {name}"
    where = f"On the drop with seed {drop.seed}, {drop.aps} APs and {drop.ues} UEs"
    try:
        value = function(drop)
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InvalidInput(f"{where}, {who} raised {cause[:500]}") from error
    try:
        yield value
    except InvalidInput as error:
        raise InvalidInput(f"{where}, {who} gave an unusable result: {error}") from None
