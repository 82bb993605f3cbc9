"""Gain tables as people and spreadsheets save them."""

import codecs
import unicodedata

import numpy as np
import openpyxl
import pytest

from tests.channel_data.twins import gain_db, read, refusal, warned

GAINS = np.array([[-3.5, -20.25, 4.75], [-25.5, -np.inf, -1.125]])
APS, UES = ["Nord", "Süd"], ["UE1", "UE2", "UE3"]
BARE = "-3.5,-20.25,4.75\n-25.5,-inf,-1.125\n"
WIDE = ",UE1,UE2,UE3\nNord,-3.5,-20.25,4.75\nSüd,-25.5,-inf,-1.125\n"
LINKS = [(ap, ue, GAINS[at, to]) for at, ap in enumerate(APS) for to, ue in enumerate(UES)]
LONG = "ap,ue,gain\n" + "".join(f"{ap},{ue},{gain}\n" for ap, ue, gain in LINKS)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "gains.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def assert_twin(dataset, aps=APS, ues=UES):
    np.testing.assert_array_equal(gain_db(dataset), GAINS)
    assert (dataset.ap_names, dataset.ue_ids) == (list(aps), list(ues))


def each_line(form):
    return lambda text: "".join(form.format(line) for line in text.splitlines())


FORMS = {
    "plain": str,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "crlf": each_line("{}\r\n"),
    "cr": each_line("{}\r"),
    "blank lines": each_line("\n{}\n\n"),
    "trailing commas": each_line("{},,\n"),
    "no last newline": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " "),
    "aligned": lambda text: text.replace(",", "    "),
    "padded": lambda text: text.replace(",", " , "),
    "quoted": lambda text: each_line('"{}"\n')(text.replace(",", '","')),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "declared": lambda text: "sep=;\n" + text.replace(",", ";"),
    "unicode minus": lambda text: text.replace("-", "−"),
    "infinity": lambda text: text.replace("inf", "∞"),
    "title": lambda text: "Campaign of 3 March 2024\n\n" + text,
    "padded title": lambda text: "Gains at 3.5 GHz,,,\n,,,\n" + text,
    "comments": lambda text: "# seed 7\n% by hand\n" + text,
    "footnote": lambda text: text + "\nSource: drive test\n",
    "fenced": lambda text: f"```csv\n{text}```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_equals_the_clean_table(saved, form):
    assert_twin(read(saved(FORMS[form](WIDE))))
    assert_twin(read(saved(FORMS[form](LONG))))
    assert_twin(read(saved(FORMS[form](BARE))), "01", "012")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", ["Север", "Крыша"]), ("cp932", ["きたのおくじょう", "ロビー"])],
)
def test_other_code_pages(saved, encoding, names):
    dataset = read(saved(WIDE.replace("Nord", names[0]).replace("Süd", names[1]).encode(encoding)))
    assert_twin(dataset, names)
    assert warned(dataset, "--encoding")


def test_a_flag_names_the_code_page(saved):
    path = saved(WIDE.replace("Süd", "Łódź").encode("cp1250"))
    assert_twin(read(path, encoding="cp1250"), ["Nord", "Łódź"])
    assert "not valid utf-8" in refusal(path, encoding="utf-8")


def test_a_stray_byte_does_not_garble_the_utf8_around_it(saved):
    data = WIDE.replace("Nord", "Höhe").encode().replace(b"UE3", b"Zo\xeb")
    assert_twin(read(saved(data)), ["Höhe", "Süd"], ["UE1", "UE2", "Zoë"])


@pytest.mark.parametrize(
    ("text", "aps", "ues"),
    [
        (",Nord,Süd\nUE1,-3.5,-25.5\nUE2,-20.25,-inf\nUE3,4.75,-1.125", APS, UES),
        ("AP a,AP b\n-3.5,-25.5\n-20.25,-inf\n4.75,-1.125", ["AP a", "AP b"], "012"),
        ("UE\\AP,1,2\n1,-3.5,-25.5\n2,-20.25,-inf\n3,4.75,-1.125", "12", "123"),
        (",0,1,2\n0,-3.5,-20.25,4.75\n1,-25.5,-inf,-1.125", "01", "012"),
        (",7,8,12\n5,-3.5,-20.25,4.75\n9,-25.5,-inf,-1.125", "59", ["7", "8", "12"]),
        ("0,1,2,3\n1,-3.5,-20.25,4.75\n2,-25.5,-inf,-1.125", "12", "123"),
        ("0,1,2\n" + BARE, "01", "012"),
        ("# UE1,UE2,UE3\n" + BARE, "01", UES),
        ("Gain table dB\n" + BARE.replace(",", " "), "01", "012"),
        (WIDE[1:], APS, UES),
        (WIDE.replace("UE1", "=1+1"), APS, ["=1+1", "UE2", "UE3"]),
        (WIDE.replace("UE", "10.0.0."), APS, ["10.0.0.1", "10.0.0.2", "10.0.0.3"]),
        (WIDE.replace("\n", "\nAP,,,\n", 1), APS, UES),
        (WIDE.replace("\n", "\n,dB,dB,dB\n", 1), APS, UES),
        (",AP,UE1,UE2,UE3\n0,Nord,-3.5,-20.25,4.75\n1,Süd,-25.5,-inf,-1.125", APS, UES),
        ("UE1,UE2,UE3,AP\n-3.5,-20.25,4.75,Nord\n-25.5,-inf,-1.125,Süd", APS, UES),
        (
            "      UE 1    UE 2    UE 3\nAP 1  -3.5    -20.25  4.75\nAP 2  -25.5   -inf    -1.125",
            ["AP 1", "AP 2"],
            ["UE 1", "UE 2", "UE 3"],
        ),
    ],
)
def test_labels_name_the_aps_and_ues_and_say_which_way_round(saved, text, aps, ues):
    assert_twin(read(saved(text)), aps, ues)


def test_transpose(saved):
    assert_twin(read(saved("-3.5,-25.5\n-20.25,-inf\n4.75,-1.125"), transpose=True), "01", "012")
    assert "Leave out --transpose" in refusal(saved(WIDE), transpose=True)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("x,y", "10,20"), ("Remarks", "checked"), ("Notes", ""), ("Building", "B"), ("Mean", "-7")],
)
def test_columns_that_hold_no_gains_are_left_out_aloud(saved, headings, cells):
    header, *rows = WIDE.splitlines()
    dataset = read(saved("\n".join([f"AP{header},{headings}", *(f"{r},{cells}" for r in rows)])))
    assert_twin(dataset)
    assert warned(dataset, repr(headings.split(",")[0]))


@pytest.mark.parametrize("last", ["Mean,-14.5,-20.25,1.8", "Main gate,,,"])
def test_rows_that_hold_no_gains_are_left_out_aloud(saved, last):
    dataset = read(saved(WIDE + last))
    assert_twin(dataset)
    assert warned(dataset, repr(last.split(",")[0]))


def test_whole_numbers_along_an_edge(saved):
    path = saved("1,-3.5,-20.25,4.75\n2,-25.5,-inf,-1.125")
    assert warned(read(path), "--labels rows")
    assert_twin(read(path, labels="rows"), "12", "012")
    path = saved("101,102,103\n" + BARE)
    assert warned(read(path), "--labels columns")
    assert_twin(read(path, labels="columns"), "01", ["101", "102", "103"])
    assert gain_db(read(saved("0,1,2\n" + BARE), labels="none"))[0].tolist() == [0, 1, 2]


def test_numbered_columns_over_whole_path_losses(saved):
    dataset = read(saved("0,1,2\n80,90,100\n85,95,105"), path_loss=True, noise_dbm=-90)
    assert gain_db(dataset).tolist() == [[10, 0, -10], [5, -5, -15]]


POSITIVE = "10,0.1,100\n1,1000,0.01\n"
AS_LINEAR = [[10, -10, 20], [0, 30, -20]]


@pytest.mark.parametrize(
    "title", ["", "Gains", "Noise figure 7 dB", "Uniform linear array", "Path loss exponent 3.7"]
)
def test_an_all_positive_table_asks_for_its_unit(saved, title):
    path = saved(f"{title}\n{POSITIVE}")
    assert "their unit is open. Pass --gain-unit" in refusal(path)
    np.testing.assert_allclose(gain_db(read(path, gain_unit="linear")), AS_LINEAR, atol=1e-12)


@pytest.mark.parametrize(
    "text", ["Gain (dB)\n3,4.5,7", "a [dB],b [dB],c [dB]\n3,4.5,7", "3 dB,4.5 dB,7 dB"]
)
def test_the_file_says_db(saved, text):
    assert gain_db(read(saved(text))).tolist() == [[3, 4.5, 7]]


def test_the_file_says_linear_and_zero_is_no_link(saved):
    assert gain_db(read(saved("linear gain\n10,0,1\n1,100,1"))).tolist() == [
        [10, -np.inf, 0],
        [0, 20, 0],
    ]


def test_path_loss(saved):
    loss = "93.5,110.25,85.25\n115.5,inf,91.125\n"
    assert_twin(read(saved(loss), path_loss=True, noise_dbm=-90), "01", "012")
    assert_twin(read(saved("Path loss (dB)\n" + loss), noise_dbm=-90), "01", "012")
    assert "--noise-dbm" in refusal(saved(loss), path_loss=True)
    assert "Leave out --path-loss" in refusal(saved(BARE), path_loss=True)


def test_a_path_loss_far_below_one_is_not_taken_for_db(saved):
    path = saved("pathloss\n1e-9,1e-10,1e-8")
    assert "--gain-unit" in refusal(path, noise_dbm=-90)
    dataset = read(path, noise_dbm=-90, gain_unit="linear")
    np.testing.assert_allclose(gain_db(dataset), [[0, -10, 10]], atol=1e-12)


def test_received_power_warns_of_the_transmit_power(saved):
    assert warned(read(saved("RSRP (dBm)\n-80,-90,-95"), noise_dbm=-94), "sends 0 dBm")


@pytest.mark.parametrize("text", ["1 250,5\t0,5\n2 400\t3", '"1,250.5",0.5\n"2,400",3'])
def test_thousands_separators(saved, text):
    gains = 10 ** (gain_db(read(saved(text), gain_unit="linear")) / 10)
    np.testing.assert_allclose(gains, [[1250.5, 0.5], [2400, 3]], rtol=1e-12)


def test_a_mark_that_could_be_either_asks(saved):
    path = saved("1.250;850\n12;3")
    assert "--decimal" in refusal(path, gain_unit="linear")
    for mark, gain in (("point", 1.25), ("comma", 1250)):
        dataset = read(path, gain_unit="linear", decimal=mark)
        assert dataset.long_term_gain()[0, 0] == pytest.approx(gain, rel=1e-12)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "about -3.5", "(3.5)", "3.5-"])
@pytest.mark.parametrize(
    ("text", "place"),
    [(BARE, "row 1, column 1"), (WIDE, "row 2, column 2"), (LONG, "row 2, column 3")],
    ids=["bare", "wide", "long"],
)
def test_a_faulty_first_cell_does_not_turn_its_row_into_a_title(saved, text, place, cell):
    assert f"gains.csv, {place}: " in refusal(saved(text.replace("-3.5", cell)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WIDE.replace("-3.5,-20.25,4.75", ",,"), "row 2, column 2: the cell is empty"),
        (",a,b\nAP1,off,off\nAP2,-3,-4\nAP3,-6,-7", "row 2, column 2: 'off'"),
        ("-1.5,x,y\n" + BARE, "row 1, column 2: 'x'"),
        (BARE + "-1,-2", "row 3, column 3: the cell is empty"),
        (BARE + "-1,-2,-3,-4\n" + BARE, "row 3: it has 4 cells"),
        (BARE + "\nsecond drop\n" + BARE, "row 4, column 1"),
        (BARE.replace("-inf", "inf"), "row 2, column 2: the value is inf"),
        (WIDE.replace("Süd", "Nord"), "2 APs are named 'Nord'"),
        (",UE1,UE2\nUE1,-1,-2\nUE2,-3,-4", "both rows and columns are labelled as UEs"),
        (LONG + "Nord,UE2,-1", "row 8: AP Nord and UE UE2 already have a gain in row 3"),
        (LONG.replace("Süd,UE3", "süd,UE3"), "row 7: AP 'süd' is nearly 'Süd' of row 5"),
        ("1+2j,3+4j\n1-2j,3j", "complex channels go into"),
        ("ap,ue,gain\n", "no numbers"),
    ],
)
def test_refusals(saved, text, cause):
    assert cause in refusal(saved(text))


def test_long_form_with_its_columns_in_any_order_and_a_missing_link(saved):
    rows = (f"{gain},12.5,{ue},{ap}\n" for ap, ue, gain in LINKS if np.isfinite(gain))
    dataset = read(saved("gain_db,distance,user,access point\n" + "".join(rows)))
    assert_twin(dataset)
    assert warned(dataset, "1 of the 6 pairs")


def test_long_form_from_savetxt(tmp_path):
    np.savetxt(tmp_path / "links.txt", [(*at, gain) for at, gain in np.ndenumerate(GAINS)])
    assert_twin(read(tmp_path / "links.txt"), "01", "012")


def test_three_columns_that_could_be_long_or_wide(saved):
    path = saved("0,0,-3\n0,1,-4\n1,1,-5")
    assert "--layout long or --layout wide" in refusal(path)
    assert gain_db(read(path, layout="long")).tolist() == [[-3, -4], [-np.inf, -5]]
    assert gain_db(read(path, layout="wide")).tolist() == [[0, 0, -3], [0, 1, -4], [1, 1, -5]]


def test_long_form_with_two_columns_of_gains(saved):
    path = saved("ap,ue,gain_a,gain_b\n0,0,-1,-2\n0,1,-3,-4")
    assert "--variable" in refusal(path)
    assert gain_db(read(path, variable="gain_b")).tolist() == [[-2, -4]]


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "gains.xlsx"
    book.active.append(["Read the next sheet"])
    sheet = book.create_sheet("Gains")
    for row in (["Drive test"], [], [None, None, *UES]):
        sheet.append(row)
    sheet.append([None, "Nord", -3.5, "−20,25", 4.75])
    sheet.append([None, "Süd", -25.5, "-inf", -1.125])
    book.save(path)
    assert "--decimal" in refusal(path)
    sheet["D4"] = "−20.25"
    book.save(path)
    assert_twin(read(path))
    links = book.create_sheet("Links")
    for line in LONG.splitlines():
        links.append(line.split(","))
    book.save(path)
    assert "--sheet" in refusal(path)
    assert_twin(read(path, sheet="Links"))
    assert "no sheet 'links'" in refusal(path, sheet="links")


def test_names_last_under_an_empty_corner(tmp_path):
    (tmp_path / "g.csv").write_text("UE3,UE2,UE1,\n-3.5,-4.5,-5.5,AP1\n-6.5,-7.5,-8.5,AP2\n")
    dataset = read(tmp_path / "g.csv")
    assert (dataset.ap_names, dataset.ue_ids) == (["AP1", "AP2"], ["UE3", "UE2", "UE1"])
    assert dataset.settings["gain_db"] == [[-3.5, -4.5, -5.5], [-6.5, -7.5, -8.5]]


def test_beams_are_not_taken_for_aps_in_silence(tmp_path):
    (tmp_path / "g.csv").write_text(",Beam 1,Beam 2\nUE 1,-3.5,-4.5\nUE 2,-6.5,-7.5\n")
    assert "Beam 1, Beam 2 are read as independent" in read(tmp_path / "g.csv").warnings[0]


@pytest.mark.parametrize("text", ["(3.5),(4.5)\n(6.5),(7.5)\n", "-3.5,-4.5\n-6.5,(7.5)\n"])
def test_brackets_are_refused_with_advice_that_works(saved, text):
    assert "If the brackets mean a minus sign, write -7.5." in refusal(saved(text))
    followed = read(saved(text.replace("(", "-").replace(")", "")))
    np.testing.assert_array_equal(gain_db(followed), [[-3.5, -4.5], [-6.5, -7.5]])


def test_a_signed_number_in_brackets_gets_no_second_sign(saved):
    message = refusal(saved("-3.5,-4.5\n-6.5,(-7.5)\n"))
    assert "'(-7.5)' is not a number" in message and "minus" not in message


def test_an_empty_first_column_is_not_left_out_in_silence(saved):
    plain, shifted = read(saved(BARE)), read(saved(each_line(",{}\n")(BARE)))
    np.testing.assert_array_equal(gain_db(shifted), GAINS)
    assert set(shifted.assumptions) - set(plain.assumptions) == {
        "The table starts in column 2. The empty cells before it are no AP or UE."
    }
