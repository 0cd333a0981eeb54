"""Each kind of evidence on drawn cells, where the true noise is known."""

import numpy as np
import pytest

from snap_ops.algorithms.noise.fit import fit_noise, without_fringe

SHAPE = (400, 200)
ROWS, COLUMNS = np.indices(SHAPE)
SWATH = (COLUMNS >= 100).astype(np.int8)
BOWL, SCALLOPS = 1 + ((COLUMNS % 100 - 50) / 50) ** 2, 1 + 0.3 * np.sin(ROWS / 3)


def fitted(power, annotated, swath=0 * SWATH):
    observed = (power * np.random.default_rng(0).gamma(4000, 1 / 4000, SHAPE)).astype(np.float32)
    return fit_noise(without_fringe(observed, annotated.astype(np.float32), swath), swath.max() + 1)


@pytest.mark.parametrize("pattern", [BOWL, SCALLOPS], ids=["range", "azimuth"])
def test_either_pattern_alone_gives_the_scale(pattern):
    assert fitted(3e-4 + 1.4 * 2e-3 * pattern, 2e-3 * pattern).scales[0] == pytest.approx(1.4, abs=0.03)


@pytest.mark.parametrize("step", [-1.2e-4, 1.2e-4])
def test_a_step_that_no_scale_explains_goes_to_the_offsets(step):
    annotated = 4e-4 * BOWL * SCALLOPS
    offsets = fitted(3e-4 + annotated + step * SWATH, annotated, SWATH).offsets
    assert offsets[1] - offsets[0] == pytest.approx(step, rel=0.25)


@pytest.mark.parametrize("where", [BOWL.mean() < BOWL, BOWL.mean() > BOWL], ids=["edges", "middle"])
def test_floes_in_one_part_of_a_subswath_do_not_move_the_scale(where):
    floes = where & (np.random.default_rng(1).random(SHAPE) < 0.15)
    annotated = 2e-3 * BOWL
    assert fitted(3e-4 + 1.4 * annotated + 1e-3 * floes, annotated).scales[0] == pytest.approx(1.4, abs=0.03)


def test_cells_in_and_beside_a_dim_fringe_are_not_used():
    noise = np.full(SHAPE, 2e-3, np.float32)
    used = without_fringe(np.where(COLUMNS < 10, 0.2 * noise, noise), noise, SWATH).swath >= 0
    np.testing.assert_array_equal(used, COLUMNS >= 12)
