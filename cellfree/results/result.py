"""A run together with its network and its policy."""

import os
from typing import TYPE_CHECKING, Any

from cellfree.results.notebook import data_frame, html_table
from service.schema.responses import Network, Policy, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Run):
    """Not converging is a result too: see `status` and `message`.

    network: as it was solved. policy: what the run put in force, if it did.
    """

    network: Network
    policy: Policy | None

    @classmethod
    def of(cls, run: Run, network: Network, policy: Policy | None) -> "Result":
        return cls.model_construct(**dict(run), network=network, policy=policy)

    def as_run(self) -> Run:
        """The part that the API returns."""
        return Run.model_construct(**{name: getattr(self, name) for name in Run.model_fields})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write .json, .csv, .npz or .mat, by the name's suffix."""
        from cellfree.results.result_file import write_result

        write_result(path, self.as_run(), self.network, self.policy)

    def to_pandas(self) -> Any:
        """A DataFrame with one row per UE, and the columns of the CSV file."""
        from cellfree.results.ue_table import ue_columns

        return data_frame(ue_columns(self, self.network))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The rates and the solve's progress. path: also save it, as .png, .svg or .pdf."""
        from cellfree.studies.plots import draw_result

        return draw_result(path, self)

    def _repr_html_(self) -> str:
        figures = {
            "min rate, bit/s/Hz": self.min_rate_bps_hz,
            "sum rate, bit/s/Hz": self.sum_rate_bps_hz,
            "gap": self.gap,
            "power drawn, W": self.energy and self.energy.total_w,
        }
        rows = [
            ("status", f"{self.status}: {self.message}"),
            ("scheme", f"{self.direction}, {self.objective}, {self.beamformer}"),
            ("network", f"{self.network.aps:,} APs, {self.network.ues:,} UEs; {self.csi_model}"),
            ("expectations", "exact" if self.exact else "from samples"),
            ("certified", "yes" if self.certified else "no"),
            *((name, f"{value:#.4g}") for name, value in figures.items() if value is not None),
        ]
        return html_table(rows, [*self.assumptions, *self.warnings], header=False)

    def __repr__(self) -> str:
        shown = ("status", "algorithm", "beamformer", "iterations", "gap", "min_rate_bps_hz")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    __str__ = __repr__


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a .json, .npz or .mat file that `Result.save` or `--out` wrote."""
    from cellfree.results.result_file import read_result

    return Result.of(*read_result(path))
