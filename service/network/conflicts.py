"""The settings of a network that do not go together."""

from collections.abc import Sequence

from cellfree_base.errors import InvalidInput
from fronthaul.messages import Announcement
from service.network.clustering import CLUSTER_RULES
from service.schema.network_settings import NetworkSettings
from service.schema.presets import PRESETS, SWITCHES

_DEFAULT_RULE = NetworkSettings.model_fields["cluster_rule"].default


def asks_for_rule(settings: NetworkSettings) -> bool:
    return _is_sized(settings) or settings.cluster_rule != _DEFAULT_RULE


def check_exact(settings: NetworkSettings) -> None:
    if settings.exact and (others := settings.not_exact_with):
        raise InvalidInput(
            f"exact does not go with {others[0]}: it needs uncorrelated Rayleigh fading, drawn "
            f"from gains. Leave out one of the two{_from_preset(settings, others[0])}"
        )


def check_models(settings: NetworkSettings, owned: Sequence[Announcement]) -> None:
    rician = settings.fading == "rician"
    placed = bool(settings.ap_positions_m and settings.ue_positions_m)
    shaped = rician or settings.angular_spread_deg is not None
    rule, named_rule = (
        CLUSTER_RULES[settings.cluster_rule],
        f"cluster_rule {settings.cluster_rule!r}",
    )
    breakpoints = settings.breakpoints_m or []
    faults = {
        "elevation_spread_deg needs angular_spread_deg": (
            settings.elevation_spread_deg is not None and settings.angular_spread_deg is None
        ),
        "give uncorrelated or angular_spread_deg, not both": (
            settings.uncorrelated and settings.angular_spread_deg is not None
        ),
        "give perfect_csi or pilots, not both": settings.perfect_csi and settings.pilots,
        "breakpoints_m needs path_loss_model 'three-slope'": (
            breakpoints and settings.path_loss_model != "three-slope"
        ),
        "breakpoints_m lists the nearer one first": breakpoints != sorted(breakpoints),
        f"{named_rule} needs pilots. Give them, or cluster_size or another cluster_rule": (
            rule.needs_pilots and not settings.pilots
        ),
        f"{named_rule} takes neither cluster_size nor cluster_threshold_db": (
            _is_sized(settings) and not rule.sized
        ),
        "rician_k_db needs fading 'rician'": settings.rician_k_db is not None and not rician,
        "without positions, Rician fading needs rician_k_db": (
            rician and settings.gain_db and not placed and settings.rician_k_db is None
        ),
        "pilot_index needs pilots": settings.pilot_index and not settings.pilots,
        "pilot_index counts from 0, and must stay below pilots": (
            max(settings.pilot_index or [0]) >= (settings.pilots or 1)
        ),
        "pilots must be fewer than coherence_symbols": (
            (settings.pilots or 0) >= settings.coherence_symbols
        ),
        "give pilots or pilot_symbols, not both": settings.pilots and settings.pilot_symbols,
        "pilot_symbols must be fewer than coherence_symbols": (
            (settings.pilot_symbols or 0) >= settings.coherence_symbols
        ),
        "give clusters, or cluster_size and cluster_threshold_db, not both": (
            settings.clusters and _is_sized(settings)
        ),
        "given channels are used as they are: leave out gain_db, fading and angular_spread_deg": (
            owned and (shaped or settings.gain_db)
        ),
        "recorded channels are used as they are: leave out pilots, or give pilot_symbols for net "
        "rates": (settings.pilots and any(ap.samples for ap in owned)),
    }
    for message, found in faults.items():
        if found:
            raise InvalidInput(message + _from_preset(settings, message))


def _is_sized(settings: NetworkSettings) -> bool:
    return bool(settings.cluster_size) or settings.cluster_threshold_db is not None


def _from_preset(settings: NetworkSettings, message: str) -> str:
    """Says so if the message is about a setting that the preset brings, and how to drop that."""
    defaults = PRESETS[settings.preset].defaults
    for switch, (name, *_) in SWITCHES.items():
        if name in message and name in defaults and getattr(settings, name) == defaults[name]:
            return f". The preset {settings.preset!r} sets {name}, and {switch} leaves it out"
    return ""
