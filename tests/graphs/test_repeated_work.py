"""The ice graphs do no work twice."""

import numpy as np
import pytest

from snap_ops import open_product, run_graph
from snap_ops.algorithms.ice import statistics
from snap_ops.algorithms.ice.method import IceMethod
from snap_ops.engine import run
from snap_ops.operators.noise_subtraction.operator import NoiseVectorSubtraction
from snap_ops.simulate import SeaScene, simulate_grd


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return simulate_grd(SeaScene(width=1100, height=300), tmp_path_factory.mktemp("scene")).path


def record_calls(monkeypatch, owner, name):
    """The list fills with the arguments of each call."""
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments) or original(*arguments))
    return calls


def test_a_small_scene_is_classified_once_with_the_same_result(scene, tmp_path, monkeypatch):
    twice = run_graph("thin_ice", input=scene, output=tmp_path / "twice.tif")
    monkeypatch.setattr(statistics, "_TINY_SCENE", 0)
    calls = record_calls(monkeypatch, IceMethod, "bands")
    once = run_graph("thin_ice", input=scene, output=tmp_path / "once.tif")
    assert sum(window.width * window.height for _, window in calls) == 1100 * 300
    assert once.reports == twice.reports
    found, expected = (open_product(result.outputs[0]) for result in (once, twice))
    for name in expected.band_names:
        np.testing.assert_array_equal(found.read(name), expected.read(name))


@pytest.mark.parametrize("metres", [10, 40])
def test_each_channel_is_denoised_once_for_each_tile(scene, tmp_path, monkeypatch, metres):
    """With pixels of 10 m the classifier reads farther than the speckle filter, and with 40 m less far."""
    calls, deliver = record_calls(monkeypatch, NoiseVectorSubtraction, "compute"), run.deliver

    def deliver_in_three_tiles(image, deliveries, scan, size, label):
        calls.clear()
        deliver(image, deliveries, scan, (400, 300), label)

    monkeypatch.setattr(run, "deliver", deliver_in_three_tiles)
    run_graph("thin_ice", input=scene, output=tmp_path / "ice.tif", parameters={"pixelSize": metres})
    assert sorted(name for _, _, [name] in calls) == ["Sigma0_HH"] * 3 + ["Sigma0_HV"] * 3
