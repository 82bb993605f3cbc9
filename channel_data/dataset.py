"""What reading a file gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.units import from_db
from channel_data.recording import Recording


@dataclass(frozen=True)
class Dataset:
    """A network's channels or gains, divided by the noise.

    recordings: one per AP, or none for a gain table, whose gains are `settings["gain_db"]`.
    settings: the fields of a network that the file fixes, as plain lists and numbers.
    description: the format of the file.
    dropped_ues: the positions in the file of the UEs that were left out.
    assumptions: what the file did not prove, each with the flag that changes it.
    use: the flags that state this reading.
    """

    recordings: tuple[Recording, ...]
    settings: dict[str, Any]
    description: str
    warnings: tuple[str, ...] = ()
    dropped_ues: tuple[int, ...] = ()
    assumptions: tuple[str, ...] = ()
    use: str = ""

    @property
    def ap_names(self) -> list[str]:
        return [recording.name for recording in self.recordings] or self.settings["ap_names"]

    @property
    def ue_ids(self) -> list[str]:
        return list(self.recordings[0].ue_ids if self.recordings else self.settings["ue_ids"])

    def long_term_gain(self) -> Reals:
        """(L, K) mean channel power per antenna over the noise, linear."""
        if self.recordings:
            return np.array([recording.long_term_gain() for recording in self.recordings])
        gain_db = np.array(self.settings["gain_db"], dtype=np.float64)
        return np.asarray(np.nan_to_num(from_db(gain_db)))
