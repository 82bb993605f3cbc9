"""Every scheme, or every objective, on one network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from cellfree.backends.needs import check_together, pools_csi, weighs_links
from cellfree.drops.functions import with_stand_ins
from cellfree.drops.keywords import SolveKeywords
from cellfree.drops.signatures import shows_keywords
from cellfree.inputs.gathering import Inputs
from cellfree.results.result import Result
from cellfree.session import Place, prepare, study_session
from cellfree.studies.comparison_result import Comparison
from cellfree_base.errors import InvalidInput
from cellfree_base.traits import Trait
from service.schema.dependent import NEEDS, applicable, tolerance
from service.schema.requests import settings_having
from service.schema.responses import Iteration

Schemes = dict[str, dict[str, Any]]
"""The fields of a run, by the scheme's name."""

DEFAULT_CORRELATION = 0.9
# On a large network these may not fit in memory, which is no fault of the comparison.
_COSTLY = ("radio-stripe", "shared-csi")

_BEAMFORMERS: Schemes = {
    "centralized-mmse": {"beamformer": "centralized-mmse"},
    "team-mmse": {},
    "lsfd": {"beamformer": "lsfd"},
    "mf": {"beamformer": "mf"},
    **{name: {"beamformer": name} for name in ("lp-mmse", "p-mmse", "p-rzf")},
    "small-cells": {},
    "frozen": {"power_control": "frozen"},
    "full-power": {"power_control": "full"},
    "radio-stripe": {"beamformer": "radio-stripe"},
    "shared-csi": {"beamformer": "shared-csi"},
}
# What a scheme needs in order to run when the caller gives none of its settings.
_UNLESS_ASKED_FOR: Schemes = {"shared-csi": {"sharing_correlation": DEFAULT_CORRELATION}}
_OBJECTIVES: Schemes = {
    "max-min": {},
    "proportional-fair": {"objective": "proportional-fair"},
    "sum-rate": {"objective": "sum-rate"},
    "fractional": {"power_control": "fractional"},
    "full-power": {"power_control": "full"},
}
# Each of these rows is there if its first setting is given, and no other row gets those settings.
_ON_REQUEST = {
    "given": ("power_mw",),
    "planned": ("optimize", "planning_tries", "planning_min_gain"),
}


@shows_keywords
def compare(
    data: Any = None,
    *,
    objectives: bool = False,
    skip: Sequence[str] = (),
    on_result: Callable[[str, Result], None] | None = None,
    on_iteration: Callable[[str, float, Iteration], None] | None = None,
    on_skip: Callable[[str, str], None] | None = None,
    **settings: Unpack[SolveKeywords],
) -> Comparison:
    """Solve one network, on the same samples, with each scheme. Takes what `open_network` takes.

    The keys are centralized-mmse, team-mmse, lsfd, mf, lp-mmse, p-mmse, p-rzf, small-cells (team
    MMSE with one AP per UE), frozen (power control alone, on the beamformers of full power),
    full-power, radio-stripe and shared-csi (by default with a correlation of 0.9). `calibrate` adds
    calibrated, `power_mw` given, `optimize` planned, and a function for `beamformer` own. `fusion`
    goes to the beamformers that have one weight per link.

    objectives: compare max-min, proportional-fair, sum-rate, fractional and full-power instead,
        all with the one `beamformer`.
    skip: the names of schemes to leave out, such as the slow shared-csi.
    on_result: sees each scheme's name and result as it ends.
    on_iteration: sees a scheme's name, its tolerance, and each of its iterations.
    on_skip: sees a scheme that the channels or the direction rule out, with the reason.
    """
    inputs, place = prepare(data, settings, one_run=False)
    schemes, wanted = _schemes(dict(inputs.run), objectives)
    for name in [skip] if isinstance(skip, str) else dict.fromkeys(skip):
        if name in wanted or schemes.pop(name, None) is None:
            optional = ", ".join(other for other in schemes if other not in wanted)
            raise InvalidInput(f"skip: {name[:80]!r} is none of those that can go: {optional}")
    for name in wanted:
        check_together(with_stand_ins(schemes[name]))
    results, skipped = {}, {}

    def pass_over(name: str, refusal: InvalidInput) -> None:
        if name in wanted:
            raise refusal
        skipped[name] = str(refusal)
        if on_skip:
            on_skip(name, str(refusal))

    for network, where, names in _sessions(replace(inputs, run={}), place, schemes, wanted):
        if where is None:
            reason = "it pools CSI, and only the service's agents have these channels"
            for name in names:
                pass_over(name, InvalidInput(reason))
            continue
        with study_session(network, where) as session:
            for name in names:
                tol = tolerance(with_stand_ins(schemes[name]))
                follow = partial(on_iteration, name, tol) if on_iteration else None
                try:
                    result = session.solve(on_iteration=follow, **schemes[name])
                    if result.status == "failed" and name in _COSTLY and name not in wanted:
                        raise InvalidInput(result.message)
                except InvalidInput as refusal:
                    pass_over(name, refusal)
                    continue
                results[name] = result
                if on_result:
                    on_result(name, results[name])
    comparison = Comparison({name: results[name] for name in schemes if name in results})
    comparison.objectives, comparison.skipped = objectives, skipped
    return comparison


def _schemes(run: dict[str, Any], objectives: bool) -> tuple[Schemes, list[str]]:
    """All schemes, and the names of those that must run."""
    asked: Schemes = {
        scheme: {name: run.pop(name) for name in names if name in run}
        for scheme, names in _ON_REQUEST.items()
        if names[0] in run
    }
    if callable(run.get("beamformer")) and not objectives:
        asked["own"] = {"beamformer": run.pop("beamformer")}
    for name in settings_having(Trait.SCHEME):
        if name in run and not (objectives and name == "beamformer"):
            raise InvalidInput(f"a comparison chooses {name} for each scheme, so leave it out")
    schemes, wanted = (_objectives if objectives else _beamformers)(run)
    usual = schemes[wanted[-1]]
    schemes |= {name: usual | own for name, own in asked.items()}
    for fields in schemes.values() if "fusion" in run and not objectives else ():
        if not weighs_links(with_stand_ins(fields).get("beamformer")):
            del fields["fusion"]
    return schemes, [*wanted, *asked]


def _beamformers(run: dict[str, Any]) -> tuple[Schemes, list[str]]:
    """All schemes, and the names of those that must run: team-mmse and any that `run` sets up."""
    common = {name: value for name, value in run.items() if name != "calibrate"}
    schemes = {name: applicable(common | own) for name, own in _BEAMFORMERS.items()}
    if "fractional_exponent" in run:
        raise InvalidInput("only a comparison of objectives has a use for fractional_exponent")
    wanted = [NEEDS[name][1] for name in run if name in NEEDS]
    for name in _UNLESS_ASKED_FOR.keys() - wanted:
        schemes[name] |= _UNLESS_ASKED_FOR[name]
    if run.get("calibrate"):
        schemes["calibrated"] = applicable(run)
        wanted.append("calibrated")
    return schemes, [*wanted, "team-mmse"]


def _objectives(run: dict[str, Any]) -> tuple[Schemes, list[str]]:
    schemes = {
        name: applicable(run | own, ["fractional_exponent"]) for name, own in _OBJECTIVES.items()
    }
    return schemes, ["proportional-fair", "max-min"]


def _sessions(
    inputs: Inputs, place: Place, schemes: Schemes, wanted: list[str]
) -> Iterator[tuple[Inputs, Place | None, list[str]]]:
    """Group the schemes by network and place. Required ones come first, so a refusal is early."""
    rules = settings_having(Trait.CLUSTERING)
    unclustered = {name: value for name, value in inputs.network.items() if name not in rules}
    # Data that only a service's agents have cannot be pooled.
    poolable = inputs.recordings or inputs.network.get("source") != "agents"
    settings = {
        "distributed": (inputs, place),
        "small-cells": (replace(inputs, network=unclustered | {"cluster_size": 1}), place),
        # Planning changes its network for good.
        "planned": (inputs, place),
        "pooled": (inputs, Place() if poolable else None),
    }
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys([*wanted, *schemes]):
        beamformer = schemes[name].get("beamformer")
        kind = "pooled" if callable(beamformer) or pools_csi(beamformer) else "distributed"
        groups.setdefault(name if name in settings else kind, []).append(name)
    for kind, names in groups.items():
        yield *settings[kind], names
