import csv
import json

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from snap_ops.algorithms import metrics
from snap_ops.algorithms.assessment.scores import assess
from snap_ops.algorithms.core import Scan
from snap_ops.errors import InputError
from snap_ops.operators import speckle_assessment
from snap_ops.operators.speckle_assessment import SpeckleAssessment
from snap_ops.product.model import array_product
from snap_ops.simulate.slicks import simulate_slicks


@pytest.fixture(scope="module")
def scene():
    return simulate_slicks(200)


@pytest.fixture(scope="module")
def smooth(scene):
    return uniform_filter(scene.speckled, 5)


def run(*images, band="Sigma0_VV", **parameters):
    operator = SpeckleAssessment(parameters, *(array_product(**{band: image}) for image in images))
    return numbers(operator.analyse(Scan(), operator.target.band_names)[band])


def numbers(report):
    return {key: value for key, value in report.items() if key != "against"}


def test_the_truth_leaves_pure_speckle(scene):
    score = assess(scene.truth, scene.speckled)
    assert score.ratio_mean == pytest.approx(1, abs=0.015)
    assert score.ratio_enl == pytest.approx(4.4, rel=0.05)
    assert score.enl_original == pytest.approx(4.4, rel=0.08)
    assert abs(score.ratio_structure) < 0.15


def test_the_ratio_image_tells_too_little_smoothing_from_too_much(scene):
    little, much = (assess(uniform_filter(scene.speckled, size), scene.speckled) for size in (3, 21))
    assert little.ratio_enl > 2 * little.enl_original
    perfect = assess(scene.truth, scene.speckled)
    assert much.ratio_structure > max(perfect.ratio_structure, 0) + 0.1
    assert perfect.ratio_distance < min(little.ratio_distance, much.ratio_distance)


def test_the_scores_are_the_plain_metrics_of_amplitude(scene, smooth):
    score = assess(smooth, scene.speckled, reference=scene.truth)
    pair = np.sqrt(smooth), np.sqrt(scene.truth)
    expected = [metrics.psnr(*pair, score.peak), metrics.mssim(*pair, score.peak)]
    expected += [metrics.edge_correlation(*pair), metrics.edge_preservation_index(*pair)]
    assert score[:4] == pytest.approx(expected)


def test_the_enl_of_a_mean_over_white_speckle():
    speckle = np.random.default_rng(0).gamma(2, 1 / 2, (256, 256))
    score = assess(uniform_filter(speckle, 3), speckle)
    assert (score.enl_original, score.enl) == pytest.approx((2, 18), rel=0.05)


@pytest.mark.parametrize("region", [None, (13, 21, 150, 101)])
def test_tiles_add_up_to_the_whole(scene, smooth, region, monkeypatch):
    monkeypatch.setattr(speckle_assessment, "_TILE", 64)
    images = [np.where(np.tri(200, k=-120), np.nan, each) for each in (smooth, scene.speckled, scene.truth)]
    filtered, original, truth = (each[21:122, 13:163] if region else each for each in images)
    expected = assess(filtered, original, reference=truth)._asdict()
    assert run(*images, region=region) == pytest.approx(expected, rel=1e-5)


def test_each_source_may_have_its_own_unit(scene, smooth):
    sources = (
        array_product(unit="intensity_db", Sigma0_VV_db=10 * np.log10(smooth)),
        array_product(unit="amplitude", Amplitude_VV=np.sqrt(scene.speckled)),
    )
    operator = SpeckleAssessment({}, *sources)
    (name,) = operator.target.band_names
    assert numbers(operator.analyse(Scan(), [name])["Sigma0_VV_db"]) == pytest.approx(
        run(smooth, scene.speckled), rel=1e-3
    )
    ratio = operator.compute(operator.target.window, [name])[name]
    np.testing.assert_allclose(ratio, scene.speckled / smooth, rtol=1e-4)


def test_report_files(scene, smooth, tmp_path):
    for suffix in ("json", "csv", "html"):
        report = run(smooth, scene.speckled, band="=1<2", reportFile=tmp_path / f"scores.{suffix}")
    assert json.loads((tmp_path / "scores.json").read_text()) == {"=1<2": {"against": "original", **report}}
    (row,) = csv.DictReader((tmp_path / "scores.csv").read_text().splitlines())
    assert (row["band"], float(row["psnr"])) == ("'=1<2", pytest.approx(report["psnr"], rel=1e-5))
    assert "=1&lt;2" in (tmp_path / "scores.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("value", [np.nan, 0, 2, -0.5])
@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (40, 40)])
def test_images_with_nothing_to_measure(shape, value):
    image = np.full(shape, value)
    assert run(image, image)["pixels"] == np.isfinite(image).sum()


def test_likely_mistakes_are_pointed_out(scene, smooth, caplog):
    run(scene.speckled, smooth)
    assert "swapped" in caplog.text
    run(smooth - 0.01, scene.speckled - 0.01)
    assert "not positive" in caplog.text


@pytest.mark.parametrize(
    ("parameters", "original", "message"),
    [
        ({}, {"Sigma0_VV": np.ones((5, 6))}, "6 x 5"),
        ({}, {"Sigma0_VH": np.ones((5, 5))}, "no band Sigma0_VV"),
        ({"region": "9,9,2,2"}, {"Sigma0_VV": np.ones((5, 5))}, "outside"),
        ({"reportFile": "scores.xls"}, {"Sigma0_VV": np.ones((5, 5))}, ".json"),
    ],
)
def test_refused_before_any_pixel(parameters, original, message):
    with pytest.raises(InputError, match=message):
        SpeckleAssessment(parameters, array_product(Sigma0_VV=np.ones((5, 5))), array_product(**original))
