import numpy as np
import pytest
import pywt

from benchmarks.ice_scenes import floes, speckled
from snap_ops.algorithms.texture.level import choose_level
from snap_ops.algorithms.texture.wavelets import suppress
from snap_ops.errors import InputError
from snap_ops.operators.wavelet_noise_suppression import WaveletNoiseSuppression as Suppression

ICE = speckled(floes(4, 256, 48))


@pytest.mark.parametrize(
    ("wavelet", "level"), [*(("haar", m) for m in (1, 2, 3, 6)), ("db2", 2), ("sym4", 3)]
)
def test_it_is_the_approximation_of_pywavelets(wavelet, level):
    image = ICE + np.float32(0.05)
    smooth, *details = pywt.wavedec2(image, wavelet, "periodization", level)
    expected = pywt.waverec2([smooth, *[(None, None, None)] * len(details)], wavelet, "periodization")
    inner = np.s_[:] if wavelet == "haar" else np.s_[56:-56, 56:-56]
    np.testing.assert_allclose(suppress(image, level, wavelet)[inner], expected[inner], rtol=1e-5)


@pytest.mark.parametrize("wavelet", ["haar", "db3", "bior2.2"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 50), (37, 41)])
def test_constants_and_no_data_survive_at_any_size(apply, shape, wavelet):
    image = np.full(shape, 0.02, np.float32)
    image[1:20, 5:30] = np.nan
    for level in (None, 3):
        bands, *_ = apply(Suppression, image, wavelet=wavelet, level=level)
        np.testing.assert_allclose(bands["Sigma0_HV"], image, rtol=1e-5)


@pytest.mark.parametrize("wavelet", ["haar", "db2"])
def test_tiles_agree_and_subbands_complete_the_image(apply, wavelet):
    image = ICE[:101, :123] + np.float32(0.05)
    image[30:70, 41:90] = np.nan
    settings = {"level": 2, "wavelet": wavelet, "outputSubbands": True}
    whole, tiled = (apply(Suppression, image, tile, **settings)[0] for tile in (None, (45, 29)))
    assert list(whole) == ["Sigma0_HV", *(f"Sigma0_HV_{s}{m}" for m in (1, 2) for s in ("LH", "HL", "HH"))]
    np.testing.assert_equal(tiled, whole)
    np.testing.assert_allclose(sum(whole.values()), image, rtol=1e-5)


def test_lh_holds_horizontal_edges(apply):
    stripes = np.tile(np.float32([[1], [3]]), (4, 8))
    bands, *_ = apply(Suppression, stripes, level=1, outputSubbands=True)
    np.testing.assert_allclose(bands["Sigma0_HV_LH1"], stripes - 2, atol=1e-6)
    np.testing.assert_allclose(bands["Sigma0_HV_HL1"], 0, atol=1e-6)


def test_every_scale_gives_the_same_result(apply):
    expected = apply(Suppression, ICE)[0]["Sigma0_HV"]
    amplitude = apply(Suppression, np.sqrt(ICE), band_unit="amplitude")[0]["Sigma0_HV"]
    decibels = apply(Suppression, 10 * np.log10(ICE), band_unit="intensity_db")[0]["Sigma0_HV"]
    np.testing.assert_allclose(amplitude**2, expected, rtol=1e-5)
    np.testing.assert_allclose(10 ** (decibels / 10), expected, rtol=1e-5)


def test_ringing_leaves_no_holes_and_negative_pixels_no_bias():
    ship = ICE.copy()
    ship[100, 100] = 1000
    assert suppress(ship, 2, "db4").min() > 0
    water = speckled(np.zeros((256, 256)), looks=10) - np.float32(0.9 * 10**-2.8)
    assert suppress(water, 2).mean() == pytest.approx(water.mean(), rel=1e-4)


@pytest.mark.parametrize(("looks", "correlation"), [(1, 0), (4.4, 0), (10, 0.35), (4.4, 0.5)])
def test_plain_speckle_is_recognised_at_every_level(looks, correlation):
    choice = choose_level([speckled(np.zeros((512, 512)), looks, correlation=correlation)])
    assert choice.model.looks == pytest.approx(looks, rel=0.1)
    assert (choice.model.across, choice.model.down) == pytest.approx([correlation] * 2, abs=0.04)
    assert choice.excess[:4] == pytest.approx([1] * 4, abs=0.16)


def test_the_level_follows_the_speckle_and_the_floes():
    def level(spacing, looks):
        return choose_level([speckled(floes(3, 384, spacing), looks)]).level

    assert [level(24, 16), level(48, 2), level(192, 1)] == [1, 2, 3]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"wavelet": "morl"}, "discrete"),
        ({"level": 0}, "1 to 8"),
        ({"wavelet": "db20", "level": 8}, "the most"),
    ],
)
def test_bad_settings_are_refused(apply, parameters, message):
    with pytest.raises(InputError, match=message):
        apply(Suppression, ICE, **parameters)
