import numpy as np
import pytest
from pyproj import CRS, Transformer

from snap_ops.formats.dimap.snap_wkt import from_snap, to_snap

GEOGRAPHIC = """GEOGCS["WGS 84", DATUM["World Geodetic System 1984", SPHEROID["WGS 84", 6378137.0, 298.257223563]],
  PRIMEM["Greenwich", 0.0], UNIT["degree", 0.017453292519943295],
  AXIS["Geodetic longitude", EAST], AXIS["Geodetic latitude", NORTH]]"""
POLAR = f"""PROJCS["Sea ice", {GEOGRAPHIC},
  PROJECTION["Polar Stereographic (variant B)", AUTHORITY["EPSG","9829"]],
  PARAMETER["central_meridian", -45.0], PARAMETER["Standard_Parallel_1", 70.0],
  PARAMETER["false_easting", 0.0], PARAMETER["false_northing", 0.0], UNIT["m", 1.0],
  AXIS["Easting", "South along 45 deg East"], AXIS["Northing", "South along 135 deg East"]]"""


def place(crs):
    return Transformer.from_crs(crs, 4326, always_xy=True).transform(450e3, 560e3)


def test_proj_reads_snaps_polar_stereographic():
    np.testing.assert_allclose(place(from_snap(POLAR)), place(3413))


@pytest.mark.parametrize("code", [3413, 3031, 5041, 32633, 3035])
def test_there_and_back(code):
    np.testing.assert_allclose(place(from_snap(to_snap(CRS(code).to_wkt("WKT1_GDAL")))), place(code))
