"""The typed keywords follow the one declaration of each setting."""

import inspect

import pytest

import cellfree
from tests.cellfree import keywords


def test_the_generated_file_is_up_to_date():
    stale = keywords.TARGET.read_text(encoding="utf-8") != keywords.source()
    assert not stale, "a setting has changed. Run: python -m tests.cellfree.keywords"


@pytest.mark.parametrize(
    ("name", "has", "lacks"),
    [("solve", "service", "drops"), ("drop", "pilots", "tol"), ("sweep", "tol", "service")],
)
def test_a_notebook_is_offered_the_keywords_that_apply(name, has, lacks):
    offered = inspect.signature(getattr(cellfree, name)).parameters
    assert has in offered and lacks not in offered
