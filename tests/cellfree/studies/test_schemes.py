"""Sweeps over named schemes, their intervals and their figures."""

import json
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import cellfree
from cellfree.backends.direct import needs_no_service, solve_directly
from cellfree.studies.sweeps.outcome import Outcome
from cellfree.studies.sweeps.summary import interval_of
from service.schema.run_settings import RunSettings

SMALL = {"aps": 4, "ues": 5, "antennas": 2, "area_m": 300, "pilots": 3, "exact": True}

pytestmark = pytest.mark.usefixtures("solved")


def rule(exponent):
    return lambda drop: 100 * (drop.gain.sum(0) / drop.gain.sum(0).min()) ** exponent


@pytest.mark.parametrize(
    "run",
    [
        {},
        {"direction": "downlink"},
        {"beamformer": "mf", "algorithm": "fp", "max_iterations": 2},
        {"objective": "sum-rate", "amplifier_efficiency": 0.2},
        {"power_control": "frozen", "sum_power_dbm": 20},
        {"power_mw": [0, 1, 500, 3, 4]},
        {"target_rate_bps_hz": 20},
        {"guaranteed_rate_bps_hz": [0.1, 0, 0, 0, 0], "margin_db": 1},
        {"power_step_db": 3, "weights": [1, 2, 1, 1, 1]},
    ],
)
def test_a_solve_with_no_service_is_the_solve_of_a_run(run):
    drop, settings = cellfree.drop(**SMALL), RunSettings(**run)
    assert needs_no_service(True, settings)
    with cellfree.open_network(drop) as session:
        pair = solve_directly(drop._network, settings), session.solve(**run)
    direct, usual = (Outcome.of(0, 0, own, drop.ue_ids, drop.aps) for own in pair)
    assert direct.model_dump() == usual.model_dump()


@pytest.mark.parametrize(
    "run", [{"ergodic": True}, {"validation_samples": 9}, {"admission_rate_bps_hz": 1}]
)
def test_any_other_setting_goes_through_the_service(run):
    assert not needs_no_service(True, RunSettings(**run))


def test_each_scheme_is_its_own_solve_on_the_same_drops():
    schemes = {
        "best": {},
        "mine": {"power_mw": rule(-0.3)},
        "one AP": {"clusters": lambda drop: drop.gain == drop.gain.max(0), "beamformer": "mf"},
        "perfect": {"pilots": None, "cluster_rule": "all"},
    }
    fixed = SMALL | {"cluster_size": 2}
    study = cellfree.sweep(**fixed, schemes=schemes, vary={"height_m": [5, 9]}, drops=2, seed=4)
    frame = study.to_pandas()
    assert len(frame) == 80 and list(frame)[:3] == ["height_m", "scheme", "drop"]
    for (height, name, seed), rows in frame.groupby(["height_m", "scheme", "seed"]):
        common = SMALL if name == "perfect" else fixed
        expected = cellfree.solve(**common | schemes[name], height_m=height, seed=seed)
        assert_allclose(rows["sinr"], expected.sinr, 1e-12)


def test_none_takes_a_presets_value_away():
    settings = {"preset": "ngo", "aps": 4, "ues": 3, "exact": True}
    study = cellfree.sweep(**settings, vary={"pilots": [None]}, drops=1)
    assert_array_equal(study.table["sinr"], cellfree.solve(**settings, perfect_csi=True).sinr)


def test_a_ue_that_admission_leaves_out_has_a_row_of_zeros():
    settings = SMALL | {"admission_rate_bps_hz": 2}
    result, table = (
        cellfree.solve(**settings),
        cellfree.sweep(**settings, drops=1, out="s.csv").table,
    )
    assert result.unserved_ues and list(table["ue"][table["sinr"] == 0]) == sorted(
        result.unserved_ues
    )
    assert_array_equal(table["sinr"][table["sinr"] > 0], result.sinr)
    assert list(result.to_pandas()["weight"]) == [1] * len(result.ue_ids)


def test_intervals_are_students_and_paired_over_the_drops_that_both_solved():
    def flaky(drop):
        return 100 / (drop.seed != 2)

    study = cellfree.sweep(**SMALL, schemes={"best": {}, "full": {"power_mw": flaky}}, drops=8)
    assert "seed 2, 4 APs and 5 UEs, the function flaky for power_mw raised" in study.warnings[0]
    best, full = study.table["net_rate_bps_hz"].reshape(2, 8, 5).min(axis=2)
    one = scipy.stats.ttest_1samp(best, 0).confidence_interval()
    assert study.point("best").interval("min", "net") == pytest.approx((best.mean(), *one, 8))
    two = scipy.stats.ttest_rel(np.delete(best, 2), np.delete(full, 2)).confidence_interval()
    assert study.point("best").minus(study.point("full"), rates="net")[1:] == pytest.approx(
        (*two, 7)
    )


def test_the_bootstrap_counts_drops_and_not_ues():
    """All UEs of a drop have one value here, so 50 of them tell no more than one does."""
    values = np.random.default_rng(0).standard_normal((400, 1))
    one, many = (interval_of("median", np.repeat(values, ues, axis=1)) for ues in (1, 20))
    assert many == pytest.approx(one, abs=0.01)
    assert one.high - one.low == pytest.approx(2 * 1.96 * np.sqrt(np.pi / 2 / 400), rel=0.35)
    assert interval_of("p5", values + 1, values)[:3] == pytest.approx((1, 1, 1))


def test_resuming_checks_what_a_function_gives(solved):
    def sweep(function, drops=3):
        return cellfree.sweep(
            **SMALL, schemes={"a": {"power_mw": function}}, drops=drops, out="s.csv"
        )

    sweep(rule(-0.3), drops=2)
    assert sweep(rule(-0.3)).warnings == [] and len(solved) == 3
    before = Path("s.csv.journal").read_bytes()
    assert b"pickle" not in before
    with pytest.raises(cellfree.InvalidInput, match="<lambda> for power_mw no longer gives"):
        sweep(rule(-0.4))
    with pytest.raises(cellfree.InvalidInput, match="has power_mw a function, not 5"):
        sweep(5)
    assert Path("s.csv.journal").read_bytes() == before
    assert "has changed since" in sweep(lambda drop: 1 * rule(-0.3)(drop)).warnings[0]


def test_a_drop_on_which_a_function_failed_is_tried_again():
    def sweep(bad):
        return cellfree.sweep(**SMALL, power_mw=lambda d: 1 / (d.seed != bad), drops=3, out="s.csv")

    assert [sweep(bad).failed for bad in (1, 1, None, None)] == [1, 1, 0, 0]


def test_a_later_schemes_setting_is_part_of_the_identity():
    def sweep(size):
        schemes = {"a": {"cluster_size": 1}, "b": {}}
        cellfree.sweep(**SMALL, cluster_size=size, schemes=schemes, drops=1, out="s.csv")

    sweep(2)
    with pytest.raises(cellfree.InvalidInput, match="scheme 'b' has cluster_size 2, not 3"):
        sweep(3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"schemes": {}}, "maps names to settings"),
        ({"schemes": {"a": rule(0)}}, "'a': it must map settings"),
        ({"schemes": {"a": {"seed": 1}}}, "same drops"),
        ({"schemes": {"a": {"power": 1}}}, "'a': unknown field 'power'"),
        ({"schemes": {"a": {"tol": 1}}, "vary": {"tol": [1]}}, "both set and varied"),
        ({"schemes": {"a": {"power_mw": lambda d: [1]}}}, "at scheme=a: .*<lambda> for power_mw"),
        ({"power_mw": lambda d, lock=threading.Lock(): 1}, "cannot be sent"),  # noqa: B008
        ({"vary": {"power_mw": [rule(0)]}}, "in schemes"),
        ({"schemes": {"a": {}}, "out": "set.npz"}, "neither vary nor schemes"),
        ({"vary": {"beamformer": ["centralized-mmse"]}}, "does not go with exact"),
        ({"plot": "a.png", "plot_against": "ues"}, "varies nothing"),
        ({"plot": "a.png", "plot_rates": "ergodic"}, "need ergodic"),
        ({"plot": "a.png", "plot_rates": "fresh"}, "need validation_samples"),
        ({"plot_rates": "net"}, "need plot"),
    ],
)
def test_bad_input_is_refused_before_any_work(changes, cause, solved):
    with pytest.raises(cellfree.InvalidInput, match=cause):
        cellfree.sweep(**SMALL | changes)
    assert not solved and not list(Path().glob("[!.]*"))


def test_schemes_come_from_a_scenario_file():
    Path("s.json").write_text(json.dumps(SMALL | {"schemes": {"a": {}, "b": {"cluster_size": 1}}}))
    study = cellfree.sweep("s.json", drops=1)
    assert_array_equal(
        study.point("b").rate_bps_hz, cellfree.solve(**SMALL, cluster_size=1).rate_bps_hz
    )
    with pytest.raises(cellfree.InvalidInput, match="only a sweep"):
        cellfree.solve("s.json")


def test_a_schemes_values_in_a_file_are_read_as_those_at_its_top():
    def sweep(power_mw):
        Path("s.json").write_text(json.dumps(SMALL | {"schemes": {"a": {"power_mw": power_mw}}}))
        return cellfree.sweep("s.json", drops=1)

    assert set(sweep("12.5").table["power_mw"]) == {12.5}
    with pytest.raises(cellfree.InvalidInput, match=r"s.json: the scheme 'a': .* not true"):
        sweep(True)


def test_figures_and_tables_show_the_summary_and_names_stay_text():
    name = "=<b>$\\x$"
    schemes = {name: {}, "_full": {"power_control": "full"}}
    study = cellfree.sweep(
        **SMALL, schemes=schemes, vary={"height_m": [9, 5]}, drops=3, out="s.csv"
    )
    (axes,) = study.plot("a.svg", against="height_m", rates="net", statistic="sum").axes
    drawn, _, (bars,) = axes.containers[1]
    expected = study.point("_full", height_m=5).interval("sum", "net")
    assert drawn.get_xydata()[0] == pytest.approx([5, expected.value])
    assert bars.get_segments()[0][:, 1] == pytest.approx([expected.low, expected.high])
    assert [text.get_text() for text in axes.get_legend().get_texts()] == list(schemes)
    assert study.plot(against="scheme")._repr_png_().startswith(b"\x89PNG")
    assert study.plot(rates="net-mbps").axes[0].get_xlabel() == "Net rate (Mbit/s)"
    assert "&lt;b&gt;" in study._repr_html_() and "<b>" not in study._repr_html_()
    assert f"'{name}" in Path("s.csv").read_text()
    paired = study.point("_full", height_m=5).minus(study.point(name, height_m=5))
    assert study.rows()[-1][-1] == str(paired)


def test_a_combiner_function_is_a_scheme_too():
    schemes = {"own": {"beamformer": lambda estimates, *_: estimates}, "mf": {"beamformer": "mf"}}
    study = cellfree.sweep(**SMALL | {"exact": False, "samples": 20}, schemes=schemes, drops=2)
    assert_allclose(*(point.rate_bps_hz for point in study.points), 1e-5)
    assert study.failed == 0


def test_planning_leaves_the_other_schemes_their_network():
    settings, plan = SMALL | {"ues": 8}, {"optimize": ["pilots"], "planning_tries": 100}
    usual, planned = cellfree.solve(**settings), cellfree.solve(**settings, **plan)
    assert planned.planning.changed
    study = cellfree.sweep(**settings, schemes={"planned": plan, "usual": {}}, drops=1)
    results = cellfree.compare(**settings, **plan)
    for name, row, expected in (("planned", "planned", planned), ("usual", "team-mmse", usual)):
        assert_allclose(study.point(name).rate_bps_hz, expected.rate_bps_hz, 1e-9)
        assert_allclose(results[row].rate_bps_hz, expected.rate_bps_hz, 1e-9)
        assert study.point(name).interval("total_w").value == pytest.approx(expected.energy.total_w)
    assert study.table["planning_gain"][0] == planned.planning.gain
    assert_array_equal(planned.plot().axes[2].collections[-1].get_array(), planned.pilot_index)
