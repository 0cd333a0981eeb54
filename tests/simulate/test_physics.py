"""The simulator's settings against closed forms and the geometry of the Earth."""

import numpy as np
import pytest
from pyproj import Geod

from snap_ops.simulate import IceScene, SeaScene, SpillScene, Surface, Truth
from snap_ops.simulate.ice.backscatter import Ocean, cross_polarised_s1


@pytest.mark.parametrize("incidence", [30.0, 35.0, 40.0])
def test_hh_is_below_vv_by_about_thompsons_polarisation_ratio(incidence):
    """Thompson's model, here with alpha = 1, has no wind direction, so the mean over directions is compared."""
    tan_squared = np.tan(np.radians(incidence)) ** 2
    expected_db = 20 * np.log10((1 + 2 * tan_squared) / (1 + tan_squared))
    wind_and_incidence = np.array(9.0), np.array(incidence)
    oceans = [Ocean(direction, co_bias=0.0, cross_bias=0.0) for direction in np.radians([0, 90, 180, 270])]
    ratios_db = [
        ocean.at(*wind_and_incidence, "VV") - ocean.at(*wind_and_incidence, "HH") for ocean in oceans
    ]
    assert np.mean(ratios_db) == pytest.approx(expected_db, abs=1)


def test_oil_lowers_the_backscatter_by_its_damping():
    oily = Truth(SpillScene(width=500, height=300, damping=10, margin=0))
    clean = Truth(SpillScene(width=500, height=300, damping=0, margin=0))
    ratio = oily.sigma0() / clean.sigma0()
    assert (ratio.min(), ratio.max()) == pytest.approx((0.1, 1))


def test_a_rough_lead_has_seven_tenths_of_the_wind():
    truth = Truth(SeaScene(width=600, height=500, floe_size=30, margin=0))
    sigma0_db = 10 * np.log10(truth.sigma0())
    surfaces = truth.surfaces()
    ocean_bias = (sigma0_db - cross_polarised_s1(truth.wind(), truth.incidence))[surfaces == Surface.OCEAN]
    lead_bias = sigma0_db - cross_polarised_s1(0.7 * truth.wind(), truth.incidence)
    assert np.median(lead_bias[surfaces == Surface.ROUGH_LEAD]) == pytest.approx(
        np.median(ocean_bias), abs=0.05
    )


def test_a_positive_noise_shift_moves_the_pattern_to_far_range():
    truth = Truth(IceScene(width=1000, height=60, noise_factors=1, noise_shifts=5, margin=0))
    first_row = slice(0, 1)
    inside_ew1 = slice(20, 250)
    shifted = np.roll(truth.annotated_noise(first_row), 5, axis=1)
    # The shift applies to the noise in DN², so the gain's slope across five pixels remains.
    np.testing.assert_allclose(truth.noise(first_row)[:, inside_ew1], shifted[:, inside_ew1], rtol=0.02)


def test_a_later_pass_is_centred_where_it_was_asked_to_be():
    first = SeaScene()
    later = first.later_pass(hours=9, heading=330, east_km=40, north_km=-30)
    bearing, _, metres = Geod(ellps="WGS84").inv(
        first.longitude, first.latitude, later.longitude, later.latitude
    )
    assert (bearing, metres) == pytest.approx((126.87, 50_000), abs=0.01)
    assert later.later_pass(hours=3, heading=0).hours == 12
