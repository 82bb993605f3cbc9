"""Independent runs on one drop, each from a cold start."""

from collections.abc import Mapping
from typing import Any, Self

from cellfree.backends.direct import needs_no_service, solve_directly
from cellfree.drops.drop import Drop
from cellfree.drops.functions import functions_in, with_powers
from cellfree.session import Place, Session
from cellfree_base.validation import validated
from service.schema.responses import Run
from service.schema.run_settings import RunSettings


class DropSolver:
    """Starts a service in this process only when a run needs one."""

    def __init__(self, drop: Drop) -> None:
        self._drop = drop
        self._session: Session | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._session:
            self._session.close()

    def solve(self, fields: Mapping[str, Any]) -> Run:
        drop = self._drop
        fields = with_powers(fields, lambda: drop) | {"warm_start": False}
        if not functions_in(fields):
            settings = validated(RunSettings, fields)
            if needs_no_service(drop.settings.exact, settings):
                return solve_directly(drop._network, settings)
        self._session = self._session or Session(drop._inputs, Place())
        return self._session.solve(with_policy=False, **fields)
