"""Every variable that would change the answer is used, or named in a warning."""

import numpy as np
import pytest

import cellfree
from tests.channel_data.twins import (
    assert_holds,
    channels,
    covariances,
    gains,
    read,
    stacked,
    warned,
)
from tests.commands import cli

H, R = channels(samples=40), covariances()
BOOK_R, GAIN_DB = R.transpose(2, 3, 0, 1), 10 * np.log10(gains())
SIONNA = H.transpose(0, 2, 3, 1)[:, :, :, None, None]
SOURCES = {
    "native": ({"H": H}, {}),
    "textbook": ({"H": stacked(H), "gainOverNoisedB": GAIN_DB}, {}),
    "covariances": ({"R": BOOK_R}, {}),
    "gains": ({"gainOverNoisedB": GAIN_DB}, {}),
    "named": ({"G": H.T}, {"variable": "G", "axes": "KNSL"}),
    "sionna": ({"cfr": SIONNA}, {"layout": "sionna"}),
}
BESIDE = {
    **dict.fromkeys(["HMean", "h_bar", "H_LoS", "los_component"], stacked(H)[:, 0]),
    **dict.fromkeys(["kappa", "K_factor", "ricianFactor", "probLOS"], gains()),
    **dict.fromkeys(["p", "p_k", "P_UE", "powers", "eta"], np.array([100, 50, 10, 100.0])),
    **dict.fromkeys(["p_max", "Pmax", "txPower_mW"], 200),
    **dict.fromkeys(["tau_c", "tauC", "Tau_C"], 50),
    **dict.fromkeys(["tau_p", "numPilots"], 2),
    **dict.fromkeys(["C", "R_tilde", "C_MMSE", "errCov"], BOOK_R / 4),
    **dict.fromkeys(["weights", "omega"], np.arange(1.0, 5)),
    "bandwidth": 1e8,
    "distances_and_more/mystery": np.ones((3, 4)),
}


@pytest.mark.parametrize("source", SOURCES)
def test_what_is_not_used_is_named_in_every_layout(source):
    variables, flags = SOURCES[source]
    assert read(variables, **flags).warnings == ()
    for name, value in BESIDE.items():
        [warning] = read(variables | {name: value}, **flags).warnings
        assert warning.startswith(name)
        assert "is not used: " in warning


@pytest.mark.parametrize("estimates", ["Hhat", "H_hat", "h_hat", "Hest", "H_est", "HhatMMSE"])
@pytest.mark.parametrize("error", ["C", "R_tilde", "Rtilde", "C_error", "err_cov"])
def test_estimates_beside_true_channels_are_used(estimates, error):
    dataset = read({"H": stacked(2 * H), estimates: stacked(H), error: BOOK_R / 4})
    assert_holds(dataset, H)
    assert_holds(dataset, R / 4, "error_cov")
    assert warned(dataset, "H is not used") == (estimates != "Hhat")


def test_estimates_take_the_error_covariance_with_their_suffix():
    source = {
        "Hhat_LS": stacked(2 * H),
        "C_LS": BOOK_R,
        "Hhat_MMSE": stacked(H),
        "C_MMSE": BOOK_R / 4,
    }
    dataset = read(source, variable="Hhat_MMSE")
    assert_holds(dataset, R / 4, "error_cov")
    assert warned(dataset, "Hhat_LS, C_LS are not used")


def test_estimates_that_a_flag_passes_over_are_named():
    dataset = read({"H": stacked(H), "Hhat": stacked(H), "C": BOOK_R}, variable="H")
    assert warned(dataset, "Hhat, C are not used: the APs are taken to know their channels")
    assert warned(dataset, "--use 'estimates=Hhat:ap*antenna,sample,ue', --use error_cov=C:")


def test_an_error_variance_per_link():
    dataset = read({"H_hat": H, "err_var": gains() / 4})
    assert_holds(dataset, gains()[..., None, None] * np.eye(2) / 4, "error_cov")


def test_the_errors_themselves_are_no_covariance():
    dataset = read({"H": H, "H_est": H, "H_err": H / 9})
    assert dataset.recordings[0].csi_model == "samples"
    assert warned(dataset, "H_est, H_err are not used")


def test_a_normalized_covariance_does_not_give_the_gains_of_channels():
    dataset = read({"H": stacked(H) / 30, "R": BOOK_R / gains()})
    assert dataset.recordings[0].gain is None
    assert warned(dataset, "R is not used")


@pytest.mark.parametrize("name", ["ASDdeg", "ASD_varphi", "angularSpread", "sigma_phi"])
def test_an_angular_spread_matters_only_without_covariances(name):
    assert warned(read({"gainOverNoisedB": GAIN_DB, name: 15}), f"{name} = 15 is not used")
    assert read({"R": BOOK_R, name: 15}).warnings == ()
    assert read({"gainOverNoisedB": GAIN_DB, name: 15, "N": 1}).warnings == ()


def test_a_cleared_covariance_is_named():
    assert warned(read({"gainOverNoisedB": GAIN_DB, "R": np.empty((0, 0))}), "R is empty")


def test_the_coherence_block_sets_the_net_rate():
    source = {"gainOverNoisedB": GAIN_DB, "pilotIndex": [1, 2, 1, 2], "tau_p": 2, "tau_c": 10}
    result = cellfree.solve(source, antennas=2, samples=20)
    np.testing.assert_allclose(result.net_rate_bps_hz, 0.8 * result.rate_bps_hz)


def test_results_and_positions_are_listed_without_a_warning():
    dataset = read({"H": H, "SE_MMSE": np.ones(4), "APpositions": np.ones(3), "seed": 7})
    assert dataset.warnings == ()
    assert any("APpositions, SE_MMSE, seed = 7 are not" in text for text in dataset.assumptions)


def test_further_columns_of_a_long_table(tmp_path):
    rows = [f"{ap},{ue},{GAIN_DB[ap, ue]},3,70" for ap in range(3) for ue in range(4)]
    (tmp_path / "links.csv").write_text("\n".join(["ap,ue,gain_db,k_factor,distance", *rows]))
    dataset = read(tmp_path / "links.csv")
    [warning] = dataset.warnings
    assert "not 'k_factor', 'distance'. See --fading" in warning


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_assumptions_reach_the_result_and_end_with_their_flags(tmp_path, suffix):
    np.savetxt(tmp_path / "g.csv", GAIN_DB, delimiter=",")
    out = tmp_path / f"result.{suffix}"
    done = cli("solve", tmp_path / "g.csv", "--agents=inline", "--samples=20", "--out", out)
    assumptions = cellfree.load_result(out).assumptions
    assert assumptions == cellfree.inspect(tmp_path / "g.csv")["assumptions"]
    assert len(assumptions) == 6
    assert all(" --" in text and text in done.out for text in assumptions)
    said = {"axes": "ap,ue", "gain_unit": "db", "noise_dbm": 0, "antennas": 2, "fading": "rayleigh"}
    assert read(tmp_path / "g.csv", pilots=2, **said).assumptions == ()


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("TxPwr_dBm", 23, "--max-power-dbm 23"),
        ("pMaxUL", 0.1, "looks like watts"),
        ("pmax_k", [100, 10, 1000, 100], "--max-power-dbm 20,10,30,20"),
        ("blockLength", 100, "no pilots are modelled"),
        ("rho_corr", 0.5, "uncorrelated"),
    ],
)
def test_terse_names(name, value, advice):
    [warning] = read({"gain": gains(), name: value}).warnings
    assert name in warning
    assert advice in warning
