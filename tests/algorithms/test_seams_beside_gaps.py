import numpy as np
import pytest

from snap_ops.algorithms.noise.seams import find_seams


def test_a_seam_is_found_beside_columns_with_no_data():
    means = np.random.default_rng(0).normal(1.0, 0.01, (40, 2000))
    means[:, 1000:] += 0.3
    means[:, 1020:1023] = np.nan
    (seam,) = find_seams(means)
    assert seam.column == 1000
    assert seam.step == pytest.approx(0.3, abs=0.01)
