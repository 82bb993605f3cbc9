"""Completes a reading whose axes are clear: its setup, its names, and its saved settings."""

from dataclasses import replace
from typing import Any

import numpy as np

from cellfree_base import limits
from cellfree_base.arrays import Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db, to_db
from channel_data.builder import pilot_index
from channel_data.evidence.doubts import doubt
from channel_data.evidence.fitting import SAME_GAINS_DB, Trial
from channel_data.evidence.ledger import Ledger, power_dbm
from channel_data.evidence.offers import Fit
from channel_data.evidence.survey import Survey, nearest
from channel_data.evidence.vocabulary import Meaning, key, short
from channel_data.impulse import with_delays
from channel_data.plausibility import gain_mismatch_db
from channel_data.reading import Reading, listing
from channel_data.statement import CHANNELS, Contents, Statement

# Beyond this, an N that no book's name vouches for more likely counts drops.
_MOST_LIKELY_ANTENNAS = 64


def contents_of(survey: Survey, trial: Trial, fits: list[Fit]) -> Contents:
    """The first of `fits`, with every other variable accounted for."""
    archive, reading, main = survey.archive, trial.reading, fits[0].main
    names = (_labels(survey, main, "ap_names", "ap"), _labels(survey, main, "ue_ids", "ue"))
    contents = Contents(archive, fits[0].statements, *names)
    survey.used |= {own.name for own in contents.statements.values()}
    setups = _choose_setup(contents, reading)
    doubt(survey, trial, fits)
    if empty := sum(not part.size for part in archive.parts(main.name)):
        reading.doubt(f"{empty} cells of {main.name} are empty, and are read as no path.")
    contents = _reviewed(contents, reading)
    if main.quantity is CHANNELS:
        unnamed = [own for own in survey.arrays(None) if own[:3] == "arr" and own != main.name]
        contents = with_delays(contents, [*survey.arrays(Meaning.DELAYS), *unnamed], reading)
    contents = _with_pilots(survey, contents, reading)
    contents.settings.update(_antennas(trial, main) if main.role == "gain" else {})
    survey.used |= {own.name for own in contents.statements.values()}
    reading.is_over_noise = any("overnoise" in key(name) for name in survey.used)
    Ledger(survey, contents, reading, setups).settle()
    return contents


def _link_power(contents: Contents, setup: int) -> Reals:
    """(L, K), linear: that of the data, and of the errors of estimates."""
    parts = filter(None, (contents.main, contents.statements.get("error_cov")))
    return np.asarray(sum(from_db(own.power_db(contents.archive, setup)) for own in parts))


def _choose_setup(contents: Contents, reading: Reading) -> int:
    """Settle the setup, and return how many there are. A variable with one holds for all."""
    name, setup = contents.main.name, reading.option("setup")
    counts = {own.name: n for own in contents.statements.values() if (n := own.size("setup")) > 1}
    if len(set(counts.values())) > 1:
        found = listing(f"{count} in {name}" for name, count in counts.items())
        raise InvalidInput(f"the numbers of setups differ: {found}. Save them from one run.")
    setups = max(counts.values(), default=1)
    pick = f"Pass --setup with 0 to {setups - 1}." if setups > 1 else "Leave out --setup."
    if (setup or 0) >= setups:
        raise InvalidInput(f"there is no setup {setup}. {pick}")
    if setups == 1:
        return 1
    if name not in counts:
        match = _matching_setup(contents, setups)
        if match is not None and setup not in (None, match):
            raise InvalidInput(
                f"{name} has the gains of setup {match}, not {setup}. Pass --setup {match}, or "
                "read another array with --use."
            )
        setup = match if setup is None else setup
    if setup is None and (reading.main.axes or name not in counts):
        raise InvalidInput(f"there are {setups} setups in {listing(counts)}. {pick}")
    if setup is None:
        reading.guesses.append(f"The file holds {setups} setups, and the first is used. {pick}")
    reading.settled["setup"] = setup or 0
    return setups


def _matching_setup(contents: Contents, setups: int) -> int | None:
    """The setup whose gains are those of the main variable, if exactly one's are."""
    gauge = contents.statements.get("gain") or contents.statements.get("covariance")
    if gauge in (None, contents.main):
        return None
    apart = (
        to_db(_link_power(contents, setup)) - gauge.power_db(contents.archive, setup)
        for setup in range(setups)
    )
    distances = np.array([np.nan_to_num(np.abs(own), nan=0).mean() for own in apart])
    best, second = np.argsort(distances)[:2]
    return int(best) if distances[best] < min(SAME_GAINS_DB, distances[second] / 2) else None


def _reviewed(contents: Contents, reading: Reading) -> Contents:
    """With the guessed statements mended that the values speak against."""
    archive, found, main = contents.archive, dict(contents.statements), contents.main
    guessed, setup = set(found) - {*reading.uses, main.role}, reading.settled.get("setup", 0)
    if "covariance" in guessed and not {"gain", "estimate_cov"} & set(found):
        own = found["covariance"]
        if gain_mismatch_db(_link_power(contents, setup), own.power_db(archive, setup)):
            reading.doubt(
                f"{own.name} is not used: its diagonals are not the mean power of {main.name}. "
                f"To draw from it, pass only {found.pop('covariance')}."
            )
    if "serving" in guessed and main.size("ap") == main.size("ue") > 2:
        own, power = found["serving"], np.nan_to_num(_link_power(contents, setup))
        serving = np.array(own.values(archive, setup)) != 0
        best = power.argmax(axis=0), np.arange(len(serving))
        if serving.T[best].all() and serving[best].mean() < 0.75:
            reading.guesses.append(
                f"{own.name} is read with one row per UE, since only then is each UE served by its "
                "strongest AP."
            )
            axes = tuple({"ap": "ue", "ue": "ap"}.get(axis, axis) for axis in own.axes)
            found["serving"] = replace(own, axes=axes)
    return replace(contents, statements=found)


def _labels(survey: Survey, main: Statement, name: str, axis: str) -> list[str] | None:
    """The names of the APs or UEs, which netCDF keeps as text under the name of their axis."""
    archive = survey.archive
    found = nearest([own for own in archive.variables if short(own) == name], main.name)
    if len(found) == 1:
        return archive.names(found[0])
    for label, own in zip(archive[main.name].dims, main.axes, strict=False):
        if own == axis and label in archive and archive[label].shape == (main.size(axis),):
            return archive.names(label) if archive.reals(label) is None else None
    return None


def _antennas(trial: Trial, main: Statement) -> dict[str, Any]:
    """Gains do not show the antennas, but a size that counts nothing else may."""
    reading, spare = trial.reading, [size for size in trial.sizes if "antenna" in size.axes]
    spare = [size for size in spare if size.axis_in(main) in (None, "antenna", "sample")]
    if not spare or "antennas" in reading.given:
        return {}
    size = min(spare, key=lambda own: (own.axes[0] != "antenna", own.name == "M"))
    certain = (size.name == "N" and "gainovernoise" in key(main.name)) or "ant" in key(size.name)
    if size.count > (limits.MAX_ANTENNAS if certain else _MOST_LIKELY_ANTENNAS):
        reading.doubt(f"{size} is not used. If it counts antennas, pass --antennas {size.count}.")
        return {}
    if not certain:
        reading.guesses.append(f"{size} is read as the antennas per AP.")
    reading.settled["antennas"] = size.count
    return {"antennas": size.count}


def _with_pilots(survey: Survey, contents: Contents, reading: Reading) -> Contents:
    """Agents that draw the fading estimate it from the pilots. Estimates have paid for theirs."""
    main, found, given = contents.main, dict(contents.statements), reading.given
    settings: dict[str, Any] = {}

    def saved(meaning: Meaning) -> tuple[str, float]:
        values = {name: survey.archive.scalar(name) or 0 for name in survey.named(meaning)}
        names = nearest([name for name in values if values[name]], main.name)
        if meaning is Meaning.POWER:
            of_pilots = [name for name in names if "pilot" in key(name) or key(name) == "pp"]
            names = of_pilots or [name for name in names if key(name) == "p"]
        return (names[0], values[names[0]]) if len(names) == 1 else ("", 0)

    (length, count), (block, symbols) = saved(Meaning.PILOTS), saved(Meaning.COHERENCE)
    if pilots := found.get("pilots"):
        index = pilot_index(survey.archive, pilots, reading.settled.get("setup", 0))
        survey.used.add(length)
        count = pilots.size("symbol") if "symbol" in pilots.axes else int(count) or index.max() + 1
        if "pilots" in reading.uses and given.get("pilots"):
            length, count = "--pilots", reading.settled.setdefault("pilots", given["pilots"])
        if index.max() >= count:
            used = f"{pilots.name} of UE {index.argmax()} needs {index.max() + 1} pilots"
            raise InvalidInput(f"{used}, but {length} is {count}.")
    if main.role == "estimates":
        count = given.get("pilot_symbols") or int(count)
        if 0 < count < (given.get("coherence_symbols") or symbols or (np.inf if pilots else 0)):
            settings["pilot_symbols"] = int(count)
            survey.used.add(length)
    elif pilots:
        settings["pilots"], (name, power) = int(count), saved(Meaning.POWER)
        if name and (dbm := power_dbm(name, np.array([power]))) is not None:
            settings["pilot_power_dbm"] = float(dbm[0])
            # The textbook's p is the budget too, which is still to be accounted for.
            survey.used.update([] if key(name) == "p" else [name])
        if given.get("pilots", count) != count:
            reading.doubt(f"{found.pop('pilots').name} is not used: it is for {count} pilots.")
            reading.settled |= settings | {own: given[own] for own in settings if own in given}
    spent = given.get("pilots") or settings.get("pilots") or settings.get("pilot_symbols")
    if spent and symbols > spent:
        settings["coherence_symbols"] = int(symbols)
        survey.used.add(block)
    return replace(contents, statements=found, settings=settings)
