"""The noise fit on synthetic cells, where the true noise is known."""

import numpy as np
import pytest

from snap_ops.algorithms.core import Scan, Window, array_pixels
from snap_ops.algorithms.noise.cells import Cells, cell_speckle, without_fringe
from snap_ops.algorithms.noise.fit import fit_noise
from snap_ops.algorithms.noise.model import Kind
from snap_ops.algorithms.noise.random_walk import Design, RandomWalk

SHAPE, UNIT, SPECKLE = (400, 200), 3, 0.016
ROWS, COLUMNS = np.indices(SHAPE)
ONE, TWO = np.zeros(SHAPE, np.int8), (COLUMNS >= 100).astype(np.int8)
SCALLOPS = 1 + 0.3 * np.sin(ROWS / 3)


def bowl(shift=0):
    return 2e-3 * np.cosh((COLUMNS % 100 - 50 - shift) / 28)


def cells_of(power, annotated=bowl, swath=TWO, seed=0):
    observed = power * np.random.default_rng(seed).gamma(SPECKLE**-2, SPECKLE**2, SHAPE)
    arrays = (np.float32(v) for v in (observed, annotated(0), annotated(-UNIT), annotated(UNIT)))
    return Cells.of(*arrays, swath, SPECKLE)


def fitted(power, annotated=bowl, swath=TWO, cross=None, seed=0):
    cells = cells_of(power, annotated, swath, seed)
    fit = fit_noise(cells, swath.max() + 1, UNIT, Scan(1), cross)
    return fit, fit.adjustment(1), fit.model.noise(cells, fit.posterior.mean)


@pytest.mark.parametrize("pattern", [bowl(), 2e-3 * SCALLOPS], ids=["range", "azimuth"])
def test_either_pattern_alone_gives_the_scale(pattern):
    assert fitted(3e-4 + 1.4 * pattern, lambda _: pattern, ONE)[1].scales == pytest.approx(1.4, abs=0.03)


@pytest.mark.parametrize("step", [-2.5e-4, 1.2e-4])
def test_a_step_that_no_scale_explains_goes_to_the_offsets(step):
    found = fitted(3e-4 + 0.2 * bowl() * SCALLOPS + step * TWO, lambda d: 0.2 * bowl(d) * SCALLOPS)[1]
    assert np.diff(found.offsets) == pytest.approx(step, rel=0.25)


def test_each_subswath_has_its_own_shift():
    found = fitted(3e-4 + 1.5 * bowl(np.where(TWO, -1.0, 2.0)))[1]
    np.testing.assert_allclose(found.shifts, [[2, -1]], atol=0.2)


@pytest.mark.parametrize("swath", [ONE, TWO], ids=["one subswath", "two subswaths"])
def test_there_is_no_fit_if_the_backscatter_hides_the_noise(swath):
    assert fit_noise(cells_of(1 + 1.3 * bowl(), swath=swath), swath.max() + 1, UNIT, Scan(1)) is None


def test_a_true_annotation_is_left_exactly_as_it_is():
    np.testing.assert_allclose(fitted(3e-4 + bowl())[2], bowl(), rtol=1e-6)


@pytest.mark.parametrize(
    "true",
    [
        bowl() * (1 + 0.08 * np.sin(ROWS / 130 + 2 * TWO)),
        bowl(1.5 * np.cos(ROWS / 120)),
        bowl() * (1 + 0.04 * np.sin(COLUMNS / 14)),
        bowl() * (1 + 0.08 * np.maximum(COLUMNS % 100 - 96, 0) / 3),
    ],
    ids=["drifting scale", "drifting shift", "ripple", "edge"],
)
def test_errors_that_no_scale_and_offset_describe(true):
    assert np.std(true - fitted(3e-4 + true)[2]) < 0.4 * np.std(true - bowl())


def test_backscatter_that_falls_with_incidence_is_no_shift():
    _, found, noise = fitted(4e-3 * np.exp(-COLUMNS / 400) + 1.3 * bowl())
    assert np.abs(found.shifts).max() < 0.3
    assert np.std(noise - 1.3 * bowl()) < 6e-5


@pytest.mark.parametrize("where", [bowl().mean() < bowl(), bowl().mean() > bowl()], ids=["edges", "middle"])
def test_floes_in_one_part_of_a_subswath_do_not_move_the_scale(where):
    floes = where & (np.random.default_rng(1).random(SHAPE) < 0.15)
    assert fitted(3e-4 + 1.4 * bowl() + 1e-3 * floes)[1].scales == pytest.approx(1.4, abs=0.03)


def test_leads_in_rough_ice_are_compared_with_each_other():
    """Each lead is too narrow to show the pattern, and one lies at no seam."""
    rng = np.random.default_rng(2)
    leads = ((COLUMNS + ROWS // 7 * 5) % 17 < 4) & (np.abs(COLUMNS - 100) > 4)
    true = 1.2 * bowl() + 2e-4 * TWO
    noise = fitted(true + np.where(leads, 3e-4, 1e-2 * rng.lognormal(0, 0.4, SHAPE)))[2]
    assert np.std(noise - true) < 4e-5


def test_a_bright_channel_takes_the_errors_of_the_other_unless_it_shows_its_own():
    cross = fitted(3e-4 + 1.4 * bowl(2))[0]
    ice = 0.1 * np.random.default_rng(3).lognormal(0, 0.3, SHAPE)
    hidden, shown = (fitted(s + bowl(2), cross=cross, seed=1)[1] for s in (ice + 0.4 * bowl(2), 1e-3))
    np.testing.assert_allclose(hidden.scales, 1.4, atol=0.15)
    np.testing.assert_allclose(shown.scales, 1, atol=0.03)
    np.testing.assert_allclose([hidden.shifts, shown.shifts], 2, atol=0.6)


def test_the_stated_errors_are_about_the_real_ones():
    scores = []
    for seed in range(8):
        rng = np.random.default_rng(seed + 10)
        scales, ice = rng.uniform(0.8, 1.6, 2), 6e-3 * rng.lognormal(0, 0.25, SHAPE)
        fit, found, _ = fitted(ice + scales[TWO] * bowl(), seed=seed)
        scores += list((found.scales.mean(axis=0) - scales) / fit.standard_errors(Kind.SCALE))
    assert 0.25 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_the_filter_equals_least_squares_with_the_walks_covariance():
    rng, count = np.random.default_rng(4), 30
    residual, pattern = rng.normal(size=(2, 1, count)).astype(np.float32)
    ones = np.ones_like(residual)
    walk = RandomWalk(residual, ones, 2 * ones, 0.3 * ones, np.zeros(residual.shape, np.int8))
    found = walk.innovations(
        Design(np.zeros((1, 1, count), np.int32), pattern[None], 1, 1), step_allowance=np.inf
    )[0]
    covariance = 1e7 + 0.3 * np.minimum.outer(range(count), range(count)) + 2 * np.eye(count)
    both = np.concatenate([pattern, residual]).astype(float)
    np.testing.assert_allclose(found.T @ found, both @ np.linalg.solve(covariance, both.T), rtol=1e-4)


def test_the_speckle_of_a_cell_is_measured_through_texture():
    rng = np.random.default_rng(5)
    image = np.kron(rng.lognormal(0, 0.5, (10, 30)), np.ones((45, 45))) * rng.gamma(10, 0.1, (450, 1350))
    assert cell_speckle(array_pixels(image), Window.of(image.shape), 15) == pytest.approx(
        10**-0.5 / 15, rel=0.15
    )


def test_cells_in_and_beside_a_dim_fringe_are_not_used():
    noise = np.full(SHAPE, 2e-3, np.float32)
    used = without_fringe(np.where(COLUMNS < 10, 0.2 * noise, noise), noise, TWO) >= 0
    np.testing.assert_array_equal(used, COLUMNS >= 12)
