"""Loads or compiles the kernels of exact networks ahead of the first run."""

import functools

import numpy as np

from service.beamforming.coupling import MOST_UES_FORMED
from service.beamforming.design import Design, Point
from service.beamforming.exact.columns import column_powers, columns_of
from service.beamforming.exact.design import ExactDesigner
from service.beamforming.exact.integrals import mmse_moments
from service.beamforming.structure import Structure


@functools.cache
def integrals() -> None:
    """About half of the time that `warm_up` takes to compile, for a second process to take on."""
    columns = columns_of(_structure(2))
    mmse_moments(columns, column_powers(columns, np.ones(2)), np.ones(1), True)


@functools.cache
def warm_up() -> None:
    _design(2).coupling()


@functools.cache
def large_networks() -> None:
    """The products with G that only networks of more than MOST_UES_FORMED UEs need."""
    design = _design(MOST_UES_FORMED + 1)
    design.coupling().interference(design.power_mw)
    design.coupling().leakage(design.power_mw)


def _design(ues: int) -> Design:
    return ExactDesigner("mmse", True, _structure(ues))(Point(np.ones(ues)))


def _structure(ues: int) -> Structure:
    return Structure(np.ones((1, ues)), np.ones((1, ues), bool), np.array([2]), np.arange(1))
