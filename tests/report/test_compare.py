import csv
import html
import re
import shlex

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner

import snap_ops
from snap_ops.algorithms.speckle import FILTERS
from snap_ops.cli import group
from snap_ops.simulate import IceScene, simulate_grd
from snap_ops.simulate.slicks import simulate_slicks


@pytest.fixture(scope="module")
def scene():
    return simulate_slicks(160, seed=3)


@pytest.fixture
def source(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("sea & oil.tif", scene.speckled)
    return "sea & oil.tif"


def compare(source, *options):
    return CliRunner().invoke(group, ["compare", source, "--out", "out", "--unit", "intensity", *options])


def table(folder):
    return list(csv.DictReader((folder / "out" / "compare.csv").read_text().splitlines()))


def test_the_filters_run_on_the_threads_that_are_asked_for(tmp_path):
    source = simulate_grd(IceScene(width=200, height=160), tmp_path).path
    words = ["compare", str(source), "--out", str(tmp_path), "--filter", "Lee", "-q"]
    assert CliRunner().invoke(group, [*words, "2"]).exit_code == 0
    assert "on 2 threads" in (tmp_path / "compare.html").read_text("utf-8")
    assert CliRunner().invoke(group, [*words, "0"]).exit_code != 0


def test_every_filter_is_on_one_self_contained_page(source, tmp_path):
    result = compare(source)
    assert result.exit_code == 0, result.output
    rows = table(tmp_path)
    assert sorted(row["filter"] for row in rows) == sorted(FILTERS)
    assert f"Use {rows[0]['filter']}" in result.output
    page = (tmp_path / "out" / "compare.html").read_text(encoding="utf-8")
    assert page.count("<img") == 1 + 2 * len(FILTERS)
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="(.{5})', page))


def test_the_ratio_image_picks_the_same_winner_as_the_truth(scene, source, tmp_path):
    tifffile.imwrite("truth.tif", scene.truth)
    winners = []
    for options in ([], ["--reference", "truth.tif"]):
        compare(source, "--filter", "snn,lee", "--filter", "SAR-BM3D", *options)
        winners.append([(row["filter"], row["against"]) for row in table(tmp_path)])
    assert winners == [
        [(name, by) for name in ("SAR-BM3D", "Lee", "SNN")] for by in ("original", "reference")
    ]


def test_the_command_on_the_page_makes_the_recommended_image(source, tmp_path):
    comparison = snap_ops.compare(source, "out", filters=["Lee"], window_size=9, looks=4, unit="intensity")
    page = (tmp_path / "out" / "compare.html").read_text(encoding="utf-8")
    words = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    assert CliRunner().invoke(group, words[1:]).exit_code == 0
    made = snap_ops.open_product("despeckled.tif").read("band_1")
    np.testing.assert_allclose(made, comparison.trials[0].filtered, rtol=1e-5)


def test_a_subtracted_noise_floor_is_added_back_for_the_ratio(scene, source):
    noise = 0.05
    tifffile.imwrite(source, (scene.truth + noise) * scene.speckled / scene.truth - noise)
    (trial,) = snap_ops.compare(source, "out", filters=["Boxcar"], unit="intensity").trials
    assert trial.score.ratio_coverage == 1
    assert trial.score.ratio_mean == pytest.approx(1, abs=0.04)


def test_the_default_region_avoids_no_data(scene, source):
    image = np.full((100, 2000), np.nan, np.float32)
    image[:, :640] = np.tile(scene.speckled[:100], 4)
    tifffile.imwrite(source, image)
    original = snap_ops.compare(source, "out", filters=["Lee"], unit="intensity").original
    assert original.shape == (100, 512)
    assert np.isfinite(original).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--filter", "Kuan"], "Refined Lee"),
        (["--region", "1,2,3"], "x,y,width,height"),
        (["--region", "500,0,64,64"], "outside"),
        (["--region", "0,0,160,8"], "32 x 32"),
        (["--band", "VV"], "band_1"),
        (["--window-size", "4"], "odd"),
        (["--looks", "-1"], "looks"),
        (["--unit", "volts"], "amplitude"),
        (["--reference", "small.tif"], "same pixels"),
        (["--out", "small.tif"], "not a writable folder"),
    ],
)
def test_bad_input_is_one_sentence_and_writes_nothing(source, tmp_path, options, message):
    tifffile.imwrite("small.tif", np.ones((9, 9), np.float32))
    result = compare(source, *options)
    assert (result.exit_code, message in result.output) == (2, True), result.output
    assert not (tmp_path / "out").exists()
