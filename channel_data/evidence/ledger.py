"""Accounts for every variable that a reading has left over.

One that would change the answer gets a warning, which says what is assumed instead. The others are
listed among the assumptions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.units import to_db
from channel_data.channels import Channels
from channel_data.evidence.survey import Survey
from channel_data.evidence.vocabulary import DOCUMENTED, Meaning, key, short
from channel_data.gain_units import words
from channel_data.reading import Reading, listing

# 10 W. A larger figure is an SNR, or in some other unit.
_MOST_MW = 1e4
_MOST_LISTED = 32
_NO_OVERHEAD = "Net rates allow for pilots only where agents draw the fading, with --pilots."


def power_dbm(name: str, values: Reals) -> Reals | None:
    """Powers in dBm if they can be a UE's. They are in mW unless the name has a unit."""
    said = set(words(name)[1:])
    if "dbm" in said or key(name).endswith("dbm"):
        return values
    values = values * (1000 if said & {"w", "watt", "watts"} else 1)
    return to_db(values) if 0 < values.min() <= values.max() <= _MOST_MW else None


class _AsDocumented(str):
    """What is assumed in place of a variable that the layout is known to leave out."""


@dataclass(frozen=True)
class Ledger:
    """main: the variable that was read. setup: the one that was chosen, of `setups`."""

    survey: Survey
    main: str
    channels: Channels
    reading: Reading
    setup: int
    setups: int

    def settle(self) -> None:
        survey, reading = self.survey, self.reading
        for name in survey.named(Meaning.POWER):
            self._check_watts(name)
        left = [name for own in (*Meaning, None) for name in survey.named(own)]
        instead = {
            name: _INSTEAD.get(survey.meanings[name], _nothing)(self, name)
            for name in left
            if name not in survey.used
        }
        for text in filter(None, dict.fromkeys(instead.values())):
            same = [name for name in instead if instead[name] == text]
            tell = reading.assumptions.append if isinstance(text, _AsDocumented) else reading.doubt
            tell(f"{self._subject(same)} not used: {text}")
        for name in survey.meanings:
            if survey.archive[name].is_empty and self._is_cleared(name):
                self.reading.doubt(f"{name} is empty: {_uncorrelated(self, name)}")
        if idle := [name for name in instead if not instead[name]]:
            self.reading.assumptions.append(
                f"{self._subject(idle)} not used, and taken to change no rate. "
                "--variable chooses the array to read."
            )

    @property
    def is_estimated(self) -> bool:
        pilots = self.channels.settings.get("pilots") or self.reading.given.get("pilots")
        return self.channels.error_cov is not None or bool(pilots)

    def values(self, name: str) -> Reals | None:
        """One number, or one per UE of the chosen setup."""
        values, ues = self.survey.archive.reals(name), self.channels.shape[1]
        if values is None or not np.isfinite(values).all():
            return None
        values = values.squeeze()
        if self.setups > 1 and values.shape in ((ues, self.setups), (self.setups, ues)):
            values = values[:, self.setup] if len(values) == ues else values[self.setup]
        if values.size and values.min() == values.max():
            return np.array([values.min()])
        return values if values.shape == (ues,) else None

    def _subject(self, names: list[str]) -> str:
        def shown(name: str) -> str:
            value = self.survey.archive.scalar(name)
            return name if value is None else f"{name} = {value:g}"

        return f"{listing(map(shown, names), 12)} {'is' if len(names) == 1 else 'are'}"

    def _is_cleared(self, name: str) -> bool:
        correlates = self.survey.meanings[name] is Meaning.COVARIANCE
        return (
            correlates and self.channels.is_table and "angular_spread_deg" not in self.reading.given
        )

    def _check_watts(self, name: str) -> None:
        """Gains over a noise in W are 30 dB higher than over the same noise in mW."""
        values, given = self.values(name), self.reading.given
        if values is None or not 0 < values.max() <= 1 or key(name).endswith(("dbm", "mw", "db")):
            return
        if key(name).startswith("eta"):
            return
        self.survey.used.add(name)
        dbm = _numbers(to_db(values.clip(1e-12) * 1000))
        flags = ["--noise-dbm 30"] * (self.reading.options.noise_dbm is None)
        if "pilot_power_dbm" in self.channels.settings and "pilot_power_dbm" not in given:
            flags.append(f"--pilot-power-dbm {_numbers(to_db(values[:1] * 1000))}")
        budget = self.reading.setting("max_power_dbm")
        if "max_power_dbm" not in given and dbm != f"{budget or 0:g}":
            flags.append(f"--max-power-dbm {dbm}")
        if flags:
            self.reading.doubt(
                f"{self._subject([name])} at most 1, and looks like watts, but powers and the "
                f"noise are taken in mW. If this file works in W, pass {' '.join(flags)}."
            )


def _numbers(values: Reals) -> str:
    if len(values) > _MOST_LISTED:
        return "FILE, with these values in a file"
    return ",".join(f"{value:.6g}" for value in values)


def _nothing(ledger: Ledger, name: str) -> str | None:
    return None


def _unknown(ledger: Ledger, name: str) -> str | None:
    """An array with a value per AP or per UE may be anything."""
    variable, (aps, ues) = ledger.survey.archive[name], ledger.channels.shape
    arrays = ledger.channels.samples or ledger.channels.covariance or ()
    sizes = {aps, ues, sum(array.shape[1] for array in arrays)} - {0, 1}
    if not sizes & set(variable.shape) and len(variable.shape) < 3:
        return None
    return f"the network is taken from {ledger.main}. --variable chooses another array."


def _channel(ledger: Ledger, name: str) -> str | None:
    if ledger.channels.error_cov is None:
        return _unknown(ledger, name)
    text = (
        f"the APs know only the estimates {ledger.main}. For perfect CSI, pass --variable {name}."
    )
    used = {short(own) for own in ledger.survey.used}
    documented = "Hhat" in used or used >= {"H_hat", "error_cov"}
    return _AsDocumented(text) if documented and short(name) == "H" else text


def _estimation(ledger: Ledger, name: str) -> str | None:
    if ledger.is_estimated:
        is_estimate = ledger.survey.meanings[name] is Meaning.ESTIMATE
        return _unknown(ledger, name) if is_estimate or short(name) not in DOCUMENTED else None
    if ledger.channels.samples is None:
        return "the APs are taken to know their channels perfectly. --pilots makes them estimate."
    return (
        f"{ledger.main} is taken as perfect CSI. For imperfect CSI, save the estimates as H_hat "
        "and their error covariance as error_cov, and leave out --variable."
    )


def _uncorrelated(ledger: Ledger, name: str) -> str:
    return "the antennas are taken to be uncorrelated. --angular-spread-deg correlates them."


def _covariance(ledger: Ledger, name: str) -> str | None:
    if not ledger.channels.is_table:
        return None if short(name) in DOCUMENTED else _unknown(ledger, name)
    if "angular_spread_deg" in ledger.reading.given:
        return None
    if len(ledger.survey.archive[name].shape) < 3:
        return _uncorrelated(ledger, name)
    return f"the antennas are taken to be uncorrelated. To draw from it, pass --variable {name}."


def _angular_spread(ledger: Ledger, name: str) -> str | None:
    settings = {**ledger.channels.settings, **ledger.reading.given}
    if not ledger.channels.is_table or "angular_spread_deg" in settings:
        return None
    if settings.get("antennas") == 1:
        return None
    value = ledger.survey.archive.scalar(name)
    if value is None:
        return _uncorrelated(ledger, name)
    degrees = value if "deg" in key(name) or value > math.pi / 2 else math.degrees(value)
    return (
        "the antennas are taken to be uncorrelated. Save the covariances R, or pass "
        f"--angular-spread-deg {degrees:.4g} for local scattering at angles of its own."
    )


def _gain(ledger: Ledger, name: str) -> str | None:
    if ledger.survey.archive[name].is_single:
        return f"{ledger.main} is taken to include every gain. To add one, lower --noise-dbm by it."
    if ledger.channels.is_table:
        return f"the gains are those of {ledger.main}. --variable chooses others."
    if short(name) in DOCUMENTED and ledger.channels.gain_db is not None:
        return None
    return f"{ledger.main} is taken to include the gains. --variable {name} reads them alone."


def _serving(ledger: Ledger, name: str) -> str | None:
    if ledger.channels.serving is not None or "clusters" in ledger.reading.given:
        return _unknown(ledger, name)
    return (
        "each UE is served by its strongest APs (--cluster-size). To fix the clusters, save an "
        "(L, K) array of zeros and ones as serving."
    )


def _sight(ledger: Ledger, name: str) -> str | None:
    values = ledger.survey.archive.reals(name)
    if "fading" in ledger.reading.given or (values is not None and not values.any()):
        return None
    if ledger.channels.samples is not None:
        return f"{ledger.main} is taken to include any line of sight. If it does not, add it there."
    assumed = "the fading is taken to be Rayleigh, with no line of sight."
    if ledger.channels.is_table:
        return f"{assumed} --fading rician with --rician-k-db adds one."
    return f"{assumed} To include it, save realizations of the whole channel as H."


def _pilots(ledger: Ledger, name: str) -> str | None:
    if ledger.channels.error_cov is not None:
        return _AsDocumented(f"the estimates are used as they are. {_NO_OVERHEAD}")
    if ledger.is_estimated:
        return None
    if ledger.channels.samples is not None:
        return _estimation(ledger, name)
    count = ledger.survey.archive.scalar(name)
    flag = f"--pilots {count:g}" if count else "--pilots and --pilot-index"
    return f"the APs are taken to know their channels perfectly. To estimate them, pass {flag}."


def _coherence(ledger: Ledger, name: str) -> str | None:
    if "coherence_symbols" in ledger.reading.given:
        return None
    return f"no pilots are modelled. {_NO_OVERHEAD}"


def _power(ledger: Ledger, name: str) -> str | None:
    values, budget = ledger.values(name), ledger.reading.setting("max_power_dbm")
    if "max_power_dbm" in ledger.reading.given:
        return None
    assumed = "each UE's budget is " + (f"{budget:g} dBm" if budget else "the network's")
    dbm = None if values is None or key(name).startswith("eta") else power_dbm(name, values)
    if values is None or dbm is None:
        return f"{assumed}. --max-power-dbm sets it."
    if budget is not None and np.allclose(dbm, budget, atol=0.05):
        return None
    return f"{assumed}. If this is the budget, pass --max-power-dbm {_numbers(dbm)}."


def _ap_power(ledger: Ledger, name: str) -> str | None:
    given = ledger.reading.given
    if given.get("direction") != "downlink" or "ap_power_dbm" in given:
        return None
    return "each AP has the default budget. --ap-power-dbm sets it."


def _weights(ledger: Ledger, name: str) -> str | None:
    values = ledger.values(name)
    if values is None:
        return _unknown(ledger, name)
    if len(values) == 1 or "weights" in ledger.reading.given:
        return None
    return f"all UEs have the same weight. To weigh them, pass --weights {_numbers(values)}."


def _delays(ledger: Ledger, name: str) -> str | None:
    if ledger.channels.samples is None or "/" in name:
        return None
    return (
        f"{ledger.main} is taken as a frequency response. If it is an impulse response, name the "
        "axis of its paths with --axes, as path."
    )


def _noise(ledger: Ledger, name: str) -> str | None:
    value, told = ledger.survey.archive.scalar(name), ledger.reading.options.noise_dbm
    divided = any("overnoise" in key(own) for own in ledger.survey.used)
    if value is None or divided or (told is None and value in (0, 1)):
        return None
    in_db = "db" in key(name) or value < 0
    as_mw = value if in_db else float(to_db(value))
    if key(name).endswith("dbw") or (not in_db and words(name)[-1] in ("w", "watt")):
        meant = [as_mw + 30]
    else:
        meant = [as_mw] if key(name).endswith(("dbm", "mw")) else [as_mw, as_mw + 30]
    if told is not None and any(abs(told - dbm) < 0.5 for dbm in meant):
        return None
    assumed = "the data is taken as already divided by the noise"
    if told is not None:
        assumed = f"the noise is taken as {told:g} dBm"
    in_watts = f", or {meant[-1]:.6g} if it is in W" * (len(meant) > 1)
    text = f"{assumed}. To divide by it, pass --noise-dbm {meant[0]:.6g}{in_watts}."
    ledger.reading.saved_noise = (
        f"The file has {name} = {value:g}, which is --noise-dbm {meant[0]:.6g}{in_watts}."
    )
    return text


def _bandwidth(ledger: Ledger, name: str) -> str | None:
    value, own = ledger.survey.archive.scalar(name), ledger.reading.setting("bandwidth_mhz")
    if not value or own is None or "bandwidth_mhz" in ledger.reading.given:
        return None
    # Files give it in Hz, MHz or, as DeepMIMO does, GHz.
    mhz = value / 1e6 if value > 1e4 else value * 1e3 if value < 1 else value
    if math.isclose(mhz, own):
        return None
    return f"the bandwidth is taken as {own:g} MHz. If this is it, pass --bandwidth-mhz {mhz:g}."


# What is assumed in place of a variable, or None if it changes nothing in this reading.
_INSTEAD: dict[Meaning | None, Callable[[Ledger, str], str | None]] = {
    Meaning.CHANNEL: _channel,
    Meaning.ESTIMATE: _estimation,
    Meaning.ERROR: _estimation,
    Meaning.ESTIMATE_COVARIANCE: _estimation,
    Meaning.COVARIANCE: _covariance,
    Meaning.GAIN: _gain,
    Meaning.SERVING: _serving,
    Meaning.SIGHT: _sight,
    Meaning.PILOT_INDEX: _pilots,
    Meaning.PILOTS: _pilots,
    Meaning.COHERENCE: _coherence,
    Meaning.ANGULAR_SPREAD: _angular_spread,
    Meaning.POWER: _power,
    Meaning.AP_POWER: _ap_power,
    Meaning.WEIGHTS: _weights,
    Meaning.DELAYS: _delays,
    Meaning.NOISE: _noise,
    Meaning.BANDWIDTH: _bandwidth,
    None: _unknown,
}
