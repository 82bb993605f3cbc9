"""Users' functions for powers, pilots and clusters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cellfree

SMALL = {"aps": 4, "ues": 5, "antennas": 2, "area_m": 300, "pilots": 3, "exact": True, "seed": 7}


def fractional(drop):
    share = (drop.gain * drop.serving).sum(axis=0) ** -0.5
    return share / (share / drop.max_power_mw).max()


@pytest.mark.parametrize("more", [{}, {"exact": False, "samples": 30, "cluster_size": 2}])
def test_a_function_that_restates_fractional_control_gives_the_built_in_answer(more):
    own = cellfree.solve(**SMALL | more, power_mw=fractional)
    built_in = cellfree.solve(**SMALL | more, power_control="fractional")
    assert own.status == "evaluated"
    assert_allclose([own.power_mw, own.sinr], [built_in.power_mw, built_in.sinr], 1e-10)


def test_each_function_sees_what_those_before_it_chose():
    seen = {}

    def clusters(drop):
        seen["pilots"] = drop.pilot_index.tolist()
        return drop.gain == drop.gain.max(axis=0)

    def powers(drop):
        seen["links"] = drop.serving.sum()
        return 10

    functions = {"power_mw": powers, "clusters": clusters, "pilot_index": lambda _: [2, 2, 1, 0, 0]}
    own = cellfree.solve(**SMALL, **functions)
    plain = cellfree.solve(**SMALL, power_mw=10, cluster_size=1, pilot_index=[2, 2, 1, 0, 0])
    assert seen == {"pilots": [2, 2, 1, 0, 0], "links": 5}
    assert_array_equal(own.sinr, plain.sinr)


def test_a_function_sees_a_sessions_changes():
    with cellfree.open_network(**SMALL) as session:
        session.solve(power_mw=fractional)
        session.change(remove_ues=["0"], add_ues=[{"id": "van", "position_m": [5, 5]}] * 1)
        session.change(update_ues=[{"id": "2", "position_m": [70, 80]}])
        built_in = session.solve(power_control="fractional")
        seen = []
        own = session.solve(power_mw=lambda drop: seen.append(drop) or fractional(drop))
        assert_allclose(own.sinr, built_in.sinr, 1e-10)
        assert_allclose(cellfree.solve(seen[0], power_mw=fractional).sinr, own.sinr, 1e-9)
        with pytest.raises(cellfree.InvalidInput, match="calls no function"):
            session.start_control(runs=[{"power_mw": fractional}])


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("power_mw", ZeroDivisionError("oops"), "raised ZeroDivisionError: oops"),
        ("power_mw", [1, 2], r"shape \(2,\), and needs \(5,\)"),
        ("power_mw", [1, 2, np.nan, 1, 1], r"power_mw\[2\] is nan"),
        ("power_mw", None, "not None"),
        ("power_mw", np.zeros(5), "every power is 0"),
        ("pilot_index", [0, 1, 2, 3, 0], "below pilots"),
        ("pilot_index", None, "it is None"),
        ("clusters", np.ones((5, 4), bool), "5 × 4 mask"),
    ],
)
def test_an_error_names_the_function_and_the_drop(name, value, cause):
    def mine(drop):
        if isinstance(value, Exception):
            raise value
        return value

    with pytest.raises(
        cellfree.InvalidInput, match=f"seed 7.* mine for {name} .*{cause}"
    ) as caught:
        cellfree.solve(**SMALL, **{name: mine})
    assert caught.value.__cause__ is (value if isinstance(value, Exception) else None)


def test_a_service_gets_only_the_numbers():
    with cellfree.launch(aps=4, agent_processes=1) as local:
        own = cellfree.solve(**SMALL, service=local.url, power_mw=fractional)
        with pytest.raises(cellfree.InvalidInput, match="never sent to a service"):
            cellfree.solve(**SMALL, service=local.url, beamformer=lambda *csi: csi[0])
    assert own.settings.power_mw == fractional(cellfree.drop(**SMALL)).tolist()


def test_a_function_for_the_powers_is_not_judged_on_a_structure_that_it_has_not_seen():
    with pytest.raises(cellfree.InvalidInput, match=r"power_mw.*optimize"):
        cellfree.solve(aps=4, ues=3, exact=True, power_mw=lambda _: [1] * 3, optimize="clusters")


def test_after_a_change_a_function_evaluates_on_the_sessions_own_samples():
    seen = []

    def watching(drop):
        seen.append(drop.evaluate(np.ones(drop.ues)).sinr)
        return np.ones(drop.ues)

    with cellfree.open_network(**SMALL | {"exact": False, "samples": 50}) as session:
        session.change(remove_ues=["0"])
        assert_allclose(session.solve(power_mw=watching).sinr, seen[0], rtol=1e-9)
