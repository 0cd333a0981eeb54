from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.simulator import FULL, accuracy_ceiling
from snap_ops.errors import InputError
from snap_ops.simulate import NO_DATA, IceScene, Truth

SMALL = IceScene(width=600, height=400)
FIELDS = ["classes", "subswath", "sigma0", "noise", "annotated_noise", "dn", "measured"]


@pytest.mark.parametrize("field", FIELDS)
def test_any_rows_can_be_had_again_from_the_settings(field):
    whole = getattr(Truth(SMALL), field)()
    for rows in (slice(0, 1), slice(37, 251), slice(390, 999), slice(3, None, 7), slice(5, 5)):
        np.testing.assert_array_equal(getattr(Truth(SMALL), field)(rows), whole[rows])


def test_seeds_differ():
    assert (Truth(SMALL).classes() != Truth(replace(SMALL, seed=1)).classes()).mean() > 0.2


@pytest.mark.parametrize("shares", [(5, 35, 60), (60, 20, 20), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1)])
def test_shares(shares):
    counts = np.bincount(Truth(replace(SMALL, shares=shares)).classes().ravel())[:3]
    np.testing.assert_allclose(counts / counts.sum(), np.divide(shares, sum(shares)), atol=0.01)
    np.testing.assert_array_equal(counts == 0, np.equal(shares, 0))


def test_without_texture_and_trend_each_class_has_its_level():
    truth = Truth(replace(SMALL, texture=0, incidence_trend=0, levels_db=(-36, -28, -20)))
    for polarisation, levels in (("HV", (-36, -28, -20)), ("HH", SMALL.co_levels_db)):
        decibels = 10 * np.log10(truth.sigma0(polarisation=polarisation))
        for kind, level in enumerate(levels):
            np.testing.assert_allclose(decibels[truth.classes() == kind], level, atol=1e-4)


def test_true_noise_is_factor_times_annotation_plus_offset():
    factors, offsets = (1.5, 0.9, 1.0, 1.2, 1.1), (0, 1e-4, -1e-4, 0, 2e-4)
    truth = Truth(replace(SMALL, noise_factors=factors, noise_offsets=offsets))
    for index in range(5):
        inside = truth.subswath() == index
        expected = factors[index] * truth.annotated_noise()[inside] + offsets[index]
        np.testing.assert_allclose(truth.noise()[inside], expected, rtol=1e-5)


def test_borders_step_and_the_margin_slants():
    truth = Truth(SMALL)
    index = truth.subswath()
    assert len(set((index == 1).argmax(axis=1))) == 3
    assert (index[0, :50] == NO_DATA).sum() < (index[-1, :50] == NO_DATA).sum()
    np.testing.assert_array_equal(truth.dn() == 0, index == NO_DATA)
    np.testing.assert_array_equal(np.isnan(truth.sigma0()), truth.classes() == NO_DATA)


@pytest.mark.parametrize(("old", "low", "high"), [(False, 1.15, 1.35), (True, 1.0, 1.08)])
def test_scalloping_comes_with_the_new_noise_layout(old, low, high):
    column = Truth(replace(SMALL, old_noise_layout=old)).annotated_noise()[:, 80]
    assert low < column.max() / column.min() < high


@pytest.mark.parametrize(("mode", "looks"), [("EW", 10), ("IW", 4.4)])
def test_speckle_is_correlated_gamma_on_signal_plus_noise(mode, looks):
    truth = Truth(replace(SMALL, mode=mode, margin=0))
    ratio = truth.measured() / (truth.sigma0() + truth.noise())
    assert ratio.mean() == pytest.approx(1, abs=0.005)
    assert 1 / ratio.var() == pytest.approx(looks, rel=0.03)
    assert stats.kstest(ratio.ravel(), stats.gamma(looks, scale=1 / looks).cdf).statistic < 0.01
    for image in (ratio, ratio.T):
        assert np.corrcoef(image[1:].ravel(), image[:-1].ravel())[0, 1] == pytest.approx(0.35, abs=0.02)
    other = truth.polarisations[0]
    independent = truth.measured(polarisation=other) / (truth.sigma0(polarisation=other) + truth.noise())
    assert abs(np.corrcoef(ratio.ravel(), independent.ravel())[0, 1]) < 0.02


def test_the_classes_can_be_told_apart_at_full_size():
    assert 0.96 < accuracy_ceiling(Truth(IceScene(**FULL)), bands=12, band_height=24) < 0.999


@pytest.mark.parametrize(
    "settings",
    [
        {"mode": "WV"},
        {"width": 3},
        {"height": 100.5},
        {"shares": (0, 0, 0)},
        {"shares": (1, 1)},
        {"looks": float("nan")},
        {"polarisations": "HV"},
        {"polarisations": ("HH", "VV")},
        {"noise_factors": (1, 1)},
        {"template": "nowhere"},
    ],
    ids=str,
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Truth(replace(SMALL, **settings))


def test_a_shift_moves_the_true_noise_further_in_range_and_goes_on_past_the_edge():
    truth = Truth(IceScene(width=3000, height=40, margin=0, noise_factors=1.0, noise_shifts=(8, 0, 0, 0, 0)))
    true, stated = truth.noise()[0], truth.annotated_noise()[0]
    np.testing.assert_allclose(true[8:880], stated[:872], rtol=0.01)
    np.testing.assert_allclose(true[900:], stated[900:], rtol=1e-6)
    assert true[0] / true[8] == pytest.approx(stated[0] / stated[8], rel=0.03)


@pytest.mark.parametrize(("setting", "axis"), [("noise_drift", 0), ("noise_ripple", 1)])
def test_drift_runs_along_the_track_and_ripple_across_it(setting, axis):
    truth = Truth(IceScene(width=600, height=400, margin=0, noise_factors=1.0, **{setting: 0.1}))
    share = (truth.noise() / truth.annotated_noise())[:, :170]
    assert np.abs(share - 1).max() < 0.1001
    assert share.std(axis=1 - axis).max() < 0.2 * share.std(axis=axis).min()


def test_the_co_polarised_channel_can_have_factors_of_its_own():
    truth = Truth(IceScene(width=200, height=20, noise_factors=1.5, co_noise_factors=1.0))
    np.testing.assert_allclose(truth.noise(), 1.5 * truth.noise(polarisation="HH"), rtol=1e-6)
