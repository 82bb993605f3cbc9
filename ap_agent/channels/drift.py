"""Whether a window's gains have moved away from those that a decision was made on."""

from typing import NamedTuple

import numpy as np

from ap_agent.channels.window import Window
from fronthaul.messages import RADIO, Announcement

# A gain is a mean over the window, and has a sampling error. Among thousands of links that are
# tested again and again, fewer standard errors than these would be exceeded by chance.
_STANDARD_ERRORS = 5
# Stands in for a gain of zero, so that a link that appears or vanishes has drifted.
_SILENCE = 1e-30
# A radio's UE is first served on few samples, and again once it has this many times more.
_GROWTH = 4


class Reference(NamedTuple):
    """The snapshot that a decision was made on, and the drift that matters."""

    frozen: Announcement
    drift_db: float


def has_drifted(window: Window, reference: Reference) -> bool:
    """Whether the UEs differ, or a gain has moved by `drift_db` and by more than chance."""
    frozen, error_var = reference.frozen, 0.0
    if frozen.csi_model == RADIO:
        assert frozen.heard
        then, now = frozen.heard, window.heard
        ue_ids, gain, samples, error_var = now.ue_ids, now.gain, then.samples, now.error_var or 0
        if (
            ue_ids != then.ue_ids
            or (now.samples >= _GROWTH * samples).any()
            or _has_moved(now.error_var, then.error_var, reference.drift_db).any()
            or _has_moved(now.unheard_gain, then.unheard_gain, reference.drift_db).any()
        ):
            return True
    else:
        ue_ids, gain, samples = window.ue_ids, window.gain, np.array(frozen.samples)
        if ue_ids != frozen.ue_ids:
            return True
    moved = _has_moved(gain, frozen.gain, reference.drift_db)
    if not moved.any() or (window.given_gain is not None and frozen.csi_model != RADIO):
        return bool(moved.any())
    powers = window.powers(ue_ids)
    chance = _STANDARD_ERRORS * powers.spread * np.sqrt(1 / powers.samples + 1 / samples)
    beyond = _has_moved(gain + error_var, frozen.gain + error_var, chance * 10 / np.log(10))
    return bool((moved & beyond).any())


def is_outdated(announced: Announcement, present: Announcement) -> bool:
    """Whether the service should hear of `present`. More of the same channels is no news."""
    then, now = announced.heard, present.heard
    if then is None or now is None or announced.digest == present.digest:
        return announced.digest != present.digest
    fields = ("name", "antennas", "csi_model", "default_ids", "warnings")
    return bool(
        any(getattr(announced, field) != getattr(present, field) for field in fields)
        or (then.roster, then.columns) != (now.roster, now.columns)
        or _has_moved(now.error_var, then.error_var, 1)
        or _has_moved(now.unheard_gain, then.unheard_gain, 1)
        or _has_moved(present.samples, announced.samples, 3)
        or _has_moved(now.gain + (now.error_var or 0), then.gain + (then.error_var or 0), 1).any()
        or (
            announced.ue_ids == present.ue_ids and _has_moved(present.gain, announced.gain, 1).any()
        )
    )


def _has_moved(
    now: np.ndarray | float | None, then: np.ndarray | float | None, by_db: np.ndarray | float
) -> np.ndarray:
    now, then = (np.maximum(0 if value is None else value, _SILENCE) for value in (now, then))
    return np.asarray(np.abs(10 * np.log10(now / then)) >= by_db)
