"""What one drop gave at one grid point. Workers send it, and the journal stores it."""

import base64
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from cellfree_base.arrays import Reals
from cellfree_base.traits import Trait, having
from service.schema.responses import SOLVED, Run, Vector

PER_UE = (*having(Run, Trait.PER_UE), "validation_rate_bps_hz")
ERGODIC = "ergodic_rate_bps_hz"
"""A further figure, of the runs that ask for it."""

MOST_DROPS = 1_000_000

Key = tuple[int, int]
"""A grid point's index, and a drop."""


class Outcome(BaseModel):
    """figures: those of PER_UE and ERGODIC that the run gave.

    message: why it reached no solution.
    totals: figures of the whole network, by their columns' names.
    arrays: for a data set, the drop's own arrays, as their bytes in base64.
    """

    model_config = ConfigDict(ser_json_inf_nan="constants")

    point: int = Field(ge=0)
    drop: int = Field(ge=0, lt=MOST_DROPS)
    status: str
    message: str = ""
    iterations: int = 0
    gap: float | None = None
    figures: dict[str, Vector]
    warnings: list[str] = []
    certified: bool = False
    totals: dict[str, float] = {}
    arrays: dict[str, str] = {}

    @classmethod
    def of(cls, point: int, drop: int, run: Run, ue_ids: Sequence[str], aps: int) -> Self:
        fresh = run.validation.rate_bps_hz if run.validation else np.empty(0)
        ergodic = run.validation.ergodic_rate_bps_hz if run.validation else None
        figures = vars(run) | {
            "validation_rate_bps_hz": fresh,
            ERGODIC: () if ergodic is None else ergodic,
        }
        return cls(
            point=point,
            drop=drop,
            status=run.status,
            message="" if run.solved else run.message,
            iterations=run.iterations,
            gap=run.gap,
            figures={
                name: _for_all(np.asarray(figures[name]), run.ue_ids, ue_ids)
                for name in (*PER_UE, ERGODIC)
                if len(figures[name])
            },
            warnings=run.warnings,
            certified=run.certified,
            totals=_totals(run, aps),
        )

    @classmethod
    def failure(cls, point: int, drop: int, message: str) -> Self:
        return cls(point=point, drop=drop, status="failed", message=message, figures={})

    @property
    def key(self) -> Key:
        return self.point, self.drop

    @property
    def solved(self) -> bool:
        return self.status in SOLVED


def as_text(array: NDArray[Any]) -> str:
    return base64.b64encode(array.tobytes()).decode()


def _totals(run: Run, aps: int) -> dict[str, float]:
    totals = run.energy.model_dump(include={"total_w", "efficiency_mbit_j"}) if run.energy else {}
    if run.planning:
        totals |= {"awake_aps": aps - len(run.sleeping_aps), "pilots": run.pilots}
        totals["planning_gain"] = run.planning.gain
    return {name: value for name, value in totals.items() if value is not None}


def _for_all(values: Reals, served: Sequence[str], ue_ids: Sequence[str]) -> Reals:
    """A UE that the run left out sends nothing and gets nothing."""
    if len(served) == len(ue_ids):
        return values
    by_id = dict(zip(served, values, strict=True))
    return np.array([by_id.get(ue, 0.0) for ue in ue_ids])
