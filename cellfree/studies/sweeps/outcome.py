"""What one drop gave at one grid point. Workers send it, and the journal stores it."""

from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from cellfree_base.traits import Trait, having
from service.schema.responses import SOLVED, Run, Vector

PER_UE = (*having(Run, Trait.PER_UE), "validation_rate_bps_hz")
ERGODIC = "ergodic_rate_bps_hz"
"""A further figure, of the runs that ask for it."""

Key = tuple[int, int]
"""A grid point's index, and a drop."""


class Outcome(BaseModel):
    """figures: those of PER_UE and ERGODIC that the run gave.

    message: why it reached no solution.
    """

    point: int = Field(ge=0)
    drop: int = Field(ge=0)
    status: str
    message: str = ""
    iterations: int = 0
    gap: float | None = None
    figures: dict[str, Vector]
    warnings: list[str] = []

    @classmethod
    def of(cls, point: int, drop: int, run: Run) -> Self:
        fresh = run.validation.rate_bps_hz if run.validation else np.empty(0)
        ergodic = run.validation.ergodic_rate_bps_hz if run.validation else None
        figures = dict(run) | {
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
            figures={name: figures[name] for name in (*PER_UE, ERGODIC) if len(figures[name])},
            warnings=run.warnings,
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
