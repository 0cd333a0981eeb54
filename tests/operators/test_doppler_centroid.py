import numpy as np
import pytest
from scipy import ndimage

from benchmarks.coast_scores import bright_and_dark
from benchmarks.plain_doppler import plain_doppler
from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Window
from snap_ops.algorithms.doppler import waves
from snap_ops.errors import InputError
from snap_ops.operators.doppler_centroid import DopplerCentroid
from snap_ops.product.model import array_product
from snap_ops.simulate import LAND, ROUGH, WATER

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def bands(path, window=None, **values):
    operator = DopplerCentroid(values, open_product(path))
    return operator.compute(window or operator.target.window, operator.target.band_names)


def inside(truth, kind):
    return ndimage.binary_erosion(truth.classes() == kind, iterations=7)


@pytest.mark.parametrize("swath", ["IW3", "EW2", "S3"])
def test_an_injected_doppler_comes_back_with_its_sign(coast, swath):
    truth = coast(
        swaths=(swath,), polarisations=("VV",), rough_share=0.5, sea_doppler=-45.0, noise_factor=0.0
    )
    found = bands(truth.path)
    for kind, hertz in ((LAND, 0), (WATER, -45), (ROUGH, 60)):
        assert found["Doppler_VV"][inside(truth, kind)].mean() == pytest.approx(hertz, abs=2)
    incidence = np.radians(truth.swath.geometry.incidence(truth.swath.columns))
    np.testing.assert_allclose(
        found["Radial_Velocity_VV"], 0.055466 * found["Doppler_VV"] / 2 / np.sin(incidence), rtol=1e-3
    )


def test_real_land_is_still_and_has_no_stripes(azores):
    window = Window(10999, 9799, 1401, 601)
    found = bands(azores, window)
    bright, dark = bright_and_dark(found["Intensity_VV"])
    assert abs(np.nanmean(found["Doppler_VV"][bright])) < 5
    assert np.nanmean(found["Doppler_VV"][dark]) > 40
    assert np.nanmean(found["Doppler_VV"][:250], axis=1).std() < 2
    inner = np.s_[5:-5, 5:-5]
    assert np.quantile(abs(found["Doppler_VV"] - plain_doppler(azores)(window))[inner], 0.999) < 0.1


def test_the_polarimetric_means_are_their_definitions(coast):
    truth = coast(rough_share=1 / 3)
    found, part = bands(truth.path, windowSize=7), np.s_[20:200, 30:570]
    co, cross = (truth.dn(polarisation=name).astype(complex) for name in ("VV", "VH"))

    def mean(values):
        return ndimage.uniform_filter(values, 7)[part]

    expected = {
        "Sigma_QQ": mean(abs(co) ** 2),
        "Sigma_PQ": mean(abs(cross) ** 2),
        "R_C": mean(abs(co * cross)),
        "Reflection_Symmetry": abs(mean(co * cross.conj()))
        / np.sqrt(mean(abs(co) ** 2) * mean(abs(cross) ** 2)),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name][part], values, rtol=1e-4, atol=1e-5)


def test_tiles_and_subsets_change_nothing(coast, tmp_path):
    path, values = coast(rough_share=1 / 3).path, {"windowSize": 25, "outputWaveHeight": True}
    whole = bands(path, **values)
    for window in (Window(0, 0, 1, 1), Window(101, 215, 77, 50), Window(590, 470, 10, 10)):
        for name, tile in bands(path, window, **values).items():
            np.testing.assert_array_equal(tile, whole[name][window.slices], name)
    run_graph("Subset", input=path, output=tmp_path / "part.dim", region="100,200,200,150")
    part = bands(tmp_path / "part.dim", **values)["Doppler_VV"]
    np.testing.assert_array_equal(part[12:-12, 13:-13], whole["Doppler_VV"][212:338, 113:287])


def test_no_window_reaches_into_the_next_burst(coast):
    truth = coast(rough_share=1 / 3)
    power = np.where(np.isnan(truth.land()), np.nan, abs(truth.dn(polarisation="VV")) ** 2)
    found = bands(truth.path, Window(300, 229, 1, 1), windowSize=65)["Sigma_QQ"]
    assert found[0, 0] == pytest.approx(np.nanmean(power[197:240, 268:333]), rel=1e-4)


def test_the_annotated_centroid_can_be_kept(coast):
    truth = coast(rough_share=1 / 3)
    kept, removed = (
        bands(truth.path, Window(300, 100, 1, 1), annotatedCentroid=c)["Doppler_VV"] for c in ("none", "data")
    )
    expected = np.polynomial.polynomial.polyval(
        300 / truth.swath.beam.sampling_rate, truth.swath.centroids[0]
    )
    assert (kept - removed)[0, 0] == pytest.approx(expected, abs=0.3)


def test_speckle_alone_makes_no_waves_and_orbital_motion_does(coast):
    truth = coast(rough_share=1 / 3)
    found, sea = (
        bands(truth.path, outputWaveHeight=True),
        ndimage.minimum_filter(truth.classes() == WATER, 75),
    )
    assert np.median(found["Wave_Height_VV"][sea]) < 0.15
    # A Pierson-Moskowitz sea under 10 m/s, integrated here, as a wave in the Doppler.
    omega = np.linspace(0.05, 100, 100_000)
    spectrum = 8.1e-3 * 9.81**2 / omega**5 * np.exp(-0.74 * (9.81 / 10 / omega) ** 4)
    height, speed = (
        4 * np.sqrt(np.trapezoid(spectrum, omega)),
        np.sqrt(np.trapezoid(omega**2 * spectrum, omega)),
    )
    doppler = np.tile(2 / 0.0555 * speed * np.sqrt(2) * np.sin(2 * np.pi * np.arange(65) / 65), (65, 1))
    assert waves.wave_height(doppler.astype(np.float32), 0, 0.0555)[0, 0] == pytest.approx(height, rel=0.01)


def test_what_has_no_usable_phase_is_refused(coast, tmp_path):
    ones = np.ones((9, 9), np.float32)
    with pytest.raises(InputError, match="GRD and other detected products have lost"):
        DopplerCentroid({}, array_product(Amplitude_VV=ones))
    with pytest.raises(InputError, match="no Sentinel-1 annotation"):
        DopplerCentroid({}, array_product(i_VV=ones, q_VV=ones))
    run_graph("Subset", input=coast(rough_share=1 / 3).path, output=tmp_path / "thin.dim", subSamplingY=2)
    with pytest.raises(InputError, match="subsampled"):
        DopplerCentroid({}, open_product(tmp_path / "thin.dim"))
