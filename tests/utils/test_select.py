"""Quickselect, against a sort."""

import numpy as np
import pytest

from nufftcf_sklearn._utils.statistics import select

INDICES = np.arange(2001.0)
SHAPES = {
    "one peak": -np.abs(INDICES - 1000),
    "one dip": np.abs(INDICES - 1000),
    "rising": INDICES,
    "constant": 0 * INDICES,
    "two values": INDICES % 2,
}


class CountingWrites(list):
    n_writes = 0

    def __setitem__(self, index, value):
        self.n_writes += 1
        super().__setitem__(index, value)


@pytest.mark.parametrize("n_distinct", [1, 2, 5, 1000])
def test_every_rank_is_found_and_no_value_is_lost(n_distinct):
    rng = np.random.default_rng(0)
    for size in range(1, 30):
        values = rng.integers(n_distinct, size=size).astype(float)
        ordered = np.sort(values)
        assert [select(rng.permutation(values), rank) for rank in range(size)] == ordered.tolist()
        select(values, size // 2)
        assert np.array_equal(np.sort(values), ordered)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_work_is_linear_on_smooth_curves_and_on_ties(shape):
    values = CountingWrites(SHAPES[shape].tolist())
    assert getattr(select, "py_func", select)(values, 1000) == np.median(SHAPES[shape])
    assert values.n_writes < 20 * len(values)
