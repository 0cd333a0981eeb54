"""The classifier's entry point for arrays."""

import numpy as np
import pytest

from snap_ops import InputError
from snap_ops.algorithms.ice.arrays import classify_ice
from tests.algorithms.ice.support import CALM, DEFORMED, YOUNG, drawn, stripes

POWER = np.full((20, 30), 0.01)


def test_it_gives_the_bands_of_the_operator():
    scene = drawn(stripes(3, (300, 1100)), [CALM, YOUNG, DEFORMED])
    found = classify_ice(scene.co, scene.cross, pixel_size=scene.metres, incidence=scene.incidence[0])
    maps, report = scene.classify()
    images = (found.enhanced, found.membership, found.classes, found.ice_confidence, found.type_confidence)
    np.testing.assert_array_equal(images, list(maps.values()))
    assert np.mean(found.classes == scene.reference) > 0.95
    assert found.report["classes_measured"] == report["classes_measured"]


def test_one_channel_and_a_prior():
    cross = drawn(stripes(1), [(-17, -29, -0.1, 0)], texture=0.2).cross
    shares = [
        np.mean(classify_ice(None, cross, pixel_size=160, prior=np.full(cross.shape, percent)).classes > 0)
        for percent in (0, 100)
    ]
    assert shares[0] < 0.05 < 0.95 < shares[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"co": None, "cross": None}, "at least one channel"),
        ({"co": POWER.T}, r"co has the shape \(30, 20\)"),
        ({"incidence": np.ones(7)}, r"incidence has the shape \(7,\)"),
        ({"prior": 120}, "from 0 to 100 percent"),
        ({"polarisation": "HV"}, "must be HH or VV"),
        ({"pixel_size": 0}, "length in metres"),
        ({"cross": 9e4 * POWER}, "not calibrated"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        classify_ice(**{"co": POWER, "cross": POWER / 10, "pixel_size": 40} | arguments)
