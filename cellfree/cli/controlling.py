"""cellfree control and cellfree emulate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

from cellfree.cli import output
from cellfree.cli.options import (
    Json,
    Plot,
    Quiet,
    Where,
    data_of,
    problem_flags,
    settings_of,
    value_of,
)
from cellfree_base.errors import InvalidInput
from cellfree_base.flags import flags_of, given
from cellfree_base.traits import Trait, having
from fronthaul.messages import Direction
from service.schema.control import Control, ControlSettings
from service.schema.run_settings import RunSettings

if TYPE_CHECKING:
    from cellfree.studies.emulation import Emulation

# The loop neither checks its results nor pools CSI, and it always does without a lost AP.
_NOT_FOR_THE_LOOP = (
    "on_agent_loss",
    *having(RunSettings, Trait.CHECK, Trait.SHARING, Trait.STRIPES),
)


@flags_of(Where, "Where it runs", without=("agents", "agent_processes", "network_id"))
@flags_of(RunSettings, "Each decision, with start", without=_NOT_FOR_THE_LOOP)
@flags_of(ControlSettings, "The loop, with start", without=("runs",))
def control(
    action: Annotated[Literal["start", "status", "stop"], typer.Argument(help="What to do.")],
    network_id: Annotated[str, typer.Argument(help="A network of the service.")],
    both_directions: Annotated[
        bool, typer.Option("--both-directions", help="With start: the uplink and the downlink.")
    ] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="First wait until the loop is up to date, or fails.")
    ] = False,
    as_json: Json = False,
    **flags: Any,
) -> int:
    """Start, inspect or stop the control loop of a network on a running service.

    The loop decides again whenever the network changes, its channels drift or an AP is lost. Start
    replaces all settings of a loop that runs already. Exit status: 1 if the loop is failing.
    """
    from cellfree.session import open_network

    run = {name: value_of(name, text) for name, text in given(flags, RunSettings).items()}
    loop = given(flags, ControlSettings)
    if not flags["service"]:
        raise InvalidInput("give the service's URL with --service")
    if action != "start" and (extra := [*run, *loop, *["both_directions"] * both_directions]):
        raise InvalidInput(f"--{extra[0].replace('_', '-')} goes with start, and not with {action}")
    if both_directions and "direction" in run:
        raise InvalidInput("give --direction or --both-directions, not both")
    if "out_of_service_aps" in loop:
        loop["out_of_service_aps"] = loop["out_of_service_aps"].split(",")
    runs = [run | {"direction": way} for way in get_args(Direction)] if both_directions else [run]
    with open_network(network_id=network_id, **given(flags, Where)) as session:
        if action == "stop":
            session.stop_control()
            print(
                "null" if as_json else f"{network_id} has no loop now. Its policies stay in force"
            )
            return 0
        found = session.start_control(runs=runs, **loop) if action == "start" else session.control()
        found = session.wait_for_control() if wait else found
    if as_json:
        print(found.model_dump_json())
    else:
        output.print_facts(_facts(found))
    return 1 if found.state == "failing" else 0


def _facts(found: Control) -> list[tuple[str, str]]:
    decisions = f"{found.decisions:,}"
    if found.reaction_s is not None:
        decisions += f"; the last was in force {1000 * found.reaction_s:.0f} ms after its cause"
    rows = [("State", f"{found.state}. {found.message}"), ("Decisions", decisions)]
    if found.overridden_by:
        rows += [("Overridden by", found.overridden_by)]
    if found.retry_in_s is not None:
        rows += [("Failures", f"{found.failures} in a row; next try in {found.retry_in_s:.1f} s")]
    for direction, policy in found.policies.items():
        facts = [f"minimum rate {policy.min_rate_bps_hz:#.4g} bit/s/Hz, unchecked"]
        facts += [f"generation {policy.generation}"]
        facts += [] if policy.age_s is None else [f"{policy.age_s:.1f} s old"]
        facts += ["stale"] * policy.stale
        if policy.pending_aps:
            facts += [f"not in force on {output.counted(len(policy.pending_aps), 'AP')}"]
        rows += [(direction.capitalize(), "; ".join(facts))]
    return rows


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
