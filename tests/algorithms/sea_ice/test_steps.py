"""What the classifier's smoothing steps are for, on drawn scenes."""

import numpy as np

from tests.algorithms.sea_ice.support import CALM, DEFORMED, LEVEL, YOUNG, drawn, stripes

KINDS = stripes(4, (400, 600))


def called_thin(kinds, **settings):
    return drawn(kinds, [CALM, YOUNG, LEVEL, DEFORMED], **settings).classify()[0]["Ice_Class"] == 1


def test_speckle_is_averaged_before_a_cell_is_judged():
    assert np.mean(called_thin(KINDS, looks=2) != (KINDS == 1)) < 0.02


def test_one_cell_that_looks_young_amid_thick_ice_is_not_thin_ice():
    rows, columns = np.indices(KINDS.shape)
    odd = (KINDS == 3) & (rows % 10 == 5) & (columns % 10 == 5)
    assert np.mean(called_thin(np.where(odd, 1, KINDS), metres=320, looks=300, texture=0.3)[odd]) < 0.1
