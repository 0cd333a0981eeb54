"""The steps of the noise fit against closed forms and plain references."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from snap_ops.algorithms.noise import posterior, priors
from snap_ops.algorithms.noise.cells import Cells
from snap_ops.algorithms.noise.fit import NoiseFit
from snap_ops.algorithms.noise.likelihood import Likelihood, _overdispersion
from snap_ops.algorithms.noise.model import ErrorModel, Kind
from snap_ops.algorithms.noise.posterior import Posterior, average_models
from snap_ops.product.sentinel1.vectors import Vector

COLUMNS = np.tile(np.arange(100), (4, 1))
SHIFT_UNIT = 3


def parabola(shift=0.0):
    return np.float32(1e-3 + 1e-6 * (COLUMNS - 50 - shift) ** 2)


CELLS = Cells.of(2 * parabola(), parabola(), parabola(-SHIFT_UNIT), parabola(SHIFT_UNIT), 0 * COLUMNS, 0.01)
MODEL = ErrorModel.of(CELLS, 1, SHIFT_UNIT)


def parameters(**by_kind):
    values = np.zeros(len(MODEL.kind))
    for name, value in by_kind.items():
        values[MODEL.kind == Kind[name]] = value
    return values


@pytest.mark.parametrize("shift", [-1.5, 0.7])
def test_the_model_shifts_a_parabola_exactly(shift):
    noise = MODEL.noise(CELLS, parameters(SCALE=0.4, SHIFT=1.4 * shift, OFFSET=1e-4))
    np.testing.assert_allclose(noise, 1.4 * parabola(shift * SHIFT_UNIT) + 1e-4, rtol=1e-5)


def test_the_adjustment_gives_the_noise_of_the_model():
    mean = parameters(SCALE=1.0, EDGE=0.1, SHAPE=-0.06)
    adjustment = NoiseFit(MODEL, Posterior(mean, np.eye(len(mean))), 0).adjustment(1)
    noise = adjustment.scales * np.interp(COLUMNS, *adjustment.shapes[0]) * parabola()
    np.testing.assert_allclose(noise, MODEL.noise(CELLS, mean), rtol=1e-5)


def test_a_range_vector_is_extrapolated_along_its_parabola_in_db():
    def pattern(pixels):
        return 300 * np.exp(((pixels - 900) / 1000) ** 2)

    pixels = np.arange(0.0, 2001, 40)
    vector = Vector(0, pixels, pattern(pixels)).extrapolated(100)
    assert (vector.pixels[0], vector.pixels[-1]) == (-100, 2100)
    np.testing.assert_allclose(vector.values, pattern(vector.pixels), rtol=1e-9)


def test_model_averaging_equals_a_plain_mixture_of_gaussians(monkeypatch):
    """The scale and the shift are measured directly, each with a known error."""
    monkeypatch.setattr(posterior, "_MIN_INCLUSION", 0)
    measured = np.array([0.15, 0.3])
    error = np.array([0.08, 0.2])
    information = parameters(SCALE=error[0] ** -2, SHIFT=error[1] ** -2)
    likelihood = Likelihood(np.diag(information), information * parameters(SCALE=0.15, SHIFT=0.3))

    weights, means, second_moments = [], [], []
    for scale, shift in product(priors.SCALE, priors.SHIFT):
        prior = np.array([scale.common**2 + (scale.each + scale.first) ** 2, shift**2])
        shrinkage = prior / (prior + error**2)
        weights.append(multivariate_normal.pdf(measured, cov=np.diag(prior + error**2)))
        means.append(shrinkage * measured)
        second_moments.append(shrinkage * error**2 + means[-1] ** 2)
    mean = np.average(means, axis=0, weights=weights)
    variance = np.average(second_moments, axis=0, weights=weights) - mean**2

    found = average_models(MODEL, likelihood)
    np.testing.assert_allclose(found.mean[:2], mean, rtol=1e-9)
    np.testing.assert_allclose(np.diag(found.covariance)[:2], variance, rtol=1e-9)


def test_a_co_polarised_channel_with_its_own_scale_keeps_the_shift_in_pixels():
    """Its scale is measured as exactly 1, and nothing is measured of its shift."""
    likelihood = Likelihood(np.diag(parameters(SCALE=1e8)), parameters())
    found = average_models(MODEL, likelihood, cross=parameters(SCALE=4.0, SHIFT=5 * 0.6))
    scale, shift, _ = MODEL.along_track(found.mean, np.zeros(1))
    np.testing.assert_allclose([scale.item(), shift.item()], [1, 0.6], atol=1e-3)


def test_overdispersion_is_the_real_variance_over_the_stated_one():
    estimates = np.random.default_rng(0).normal(3, 1, 400)
    blocks = [Likelihood(np.array([[9.0]]), np.array([9 * estimate])) for estimate in estimates]
    assert _overdispersion(blocks) == pytest.approx(9 * estimates.var(), rel=0.01)
