"""Where the classifier cannot tell, its confidence is low and the chart says so."""

import json

import numpy as np
import pytest

from benchmarks import ice_real
from benchmarks.ice_reference import write_raster
from snap_ops import open_product, run_graph
from tests.algorithms.ice.support import DEFORMED, NODE, YOUNG, drawn, stripes


def chart_of(scene, folder):
    """The chart's concentration, the names of its zones, and the classifier's report."""
    bands = {"Sigma0_HH": scene.co, "Sigma0_HV": scene.cross, "incident_angle": scene.incidence}
    source = write_raster(folder / "scene.tif", bands, scene.metres)
    result = run_graph("ice_chart_calibrated", input=source, output=folder / "chart.tif")
    features = json.loads((folder / "chart.tif.geojson").read_text())["features"]
    zones = {feature["properties"]["NAME"] for feature in features if "CT" in feature["properties"]}
    return open_product(folder / "chart.tif").read("Ice_Concentration"), zones, result.reports[NODE]


@pytest.mark.parametrize(
    ("signature", "texture"),
    [((-8, -11, -0.1, 0), 1), ((-22, -24, -0.2, -0.1), 1.5), ((-27, -15, 0, -0.5), 0.1)],
    ids=["too bright", "another sensor", "swapped channels"],
)
def test_a_scene_that_fits_nothing_is_not_charted(tmp_path, caplog, signature, texture):
    concentration, zones, report = chart_of(drawn(stripes(1), [signature], texture=texture), tmp_path)
    assert report["unexplained_share"] > 0.5
    assert "fits no signature" in caplog.text
    assert np.isnan(concentration).all()
    assert zones == {"In doubt"}


def test_smooth_wet_ice_is_never_charted_as_water(tmp_path):
    concentration, zones, _ = chart_of(drawn(stripes(1), [(-17, -29, -0.1, 0)], texture=0), tmp_path)
    assert not (concentration < 15).any()
    assert "No ice seen" not in zones


def test_an_unmasked_glacier_is_in_doubt_and_the_ice_beside_it_is_not(tmp_path):
    kinds = (np.indices((300, 600))[0] < 50).astype(int)
    maps, _ = drawn(kinds, [DEFORMED, (-5, -11, -0.1, 0)]).classify()
    assert maps["Ice_Confidence"][:35].max() < 0.15
    assert maps["Ice_Confidence"][80:].min() > 0.15


def confident_swaps(scene, shift):
    """The share of the ice whose type changes with a shift of both levels, though it is sure before and after."""
    first, second = (each.classify()[0] for each in (scene, scene.shifted(*shift)))
    swapped = first["Ice_Class"] * second["Ice_Class"] == 2
    sure = np.minimum(first["Type_Confidence"], second["Type_Confidence"]) > 0.3
    return swapped.sum() / (first["Ice_Class"] > 0).sum(), (swapped & sure).sum() / (
        first["Ice_Class"] > 0
    ).sum()


def test_a_shift_of_one_decibel_swaps_the_types_only_in_doubt():
    between = tuple(np.mean([YOUNG, DEFORMED], axis=0) - (0, 1, 0, 0))
    swaps = [confident_swaps(drawn(stripes(1), [between]), (0, shift)) for shift in (-1, 1)]
    assert max(swapped for swapped, _ in swaps) > 0.05
    assert max(confident for _, confident in swaps) < 0.001


@pytest.mark.parametrize("shift", [(0, 1), (0, -1), (1, 1)])
def test_the_same_on_a_real_pack(real_data, shift):
    assert confident_swaps(ice_real.belgica(), shift)[1] < 0.001


def test_boxes_of_30_km_agree_with_their_whole_scene_or_show_doubt(real_data):
    _, confident = ice_real.box_disagreements(ice_real.ice_edge(), step=2)
    assert np.max(confident) < 0.1
