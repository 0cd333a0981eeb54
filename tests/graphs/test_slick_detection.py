"""The graphs that outline slicks, and their files."""

import json
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely
from PIL import Image
from pyproj import CRS, Geod

import snap_ops
from snap_ops import InputError, open_product, run_graph
from snap_ops.formats.vector.slicks import FIELDS
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.model import array_product
from snap_ops.simulate import CoastScene, SpillScene, simulate_grd, simulate_slc
from tests.slicks import SEA_DB, Found, disc, speckled, streak

SPILLS = SpillScene(width=2000, height=500, looks=150, seed=5, streaks=2)


@pytest.fixture(scope="module")
def spills(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spills")
    truth = simulate_grd(SPILLS, folder)
    result = run_graph("oil_slicks", input=truth.path, output=folder / "slicks.dim")
    return truth, result.outputs[0], result.reports["Slick-Detection"]


def features(path):
    return json.loads(path.read_bytes())["features"]


def on_map(power, epsg, transform):
    return replace(array_product(Sigma0_VV=power), geocoding=MapGeocoding(CRS(epsg).to_wkt(), transform))


def test_a_grd_gives_the_mask_the_damping_and_the_wind(spills):
    truth, output, report = spills
    product = open_product(output)
    mask, damping = map(product.read, ("Slick_Mask", "Damping_Ratio"))
    oil = truth.damping() > 3
    assert np.count_nonzero(oil & (mask == 1)) / np.count_nonzero(oil | (mask == 1)) > 0.8
    np.testing.assert_array_equal(np.isnan(mask), np.isnan(truth.damping()))
    assert np.median(damping[oil]) == pytest.approx(6, abs=0.6)
    assert (report["likely_oil"], len(report["slicks"])) == (3, 3)
    # The direction is unknown. Looking upwind or across the wind changes the speed by up to 40 %.
    assert report["median_wind_m_s"] == pytest.approx(np.nanmedian(truth.wind()), rel=0.4)
    assert "cannot prove" in report["caution"]


def test_the_polygons_and_the_layer_lie_on_the_mask(spills):
    _, output, report = spills
    product = open_product(output)
    mask = product.read("Slick_Mask") == 1
    found = features(output.with_name("slicks.dim.geojson"))
    assert [feature["properties"] for feature in found] == report["slicks"]
    polygons = [shapely.geometry.shape(feature["geometry"]) for feature in found]
    for polygon, row in zip(polygons, report["slicks"], strict=True):
        area, _ = Geod(ellps="WGS84").geometry_area_perimeter(polygon)
        assert area == pytest.approx(row["area_m2"], rel=0.03)
        assert polygon.distance(shapely.Point(row["longitude"], row["latitude"])) < 0.002
    rows, columns = np.nonzero(mask)
    places = product.geocoding.lonlat(columns + 0.5, rows + 0.5)
    assert shapely.contains_xy(shapely.union_all(polygons), *places).mean() > 0.98

    [layer] = [layer.read() for layer in product.layers if layer.name == "slicks"]
    assert [feature.attributes["rank"] for feature in layer.features] == ["1", "2", "3"]
    assert "stroke:#ff2a14" in layer.features[0].attributes["style_css"]
    assert shapely.contains_xy(
        shapely.union_all([f.shape for f in layer.features]), columns + 0.5, rows + 0.5
    ).all()
    assert "is_slick" in [each.name for each in product.masks]


def test_the_picture_is_grey_with_red_outlines(spills):
    pixels = np.array(Image.open(f"{spills[1]}.png").convert("RGB"), int)
    is_grey = np.ptp(pixels, axis=2) == 0
    assert np.mean(is_grey & (pixels[..., 0] > 20) & (pixels[..., 0] < 235)) > 0.15
    assert np.count_nonzero((pixels[..., 0] > 230) & (pixels[..., 1] < 70)) > 500


@pytest.mark.parametrize(
    "settings", [{"wind": 2.5, "noise_factors": (1.5, 0.7, 1.4)}, {"wind": 9, "front": 2}]
)
@pytest.mark.parametrize("correction", ["fitted", "none"])
def test_a_clean_simulated_sea_is_not_marked(tmp_path, settings, correction):
    scene = replace(SPILLS, streaks=0, patches=0, **settings)
    output = tmp_path / "clean.tif"
    source = simulate_grd(scene, tmp_path).path
    run_graph("oil_slicks", input=source, output=output, correction=correction, pictureFile="")
    assert np.nanmean(open_product(output).read("Slick_Mask")) <= 0.001


def test_the_annotation_gives_the_seams(spills):
    truth, *_ = spills
    found = Found(open_product(truth.path))
    subswaths = found.operator._input._subswaths(found.mask.shape)
    is_seen = truth.subswath() != 255
    np.testing.assert_array_equal(subswaths[is_seen], truth.subswath()[is_seen])


def test_the_real_streak_ranks_first_and_no_calm_is_likely_oil(real_data, tmp_path):
    output = tmp_path / "real.tif"
    run_graph("oil_slicks_calibrated", input=real_data / "s1-iw-grd-ocean-decimated", output=output)
    product = open_product(output)
    first, *others = features(tmp_path / "real.tif.geojson")
    along = product.geocoding.lonlat(
        np.array([754.5, 730.5, 700.5, 660.5]), np.array([629.5, 660.5, 688.5, 748.5])
    )
    assert shapely.distance(shapely.geometry.shape(first["geometry"]), shapely.points(*along)).max() < 0.003
    assert first["properties"]["class"] == "likely oil"
    assert all(f["properties"]["width_m"] < 400 for f in others if f["properties"]["class"] == "likely oil")
    mask = product.read("Slick_Mask")
    assert np.nanmean(mask[:3, :340]) == 0  # the dark first rows
    assert np.nansum(mask[520:700, 418:432]) == 0  # the seam that crosses the calm


@pytest.mark.parametrize("name", ["s.shp", "s.gpkg", "s.geojson"])
@pytest.mark.parametrize("damping", [6, 0], ids=["across the antimeridian", "no slick"])
def test_each_format_has_a_feature_for_each_slick(tmp_path, name, damping):
    power = speckled(SEA_DB - damping * (streak(6) | disc(30, 100, 500)))
    product = on_map(power, 32660, (40, 0, 655_000, 0, -40, 6_660_000))
    found = Found(product, vectorFile=tmp_path / name, pictureFile=tmp_path / "s.png")
    meta, _, shapes, columns = pyogrio.raw.read(tmp_path / name)
    assert len(shapes) == len(found.slicks) == (2 if damping else 0)
    if damping:
        assert CRS(meta["crs"]).to_epsg() == 4326
        assert list(meta["fields"]) == list(FIELDS)
        assert list(columns[0]) == [1, 2]
        first = shapely.from_wkb(shapes[0])
        assert first.is_valid
        assert [part.bounds[0] > 0 for part in first.geoms].count(True) == len(first.geoms) / 2


def test_sizes_are_on_the_ground_where_pixels_are_not_square(tmp_path):
    """At 60° north, a degree of longitude is half as long as one of latitude. The slick is a circle of 2 km."""
    rows, columns = np.indices((400, 800))
    truth = np.hypot(rows - 200, (columns - 400) / 2) * 22.24 < 2000
    found = Found(on_map(speckled(-15 - 6 * truth, looks=4), 4326, (2e-4, 0, -20, 0, -2e-4, 60.04)))
    assert found.slicks[0]["area_m2"] == pytest.approx(np.pi * 2000**2, rel=0.05)
    assert found.slicks[0]["length_m"] == pytest.approx(4000, rel=0.05)


def test_no_pixel_without_data_or_on_land_is_a_slick():
    """The image is not a whole number of cells either."""
    power = speckled(SEA_DB - 6 * disc(200), looks=4)[:597, :598]
    power[300, 301] = np.nan
    land = np.zeros(power.shape)
    land[250, 250] = 1
    found = Found(array_product(Sigma0_VV=power, Land_Mask=land), pixelSize=10)
    assert found.mask.shape == power.shape
    assert np.isnan(found.bands["Slick_Mask"][[300, 250], [301, 250]]).all()
    assert np.count_nonzero(np.isnan(found.damping)) == 2 * 16


def test_a_large_scene_gets_coarser_cells_and_too_fine_a_resolution_is_refused():
    ew = replace(array_product(Sigma0_HH=np.ones((2, 2))), width=10_500, height=10_700)
    detector = snap_ops.operators.slick_detection.operator.SlickDetection
    assert detector({"pixelSize": 40}, ew)._input.block == (2, 2)
    assert detector({"pixelSize": 40, "resolution": 40}, ew)._input.block == (1, 1)
    with pytest.raises(InputError, match="Choose a coarser one"):
        detector({"pixelSize": 10, "resolution": 10}, replace(ew, width=26_000))


@pytest.mark.parametrize(
    ("bands", "parameters", "notice"),
    [
        ({"Sigma0_VV": 0.02}, {}, "taken as 10 m wide"),
        ({"Sigma0_VV": 0.02}, {}, "No land is masked"),
        ({"Sigma0_VV": 0.02}, {}, "there is no incidence angle"),
        ({"Sigma0_VV": 0.02}, {"vectorFile": "s.geojson"}, "Polygons need geocoding"),
        ({"Sigma0_VH": 0.02}, {}, "Use VV or HH"),
        ({"Intensity_VV": 900, "incidence": 35}, {}, "is not calibrated"),
        ({"Sigma0": 0.02, "incidence": 35}, {}, "taken as VV"),
        ({"Sigma0_VV": 0.02, "Land_Mask": 1}, {}, "holds no sea"),
    ],
)
def test_each_guess_has_a_notice(bands, parameters, notice, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    product = array_product(**{name: np.full((40, 40), float(value)) for name, value in bands.items()})
    result = snap_ops.apply("Slick-Detection", product, **parameters)
    assert notice in str(json.loads(result.attrs["reports"])["Slick-Detection"]["notices"])


def test_the_co_polarised_band_is_the_default(spills):
    assert spills[2]["band"] == "Sigma0_VV"


def test_bursts_and_unwritten_formats_are_refused(tmp_path):
    slc = simulate_slc(CoastScene(width=200, height=280), tmp_path).path
    with pytest.raises(InputError, match=r"bursts of .* overlap"):
        run_graph("oil_slicks", input=slc, output=tmp_path / "s.tif")
    with pytest.raises(InputError, match=r"cannot be written as s\.kml"):
        run_graph("oil_slicks", input=slc, output=tmp_path / "s.tif", vectorFile=tmp_path / "s.kml")
