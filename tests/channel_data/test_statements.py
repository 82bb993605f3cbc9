"""--use says what a file holds, and the line that inspect prints says it again."""

import h5py
import numpy as np
import pytest
import scipy.io

import cellfree
from cellfree.inputs.gathering import gather
from channel_data.options import ReadOptions
from channel_data.reader import read_own
from tests.channel_data.twins import (
    assert_holds,
    assert_same,
    cells,
    channels,
    covariances,
    gain_db,
    gains,
    keywords,
    paths,
    read,
    refusal,
    save_v73,
    stacked,
    warned,
)
from tests.commands import cli

H, R, GAIN = channels(samples=40), covariances(), gains()
GAIN_DB = 10 * np.log10(GAIN)
BOOK = np.fft.fft(np.eye(5))[:, [3, 1, 3, 0]] / 5**0.5
# Some of these names suggest another role than the one that they are given.
NAMES = ["H", "R", "beta", "x", "data_1", "Phi", "D", "rate", "G", "csi", "pilot", "tau"]


def random_network(rng):
    """Each role's array and its axes, and the clean twin."""
    aps, ues, rows, columns = rng.integers(1, [5, 5, 3, 3])
    antennas, samples = rows * columns, rng.choice([1, 6, 20])
    fading, spatial = channels(aps, samples, antennas, ues), covariances(aps, antennas, ues)
    gain, pilots = gains(aps, ues), np.arange(ues) % 2
    planar = fading.reshape(aps, samples, rows, columns, ues)
    serving = gain == gain.max(axis=0)
    parts = {
        "channels": (planar, "ap sample antenna antenna ue", "H", fading),
        "estimates": (fading, "ap frequency antenna ue", "H_hat", fading),
        "error_cov": (spatial / 4, "ap ue antenna antenna", "error_cov", spatial / 4),
        "covariance": (spatial, "ap ue antenna antenna", "covariance", spatial),
        "gain": (gain, "ap ue", "gain", gain),
        "serving": (1.0 * serving, "ap ue", "serving", serving),
        "pilots": (np.fft.fft(np.eye(2))[:, pilots], "symbol ue", "pilot_index", pilots),
    }
    kinds = [
        "channels",
        "channels gain",
        "estimates error_cov",
        "covariance",
        "gain",
        "gain pilots",
    ]
    roles = [*rng.choice(kinds).split(), *["serving"] * rng.integers(2)]
    twin = {parts[role][2]: parts[role][3] for role in roles} | {"L": aps, "K": ues}
    return {role: (parts[role][0], parts[role][1].split()) for role in roles}, twin


def scrambled(array, axes, setups, rng):
    """With the axes in any order, though an array's antennas keep theirs."""
    if setups:
        array, axes = np.stack([0 * array + 1] * (setups - 1) + [array]), ["setup", *axes]
    if array.dtype.kind == "c" and rng.random() < 0.2:
        array, axes = np.stack([array.real, array.imag]), ["part", *axes]
    order = rng.permutation(len(axes))
    places = [at for at in range(len(axes)) if axes[order[at]] == "antenna"]
    order[places] = sorted(order[places])
    return array.transpose(order), [axes[at] for at in order]


def saved(variables, form, path):
    if form == "python":
        return variables
    if form == "npz":
        np.savez(path.with_suffix(".npz"), **variables)
        return path.with_suffix(".npz")
    if form == "hdf5":
        with h5py.File(path, "w") as file:
            file.update({f"run/{name}": value for name, value in variables.items()})
    else:
        (save_v73 if form == "v7.3" else scipy.io.savemat)(path, {"run": variables})
    return path


@pytest.mark.parametrize("form", ["python", "npz", "hdf5", "v7", "v7.3"])
def test_any_shape_order_name_and_format(tmp_path, form):
    for seed in range(25):
        rng = np.random.default_rng([seed, len(form)])
        parts, twin = random_network(rng)
        setups, variables, use = rng.choice([0, 3]), {}, []
        for (role, part), name in zip(parts.items(), rng.permutation(NAMES).tolist(), strict=False):
            array, axes = scrambled(*part, setups, rng)
            in_cells = form in ("python", "v7", "v7.3") and array.ndim > 3 and len(array) > 1
            variables[name] = cells((len(array),), array.__getitem__) if in_cells else array
            use.append(f"{role}={'run.' * (form not in ('python', 'npz'))}{name}:{','.join(axes)}")
        source = saved(variables, form, tmp_path / "file.mat")
        flags = {"use": use, "noise_dbm": 0, "setup": 2 if setups else None}
        flags["gain_unit"] = "linear" if "gain" in parts else None
        pilots = {"pilots": 2, "pilot_index": twin.pop("pilot_index")} if "pilots" in parts else {}
        clean = gather(twin, {"noise_dbm": 0} | pilots)
        assert_same(gather(source, flags), clean)
        assert_same(gather(source, keywords(cellfree.inspect(source, **flags)["use"])), clean)


WORKSPACE = {"Hhat": stacked(H), "R": R.transpose(2, 3, 0, 1), "B": R.transpose(2, 3, 0, 1) / 2}
SQUARE = gains(4, 4)
STATIONS = H.transpose(0, 3, 2, 1)[:, :, None]


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        (WORKSPACE, ""),
        ({"H": stacked(H) / 30, "R": WORKSPACE["R"] / GAIN}, ""),
        ({"gain": SQUARE, "D": 1 * (SQUARE.max(axis=0) == SQUARE).T}, ""),
        ({"gainOverNoisedB": GAIN_DB.T, "pilotIndex": [1, 2, 1, 2], "N": 2, "p": 50}, ""),
        ({"gainOverNoisedB": np.stack([GAIN_DB, GAIN_DB - 3], axis=-1)}, ""),
        ({"beta": GAIN_DB.T}, "--transpose"),
        ({"H_est": H, "err_var": GAIN / 4}, ""),
        ({"H": paths()[0].transpose(0, 3, 1, 2), "tau": paths()[1]}, ""),
        (H.transpose(3, 0, 2, 1)[:, None, :, :, None], "--layout sionna --transpose"),
        ({f"bs{ap}": own for ap, own in enumerate(STATIONS)}, "--layout deepmimo --fft-size 4"),
        ([{"user": {"channel": own}} for own in STATIONS], "--fft-size 4"),
        (",AP 1,AP 2\nUE 1,-3,-4\nUE 2,-5,-6\nUE 3,-7,-8\n", ""),
        ("ue,ap,path loss (dB)\na,x,3\na,y,4\nb,x,5\nb,y,6\nc,x,7\n", ""),
        ("1,1,-3\n1,2,-4\n2,1,-5\n2,2,-6\n3,1,-7\n3,2,-8\n", "--transpose"),
    ],
)
def test_the_line_of_a_guessed_reading_gives_it_again_and_is_no_guess(tmp_path, source, flags):
    if isinstance(source, str):
        (tmp_path / "table.csv").write_text(source)
        source = tmp_path / "table.csv"
    again = gather(source, keywords(cellfree.inspect(source, **keywords(flags))["use"]))
    assert_same(again, gather(source, keywords(flags)))
    assert not warned(again, "guess")


def test_nothing_is_guessed_against_a_statement():
    source = {"H": H, "gain": GAIN / 50, "K": 3, "L": 4}
    dataset = read(source, use="channels=H:ap,sample,antenna,ue")
    assert_holds(dataset, H)
    assert dataset.recordings[0].gain is None
    assert warned(dataset, "K = 3 fits no axis")
    assert warned(dataset, "This would fit: --use gain=gain:ap,ue")


def test_a_statement_on_a_companion_alone_leaves_the_data_to_the_file():
    dataset = read({"gain": GAIN, "Phi": BOOK}, use={"pilots": "Phi:symbol,ue"})
    assert (dataset.settings["pilot_index"], dataset.settings["pilots"]) == ([0, 1, 0, 2], 5)


def test_stated_pilots_outlast_another_number_of_pilots():
    flags = {"use": ["gain=gain", "pilots=seq"], "pilots": 7}
    assert gather({"gain": GAIN, "seq": [0, 1, 1, 0]}, flags).network["pilot_index"] == [0, 1, 1, 0]


@pytest.mark.parametrize("book", [BOOK, np.eye(5)[:, [3, 1, 3, 0]], BOOK.T])
def test_pilot_sequences_are_offered_and_not_taken(book):
    dataset = read({"gain": GAIN, "pilots": book})
    assert "pilots" not in dataset.settings
    assert warned(
        dataset, "--use pilots=pilots:" + ("symbol,ue" if len(book) == 5 else "ue,symbol")
    )


def test_amplitudes_and_included_powers():
    for amplitudes in (GAIN**0.5, 1j * GAIN**0.5):
        dataset = read({"h": amplitudes}, use="gain=h:ap,ue", gain_unit="amplitude")
        np.testing.assert_allclose(gain_db(dataset), GAIN_DB)
    np.testing.assert_allclose(gain_db(read(GAIN_DB + 13, includes_power_dbm=13)), GAIN_DB)
    dataset = read({"H_hat": 10 * H, "error_cov": 100 * R}, includes_power_dbm=20)
    assert_holds(dataset, H)
    assert_holds(dataset, R, "error_cov")


def test_a_snapshot_says_so():
    both = np.stack([2 * H[:, 0], H[:, 0]])
    dataset = read({"G": both}, use="channels=G:ue_antenna,ap,antenna,ue", ue_antenna=1)
    assert_holds(dataset, H[:, :1])
    assert warned(dataset, "one snapshot")


def test_single_cells(tmp_path):
    runs = np.array([(GAIN_DB - 9,), (GAIN_DB,)], [("beta", object)])
    mixed = cells((1, 3), lambda _, at: [H, "text", GAIN][at])
    scipy.io.savemat(tmp_path / "w.mat", {"runs": runs, "out": mixed})
    for name in ("runs(2).beta", "runs[1].beta"):
        np.testing.assert_allclose(gain_db(read(tmp_path / "w.mat", use=f"gain={name}")), GAIN_DB)
    use = ["channels=out{1}:LSNK", "gain=out{1,3}:ap,ue"]
    assert_holds(read(tmp_path / "w.mat", use=use, gain_unit="linear"), GAIN, "gain")
    assert "no cell out{4}" in refusal(tmp_path / "w.mat", use="gain=out{4}")


def test_setups_in_cells_may_differ_in_their_ues():
    dataset = read({"beta": [GAIN_DB[:, :2], GAIN_DB]}, use="gain=beta:setup,ap,ue", setup=1)
    np.testing.assert_array_equal(gain_db(dataset), GAIN_DB)


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        ("beta", "is not ROLE=VARIABLE"),
        ("gains=beta", "The roles are"),
        (["gain=beta", "gain=H"], "gain twice"),
        ("gain=Beta", "no variable 'Beta'"),
        ("gain=beta:ap,sample", "has no axis sample"),
        ("estimates=H", "need one error covariance"),
        (["channels=H", "error_cov=R"], "needs --use estimates"),
        (["channels=H", "pilots=Phi:symbol,ue"], "leave out --use pilots"),
        (["gain=beta", "pilots=beta:symbol,ue"], "neither equal nor orthogonal"),
        (["gain=beta:ap,ue", "pilots=Phi:ue,symbol"], "contradicts Phi (5, 4)"),
        (["gain=beta", "delays=beta"], "delays need"),
    ],
)
def test_refusals(use, cause):
    assert cause in refusal({"H": H, "beta": GAIN_DB, "R": R, "Phi": BOOK}, use=use)


def test_every_way_in(tmp_path):
    np.savez(tmp_path / "w.npz", b=GAIN_DB.T, seq=BOOK, own=H[1].T)
    use = ["gain=b:ue,ap", "pilots=seq:symbol,ue"]
    (tmp_path / "s.toml").write_text(f"data = 'w.npz'\nuse = {use}\n")
    (tmp_path / "bare.yaml").write_text("use:\n  gain: b:ue,ap\n  pilots: seq:symbol,ue\n")
    clean = gather(GAIN_DB, {"pilots": 5, "pilot_index": [0, 1, 0, 2]})
    assert_same(gather(tmp_path / "s.toml", {}), clean)
    assert_same(gather([tmp_path / "w.npz", tmp_path / "bare.yaml"], {}), clean)
    assert "5 pilots" in cli("inspect", tmp_path / "w.npz", *(f"--use={own}" for own in use)).out
    swept = cellfree.sweep(tmp_path / "s.toml", drops=1, antennas=2, samples=20)
    assert len(swept.table["rate_bps_hz"]) == 4
    [own] = read_own(tmp_path / "w.npz", ReadOptions(use="channels=own:ue,antenna,sample"))
    np.testing.assert_array_equal(own.samples, H[1])


def test_estimates_have_net_rates():
    result = cellfree.solve({"H_hat": H, "error_cov": R / 4, "tau_p": 2, "tau_c": 10})
    np.testing.assert_allclose(result.net_rate_bps_hz, 0.8 * result.rate_bps_hz)
    assert not any("tau" in text for text in result.warnings)


def test_a_square_mask_of_clusters_stays_a_mask():
    mask = np.array([[True, True], [False, True]])
    result = cellfree.solve(channels(2, 20, 2, 2), clusters=mask)
    assert result.clusters == [[0], [0, 1]]


def test_a_row_of_cells_may_be_named_as_matlab_shows_it(tmp_path):
    scipy.io.savemat(tmp_path / "w.mat", {"c": cells((1, 3), lambda _, ap: H[ap])})
    assert_holds(read(tmp_path / "w.mat", use="channels=c:1,ap,sample,antenna,ue"), H)


def test_cells_of_other_sizes_are_refused_in_the_chosen_setup():
    source = {"b": [GAIN_DB[:, :2], GAIN_DB], "d": [np.ones((3, 4)), np.ones((3, 2))]}
    use = ["gain=b:setup,ap,ue", "serving=d:setup,ap,ue"]
    assert "the data has 4 UEs" in refusal(source, use=use, setup=1)
