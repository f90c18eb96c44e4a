import numpy as np
import pytest

from forecasting.core.arrays import divide, running_sums, zero_filled


@pytest.mark.parametrize("shapes", [((), ()), ((4, 3), ()), ((4, 3), (4, 1)), ((3,), (4, 3)), ((0, 3), (3,))])
def test_division_is_the_masked_one(shapes):
    rng = np.random.default_rng(0)
    top, bottom = (rng.choice([0, 0, 1, 3, np.nan], shape) for shape in shapes)
    masked = np.divide(top, bottom, out=np.full(np.broadcast_shapes(*shapes), 7.0), where=bottom != 0)
    np.testing.assert_array_equal(divide(top, bottom, 7.0), masked, strict=True)


@pytest.mark.parametrize("kind", [bool, np.int8, np.float32, float])
@pytest.mark.parametrize("shape", [(5,), (3, 200), (0, 4), (2, 0)])
def test_running_sums_are_numpys_with_a_leading_zero(kind, shape):
    values = np.random.default_rng(0).uniform(0, 9, shape).astype(kind)
    for dtype in (None, float):
        expected = np.cumulative_sum(values, axis=-1, dtype=dtype, include_initial=True)
        np.testing.assert_array_equal(running_sums(values, dtype), expected, strict=True)


def test_filling_gaps_keeps_the_precision():
    values = np.array([1.5, np.nan, -2], np.float32)
    np.testing.assert_array_equal(zero_filled(values), np.nan_to_num(values), strict=True)
