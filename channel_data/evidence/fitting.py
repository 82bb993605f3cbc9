"""Chooses the statements that the whole file agrees with.

Each reading of the main variable is held against the saved sizes, the names of its axes, and the
shapes and values of its companions. The usual shapes decide only among those that the evidence
leaves. If several still remain, the user chooses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cellfree_base.errors import InvalidInput
from channel_data.axes import STACKED, Axes
from channel_data.evidence.candidates import Candidates, ShapeMatch
from channel_data.evidence.offers import Fit, has_most_samples, offers, stored_as
from channel_data.evidence.survey import SavedSize
from channel_data.evidence.vocabulary import axes_named
from channel_data.reading import Reading, listing
from channel_data.statement import CHANNELS, COVARIANCES, LINKS, Statement

# Realizations have the mean power of their own gains, to within sampling error.
SAME_GAINS_DB = 3.0
_FEWEST_ENTRIES = 8
_MOST_COMPARED = 24


@dataclass
class Trial:
    """The main variable, and the evidence about it."""

    main: Candidates
    sizes: list[SavedSize]
    companions: list[Candidates]
    reading: Reading

    def choose(self) -> list[Fit]:
        """The reading to take, and then its rivals. Raises InvalidInput if none stands out."""
        if not self.fits or self.fits[0].faults[0]:
            raise self._contradiction(self.fits)
        rivals = self._by_values([fit for fit in self.fits if fit.faults == self.fits[0].faults])
        best, *ties = [fit for fit in rivals if self._rank(fit) == self._rank(rivals[0])]
        if ties:
            best = self._with_most_samples([best, *ties], rivals)
        elif not self._is_backed(best, rivals):
            raise self._open(rivals)
        return [best, *(fit for fit in rivals if fit.main != best.main)]

    def check(self, offered: Sequence[Axes]) -> list[Fit]:
        """Those of the readings that flags or a layout offer which agree best with the file."""
        name, given, exact = self.main.name, self.reading.antennas, bool(self.reading.main.role)
        stated = [own for axes in offered for own in self.main.stated(axes, exact=exact)]
        fits = [self._fit(own) for own in stated if not given or own.per_ap in (0, given)]
        fewest = min((fit.faults for fit in fits), default=None)
        fits = [fit for fit in fits if fit.faults == fewest]
        if len({fit.main.per_ap for fit in fits} - {0}) > 1 or not fits:
            total = stated[0].shape[stated[0].axes.index(STACKED)]
            raise InvalidInput(
                f"{name} stacks {total} antennas of all APs on one axis. "
                f"Pass --antennas with the number per AP, which must divide {total}."
            )
        fits = self._by_values(fits)
        fit, traced = fits[0], self.reading.ray_tracer
        against = [str(c) for c in fit.unmet if c.firm and (c.name[1:] or not traced)]
        against += [f"its axis {label!r}" for label in self.misnamed(fit.main, cells=False)]
        if against and not exact and (better := self.fitting):
            raise InvalidInput(
                f"{name} as ({', '.join(fit.main.axes)}) has {fit.main.sizes()}, which contradicts "
                f"{listing(against)}. These fit: {self.offer(better)}. To keep it, pass {fit}."
            )
        if any(isinstance(clue, Candidates) and clue.binding for clue in fit.unmet):
            raise self._contradiction(fits)
        return fits

    @cached_property
    def fits(self) -> list[Fit]:
        """Every reading, the best first."""
        fits = sorted(map(self._fit, self.main.all), key=self._rank, reverse=True)
        return sorted(fits, key=lambda fit: fit.faults)

    @property
    def fitting(self) -> list[Fit]:
        """Those that no firm evidence contradicts."""
        return [fit for fit in self.fits if not fit.faults[0]]

    def offer(self, fits: Sequence[Fit], most: int = 6) -> str:
        return offers(self.main, fits, self.reading.options.setup or 0, most)

    def proves(self, fit: Fit, axis: str) -> bool:
        """Whether the file itself says how many APs or UEs there are."""
        named = zip(map(axes_named, self.main.variable.dims), fit.main.axes, strict=False)
        return (
            any(size.axes[0] == axis == size.axis_in(fit.main) for size in self.sizes)
            or any(own.binding for own, _ in fit.placed)
            or any(own == (axis,) and at in (axis, "1") for own, at in named)
        )

    def met(self, fit: Fit) -> list[str]:
        """The evidence that a reading agrees with."""
        sizes = [str(size) for size in self.sizes if size.axis_in(fit.main)]
        named = any(map(axes_named, self.main.variable.dims))
        return [*sizes, *(own.name for own, _ in fit.placed), *["the names of its axes"] * named]

    def misnamed(self, main: Statement, *, cells: bool) -> list[str]:
        """The names of axes that a reading goes against. Those of cells are mere hints."""
        variable, nodes = self.main.variable, {"ap", "ue", "antenna", "ue_antenna", STACKED}
        return [
            label
            for at, (label, axis) in enumerate(zip(variable.dims, main.axes, strict=False))
            if (named := axes_named(label)) and main.shape[at] != 1 and nodes & {axis, *named}
            if axis not in named and not (axis == "ap" and STACKED in named)
            if cells or at >= variable.cells
        ]

    def blocks(self, fit: Fit) -> list[tuple[Candidates, Statement]]:
        """The covariances that span the antennas of several APs."""
        pairs = [(self.main, fit.main), *fit.placed]
        return [(own, at) for own, at in pairs if own.quantity is COVARIANCES and at.per_ap]

    def oddities(self, fit: Fit) -> int:
        """How many of the variables that are read would be in no usual shape."""
        used, setups = [(own, at) for own, at in fit.placed if own.firm], fit.main.size("setup")
        odd = sum(not own.shape_match(at) for own, at in used)
        # Each setup has gains of its own.
        lone = bool(used) and setups > max(at.size("setup") for _, at in used)
        thin = self.main.quantity is CHANNELS and setups > fit.main.size("sample") > 0
        return odd + lone + (thin or not self.main.shape_match(fit.main))

    def _fit(self, main: Statement) -> Fit:
        # An agent's slice may carry the size of the whole network.
        is_slice = self.reading.one_ap and main.size("ap") == 1
        sizes = [size for size in self.sizes if not (is_slice and "ap" in size.axes)]
        return Fit(
            main,
            [(own, found[0]) for own in self.companions if (found := own.beside(main))],
            [
                *(size for size in sizes if not size.axis_in(main)),
                *(own for own in self.companions if not own.beside(main)),
            ],
        )

    def _rank(self, fit: Fit) -> tuple[Any, ...]:
        main, odd, match = fit.main, self.oddities(fit), self.main.shape_match(fit.main)
        told = main.size("antenna") == self.reading.antennas
        structure = sum(2 * (own.block_size(at) == at.per_ap) - 1 for own, at in self.blocks(fit))
        # --antennas chooses how to cut a stack. It does not reorder an array that has all its axes.
        overruled = (self.reading.antennas and len(main.shape) < 4) or structure < 0
        return (
            -odd,
            not odd and match is ShapeMatch.WHOLE and (told or not overruled),
            told,
            structure,
            self.main.one_ap and not self.main.textbook and main.size("ap") == 1,
            main.size("sample") != 1,
            0 if odd else match + sum(own.shape_match(at) for own, at in fit.placed if own.firm),
            main.size("setup") == 1,
            main.size("ue_antenna") == 1,
            sum(size.axis_in(main) == size.axes[0] for size in self.sizes),
        )

    def _by_values(self, rivals: list[Fit]) -> list[Fit]:
        """Those whose links have the powers that a companion gives, if that tells them apart."""
        gauges = (own for own, _ in rivals[0].placed if own.role in ("gain", "covariance"))
        gauge, archive = next((own for own in gauges if own.firm), None), self.main.archive
        # Estimates have less power than their channels.
        if gauge is None or self.main.role == "estimates":
            return rivals
        variants = [
            replace(fit, placed=[(own, other if own is gauge else at) for own, at in fit.placed])
            for fit in rivals[:_MOST_COMPARED]
            for other in gauge.beside(fit.main)
        ]

        def distance(fit: Fit) -> float:
            gains, entries = fit.statements[gauge.role], fit.main.size("sample")
            noisy = self.main.quantity is CHANNELS and 0 < entries < _FEWEST_ENTRIES
            if noisy or max(fit.main.size("setup"), gains.size("setup")) > 1:
                return np.nan
            apart = fit.main.power_db(archive) - gains.power_db(archive)
            apart = apart[np.isfinite(apart)]
            return float(np.abs(apart - apart.mean()).mean()) if apart.size > 3 else np.nan

        # Twice the sampling error of a link's mean power.
        entries = abs(rivals[0].main.size("sample") * rivals[0].main.size("antenna"))
        tolerance = np.clip(8.7 / np.sqrt(entries), 0.75, SAME_GAINS_DB)
        ties = [fit for fit in variants if self._rank(fit) == self._rank(rivals[0])]
        if len(variants) == 1 or (len(ties) == 1 and not distance(ties[0]) > tolerance):
            return rivals
        distances = np.array([distance(fit) for fit in variants])
        if not (distances < tolerance).any():
            return rivals
        most = 2 * np.nanmin(distances) + 0.1
        near = [fit for fit, own in zip(variants, distances, strict=True) if own <= most]
        return sorted(near, key=self._rank, reverse=True)

    def _with_most_samples(self, ties: list[Fit], rivals: list[Fit]) -> Fit:
        """In an unusual order whose UEs the evidence has found, the samples are by far the most."""
        ues = {tuple(axis == "ue" for axis in fit.main.axes) for fit in ties}
        likely = [
            fit
            for fit in ties
            if fit.main.size("sample") >= max(4 * fit.main.size("antenna"), fit.main.size(STACKED))
        ]
        if len(ues) > 1 or len(likely) != 1 or not (self.oddities(ties[0]) and self.met(ties[0])):
            raise self._open(rivals)
        return likely[0]

    def _is_backed(self, fit: Fit, rivals: list[Fit]) -> bool:
        """Whether custom and evidence together are enough to prefer a reading to its rivals."""
        match, main, met = self.main.shape_match(fit.main), fit.main, bool(self.met(fit))
        if len([own for own in rivals if own.main.size("sample") != 1] or rivals) == 1:
            return True
        if self.oddities(fit):
            return met and not fit.unmet
        if self.main.quantity is not CHANNELS:
            # MATLAB code keeps its setups last, and --setup says that there are some.
            picked = self.main.archive.from_matlab and self.reading.options.setup is not None
            strict = self.main.quantity is LINKS and not picked
            return met or match >= (ShapeMatch.SQUEEZED if strict else ShapeMatch.OTHER)
        told = main.size("antenna") == self.reading.antennas and has_most_samples(main)
        return match is ShapeMatch.WHOLE or told or self.main.one_ap or met

    def _open(self, rivals: list[Fit]) -> InvalidInput:
        beside = listing((*self.sizes, *self.companions))
        found, anyway = "can be read in several ways" + f" beside {beside}" * bool(beside), ""
        usual = [fit for fit in self.fits if self.main.shape_match(fit.main) is ShapeMatch.WHOLE]
        if len(usual) == 1 and usual[0].unmet:
            against = listing(usual[0].unmet)
            found = f"as usual would be {usual[0].main.sizes()}, but that contradicts {against}"
            anyway = f" To keep the usual order, pass {usual[0]}." * (not usual[0].faults[0])
        return InvalidInput(
            f"{stored_as(self.main, found)} Say which, with --use or --axes: "
            f"{self.offer(rivals)}.{anyway}"
        )

    def _contradiction(self, fits: list[Fit]) -> InvalidInput:
        found, remedy = "is no known arrangement", "Name each of its axes, with --use or --axes"
        if fits:
            against = listing(clue for clue in fits[0].unmet if clue.firm)
            found = f"gives {fits[0].main.sizes()} at best, and so contradicts {against}"
            remedy = "Save them from one run, or leave out what belongs to other data"
        same = [Fit(own.main) for own in fits if own.faults[0] == fits[0].faults[0]]
        return InvalidInput(f"{stored_as(self.main, found)} {remedy}: {self.offer(same)}.")
