"""A run together with its network and its policy."""

import os

from service.schema.responses import Network, Policy, Run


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

    def __repr__(self) -> str:
        shown = ("status", "algorithm", "beamformer", "iterations", "gap", "min_rate_bps_hz")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    __str__ = __repr__


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a .json, .npz or .mat file that `Result.save` or `--out` wrote."""
    from cellfree.results.result_file import read_result

    return Result.of(*read_result(path))
