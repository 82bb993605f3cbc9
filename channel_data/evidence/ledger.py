"""Accounts for every variable that a reading has left over.

One that would change the answer gets a warning, with the role or the flag that would use it. Those
of a kind share one warning. The others are listed among the assumptions.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from channel_data.builder import pilot_index
from channel_data.evidence.candidates import Candidates
from channel_data.evidence.survey import Survey
from channel_data.evidence.vocabulary import DOCUMENTED, Meaning, key, short
from channel_data.gain_units import words
from channel_data.plausibility import DENSITY_DBM_HZ
from channel_data.reading import Reading, flag, listing
from channel_data.statement import CHANNELS, COVARIANCES, ROLES, Contents, Statement
from channel_data.variables import squeezed

# 10 W. A larger figure is an SNR, or in some other unit.
_MOST_MW = 1e4
_MOST_LISTED, _MOST_OFFERED, _MOST_TRIED = 32, 12, 2**22
_PERFECT = "the APs are taken to know their channels perfectly"
_UNCORRELATED = "the antennas are taken to be uncorrelated"
_SPARE = (Meaning.ERROR, Meaning.ESTIMATE_COVARIANCE, Meaning.COVARIANCE)
# The setting that a variable would give, and what is assumed in its place.
SETTINGS: dict[Meaning | None, tuple[str, str]] = {
    Meaning.SIGHT: ("fading", "no line of sight is added"),
    Meaning.PILOTS: ("pilots", _PERFECT),
    Meaning.COHERENCE: ("coherence_symbols", "no pilots are modelled, so net rates allow for none"),
    Meaning.ANGULAR_SPREAD: ("angular_spread_deg", _UNCORRELATED),
    Meaning.POWER: ("max_power_dbm", "each UE has the default budget"),
    Meaning.AP_POWER: ("ap_power_dbm", "each AP has the default budget"),
    Meaning.WEIGHTS: ("weights", "all UEs have the same weight"),
    Meaning.BANDWIDTH: ("bandwidth_mhz", "the bandwidth is the default"),
}


def power_dbm(name: str, values: Reals) -> Reals | None:
    """Powers in dBm if they can be a UE's. They are in mW unless the name has a unit."""
    said = set(words(name)[1:])
    if "dbm" in said or key(name).endswith("dbm"):
        return values
    values = values * (1000 if said & {"w", "watt", "watts"} else 1)
    is_power = 0 < values.min() <= values.max() <= _MOST_MW and not key(name).startswith("eta")
    return to_db(values) if is_power else None


@dataclass
class Ledger:
    """setups: how many the file holds. said: the settings that the file or the user gives."""

    survey: Survey
    contents: Contents
    reading: Reading
    setups: int

    def __post_init__(self) -> None:
        self.archive, self.main = self.survey.archive, self.contents.main
        self.said = {**self.contents.settings, **self.reading.given}

    def settle(self) -> None:
        self._check_watts()
        groups: dict[str | None, list[str]] = {}
        for meaning in (*Meaning, None):
            tell = self._noise if meaning is Meaning.NOISE else self._array
            names = [name for name in self.survey.named(meaning) if name not in self.survey.used]
            texts = list(map(self._setting if meaning in SETTINGS else tell, names))
            for name, text in zip(names, texts, strict=True):
                groups.setdefault(text and next(filter(None, texts)), []).append(name)
        for text, names in groups.items():
            tried = names[:_MOST_OFFERED] if text else []
            uses = listing(filter(None, map(self._could_be, tried)), cut=None)
            found = f"{self._subject(names)} not used"
            if text is None:
                self.reading.assumptions.append(f"{found}, and taken to add nothing. See --use.")
            else:
                self.reading.doubt(f"{found}: {text}." + f" This would fit: {uses}." * bool(uses))
        for name, meaning in self.survey.meanings.items():
            if meaning is Meaning.COVARIANCE and self.archive[name].is_empty and self._array(name):
                self.reading.doubt(f"{name} is empty: {_UNCORRELATED}.")

    def _array(self, name: str) -> str | None:
        """What is assumed in place of a variable, or None if it changes nothing in this reading."""
        variable, meaning, main = self.archive[name], self.survey.meanings[name], self.main
        stated, documented = set(self.contents.statements), short(name) in DOCUMENTED
        is_estimated = main.role == "estimates" or "pilots" in self.said
        is_estimated |= main.quantity is not CHANNELS and bool(self.reading.setting("pilots"))
        if meaning is Meaning.DELAYS and main.quantity is CHANNELS and "/" not in name:
            return f"{main.name} is taken as a frequency response. If not, name an axis path"
        if meaning is Meaning.COVARIANCE and main.role == "gain":
            return None if "angular_spread_deg" in self.said else _UNCORRELATED
        if meaning in ("estimates", "error_cov", "estimate_cov", "pilots") and not is_estimated:
            return _PERFECT
        if meaning is Meaning.PILOT_INDEX:
            settled = stated & {"estimates", "pilots"} or "pilot_index" in self.said
            return None if settled else "each UE takes the pilot least used at its strongest AP"
        if meaning is Meaning.SERVING and "serving" not in stated and "clusters" not in self.said:
            return "each UE is served by its strongest APs"
        # The known layouts hold more than is needed, such as H and R beside the estimates.
        spare = meaning in _SPARE or (meaning is Meaning.GAIN and "gain" in stated - {main.role})
        read = {short(own.name) for own in self.contents.statements.values()}
        spare |= meaning is Meaning.CHANNEL and ("Hhat" in read or read >= {"H_hat", "error_cov"})
        sizes = {*main.links, main.size("ap") * main.size("antenna")} - {1}
        sized = sizes & set(variable.shape) or len(variable.shape) > 2 or meaning is Meaning.GAIN
        matters = sized and meaning in (None, *ROLES) and meaning is not Meaning.DELAYS
        return None if (documented and spare) or not matters else f"the data is {main.name}"

    def _setting(self, name: str) -> str | None:
        meaning, recorded = self.survey.meanings[name], self.main.quantity is CHANNELS
        (setting, assumed), values = SETTINGS[meaning], self._values(name)
        if recorded and meaning is Meaning.PILOTS:
            setting, assumed = "pilot_symbols", "net rates allow for no pilots"
        if values is not None and meaning is Meaning.POWER:
            values = power_dbm(name, values)
        elif meaning is Meaning.BANDWIDTH:
            values = np.array([self._mhz(name) or self.reading.setting(setting) or 0])
        elif values is not None and meaning is Meaning.ANGULAR_SPREAD:
            values = values if "deg" in key(name) or values[0] > math.pi / 2 else np.degrees(values)
        usual = 0 if meaning is Meaning.SIGHT else self.reading.setting(setting)
        if usual and assumed in (_PERFECT, _UNCORRELATED):
            assumed = "that of the preset is used"
        sized = set(self.main.links) & set(squeezed(self.archive[name].shape))
        idle = {
            Meaning.ANGULAR_SPREAD: self.main.role != "gain" or self.said.get("antennas") == 1,
            Meaning.AP_POWER: self.said.get("direction") != "downlink",
            Meaning.WEIGHTS: not sized if values is None else len(values) == 1,
            Meaning.BANDWIDTH: usual is None,
        }
        if setting in self.said or (meaning and idle.get(meaning)):
            return None
        if values is not None and usual is not None and np.allclose(values, usual, atol=0.01):
            return None
        if meaning is Meaning.SIGHT:
            return f"{assumed}. Channels must include it, and gains need --fading rician"
        if values is None or meaning is Meaning.AP_POWER:
            return f"{assumed}. {flag(setting)} sets it"
        included = meaning is Meaning.POWER and not recorded and not self.reading.is_over_noise
        also = ", and --includes-power-dbm if the gains include it" * included
        return f"{assumed}. To use it, pass {flag(setting)} {_numbers(values)}{also}"

    def _noise(self, name: str) -> str | None:
        value, told = self.archive.scalar(name), self.reading.options.noise_dbm
        if value is None or self.reading.is_over_noise or (told is None and value in (0, 1)):
            return None
        in_db = "db" in key(name) or value < 0
        in_w = key(name).endswith("dbw") or (not in_db and words(name)[-1] in ("w", "watt"))
        dbm = (value if in_db else float(to_db(value))) + 30 * in_w
        meant = [dbm] if in_w or key(name).endswith(("dbm", "mw")) else [dbm, dbm + 30]
        other = f", or {meant[-1]:.6g} if it is in W" * (len(meant) > 1)
        if dbm < DENSITY_DBM_HZ:
            bands = filter(None, map(self._mhz, self.survey.named(Meaning.BANDWIDTH)))
            mhz = self.said.get("bandwidth_mhz") or next(bands, 20)
            names = (own for own in self.survey.meanings if key(own).startswith(("noisefig", "nf")))
            figure = next(filter(None, map(self.archive.scalar, names)), 0)
            # Thermal noise is -174 dBm/Hz, so a much lower density is in W.
            meant = [dbm + 30 * (dbm < -190) + float(to_db(mhz * 1e6)) + figure]
            other = f" for that density in dBm/Hz, {mhz:g} MHz and a noise figure of {figure:g} dB"
        if told is not None and any(abs(told - own) < 0.5 for own in meant):
            return None
        advice = f"--noise-dbm {meant[0]:.6g}{other}"
        self.reading.saved_noise = f"The file has {name} = {value:g}, which is {advice}."
        return f"the data is not divided by it. To do so, pass {advice}"

    def _check_watts(self) -> None:
        """Gains over a noise in W are 30 dB higher than over the same noise in mW."""
        powers = {
            name: values
            for name in self.survey.named(Meaning.POWER)
            if not key(name).endswith(("dbm", "mw", "db")) and not key(name).startswith("eta")
            if (values := self._values(name)) is not None and 0 < values.max() <= 1
        }
        self.survey.used |= set(powers)
        dbm = to_db(next(iter(powers.values()), np.ones(1)).clip(1e-12) * 1000)
        wanted = {"noise_dbm": np.array([30])} if self.reading.options.noise_dbm is None else {}
        if "pilot_power_dbm" in self.contents.settings:
            wanted["pilot_power_dbm"] = dbm[:1]
        if _numbers(dbm) != f"{self.reading.defaults.get('max_power_dbm', 0):g}":
            wanted["max_power_dbm"] = dbm
        flags = [f"{flag(n)} {_numbers(wanted[n])}" for n in wanted if n not in self.reading.given]
        if powers and flags:
            self.reading.doubt(
                f"{self._subject(list(powers))} at most 1, and looks like watts, but powers and "
                f"noise are taken in mW. If this file works in W, pass {' '.join(flags)}."
            )

    def _could_be(self, name: str) -> Statement | None:
        """The likeliest statement on an array that has the sizes of the network."""
        variable, meaning = self.archive[name], self.survey.meanings[name]
        if meaning in (None, *ROLES) and 1 < math.prod(variable.shape) < _MOST_TRIED:
            with suppress(InvalidInput):
                found = self._readings(name, meaning)
                return next((own for own in found if own.size("setup") in (1, self.setups)), None)
        return None

    def _readings(self, name: str, meaning: Meaning | None) -> Iterator[Statement]:
        archive, main, values = self.archive, self.main, self.archive.array(name)
        is_real, is_flags = not archive.is_complex(name), np.isin(values, (0, 1)).all()
        rank = len(squeezed(values.shape)) * (
            main.role != "channels" and meaning is not Meaning.SERVING
        )
        for axes in permutations(("symbol", "ue", "setup")[:rank]) if rank in (2, 3) else ():
            with suppress(InvalidInput):
                own = Candidates(archive, name, "pilots").stated(axes)[0]
                if own.size("ue") == main.size("ue") and pilot_index(archive, own).any():
                    yield own
        roles = {
            meaning or "": meaning not in (None, "delays", "serving", "pilots"),
            "serving": is_flags,
            "pilots": is_real and main.role != "channels" and (values == values.round()).all(),
            "covariance": True,
            "gain" if is_real else "channels": meaning is not Meaning.DELAYS,
        }
        for role in filter(roles.get, roles):
            for own in Candidates(archive, name, str(role), main.per_ap > 0).beside(main):
                if own.quantity is not COVARIANCES or own.size("antenna") != 1 or role == meaning:
                    yield own

    def _values(self, name: str) -> Reals | None:
        """One number, or one per UE of the chosen setup."""
        values, ues = self.archive.reals(name), self.main.size("ue")
        if values is None or not np.isfinite(values).all():
            return None
        values, setup = values.squeeze(), self.reading.settled.get("setup")
        if self.setups > 1 and values.shape in ((ues, self.setups), (self.setups, ues)):
            values = values[:, setup] if len(values) == ues else values[setup]
        if values.size and values.min() == values.max():
            return np.array([values.min()])
        return values if values.shape == (ues,) else None

    def _mhz(self, name: str) -> float:
        """Files give a bandwidth in Hz, MHz or, as DeepMIMO does, GHz. A small W is none."""
        value = max(self.archive.scalar(name) or 0, 0)
        return value * (1e-6 if value > 1e4 else 0 if key(name) == "w" else 1e3 if value < 1 else 1)

    def _subject(self, names: list[str]) -> str:
        values = zip(names, map(self.archive.scalar, names), strict=True)
        shown = (name if value is None else f"{name} = {value:g}" for name, value in values)
        return f"{listing(shown, 12)} {'is' if len(names) == 1 else 'are'}"


def _numbers(values: Reals) -> str:
    return ",".join(f"{value:.6g}" for value in values) if len(values) <= _MOST_LISTED else "FILE"
