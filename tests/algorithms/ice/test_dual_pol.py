"""The dual-pol mode on scenes with known truth."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.ice_simulated import scores
from snap_ops import InputError, open_product, run_graph
from snap_ops.algorithms.core import Scan, ocean
from snap_ops.algorithms.ice import constants, method
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete
from snap_ops.engine.run import run_builtin, write_product
from snap_ops.engine.targets import Target
from snap_ops.operators.thin_ice.operator import FuzzyThinIce
from snap_ops.product.geometry.geocoding import TiePointGrid
from snap_ops.product.model import array_product
from snap_ops.simulate import Surface, simulate_grd
from snap_ops.simulate.ice.backscatter import cross_polarised_s1
from tests.algorithms.ice.support import (
    CALM,
    DEFORMED,
    LEVEL,
    NODE,
    YOUNG,
    drawn,
    scored,
    sea_scene,
    simulated,
    stripes,
)
from tests.operators.test_thin_ice import classify


def assert_right(found):
    assert found["balanced"] >= 0.92
    assert found[Surface.OCEAN] >= 0.95
    assert found[Surface.LEVEL_ICE] <= 0.02


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return simulate_grd(sea_scene(wind=13, land=0.1, latitude=73), tmp_path_factory.mktemp("sea"))


def test_the_main_job(truth, tmp_path):
    files = {"shorelineFile": truth.shoreline, f"{NODE}.reportFile": tmp_path / "ice.json"}
    report = run_graph("thin_ice", input=truth.path, output=tmp_path / "ice.tif", parameters=files).reports[
        NODE
    ]
    product, classes = open_product(tmp_path / "ice.tif"), truth.classes()
    own = ["Enhanced_HV", "Ice_Membership", "Ice_Class", "Ice_Confidence", "Type_Confidence"]
    assert product.band_names == ["Sigma0_HV", *own, "Land_Mask"]
    _, membership, found, ice_confidence, type_confidence = bands = [product.read(name) for name in own]
    assert_right(scores(found, classes, truth.surfaces()))
    assert np.mean(np.isnan(found) != (classes == 255)) < 0.002
    assert all((np.isnan(band) == np.isnan(found)).all() for band in bands)
    np.testing.assert_array_equal(found, np.floor(membership + 0.5))
    sea = (classes != 255) & np.isfinite(found)
    same_side = (found > 0) == (classes > 0)
    both_ice = sea & same_side & (found > 0)
    for confidence, right, wrong in (
        (ice_confidence, sea & same_side, sea & ~same_side),
        (type_confidence, both_ice & (found == classes), both_ice & (found != classes)),
    ):
        assert 0 <= np.nanmin(confidence) <= np.nanmax(confidence) <= 1
        assert np.mean(confidence[wrong]) < 0.6 * np.mean(confidence[right])
    assert not type_confidence[found == 0].any()

    assert json.loads((tmp_path / "ice.json").read_text()) == {"format_version": 1, **report}
    assert (report["mode"], report["incidence"], report["pixel_size"]) == ("dual-pol", "annotation", 260)
    assert report["classes_measured"] == ["water", "thin_ice", "thick_ice"]
    assert report["class_areas"]["water"]["pixels"] == np.sum(found == 0)
    assert report["open_water"]


SEAS = [{"seed": seed, "wind": wind} for seed, wind in {202: 3, 203: 7, 204: 10, 205: 14, 206: 17}.items()]
SEAS.append({"seed": 207, "mode": "IW", "wind": 8})


@pytest.mark.parametrize("sea", SEAS, ids=str)
def test_wind_is_not_ice_and_level_ice_is_not_water(caplog, sea):
    assert_right(scored(*simulated(**sea)))
    assert ("signatures start from those of HH, but the scene has VV" in caplog.text) == ("mode" in sea)


def test_the_signatures_adapt_and_the_wind_is_found():
    scene, truth = simulated(seed=204, wind=10)
    report = scene.classify()[1]
    for name in ("young_ice", "level_ice", "deformed_ice"):
        fitted, true = report["signatures"][name], truth.sea.signatures[Surface[name.upper()]]
        assert (fitted["co"], fitted["cross"]) == pytest.approx((true.co, true.cross), abs=0.7)
        assert fitted["co_slope"] == pytest.approx(true.co_slope, abs=0.07)
    assert report["wind"][1] == pytest.approx(np.median(truth.wind()[truth.surfaces() == 0]), rel=0.2)


def test_the_ocean_model_has_the_published_levels():
    wind, angle = np.array([3.0, 7.0, 13.0]), np.full(3, 35.0)
    kirchhoff = 20 * np.log10((1 + np.tan(np.radians(35)) ** 2) / (1 + 2 * np.tan(np.radians(35)) ** 2))
    vv = ocean.backscatter(wind, angle, "VV")
    np.testing.assert_allclose(vv + kirchhoff, (-23, -18, -14), atol=0.9)
    np.testing.assert_allclose(ocean.wind_speed(vv, angle, "VV"), wind, rtol=0.03)


def test_the_cross_polarised_sea_is_far_darker_in_a_light_wind_than_the_linear_model():
    """Published comparisons give 9 to 11 dB at 3 m/s, 3 to 5 at 7 m/s and 0.2 to 2.6 at 13 m/s."""
    wind, angles = np.array([[3.0], [7.0], [13.0]]), np.array([25.0, 35.0, 45.0])
    darker = 0.58 * wind - 35.65 - ocean.backscatter(wind, angles, "HV")
    np.testing.assert_allclose(darker[:, 1], (10, 4, 1.4), atol=1)
    assert (np.diff(darker) > 0).all()
    np.testing.assert_allclose(cross_polarised_s1(wind, angles), 0.58 * wind - 35.65 - darker, atol=2)


def test_the_incidence_tells_level_ice_at_far_range_from_calm_water_at_near_range():
    kinds = stripes(3, (300, 900))
    scene = drawn(kinds, [LEVEL, DEFORMED, CALM], angles=(19, 46), metres=460)
    truth = np.where(kinds == 2, 0, 2)
    right = [
        np.mean(each.classify()[0]["Ice_Class"] == truth) for each in (scene, replace(scene, incidence=None))
    ]
    assert right[0] > 0.98
    assert 1 - right[1] > 2 * (1 - right[0])


@pytest.mark.parametrize("banded", [False, True])
def test_water_on_a_noise_floor_is_found(monkeypatch, banded):
    scene, truth = simulated(seed=208, wind=5, shares=(0.6, 0.1, 0.1, 0.2))
    scene = scene.with_floor(truth.noise() if banded else 2e-3)
    assert scored(scene, truth)[Surface.OCEAN] > 0.95
    assert "water on a noise floor" in " ".join(scene.classify()[1]["warnings"])
    monkeypatch.setattr(method, "noise_floor", lambda *_: 0)
    assert scored(scene, truth)["balanced"] < 0.9


def test_only_a_fitted_subtraction_counts_as_leaving_no_floor(tmp_path):
    scene = sea_scene(width=900, height=400, wind=5, noise_factors=2.2, latitude=73)
    source = simulate_grd(scene, tmp_path).path

    def report(graph, source, **parameters):
        return run_graph(graph, input=source, output=tmp_path / "ice.dim", **parameters).reports[NODE]

    fitted, annotated = (report("thin_ice", source, correction=each) for each in ("fitted", "none"))
    assert (fitted["noise_removal"], "noise_floor" in fitted) == ("fitted", False)
    assert (annotated["noise_removal"], "noise_floor" in annotated) == ("annotated", True)

    # Without annotation, the correction fitted only levels seams.
    calibrated = open_product(
        run_graph("Calibration", input=source, output=tmp_path / "sigma0.dim").outputs[0]
    )
    bare = array_product(**{name: calibrated.read(name) for name in ("Sigma0_HH", "Sigma0_HV")})
    write_product(bare, Target.choose(str(tmp_path / "bare.dim")), Scan())
    run_graph(
        "Noise-Vector-Subtraction",
        input=tmp_path / "bare.dim",
        output=tmp_path / "seams.dim",
        correction="fitted",
    )
    levelled = report(NODE, tmp_path / "seams.dim", pixelSize=460)
    assert (levelled["noise_removal"], "noise_floor" in levelled) == ("seams", True)


def test_a_vast_smooth_floe_is_ice_where_the_pack_has_the_same_ice():
    kinds = (np.indices((900, 500)) // 50).sum(axis=0) % 2
    kinds[:450] = 0
    scene = drawn(kinds, [LEVEL, DEFORMED], texture=(0.45, 1), angles=(32, 38))
    assert np.mean(scene.classify()[0]["Ice_Class"] == 0) < 0.01


def test_a_lead_of_three_pixels_and_a_floe_edge_stay_where_they_are():
    kinds = np.zeros((400, 400), int)
    kinds[:, 200:], kinds[101:104] = 1, 2
    found = drawn(kinds, [LEVEL, DEFORMED, CALM], metres=40, looks=10, angles=(34, 35)).classify()[0][
        "Ice_Class"
    ]
    assert np.mean(found[102] == 0) > 0.95
    assert np.mean(np.delete(found, np.s_[100:105], axis=0) == 2) > 0.99  # and no rim of thin ice


@pytest.mark.parametrize("metres", [20, 40, 160])
def test_windows_are_sized_in_metres(metres):
    """A smooth floe of 8 km is a floe, however many pixels it has."""
    kinds = np.pad(np.ones((8000 // metres,) * 2, int), 6000 // metres)
    scene = drawn(
        kinds, [DEFORMED, LEVEL], metres=metres, looks=metres**2 / 160, angles=(34, 36), texture=(1, 0)
    )
    assert np.mean(scene.classify()[0]["Ice_Class"] == 2) > 0.97


def test_results_depend_on_neither_tiles_nor_threads(tmp_path):
    scene, _ = simulated(seed=204, wind=10)
    bands = {"Sigma0_HH": scene.co[:501, 500:1203], "Sigma0_HV": scene.cross[:501, 500:1203]}
    write_product(array_product(**bands), Target.choose(str(tmp_path / "in.dim")), Scan())
    products = []
    for threads, tile in ((1, (703, 501)), (3, (97, 61))):
        values = {
            "input": str(tmp_path / "in.dim"),
            "output": str(tmp_path / f"{threads}.dim"),
            "pixelSize": "27",
        }
        products.append(
            open_product(run_builtin(complete(find_graph(NODE), values, {}), Scan(threads), tile).outputs[0])
        )
    for name in products[0].band_names:
        np.testing.assert_array_equal(*(product.read(name) for product in products))


def test_an_assumed_level_is_told_and_gets_low_confidence(caplog):
    kinds = np.zeros((400, 600), int)
    kinds[100:116, 100:116] = 1
    maps, report = drawn(kinds, [DEFORMED, YOUNG], texture=0.7).classify()
    assert report["classes_measured"] == ["thick_ice"]
    assert "level of water and of thin ice was assumed" in caplog.text
    assert any("was assumed" in line for line in report["warnings"])
    assert np.mean(maps["Ice_Class"][kinds == 1] == 1) > 0.7
    assert (
        maps["Type_Confidence"][100:116, 100:116][maps["Ice_Class"][100:116, 100:116] == 1].max()
        <= 0.4 + 1e-6
    )
    assert np.median(maps["Type_Confidence"]) > 0.8
    assert np.median(maps["Ice_Confidence"][kinds == 1]) > 0.4  # its type is in doubt, but not that it is ice


def test_the_melt_season_is_told(truth, tmp_path, caplog):
    copy = shutil.copytree(truth.path, tmp_path / truth.path.name)
    for path in copy.glob("annotation/*.xml"):
        path.write_text(path.read_text().replace("2023-03-01", "2023-07-01"))
    run_graph("thin_ice", input=copy, output=tmp_path / "ice.dim")
    assert "2023-07-01, in the melt season" in caplog.text


@pytest.mark.parametrize("band", ["Sigma0_HV", "Sigma0_HH"])
def test_one_channel_tells_a_windy_sea_from_ice_with_more_doubt(caplog, band):
    scene, truth = simulated(seed=205, wind=14)
    power = scene.cross if band == "Sigma0_HV" else scene.co
    product = array_product(**{band: power}, angle=scene.incidence)
    maps, report = classify(product, pixelSize=scene.metres)
    found = scores(maps["Ice_Class"], scene.reference, truth.surfaces())
    taken_for_ice = (truth.surfaces() == Surface.OCEAN) & (maps["Ice_Class"] > 0)
    assert found[Surface.OCEAN] > 0.6
    assert np.sum(taken_for_ice & (maps["Ice_Confidence"] > 0.15)) < 0.06 * np.sum(
        truth.surfaces() == Surface.OCEAN
    )
    assert found[Surface.DEFORMED_ICE] < 0.1
    assert report["mode"] == "single-pol"
    assert f"Only {band} is used" in caplog.text
    assert np.nanmean(maps["Ice_Confidence"]) < 0.9 * np.nanmean(scene.classify()[0]["Ice_Confidence"])
    json.dumps(report, allow_nan=False)


def test_the_report_tells_how_the_fit_ended(monkeypatch):
    scene = drawn(stripes(2), [YOUNG, DEFORMED])
    report = scene.classify()[1]
    assert report["stopped_by"] == "converged"
    assert 1 < report["iterations"] < constants.FIT_ITERATIONS
    monkeypatch.setattr(constants, "FIT_ITERATIONS", 3)
    report = scene.classify()[1]
    assert (report["iterations"], report["stopped_by"]) == (3, "iteration cap")


def test_incidence_comes_from_a_band_in_any_unit_or_from_tie_points(caplog):
    scene = drawn(stripes(3), [YOUNG, LEVEL, CALM], angles=(20, 45))
    expected = scene.classify()[0]["Ice_Class"]
    bands = {"Sigma0_HH": scene.co, "Sigma0_HV": scene.cross}
    grid = TiePointGrid("incident_angle", np.array([[20.0, 45], [20, 45]]), 0.5, 0.5, 599, 299)
    for product, parameters, origin in (
        (array_product(**bands, angle=scene.incidence), {}, "band angle"),
        (array_product(**bands, inc_map=np.radians(scene.incidence)), {}, "band inc_map"),
        (array_product(**bands, other=scene.incidence), {"incidenceBand": "other"}, "band other"),
        (replace(array_product(**bands), tie_points=(grid,)), {}, "tie points"),
    ):
        maps, report = classify(product, pixelSize=160, **parameters)
        assert report["incidence"] == origin
        assert np.mean(maps["Ice_Class"] == expected) > 0.999
    assert caplog.text.count("read as radians") == 1


def test_the_source_band_may_be_the_co_polarised_one_and_levels_move_the_signatures():
    scene = drawn(stripes(2), [(-19, -29, -0.25, 0), DEFORMED])
    maps, _ = scene.classify(sourceBand="Sigma0_HH", thinIceLevel=-19)
    np.testing.assert_allclose(maps["Enhanced_HH"], scene.co * maps["Ice_Membership"], rtol=1e-5)
    assert np.mean(maps["Ice_Class"] == scene.reference + 1) > 0.95


def test_the_published_level_of_young_ice_in_hh_is_accepted():
    scene = drawn(stripes(2), [YOUNG, DEFORMED])
    given, _ = scene.classify(sourceBand="Sigma0_HH", thinIceLevel=-12.6)
    np.testing.assert_equal(given, scene.classify(sourceBand="Sigma0_HH")[0])


@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (45, 23)])
@pytest.mark.parametrize(("levels", "kind"), [(CALM, 0), (DEFORMED, 2), ((np.nan, -21), np.nan)])
def test_any_size_and_a_constant_work(shape, levels, kind):
    co, cross = (np.full(shape, 10 ** (level / 10)) for level in levels[:2])
    maps, report = classify(array_product(Sigma0_HH=co, Sigma0_HV=cross))
    np.testing.assert_array_equal(maps["Ice_Class"], np.full(shape, kind))
    json.dumps(report, allow_nan=False)


@pytest.mark.parametrize("value", [0, -1e-3, np.inf])
def test_values_without_a_logarithm_do_no_harm(value):
    scene = drawn(stripes(1), [DEFORMED])
    for channel in (scene.co, scene.cross):
        channel[:100] = value
    found = scene.classify()[0]["Ice_Class"]
    assert np.mean(found[110:] == 2) > 0.99
    assert np.isnan(found[:100]).all() == (value != -1e-3)  # a block of zeros is fill


@pytest.mark.parametrize(
    ("bands", "parameters", "message"),
    [
        (["Sigma0_HV"], {"mode": "dual-pol"}, "needs HH and HV, or VV and VH"),
        (["Sigma0_HV", "Gamma0_HH"], {"mode": "dual-pol"}, "calibrated alike.*Gamma0_HH"),
        (
            ["Sigma0_HV"],
            {"mode": "published", "priorFile": "a.nc"},
            "priorFile is for the mode dual-pol or auto",
        ),
        (["Sigma0_HH"], {"sourceBand": "Sigma0_HH", "waterLevel": -10}, "must rise"),
        (
            ["Sigma0_HV", "Sigma0_HH"],
            {"mode": "adaptive", "pixelSize": 40},
            "pixelSize is for the mode dual-pol",
        ),
        (["Sigma0_HV", "Sigma0_HH"], {"incidenceBand": "IA"}, "no band 'IA'"),
        (["Sigma0_HV", "Sigma0_HH", "angle"], {}, "band angle is no incidence angle"),
    ],
)
def test_bad_input_is_named(bands, parameters, message):
    with pytest.raises(InputError, match=message):
        classify(array_product(**dict.fromkeys(bands, np.full((50, 50), 0.01))), **parameters)


def test_a_masked_band_and_the_land_are_both_left_out():
    scene, land, other = drawn(stripes(1), [DEFORMED]), np.zeros((300, 600)), np.zeros((300, 600))
    land[:, :50], other[:20] = 1, 1
    product = array_product(Sigma0_HH=scene.co, Sigma0_HV=scene.cross, Land_Mask=land, ships=other)
    np.testing.assert_array_equal(
        np.isnan(classify(product, maskBand="ships")[0]["Ice_Class"]), land + other > 0
    )
    assert FuzzyThinIce({}, product).target.band_names[-1] == "Land_Mask"
