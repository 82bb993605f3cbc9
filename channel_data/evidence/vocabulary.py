"""What the names of variables and axes mean in this field, whatever their case and suffix."""

import re
from enum import StrEnum, auto

from channel_data.axes import AXES, STACKED, Axes
from channel_data.gain_units import AP_WORDS, UE_WORDS, words


class Meaning(StrEnum):
    """Those that a statement can give have the name of their role."""

    CHANNEL = "channels"
    ESTIMATE = "estimates"
    ERROR = "error_cov"
    ESTIMATE_COVARIANCE = "estimate_cov"
    COVARIANCE = "covariance"
    GAIN = "gain"
    SERVING = "serving"
    PILOT_INDEX = "pilots"
    SIGHT = auto()
    """A line-of-sight mean, a Rician factor or the like."""
    PILOTS = "pilot_count"
    COHERENCE = auto()
    ANGULAR_SPREAD = auto()
    POWER = auto()
    AP_POWER = auto()
    WEIGHTS = auto()
    DELAYS = auto()
    NOISE = auto()
    BANDWIDTH = auto()
    FFT_SIZE = auto()
    LABELS = auto()
    ASIDE = auto()
    """Positions, angles, results and the like, which change no rate once there are channels."""


NATIVE = {
    "H": Meaning.CHANNEL,
    "H_hat": Meaning.ESTIMATE,
    "error_cov": Meaning.ERROR,
    "covariance": Meaning.COVARIANCE,
    "gain": Meaning.GAIN,
    "serving": Meaning.SERVING,
    "ap_names": Meaning.LABELS,
    "ue_ids": Meaning.LABELS,
}
TEXTBOOK = {
    "Hhat": Meaning.ESTIMATE,
    "C": Meaning.ERROR,
    "B": Meaning.ESTIMATE_COVARIANCE,
    "R": Meaning.COVARIANCE,
    "gainOverNoisedB": Meaning.GAIN,
    "D": Meaning.SERVING,
    "pilotIndex": Meaning.PILOT_INDEX,
}
DOCUMENTED = NATIVE | TEXTBOOK

_CHANNEL = "(h|g|channels?|csi)"
# The first pattern that matches the start of a name in lower case, without underscores, decides.
_ANY_SHAPE = {
    Meaning.SIGHT: rf"{_CHANNEL}(mean|bar|los(?!s))|(mean|los){_CHANNEL}|.*lineofsight|kappa"
    "|.*rici?an(k|f|$)|krice|krici?an|rice(k|f)|kfac|k(r|f|db)$|problos|mu$",
    Meaning.ANGULAR_SPREAD: "asd|.*ang(ular|le)?(spread|std)|spread|sigma(var)?(phi|theta|deg)",
    Meaning.AP_POWER: "(p|rho|power)(tot|dl|d$|ap|bs|down)|(ap|bs|dl|downlink)(tx)?power",
    Meaning.NOISE: "noise(?!fig)|sigma(2|sq|n)|n0(dbm?)?$|[pn]noise|varnoise",
    Meaning.POWER: "p(u|ue|ul|k|p|t|tx|max|data|pilot|v|vec|user)?(max|ul|ue|k)?(dbm|m?w|watts?)?$"
    "|rho|eta|(max|ue|user|ul|uplink|tx|transmit|pilot|data)*(pow(er|ers|$)|pwr|eirp)",
}
_ARRAYS = _ANY_SHAPE | {
    Meaning.ERROR: f"(r|c|cov|sigma|var|{_CHANNEL})(tilde|err)|.*error|err|[rc]e$",
    Meaning.ESTIMATE_COVARIANCE: "(r|c|cov)(hat|est)|(est|estimate)cov|phi$|gammaa?(k|$)",
    Meaning.ESTIMATE: f"{_CHANNEL}(hat|est|l?mmse|ls)|(hat|est|estimated){_CHANNEL}|estimates?$",
    Meaning.GAIN: ".*gain|beta|.*pathloss|pl(db)?$|lsf|largescale",
    Meaning.PILOT_INDEX: "pilots?(ind|id|assign|alloc|$)",
    Meaning.DELAYS: "taus?(s|[mun]s|paths?|l|$)|.*delay|toa",
    Meaning.SERVING: "serv|.*cluster|.*assoc",
    Meaning.WEIGHTS: "(ue|user)?(weight|priorit)|omega",
    Meaning.COVARIANCE: f"{_CHANNEL}?(cov|corr)|r(corr|cov|spat|ap|nlos)|spatialcor",
    Meaning.CHANNEL: "channels?|csi|cfr|cir$|h(true|perfect|full|freq|f$|ul|up|all|time)",
    Meaning.ASIDE: ".*(pos|loc|coord|dist|angle|freq|time)|[xyzft]$"
    "|se($|[^rt])|sinr|rate|(ao|do)[ad]",
}
_SINGLES = {
    Meaning.COHERENCE: "tauc|.*coherence(?!time|band)|tc$|tcoh|blocklen",
    Meaning.COVARIANCE: ".*corr(?!ect)",
    Meaning.PILOTS: "tau(p|up|cf|$)|(n|num|nbrof|numberof)?pilots$|pilotlen",
    Meaning.BANDWIDTH: "[bw]$|bw|.*bandwidth",
    Meaning.FFT_SIZE: "numofdm$|fftsize|nfft",
    Meaning.GAIN: "(antenna|ap|ue|[tr]x)?gain",
} | _ANY_SHAPE
# For names of one letter with a suffix, such as R_AP or C_MMSE.
_LETTERS = {
    "h": Meaning.CHANNEL,
    "r": Meaning.COVARIANCE,
    "c": Meaning.ERROR,
    "b": Meaning.ESTIMATE_COVARIANCE,
    "d": Meaning.SERVING,
    "p": Meaning.POWER,
    "w": Meaning.WEIGHTS,
}


def short(name: str) -> str:
    """A name without the structs or groups that it lies in."""
    return name.rpartition("/")[2]


def key(name: str) -> str:
    """What is left of a name when case and underscores are set aside."""
    return re.sub("[^a-z0-9]", "", short(name).lower())


def meaning_of(name: str, *, single: bool) -> Meaning | None:
    """single: it is one number, and so B is a bandwidth and D the side of an area."""
    own = short(name)
    if not single and own in DOCUMENTED:
        return DOCUMENTED[own]
    if re.search("(?<!n)los(?![st])", own.lower()) and "clos" not in own:
        return Meaning.SIGHT
    if single and name.lower().endswith("ofdm/subcarriers"):
        return Meaning.FFT_SIZE
    for meaning, pattern in (_SINGLES if single else _ARRAYS).items():
        if re.match(pattern, key(name)):
            return meaning
    letter = re.match(r"[A-Za-z](?=$|[_\d])|[A-Z](?=[A-Z][a-z])", own)
    found = _LETTERS.get(letter[0].lower()) if letter else None
    return found if found is Meaning.POWER or not single else None


_AXIS_WORDS: dict[str, set[str]] = {
    "part": {"part", "complex", "reim", "ri", "iq", "imag"},
    "setup": {"setup", "drop"},
    "path": {"path", "ray"},
    "tap": {"tap", "delay", "lag"},
    "frequency": {"frequency", "frequencie", "freq", "subcarrier", "carrier", "sc", "tone"},
    "time": {"time", "symbol", "slot"},
    "sample": {"sample", "realization", "realisation", "snapshot", "frame", "block"},
}


def axes_named(label: str) -> Axes:
    """What an axis of this name can count, or nothing if the name says nothing."""
    if label.lower() in AXES and len(label) > 1 and AXES[label.lower()] != "antenna":
        return (AXES[label.lower()],)
    if label in ("L", "K", "S"):
        return (AXES[label.lower()],)
    said = set(words(label))
    said |= {re.sub("^n(um)?", "", word) for word in said}
    said |= {word.removesuffix("s") for word in said}
    of_ap, of_ue = bool(said & (AP_WORDS | {"basestation"})), bool(said & UE_WORDS)
    either = bool(said & {"rx", "tx", "receiver", "transmitter"})
    if said & {"antenna", "ant", "element"}:
        return ("ue_antenna",) * (of_ue or either) + ("antenna", STACKED) * (not of_ue)
    if of_ap != of_ue:
        return ("ap",) if of_ap else ("ue",)
    if either:
        return ("ap", "ue", "antenna", "ue_antenna", STACKED)
    return tuple(axis for axis, names in _AXIS_WORDS.items() if said & names)[:1]
