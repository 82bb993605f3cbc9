"""cellfree control and cellfree emulate."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

from cellfree.cli import control_output, output
from cellfree.cli.options import (
    Json,
    Plot,
    Quiet,
    Where,
    data_of,
    names,
    problem_flags,
    settings_of,
    value_of,
)
from cellfree_base.errors import InvalidInput
from cellfree_base.flags import flags_of, given
from cellfree_base.names import named
from cellfree_base.traits import Trait, having
from cellfree_base.validation import ModelT
from fronthaul.messages import Direction
from service.schema.control import Control, ControlSettings
from service.schema.run_settings import RunSettings

if TYPE_CHECKING:
    from cellfree.session import Session
    from cellfree.studies.emulation import Emulation

# The loop neither checks its results nor pools CSI, and it always does without a lost AP.
_NOT_FOR_THE_LOOP = (
    "on_agent_loss",
    *having(RunSettings, Trait.CHECK, Trait.SHARING, Trait.STRIPES),
)


Action = Literal["start", "change", "status", "ues", "aps", "events", "measure", "stop"]
# The actions that take each flag. Any other flag of a run or of the loop goes with the first two.
_SETTING = ("start", "change")
_TAKEN_BY = {
    "direction": (*_SETTING, "ues", "measure"),
    "generation": ("measure",),
    "sinr_db": ("measure",),
    "timeout_s": ("events",),
}


@flags_of(Where, "Where it runs", without=("agents", "agent_processes", "network_id"))
@flags_of(RunSettings, "Each decision, with start or change", without=_NOT_FOR_THE_LOOP)
@flags_of(ControlSettings, "The loop, with start or change", without=("runs",))
def control(
    action: Annotated[Action, typer.Argument(help="What to do.")],
    network_id: Annotated[str, typer.Argument(help="A network of the service.")],
    both_directions: Annotated[
        bool, typer.Option("--both-directions", help="Control the uplink and the downlink.")
    ] = False,
    generation: Annotated[
        int | None, typer.Option(help="With measure: the policy that was applied.")
    ] = None,
    sinr_db: Annotated[
        str | None, typer.Option(metavar="UE=DB,...", help="With measure: the UEs' SINRs, dB.")
    ] = None,
    timeout_s: Annotated[
        float | None, typer.Option(min=0, help="With events: stop after this long, s.")
    ] = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="First wait until the loop is up to date, or fails.")
    ] = False,
    as_json: Json = False,
    **flags: Any,
) -> int:
    """Run, inspect or stop the control loop of a network on a running service.

    The loop decides again whenever the network changes, its channels drift or an AP is lost. Start
    replaces all its settings. Change keeps those that are not given, but any flag of a decision
    replaces all of those. Ues and aps print tables, events follows the loop, and measure reports
    SINRs to it. Exit status: 1 if the loop is failing.
    """
    from cellfree.session import open_network

    run = {name: value_of(name, text) for name, text in given(flags, RunSettings).items()}
    loop = given(flags, ControlSettings)
    if not flags["service"]:
        raise InvalidInput("give the service's URL with --service")
    own = {"generation": generation, "sinr_db": sinr_db, "timeout_s": timeout_s}
    for name, value in (run | loop | own | {"both_directions": both_directions or None}).items():
        if value is not None and action not in (actions := _TAKEN_BY.get(name, _SETTING)):
            flag = name.replace("_", "-")
            raise InvalidInput(f"--{flag} goes with {' or '.join(actions)}, and not with {action}")
    if both_directions and "direction" in run:
        raise InvalidInput("give --direction or --both-directions, not both")
    if both_directions or run:
        ways = [{"direction": way} for way in get_args(Direction)] if both_directions else [{}]
        loop["runs"] = [run | way for way in ways]
    with open_network(network_id=network_id, **given(flags, Where)) as session:
        if "out_of_service_aps" in loop:
            loop["out_of_service_aps"] = _aps(loop["out_of_service_aps"], session)
        if action == "stop":
            session.stop_control()
            print(
                "null" if as_json else f"{network_id} has no loop now. Its policies stay in force"
            )
            return 0
        if action == "events":
            for event in session.events(timeout_s):
                line = event.model_dump_json() if as_json else control_output.event_line(event)
                print(line, flush=True)
            return 0
        if action == "measure":
            found: Control = _report(session, generation, sinr_db, run)
        elif action in _SETTING:
            found = (session.start_control if action == "start" else session.change_control)(**loop)
        else:
            found = session.control()
        found = session.wait_for_control() if wait else found
        if action == "ues":
            _print_rows(session.control_ues(**run), control_output.print_ues, as_json)
        elif action == "aps":
            _print_rows(session.control_aps(), control_output.print_aps, as_json)
        elif as_json:
            print(found.model_dump_json())
        else:
            control_output.print_state(found)
    return 1 if found.state == "failing" else 0


def _aps(text: str, session: "Session") -> list[int | str]:
    """Digits are an index if there is one, as they always were. name:1 is the AP named 1."""
    ap_names = [ap.name for ap in session.network.access_points]
    aps: list[int | str] = []
    for word in filter(None, names(text)):
        if word.isdecimal() and (index := int(word)) < len(ap_names):
            aps.append(index)
            if word in ap_names and ap_names[index] != word:
                hint = f"For the AP named {word}, write name:{word}"
                output.warn([f"{word} is taken as the index of AP {ap_names[index]}. {hint}"])
        elif (name := word if word in ap_names else word.removeprefix("name:")) in ap_names:
            aps.append(name)
        else:
            raise InvalidInput(
                f"--out-of-service-aps: there is no AP {name[:80]!r}. Give an index from 0 to "
                f"{len(ap_names) - 1}, or the name of one of {named('AP', ap_names)}"
            )
    return aps


def _report(
    session: "Session", generation: int | None, sinr_db: str | None, direction: dict[str, Any]
) -> Control:
    if generation is None or sinr_db is None:
        raise InvalidInput("measure needs --generation and --sinr-db")
    pairs = [entry.rpartition("=") for entry in names(sinr_db)]
    if faulty := [value for ue, _, value in pairs if not ue]:
        raise InvalidInput(f"--sinr-db: {faulty[0][:80]!r} names no UE. Write a=7.5,b=4")
    measured = {ue.strip(): value for ue, _, value in pairs}
    receipt = session.report_measurements(generation=generation, sinr_db=measured, **direction)
    output.warn(f"UE {ue} is ignored: {reason}." for ue, reason in receipt.ignored.items())
    return receipt


def _print_rows(
    rows: list[ModelT], as_table: Callable[[list[ModelT]], None], as_json: bool
) -> None:
    if as_json:
        print(json.dumps([row.model_dump(mode="json") for row in rows]))
    else:
        as_table(rows)


@problem_flags(
    without=("network_id", "source", "calibrate", "replay", *_NOT_FOR_THE_LOOP), files=False
)
def emulate(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="SCENARIO", help="A scenario; by default the paper's."),
    ] = None,
    speed_mps: Annotated[float, typer.Option(help="Every UE's speed, m/s.")] = 1.5,
    interval_s: Annotated[float, typer.Option(help="Time between decisions, s.")] = 0.25,
    seconds: Annotated[float, typer.Option(help="Simulated time, s.")] = 30,
    fail_ap: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AP@FROM:UNTIL", help="Take an AP out, as in 3@10:20. May be repeated."
        ),
    ] = None,
    as_json: Json = False,
    plot: Plot = None,
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Walk the UEs between random waypoints, with the control loop following them.

    Each step has three minimum rates on that moment's channels: the optimum, what the decision
    before it delivers, and what the first policy delivers. Rates are bit/s/Hz.
    """
    from cellfree.studies import drawing, emulation, emulation_plot

    drawing.check_destination(plot)
    output.refuse_overwriting(plot, files or [])
    with output.progress("setting up", quiet) as say:
        result = emulation.emulate(
            data_of(files),
            speed_mps=speed_mps,
            interval_s=interval_s,
            seconds=seconds,
            fail_ap=fail_ap or [],
            on_step=lambda step: say(
                f"{step.time_s:g} s: optimum {step.optimal_min_rate_bps_hz:#.4g}, "
                f"delivered {step.delivered_min_rate_bps_hz:#.4g} bit/s/Hz"
            ),
            **settings_of(flags),
        )
    output.warn(result.warnings)
    if as_json:
        print(result.model_dump_json())
    else:
        _print_summary(result, on_service=bool(flags["service"]))
    if plot:
        emulation_plot.draw_emulation(plot, result.steps)


def _print_summary(result: "Emulation", on_service: bool) -> None:
    import numpy as np

    from cellfree.studies import emulation_plot

    # At time 0 no policy has aged.
    steps = result.steps[1:]
    curves = emulation_plot.curves(steps)
    best = max(float(np.mean(curves["optimum"])), 1e-300)
    output.print_table(
        ["minimum rate, bit/s/Hz", "mean", "least", "last", "mean / optimum"],
        (
            [name, *(f"{x:.3f}" for x in (np.mean(y), min(y), y[-1])), f"{np.mean(y) / best:.0%}"]
            for name, y in curves.items()
        ),
    )
    reaction_ms = 1000 * np.median([step.reaction_s or 0 for step in steps])
    print(
        f"\n{output.counted(len(steps), 'step')} over {steps[-1].time_s:g} s. The median decision "
        f"took {reaction_ms:.0f} ms of real time."
        + f" Network {result.network_id} stays on the service."
        * on_service
    )
