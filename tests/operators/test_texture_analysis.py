import json
import re

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, stats

from benchmarks.ice_scenes import floes, speckled
from snap_ops.algorithms.metrics import similarity_map
from snap_ops.algorithms.texture.levels_compared import advect, quality
from snap_ops.algorithms.texture.maps import MAPS
from snap_ops.algorithms.texture.wavelets import suppress
from snap_ops.errors import InputError
from snap_ops.operators.texture_analysis import TextureAnalysis

ICE = speckled(floes(4, 96, 32))[:70]
TONES = 10 * np.log10(ICE.astype(float))


def test_maps_match_plain_definitions(apply):
    bands, report, _ = apply(TextureAnalysis, ICE, level=2, windowSize=7)
    black, white = report["grey_range_db"]
    grey, smooth = (
        ((10 * np.log10(x) - black) / (white - black)).clip(0, 1) for x in (ICE, suppress(ICE, 2))
    )
    windows = sliding_window_view(np.pad(TONES, 3), (7, 7))
    levels = sliding_window_view(np.pad(np.minimum(grey * 32, 31).astype(int), 3), (7, 7))
    across, down = (ndimage.sobel(TONES, axis) / 8 for axis in (1, 0))
    xx, xy, yy = (ndimage.gaussian_filter(p, 1.75, radius=3) for p in (across**2, across * down, down**2))
    weak, strong = np.linalg.eigvalsh(np.moveaxis([[xx, xy], [xy, yy]], (0, 1), (2, 3))).transpose(2, 0, 1)
    expected = {
        "Gradient_Magnitude": np.hypot(across, down),
        "Kurtosis": stats.kurtosis(windows, (2, 3), fisher=False),
        "Range": np.ptp(windows, (2, 3)),
        "Entropy": stats.entropy((levels[..., None] == np.arange(32)).sum((2, 3)), base=2, axis=2),
        "Tensor_Energy": weak + strong,
        "Tensor_Coherence": (strong - weak) / (weak + strong),
        "SSIM": similarity_map(grey, smooth, 1),
    }
    for name, values in expected.items():
        error = np.abs(bands[name] - values)[5:-5, 5:-5]
        # The reported grey range is rounded, which moves a few pixels to the next of entropy's levels.
        assert np.mean(error) < 0.01 if name == "Entropy" else error.max() < 1e-3, name


def test_directions_on_a_ramp(apply):
    y, x = np.indices((60, 60), np.float32)
    bands, *_ = apply(TextureAnalysis, 0.2 * x - 0.1 * y - 25.05, band_unit="intensity_db")
    angle = np.degrees(np.arctan2(-1, 2))
    expected = {"Gradient_Direction": angle, "Tensor_Orientation": angle, "GVF_X": 0.2, "GVF_Y": -0.1}
    assert {name: bands[name][30, 30] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_the_vector_field_reaches_beyond_an_edge(apply):
    step = np.where(np.arange(60) < 30, 0.01, 0.1).astype(np.float32) * np.ones((20, 1), np.float32)
    bands, *_ = apply(TextureAnalysis, step, maps="GVF_X,Gradient_Magnitude")
    assert list(bands) == ["GVF_X", "Gradient_Magnitude"]
    assert bands["Gradient_Magnitude"][10, 25] == 0 < bands["GVF_X"][10, 25] < bands["GVF_X"][10, 29]


def test_tiles_agree_and_the_mask_is_kept(apply):
    image = ICE - np.float32(1e-3)
    image[20:40, 30:55], image[30, 40] = np.nan, 0.01
    whole, tiled = (apply(TextureAnalysis, image, tile)[0] for tile in (None, (41, 23)))
    np.testing.assert_equal(tiled, whole)
    assert list(whole) == list(MAPS)
    assert all(np.array_equal(np.isfinite(values), np.isfinite(image)) for values in whole.values())


def test_advection_streaks_along_the_field():
    streaks = advect(np.ones((64, 64), np.float32), np.zeros((64, 64), np.float32))
    assert np.diff(streaks, axis=1).std() < np.diff(streaks, axis=0).std() / 2


def test_the_table_has_its_closed_forms():
    reference = np.outer(*[np.sinc(np.arange(-64, 64) / 8) ** 2] * 2).astype(np.float32)
    scores = quality(reference + np.float32(0.1), reference)
    assert (scores.mse, scores.psnr, scores.ncc) == pytest.approx((0.01, 20, 1), rel=1e-4)
    assert scores.snr == pytest.approx(
        10 * np.log10((reference.mean() + 0.1) ** 2 / reference.var()), abs=1e-3
    )
    assert quality(reference, reference).pslr == pytest.approx(-13.26, abs=0.2)


def test_the_report_is_one_page_with_every_part(apply, tmp_path):
    image = speckled(floes(4, 160, 48)) - np.float32(5e-4)
    image[:9] = np.nan
    _, report, _ = apply(
        TextureAnalysis, image, reportFile=tmp_path / "r.html", region="0,0,150,999", maps="SSIM"
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert report["region"] == "0,0,150,160"
    assert f"Level {report['level']} suits this scene" in page
    headings = " ".join(re.findall("<h2>(.*)</h2>", page))
    assert all(
        word in headings for word in ("Quality", "Profiles", "Histograms", "Spectra", "ellipses", "Advection")
    )
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href)="([^"]*)', page))
    image = image[:, :150]
    psnr = -10 * np.log10(
        np.nanmean((suppress(image, 1) - image) ** 2) / np.nanpercentile(abs(image), 99.9) ** 2
    )
    assert f">{psnr:.4g}<" in page


def test_the_tables_as_json(apply, tmp_path):
    apply(TextureAnalysis, ICE, reportFile=tmp_path / "r.json", maps="Range")
    tables = json.loads((tmp_path / "r.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert tables["choice"]["model"]["looks"] == pytest.approx(2, rel=0.2)
    assert tables["quality"][2]["ncc"] == pytest.approx(np.corrcoef(ICE.flat, suppress(ICE, 2).flat)[0, 1])


def test_a_single_pixel_has_a_report(apply, tmp_path):
    bands, *_ = apply(TextureAnalysis, np.zeros((1, 1), np.float32), reportFile=tmp_path / "r.html")
    assert bands["SSIM"] == 1
    assert "no noise model" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"reportFile": "r.pdf"}, "html"),
        ({"region": "500,0,9,9"}, "outside"),
        ({"maps": "Contrast"}, "Kurtosis"),
    ],
)
def test_bad_settings_are_refused(apply, parameters, message):
    with pytest.raises(InputError, match=message):
        apply(TextureAnalysis, ICE, **parameters)
