import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snap_ops
from benchmarks.ice_scenes import balanced_accuracy, contours, floes, speckled
from snap_ops.algorithms.texture import kmeans
from snap_ops.algorithms.texture.classes import classify
from snap_ops.algorithms.texture.wavelets import suppress
from snap_ops.errors import InputError
from snap_ops.operators.ice_texture_classification import IceTextureClassification as Classification
from snap_ops.operators.wavelet_noise_suppression import WaveletNoiseSuppression as Suppression
from snap_ops.product.model import array_product
from snap_ops.simulate import IceScene, simulate_grd

TRUTH = floes(4, 256, 64)
SMOOTH = suppress(speckled(TRUTH), 2)


@pytest.mark.parametrize("layout", [floes, contours])
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_the_defaults_find_the_classes(apply, layout, count):
    truth = layout(count, 384, 72, seed=100 + count)
    image = speckled(truth, seed=count)
    bands, report, _ = apply(Classification, apply(Suppression, image)[0]["Sigma0_HV"])
    accuracy = balanced_accuracy(bands["Texture_Class"], truth)
    assert report["classes"] == count
    assert report["centres_db"] == pytest.approx(5 * np.arange(count) - 28, abs=0.5)
    assert accuracy >= 0.92
    assert accuracy > balanced_accuracy(classify(image, classes=count)[0], truth) + 0.2


@pytest.mark.parametrize("level", [0, 1, 3])
def test_plain_speckle_is_one_class(level):
    image = speckled(np.zeros((256, 256)))
    assert len(classify(suppress(image, level) if level else image)[1].centres) == 1


def test_iterative_is_lloyds_algorithm_on_the_pixels():
    tones = 10 * np.log10(SMOOTH.astype(float))
    low, high = np.quantile(tones, (0.001, 0.999))
    centres = low + (high - low) * (np.arange(4) + 0.5) / 4
    for _ in range(50):
        labels = np.abs(tones[..., None] - centres).argmin(axis=-1)
        centres = np.array([tones[labels == k].mean() for k in range(4)])
    found, classes = classify(SMOOTH, "iterative")
    assert 10 * np.log10(classes.centres) == pytest.approx(centres, abs=0.02)
    assert np.mean(found == labels) > 0.999


@given(st.dictionaries(st.integers(0, 100), st.integers(1, 50), min_size=3, max_size=9))
def test_optimal_centres_beat_every_partition(histogram):
    values, counts = np.array(sorted(histogram.items()), float).T

    def inertia(centres):
        return counts @ ((values[:, None] - centres) ** 2).min(axis=1)

    def centres_of(cuts):
        return [
            np.average(v, weights=c)
            for v, c in zip(np.split(values, cuts), np.split(counts, cuts), strict=True)
        ]

    best = min(inertia(centres_of(cuts)) for cuts in itertools.combinations(range(1, len(values)), 2))
    assert inertia(kmeans.optimal(values, counts, 3)) == pytest.approx(best, abs=1e-6)


def test_labels_are_true_before_and_after_the_analysis(apply):
    declared = Classification({}, array_product(Sigma0_HV=SMOOTH)).target.bands[0].classes
    _, report, operator = apply(Classification, SMOOTH)
    settled = operator.target.bands[0].classes
    assert [label.value for label in settled] == [0, 1, 2, 3] == [label.value for label in declared[:4]]
    assert settled[0].name == f"Class 0 (below {report['thresholds_db'][0]:.1f} dB)"
    for labels in (declared, settled):
        assert (np.diff([np.dot(label.colour, (0.3, 0.59, 0.11)) for label in labels]) > 0).all()


def test_tiles_scale_ships_and_no_data_change_nothing(apply):
    expected = apply(Classification, SMOOTH)[0]["Texture_Class"]
    np.testing.assert_equal(apply(Classification, SMOOTH, (37, 51))[0]["Texture_Class"], expected)
    image = 10 * np.log10(SMOOTH) - 7
    image[:8], image[8:12], image[100:104, 100:104] = np.nan, 0, 40
    labels = apply(Classification, image, band_unit="intensity_db")[0]["Texture_Class"]
    assert np.isnan(labels[:12]).all()
    assert np.mean(labels[12:] == expected[12:]) > 0.995


@pytest.mark.parametrize("method", ["adaptive", "iterative"])
@pytest.mark.parametrize("value", [0.02, 0, -0.01])
@pytest.mark.parametrize("shape", [(1, 1), (3, 70)])
def test_a_constant_is_one_class(apply, method, value, shape):
    bands, report, _ = apply(Classification, np.full(shape, value, np.float32), method=method)
    assert report["classes"] == 1
    assert (bands["Texture_Class"] == 0).all()


def test_a_given_number_is_kept_and_an_empty_band_refused(apply):
    for method in ("adaptive", "iterative"):
        assert set(apply(Classification, SMOOTH, method=method, classes=6)[0]["Texture_Class"].flat) == {
            *range(6)
        }
    with pytest.raises(InputError, match="no valid pixel"):
        apply(Classification, np.full((9, 9), np.nan, np.float32))


def test_the_graph_maps_a_simulated_scene_below_the_noise_floor(tmp_path):
    truth = simulate_grd(
        IceScene(width=1000, height=600, polarisations=("HH", "HV"), floe_size=200), tmp_path
    )
    result = snap_ops.run_graph("ice_texture", input=truth.path, output=tmp_path / "ice.tif")
    labels = snap_ops.open_product(tmp_path / "ice.tif").read("Texture_Class")
    assert result.reports["Ice-Texture-Classification"]["band"] == "Sigma0_HV"
    assert np.array_equal(np.isnan(labels), truth.classes() == 255)
    assert balanced_accuracy(labels, truth.classes()) > 0.88


def test_real_ice(real_data, tmp_path):
    def classes_of(path):
        snap_ops.run_graph("ice_texture_calibrated", input=path, output=tmp_path / "ice.tif")
        return snap_ops.open_product(tmp_path / "ice.tif").read("Texture_Class")

    pack = classes_of(next((real_data / "s1-ew-seaice-hh-clips").glob("*.tif")))
    assert 3 <= len(np.unique(pack)) <= 5
    assert (pack[308:314, 400:500] == 0).mean() > 0.9  # the long lead
    folder = real_data / "s1-ew-seaice-belgica-hhhv"
    coast = classes_of(folder / "Sigma0_HV_db.img")
    assert np.array_equal(
        np.isnan(coast), np.fromfile(folder / "Sigma0_HV_db.img", "f4").reshape(coast.shape) == 0
    )
    assert (coast[300:335, 510:545] == np.nanmax(coast)).mean() > 0.9  # the ice cap
    assert (coast[620:660, 220:260] == 0).mean() > 0.9  # smooth fast ice
