"""Carries a user's combiner from the caller to the run in the same process, and checks its answers.

A run's settings hold only the name `own`, so the function is never stored or sent.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cellfree_base.arrays import Complexes, Flags, Reals
from cellfree_base.errors import InvalidInput

OWN = "own"

# The moments square each entry, and the SINRs multiply those squares by gains and powers.
_LARGEST = 1e100


class OwnFunction:
    """f(estimates, error_cov, power_mw, served). `fault` keeps the first error that it caused."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._name = getattr(function, "__name__", None) or repr(function)[:80]
        self.fault: InvalidInput | None = None

    def __call__(
        self, estimates: Complexes, error_cov: Complexes, power_mw: Reals, served: Flags, where: str
    ) -> Complexes:
        """The served UEs' combiners, (S, N, served). The function may change its arguments."""
        shape = estimates.shape
        try:
            answer = self._function(estimates, error_cov, power_mw, served.copy())
        # SystemExit would otherwise end the run's thread, and leave the caller waiting.
        except BaseException as error:
            raise self.blamed(f"raised {error!r:.300}", where) from error
        expected = f"Return numbers in the shape of the estimates, (S, N, K) = {shape}"
        try:
            v = np.asarray(answer)
        except (TypeError, ValueError, RuntimeError) as error:
            raise self.blamed(f"returned a {type(answer).__name__}", where, expected) from error
        if v.dtype.kind not in "iufc":
            kind = type(answer).__name__ if v.ndim == 0 else f"an array of {v.dtype}"
            raise self.blamed(f"returned {kind}", where, expected)
        if v.shape != shape:
            raise self.blamed(f"returned the shape {v.shape}", where, expected)
        v = v[:, :, served].astype(np.complex128, copy=False)
        if not (usable := (np.abs(v) < _LARGEST).all(axis=(0, 1))).all():
            column = np.flatnonzero(served)[usable.argmin()]
            raise self.blamed(f"returned NaN, or a number above 1e100, in column {column}", where)
        return v

    def blamed(self, what: str, where: str, advice: str = "") -> InvalidInput:
        text = f"the beamformer function {self._name} {what} {where}"
        error = InvalidInput(f"{text}. {advice}" if advice else text)
        self.fault = self.fault or error
        return error


class Lender:
    """Holds the function of one run at a time."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self.function: OwnFunction | None = None

    @contextmanager
    def lent(self, fields: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """A run's fields with a name in place of the function, for as long as the run lasts.

        The run has a thread of its own, so the function's fault is raised again at the end.
        """
        given = fields.get("beamformer")
        if not callable(given):
            if isinstance(given, str) and given == OWN:
                raise InvalidInput(
                    f"beamformer {OWN!r} stands for a Python function. Give the function itself, "
                    "as in cellfree.solve(beamformer=f)"
                )
            yield fields
            return
        with self._lock:
            self.function = function = OwnFunction(given)
            try:
                yield fields | {"beamformer": OWN}
            finally:
                self.function = None
        if function.fault:
            raise function.fault
