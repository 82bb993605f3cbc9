"""Earlier releases, taken from this repository's history, to measure against."""

import io
import subprocess
import tarfile
from pathlib import Path

RELEASES = ("758188b", "65b4c02")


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
