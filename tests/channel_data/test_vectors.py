"""Weights, budgets and positions."""

import numpy as np
import openpyxl
import pytest
import scipy.io

from cellfree.inputs.gathering import gather
from cellfree_base.errors import InvalidInput
from channel_data.vectors import read_positions, read_vector

WEIGHTS, NAMES = [1.5, 2, 0.25], ["anna", "björn", "carl"]
POSITIONS = [[100.5, 1200], [-20.25, 480], [0, 30]]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding)
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1.5\n2\n0.25\n", None),
        ("1.5,2,0.25", None),
        ("1.5 2 0.25", None),
        ("1,5;2;0,25", None),
        ("1,5\n2\n0,25\n", None),
        ("Priorities for March\n\nweight\n1.5\n2\n0.25\n", None),
        ("ue,weight\nanna,1.5\nbjörn,2\ncarl,0.25\n", NAMES),
        ("ue,w\nanna,1.5\nbjörn,2\ncarl,0.25\n", NAMES),
        ("anna;1,5\nbjörn;2\ncarl;0,25\n", NAMES),
        ("anna,björn,carl\n1.5,2,0.25\n", NAMES),
        (",weight,budget_dbm,ue\n0,1.5,20,anna\n1,2,20,björn\n2,0.25,10,carl\n", NAMES),
        ("ue,weight\n7,1.5\n3,2\n9,0.25\n", ["7", "3", "9"]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_weights(saved, text, labels, encoding):
    assert read_vector(saved(text, encoding), "weights") == (WEIGHTS, labels)


def test_the_quantity_picks_its_column(saved):
    path = saved("ue,weight,power (dBm)\na,1,20\nb,2,−3\n")
    assert read_vector(path, "max_power_dbm") == ([20, -3], ["a", "b"])


def test_weights_in_a_workbook_and_in_arrays(tmp_path):
    book = openpyxl.Workbook()
    for row in [("UE", "Weight"), *zip(NAMES, WEIGHTS, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "w.xlsx")
    np.save(tmp_path / "w.npy", WEIGHTS)
    scipy.io.savemat(tmp_path / "w.mat", {"weights": WEIGHTS, "other": np.eye(2)})
    assert read_vector(tmp_path / "w.xlsx", "weights") == (WEIGHTS, NAMES)
    assert read_vector(tmp_path / "w.npy", "weights") == (WEIGHTS, None)
    assert read_vector(tmp_path / "w.mat", "weights") == (WEIGHTS, None)


@pytest.mark.parametrize(
    ("text", "what", "cause"),
    [
        ("ue,weight\na,\nb,2\nc,3", "weights", "row 2, column 2: the cell is empty"),
        ("ue,weight\na,about 1.5\nb,2\nc,3", "weights", "row 2, column 2: 'about 1.5'"),
        ("1.5x\n2\n3", "weights", "row 1, column 1: '1.5x'"),
        ("~1.5,2,3", "weights", "row 1, column 1: '~1.5'"),
        ("ue,weight\na,1\na,2", "weights", "'a' is listed twice"),
        ("1,5\n2,5", "weights", "could be one number, or a UE and its value"),
        ("1.5,2,3\n4,5,6", "weights", "not clear which column"),
        ("ue,weight (dB)\na,1\nb,2", "weights", "must be linear"),
        ("ue,power (mW)\na,100\nb,200", "max_power_dbm", "must be dBm"),
        (",2,3", "weights", "row 1, column 1: the cell is empty"),
        (";2,5;3", "weights", "row 1, column 1: the cell is empty"),
        ("a,b,c\n,2,3", "weights", "row 2, column 1: the cell is empty"),
        ("1\ninf", "weights", "entry 1 is not a finite number"),
    ],
)
def test_refused_vectors(saved, text, what, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_vector(saved(text), what)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("100.5,1200\n-20.25,480\n0,30", None),
        ("100,5;1200\n−20,25;480\n0;30", None),
        ("y,x,z\n1200,100.5,2\n480,-20.25,2\n30,0,2", None),
        ("x (km),y (km)\n0.1005,1.2\n-0.02025,0.48\n0,0.03", None),
        ("Positions (km)\nx,y\n0.1005,1.2\n-0.02025,0.48\n0,0.03", None),
        ("name,x_m,y_m\nanna,100.5,1200\nbjörn,-20.25,480\ncarl,0,30", NAMES),
        ("anna 100.5 1200\nbjörn -20.25 480\ncarl 0 30", NAMES),
    ],
)
def test_positions(saved, text, labels):
    positions, found = read_positions(saved(text))
    np.testing.assert_allclose(positions, POSITIONS, rtol=1e-12)
    assert found == labels


def test_positions_as_complex_numbers(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {"UEpositions": np.array(POSITIONS) @ [1, 1j]})
    assert read_positions(tmp_path / "p.mat") == (POSITIONS, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,lon\n48.1,11.5", "Project them"),
        ("1,2,3\n7,5,6", "3 columns of numbers"),
        (",1200\n20,480\n0,30", "row 1, column 1: the cell is empty"),
        ("about 100,1200\n20,480\n0,30", "row 1, column 1: 'about 100'"),
    ],
)
def test_refused_positions(saved, text, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_positions(saved(text))


def test_a_row_that_is_taken_for_labels_is_reported(saved, caplog):
    assert read_positions(saved("0,1\n2.5,3.5\n4.5,5.5")) == ([[2.5, 3.5], [4.5, 5.5]], None)
    assert "Row 1 counts up, so it is read as labels" in caplog.text


@pytest.mark.parametrize(
    ("text", "row"), [("\n2\n3\n", 1), ('""\n2\n3\n', 1), ("weight\n\n2\n3\n", 2), ("1\n\n3\n", 2)]
)
def test_a_blank_line_is_an_empty_cell_if_a_value_is_missing(saved, text, row):
    with pytest.raises(InvalidInput, match=f"row {row}, column 1: the cell is empty"):
        read_vector(saved(text), "weights", count=3)
    assert read_vector(saved(text), "weights", count=2)[0][1] == 3


def test_an_empty_cell_does_not_pass_for_a_ue_that_was_dropped(saved):
    gain = {"gain": np.array([[0.1, 0.2, 0], [0.3, 0.1, 0]])}
    with pytest.raises(InvalidInput, match="row 1, column 1: the cell is empty"):
        gather(gain, {"drop_unreachable": True, "weights": saved("\n2\n3\n")})


def test_a_column_that_repeats_one_word_holds_no_names(saved):
    assert read_positions(saved("x,y,state\n1.5,2,checked\n3,4,checked")) == (
        [[1.5, 2], [3, 4]],
        None,
    )
