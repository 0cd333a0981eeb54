"""From a scene to a chart, and to a class map."""

import csv
import re

import numpy as np
import pytest
from affine import Affine
from matplotlib.text import Text
from PIL import Image

from benchmarks.chart_scores import edge_distances, features, rms, true_chart
from benchmarks.ice_chart import real_scores
from snap_ops import InputError, open_product, run_batch, run_graph
from snap_ops.algorithms.chart.legend import LAND, SEA_ZONES
from snap_ops.simulate import SeaScene, simulate_grd
from tests.engine.support import gdal_open, gdal_write, speckle
from tests.pictures import saved_figures


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    scene = SeaScene(width=1500, height=1100, seed=41, looks=150, wind=7, land=0.1, latitude=74, longitude=0)
    return simulate_grd(scene, tmp_path_factory.mktemp("scene"))


@pytest.fixture
def drawn(monkeypatch):
    return saved_figures(monkeypatch)


def texts(figure):
    return {each.get_text() for each in figure.findobj(Text)}


def test_one_run_gives_the_chart_its_polygons_and_its_picture(truth, tmp_path, drawn):
    target = tmp_path / "chart.tif"
    run_graph("ice_chart", input=truth.path, output=target, shorelineFile=truth.shoreline)
    chart, expected = open_product(target), true_chart(truth, target, step=1)
    assert chart.band_names == ["Ice_Concentration", "Thin_Ice_Concentration", "Chart_Status"]
    assert rms(chart.read("Ice_Concentration"), expected[0]) < 8
    assert np.percentile(edge_distances(expected[0], target), 90) < 1000
    assert {properties["POLY_TYPE"] for _, properties in features(f"{target}.geojson")[0]} >= {"I", "W", "L"}

    colours = {
        colour for _, colour in Image.open(f"{target}.png").convert("RGB").getcolors(2**24) if _ > 2000
    }
    assert colours >= {SEA_ZONES[0].colour, SEA_ZONES[-1].colour, LAND.colour}
    said = texts(drawn[0])
    assert said >= {
        "Ice chart, 2023-03-01 08:00 UTC",
        "74°N",
        "5°W",
        "100 km",
        "Coast",
        "03-01 08:00",
        "A",
        "9-10",
    }
    assert any("Not for navigation" in text for text in said)
    assert any(re.search("HV red .* HH blue", text) for text in said)


def test_the_picture_has_one_channel_in_grey_without_saturating_and_repeats_the_notices(tmp_path, drawn):
    bright_ice = speckle((150, 200)) * 10 ** (np.arange(200) / 250)
    source = gdal_write(
        tmp_path / "a.tif", bright_ice, crs="EPSG:3413", transform=Affine(400, 0, 3e5, 0, -400, -3e5)
    )
    run_graph("ice_chart_calibrated", input=source, output=tmp_path / "chart.tif")
    assert any(text.startswith("Radar: one channel grey") for text in texts(drawn[0]))
    assert any("Note: " in text and "is unknown, and is taken as HV" in text for text in texts(drawn[0]))
    (image,) = drawn[0].axes[1].images
    assert np.mean(image.get_array()[..., 0] == 1) < 0.005


def test_a_real_ice_edge(real_data, tmp_path):
    error, doubtful = real_scores("s1-ew-ice-edge-2020", tmp_path / "chart.tif")
    assert doubtful < 0.1
    assert error < 15


def test_the_pixel_size_is_given_once(real_data, tmp_path):
    source = real_data / "s1-ew-seaice-belgica-hhhv"
    run_graph(
        "ice_chart_calibrated",
        input=source,
        output=tmp_path / "chart.tif",
        pixelSize=580,
        reportFile=tmp_path / "r.json",
    )
    assert "class_areas" in (tmp_path / "r.json").read_text()  # Ice-Chart gained that parameter later
    assert open_product(tmp_path / "chart.tif").width == 406


def test_a_batch_makes_a_season_of_charts(tmp_path):
    for seed in range(2):
        simulate_grd(SeaScene(width=300, height=240, seed=seed), tmp_path / "in")
    summary = run_batch("ice_chart", tmp_path / "in", out=tmp_path / "out", resolution=4000, workers=1)
    assert [outcome.status for outcome in summary.outcomes] == ["done", "done"]
    assert [len(list((tmp_path / "out").glob(f"S1*.{end}"))) for end in ("tif", "geojson", "png")] == [2] * 3
    run_batch("ice_chart", tmp_path / "in", out=tmp_path / "out", resolution=4000, workers=1)
    rows = list(csv.DictReader((tmp_path / "out/summary.csv").read_text().splitlines()))
    assert {(row["status"], row["time"]) for row in rows} == {("skipped", "2023-03-01T08:00:00Z")}
    ice = np.nansum(open_product(summary.outcomes[0].outputs[0]).read("Ice_Concentration")) * 16 / 100
    assert float(rows[0]["ice_km2"]) == pytest.approx(ice, rel=0.06)  # the map's scale is not 1


@pytest.mark.parametrize("crs", [None, "auto"])
def test_one_class_band_is_a_byte_geotiff_with_its_palette(truth, tmp_path, crs, drawn):
    options = {"bands": "ice_class", "crs": crs, "quicklook": tmp_path / "look.png"}
    run_graph("thin_ice", input=truth.path, output=tmp_path / "ice.tif", **options)
    classes = open_product(tmp_path / "ice.tif").band("Ice_Class").classes
    with gdal_open(tmp_path / "ice.tif") as file:
        assert (file.dtypes, file.nodata, file.descriptions) == (("uint8",), 255, ("Ice_Class",))
        assert [file.colormap(1)[label.value][:3] for label in classes] == [label.colour for label in classes]
        assert set(np.unique(file.read(1))) == {0, 1, 2, 255}
        left, right = np.divide(file.bounds[::2], 1000) if crs else (0, truth.width)
    assert len(classes) == 3
    assert drawn[0].axes[0].get_xlim() == pytest.approx((left, right))
    assert ("y (km)" in texts(drawn[0])) == bool(crs)


@pytest.mark.parametrize(
    ("bands", "message"), [("Ice_Class,Ice", "no band 'Ice'.*Ice_Membership"), ([], "empty")]
)
def test_a_wrong_choice_of_bands_is_refused(truth, tmp_path, bands, message):
    with pytest.raises(InputError, match=message):
        run_graph("thin_ice", input=truth.path, output=tmp_path / "ice.tif", bands=bands)
