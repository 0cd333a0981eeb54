"""The closed forms and the kernel against plain, slow references."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from snap_ops import scattering_parameters
from snap_ops.algorithms.polarimetric_speckle.matrices import as_matrices, covariance
from snap_ops.algorithms.polarimetric_speckle.scattering import PARAMETERS, Scattering
from snap_ops.formats.cache.fuzzy_tables import fuzzy_surface
from snap_ops.simulate.speckle.pol_fields import Cover, field_matrices, single_look


def plain_parameters(matrices):
    values, vectors = np.linalg.eigh(matrices.astype(complex))
    shares = values / values.sum(axis=-1, keepdims=True)
    ratio = 10 * np.log10(matrices[..., 0, 0].real / matrices[..., 1, 1].real)
    alphas = np.degrees(np.arccos(np.abs(vectors[..., 0, :])))
    deltas = np.angle(vectors[..., 1, :] * vectors[..., 0, :].conj(), deg=True)
    entropy, alpha, delta = ((shares * each).sum(axis=-1) for each in (-np.log2(shares), alphas, deltas))
    return np.array([ratio, -ratio, entropy, shares[..., 1] - shares[..., 0], alpha, delta])


def test_the_parameters_are_those_of_an_eigen_decomposition(c2):
    matrices = as_matrices(uniform_filter(c2, (0, 3, 3)))
    found = scattering_parameters(matrices)
    for name, expected in zip(PARAMETERS, plain_parameters(matrices), strict=True):
        np.testing.assert_allclose(found[name], expected, atol=2e-4, err_msg=name)


def test_degenerate_matrices_have_parameters_and_empty_ones_do_not():
    found = scattering_parameters([[np.eye(2), [[1, 0], [0, 0]], np.zeros((2, 2)), np.full((2, 2), np.nan)]])
    np.testing.assert_allclose(found["Entropy"][0], [1, 0, np.nan, np.nan], atol=1e-5)
    np.testing.assert_allclose(found["Alpha"][0], [45, 0, np.nan, np.nan], atol=1e-3)


@pytest.mark.parametrize("cover", [Cover(), Cover(3, 10, 0.4, -100), Cover(0, 0, 0.85, 20)])
def test_the_predicted_variances_hold(cover):
    truth = field_matrices((cover,), 400)
    means = Scattering(covariance(*single_look(truth)).reshape(4, 1, -1, 100).mean(axis=-1))
    model = Scattering(truth[:, :1, :1])
    for name in PARAMETERS:
        values = means.main_delta if name == "Delta" else means.value(name)
        assert 100 * values.var() == pytest.approx(model.variance(name).item(), rel=0.15), name
    assert 100 * np.log(means.span).var() == pytest.approx(model.span_variance.item(), rel=0.15)


@pytest.mark.parametrize("combination", ["123", "156", "345", "246"])
def test_the_published_filter_pixel_by_pixel(c2, filtered, combination):
    c2 = c2[:, 10:28, 20:55].copy()
    c2[:, 3, 4] *= 200
    result = filtered(c2, mode="published", combination=combination)
    chosen = [int(digit) - 1 for digit in combination]
    guide = plain_parameters(as_matrices(uniform_filter(c2, (0, 3, 3), mode="constant")))
    for y, x in np.ndindex(c2.shape[1:]):
        window = np.s_[:, max(y - 2, 0) : y + 3, max(x - 2, 0) : x + 3]
        differences = np.abs(guide[window].reshape(6, -1) - guide[:, y, x, None])
        differences[5] = np.minimum(differences[5], 360 - differences[5])
        weights = 1 + 9 * fuzzy_surface()((differences / np.c_[[30, 30, 1, 1, 90, 180]])[chosen])
        pixels = c2[window].reshape(4, -1).astype(float)
        mean = pixels @ weights / weights.sum()
        power = mean[0] + mean[3]
        variance = np.average((pixels[0] + pixels[3] - power) ** 2, weights=weights)
        gain = max((variance - power**2) / (2 * variance), 0)
        np.testing.assert_allclose(result[:, y, x], mean + gain * (c2[:, y, x] - mean), atol=2e-4 * power)
