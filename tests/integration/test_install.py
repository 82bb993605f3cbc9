"""The project installed outside its checkout. Its dependencies are this environment's."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

import cellfree
from tests.commands import ROOT, flags, output_of
from tests.networks import SMALL

PACKAGES = ("cellfree_base", "fronthaul", "channel_data", "ap_agent", "service", "cellfree")


@pytest.fixture(autouse=True)
def _away_from_the_checkout(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """What git would publish of the working tree, as a repository of its own."""
    folder = tmp_path_factory.mktemp("source")
    for name in (*PACKAGES, "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "source"]):
        output_of("git", *command, cwd=folder)
    return folder


def install(folder, requirement):
    """A new environment that sees this one's libraries, but not its link to the checkout."""
    output_of(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin/python"
    site = output_of(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    (folder / site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    output_of(python, "-m", "pip", "install", *options, requirement, cwd=folder)
    assert output_of(
        python, "-c", "import cellfree; print(cellfree.__file__)", cwd=folder
    ).startswith(site)
    return folder / site


def solved(folder, **options):
    """The SINRs, and how often the command said that it compiles."""
    command = [folder / "bin/cellfree", "solve", *flags(SMALL), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["sinr"], done.stderr.count("compiling the kernels")


def expected(compilations):
    return pytest.approx(cellfree.solve(**SMALL).sinr, rel=1e-9), compilations


def test_from_a_wheel_where_neither_it_nor_home_can_be_written(source, tmp_path):
    output_of(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as contents:
        shipped = set(contents.namelist())
    for package in PACKAGES:
        files = (path for path in (source / package).rglob("*") if path.is_file())
        assert {path.relative_to(source).as_posix() for path in files} <= shipped
    site = install(tmp_path / "env", wheel)
    # Permissions do not stop root, but a file in the place of a directory stops everyone.
    for package in PACKAGES:
        for folder in list((site / package).rglob("__pycache__")):
            shutil.rmtree(folder)
            folder.touch()
    (tmp_path / "home").touch()
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    env = {"PATH": os.environ["PATH"], "HOME": str(tmp_path / "home"), "TMPDIR": str(scratch)}
    assert solved(tmp_path / "env", env=env) == expected(1)
    cache = {path: path.stat().st_mtime_ns for path in scratch.rglob("*.nb?")}
    assert cache
    assert solved(tmp_path / "env", env=env) == expected(0)
    assert {path: path.stat().st_mtime_ns for path in scratch.rglob("*.nb?")} == cache


def test_from_a_git_url(source, tmp_path):
    install(tmp_path, f"git+{source.as_uri()}")
    assert solved(tmp_path) == expected(1)
