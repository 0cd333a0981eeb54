"""SeaScene's physics."""

import numpy as np
import pytest

from snap_ops import InputError
from snap_ops.simulate import IceScene, SeaScene, Surface, Truth


def truth_of(**settings):
    return Truth(SeaScene(width=900, height=700, floe_size=30, **settings))


def test_shares_land_and_classes():
    truth = truth_of(shares=(0.4, 0.1, 0.2, 0.3), land=0.2, margin=0)
    surfaces = truth.surfaces()
    shares = np.bincount(surfaces.ravel()) / surfaces.size
    assert (shares[Surface.LAND], shares[Surface.OCEAN]) == pytest.approx((0.2, 0.32), abs=0.02)
    assert shares.all()
    np.testing.assert_array_equal(truth.classes(), np.array([0, 0, 0, 1, 1, 2, 2, 255])[surfaces])
    np.testing.assert_array_equal(truth.sigma0(slice(301, 500, 7)), truth.sigma0()[301:500:7])


@pytest.mark.parametrize(("wind", "hh", "hv"), [(7, -18, -35.6), (13, -14, -29.5)])
def test_the_ocean_is_near_its_published_levels(wind, hh, hv):
    truth = truth_of(wind=wind, shares=(1, 0, 0, 0), margin=0)
    co, cross = (np.median(10 * np.log10(truth.sigma0(polarisation=p)), axis=0) for p in ("HH", "HV"))
    assert np.interp(35, truth.incidence, co) == pytest.approx(hh, abs=3.5)  # with the wind's direction
    assert np.median(cross) == pytest.approx(hv, abs=2)
    assert -1.1 < np.polyfit(truth.incidence, co, 1)[0] < -0.45


def test_a_front_is_a_step_in_the_wind():
    ratio = truth_of(front=2, margin=0).wind() / truth_of(margin=0).wind()
    assert np.quantile(ratio, (0.05, 0.95)) == pytest.approx((0.5**0.5, 2**0.5), rel=0.01)


def test_each_scene_draws_its_own_signatures_and_marginal_ice_is_smooth():
    levels = [truth_of(seed=seed).sea.signatures[Surface.LEVEL_ICE].co for seed in range(8)]
    assert np.ptp(levels) > 2
    truth = truth_of(marginal_width=30_000)
    decibels, surfaces = 10 * np.log10(truth.sigma0(polarisation="HH")), truth.surfaces()
    texture = {}
    for surface in (Surface.MARGINAL_ICE, Surface.YOUNG_ICE, Surface.LEVEL_ICE):
        left = (decibels - truth.sea.signatures[surface].at(truth.incidence, cross=False))[
            surfaces == surface
        ]
        texture[surface] = left.std()
        assert abs(left.mean()) < 0.4
    assert texture[Surface.MARGINAL_ICE] < 0.35 < texture[Surface.YOUNG_ICE]


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="wind is 40"):
        SeaScene(wind=40)
    with pytest.raises(InputError, match="give four values"):
        SeaScene(shares=(1, 1, 1))
    with pytest.raises(InputError, match="use a SeaScene"):
        Truth(IceScene()).wind()
