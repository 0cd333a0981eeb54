import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from snap_ops import InputError, fuzzy_pol_despeckle
from snap_ops.algorithms.polarimetric_speckle.matrices import as_matrices, as_planes, covariance
from snap_ops.algorithms.polarimetric_speckle.settings import COMBINATIONS, MODES
from snap_ops.simulate.speckle.pol_fields import LANDSCAPES, Cover, errors, field_matrices, single_look

both_modes = pytest.mark.parametrize("mode", MODES)


def coherence(c2):
    return (c2[1] + 1j * c2[2]) / np.sqrt(c2[0] * c2[3])


def uniform(side, seed=0, correlation=0.0, cover=None):
    return covariance(*single_look(field_matrices((cover or Cover(),), side), seed, correlation))


@given(
    st.sampled_from(MODES),
    st.sampled_from(COMBINATIONS),
    st.tuples(st.integers(1, 40), st.integers(1, 40)),
    st.sampled_from([None, 3, 9]),
    st.sampled_from(["single look", "coherent", "one channel", "indefinite"]),
)
def test_every_matrix_is_positive_semi_definite(mode, combination, shape, window_size, kind):
    random = np.random.default_rng(shape)
    a, b = (random.normal(size=(2, *shape, 2)) @ [1, 1j]) * 10 ** random.uniform(-4, 4, shape)
    c2 = covariance(a, {"coherent": a * (0.3 - 0.4j), "one channel": 0 * b}.get(kind, b))
    if kind == "indefinite":
        c2[::3] -= np.median(c2[0])
    result = fuzzy_pol_despeckle(as_matrices(c2), mode=mode, combination=combination, window_size=window_size)
    c11, real, imaginary, c22 = as_planes(result).astype(float)
    assert (c11 >= 0).all() and (c22 >= 0).all()
    assert (real**2 + imaginary**2 <= c11 * c22).all()
    np.testing.assert_array_equal(result, result.conj().swapaxes(2, 3))


@both_modes
@pytest.mark.parametrize("correlation", [0, 0.6])
@pytest.mark.parametrize("cover", [Cover(phase_degrees=0), Cover(-20, 9, 0.25, 180), Cover(50, 0, 0.9, -70)])
def test_a_uniform_field_is_unbiased(filtered, mode, cover, correlation):
    c2 = uniform(256, 5, correlation, cover)
    before, after = (image.mean(axis=(1, 2), dtype=float) for image in (c2, filtered(c2, mode=mode)))
    np.testing.assert_allclose(after[::3], before[::3], rtol=0.015 if correlation else 0.005)
    assert abs(np.angle(coherence(after) / coherence(before), deg=True)) < 0.3
    assert abs(coherence(after)) == pytest.approx(abs(coherence(before)), abs=0.004)


def test_each_pixels_coherence_is_nearly_the_true_one(filtered):
    assert np.abs(coherence(filtered(uniform(256)))).mean() == pytest.approx(Cover().coherence, abs=0.01)


@pytest.mark.parametrize("landscape", LANDSCAPES)
def test_the_default_beats_a_boxcar(filtered, landscape):
    truth = field_matrices(LANDSCAPES[landscape], 320, 32, seed=7)
    c2 = covariance(*single_look(truth, 8))
    phase, power = np.divide(errors(filtered(c2), truth), errors(uniform_filter(c2, (0, 5, 5)), truth))
    assert power <= 0.8
    # Where nothing but the phase marks an edge, both filters' errors are those of the pixels on it.
    assert phase <= (0.85 if landscape == "phase only" else 0.8)


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("gain_db", [15, 20, 40])
def test_point_targets_survive_and_do_not_spread(filtered, size, gain_db):
    c2, target = uniform(128), np.s_[:, 30 : 30 + size, 30 : 30 + size]
    plain = filtered(c2)
    c2[target] = np.reshape(Cover(gain_db, 0, 1, -120).matrix, (4, 1, 1))
    result = filtered(c2)
    np.testing.assert_allclose(result[target], c2[target], rtol=1e-5)
    result[target] = plain[target]
    assert np.abs(result[0] / plain[0] - 1).max() < 0.3


@both_modes
@pytest.mark.parametrize("blank", [np.nan, 0, np.inf])
def test_no_data_stays_and_does_not_touch_its_neighbours(filtered, mode, blank):
    c2 = np.tile(np.float32(Cover().matrix)[:, None, None], (1, 30, 45))
    holes = np.random.default_rng(0).random((30, 45)) < 0.3
    holes[:, :12] = True
    expected = np.where(holes, 0 if blank == 0 else np.nan, c2)
    with np.errstate(invalid="ignore"):
        result = filtered(np.where(holes, np.float32(blank), c2), mode=mode)
    np.testing.assert_allclose(result, expected, rtol=1e-5)


def test_masked_and_empty_arrays(channels):
    mask = np.abs(channels[0]) > 2
    result = fuzzy_pol_despeckle(np.ma.array(channels[0], mask=mask), channels[1])
    np.testing.assert_array_equal(np.isnan(result[..., 0, 1]), mask)
    assert fuzzy_pol_despeckle(np.empty((0, 5, 2, 2))).shape == (0, 5, 2, 2)
    assert np.isnan(fuzzy_pol_despeckle(np.full((20, 20, 2, 2), np.nan))).all()


@both_modes
@pytest.mark.parametrize("scale", [1e-8, 1e9])
def test_the_result_scales_with_the_input(filtered, c2, mode, scale):
    result, expected = filtered(c2 * np.float32(scale), mode=mode) / scale, filtered(c2, mode=mode)
    assert (np.abs(result - expected) / (expected[0] + expected[3])).max() < 1e-3


def test_a_phase_offset_between_the_channels_only_turns_c12(channels):
    turned = fuzzy_pol_despeckle(channels[0] * np.complex64(np.exp(2j)), channels[1])
    np.testing.assert_allclose(
        turned[..., 0, 1], fuzzy_pol_despeckle(*channels)[..., 0, 1] * np.exp(2j), atol=1e-3
    )


def test_the_real_shoreline_stays_sharp(real_data, filtered):
    c2 = as_planes(np.load(real_data / "dual-pol-c2" / "labrador_sentinel1.npy"))
    ours, boxcar = (image[0] + image[3] for image in (filtered(c2), uniform_filter(c2, (0, 5, 5))))
    steps = [np.median(np.diff(np.log(span[8:60, 10:125]), axis=0).max(axis=0)) for span in (ours, boxcar)]
    assert steps[0] > 1.5 * steps[1]
    sea = [span[208:240, 150:246].reshape(2, 16, 6, 16).std(axis=(1, 3)) for span in (ours, boxcar)]
    assert np.median(sea[0] / sea[1]) < 1
    assert ours.mean() == pytest.approx(boxcar.mean(), rel=0.02)


Z = np.ones((4, 4), complex)


@pytest.mark.parametrize(
    ("arrays", "options", "message"),
    [
        ((Z.real, Z.real), {}, "GRD"),
        ((Z,), {}, "two complex channels"),
        ((Z, Z[1:]), {}, "one size"),
        (("VV", "VH"), {}, "numbers"),
        ((Z, Z), {"combination": 112}, "123, 124"),
        ((Z, Z), {"mode": "best"}, "adaptive, published"),
        ((Z, Z), {"window_size": 4}, "odd"),
        ((Z, Z), {"looks": 0}, "from 1"),
        ((Z, Z), {"threads": 0}, "from 1"),
    ],
)
def test_bad_arguments(arrays, options, message):
    with pytest.raises(InputError, match=message):
        fuzzy_pol_despeckle(*arrays, **options)
