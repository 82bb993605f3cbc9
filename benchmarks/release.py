"""Earlier releases, taken from this repository's history, to measure against."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.measuring import solve

RELEASES = ("758188b", "65b4c02")


@contextmanager
def last_release() -> Iterator[Path]:
    """Its source in a temporary folder, with its kernels compiled."""
    with tempfile.TemporaryDirectory() as folder:
        if reason := unpack_release(RELEASES[-1], Path(folder)):
            raise SystemExit(f"Release {RELEASES[-1]} cannot be measured: {reason}.")
        solve("inline", tree=Path(folder), samples=4, validation_samples=0)
        yield Path(folder)


def unpack_release(release: str, folder: Path) -> str | None:
    """Write its source into `folder`. If that cannot be done, return the reason."""
    try:
        archive = subprocess.run(
            ["git", "archive", release], cwd=Path(__file__).parents[1], capture_output=True
        )
    except OSError as error:
        return f"git cannot be run ({error.strerror})"
    if archive.returncode:
        return "this is not a clone with the whole history"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return None
