"""The choices of level and of classes, on drawn input where the answer is known."""

import numpy as np
import pytest

from benchmarks.ice_scenes import speckled
from snap_ops.algorithms.core import Backscatter, Scan
from snap_ops.algorithms.texture.class_count import ResidualSpeckle, adaptive
from snap_ops.algorithms.texture.level import survey_level


def test_the_looks_are_found_after_noise_was_subtracted():
    noise = 2e-3
    power = np.repeat([2e-4, 1e-3, 4e-3, 2e-2], 256)[:, None] + np.full(768, noise)
    image = speckled(10 * np.log10(power) + 28, 8, step_db=1) - noise
    choice = survey_level(Backscatter.of_array(image, "intensity"), Scan())
    assert choice.model.looks == pytest.approx(8, rel=0.15)


def test_a_small_peak_beside_a_wide_one_is_a_class_of_its_own():
    tones = np.linspace(-35, -5, 601)
    shape = np.exp(-0.5 * ((tones + 14) / 2) ** 2) + 0.3 * np.exp(-0.5 * ((tones + 28) / 0.7) ** 2)
    centres, basis = adaptive(tones, np.round(1e4 * shape), ResidualSpeckle(1, 0.3), None)
    assert basis == "peaks"
    assert centres == pytest.approx([-28, -14], abs=0.2)
