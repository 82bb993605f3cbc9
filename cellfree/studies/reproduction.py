"""The paper's two figures, from real runs."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from cellfree.results.result import Result
from cellfree.results.safe_output import atomic_write, spreadsheet_text, write_csv
from cellfree.session import prepare, study_session
from cellfree.studies import drawing, plots
from cellfree_base.errors import CellfreeError, InvalidInput
from service.schema.responses import Network

_RUNS: dict[str, dict[str, Any]] = {
    "Fixed point": {"algorithm": "fp", "record_power_steps": True},
    "Alternating optimization": {"algorithm": "ao", "record_power_steps": True},
    "Matched filter, optimal powers": {"beamformer": "mf"},
}


def reproduce(
    folder: Path, image_format: str, settings: dict[str, Any], say: Callable[[str], None]
) -> list[Path]:
    """Write both figures and their data into `folder`, and return the four paths."""
    inputs, place = prepare(None, settings)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInput(f"cannot make the directory {folder}: {error.strerror}") from None
    paths = [
        folder / f"{name}.{end}" for name in ("layout", "steps") for end in (image_format, "csv")
    ]
    drawing.check_destination(paths[0])
    results = {}
    with study_session(inputs, place) as session:
        network = session.network
        if network.ap_positions_m is None or network.ue_positions_m is None:
            raise InvalidInput("the layout needs the positions of APs and UEs")
        for label, fields in _RUNS.items():
            result = results[label] = session.solve(**fields)
            if not result.solved:
                raise CellfreeError(f"{label}: {result.message}")
            say(f"{label}: {result.min_rate_bps_hz:#.4g} bit/s/Hz")
    *algorithms, (baseline, matched) = results.items()
    curves = {label: _steps(result) for label, result in algorithms}
    level = float(matched.rate_bps_hz.min())
    plots.draw_layout(paths[0], network)
    _write_csv(paths[1], ["kind", "name", "x_m", "y_m"], _places(network))
    plots.draw_steps(paths[2], curves, baseline, level)
    rows: list[Sequence[object]] = [
        [name, step, "beamformers" if step % 2 else "powers", rate]
        for name, rates in zip(("fp", "ao"), curves.values(), strict=True)
        for step, rate in enumerate(rates, 1)
    ]
    _write_csv(
        paths[3], ["curve", "step", "updates", "min_rate_bps_hz"], [*rows, ["mf", "", "", level]]
    )
    return paths


def _steps(result: Result) -> list[float]:
    """The minimum rate after each beamformer update, and after each power update between them."""
    pairs = [(step.min_rate_bps_hz, step.power_step_min_rate_bps_hz) for step in result.history]
    return [rate for pair in pairs for rate in pair if rate is not None]


def _places(network: Network) -> Iterable[Sequence[object]]:
    aps = [ap.name for ap in network.access_points]
    groups = [("ap", aps, network.ap_positions_m), ("ue", network.ue_ids, network.ue_positions_m)]
    for kind, names, positions in groups:
        assert positions is not None
        for name, position in zip(names, positions.tolist(), strict=True):
            yield [kind, spreadsheet_text(name), *position]


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with atomic_write(path) as stream:
        write_csv(stream, [header, *rows])
