"""The arrays beside the main one, whose shapes and values say how it is to be read."""

from dataclasses import dataclass, field

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from channel_data.axes import Placement, arrange
from channel_data.channels import sample_power
from channel_data.evidence.placements import (
    CHANNELS,
    COVARIANCES,
    LINKS,
    PER_UE,
    Candidates,
    Quantity,
)
from channel_data.gain_units import words
from channel_data.variables import Array, spelled


@dataclass
class Companion:
    """firm: it is read too, and so must fit. binding: not even flags can set it aside.

    gives_power: it holds the gain of each link.
    """

    candidates: Candidates
    firm: bool = False
    binding: bool = False
    gives_power: bool = False
    _beside: dict[tuple[int, ...], list[Placement]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.candidates.name

    def __str__(self) -> str:
        return f"{self.name} {spelled(self.candidates.archive[self.name].shape)}"

    def beside(self, main: Placement, quantity: Quantity) -> list[Placement]:
        """Its placements that have the sizes of `main`, the most usual first."""
        own = self.candidates
        roles = ["ue"] + ["ap"] * (own.quantity is not PER_UE)
        roles += ["antenna"] * ("antenna" in own.quantity.roles and quantity is not LINKS)
        sizes = (*map(main.size, roles), main.size("setup"))
        if sizes not in self._beside:
            found = [
                placement
                for placement in own.all
                if tuple(map(placement.size, roles)) == sizes[:-1]
                and (sizes[-1] == 1 or placement.size("setup") in (1, sizes[-1]))
            ]
            self._beside[sizes] = sorted(found, key=own.shape_match, reverse=True)
        return self._beside[sizes]


def per_ap(
    own: Candidates, placement: Placement, setup: int = 0, ue_antenna: int = 0
) -> list[Array]:
    """A variable's values, in the order of its quantity."""
    picks = {"setup": setup, "ue_antenna": ue_antenna}
    arrays = arrange(own.archive, own.name, placement, own.quantity.order, picks)
    for ap, array in enumerate(arrays if own.quantity is COVARIANCES else ()):
        if array.shape[1] != array.shape[2]:
            raise InvalidInput(f"AP {ap}: the matrices of {own.name} are not square.")
    return arrays


def power_db(own: Candidates, placement: Placement, setup: int = 0) -> Reals:
    """(L, K) mean power per antenna in dB, of channels, covariances or gains."""
    arrays = per_ap(own, placement, setup)
    if own.quantity is CHANNELS:
        return to_db(np.array([sample_power(samples) for samples in arrays]))
    if own.quantity is COVARIANCES:
        return diagonal_db(arrays)
    gains: Reals = np.array(arrays).real.astype(np.float64)
    return gains if "db" in words(own.name) or (gains < 0).any() else to_db(gains)


def diagonal_db(matrices: list[Array]) -> Reals:
    """(L, K) mean diagonal entries of each AP's (K, N, N) matrices, in dB."""
    means = [np.abs(np.einsum("kaa->k", own)).astype(np.float64) / own.shape[1] for own in matrices]
    return to_db(np.array(means))
