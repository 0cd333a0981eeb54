"""What evenGrain estimates from an annotated band, against a scene whose noise is known."""

import numpy as np
import pytest

from snap_ops.algorithms.core import Backscatter
from snap_ops.algorithms.speckle.grain import VarianceEqualiser
from snap_ops.algorithms.speckle.survey import survey

LOOKS = 10
SEAM = 96
SWATH_OF_COLUMN = (np.arange(960) >= SEAM).astype(int)
ANNOTATED_NOISE = np.array([6e-3, 1e-3])
TRUE_NOISE = ANNOTATED_NOISE * [1.4, 0.8]


class TwoSwaths:
    swaths = ("EW1", "EW2")

    def swath_index(self, window, step=1):
        return np.tile(SWATH_OF_COLUMN[window.x : window.right], (window.height, 1))

    def at(self, window, step=1, scales=None):
        noise = ANNOTATED_NOISE if scales is None else ANNOTATED_NOISE * scales
        return noise[self.swath_index(window)].astype(np.float32)


@pytest.fixture(scope="module")
def water():
    """Noise-subtracted open water, with no target in it."""
    noise = TRUE_NOISE[SWATH_OF_COLUMN]
    speckle = np.random.default_rng(0).gamma(LOOKS, 1 / LOOKS, (256, len(noise)))
    return ((3e-4 + noise) * speckle - noise).astype(np.float32)


@pytest.fixture(scope="module")
def equaliser(water):
    source = Backscatter.of_array(water, "intensity")
    scene = survey(source.read, source.window, LOOKS, extra="bright")
    return VarianceEqualiser.of(source, scene, TwoSwaths())


def test_speckle_on_the_highest_noise_does_not_pass_for_bright_targets(water, equaliser):
    noisy_swath = water[:, :SEAM]
    assert np.mean(noisy_swath > np.quantile(water, 0.98)) > 0.1
    assert np.mean(noisy_swath > equaliser.scene.bright) < 0.02


def test_the_target_is_the_true_noise_of_the_quieter_swath(equaliser):
    np.testing.assert_allclose(equaliser.target_noise, TRUE_NOISE[1], rtol=0.03)


def test_uncorrelated_cells_have_the_looks_of_sixteen_pixels(equaliser):
    assert equaliser.cell_variation == pytest.approx((16 * LOOKS) ** -0.5)
