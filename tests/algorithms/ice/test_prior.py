"""What a prior settles, what it leaves alone, and what the user is told of it."""

import numpy as np
import pytest

from benchmarks import ice_real
from benchmarks.ice_reference import CORNER, write_raster
from snap_ops import InputError, open_product, run_batch, run_graph
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.rules import FOLLOW_PRIOR
from snap_ops.formats.cache.fuzzy_tables import rule_table
from snap_ops.simulate import Surface
from tests.algorithms.ice.support import CALM, DEFORMED, LEVEL, NODE, drawn, simulated, stripes


def write_scene(path, scene, bands=("Sigma0_HH", "Sigma0_HV", "incident_angle")):
    images = {"Sigma0_HH": scene.co, "Sigma0_HV": scene.cross, "incident_angle": scene.incidence}
    return write_raster(path, {name: images[name] for name in bands}, scene.metres)


def write_prior(path, percent, **place):
    """On cells of 25 km. `percent` is one number, or one for each column."""
    return write_raster(path, {"Ice_Concentration": np.broadcast_to(percent, (20, 20))}, 25_000, **place)


def classes(source, prior=None):
    result = run_graph(NODE, input=source, output=source.with_name("ice.dim"), priorFile=prior)
    product = open_product(result.outputs[0])
    return product.read("Ice_Class"), product.read("Ice_Confidence"), result.reports[NODE]


@pytest.fixture
def doubtful(tmp_path):
    """HV alone of a smooth surface, which may be a fresh wind or ice."""
    scene = drawn(stripes(1), [(-17, -29, -0.1, 0)], texture=0.2)
    return write_scene(tmp_path / "scene_20250601.tif", scene, ["Sigma0_HV"])


@pytest.mark.parametrize(("percent", "is_ice"), [(0, False), (90, True)])
def test_it_settles_what_the_radar_leaves_open(doubtful, tmp_path, percent, is_ice):
    _, alone, _ = classes(doubtful)
    found, confidence, report = classes(doubtful, write_prior(tmp_path / "prior_20250601.tif", percent))
    assert np.mean((found > 0) == is_ice) > 0.95
    assert (confidence.mean() > alone.mean()) == (not is_ice)  # the radar alone leans toward water
    assert (report["prior"]["covered_share"], report["prior"]["age_days"]) == (1, 0.5)
    notices = [notice for notice in report["warnings"] if "The prior" in notice and "no unit" not in notice]
    assert ["only as good as the prior" in notice for notice in notices] == [True] * is_ice


def test_narrow_doubt_along_a_lead_is_left_alone_and_wide_doubt_is_not():
    fraction = np.full((60, 60), 0.999, np.float32)
    fraction[30:32] = 0.3
    evidence = Evidence(fraction, np.sqrt(fraction * (1 - fraction)))

    def lead():
        return evidence.with_prior(np.ones_like(fraction), rule_table(FOLLOW_PRIOR), 320).ice_fraction[30:32]

    np.testing.assert_allclose(lead(), 0.3, atol=0.01)
    fraction[10:50] = 0.3
    evidence = Evidence(fraction, np.sqrt(fraction * (1 - fraction)))
    assert lead().min() > 0.9


def test_a_prior_of_open_water_settles_a_doubtful_sea_and_keeps_the_strip_of_ice_in_it():
    fraction = np.full((60, 60), 0.35, np.float32)
    fraction[28:32] = 0.9
    evidence = Evidence(fraction, np.sqrt(fraction * (1 - fraction)))
    settled = evidence.with_prior(np.zeros_like(fraction), rule_table(FOLLOW_PRIOR), 320).ice_fraction
    assert settled[28:32].min() > 0.8
    assert settled[:28].max() < 0.05


def test_a_prior_of_solid_ice_erases_no_lead(tmp_path):
    kinds = np.zeros((400, 400), int)
    kinds[:, 200:] = 1
    kinds[101:104] = 2
    kinds[250:290] = 2
    scene = drawn(kinds, [LEVEL, DEFORMED, CALM], metres=40, looks=10, angles=(34, 35))
    found, _, _ = classes(
        write_scene(tmp_path / "scene.tif", scene), write_prior(tmp_path / "prior.tif", 100)
    )
    assert np.mean(found[102] == 0) > 0.95
    assert np.mean(found[252:288] == 0) > 0.95
    assert np.mean(found[kinds < 2] > 0) > 0.98


def test_a_blurred_prior_does_not_blur_the_edge(tmp_path):
    kinds = (np.indices((500, 700))[1] >= 350).astype(int)
    scene = drawn(kinds, [(-10, -31, -0.7, -0.05), DEFORMED], texture=(0.1, 1), angles=(22, 30))
    ramp = np.interp(25 * np.arange(20) + 12.5, (40, 110), (0, 100))  # the true edge lies at 56 km
    found, _, _ = classes(
        write_scene(tmp_path / "scene.tif", scene), write_prior(tmp_path / "prior.tif", ramp)
    )
    assert np.mean(found[:, 345:349] == 0) > 0.95
    assert np.mean(found[:, 351:355] > 0) > 0.95


@pytest.mark.parametrize("percent", [0, 100])
def test_a_wrong_prior_does_not_overrule_clear_evidence(tmp_path, percent):
    scene, truth = simulated(seed=204, wind=10)
    found, _, report = classes(
        write_scene(tmp_path / "scene.tif", scene), write_prior(tmp_path / "prior.tif", percent)
    )
    assert np.mean(found[truth.surfaces() == Surface.OCEAN] == 0) > 0.9
    assert np.mean(found[truth.surfaces() == Surface.DEFORMED_ICE] > 0) > 0.95
    assert "contradicts the radar" in " ".join(report["warnings"])


def test_a_prior_that_is_wrong_everywhere_on_a_real_ice_edge(real_data):
    flipped, notices = ice_real.with_wrong_prior(ice_real.ice_edge())
    assert flipped <= 0.05
    assert "contradicts the radar" in " ".join(notices)


@pytest.mark.parametrize(
    ("name", "percent", "place", "notice"),
    [
        ("ice_20250520.tif", 90, {}, "is stale: it holds data from 12 days"),
        ("ice_2025-06.tif", 90, {}, "is stale: it holds data from 30 days"),
        ("ice.tif", 90, {}, "has no date"),
        ("ice_20250601.tif", 0.9, {}, "so it is read as a fraction"),
        ("ice_20250601.tif", 90, {"corner": (CORNER[0] + 48_000, CORNER[1])}, "has data for 50% of the sea"),
        ("ice_20250601.tif", 90, {"crs": "EPSG:3976"}, "does not cover the scene"),
        ("ice_20250601.tif", 254, {}, "does not cover the scene"),
    ],
)
def test_a_doubtful_prior_gets_a_notice(doubtful, tmp_path, caplog, name, percent, place, notice):
    _, _, report = classes(doubtful, write_prior(tmp_path / name, percent, **place))
    assert notice in caplog.text
    assert any(notice in line for line in report["warnings"])


def test_a_prior_that_covers_nothing_changes_nothing(doubtful, tmp_path):
    elsewhere = write_prior(tmp_path / "prior.tif", 100, crs="EPSG:3976")
    np.testing.assert_array_equal(classes(doubtful, elsewhere)[0], classes(doubtful)[0])


def test_a_batch_picks_each_scenes_prior_by_date(doubtful, tmp_path):
    scenes, priors = tmp_path / "scenes", tmp_path / "priors"
    scenes.mkdir()
    priors.mkdir()
    for name in ("a_20250601", "b_20250610", "undated"):
        (scenes / f"{name}.tif").write_bytes(doubtful.read_bytes())
    write_prior(priors / "north_20250531.tif", 90)
    write_prior(priors / "south_20250601.tif", 0, crs="EPSG:3976")
    write_prior(priors / "north_20250610.tif", 0)
    (priors / "notes.json").write_text("Downloaded on Monday")

    def run():
        return run_batch(NODE, scenes, out=tmp_path / "out", priorFile=priors, workers=1).outcomes

    first, second, undated = run()
    shares = [np.mean(open_product(each.outputs[0]).read("Ice_Class") > 0) for each in (first, second)]
    assert shares[0] > 0.95 > 0.05 > shares[1]
    assert undated.status == "failed"
    assert "has no date" in undated.message
    write_prior(priors / "north_20250601.tif", 80)
    assert [outcome.status for outcome in run()] == ["done", "skipped", "failed"]


def test_a_scene_without_a_place_takes_no_prior(tmp_path):
    source = write_raster(tmp_path / "scene.tif", {"Sigma0_HV": np.full((9, 9), 0.01)}, 40, crs=None)
    with pytest.raises(InputError, match="no geocoding"):
        classes(source, write_prior(tmp_path / "prior.tif", 50))
