"""What the classifier's smoothing and sampling steps are for, on drawn scenes."""

import numpy as np
import pytest

from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice.fields import spread_evenly
from snap_ops.algorithms.ice.survey import CellSizes, SeaSurvey
from tests.algorithms.ice.support import CALM, DEFORMED, LEVEL, YOUNG, drawn, stripes

KINDS = stripes(4, (400, 600))


def called_thin(kinds, **settings):
    return drawn(kinds, [CALM, YOUNG, LEVEL, DEFORMED], **settings).classify()[0]["Ice_Class"] == 1


def test_speckle_is_averaged_before_a_cell_is_judged():
    assert np.mean(called_thin(KINDS, looks=2) != (KINDS == 1)) < 0.02


def test_one_cell_that_looks_young_amid_thick_ice_is_not_thin_ice():
    rows, columns = np.indices(KINDS.shape)
    odd = (KINDS == 3) & (rows % 10 == 5) & (columns % 10 == 5)
    assert np.mean(called_thin(np.where(odd, 1, KINDS), metres=320, looks=300, texture=0.3)[odd]) < 0.1


def test_the_measured_noise_gets_the_annotations_peak_at_a_seam():
    annotated = np.where(np.arange(60) < 30, 6e-3, 1.5e-3) * np.ones((20, 1), np.float32)
    blank = np.zeros((2, 60, 180), np.float32)
    survey = SeaSurvey(CellSizes(40, 2, 8), blank, 1.4 * blurred(annotated, 9), 0.1)
    noise = survey.with_noise_pattern(annotated).noise
    assert survey.noise[10, 29] < 6e-3
    np.testing.assert_allclose(noise[:, :30], 1.4 * 6e-3, rtol=1e-4)
    np.testing.assert_allclose(noise[:, 45:], 1.4 * 1.5e-3, rtol=1e-4)


def test_one_sample_more_or_less_leaves_the_fitted_signatures_alone():
    """Rounding can move a sample across the threshold of clear ice, and SNAP rounds differently."""
    scene = drawn(KINDS, [CALM, YOUNG, LEVEL, DEFORMED], metres=320)
    whole = scene.classify()[1]["signatures"]
    scene.co[175, 300] = np.nan
    with_gap = scene.classify()[1]["signatures"]
    for surface, signature in whole.items():
        assert with_gap[surface] == pytest.approx(signature, abs=0.003)


def test_the_samples_of_a_fit_are_spread_evenly_over_the_mask():
    mask = np.zeros((600, 1000), bool)
    mask[200:] = True
    rows, columns = spread_evenly(mask, 4000)
    assert len(set(zip(rows, columns, strict=True))) == 4000
    counts, *_ = np.histogram2d(rows, columns, bins=(4, 10), range=((200, 600), (0, 1000)))
    assert counts.sum() == 4000
    assert np.abs(counts - 100).max() <= 10  # a random choice would scatter by 10, and miss by over 20


def test_a_small_mask_gives_all_its_samples():
    np.testing.assert_array_equal(spread_evenly(np.eye(3, dtype=bool), 3), [[0, 1, 2], [0, 1, 2]])
