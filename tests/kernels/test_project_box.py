import numpy as np
import pytest


@pytest.mark.parametrize("shape", [(), (0,), (1,), (13,), (5, 3), (300_001,)])
def test_it_clips(implementation, instruction_set, shape):
    x, lower = np.random.default_rng(0).normal(size=(2, *shape))
    for bounds in [(lower, lower + 1), (-0.5, None), (None, lower)]:
        np.testing.assert_array_equal(
            implementation.kernels.project_box(x, *bounds), np.clip(x, *bounds), strict=True
        )


def test_nan_stays(implementation):
    assert np.isnan(implementation.kernels.project_box([np.nan], 0, 1)).all()


def test_crossed_bounds_raise(implementation):
    with pytest.raises(ValueError, match="index 1"):
        implementation.kernels.project_box([0, 0], [0, 2], 1)
