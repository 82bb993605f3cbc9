"""Well-known scenarios, as defaults for the settings of a network."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple


class Preset(NamedTuple):
    """aps, ues: the size, unless a setting, a list or the data gives another."""

    aps: int
    ues: int
    defaults: Mapping[str, Any]


_AT_RANDOM = {"ap_placement": "random", "wrap_around": True}
_TEXTBOOK = {
    "antennas": 4,
    "pilots": 10,
    "angular_spread_deg": 15.0,
    "elevation_spread_deg": 15.0,
    "cluster_rule": "dcc",
}
_NGO = {
    "antennas": 1,
    "pilots": 20,
    "cluster_rule": "all",
    "path_loss_model": "three-slope",
    # 140.7 dB at 1 km along the ground. That figure includes the antennas' heights.
    "path_loss_at_1m_db": 35.7,
    "path_loss_exponent": 3.5,
    "height_m": 0.0,
    "shadowing_db": 8.0,
    "shadowing_distance_m": 0.0,
    "noise_figure_db": 9.0,
    "ap_power_dbm": 10 * math.log10(200),
}
PRESETS = {
    "paper": Preset(16, 64, {}),
    "textbook": Preset(100, 40, _AT_RANDOM | _TEXTBOOK),
    "ngo": Preset(100, 40, _AT_RANDOM | _NGO),
}

# A flag cannot be null, and a keyword of None counts as not given. So each of these switches
# stands for a null in the settings beside it.
SWITCHES = {
    "perfect_csi": ("pilots",),
    "uncorrelated": ("angular_spread_deg", "elevation_spread_deg"),
}
_OWN_CLUSTERS = ("cluster_size", "cluster_threshold_db", "clusters")


def with_preset(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The given fields over their preset's, less those of the preset that they rule out."""
    name = fields.get("preset")
    defaults = dict(PRESETS[name].defaults) if isinstance(name, str) and name in PRESETS else {}
    for switch, names in SWITCHES.items():
        if names[0] in defaults and (fields.get(switch) or fields.get(names[0], 0) is None):
            defaults = {name: value for name, value in defaults.items() if name not in names}
            defaults[switch] = True
    if any(fields.get(name) is not None for name in _OWN_CLUSTERS):
        defaults.pop("cluster_rule", None)
    return defaults | dict(fields)
