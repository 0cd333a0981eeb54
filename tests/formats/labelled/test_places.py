"""An image lies where its coordinates say, or nowhere, with a notice."""

import json

import numpy as np
import pyproj
import pytest
import xarray as xr

from snap_ops import InputError, open_product
from snap_ops.api.datasets.sources import as_product
from snap_ops.formats import limits
from snap_ops.product.geometry import viewing
from tests.formats.labelled.support import (
    COLUMN,
    CONTAINERS,
    LAT,
    LON,
    POLAR,
    ROW,
    X,
    Y,
    cf_map,
    marked,
    metres_off,
    read,
)

IMAGE = ("y", "x")


def in_unit(unit, metres):
    return cf_map().assign_coords(x=("x", X / metres, {"units": unit}), y=("y", Y / metres, {"units": unit}))


def without_mapping(**attributes):
    data = cf_map().drop_vars("polar")
    data.Sigma0_HH.attrs = attributes
    return data


def false_easting_in_km():
    mapping = {key: value for key, value in POLAR.to_cf().items() if key != "crs_wkt"} | {
        "false_easting": 2000.0
    }
    data = in_unit("km", 1000).assign_coords(polar=((), 0, mapping))
    return data.assign_coords(x=data.x.copy(data=data.x + 2000))


def anonymous_axes():
    """Stored with x first, and told apart only by CF's attribute."""
    data = cf_map().transpose("x", "y").rename(x="a", y="b")
    data.a.attrs["axis"], data.b.attrs["axis"] = "X", "Y"
    return data


def stretched():
    """Columns that widen from 700 to 1100 m."""
    steps = np.arange(60) - COLUMN
    return cf_map().assign_coords(x=X[COLUMN] + 1000 * steps + 3 * steps**2)


def degrees(**more):
    return xr.Dataset({"Sigma0_HH": (IMAGE, marked())}, {"lat": (IMAGE, LAT), "lon": (IMAGE, LON), **more})


def with_gaps():
    inside = np.add.outer(np.arange(40), np.arange(60)) > 12
    return degrees().assign_coords(
        lat=(IMAGE, np.where(inside, LAT, -999)), lon=(IMAGE, np.where(inside, LON, -999))
    )


def nodes():
    return np.meshgrid(np.linspace(0, 39, 4, dtype=int), np.linspace(0, 59, 5, dtype=int), indexing="ij")


def ai4arctic():
    line, sample = nodes()
    grid = {"line": line, "sample": sample, "latitude": LAT[line, sample], "longitude": LON[line, sample]}
    grid["incidenceangle"] = 20 + sample / 4
    variables = {
        f"sar_grid_{key}": ("sar_grid_points", values.ravel().astype(float)) for key, values in grid.items()
    }
    return xr.Dataset({"nersc_sar_primary": (("sar_lines", "sar_samples"), marked()), **variables})


def rioxarray_points():
    points = [
        {
            "properties": {"row": i + 0.5, "col": j + 0.5},
            "geometry": {"coordinates": [LON[i, j], LAT[i, j], 0]},
        }
        for i, j in np.reshape(nodes(), (2, -1)).T.tolist()
    ]
    mapping = pyproj.CRS(4326).to_cf() | {"gcps": json.dumps({"features": points})}
    return xr.Dataset({"Sigma0_HH": (IMAGE, marked())}, {"spatial_ref": ((), 0, mapping)})


def satpy():
    return rioxarray_points().assign_coords(y=range(40), x=range(60))


def nansat():
    line, pixel = (axis.ravel() for axis in nodes())
    points = {"GCPLine": line + 0.5, "GCPPixel": pixel + 0.5, "GCPX": X[pixel], "GCPY": Y[line]}
    wkt = POLAR.to_wkt("WKT1_GDAL").replace(",", "|").replace('"', "&")
    variables = {
        "sigma0_HH": (IMAGE, marked()[::-1]),
        **{name: ("gcps", values) for name, values in points.items()},
    }
    return xr.Dataset(variables, attrs={"GDAL": "GDAL 3.4", "NANSAT_GCPProjection": wkt})


def eopf(crop=None):
    """Control points in a group of their own, which shares line and pixel numbers with the image."""
    sides, (line, pixel) = ("azimuth_time", "ground_range"), nodes()
    image = xr.Dataset(
        {"grd": (sides, marked())}, {"line": (sides[0], range(40)), "pixel": (sides[1], range(60))}
    )
    points = xr.Dataset(
        {"latitude": (sides, LAT[line, pixel]), "longitude": (sides, LON[line, pixel])},
        {"line": (sides[0], line[:, 0]), "pixel": (sides[1], pixel[0])},
    )
    return xr.DataTree.from_dict(
        {"S01_HH/measurements": image.isel(crop or {}), "S01_HH/conditions/gcp": points}
    )


def snap_tie_points():
    rows, columns = np.ogrid[0:40:13, 0:60:11]
    place = {"offset_x": 0.5, "offset_y": 0.5, "subsampling_x": 11.0, "subsampling_y": 13.0}
    grids = {
        "latitude": LAT[rows, columns],
        "longitude": LON[rows, columns],
        "incident_angle": 20 + columns / 4 + 0 * rows,
    }
    return xr.Dataset(
        {"Sigma0_HH": (IMAGE, marked()), **{k: (("tp_y", "tp_x"), v, place) for k, v in grids.items()}}
    )


PLACED = {
    "metres": cf_map,
    "kilometers": lambda: in_unit("kilometers", 1000),
    "100 km": lambda: in_unit("100 km", 1e5),
    "feet": lambda: in_unit("ft", 0.3048),
    "a false easting in km": false_easting_in_km,
    "x first": lambda: cf_map().transpose("x", "y"),
    "x first, by attributes": anonymous_axes,
    "both axes reversed": lambda: cf_map().isel(x=slice(None, None, -1), y=slice(None, None, -1)),
    "every fifth pixel": lambda: cf_map().isel(x=slice(0, None, 5), y=slice(0, None, 5)),
    "a band axis last": lambda: cf_map().expand_dims("band", -1),
    "axes beside numbered dimensions": lambda: (
        cf_map().rename_dims(x="i", y="j").assign_coords(i=range(60), j=range(40))
    ),
    "uneven columns": stretched,
    "the long grid_mapping": lambda: cf_map(grid_mapping="wgs: lat lon polar: x y").assign(
        wgs=((), 0, pyproj.CRS(4326).to_cf())
    ),
    "a code on the variable": lambda: without_mapping(crs="+init=epsg:3413"),
    "a PROJ string on the file": lambda: without_mapping().assign_attrs(
        proj4_string="+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +datum=WGS84 +units=km"
    ),
    "an epsg coordinate": lambda: without_mapping().assign_coords(epsg=3413),
    "map coordinates for every pixel": lambda: (
        cf_map()
        .drop_vars(IMAGE)
        .assign_coords(xc=(IMAGE, np.tile(X, (40, 1))), yc=(IMAGE, np.tile(Y, (60, 1)).T))
    ),
    "degrees for every pixel": degrees,
    "degrees stored the other way round": lambda: degrees().assign_coords(lat=(("x", "y"), LAT.T)),
    "degrees with gaps": with_gaps,
    "degrees, cropped": lambda: degrees().isel(x=slice(30, None), y=slice(10, None)),
    "AI4Arctic": ai4arctic,
    "AI4Arctic, numbered and cropped": lambda: (
        ai4arctic()
        .assign_coords(sar_lines=range(40), sar_samples=range(60))
        .isel(sar_lines=slice(15, None, 2), sar_samples=slice(None, 20, -1))
    ),
    "rioxarray's control points": rioxarray_points,
    "satpy": satpy,
    "satpy, cropped and thinned": lambda: satpy().isel(x=slice(20, None, 2), y=slice(5, None, 2)),
    "Nansat": nansat,
    "ESA's Zarr": eopf,
    "ESA's Zarr, cropped": lambda: eopf({"azimuth_time": slice(20, 30), "ground_range": slice(45, None)}),
    "SNAP's tie points": snap_tie_points,
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("kind", PLACED)
def test_an_image_lies_where_it_says(kind, container, tmp_path, caplog):
    assert metres_off(read(PLACED[kind](), container, tmp_path)) < 30
    assert not caplog.text


UNPLACED = {
    "in 's', which cannot be converted": lambda: in_unit("s", 1),
    "in 'furlongs a day', which": lambda: in_unit("furlongs a day", 1),
    "x jumps or turns back": lambda: cf_map().roll(x=7, roll_coords=True),
    "y jumps or turns back": lambda: cf_map().assign_coords(y=Y[np.r_[1, 0, 2:40]]),
    "system cannot be read": lambda: without_mapping(crs="EPSG:1"),
    "is in degrees, but x and y are not": lambda: without_mapping(crs="EPSG:4326").assign_coords(x=X, y=Y),
    "no coordinates in it": lambda: cf_map().assign_coords(x=range(60), y=range(40)),
    "name no coordinate system": without_mapping,
    "jump from one pixel to the next": lambda: xr.concat([degrees()] * 9, "y").isel(y=slice(30, None)),
    "number the pixels": lambda: ai4arctic().isel(sar_lines=slice(20, None), sar_samples=slice(30, None)),
    "those of a larger image": lambda: rioxarray_points().isel(x=slice(10, None)),
    "those of the whole image": lambda: snap_tie_points().isel(x=slice(50, None)),
}


@pytest.mark.parametrize("container", CONTAINERS[:2])
@pytest.mark.parametrize("reason", UNPLACED)
def test_what_cannot_be_placed_rightly_is_not_placed(reason, container, tmp_path, caplog):
    assert read(UNPLACED[reason](), container, tmp_path).geocoding is None
    assert "is not placed on the Earth" in caplog.text
    assert reason in caplog.text


@pytest.mark.parametrize("make", [ai4arctic, snap_tie_points])
def test_a_crop_of_one_column_is_noticed_while_the_file_is_known(make, tmp_path):
    make().to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as data:
        assert metres_off(as_product(data)) < 30
        assert (
            as_product(
                data.isel(x=slice(1, None), sar_samples=slice(1, None), missing_dims="ignore")
            ).geocoding
            is None
        )


@pytest.mark.parametrize("kind", ["AI4Arctic", "AI4Arctic, numbered and cropped", "SNAP's tie points"])
def test_the_incidence_follows_the_place(kind):
    product = as_product(PLACED[kind]())
    row, column = np.argwhere(product.read(product.band_names[0]) == 1)[0] + 0.5
    assert product.tie_points[0].at(column, row) == pytest.approx(20 + COLUMN / 4, abs=0.01)


def test_latitudes_outrank_a_map_that_disagrees(caplog):
    wrong = cf_map().assign_coords(x=X / 1000, y=Y / 1000, lat=(IMAGE, LAT), lon=(IMAGE, LON))
    assert metres_off(as_product(wrong)) < 30
    assert "km from its latitudes and longitudes; those are used" in caplog.text


def test_a_coarse_grid_without_pixel_numbers_is_a_guess_that_its_spacing_checks(caplog):
    rows, columns = np.ogrid[0:40:13, 0:60:59]
    grids = {
        f"sar_grid2d_{k}": (("a", "b"), v[rows, columns]) for k, v in (("latitude", LAT), ("longitude", LON))
    }
    data = xr.Dataset({"Sigma0_HH": (IMAGE, marked()), **grids}, attrs={"pixel_spacing": 1000})
    assert metres_off(as_product(data)) < 30
    assert "taken to span the whole image" in caplog.text
    assert as_product(data.isel(x=slice(20, None))).geocoding is None


def test_whole_degrees_without_a_unit_are_not_taken_for_pixel_numbers():
    data = xr.Dataset({"Sigma0_HH": (("lat", "lon"), marked())}, {"lat": range(40, 80), "lon": range(10, 70)})
    assert as_product(data).geocoding.lonlat(0.5, 2.5) == pytest.approx((10, 42))


def test_longitudes_may_cross_the_antimeridian():
    longitudes = (np.arange(60) / 10 + 177 + 180) % 360 - 180
    data = xr.DataArray(marked(), {"lat": 70 - np.arange(40) / 10, "lon": longitudes})
    found = as_product(data).geocoding.lonlat(COLUMN + 0.5, ROW + 0.5)
    assert (found[0] % 360, found[1]) == pytest.approx((182, 67.5))


def test_a_map_without_a_system_keeps_its_pixel_size():
    assert viewing.pixel_metres(as_product(in_unit("km", 1000).drop_vars("polar"))) == 1000


def test_nansat_s_image_is_turned_the_right_way_up(tmp_path):
    nansat().to_netcdf(tmp_path / "a.nc")
    np.testing.assert_array_equal(open_product(tmp_path / "a.nc").read("sigma0_HH"), marked())


def test_a_coarse_grid_is_under_the_limits(monkeypatch):
    monkeypatch.setattr(limits, "GRID_VALUES", 19)
    with pytest.raises(InputError, match="coarse grid sar_grid_sample has 20 values; the limit is 19"):
        as_product(ai4arctic())
