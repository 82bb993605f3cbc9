"""A guess warns once, values are checked, and faults are named by their cause."""

import h5py
import numpy as np
import pytest
import scipy.io

from tests.channel_data.twins import assert_holds, channels, gain_db, gains, read, refusal, warned

H, GAIN = channels(samples=40), gains()
GAIN_DB = 10 * np.log10(GAIN)
BOOK = np.linalg.svd(GAIN.T @ GAIN)[0]


def test_all_guesses_make_one_warning_with_the_line():
    dataset = read({"data": np.stack([GAIN_DB] * 2, axis=-1), "K": 4, "N": 8})
    [warning] = dataset.warnings
    assert all(part in warning for part in ("2 setups", "its name", "N = 8"))
    assert warning.endswith("--use gain=data:ap,ue,setup --setup 0 --antennas 8 --gain-unit db")


@pytest.mark.parametrize(
    ("source", "other"), [({"beta": GAIN_DB}, "gain=beta:ue,ap"), ({"csi": H}, "=csi:")]
)
def test_an_order_that_only_custom_gives_is_a_guess(source, other):
    assert warned(read(source), other)
    assert read(source | {"L": 3, "K": 4} | ({"N": 2} if "csi" in source else {})).warnings == ()


@pytest.mark.parametrize(
    "source",
    [
        {"U": BOOK, "K": 4},
        {"F": np.fft.fft(np.eye(6))},
        {"rx_gain": np.full((9, 3), 30)},
        {"R_cf": GAIN},
        {"SE": GAIN},
        {"rate": GAIN, "ue_pos": GAIN.T},
        {"K": 4, "seed": 1},
    ],
)
def test_a_file_without_channels_or_gains_is_refused_with_its_inventory(source):
    message = refusal(source)
    assert "no channels or gains" in message
    assert all(f"{name} (" in message for name, value in source.items() if np.ndim(value))


@pytest.mark.parametrize(
    ("source", "flags", "finding"),
    [
        ({"U": BOOK}, {"use": "gain=U:ap,ue"}, "orthogonal matrix"),
        ({"gain": np.full((3, 4), 0.1)}, {}, "All gains are the same"),
        ({"gainOverNoise_x": GAIN / 4 - 0.01, "K": 4}, {}, "as small as linear gains"),
        ({"R": GAIN}, {}, "may hold no channels or gains"),
        (H[[0, 1, 2, 1]], {}, "APs 1 and 3 have identical channels"),
        (GAIN_DB - 170, {"noise_dbm": -174}, "looks like a density"),
    ],
)
def test_values_are_checked(source, flags, finding):
    assert warned(read(source, **flags), finding)


@pytest.mark.parametrize("density", [-174, 10**-17.4, 10**-20.4])
def test_a_saved_density_is_turned_into_a_power(density):
    source = {"gain": GAIN * 1e-10, "N0": density, "B": 1e7, "noise_figure": 9}
    assert "--noise-dbm -95 for that density" in refusal(source)


def test_findings_of_a_kind_make_one_warning():
    holed = channels(aps=12, samples=40)
    holed[np.arange(12), np.arange(12)] = np.nan
    others = {f"{kind}_{at}": GAIN[0] * 99 + at for at in b"abcdefg" for kind in ("p", "w")}
    dataset = read({"H": holed} | others, drop_nan=True)
    assert len(dataset.warnings) == 3
    assert warned(dataset, "Likewise 11 more")


@pytest.mark.parametrize("mark", [", ", " , ", "; ", ",  ", " | "])
def test_spaces_around_the_delimiter_split_no_label(tmp_path, mark):
    rows = [[f"AP {ap}", f"UE {ue}", str(GAIN_DB[ap, ue])] for ap, ue in np.ndindex(3, 4)]
    wide = [[f"AP {ap}", *map(str, row)] for ap, row in enumerate(GAIN_DB)]
    for table in (rows, [["ap", "ue", "gain"], *rows], [["AP", *(r[1] for r in rows[:4])], *wide]):
        (tmp_path / "g.csv").write_text("\n".join(map(mark.join, table)))
        dataset = read(tmp_path / "g.csv")
        np.testing.assert_array_equal(gain_db(dataset), GAIN_DB)
        assert (dataset.ap_names[0], dataset.ue_ids[3]) == ("AP 0", "UE 3")


WHOLE = np.round(H * 1000)


@pytest.mark.parametrize(("kind", "fill"), [("h", -32767), ("i", -2147483647)])
def test_unwritten_integers_of_netcdf_are_gaps(tmp_path, kind, fill):
    axes = dict(zip(("ap", "sample", "antenna", "ue"), H.shape, strict=True))
    with scipy.io.netcdf_file(tmp_path / "h.nc", "w") as file:
        for name, length in axes.items():
            file.createDimension(name, length)
        for name, part in (("H_real", WHOLE.real), ("H_imag", WHOLE.imag)):
            stored = file.createVariable(name, kind, tuple(axes))
            stored[:], stored.scale_factor = part, np.float64(1e-3)
            stored[:, 30:] = fill
    assert "fill value" in refusal(tmp_path / "h.nc")
    assert_holds(read(tmp_path / "h.nc", drop_nan=True), WHOLE[:, :30] / 1000)


@pytest.mark.parametrize("kind", ["i2", "f4"])
@pytest.mark.parametrize("netcdf", [True, False])
def test_compound_numbers_are_scaled(tmp_path, kind, netcdf):
    stored = np.rec.fromarrays([WHOLE.real.astype(kind), WHOLE.imag.astype(kind)], names="r,i")
    stored["r"][0, 0, 0, 0] = -32767
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = stored
        file["H"].attrs["scale_factor"] = 1e-3
        file.attrs.update({"_NCProperties": "version=2"} if netcdf else {})
    first = read(tmp_path / "h.h5", drop_nan=True).recordings[0].samples
    assert len(first) == (39 if netcdf and kind == "i2" else 40)
    np.testing.assert_allclose(first[-39:], WHOLE[0, 1:] / 1000, rtol=1e-12)


def test_a_missing_filter_names_its_package(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        options = {"chunks": H.shape, "compression": 40000, "allow_unknown_filter": True}
        file.create_dataset("H", H.shape, H.dtype, **options).id.write_direct_chunk((0,) * 4, b"zz")
    assert "pip install hdf5plugin" in refusal(tmp_path / "h.h5")


def test_what_is_no_table_of_gains_says_why(tmp_path):
    for ap in range(2):
        np.savetxt(tmp_path / f"ap{ap}.csv", GAIN_DB, delimiter=",")
    assert "row per AP" in refusal(tmp_path)
    assert "row per AP" in refusal(sorted(tmp_path.iterdir()))
    (tmp_path / "paths.txt").write_text("2\n1 1\n-99.5 2e-07 0\nTx-R-Rx\n0 0 6\n")
    assert "list of paths" in refusal(tmp_path / "paths.txt")
    (tmp_path / "paths.csv").write_text("ap,ue,gain_db,delay\n1,1,-3,1\n1,1,-9,2\n")
    assert "list of paths" in refusal(tmp_path / "paths.csv")
    routes = [[GAIN_DB[:, :1], GAIN_DB[:2, :1]], [GAIN_DB[:1, :1], GAIN_DB[:, :1]]]
    assert "differ" in refusal({"beta": routes})
    assert "the same UEs" in refusal({"beta": routes}, use="gain=beta:setup,ap,ue,1", setup=0)


def test_names_that_suggest_amplitudes_or_a_transmit_power():
    weak = {"h_abs": GAIN**0.5, "K": 4}
    assert warned(read(weak, variable="h_abs", gain_unit="linear"), "--gain-unit amplitude")
    assert warned(read({"snr_db": GAIN_DB}, use="gain=snr_db:ap,ue"), "--includes-power-dbm")


def test_a_planar_array_is_offered():
    planar = channels(3, 40, 6, 4).reshape(3, 40, 2, 3, 4)
    assert "antenna,antenna" in refusal({"H": planar, "L": 3, "K": 4, "num_samples": 40})


def test_what_a_preset_sets_is_not_listed_as_assumed():
    assumed = " ".join(read({"gain": GAIN}, preset="textbook").assumptions)
    assert "4 antennas" in assumed
    assert "perfectly" not in assumed
    assert "uncorrelated" not in assumed
