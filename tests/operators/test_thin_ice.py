"""The modes adaptive and published, on scenes with known truth and on real ice."""

import json

import numpy as np
import pytest

from snap_ops import InputError, open_product, run_graph
from snap_ops.algorithms.core import Scan
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete
from snap_ops.engine.run import run_builtin
from snap_ops.operators.thin_ice.operator import FuzzyThinIce
from snap_ops.product.model import array_product
from snap_ops.simulate import NO_DATA, IceScene, Truth, simulate_grd

NODE = "Fuzzy-Thin-Ice"


def scene(**settings):
    return IceScene(**{"width": 2400, "height": 1600, "polarisations": ("HV",), "floe_size": 300} | settings)


def adaptive(*sources, **parameters):
    return classify(*sources, mode="adaptive", **parameters)


def classify(*sources, **parameters):
    operator = FuzzyThinIce(parameters, *sources)
    report = operator.analyse(Scan(), operator.target.band_names)
    return operator.compute(sources[0].window, ["Ice_Class"]), report


def denoised(truth):
    return truth.measured() - truth.noise()


def recalls(found, classes):
    return [np.mean(found[classes == kind] == kind) for kind in range(3) if (classes == kind).any()]


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return simulate_grd(scene(seed=21), tmp_path_factory.mktemp("scene"), zipped=True)


def test_the_main_job(truth, tmp_path):
    report_file = {f"{NODE}.reportFile": tmp_path / "ice.json", "mode": "adaptive"}
    result = run_graph("thin_ice", input=truth.path, output=tmp_path / "ice.tif", parameters=report_file)
    product, classes, report = open_product(tmp_path / "ice.tif"), truth.classes(), result.reports[NODE]
    assert product.band_names == [
        "Sigma0_HV",
        "Enhanced_HV",
        "Ice_Membership",
        "Ice_Class",
        "Land_Mask",
    ]
    assert [step.operator for step in product.history] == [
        "Calibration", "Noise-Vector-Subtraction", "Shoreline-Mask", NODE, "Despeckle",
    ]  # fmt: skip
    for name in product.band_names[:-1]:
        np.testing.assert_array_equal(np.isnan(product.read(name)), classes == NO_DATA)
    found, enhanced = product.read("Ice_Class"), product.read("Enhanced_HV")
    assert np.mean(recalls(found, classes)) > 0.95
    np.testing.assert_array_equal(found, np.floor(product.read("Ice_Membership") + 0.5))
    assert np.median(enhanced[classes == 1]) > 20 * abs(np.median(enhanced[classes == 0]))

    assert json.loads((tmp_path / "ice.json").read_text()) == {"format_version": 1, **report}
    np.testing.assert_allclose(10 * np.log10(report["factors"]), (-35, -29, -21), atol=1)
    for kind, name in enumerate(("water", "thin_ice", "thick_ice")):
        assert report["class_areas"][name]["pixels"] == np.sum(found == kind)
        place = report["locations"][name]
        assert classes[place["y"] + 20, place["x"] + 10] == kind
    assert report["open_water"]
    for region in report["open_water"]:
        x, y, width, height = map(int, region["region"].split(","))
        assert np.mean(classes[y : y + height, x : x + width] == 0) > 0.8
        assert region["enhanced"]["deviation"] < region["subtraction"]["deviation"]


@pytest.mark.parametrize("mode", ["adaptive", "published"])
def test_results_depend_on_neither_tiles_nor_threads(mode, tmp_path):
    source = simulate_grd(scene(width=700, height=500, floe_size=100), tmp_path).path
    products = []
    for threads, tile in ((1, (700, 500)), (3, (97, 61))):
        values = {"input": str(source), "output": str(tmp_path / f"{threads}.dim"), "mode": mode}
        result = run_builtin(complete(find_graph("thin_ice"), values, {}), Scan(threads), tile)
        products.append(open_product(result.outputs[0]))
    for name in products[0].band_names:
        np.testing.assert_array_equal(*(product.read(name) for product in products))


@pytest.mark.parametrize("shares", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1)])
def test_a_missing_class_is_not_invented(shares, tmp_path):
    truth = simulate_grd(scene(seed=22, shares=shares), tmp_path)
    result = run_graph("thin_ice", input=truth.path, output=tmp_path / "ice.dim", mode="adaptive")
    report = result.reports[NODE]
    names = np.array(["water", "thin_ice", "thick_ice"])
    assert report["classes_measured"] == list(names[np.array(shares) > 0])
    assert sum(report["class_areas"][name]["share"] for name in names[np.array(shares) == 0]) < 0.01


def test_a_plain_raster_gives_the_same_in_db_and_linear():
    truth = Truth(scene(seed=23, noise_factors=0.1))
    linear = truth.measured()
    by_unit = [
        adaptive(array_product(unit=unit, band_1=values))[0]["Ice_Class"]
        for unit, values in (("intensity", linear), ("", linear), ("", 10 * np.log10(linear)))
    ]
    assert np.mean(recalls(by_unit[0], truth.classes())) > 0.95
    np.testing.assert_array_equal(by_unit[0], by_unit[1])
    assert np.nanmean(np.abs(by_unit[0] - by_unit[2])) < 1e-4


def test_published_separates_the_scene_that_the_paper_assumes():
    # Each block of columns sees water and at most one kind of ice, and some see only faint ice.
    levels = np.full((400, 600), 1e-5)
    levels[100:200, :200], levels[100:200, 200:] = 1e-3, 8e-3
    values = levels * np.random.default_rng(0).gamma(400, 1 / 400, levels.shape)
    maps, report = classify(array_product(Sigma0_HV=values), mode="published")
    assert not report["fallback"]
    assert report["no_object"]["x"] < 200 <= report["minimum_object"]["x"]
    np.testing.assert_allclose(report["factors"], (0, 1e-3, 8e-3), rtol=0.05)
    for where, kind in ((np.s_[250:], 0), (np.s_[110:190, :190], 1), (np.s_[110:190, 210:], 2)):
        assert (maps["Ice_Class"][where] == kind).all()
    assert report["iterations"] == len(report["errors"]) >= 1


def test_published_falls_back_when_no_block_is_empty():
    # The faint blocks are the rough ones, so FLN1's Low-Low rule never prevails.
    levels = np.full((200, 400), 1e-5)
    levels[100:150, 200:] = 8e-3
    levels[100:150, :200] = np.tile(np.linspace(0, 4e-3, 20), 10)
    _, report = classify(array_product(Sigma0_HV=levels), mode="published")
    assert report["fallback"]
    assert report["factors"][1] == pytest.approx(report["factors"][2] / 2, rel=1e-3)


def test_power_factors_level_a_subswath_that_is_too_bright(tmp_path):
    truth = simulate_grd(scene(seed=24, shares=(0.1, 0.8, 0.1), noise_factors=(1, 1, 1, 2, 1)), tmp_path)
    result = run_graph(
        "thin_ice", input=truth.path, output=tmp_path / "ice.dim", correction="none", mode="adaptive"
    )
    factors = result.reports[NODE]["power_factors"]
    assert factors[3] < 0.75
    assert min(factors[:3]) > 0.85


def test_masked_land_is_left_out_and_the_mask_passed_on():
    values = denoised(Truth(scene(width=600, height=400, floe_size=100)))
    land = np.zeros_like(values)
    land[:, 400:], values[:, 400:] = 1, 0.3
    sources = array_product(Sigma0_HV=values), array_product(unit="class", Land_Mask=land)
    maps, report = adaptive(*sources)
    np.testing.assert_array_equal(np.isnan(maps["Ice_Class"]), np.isnan(values) | (land == 1))
    assert report["factors"][2] < 0.02
    assert FuzzyThinIce({}, *sources).target.band_names[-1] == "Land_Mask"


@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (45, 23)])
@pytest.mark.parametrize(("level", "kind"), [(3e-4, 0), (1.3e-3, 1), (1e-2, 2), (np.nan, np.nan)])
def test_any_size_and_a_constant_work(shape, level, kind):
    maps, _ = adaptive(array_product(Sigma0_HV=np.full(shape, level)))
    np.testing.assert_array_equal(maps["Ice_Class"], np.full(shape, kind))


@pytest.mark.parametrize(
    ("bands", "parameters", "message"),
    [
        ({"Sigma0_HH": 0.1, "Sigma0_VV": 0.1}, {}, "no HV or VH band; set sourceBand"),
        ({"Sigma0_HV": 0.1}, {"sourceBand": "Sigma0_VH"}, "no band 'Sigma0_VH'.*Sigma0_HV"),
        ({"Sigma0_HV": 0.1}, {"waterLevel": -20}, "must rise"),
        ({"Sigma0_HV": 0.1}, {"region": "90,90,5,5"}, "outside"),
        ({"Sigma0_HV": 0.1}, {"mode": "published"}, "use the adaptive mode"),
        ({"HV": 900.0}, {}, "not calibrated"),
    ],
)
def test_bad_input_is_named(bands, parameters, message):
    product = array_product(**{name: np.full((50, 50), value) for name, value in bands.items()})
    with pytest.raises(InputError, match=message):
        classify(product, **parameters)


def test_on_the_real_annotation(real_data, tmp_path):
    [template] = (real_data / "safe-ew-grd-2022").iterdir()
    truth = simulate_grd(IceScene(template=template, polarisations=("HV",), seed=25), tmp_path)
    rows = slice(1000, 2600)  # the subswath borders step at line 1345
    run_graph("Subset", input=truth.path, output=tmp_path / "part.dim", region=(0, 1000, truth.width, 1600),
              sourceBands="Amplitude_HV")  # fmt: skip
    run_graph("thin_ice", input=tmp_path / "part.dim", output=tmp_path / "ice.dim", mode="adaptive")
    found, land = (open_product(tmp_path / "ice.dim").read(name) for name in ("Ice_Class", "Land_Mask"))
    assert np.mean(recalls(found[land == 0], truth.classes(rows)[land == 0])) > 0.95
    assert 0.2 < land.mean() < 0.4  # Severnaya Zemlya
    assert np.isnan(found[land == 1]).all()


def test_on_real_ice(real_data, tmp_path):
    folder = real_data / "s1-ew-seaice-belgica-hhhv"
    with pytest.raises(InputError, match=r"already calibrated.*thin_ice_calibrated"):
        run_graph("thin_ice", input=folder, output=tmp_path / "ice.tif")
    run_graph("thin_ice_calibrated", input=folder, output=tmp_path / "ice.tif", mode="adaptive")
    found = open_product(tmp_path / "ice.tif").read("Ice_Class")
    hv, hh = (np.fromfile(folder / f"Sigma0_{p}_db.img", "<f4").reshape(found.shape) for p in ("HV", "HH"))
    np.testing.assert_array_equal(np.isnan(found), hv == 0)
    assert np.mean(found[50:250, 50:650] == 2) > 0.9  # the pack
    # The other channel, which the operator never saw, must order the classes in the same way.
    medians = [np.median(hh[found == kind]) for kind in range(3)]
    assert medians == sorted(medians)
