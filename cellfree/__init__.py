"""Jointly optimal uplink power control and distributed beamforming for cell-free massive MIMO.

The names in `__all__` are the public Python interface. Each loads on first use, so importing this
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fronthaul import __version__

if TYPE_CHECKING:
    from cellfree.client import Client
    from cellfree.comparison import compare
    from cellfree.inputs import inspect
    from cellfree.launcher import LocalService, launch
    from cellfree.pareto_boundary import ParetoPoint, pareto
    from cellfree.result import Result, load_result
    from cellfree.session import Session, open_network, solve
    from cellfree.sweeps.result import SweepResult
    from cellfree.sweeps.study import sweep
    from fronthaul.errors import (
        Busy,
        CellfreeError,
        Conflict,
        InvalidInput,
        NotFound,
        Unauthorized,
        Unavailable,
    )
    from service.views import Iteration, Network, Policy, Run, UplinkTest

__all__ = [
    "Busy",
    "CellfreeError",
    "Client",
    "Conflict",
    "InvalidInput",
    "Iteration",
    "LocalService",
    "Network",
    "NotFound",
    "ParetoPoint",
    "Policy",
    "Result",
    "Run",
    "Session",
    "SweepResult",
    "Unauthorized",
    "Unavailable",
    "UplinkTest",
    "__version__",
    "compare",
    "inspect",
    "launch",
    "load_result",
    "open_network",
    "pareto",
    "solve",
    "sweep",
]

_HOMES = {
    "cellfree.client": "Client",
    "cellfree.comparison": "compare",
    "cellfree.inputs": "inspect",
    "cellfree.launcher": "LocalService launch",
    "cellfree.pareto_boundary": "ParetoPoint pareto",
    "cellfree.result": "Result load_result",
    "cellfree.session": "Session open_network solve",
    "cellfree.sweeps.result": "SweepResult",
    "cellfree.sweeps.study": "sweep",
    "fronthaul.errors": (
        "Busy CellfreeError Conflict InvalidInput NotFound Unauthorized Unavailable"
    ),
    "service.views": "Iteration Network Policy Run UplinkTest",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'cellfree' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
