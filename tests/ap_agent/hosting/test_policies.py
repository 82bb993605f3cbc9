import numpy as np
import pytest

from ap_agent.hosting.policies import PolicyBook
from cellfree_base.errors import Conflict, InvalidInput, NotFound
from fronthaul.messages import ApPolicy, Staging


def staging(generation, run_id="run", aps=(0,), **changes):
    fields = {
        "known_ues": ["a"],
        "served_ues": ["a"],
        "power_mw": np.ones(1),
        "psi": np.eye(2, dtype=complex),
        "c": np.ones((1, 1), complex),
    }
    return Staging(
        network_id="net",
        generation=generation,
        run_id=run_id,
        local_stage="mmse",
        aps=[ApPolicy(ap=ap, **fields | changes) for ap in aps],
    )


@pytest.fixture
def book():
    book = PolicyBook()
    book.stage(staging(2))
    book.activate(staging(2))
    return book


def test_staged_policy_is_not_in_force_until_activated(book):
    book.stage(staging(3, aps=[0, 1]))
    assert (book.generation, book.aps) == (2, [0])
    with pytest.raises(NotFound):
        book.in_force(1)
    for _ in range(2):
        book.activate(staging(3))
        assert (book.in_force(1)[2], book.aps) == (3, [0, 1])


@pytest.mark.parametrize("stale", [staging(1), staging(2, "another run")], ids=["older", "taken"])
def test_stale_generation_is_refused(book, stale):
    for operation in (book.stage, book.activate):
        with pytest.raises(Conflict, match="stale; 2 is in force"):
            operation(stale)


def test_leftover_of_a_failed_run_is_never_activated(book):
    book.stage(staging(3, "failed"))
    with pytest.raises(Conflict, match="3 is not staged; 2 is in force"):
        book.activate(staging(3, "next"))


def test_policy_in_force_can_be_extended_to_more_aps_and_cut_back(book):
    book.stage(staging(2, aps=[0, 5]))
    book.activate(staging(2))
    assert book.aps == [0, 5]
    book.keep_only({5})
    assert (book.generation, book.aps) == (2, [5])


@pytest.mark.parametrize(
    "changes",
    [
        {"power_mw": np.ones(2)},
        {"power_mw": -np.ones(1)},
        {"c": np.full((1, 1), np.nan, complex)},
        {"psi": np.ones((2, 3), complex)},
        {"psi": np.ones((0, 0), complex)},
    ],
)
def test_misshapen_policy_is_refused(book, changes):
    with pytest.raises(InvalidInput, match="misshapen or not finite"):
        book.stage(staging(3, **changes))
