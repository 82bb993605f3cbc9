import pkgutil

import pytest

from cellfree_base.names import natural_order
from channel_data.catalogue import LAYOUTS


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_names_functions_that_exist(name):
    for function in filter(None, (LAYOUTS[name].read, LAYOUTS[name].recognize)):
        assert callable(pkgutil.resolve_name(f"channel_data.{function}"))


def test_names_sort_by_their_numbers_whatever_order_they_come_in():
    names = ["01", "1", "2", "10", "bs2", "bs10"]
    for given in (names, names[::-1]):
        assert sorted(given, key=natural_order) == names
