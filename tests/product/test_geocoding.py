import numpy as np
import pytest
from pyproj import Geod, Transformer

from snap_ops.product.geometry.geocoding import MapGeocoding, TiePointGeocoding, to_sphere

GEOD = Geod(ellps="WGS84")


def plane(longitude, latitude):
    """A 400 km square of 40 m pixels around a place: its true geocoding, and tie points every 20 km."""
    truth = MapGeocoding(f"+proj=aeqd +lon_0={longitude} +lat_0={latitude}", (40, 0, -2e5, 0, -40, 2e5))
    nodes = np.linspace(0, 10_000, 21)
    return truth, TiePointGeocoding.regular(
        nodes, nodes, to_sphere(*truth.lonlat(*np.meshgrid(nodes, nodes)))
    )


@pytest.mark.parametrize("place", [(10, 45), (180, 75), (-179.9, -70), (30, 89.5), (0, 90)])
def test_tie_points_hold_across_the_antimeridian_and_the_pole(place):
    truth, located = plane(*place)
    x, y = np.random.default_rng(0).uniform(0, 10_000, (2, 500))
    assert GEOD.inv(*located.lonlat(x, y), *truth.lonlat(x, y))[2].max() < 2  # metres
    np.testing.assert_allclose(located.pixels(*truth.lonlat(x, y)), (x, y), atol=0.05)


def test_the_far_side_of_the_earth_is_not_in_the_image():
    x, y = plane(10, 45)[1].pixels([-170], [-45])
    assert not ((x >= 0) & (x <= 10_000) & (y >= 0) & (y <= 10_000)).any()


@pytest.mark.parametrize("kind", [0, 1], ids=["map", "tie points"])
def test_a_moved_geocoding_follows_offset_and_step(kind):
    located = plane(10, 70)[kind]
    np.testing.assert_allclose(
        located.regridded(100, 50, 2, 3).lonlat(7, 9), located.lonlat(114, 77), atol=1e-9
    )


def test_a_rotated_map_agrees_with_proj():
    located = MapGeocoding("EPSG:3413", (30, 10, 5e5, 10, -30, -1e6))
    to_degrees = Transformer.from_crs(3413, 4326, always_xy=True)
    np.testing.assert_allclose(located.lonlat(2, 3), to_degrees.transform(5e5 + 90, -1e6 - 70))
    np.testing.assert_allclose(located.pixels(*located.lonlat(2, 3)), (2, 3), atol=1e-6)
