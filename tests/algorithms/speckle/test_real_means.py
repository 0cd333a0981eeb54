"""The mean of real, correlated speckle."""

import numpy as np
import pytest

from benchmarks.filter_quality import filtered, real_speckle


@pytest.mark.parametrize("name", ["Refined Lee", "Lee Sigma", "Boxcar", "Guided", "SRAD"])
def test_the_mean_is_kept(real_data, name):
    for images in real_speckle().values():
        for image in images:
            assert np.nanmean(filtered(image, name)) == pytest.approx(np.nanmean(image), rel=0.005)
