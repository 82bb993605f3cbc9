import sys

from tests.commands import ROOT, output_of


def test_the_fitted_model_beats_the_baselines_and_not_the_optimum(tmp_path):
    printed = output_of(sys.executable, ROOT / "examples/learn_powers.py", cwd=tmp_path)
    lines = (line.split(": ") for line in printed.splitlines())
    share = {name: float(text.split()[0]) for name, text in lines}
    assert share["full power"] < share["fractional"] < share["fitted"] < 1
