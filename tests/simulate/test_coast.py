import numpy as np
import pytest
from scipy import ndimage

from snap_ops.errors import InputError
from snap_ops.simulate import LAND, ROUGH, WATER, CoastScene, CoastTruth, simulate_slc


def calibrated(truth, polarisation):
    return truth.dn(polarisation=polarisation) / truth.swath.amplitude(truth.swath.columns)


def test_shares_and_covariance_are_as_set():
    truth = CoastTruth(CoastScene(width=500, height=400, rough_share=1 / 3, land_coherence=0.6))
    classes = truth.classes()
    land, rough, water = (np.mean(classes[classes < 255] == kind) for kind in (LAND, ROUGH, WATER))
    assert (land, rough / (rough + water)) == pytest.approx((0.4, 1 / 3), abs=0.04)
    co, cross = calibrated(truth, "VV"), calibrated(truth, "VH")
    c11, c12, c22 = truth.covariance()
    for kind in (LAND, WATER):
        inside = ndimage.binary_erosion(classes == kind, iterations=4)
        assert np.mean(abs(co[inside]) ** 2 / c11[inside]) == pytest.approx(1, abs=0.03)
        assert np.mean(abs(cross[inside]) ** 2 / c22[inside]) == pytest.approx(1, abs=0.03)
    inside = ndimage.binary_erosion(classes == LAND, iterations=4)
    assert np.mean((co * cross.conj())[inside] / c12[inside]) == pytest.approx(1, abs=0.08)


def test_the_azimuth_spectrum_is_the_processed_band_around_the_doppler():
    scene = CoastScene(
        width=200, height=512, swaths=("S3",), land_share=0, sea_doppler=100, noise_factor=0, ships=0
    )
    truth = CoastTruth(scene)
    samples = calibrated(truth, "VV") * np.exp(-2j * np.pi * truth.swath.phase(np.arange(512)))
    power = np.mean(abs(np.fft.fft(samples * np.hanning(512)[:, None], axis=0)) ** 2, axis=1)
    offset = (np.fft.fftfreq(512, 1 / 1925) - 100 + 962.5) % 1925 - 962.5
    assert np.average(offset, weights=power) == pytest.approx(0, abs=5)
    assert power[abs(offset) > 730].sum() < 0.01 * power.sum()


def test_rows_do_not_depend_on_how_they_are_asked_for():
    truth = CoastTruth(CoastScene(width=60, height=600))
    np.testing.assert_array_equal(truth.dn(slice(150, 450, 7)), truth.dn()[150:450:7])


def test_the_shore_is_where_the_mask_changes():
    truth = CoastTruth(CoastScene(width=300, height=300, longitude=180))
    land = truth.land()[200]
    column = np.flatnonzero(abs(np.diff(land)) == 1)[0]
    latitude, longitude = truth.swath.geometry.locate(truth.swath.ground(np.array(200)), [column, column + 1])
    distance = truth.shore_distance(longitude, latitude)
    assert list(distance > 0) == list(land[column : column + 2] == 1)
    assert abs(distance).max() <= 1.01


def test_xarray_sentinel_reads_the_bursts(tmp_path):
    import xarray as xr
    import xarray_sentinel

    truth = simulate_slc(CoastScene(width=60, height=200, swaths=("EW2",), polarisations=("HH",)), tmp_path)
    burst = xarray_sentinel.crop_burst_dataset(
        xr.open_dataset(truth.path, engine="sentinel-1", group="EW2/HH"), 1
    )
    np.testing.assert_array_equal(burst.measurement, truth.dn(slice(100, 200)))


@pytest.mark.parametrize(
    "settings", [{"swaths": ("IW1", "EW1")}, {"swaths": ()}, {"bursts": 25}, {"sea_db": -20}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        CoastScene(**settings)
