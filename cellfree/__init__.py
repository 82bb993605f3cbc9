"""Jointly optimal power control and distributed beamforming for cell-free massive MIMO.

The names in `__all__` are the public Python interface. Each loads on first use, so importing this
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cellfree_base import __version__

if TYPE_CHECKING:
    from cellfree.backends.client import Client
    from cellfree.backends.launcher import LocalService, launch
    from cellfree.drops.drop import Drop
    from cellfree.drops.gathering import drop
    from cellfree.radio import Radio
    from cellfree.results.result import Result, load_result
    from cellfree.session import Session, open_network, solve
    from cellfree.studies.comparison import compare
    from cellfree.studies.emulation import Emulation, emulate
    from cellfree.studies.inspecting import inspect
    from cellfree.studies.pareto import ParetoPoint, pareto
    from cellfree.studies.score import Score
    from cellfree.studies.scoring import score
    from cellfree.studies.sweeps.result import SweepResult
    from cellfree.studies.sweeps.study import sweep
    from cellfree_base.errors import (
        Busy,
        CellfreeError,
        Conflict,
        InvalidInput,
        NotFound,
        Unauthorized,
        Unavailable,
    )
    from service.schema.control import Control
    from service.schema.responses import DownlinkTest, Iteration, Network, Policy, Run, UplinkTest

__all__ = [
    "Busy",
    "CellfreeError",
    "Client",
    "Conflict",
    "Control",
    "DownlinkTest",
    "Drop",
    "Emulation",
    "InvalidInput",
    "Iteration",
    "LocalService",
    "Network",
    "NotFound",
    "ParetoPoint",
    "Policy",
    "Radio",
    "Result",
    "Run",
    "Score",
    "Session",
    "SweepResult",
    "Unauthorized",
    "Unavailable",
    "UplinkTest",
    "__version__",
    "compare",
    "drop",
    "emulate",
    "inspect",
    "launch",
    "load_result",
    "open_network",
    "pareto",
    "score",
    "solve",
    "sweep",
]

_HOMES = {
    "cellfree.backends.client": "Client",
    "cellfree.drops.drop": "Drop",
    "cellfree.drops.gathering": "drop",
    "cellfree.studies.score": "Score",
    "cellfree.studies.scoring": "score",
    "cellfree.studies.comparison": "compare",
    "cellfree.studies.emulation": "Emulation emulate",
    "service.schema.control": "Control",
    "cellfree.studies.inspecting": "inspect",
    "cellfree.backends.launcher": "LocalService launch",
    "cellfree.studies.pareto": "ParetoPoint pareto",
    "cellfree.radio": "Radio",
    "cellfree.results.result": "Result load_result",
    "cellfree.session": "Session open_network solve",
    "cellfree.studies.sweeps.result": "SweepResult",
    "cellfree.studies.sweeps.study": "sweep",
    "cellfree_base.errors": (
        "Busy CellfreeError Conflict InvalidInput NotFound Unauthorized Unavailable"
    ),
    "service.schema.responses": "DownlinkTest Iteration Network Policy Run UplinkTest",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'cellfree' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
