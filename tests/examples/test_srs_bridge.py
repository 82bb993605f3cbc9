"""The SRS bridge's reading of logs, as stacks and editors leave them."""

import re
import runpy
import types

import pytest

from tests.commands import ROOT

bridge = types.SimpleNamespace(**runpy.run_path(str(ROOT / "examples/srs_bridge.py")))
HEADER = "frame,slot,rnti,ant_rx,port_tx,rb,real,imag\n"
LOG = HEADER + (
    "1023,19,4601,0,0,5,1,2\n1023,19,4601,1,0,5,3,-4\n1023,19,4601,0,1,5,9,9\n"
    "0,0,4601,1,0,5,7,0\n0,0,4601,0,0,5,5.5,0\n0,0,46aa,0,0,8,0,1\n0,0,46aa,1,0,8,0,2\n"
)
SLOTS = [([[[1 + 2j], [3 - 4j]]], ["4601"]), ([[[5.5, 1j], [7, 2j]]], ["4601", "46aa"])]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (log := tmp_path / "srs.csv").write_bytes(text.encode())
        slots = bridge.slots_of(bridge.lines_of(log, follow=False), 2, 0)
        return [(h.tolist(), ids) for slot in slots for h, ids in bridge.arrays_of(slot, 2)]

    return read


@pytest.mark.parametrize(
    "text",
    [
        LOG,
        "\ufeff" + LOG.replace("\n", "\r\n"),
        "# gNB 1\n" + LOG.replace("\n", "\n\n").replace(",", " , "),
        LOG.replace("\n0,0,4601,1", f"\n{HEADER.upper()}0,0,4601,1"),
        "".join(",".join(line.split(",")[::-1]) + ",x\n" for line in LOG.splitlines()),
    ],
    ids=["plain", "windows", "spaced", "restarted", "reordered"],
)
def test_a_log_gives_its_slots(read, text, capsys):
    assert read(text) == SLOTS
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("0,1,4601,0,0,5,1,2", "line 9 has no end"),
        ("0,1,4601,0,0,5,1\n", "line 9: it has 7 cells"),
        ("0,1,4601,0,0,5,nan,0\n", "line 9: .* not finite"),
        ("0,1,4601,0,0,5,1,x\n", "line 9: could not convert"),
        ("0,1,4601,0,0,5,1,0\n", "rb 5: there is no ant_rx 1"),
    ],
)
def test_a_bad_row_is_named_and_costs_no_other(read, last, cause, capsys):
    assert read(LOG + last) == SLOTS
    assert re.search(cause, capsys.readouterr().err)


def test_a_slot_may_follow_one_with_the_same_numbers(read):
    assert read(LOG + "0,0,4601,0,0,5,1,2\n0,0,4601,1,0,5,3,-4\n") == [*SLOTS, SLOTS[0]]


def test_ues_of_different_bandwidths_keep_all_their_blocks(read):
    wide = [([[[1j], [2j]], [[3], [4]]], ["46aa"])]
    narrow = [([[[5.5], [7]]], ["4601"])]
    assert read(LOG + "0,0,46aa,0,0,9,3,0\n0,0,46aa,1,0,9,4,0\n") == SLOTS[:1] + narrow + wide


@pytest.mark.parametrize(
    ("text", "cause"),
    [(LOG.replace(",", ";"), "expected the header"), (LOG + "0,1,1,2,0,5,1,0\n", "ant_rx is 2")],
)
def test_a_log_of_another_kind_stops_it(read, text, cause):
    with pytest.raises(SystemExit, match=cause):
        read(text)


def test_a_log_that_is_cut_is_read_from_its_start(tmp_path):
    (log := tmp_path / "srs.csv").write_text("one\ntwo\n")
    lines = bridge.lines_of(log, follow=True)
    assert [next(lines), next(lines)] == [(1, "one"), (2, "two")]
    log.write_text("new\n")
    assert next(lines) == (1, "new")
    lines.close()
