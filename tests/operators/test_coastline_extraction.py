import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image
from scipy import ndimage

from benchmarks import coast_scores as scores
from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Scan
from snap_ops.errors import InputError
from snap_ops.operators.coastline_extraction.operator import CoastlineExtraction
from snap_ops.product.model import array_product
from snap_ops.simulate import LAND, SHIP, THICK, WATER, CoastTruth, IceScene, simulate_grd


@pytest.fixture
def extract(tmp_path):
    """Run the graph; give the product's path, the lines' path and the report."""

    def run(source, **values):
        output = tmp_path / "coast.tif"
        result = run_graph(
            "doppler_coastline", input=source, output=output, **{"quicklookFile": "", **values}
        )
        return output, Path(f"{output}.geojson"), result.reports["Coastline-Extraction"]

    return run


def on_arrays(values, *reference, unit="intensity", **arrays):
    operator = CoastlineExtraction(values, array_product(unit=unit, **arrays), *reference)
    report = operator.analyse(Scan(1), ["Land_Mask"])
    return operator.compute(operator.target.window, ["Land_Mask", "Coastline"]), report


@pytest.mark.parametrize(
    "settings",
    [
        {"rough_share": 1 / 3},
        {"rough_share": 1 / 3, "sea_doppler": 0.0, "seed": 1, "swaths": ("EW2",), "polarisations": ("HH",)},
        {"rough_share": 1 / 3, "seed": 2, "swaths": ("S3",)},
    ],
    ids=["IW", "EW-still", "SM"],
)
def test_fused_holds_on_bright_and_on_still_sea(coast, extract, settings):
    truth = coast(**settings)
    output, lines, _ = extract(truth.path)
    assert scores.agreement(output, truth) >= 0.97
    assert np.median(scores.edge_errors(lines, truth)) <= 1


def test_intensity_alone_takes_the_bright_sea_for_land(coast, extract):
    truth = coast(rough_share=1 / 3)
    assert scores.agreement(extract(truth.path, method="cross-pol")[0], truth) < 0.85


def test_it_holds_without_calibration_and_with_a_wrong_annotated_centroid(coast, extract, tmp_path):
    truth = coast(centroid_error=35.0, texture=1.8, polarisations=("VH",))
    bare = shutil.copytree(truth.path, tmp_path / "bare", ignore=shutil.ignore_patterns("calibration"))
    assert scores.agreement(extract(bare)[0], truth) >= 0.97


@pytest.mark.parametrize("method", ["doppler", "correlation", "cross-pol", "co-pol"])
def test_the_published_methods_find_a_plain_coast(coast, extract, method):
    truth = coast(longitude=180.0, seed=3, ships=12)
    assert scores.agreement(extract(truth.path, method=method)[0], truth) >= 0.97


@pytest.mark.parametrize("method", ["doppler", "correlation", "cross-pol", "co-pol"])
def test_false_alarms_come_at_the_requested_rate(coast, extract, method):
    polarisations = ("VV",) if method == "doppler" else ("VV", "VH")
    truth = coast(land_share=0.0, ships=0, sea_doppler=80.0, polarisations=polarisations)
    output, _, _ = extract(truth.path, method=method, falseAlarmRate=0.02, minimumArea=0, vectorFile="")
    assert np.nanmean(open_product(output).read("Land_Mask")) == pytest.approx(0.02, rel=0.25)


def test_one_line_crosses_the_bursts_and_is_cut_at_the_antimeridian(coast, extract, tmp_path):
    truth = coast(longitude=180.0, seed=3, ships=12)
    output, lines, _ = extract(truth.path, quicklookFile=tmp_path / "coast.png")
    (feature,) = json.loads(lines.read_text())["features"]
    parts = [np.array(part) for part in feature["geometry"]["coordinates"]]
    assert feature["geometry"]["type"] == "MultiLineString"
    assert all(abs(np.diff(part[:, 0])).max() < 0.1 and abs(part[:, 0]).max() == 180 for part in parts)
    rows = truth.swath.geometry.pixels(*np.concatenate(parts).T)[1]
    assert rows.min() < truth.swath.advance - 50 and rows.max() > truth.swath.lines_each + 50
    assert np.median(abs(truth.shore_distance(*np.concatenate(parts).T))) <= 1
    longest = shapely.LineString(max(parts, key=len))
    left = shapely.get_coordinates(longest.offset_curve(0.002))
    assert np.median(truth.shore_distance(*left.T)) > 2
    ships = truth.classes() == SHIP
    assert ships.any() and not open_product(output).read("Land_Mask")[ships].any()
    assert open_product(extract(truth.path, minimumArea=0)[0]).read("Land_Mask")[ships].any()
    assert (np.asarray(Image.open(tmp_path / "coast.png"))[..., :3] == (255, 59, 48)).all(axis=-1).sum() > 100


def test_a_subset_across_two_bursts_keeps_its_place(coast, extract):
    truth = coast(longitude=180.0, seed=3, ships=12)
    output, lines, _ = extract(truth.path, pixelRegion="50,120,500,300")
    expected = truth.land()[120:420, 50:550]
    assert np.mean((open_product(output).read("Land_Mask") == expected)[np.isfinite(expected)]) > 0.99
    points = np.concatenate([line.coords for line in scores.read_lines(lines)])
    assert np.median(abs(truth.shore_distance(*points.T))) <= 1


@pytest.mark.parametrize("method", ["fused", "co-pol"])
@pytest.mark.parametrize(("share", "holds"), [(0.0, "no land"), (1.0, "no sea")])
def test_a_scene_without_a_coast_says_so(coast, extract, caplog, method, share, holds):
    output, lines, report = extract(coast(land_share=share, width=400, height=300).path, method=method)
    assert report["scene"] == holds and holds in caplog.text
    assert scores.read_lines(lines) == []
    assert np.nanmax(open_product(output).read("Coastline")) == 0


def test_doppler_refuses_a_still_sea_that_nothing_else_tells_from_land(coast, extract):
    truth = coast(rough_share=1 / 3, sea_doppler=0.0, seed=1, swaths=("EW2",), polarisations=("HH",))
    with pytest.raises(InputError, match="use the method fused"):
        extract(truth.path, method="doppler")


@pytest.mark.parametrize(("method", "least"), [("fused", 0.99), ("doppler", 0.92)])
def test_the_real_coast(azores, extract, method, least):
    output, lines, _ = extract(azores, method=method, pixelRegion=scores.REAL_REGION)
    bright, dark = scores.bright_and_dark(
        open_product(azores).read("Intensity_IW3_VV", (10999, 9799, 1401, 601))
    )
    mask = open_product(output).read("Land_Mask")
    assert np.concatenate([mask[bright] == 1, mask[dark] == 0]).mean() >= least
    # The southern tip of Monte Brasil, Terceira, is within 300 m of the line.
    assert min(line.distance(shapely.Point(-27.226, 38.638)) for line in scores.read_lines(lines)) < 0.003


def test_grd_needs_no_doppler(tmp_path):
    scene = IceScene(
        width=500, height=400, mode="IW", shares=(0.5, 0, 0.5), levels_db=(-33, -29, -15), floe_size=250
    )
    truth = simulate_grd(scene, tmp_path)
    values = {"input": truth.path, "output": tmp_path / "mask.tif", "minimumArea": 100}
    classes = truth.classes()
    for method, least in (("fused", 0.98), ("correlation", 0.85)):
        run_graph("Coastline-Extraction", method=method, **values)
        assert (
            np.mean((open_product(values["output"]).read("Land_Mask") == (classes == THICK))[classes < 255])
            > least
        )
    with pytest.raises(InputError, match="needs a Doppler band"):
        run_graph("Coastline-Extraction", method="doppler", **values)


def speckled_shore():
    land = np.tile(np.arange(300) < 130, (200, 1))
    return land, np.where(land, 0.1, 0.01) * np.random.default_rng(0).gamma(4, 1 / 4, land.shape)


def test_a_plain_raster_gives_the_same_in_any_unit_and_keeps_its_gaps():
    land, intensity = speckled_shore()
    intensity[50:60, 100:160] = np.nan
    found, _ = on_arrays({}, image=intensity)
    np.testing.assert_array_equal(np.isnan(found["Land_Mask"]), np.isnan(intensity))
    assert np.nanmean(abs(found["Land_Mask"] - land)) < 0.002
    assert set(np.nonzero(found["Coastline"] == 1)[1]) <= {127, 128, 129, 130, 131}
    for unit, values in (("amplitude", 300 * np.sqrt(intensity)), ("dB", 10 * np.log10(intensity))):
        assert (
            np.nanmean(abs(on_arrays({}, unit=unit, image=values)[0]["Land_Mask"] - found["Land_Mask"]))
            < 1e-4
        )


@pytest.mark.parametrize("method", ["fused", "co-pol"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (90, 70)])
@pytest.mark.parametrize("value", [1.0, np.nan])
def test_degenerate_images_have_no_coast(method, shape, value):
    found, report = on_arrays({"method": method}, image=np.full(shape, value))
    assert report["scene"] == ("no data" if np.isnan(value) else "no land")
    np.testing.assert_array_equal(found["Land_Mask"], np.full(shape, 0 * value))


def test_water_can_be_given_and_agreement_is_split():
    land, intensity = speckled_shore()
    reference = array_product(mask=np.tile(np.arange(300) < 90, (200, 1)))
    _, report = on_arrays({"method": "co-pol", "waterRegion": "200,0,100,200"}, reference, image=intensity)
    assert report["water_pixels"] == 20_000
    assert report["agreement"] == pytest.approx({"land": 0.3, "water": 0.553, "both": 0.853}, abs=0.005)
    assert report["land_share"] == pytest.approx(land.mean(), abs=0.02)


def test_the_reference_may_be_a_map(coast, tmp_path):
    truth = coast(rough_share=1 / 3)
    transform = rasterio.Affine(2e-4, 0, -21.08, 0, -1e-4, 70.04)
    longitude, latitude = np.meshgrid(-21.08 + 2e-4 * np.arange(0.5, 800), 70.04 - 1e-4 * np.arange(0.5, 800))
    profile = {
        "width": 800,
        "height": 800,
        "count": 1,
        "dtype": "uint8",
        "crs": "EPSG:4326",
        "transform": transform,
    }
    with rasterio.open(tmp_path / "map.tif", "w", **profile) as raster:
        raster.write(
            truth.shore_distance(longitude[::2, ::2], latitude[::2, ::2]).repeat(2, 0).repeat(2, 1) > 0, 1
        )
    run_graph("Doppler-Centroid", input=truth.path, output=tmp_path / "doppler.dim")
    sources = {"source": tmp_path / "doppler.dim", "reference": tmp_path / "map.tif"}
    result = run_graph("Coastline-Extraction", sources=sources, output=tmp_path / "out.tif")
    assert result.reports["Coastline-Extraction"]["agreement"]["both"] > 0.98


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"method": "cross-pol"}, "this product allows fused, co-pol"),
        ({"vectorFile": "x.geojson"}, "no geocoding"),
        ({"waterRegion": "5,5,20,20"}, "leaves the 9 x 9 image"),
        ({"dopplerBand": "Sigma0_VV"}, "not in Hz"),
    ],
)
def test_what_cannot_work_is_refused_before_any_pixel_is_read(values, message):
    with pytest.raises(InputError, match=message):
        CoastlineExtraction(values, array_product(Sigma0_VV=np.ones((9, 9))))


def test_the_full_chain_masks_land_and_keeps_the_ice(coast, tmp_path):
    product = coast(ice=True, swaths=("IW2", "IW3"))
    truth = CoastTruth(product.scene, "IW3")
    run_graph("full_chain", input=product.path, output=tmp_path / "ice.dim", subswath="IW3")
    found, classes = open_product(tmp_path / "ice.dim"), truth.classes()
    ice, land = found.read("Ice_Class"), found.read("Land_Mask")
    assert np.isnan(ice[land == 1]).all() and np.isfinite(ice[land == 0]).all()
    assert np.mean((land == (classes == LAND))[classes < 255]) > 0.97
    assert np.mean(ice[classes == THICK] == THICK) > 0.9


@pytest.mark.parametrize("calibrated", [True, False])
def test_noise_is_subtracted_from_an_slc_without_holes(coast, tmp_path, calibrated):
    truth = coast(land_share=0.0, ships=0, sea_doppler=80.0, polarisations=("VV", "VH"))
    name = "denoise" if calibrated else "Noise-Vector-Subtraction"
    run_graph(name, input=truth.path, output=tmp_path / "clean.dim", correction="none")
    product = open_product(tmp_path / "clean.dim")
    assert len(product.bands) == 2
    values = product.read(product.band_names[0]) / (
        1 if calibrated else truth.swath.amplitude(truth.swath.columns) ** 2
    )
    sea = ndimage.binary_erosion(truth.classes() == WATER, iterations=3)
    assert values[sea].mean() == pytest.approx(truth.sigma0()[sea].mean(), rel=0.04)


def test_sigma_pq_weeds_out_the_false_alarms_of_doppler(coast, extract):
    truth = coast(land_share=0.0, ships=0, sea_doppler=80.0, polarisations=("VV", "VH"))
    output, _, _ = extract(truth.path, method="doppler", falseAlarmRate=0.02, minimumArea=0, vectorFile="")
    assert np.nanmean(open_product(output).read("Land_Mask")) < 0.002
