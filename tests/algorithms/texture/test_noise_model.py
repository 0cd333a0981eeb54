from math import factorial

import numpy as np
import pytest
import pywt
from scipy.integrate import cumulative_trapezoid

from benchmarks.ice_scenes import speckled
from snap_ops.algorithms.texture.levels_compared import power_spectrum, radial_profile, relative_coefficients
from snap_ops.algorithms.texture.noise_model import NoiseModel, exponential_polynomial_density
from snap_ops.algorithms.texture.wavelets import suppress


def distance(samples, density):
    """Kolmogorov's, times the root of the count: under 1.95 in all but one trial in a thousand."""
    ordered = np.sort(samples, axis=None)
    x = np.linspace(ordered[0] - 3, ordered[-1] + 3, 40000)
    expected = np.interp(ordered, x, cumulative_trapezoid(density(x), x, initial=0))
    return np.abs(expected - (np.arange(ordered.size) + 0.5) / ordered.size).max() * ordered.size**0.5


@pytest.mark.parametrize("looks", [0.7, 1, 2, 4.4, 50])
@pytest.mark.parametrize("level", [1, 2, 3, 5])
def test_densities_match_monte_carlo(looks, level):
    noise = np.random.default_rng(level).gamma(looks, 1 / looks, (512, 512))
    smooth, details, *_ = pywt.wavedec2(noise, "haar", level=level)
    model, wrong = NoiseModel(looks), NoiseModel(4 * looks)
    assert distance(smooth, lambda x: model.approximation_density(x, level)) < 1.95
    assert distance(details, lambda x: model.detail_density(x, level)) < 1.95
    assert distance(details, lambda x: wrong.detail_density(x, level)) > 1.95


@pytest.mark.parametrize("n", [1, 2, 8, 30, 31, 64])
def test_the_bessel_form_is_equation_14(n):
    rate, x = 3.0, np.linspace(0, 2 * n**0.5, 30)
    terms = (
        factorial(n + j - 1)
        / (factorial(j) * factorial(n - j - 1) * (2 * rate) ** (n + j))
        * x ** (n - j - 1)
        for j in range(n)
    )
    expected = np.exp(-rate * x) * rate ** (2 * n) / float(factorial(n - 1)) * sum(terms)
    np.testing.assert_allclose(exponential_polynomial_density(-x, n, rate), expected, rtol=1e-5)


@pytest.mark.parametrize("correlation", [0, 0.35])
def test_spectra_match_monte_carlo(correlation):
    noise = speckled(np.zeros((1024, 1024)), 10, correlation=correlation) * np.float32(10**2.8)
    model, images = (
        NoiseModel(10, correlation, correlation),
        [noise, *(suppress(noise, m) for m in (1, 2, 3))],
    )
    pairs = [(noise, model.spectrum(64))]
    pairs += [(images[m - 1] - images[m], model.removed_spectrum(64, m)) for m in (1, 2, 3)]
    for image, expected in pairs:
        assert expected.mean() == pytest.approx(image.var(), rel=0.06)
        measured, predicted = (radial_profile(s)[1][3:] for s in (power_spectrum(image), expected))
        assert np.abs(measured - predicted).max() < 0.12 * predicted.max()


def test_the_reports_histograms_follow_the_model_beside_an_edge():
    truth = np.zeros((512, 512))
    truth[:, 203:] = 2
    smooth, diagonal = relative_coefficients(speckled(truth), 2)
    assert (smooth.mean(), smooth.var(), diagonal.var()) == pytest.approx((4, 0.5, 0.5), rel=0.1)
