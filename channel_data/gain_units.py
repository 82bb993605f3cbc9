"""Settles whether gains are dB, linear, amplitudes or path loss."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import to_db
from channel_data.reading import Reading

AP_WORDS = {"ap", "aps", "bs", "ru", "oru", "rrh", "trp", "gnb", "enb", "site", "access", "base"}
UE_WORDS = {"ue", "ues", "user", "users", "ms", "ut", "terminal", "device", "mobile"}
_LOSS = {"pathloss", "loss", "losses", "pl", "attenuation", "pfadverlust", "dämpfung"}
_GAIN = {"gain", "gains", "snr", "beta"}
_LINEAR = {"linear", "lin"}
_RECEIVED = {"rss", "rssi", "rsrp", "received", "snr"}
_AMPLITUDE = {"h", "channel", "channels", "amp", "amplitude", "amplitudes", "abs", "mag", "sqrt"}
_AT_0_DBM = "read as if each UE sends 0 dBm. Pass --includes-power-dbm with the power that it sent."
SETTLED = "dB, as settled"
"""The unit of a variable whose values have been through `to_gain_db`."""


def words(text: str) -> list[str]:
    """The lower-case words of a label or variable name: gainOverNoisedB has four."""
    text = re.sub(r"(dBm?)(?![a-z])", lambda unit: f" {unit[1].lower()} ", text)
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())


def to_gain_db(
    values: Reals,
    captions: Sequence[str],
    reading: Reading,
    place: Callable[[int, int], str] = "AP {}, UE {}".format,
) -> Reals:
    """Gains in dB, with -inf for no link.

    captions: what the file says about the values, the nearest first. place: names an entry.
    """

    def refuse(faulty: np.ndarray, cause: str) -> None:
        if faulty.any():
            row, column = np.argwhere(faulty)[0]
            raise InvalidInput(f"{place(row, column)}: the value is {values[row, column]:g}{cause}")

    refuse(np.isnan(values), ". Give a gain for every AP and UE, or -inf for no link.")
    said = [set(words(caption)) for caption in captions]
    finite = values[np.isfinite(values)]
    mostly_negative = (finite < 0).sum() > finite.size / 2
    is_loss = reading.option("path_loss")
    if is_loss and mostly_negative:
        raise InvalidInput(
            "most values are negative, so they are gains and not path loss. Leave out --path-loss."
        )
    quantity = next((caption for caption in said if caption & (_LOSS | _GAIN)), set())
    if not is_loss and quantity & _LOSS and not quantity & _GAIN:
        is_loss = not mostly_negative
        if mostly_negative:
            reading.warnings.append("The path loss is negative, so it is read as a gain in dB.")
    unit = reading.option("gain_unit") or _unit(said, values, is_loss, reading)
    reading.settled |= {"gain_unit": unit} | ({"path_loss": True} if is_loss else {})
    if unit != "db":
        refuse(values < 0, ", but a linear gain cannot be negative. For dB, pass --gain-unit db.")
    decibels = values if unit == "db" else to_db(values) * (2 if unit == "amplitude" else 1)
    named = set().union(*said)
    if named & _RECEIVED and reading.options.includes_power_dbm is None:
        reading.doubt(f"The values are received powers or SNRs, {_AT_0_DBM}")
    if unit == "linear" and named & _AMPLITUDE and not named & _GAIN and not reading.main.role:
        reading.guesses.append("The values are read as powers. If not, pass --gain-unit amplitude.")
    if is_loss:
        if unit != "db" and finite.size and finite.max() < 1:
            reading.warnings.append("The linear path loss is below 1, so it is read as a gain.")
        else:
            decibels = np.where(values == -np.inf, values, -decibels)
    refuse(decibels == np.inf, ", an infinite gain. No link is -inf dB, or 0 if linear.")
    others = decibels[np.isfinite(decibels) & (decibels != 0)]
    if unit == "db" and (values == 0).any() and others.size and others.max() < -50:
        reading.warnings.append("0 is read as 0 dB, far above all other gains. No link is -inf.")
    return np.asarray(decibels, dtype=np.float64)


def _unit(said: list[set[str]], values: Reals, is_loss: bool, reading: Reading) -> str:
    for caption in said:
        in_db, linear = bool(caption & {"db", "decibel", "decibels"}), bool(caption & _LINEAR)
        if in_db != linear:
            return "db" if in_db else "linear"
    # Ray tracers call a linear gain such as 1e-9 the path loss too.
    finite = values[np.isfinite(values)]
    if (values < 0).any() or (is_loss and (finite >= 1).any()):
        found = "The values are in dB, by their signs and sizes"
        if finite.size > 3 and finite.max() > 0 and -1 < finite.min() < 0 and finite.max() < 2:
            reading.guesses.append(f"{found}, though they are as small as linear gains.")
        else:
            reading.assumptions.append(f"{found}. --gain-unit changes that.")
        return "db"
    raise InvalidInput(
        "no gain is negative, so their unit is open. Pass --gain-unit linear for powers, "
        "--gain-unit amplitude for their square roots, --gain-unit db, or --path-loss for losses "
        "in dB. If they include a transmit power, as an SNR does, add --includes-power-dbm."
    )
