"""The radio's side of an AP: it gives its agent estimates, and has it combine and precode."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cellfree_base.arrays import Complexes
from cellfree_base.errors import InvalidInput
from fronthaul import auth
from fronthaul.peer import Peer

UeId = str | int


class Combined(NamedTuple):
    """soft: (blocks, served UEs, symbols), this AP's part of each UE's symbol estimates.

    served_ues: with the ids as they were given. generation: of the policy that was applied.
    """

    soft: Complexes
    served_ues: list[UeId]
    generation: int


class Precoded(NamedTuple):
    """signal: (blocks, antennas, symbols), in √mW. The other fields are as in `Combined`."""

    signal: Complexes
    served_ues: list[UeId]
    generation: int


class Radio:
    """One AP's link to its agent, at `url`, for a network with `source="radios"`.

    name: the AP. By default the agent's --ap-name, but `combine` and `precode` need it.
    noise_power: per antenna, in the squared units of the samples.
    error_var: the variance of an estimate's error, over the noise.
    unheard_gain: the gain over the noise of a UE that this AP has no estimates of.
    window: how many of each UE's latest samples the agent keeps.
    token: the fronthaul's, by default CELLFREE_FRONTHAUL_TOKEN.

    The first five are attributes, which may change between calls. Every call carries them, so an
    agent that has restarted needs nothing else. Threads may share a Radio.
    """

    def __init__(
        self,
        url: str,
        name: str | None = None,
        *,
        noise_power: float,
        error_var: float | None = None,
        unheard_gain: float | None = None,
        window: int = 1024,
        token: str | None = None,
        tls_ca: str | Path | None = None,
        timeout_s: float = 30,
    ) -> None:
        self.name, self.window, self._timeout_s = name, window, timeout_s
        self.noise_power, self.error_var, self.unheard_gain = noise_power, error_var, unheard_gain
        self._agent = Peer(url, token or auth.fronthaul_token(), Path(tls_ca) if tls_ca else None)

    def append(self, estimates: ArrayLike, ue_ids: Iterable[UeId]) -> list[UeId]:
        """Add raw estimates, (samples, antennas, UEs). Returns the UEs with too few samples yet."""
        ids = _by_text(ue_ids)
        answer = self._call(
            "csi/append",
            name=self.name,
            samples=_complex("estimates", estimates),
            ue_ids=list(ids),
            window=self.window,
            error_var=self.error_var,
            unheard_gain=self.unheard_gain,
        )
        return [ids.get(ue, ue) for ue in answer["waiting_ues"]]

    def combine(
        self,
        network_id: str,
        estimates: ArrayLike,
        received: ArrayLike,
        ue_ids: Iterable[UeId],
        *,
        generation: int | None = None,
    ) -> Combined:
        """Apply the uplink policy to raw samples, (blocks, antennas, symbols).

        estimates: raw, (blocks, antennas, UEs).
        generation: that of the powers which the UEs sent with. By default the one in force.
        """
        ids = _by_text(ue_ids)
        slot = self._slot(network_id, estimates, ids, generation)
        answer = self._call("combine", received=_complex("received", received), **slot)
        served = [ids.get(ue, ue) for ue in answer["served_ues"]]
        return Combined(answer["soft"].copy(), served, answer["generation"])

    def precode(
        self,
        network_id: str,
        estimates: ArrayLike,
        symbols: ArrayLike,
        ue_ids: Iterable[UeId],
        *,
        convention: Literal["hermitian", "transpose"] = "hermitian",
        generation: int | None = None,
    ) -> Precoded:
        """Apply the downlink policy to symbols of unit power, (blocks, UEs, symbols).

        `ue_ids` names the UEs of both arrays. Those that this AP does not serve add nothing.
        convention: a UE receives hᴴx, or with `transpose` hᵀx, as through a reciprocal channel.
        """
        ids = _by_text(ue_ids)
        slot = self._slot(network_id, estimates, ids, generation)
        slot |= {"symbol_ues": list(ids), "convention": convention}
        answer = self._call("precode", symbols=_complex("symbols", symbols), **slot)
        served = [ids.get(ue, ue) for ue in answer["served_ues"]]
        return Precoded(answer["signal"].copy(), served, answer["generation"])

    def close(self) -> None:
        self._agent.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _slot(
        self, network_id: str, estimates: ArrayLike, ids: Iterable[str], generation: int | None
    ) -> dict[str, Any]:
        if self.name is None:
            raise InvalidInput("to combine or precode, give the Radio its AP's name")
        where = {"network_id": network_id, "ap": self.name, "generation": generation}
        return where | {"estimates": _complex("estimates", estimates), "ue_ids": list(ids)}

    def _call(self, route: str, **message: object) -> Any:
        message["noise_power"] = self.noise_power
        answer = self._agent.call(f"/v1/{route}", message, self._timeout_s).value
        for warning in answer["warnings"]:
            warnings.warn(warning, stacklevel=3)
        return answer


def _by_text(ue_ids: Iterable[UeId]) -> dict[str, UeId]:
    """Each id, under the text by which the agent and the service know it."""
    if isinstance(ue_ids, str):
        raise InvalidInput(f"ue_ids must be a list, such as [{ue_ids!r}]")
    ids: dict[str, UeId] = {}
    for given in ue_ids:
        ue = given.item() if isinstance(given, np.generic) else given
        if isinstance(ue, bool) or not isinstance(ue, str | int):
            raise InvalidInput(f"ue_ids: an id is text or an integer, and not {ue!r}")
        if str(ue) in ids:
            raise InvalidInput(f"ue_ids: UE {ue} is listed more than once")
        ids[str(ue)] = ue
    return ids


def _complex(name: str, values: ArrayLike) -> Complexes:
    """In single precision if they are, which halves the bytes to send."""
    array = np.asarray(values)
    if array.ndim != 3 or not np.issubdtype(array.dtype, np.number):
        raise InvalidInput(f"{name} must be numbers on 3 axes, not {array.dtype} {array.shape}")
    is_single = array.dtype in (np.float32, np.complex64)
    return np.asarray(array, np.complex64 if is_single else np.complex128)
