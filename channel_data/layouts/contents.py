"""Takes the values of a reading out of the file, once it is clear what its axes are."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cellfree_base import limits
from cellfree_base.arrays import Flags, Indices, Reals
from cellfree_base.errors import InvalidInput
from cellfree_base.units import from_db, to_db
from channel_data.axes import Placement
from channel_data.channels import Channels, real_values, serving_flags
from channel_data.evidence.clues import Companion, diagonal_db, per_ap, power_db
from channel_data.evidence.fitting import SAME_GAINS_DB, Fit, Trial
from channel_data.evidence.ledger import Ledger, power_dbm
from channel_data.evidence.placements import COVARIANCES, LINKS
from channel_data.evidence.survey import Survey, nearest
from channel_data.evidence.suspicion import doubt_ues
from channel_data.evidence.vocabulary import DOCUMENTED, Meaning, key, meaning_of, short
from channel_data.evidence.wording import choices, sizes_of
from channel_data.gain_units import to_gain_db
from channel_data.layouts.impulse import frequency_response
from channel_data.plausibility import gain_mismatch_db
from channel_data.reading import Reading, listing
from channel_data.variables import Array

# Beyond this, an N that no book's name vouches for more likely counts drops.
_MOST_LIKELY_ANTENNAS = 64


def contents_of(survey: Survey, trial: Trial, fit: Fit, *, stated: bool) -> Channels:
    """The channels or gains with their companions. Every other variable is accounted for.

    stated: the user named the axes.
    """
    contents = _Contents(survey, trial, fit, trial.reading, stated)
    channels = contents.read()
    Ledger(
        survey, trial.main.name, channels, trial.reading, contents.setup, contents.setups
    ).settle()
    return channels


@dataclass
class _Contents:
    survey: Survey
    trial: Trial
    fit: Fit
    reading: Reading
    stated: bool
    setup: int = 0
    setups: int = 1

    def __post_init__(self) -> None:
        self.name = self.trial.main.name
        self.companions: dict[Meaning | None, Companion] = {
            meaning_of(own.name, single=False): own
            for own in self.trial.companions
            if own.firm and own.name in self.fit.placed
        }

    def read(self) -> Channels:
        main, archive, reading = self.trial.main, self.survey.archive, self.reading
        self.survey.used |= {own.name for own in self.companions.values()}
        reading.notes.append(f"{self.name} as ({', '.join(self.fit.main.roles)})")
        self._choose_setup()
        self._warn_of_lone_nodes()
        if any("overnoise" in key(name) for name in self.survey.used):
            reading.is_over_noise = True
        if main.quantity is LINKS:
            channels = Channels(gain_db=self._gain_db(self.name, self._main()))
        elif main.quantity is COVARIANCES:
            channels = Channels(covariance=self._with_gain_once(self._main()))
        else:
            channels = self._samples()
        if not (self.stated or reading.ray_tracer or reading.options.transpose):
            doubt_ues(self.survey, self.trial, self.fit, channels.samples)
        channels = replace(
            channels,
            serving=self._serving(channels),
            ap_names=self._labels("ap_names", "ap"),
            ue_ids=self._labels("ue_ids", "ue"),
            settings=self._antennas() if channels.is_table else {},
        )
        if empty := sum(not part.size for part in archive.parts(self.name)):
            reading.doubt(f"{empty} cells of {self.name} are empty, and are read as no path.")
        return channels if channels.samples else self._with_pilots(channels)

    def _main(self) -> list[Array]:
        return per_ap(self.trial.main, self.fit.main, self.setup)

    def _values(self, meaning: Meaning) -> list[Array] | None:
        own = self.companions.get(meaning)
        return per_ap(own.candidates, self.fit.placed[own.name], self.setup) if own else None

    def _choose_setup(self) -> None:
        """A variable that has a single setup holds for all."""
        placed = {own.name: self.fit.placed[own.name] for own in self.companions.values()}
        counts = {
            name: at.size("setup") for name, at in {self.name: self.fit.main, **placed}.items()
        }
        counts = {name: count for name, count in counts.items() if count > 1}
        if len(set(counts.values())) > 1:
            found = listing(f"{count} in {name}" for name, count in counts.items())
            raise InvalidInput(f"the numbers of setups differ: {found}. Save them from one run.")
        setups, setup = max(counts.values(), default=1), self.reading.option("setup")
        pick = f"Pass --setup with 0 to {setups - 1}." if setups > 1 else "Leave out --setup."
        if (setup or 0) >= setups:
            raise InvalidInput(f"there is no setup {setup}. {pick}")
        if setups == 1:
            return
        if self.name not in counts:
            match = self._matching_setup(setups)
            if match is not None and setup not in (None, match):
                raise InvalidInput(
                    f"{self.name} has the gains of setup {match}, not {setup}. Pass --setup "
                    f"{match}, or read another array with --variable."
                )
            setup = match if setup is None else setup
        if setup is None and (self.stated or self.name not in counts):
            raise InvalidInput(f"there are {setups} setups in {listing(counts)}. {pick}")
        if setup is None:
            self.reading.doubt(f"The file holds {setups} setups, and the first is used. {pick}")
        self.setup, self.setups = setup or 0, setups
        self.reading.notes.append(f"setup {self.setup} of {setups}")

    def _matching_setup(self, setups: int) -> int | None:
        """The setup whose gains are those of the main variable, if exactly one's are."""
        gauge = self.companions.get(Meaning.GAIN) or self.companions.get(Meaning.COVARIANCE)
        if gauge is None:
            return None
        power, error = (
            from_db(power_db(self.trial.main, self.fit.main)),
            self.companions.get(Meaning.ERROR),
        )

        def distance(setup: int) -> float:
            def of(own: Companion) -> Reals:
                return power_db(own.candidates, self.fit.placed[own.name], setup)

            whole = power + from_db(of(error)) if error else power
            return float(np.nan_to_num(np.abs(to_db(whole) - of(gauge)), nan=0).mean())

        distances = np.array([distance(setup) for setup in range(setups)])
        best, second = np.argsort(distances)[:2]
        return int(best) if distances[best] < min(SAME_GAINS_DB, distances[second] / 2) else None

    def _warn_of_lone_nodes(self) -> None:
        main, lone = self.fit.main, []
        for role in ("ue",) if self.reading.one_ap else ("ap", "ue"):
            told = self.stated and (role in main.roles or (role == "ap" and bool(main.per_ap)))
            if main.size(role) == 1 and not told and not self.trial.proves(self.fit, role):
                lone.append(f"one {role.upper()}")
        if not lone:
            return
        others = [
            fit.main for fit in self.trial.fits() if min(fit.main.links) > 1 and not fit.faults[0]
        ]
        advice = f"pass {choices(self.trial.main, others)}" if others else "check how it was saved"
        outer = [role for role in main.roles[: self.survey.archive[self.name].cells] if role != "1"]
        each = f" Each cell or file is one {outer[0].upper()}." if outer in (["ap"], ["ue"]) else ""
        self.reading.doubt(
            f"{self.name} is read with only {' and '.join(lone)}, as {sizes_of(main)}.{each} "
            f"If there are more, {advice}."
        )

    def _samples(self) -> Channels:
        main, placement = frequency_response(self.survey, self.trial, self.fit.main)
        samples = per_ap(main, placement, self.setup, self._ue_antenna(placement))
        error, whole = self._values(Meaning.ERROR), self._values(Meaning.COVARIANCE)
        if whole and (known := self._values(Meaning.ESTIMATE_COVARIANCE)):
            error = [own - part for own, part in zip(whole, known, strict=True)]
        if error and error[0].ndim == 1:
            pairs = zip(error, samples, strict=True)
            error = [own[:, None, None] * np.eye(part.shape[1]) for own, part in pairs]
        if error:
            self._explain_estimates()
        gain_db = self._companion_gain_db()
        channels = Channels(samples=samples, error_cov=error, gain_db=gain_db)
        if gain_db is not None or not whole:
            return channels
        source, gain_db = self.companions[Meaning.COVARIANCE].name, diagonal_db(whole)
        if gain_mismatch_db(channels.link_power(), gain_db) is None:
            self.reading.notes.append(f"gains from {source}")
            return replace(channels, gain_db=gain_db)
        self.reading.doubt(
            f"{source} is not used: its diagonals are not the mean power of {self.name}. "
            f"To draw from it, pass --variable {source}."
        )
        return channels

    def _explain_estimates(self) -> None:
        kinds = (Meaning.ERROR, Meaning.COVARIANCE, Meaning.ESTIMATE_COVARIANCE)
        names = [self.companions[kind].name for kind in kinds if kind in self.companions]
        names = names[:1] if Meaning.ERROR in self.companions else names
        source = " − ".join(names)
        self.reading.notes.append(f"estimates with {source}")
        if any(short(name) not in DOCUMENTED for name in (self.name, *names)):
            self.reading.doubt(
                f"By their names, {self.name} is read as estimates and {source} as their error "
                "covariance. To confirm it, save them as H_hat and error_cov; --variable reads "
                "another array."
            )

    def _ue_antenna(self, placement: Placement) -> int:
        if "ue_antenna" not in placement.roles:
            return 0
        count, index = placement.size("ue_antenna"), self.reading.option("ue_antenna")
        if (index is None and count > 1) or (index or 0) >= count:
            raise InvalidInput(
                f"{self.name} has {count} antennas per UE, and a UE transmits from one. "
                f"Pass --ue-antenna with 0 to {count - 1}."
            )
        return int(index or 0)

    def _gain_db(self, name: str, rows: list[Array]) -> Reals:
        archive, table = self.survey.archive, real_values(np.array(rows), name)
        # Only this project's own files promise that a lone `gain` is linear.
        promised = name != self.name or (
            archive.format in ("NumPy .npz", "arrays") and table.min() >= 0
        )
        linear = (
            key(name) in ("gain", "gainovernoise")
            and promised
            and not self.reading.options.path_loss
        )
        captions = [archive[name].unit, short(name), "linear" if linear else ""]
        return to_gain_db(table, captions, self.reading)

    def _companion_gain_db(self) -> Reals | None:
        if (rows := self._values(Meaning.GAIN)) is None:
            return None
        self.reading.notes.append(f"gains from {self.companions[Meaning.GAIN].name}")
        return self._gain_db(self.companions[Meaning.GAIN].name, rows)

    def _with_gain_once(self, covariance: list[Array]) -> list[Array]:
        """A covariance includes the gain. One with unit diagonals beside other gains does not."""
        own_db, gain_db = diagonal_db(covariance), self._companion_gain_db()
        if gain_db is None or np.allclose(own_db, gain_db, rtol=0, atol=0.1):
            return covariance
        gain = self.companions[Meaning.GAIN].name
        if np.allclose(own_db, 0, rtol=0, atol=0.01):
            self.reading.doubt(f"{self.name} has unit diagonals, so it is multiplied by {gain}.")
            return [
                own * from_db(row)[:, None, None]
                for own, row in zip(covariance, gain_db, strict=True)
            ]
        self.reading.doubt(
            f"The diagonals of {self.name} differ from {gain}, and {self.name} is used as it is. "
            f"For the gains alone, pass --variable {gain}."
        )
        return covariance

    def _serving(self, channels: Channels) -> Flags | None:
        if (rows := self._values(Meaning.SERVING)) is None:
            return None
        name = self.companions[Meaning.SERVING].name
        serving = serving_flags(np.array(rows), name)
        self.reading.notes.append(f"clusters from {name}")
        if serving.shape[0] == serving.shape[1] > 2:
            best = np.nan_to_num(channels.link_power()).argmax(axis=0), np.arange(len(serving))
            if serving.T[best].all() and serving[best].mean() < 0.75:
                self.reading.doubt(
                    f"{name} is read with one row per UE, since only then is each UE served by "
                    "its strongest AP. --clusters sets other clusters."
                )
                return serving.T
        return serving

    def _labels(self, name: str, role: str) -> list[str] | None:
        """The names of the APs or UEs, which netCDF keeps as text under the name of their axis."""
        archive = self.survey.archive
        found = nearest([own for own in archive.variables if short(own) == name], self.name)
        if len(found) == 1:
            return archive.names(found[0])
        for label, own in zip(archive[self.name].dims, self.fit.main.roles, strict=False):
            if (
                own == role
                and label in archive
                and archive[label].shape == (self.fit.main.size(role),)
            ):
                return archive.names(label) if archive.reals(label) is None else None
        return None

    def _antennas(self) -> dict[str, Any]:
        """Gains do not show the antennas, but a size that counts nothing else may."""
        spare = [size for size in self.trial.sizes if "antenna" in size.roles]
        spare = [
            size for size in spare if size.role_in(self.fit.main) in (None, "antenna", "sample")
        ]
        if not spare or self.reading.antennas is not None or "antennas" in self.reading.given:
            return {}
        size = min(spare, key=lambda own: (own.roles[0] != "antenna", own.name == "M"))
        certain = (size.name == "N" and "gainovernoise" in key(self.name)) or "ant" in key(
            size.name
        )
        if size.count > (limits.MAX_ANTENNAS if certain else _MOST_LIKELY_ANTENNAS):
            self.reading.doubt(
                f"{size} is not used. If it counts an AP's antennas, pass --antennas {size.count}."
            )
            return {}
        if not certain:
            self.reading.doubt(f"{size} is read as the antennas per AP. --antennas changes that.")
        return {"antennas": size.count}

    def _scalar(self, meaning: Meaning) -> tuple[str, float] | None:
        values = {name: self.survey.archive.scalar(name) for name in self.survey.named(meaning)}
        names = nearest([name for name in values if values[name] is not None], self.name)
        if meaning is Meaning.POWER:
            names = [name for name in names if "pilot" in key(name) or key(name) == "pp"] or [
                name for name in names if key(name) == "p"
            ]
        return (names[0], float(values[names[0]] or 0)) if len(names) == 1 else None

    def _with_pilots(self, channels: Channels) -> Channels:
        """Agents that draw the fading estimate it too, if the file assigns pilots."""
        settings = dict(channels.settings)
        if rows := self._values(Meaning.PILOT_INDEX):
            index, settings["pilots"] = self._pilot_index(rows[0])
            channels = replace(channels, pilot_index=index)
            self.reading.notes.append(f"{settings['pilots']} pilots")
            power = self._scalar(Meaning.POWER)
            if power and (dbm := power_dbm(power[0], np.array(power[1:]))) is not None:
                settings["pilot_power_dbm"] = float(dbm[0])
                # The book's p is the budget too, which is still to be accounted for.
                self.survey.used |= {power[0]} if key(power[0]) != "p" else set()
        pilots = self.reading.given.get("pilots") or settings.get("pilots")
        if pilots and (block := self._scalar(Meaning.COHERENCE)) and block[1] > pilots:
            settings["coherence_symbols"] = int(block[1])
            self.survey.used.add(block[0])
        return replace(channels, settings=settings)

    def _pilot_index(self, stored: Array) -> tuple[Indices, int]:
        """Each UE's pilot from 0, and how many pilots there are."""
        name, saved = self.companions[Meaning.PILOT_INDEX].name, self._scalar(Meaning.PILOTS)
        index = real_values(stored, name)
        # The book marks a UE without a pilot with 0. Elsewhere only equality matters.
        index -= index.min() != 0 or short(name) == "pilotIndex"
        saved = saved if saved and saved[1] >= 1 else None
        wrong = (index != np.round(index)) | (index < 0)
        wrong |= index >= (saved[1] if saved else limits.MAX_UES)
        if wrong.any():
            ue = int(wrong.argmax())
            raise InvalidInput(
                f"{name} of UE {ue} is {stored[ue]:g}. It must be a whole number from 1 to "
                f"{saved[0] if saved else 'the number of pilots'}."
            )
        self.survey.used |= {saved[0]} if saved else set()
        return index.astype(np.int64), int(saved[1] if saved else index.max() + 1)
