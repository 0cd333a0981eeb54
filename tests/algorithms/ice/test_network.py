"""The network's layers against SciPy's, and what the trained network needs of its two views."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import correlate

from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.ice.network import model
from snap_ops.algorithms.ice.network.inputs import PLANES, View, overview_planes
from snap_ops.algorithms.ice.network.layers import convolve
from snap_ops.algorithms.ice.network.model import WEIGHTS_FILE, load_ensemble, member_outputs, run_network
from tests.algorithms.ice.support import drawn, simulated


def view_of(scene):
    images = (np.asarray(each, np.float32) for each in (scene.co, scene.cross, scene.incidence))
    return View(*images, scene.metres)


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize(("shape", "outputs"), [((5, 6, 16), 8), ((3, 2, 22), 3)])
def test_a_layer_is_a_correlation(size, shape, outputs):
    rng = np.random.default_rng(0)
    features = rng.normal(size=shape).astype(np.float32)
    weights = rng.normal(size=(outputs, shape[0], size, size)).astype(np.float32)
    bias = rng.normal(size=outputs).astype(np.float32)
    padded = np.pad(features, ((0, 0), (1, 1), (1, 1))) if size == 3 else features
    step = 2 if size == 2 else 1
    expected = [correlate(padded, own, "valid", "direct")[0, ::step, ::step] for own in weights]
    expected += bias[:, None, None]
    np.testing.assert_allclose(convolve(features, weights, bias), expected, atol=1e-5)
    rectified = np.where(expected < 0, 0.1 * expected, expected)
    np.testing.assert_allclose(convolve(features, weights, bias, leak=0.1), rectified, atol=1e-5)


def test_turning_the_kernels_is_turning_the_scene():
    scene, _ = simulated(seed=204, wind=10)
    view = model._map_images(view_of(scene), lambda image: image[200:328, 800:928])
    upright = load_ensemble()[0]
    of_turned_scene = member_outputs(model._map_images(view, np.rot90), Scan(), [upright])
    of_turned_kernels = member_outputs(view, Scan(), [upright.rotated(-1)])
    np.testing.assert_allclose(np.rot90(of_turned_kernels, axes=(2, 3)), of_turned_scene, atol=2e-3)


@pytest.mark.parametrize("look", [0, 1, 2.5, 4])
def test_the_overview_holds_the_slope_against_the_incidence_in_any_orientation(look):
    rows, columns = np.indices((40, 40), np.float32) - 20
    incidence = (33 + 0.4 * (columns * np.cos(look) + rows * np.sin(look))).astype(np.float32)
    co = 10 ** (-0.5 - 0.04 * (incidence - 33))  # it falls by 0.4 dB for each degree
    planes = overview_planes(View(co, co / 10, incidence, 6000))
    np.testing.assert_allclose((planes[PLANES, 1:-1, 1:-1] - 1) / 3, -0.4, atol=0.02)


def test_the_weights_are_small_and_hold_only_numbers():
    assert WEIGHTS_FILE.stat().st_size < 2_000_000
    with np.load(WEIGHTS_FILE, allow_pickle=False) as file:
        assert all(file[name].dtype == np.float16 and np.isfinite(file[name]).all() for name in file.files)


def test_the_networks_own_tiles_leave_no_seams(monkeypatch):
    scene, _ = simulated(seed=204, wind=10)
    view = model._map_images(view_of(scene), lambda image: image[:205, 600:910])
    whole = member_outputs(view, Scan(1), load_ensemble())
    monkeypatch.setattr(model, "_TILE", 64)
    np.testing.assert_array_equal(member_outputs(view, Scan(3), load_ensemble()), whole)


def test_the_trend_across_the_swath_tells_a_smooth_pack_from_a_windy_sea():
    """At 35° the two are the same. A narrow strip there is in doubt, and the whole swath is not."""
    kinds = np.zeros((120, 500), int)
    fractions = []
    for co_slope in (-0.1, -0.65):
        scene = drawn(
            kinds, [(-15.5, -29, co_slope, -0.05)], metres=830, looks=500, angles=(19, 46), texture=0.1
        )
        whole = run_network(view_of(scene), Scan())
        fractions.append(whole.ice_fraction[:, 280:310].mean())
    assert fractions[0] > 0.8
    assert fractions[1] < 0.2


def test_texture_within_a_kilometre_tells_level_ice_from_a_breeze():
    kinds = np.zeros((90, 90), int)
    scenes = (
        drawn(kinds, [(-18, -32.5, -0.45, -0.1)], metres=320, looks=200, angles=(34, 36), texture=texture)
        for texture in (0.05, 1.0)
    )
    smooth, rough = (run_network(view_of(scene), Scan()).ice_fraction.mean() for scene in scenes)
    assert smooth < 0.5 < rough


@pytest.mark.parametrize("floor_db", [-29, -26.5])
def test_the_noise_floor_is_measured_on_water(floor_db):
    scene, _ = simulated(seed=208, wind=5, shares=(0.6, 0.1, 0.1, 0.2))
    _, report = scene.with_floor(10 ** (floor_db / 10)).classify()
    assert report["noise_floor"] == pytest.approx(floor_db, abs=1)


def test_the_deviation_is_the_size_of_the_error():
    scene, _ = simulated(seed=204, wind=10)
    answers = run_network(replace(view_of(scene), co=None), Scan())
    sea = scene.reference != 255
    error = (answers.ice_fraction - (scene.reference > 0))[sea]
    deviation = answers.deviation[sea]
    steps = np.digitize(deviation, (0.1, 0.25))
    errors = [np.sqrt(np.mean(error[steps == step] ** 2)) for step in range(3)]
    assert errors[0] < 0.1 < errors[2]
    assert errors == sorted(errors)
