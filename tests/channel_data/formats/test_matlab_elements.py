"""A damaged byte in an uncompressed MAT-file is an error, and never ends the process."""

import subprocess
import sys

import numpy as np
import scipy.io
import scipy.sparse

from tests.channel_data.twins import cells, channels
from tests.commands import output_of

H = channels(2, 4, 2, 2)
EVERY_BYTE = """
import pathlib, sys
from channel_data.reader import read_dataset
from cellfree_base.errors import InvalidInput

path = pathlib.Path(sys.argv[1])
data, refused = path.read_bytes(), 0
for at in range(128, len(data), 4):
    for byte in (0xFF, data[at] ^ 8):
        path.write_bytes(data[:at] + bytes([byte]) + data[at + 1 :])
        try:
            read_dataset(path)
        except InvalidInput:
            refused += 1
print(refused)
"""


def test_every_tag_of_a_workspace_in_turn(tmp_path):
    workspace = {
        "data": {"H": cells((2,), lambda ap: H[ap]), "note": "two APs"},
        "serving": scipy.sparse.csc_array(np.ones((2, 2))),
    }
    scipy.io.savemat(tmp_path / "w.mat", workspace)
    assert int(output_of(sys.executable, "-c", EVERY_BYTE, tmp_path / "w.mat")) > 100


def test_an_unknown_type_of_number_ends_the_command_with_status_2(tmp_path):
    scipy.io.savemat(tmp_path / "w.mat", {"H": H})
    data = bytearray((tmp_path / "w.mat").read_bytes())
    data[data.index(H.real.tobytes("F")) - 8] = 0xFF
    (tmp_path / "w.mat").write_bytes(data)
    command = [sys.executable, "-m", "cellfree", "solve", tmp_path / "w.mat"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "variable H is truncated or damaged" in done.stderr
