"""The correlation that the settings of shared CSI stand for."""

import math

from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait, having
from service.schema.run_settings import RunSettings

_LIGHT_MPS = 299_792_458


def correlation_of(settings: RunSettings) -> float:
    """r. A delay τ leaves J0(2π τ v f_c / c), and b bits per complex entry at best √(1 − 2^−b)."""
    delay_ms, speed_mps, bits = settings.sharing_delay_ms, settings.speed_mps, settings.sharing_bits
    given = list(
        settings.model_dump(include=set(having(RunSettings, Trait.SHARING)), exclude_defaults=True)
    )
    if settings.sharing_correlation is not None:
        if others := [name for name in given if name != "sharing_correlation"]:
            raise InvalidInput(f"give sharing_correlation or {others[0]}, not both")
        return settings.sharing_correlation
    if not given:
        raise InvalidInput(
            "beamformer 'shared-csi' needs sharing_correlation, or else sharing_delay_ms with "
            "speed_mps, sharing_bits, or those three together"
        )
    correlation = 1.0 if bits is None else math.sqrt(1 - 2.0**-bits)
    if given == ["sharing_bits"]:
        return correlation
    if delay_ms is None or speed_mps is None:
        present = next(name for name in given if name != "sharing_bits")
        missing = "sharing_delay_ms" if delay_ms is None else "speed_mps"
        raise InvalidInput(f"{present} needs {missing} too, as both set how far the CSI has aged")
    from scipy.special import j0

    doppler_hz = speed_mps * settings.carrier_ghz * 1e9 / _LIGHT_MPS
    # A copy that is correlated negatively tells just as much.
    return correlation * min(abs(float(j0(2 * math.pi * doppler_hz * delay_ms / 1e3))), 1.0)
