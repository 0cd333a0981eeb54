"""The fast kernels against the plain versions."""

import numpy as np
import pytest

from snap_ops.algorithms.speckle import despeckle
from tests.speckle import plain

PLAIN = {"Boxcar": plain.boxcar, "Lee": plain.lee, "Refined Lee": plain.refined_lee}


@pytest.fixture(scope="module")
def scene():
    """Speckle on an edge, a line and a bright target, with a hole and a slanted margin."""
    rng = np.random.default_rng(1)
    y, x = np.indices((26, 37))
    truth = np.where(x + y > 30, 4.0, 1.0)
    truth[5] = 0.2
    truth[15:18, 8:11] = 60
    image = (truth * rng.gamma(4.4, 1 / 4.4, truth.shape)).astype(np.float32)
    image[(x > 30 + y / 3) | ((y == 20) & (x == 20))] = np.nan
    return image


@pytest.mark.parametrize("size", [3, 5, 7, 9])
@pytest.mark.parametrize("name", PLAIN)
def test_kernel_matches_its_plain_version(scene, name, size):
    fast = despeckle(scene, name, looks=4.4, window_size=size)
    np.testing.assert_allclose(fast, PLAIN[name](scene, 4.4, size), rtol=1e-4)
