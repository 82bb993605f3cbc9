"""Each piece of advice, followed to the letter, leads to the data that the user meant."""

import re

import numpy as np
import openpyxl
import pytest

from cellfree.inputs.gathering import gather
from cellfree_base.errors import InvalidInput
from tests.channel_data.twins import (
    NOISE_MW,
    assert_same,
    cells,
    channels,
    covariances,
    gains,
    keywords,
    paths,
    stacked,
)

H, R, GAIN_DB = channels(samples=40), covariances(), 10 * np.log10(gains())
SINGLE, BOOK_R = channels(samples=40, antennas=1), R.transpose(2, 3, 0, 1)
DROPS = np.stack([GAIN_DB - drop for drop in range(9)])
CFR = H.transpose(0, 2, 3, 1)[:, :, :, None, None]
DOWNLINK = SINGLE.transpose(3, 2, 0, 1)[:, :, :, None, None]
STATIONS = H.transpose(0, 3, 2, 1)[:, :, None]
TAPS = H * np.exp(-np.arange(40) / 3)[:, None, None]
PADDED = paths()[0][:, :, :, None, :, None]
BLANK = np.insert(H, 5, H[:, 0] * [1, 0, 1, 1], axis=1)
PILOTED = {"gainOverNoisedB": GAIN_DB, "pilotIndex": [1, 2, 1, 2]}
BOOK = {"gainOverNoisedB": GAIN_DB}
COUNTING = [[1, -3.5, -4, -2], [2, -6.5, -1, -8], [3, -7.5, -9, -5]]
DEEP = np.where(GAIN_DB.min() == GAIN_DB, -66, GAIN_DB)
THREE = "1,1,-3\n1,2,-4\n2,1,-5\n"


def text(rows, header=""):
    return header + "".join(",".join(map(str, row)) + "\n" for row in rows)


def labelled(values):
    rows = ([f"Point {at}", *row] for at, row in enumerate(values))
    return text(rows, "," + ",".join(f"Beam {at}" for at in range(values.shape[1])) + "\n")


# The source, the flags to start with, the advice given in turn, the clean twin and its flags.
CASES = {
    "drops of gains": (DROPS, "", ["--use gain=array:setup,ap,ue --setup 0"], GAIN_DB, ""),
    "drops of linear gains as channels": (
        10 ** (DROPS / 10),
        "--axes ap,sample,ue",
        ["--use gain=array:setup,ap,ue --setup 0", "--gain-unit linear"],
        GAIN_DB,
        "",
    ),
    "single antennas": (SINGLE[:, :, 0], "", ["--use channels=array:ap,sample,ue"], SINGLE, ""),
    "stacked antennas": (
        stacked(H),
        "",
        ["--use 'channels=array:ap*antenna,sample,ue'", "--antennas 2"],
        H,
        "",
    ),
    "samples last": (
        H.transpose(0, 2, 3, 1),
        "",
        ["--use channels=array:ap,antenna,ue,sample"],
        H,
        "",
    ),
    "gains against channels": (
        {"H": H, "gain": gains().T},
        "",
        ["--use channels=H:ap,sample,antenna,ue --use gain=gain:ue,ap"],
        {"H": H, "gain": gains()},
        "",
    ),
    "flags against sizes": (
        {"H": H, "K": 4},
        "--axes ue,sample,antenna,ap",
        ["--use channels=H:ap,sample,antenna,ue"],
        H,
        "",
    ),
    "a size of other data": (
        {"H": H, "K": 7},
        "",
        ["--use channels=H:ap,sample,antenna,ue"],
        H,
        "",
    ),
    "cells per link": (
        {"H": cells((4, 3), lambda ue, ap: H[ap, :, :, ue].T[None])},
        "",
        ["--use channels=H:ue,ap,1,antenna,sample"],
        H,
        "",
    ),
    "cells per UE as APs": (
        list(SINGLE[:, :, 0].transpose(2, 0, 1)),
        "--axes antenna,sample",
        ["--use channels=array:ue,ap,sample"],
        SINGLE,
        "",
    ),
    "covariances in cells": (
        {"R": cells((4, 3), lambda ue, ap: R[ap, ue])},
        "",
        ["--use covariance=R:ue,ap,antenna,antenna"],
        {"covariance": R},
        "",
    ),
    "one AP with a diagonal covariance": (
        {"R": np.stack([np.diag(own) for own in gains().T], axis=-1)},
        "",
        ["--use covariance=R:antenna,antenna,ue"],
        {"covariance": [np.stack([np.diag(own) for own in gains().T])]},
        "",
    ),
    "stacked parts": (
        np.stack([H.real, H.imag], axis=-1),
        "",
        ["--use channels=array:ap,sample,antenna,ue,part"],
        H,
        "",
    ),
    "estimates as exact": ({"H_hat": H}, "", ["--variable H_hat"], H, ""),
    "perfect CSI": (
        {"H": H, "H_est": H / 2, "C_err": R},
        "",
        ["--use channels=H:ap,sample,antenna,ue"],
        H,
        "",
    ),
    "covariances beside gains": (
        {"R": BOOK_R} | BOOK,
        "--variable gainOverNoisedB",
        ["--use covariance=R:antenna,antenna,ap,ue"],
        {"covariance": R},
        "",
    ),
    "a later setup": (
        {"gainOverNoisedB": DROPS[::-1].transpose(1, 2, 0)},
        "",
        ["--setup 8"],
        GAIN_DB,
        "",
    ),
    "watts": (
        PILOTED | {"gainOverNoisedB": GAIN_DB + 30, "p": 0.2},
        "",
        ["--noise-dbm 30 --pilot-power-dbm 23.0103 --max-power-dbm 23.0103"],
        PILOTED | {"p": 200},
        f"--max-power-dbm {10 * np.log10(200)}",
    ),
    "a power per UE": (
        {"H": H, "p": [100, 10, 1000, 100]},
        "",
        ["--max-power-dbm 20,10,30,20"],
        H,
        "--max-power-dbm 20,10,30,20",
    ),
    "weights": ({"H": H, "w": [1, 2, 1, 3]}, "", ["--weights 1,2,1,3"], H, "--weights 1,2,1,3"),
    "pilots": (
        BOOK | {"tau_p": 2, "tau_c": 50},
        "",
        ["--pilots 2"],
        GAIN_DB,
        "--pilots 2 --coherence-symbols 50",
    ),
    "a spread in radians": (
        BOOK | {"ASD_varphi": np.radians(15)},
        "",
        ["--angular-spread-deg 15"],
        GAIN_DB,
        "--angular-spread-deg 15",
    ),
    "a bandwidth in Hz": (
        BOOK | {"B": 1e8},
        "",
        ["--bandwidth-mhz 100"],
        GAIN_DB,
        "--bandwidth-mhz 100",
    ),
    "a saved noise": (
        {"H": H * NOISE_MW**0.5, "noiseVariancedBm": -94},
        "",
        ["--noise-dbm -94"],
        H,
        "",
    ),
    "blank scenes": (BLANK, "", ["--drop-blank"], H, ""),
    "gaps": (np.insert(H, 3, np.nan, axis=1), "", ["--drop-nan"], H, ""),
    "a floor": (
        np.column_stack([GAIN_DB, [-250] * 3]),
        "",
        ["--drop-unreachable"],
        GAIN_DB,
        "",
    ),
    "Sionna": (CFR, "", ["--layout sionna"], H, ""),
    "a scene that runs either way": (DOWNLINK, "--layout sionna", ["--transpose"], SINGLE, ""),
    "two antennas per UE": (
        np.concatenate([CFR, 2 * CFR], axis=3),
        "--layout sionna",
        ["--ue-antenna 0"],
        H,
        "",
    ),
    "DeepMIMO": (STATIONS / 8, "", ["--layout deepmimo", "--fft-size 64"], H, ""),
    "taps": (TAPS, "", ["--use channels=array:ap,tap,antenna,ue"], np.fft.fft(TAPS, axis=1), ""),
    "realizations that look padded": (
        PADDED,
        "--layout sionna",
        ["--use channels=array:ap,antenna,ue,ue_antenna,time,sample"],
        paths()[0].transpose(0, 3, 1, 2),
        "",
    ),
    "labels that name neither": (labelled(GAIN_DB.T), "", ["--transpose"], GAIN_DB, ""),
    "labels that are confirmed": (labelled(GAIN_DB), "", ["--use gain=table:ap,ue"], GAIN_DB, ""),
    "path loss": (text(94 - GAIN_DB), "", ["--path-loss", "--noise-dbm -94"], GAIN_DB, ""),
    "a long table with the UE first": (
        text((ue, ap, GAIN_DB[ap, ue]) for ue in range(4) for ap in range(3)),
        "",
        ["--transpose"],
        GAIN_DB,
        "",
    ),
    "numbers as row labels": (
        text([10 * at + 10, *row] for at, row in enumerate(GAIN_DB)),
        "",
        ["--labels rows"],
        GAIN_DB,
        "",
    ),
    "numbers as a header": (text(GAIN_DB, "11,12,13,14\n"), "", ["--labels columns"], GAIN_DB, ""),
    "numbers on both edges": (
        text(([at + 1, *row] for at, row in enumerate(GAIN_DB)), "0,11,12,13,14\n"),
        "",
        ["--labels both"],
        GAIN_DB,
        "",
    ),
    "gains that count up": (text(COUNTING), "", ["--labels none"], COUNTING, ""),
    "three columns of links": (THREE, "", ["--layout long"], [[-3, -4], [-5, -np.inf]], ""),
    "three columns of UEs": (
        THREE,
        "",
        ["--layout wide"],
        [[1, 1, -3], [1, 2, -4], [2, 1, -5]],
        "",
    ),
    "a floor above another link": (
        np.column_stack([DEEP, [-56] * 3]),
        "",
        ["--drop-unreachable"],
        DEEP,
        "",
    ),
    "padded realizations in two parts": (
        np.stack([PADDED.real, PADDED.imag]),
        "--layout sionna",
        ["--use channels=array:part,ap,antenna,ue,ue_antenna,time,sample"],
        paths()[0].transpose(0, 3, 1, 2),
        "",
    ),
    "decimal commas": ("-3,5\n-4,25\n", "", ["--decimal comma"], [[-3.5], [-4.25]], ""),
}
# These flags are advised without a value, which only the user knows.
OWN_VALUE = re.compile(r"(?<=--antennas) 2|(?<=--setup) 8|(?<=--ue-antenna) 0|(?<=--fft-size) 64")


def told(source, flags):
    try:
        return " ".join(gather(source, keywords(flags)).warnings)
    except InvalidInput as error:
        return str(error)


@pytest.mark.parametrize("case", CASES)
def test_following_it(tmp_path, case):
    source, flags, steps, twin, twin_flags = CASES[case]
    if isinstance(source, str):
        (tmp_path / "table.csv").write_text(source)
        source = tmp_path / "table.csv"
    for step in steps:
        advice = OWN_VALUE.sub("", step).replace("--noise-dbm -94", "-94")
        assert advice in told(source, flags)
        # A --use line takes the place of the older flags.
        flags = re.sub(r"--(axes|variable) \S+", "", flags) if "--use" in step else flags
        flags = f"{flags} {step}".strip()
    assert_same(gather(source, keywords(flags)), gather(twin, keywords(twin_flags)))


@pytest.mark.parametrize(
    "source", [DROPS, stacked(H), SINGLE[:, :, 0], {"H": H, "gain": gains().T}, {"H": H, "K": 2}]
)
def test_every_candidate_gives_the_sizes_that_it_promises(source):
    offers = re.findall(r"(--use \S+=[^(;]+?) \((\d+) APs?,? .*?(\d+) UE", told(source, ""))
    assert len(offers) > 1
    for flags, aps, ues in (offer for offer in offers if "--antennas N" not in offer[0]):
        inputs = gather(source, keywords(flags))
        assert (len(inputs.network["ap_names"]), len(inputs.network["ue_ids"])) == (
            int(aps),
            int(ues),
        )


def test_following_the_advice_on_code_pages(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes(",UE 1,UE 2\nAP Łódź,-3.5,-4.5\nAP Gdańsk,-5.5,-6.5\n".encode("iso8859_2"))
    assert "pass --encoding" in told(path, "")
    assert "the right --encoding" in told(path, "--encoding utf-8")
    inputs = gather(path, keywords("--encoding iso8859_2"))
    assert (inputs.network["ap_names"], [*inputs.warnings]) == (["AP Łódź", "AP Gdańsk"], [])


def test_following_the_advice_on_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for name, values in (("first floor", GAIN_DB - 3), ("2", GAIN_DB)):
        sheet = book.create_sheet(name)
        for row in values.tolist():
            sheet.append(row)
    book.save(path)
    assert "first floor, 2 all hold numbers. Pass --sheet" in told(path, "")
    assert_same(gather(path, keywords("--sheet 'first floor'")), gather(GAIN_DB - 3, {}))
    assert_same(gather(path, keywords("--sheet 2")), gather(GAIN_DB, {}))


def test_following_the_advice_on_the_unpack_limit(tmp_path):
    fading, path = channels(samples=6000), tmp_path / "large.npz"
    np.savez(path, H=fading)
    advice = told(path, "--unpack-limit-mb 1")
    needed = re.search(r"at least (\d+) MiB.*higher --unpack-limit-mb", advice)[1]
    assert_same(gather(path, keywords(f"--unpack-limit-mb {needed}")), gather(fading, {}))
