"""Chooses the one reading of a variable that the rest of the file agrees with.

Each placement of its axes is held against the saved sizes, the names of the axes, and the shapes
and values of its companions. The usual shapes decide only among those that the evidence leaves,
and that is recorded as an assumption. If several still remain, the user chooses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from cellfree_base.errors import InvalidInput
from channel_data.axes import STACKED, Placement, Roles, aligned
from channel_data.evidence.clues import Companion, power_db
from channel_data.evidence.placements import CHANNELS, COVARIANCES, LINKS, Candidates, ShapeMatch
from channel_data.evidence.survey import SavedSize
from channel_data.evidence.vocabulary import roles_named
from channel_data.evidence.wording import (
    as_one_ap,
    choices,
    has_most_samples,
    layout_hint,
    sizes_of,
    stored_as,
)
from channel_data.reading import Reading, listing
from channel_data.variables import RAGGED

# Realizations have the mean power of their own gains, to within sampling error.
SAME_GAINS_DB = 3.0
_FEWEST_ENTRIES = 8
_MOST_COMPARED = 24


@dataclass(frozen=True)
class Fit:
    """A placement of the main variable, those of the companions that fit it, and what does not."""

    main: Placement
    placed: dict[str, Placement]
    unmet: list[SavedSize | Companion]

    @property
    def faults(self) -> tuple[int, int]:
        firm = sum(clue.firm for clue in self.unmet)
        return firm, len(self.unmet) - firm


@dataclass
class Trial:
    """The main variable, and the evidence about it.

    exact: its mean power is that of the gains, which is not so for estimates.
    """

    main: Candidates
    sizes: list[SavedSize]
    companions: list[Companion]
    reading: Reading
    exact: bool = True
    _fits: list[Fit] = field(default_factory=list)

    def choose(self) -> Fit:
        """The reading that fits, or InvalidInput with the flags for each that might."""
        fits = self.fits()
        if not fits or fits[0].faults[0]:
            raise self._contradiction(fits)
        rivals = self._by_values([fit for fit in fits if fit.faults == fits[0].faults])
        best, *ties = [fit for fit in rivals if self._rank(fit) == self._rank(rivals[0])]
        if guessed := bool(ties):
            best = self._with_most_samples([best, *ties], rivals)
        elif not self._is_backed(best, rivals):
            raise self._open(rivals)
        self._explain(best, rivals, guessed=guessed)
        return best

    def check(self, offered: Sequence[Roles], *, by_user: bool) -> list[Fit]:
        """Those of the readings that flags or a layout offer which agree best with the file."""
        archive, name = self.main.archive, self.main.name
        labels = [roles_named(label) for label in archive[name].dims]
        fits = [
            self._fit(self._stated(roles))
            for each in offered
            for roles in aligned(each, name, archive[name], labels, from_matlab=archive.from_matlab)
        ]
        fewest = min(fit.faults for fit in fits)
        fits = self._by_values([fit for fit in fits if fit.faults == fewest])
        fit = fits[0]
        binding = any(isinstance(clue, Companion) and clue.binding for clue in fit.unmet)
        firm = [clue for clue in fit.unmet if clue.firm and (by_user or len(clue.name) > 1)]
        against = [*map(str, firm), *self._misnamed(fit.main)]
        if against and (better := [own.main for own in self.fits() if not own.faults[0]]):
            raise InvalidInput(
                f"{name} as ({', '.join(fit.main.roles)}) has {sizes_of(fit.main)}, which "
                f"contradicts {listing(against)}. These fit: {choices(self.main, better)}. "
                "If none is right, save the file without what belongs to other data."
            )
        if binding:
            raise self._contradiction(fits)
        self._report(fit)
        return fits

    def fits(self) -> list[Fit]:
        """Every placement, the best first."""
        if not self._fits:
            fits = sorted(map(self._fit, self.main.all), key=self._rank, reverse=True)
            self._fits = sorted(fits, key=lambda fit: fit.faults)
        return self._fits

    def proves(self, fit: Fit, role: str) -> bool:
        """Whether the file itself says how many APs or UEs there are."""
        dims = self.main.archive[self.main.name].dims
        sizes = (size.roles[0] == role == size.role_in(fit.main) for size in self.sizes)
        native = any(own.binding and own.name in fit.placed for own in self.companions)
        named = zip(map(roles_named, dims), fit.main.roles, strict=False)
        return (
            any(sizes) or native or any(own == (role,) and at in (role, "1") for own, at in named)
        )

    def _fit(self, main: Placement) -> Fit:
        placed = {}
        unmet: list[SavedSize | Companion] = [s for s in self.sizes if not self._meets(s, main)]
        for companion in self.companions:
            if found := companion.beside(main, self.main.quantity):
                placed[companion.name] = found[0]
            else:
                unmet.append(companion)
        return Fit(main, placed, unmet)

    def _meets(self, size: SavedSize, main: Placement) -> bool:
        # An agent's slice may carry the size of the whole network.
        of_network = self.reading.one_ap and "ap" in size.roles and main.size("ap") == 1
        return of_network or size.role_in(main) is not None

    def _oddities(self, fit: Fit) -> int:
        """How many of the variables that are read would be in no usual shape."""
        used = [(own, fit.placed[own.name]) for own in self.companions if own.name in fit.placed]
        used = [(own, placement) for own, placement in used if own.firm]
        odd = sum(not own.candidates.shape_match(placement) for own, placement in used)
        # Each setup has gains of its own.
        lone = bool(used) and fit.main.size("setup") > max(own.size("setup") for _, own in used)
        thin = (
            self.main.quantity is CHANNELS and fit.main.size("setup") > fit.main.size("sample") > 0
        )
        return odd + lone + (thin or not self.main.shape_match(fit.main))

    def _rank(self, fit: Fit) -> tuple[Any, ...]:
        main, odd = fit.main, self._oddities(fit)
        shape_matches = [self.main.shape_match(main)] + [
            own.candidates.shape_match(fit.placed[own.name])
            for own in self.companions
            if own.firm and own.name in fit.placed
        ]
        told = main.size("antenna") == self.reading.antennas
        # --antennas chooses how to cut a stack. It does not reorder an array that has all its axes.
        overruled = (self.reading.antennas and len(main.shape) < 4) or self._structure(fit) < 0
        return (
            -odd,
            not odd and shape_matches[0] is ShapeMatch.WHOLE and (told or not overruled),
            told,
            self._structure(fit),
            self.main.one_ap and not self.main.textbook and main.size("ap") == 1,
            main.size("sample") != 1,
            0 if odd else sum(shape_matches),
            main.size("setup") == 1,
            main.size("ue_antenna") == 1,
            sum(size.role_in(main) == size.roles[0] for size in self.sizes),
        )

    def _blocks(self, fit: Fit) -> list[tuple[Candidates, Placement]]:
        """The covariances that span the antennas of several APs."""
        pairs = [(self.main, fit.main)] + [
            (own.candidates, fit.placed[own.name])
            for own in self.companions
            if own.name in fit.placed
        ]
        return [(own, at) for own, at in pairs if own.quantity is COVARIANCES and at.per_ap]

    def _structure(self, fit: Fit) -> int:
        return sum(1 if own.block_size(at) == at.per_ap else -1 for own, at in self._blocks(fit))

    def _by_values(self, rivals: list[Fit]) -> list[Fit]:
        """Those whose links have the powers that a companion gives, if that tells them apart."""
        gauge = next((own for own in self.companions if own.firm and own.gives_power), None)
        if not self.exact or gauge is None or gauge.name not in rivals[0].placed:
            return rivals
        variants = [
            replace(fit, placed=fit.placed | {gauge.name: placement})
            for fit in rivals[:_MOST_COMPARED]
            for placement in gauge.beside(fit.main, self.main.quantity)
        ]

        def distance(fit: Fit) -> float:
            placement, entries = fit.placed[gauge.name], fit.main.size("sample")
            noisy = self.main.quantity is CHANNELS and 0 < entries < _FEWEST_ENTRIES
            if noisy or max(fit.main.size("setup"), placement.size("setup")) > 1:
                return np.nan
            apart = power_db(self.main, fit.main) - power_db(gauge.candidates, placement)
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
        ues = {tuple(role == "ue" for role in fit.main.roles) for fit in ties}
        likely = [
            fit
            for fit in ties
            if fit.main.size("sample") >= max(4 * fit.main.size("antenna"), fit.main.size(STACKED))
        ]
        if len(ues) > 1 or len(likely) != 1 or not (self._oddities(ties[0]) and self._met(ties[0])):
            raise self._open(rivals)
        return likely[0]

    def _met(self, fit: Fit) -> list[str]:
        """The evidence that a reading agrees with."""
        dims = self.main.archive[self.main.name].dims
        sizes = [str(size) for size in self.sizes if size.role_in(fit.main)]
        return [*sizes, *fit.placed, *["the names of its axes"] * any(map(roles_named, dims))]

    def _is_backed(self, fit: Fit, rivals: list[Fit]) -> bool:
        """Whether custom and evidence together are enough to prefer a reading to its rivals."""
        shape_match, main = self.main.shape_match(fit.main), fit.main
        if len([own for own in rivals if own.main.size("sample") != 1] or rivals) == 1:
            return True
        if self._oddities(fit):
            return bool(self._met(fit)) and not fit.unmet
        if self.main.quantity is not CHANNELS:
            # MATLAB code keeps its setups last, and --setup says that there are some.
            picked = self.main.archive.from_matlab and self.reading.options.setup is not None
            least = (
                ShapeMatch.SQUEEZED
                if self.main.quantity is LINKS and not picked
                else ShapeMatch.OTHER
            )
            return shape_match >= least or bool(self._met(fit))
        told = main.size("antenna") == self.reading.antennas and has_most_samples(main)
        return shape_match is ShapeMatch.WHOLE or told or self.main.one_ap or bool(self._met(fit))

    def _explain(self, fit: Fit, rivals: list[Fit], *, guessed: bool) -> None:
        name, main, met = self.main.name, fit.main, self._met(fit)
        read = f"{name} is read as ({', '.join(main.roles)}), with {sizes_of(main)}"
        others = [own.main for own in rivals if own.main != main]
        swapped = main.size("antenna") > main.size("sample") > 0 and any(
            own.size("sample") == main.size("antenna") for own in others
        )
        split = {"ap", "antenna"} <= set(main.roles)
        unusual = self._oddities(fit) or (self.main.quantity is LINKS and not met)
        square = main.size("ap") == main.size("ue") > 1
        few = self.main.quantity is CHANNELS and others and not has_most_samples(main)
        # M and N alone are weak evidence, since papers differ in what they count.
        weak = set(met) <= {str(size) for size in self.sizes if not size.firm}
        otherwise = f"Otherwise pass {choices(self.main, others, 3)}." if others else ""
        if swapped or (few and not met):
            self.reading.doubt(f"{read}, though samples are usually the most. {otherwise}")
        elif guessed or (
            others and weak and self.main.shape_match(main) <= ShapeMatch.OTHER and unusual
        ):
            self.reading.doubt(f"{read}, going by {listing([*met, 'its shape'])}. {otherwise}")
        elif self._blocks(fit) and not (self.proves(fit, "ap") or self.reading.antennas or split):
            self.reading.doubt(
                f"{self._blocks(fit)[0][0].name} is one matrix per UE, and is read as the blocks "
                f"of {sizes_of(main, ['ap'])} with {sizes_of(main, ['antenna'])} each. For one AP, "
                f"pass {as_one_ap(main)}."
            )
        elif others and (not met or square or self.main.shape_match(main) is not ShapeMatch.WHOLE):
            self.reading.assumptions.append(
                f"The axes of {name} are ({', '.join(main.roles)}), which gives {sizes_of(main)}. "
                "--axes changes that."
            )
        self._report(fit)

    def _report(self, fit: Fit) -> None:
        """Warn of sizes that nothing fits, and of covariances between APs."""
        for clue in fit.unmet:
            has_antennas = self.main.quantity is not LINKS
            roles = clue.roles if isinstance(clue, SavedSize) else ()
            if roles[:1] in (("ap",), ("ue",), ("antenna",)) and (
                has_antennas or "antenna" not in roles
            ):
                self.reading.warnings.append(
                    f"{clue} fits no axis of {self.main.name}, which is read with "
                    f"{sizes_of(fit.main)}. --axes changes that."
                )
        for own, placement in self._blocks(fit):
            if placement.per_ap % own.block_size(placement) and not own.is_diagonal(placement):
                self.reading.warnings.append(
                    f"{own.name} correlates the antennas of different APs, which are taken to be "
                    f"independent. For one AP, pass {as_one_ap(fit.main)}."
                )

    def _stated(self, roles: Roles) -> Placement:
        name, shape = self.main.name, self.main.archive[self.main.name].shape
        for role, length in zip(roles, shape, strict=True):
            varies = length == RAGGED and role in ("ap", STACKED, "setup", "ue_antenna")
            if varies or length != {"1": 1, "part": 2}.get(role, length):
                found = "differs between cells" if length == RAGGED else f"is {length}"
                raise InvalidInput(
                    f"--axes marks an axis of {name} with {role}, but its length {found}."
                )
        rows = [n for n, role in zip(shape, roles, strict=True) if role in ("antenna", STACKED)]
        square = rows in ([], [1], rows[:1] * 2) and set(roles) <= {
            *COVARIANCES.roles,
            "setup",
            "1",
        }
        square &= STACKED not in roles or (STACKED, STACKED) in pairwise(roles)
        if self.main.quantity is COVARIANCES and not square:
            raise InvalidInput(
                f"{name} holds covariances, so --axes must name antenna for two axes of one "
                "length side by side, and ap, ue or setup for the others."
            )
        if self.main.quantity is CHANNELS and len(rows) > 1:
            raise InvalidInput(f"{name} holds channels, so --axes must name its antennas once.")
        if STACKED not in roles:
            return Placement(roles, shape)
        total, given = shape[roles.index(STACKED)], self.reading.antennas
        counts = [n for n in range(1, total + 1) if total % n == 0 and given in (None, n)]
        faults = {n: self._fit(Placement(roles, shape, n)).faults for n in counts}
        counts = [n for n in counts if faults[n] == min(faults.values())]
        if len(counts) != 1:
            raise InvalidInput(
                f"{name} stacks {total} antennas of all APs on one axis. "
                f"Pass --antennas with the number per AP, which must divide {total}."
            )
        return Placement(roles, shape, counts[0])

    def _misnamed(self, main: Placement) -> list[str]:
        """The names of axes that a placement goes against. Those of files are mere hints."""
        variable = self.main.archive[self.main.name]

        def agrees(role: str, named: Roles) -> bool:
            kinds = {"ap", "ue", "antenna", "ue_antenna", STACKED}
            return (
                role in named or (role == "ap" and STACKED in named) or not kinds & {role, *named}
            )

        wrong = [
            axis
            for axis, label in enumerate(variable.dims)
            if (named := roles_named(label)) and main.shape[axis] != 1
            if not agrees(main.roles[axis], named)
        ]
        for axis in wrong:
            if axis < variable.cells:
                self.reading.warnings.append(
                    f"The cells or files are named by {variable.dims[axis]!r}, but each is read as "
                    f"one {main.roles[axis].replace('ap', 'AP').replace('ue', 'UE')}. Check --axes."
                )
        return [f"its axis {variable.dims[at]!r}" for at in wrong if at >= variable.cells]

    def _open(self, rivals: list[Fit]) -> InvalidInput:
        found, anyway = "can be read in several ways", ""
        if beside := [str(clue) for clue in (*self.sizes, *self.companions)]:
            found += f" beside {listing(beside)}"
        usual = [fit for fit in self.fits() if self.main.shape_match(fit.main) is ShapeMatch.WHOLE]
        if len(usual) == 1 and usual[0].unmet:
            against = listing(usual[0].unmet)
            found = f"as usual would be {sizes_of(usual[0].main)}, but that contradicts {against}"
            if not usual[0].faults[0]:
                anyway = f" To keep the usual order, pass {choices(self.main, [usual[0].main])}."
        return InvalidInput(
            f"{stored_as(self.main)}, which {found}.{layout_hint(self.main)} "
            f"Name its axes: {choices(self.main, [fit.main for fit in rivals])}.{anyway}"
        )

    def _contradiction(self, fits: list[Fit]) -> InvalidInput:
        if not fits:
            return InvalidInput(
                f"{stored_as(self.main)}, which is no known arrangement.{layout_hint(self.main)} "
                "Otherwise name each of its axes with --axes."
            )
        fit = fits[0]
        against = [clue for clue in fit.unmet if clue.firm]
        found = (
            f"{stored_as(self.main)}, and so {sizes_of(fit.main)} at best, which contradicts "
            f"{listing(against)}."
        )
        if any(isinstance(clue, Companion) and clue.binding for clue in against):
            return InvalidInput(
                f"{found} Save them from one run, or leave out what does not belong."
            )
        same = [own.main for own in fits if own.faults[0] == fit.faults[0]]
        return InvalidInput(
            f"{found}{layout_hint(self.main)} If that belongs to other data, name the axes: "
            f"{choices(self.main, same)}."
        )
