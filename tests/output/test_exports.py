import io

import numpy as np
import pytest

from wassimg.output.exports import number_grid, plan_table
from wassimg.results import Plan


@pytest.mark.parametrize("shape", [(3, 4), (2, 3, 4), (5, 1)])
def test_numbers_read_back_exactly(shape):
    values = np.random.default_rng(0).random(shape)
    values.flat[1] = np.nan
    npy, csv = (io.BytesIO(b"".join(number_grid(values, suffix))) for suffix in (".npy", ".csv"))
    np.testing.assert_array_equal(np.load(npy), values, strict=True)
    rows = np.loadtxt(csv, delimiter=",", ndmin=2)
    np.testing.assert_array_equal(rows, values.reshape(-1, shape[-1]), strict=True)


@pytest.mark.parametrize(
    ("cell", "table"),
    [
        ([1, 2], "source_row,source_col,target_row,target_col,mass\n1,2,4,5,0.1\n"),
        (
            [0, 1, 2],
            "source_slice,source_row,source_col,target_slice,target_row,target_col,mass\n0,1,2,3,4,5,0.1\n",
        ),
    ],
)
def test_a_plan_has_a_column_for_each_index(cell, table):
    plan = Plan(source=np.array([cell]), target=np.array([cell]) + 3, mass=np.array([0.1]))
    assert b"".join(plan_table(plan)).decode() == table
