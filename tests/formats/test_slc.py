import shutil
from dataclasses import replace

import numpy as np
import pytest

from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Window
from snap_ops.engine.standins.calibration import Calibration
from snap_ops.engine.standins.topsar_split import TopsarSplit
from snap_ops.errors import InputError
from snap_ops.operators.subswath_selection import SubswathSelection
from snap_ops.product.model import array_product
from snap_ops.product.slc import complex_pairs, require_one_swath
from snap_ops.simulate import CoastTruth


def expected_samples(truth, polarisation):
    return np.where(np.isnan(truth.land()), np.nan, truth.dn(polarisation=polarisation))


def test_each_subswath_has_its_samples_and_zeros_stay_valid(two_swaths):
    for pair in complex_pairs(open_product(two_swaths.path)):
        truth = CoastTruth(two_swaths.scene, pair.swath)
        expected, values = (
            expected_samples(truth, pair.polarisation),
            pair.read(Window(0, 0, truth.width, truth.height)),
        )
        np.testing.assert_array_equal(values[:, 8:-8], expected[:, 8:-8])
        assert np.isnan(values[np.isnan(expected)]).all()
    assert (expected_samples(two_swaths, "VH") == 0).sum() > 20


def test_a_zipped_stripmap_product(stripmap):
    product = open_product(stripmap.path)
    assert product.band_names == [
        f"{kind}_{name}" for name in ("VH", "VV") for kind in ("i", "q", "Intensity")
    ]
    np.testing.assert_allclose(
        product.read("Intensity_VV")[:, 1:-1], abs(stripmap.dn(polarisation="VV"))[:, 1:-1] ** 2, rtol=1e-6
    )


def test_snaps_no_data_marks_are_undone_whatever_the_window():
    i, q = np.random.default_rng(0).integers(-2, 3, (2, 6, 60)).astype(np.float32)
    i[:, [0, 19, 32, -1]] = 1
    i[:, 20:32] = q[:, 20:32] = 0
    expected = i + 1j * q
    expected[:, 20:32] = np.nan
    marked = array_product(i_VV=np.where(i == 0, np.nan, i), q_VV=np.where(q == 0, np.nan, q))
    (pair,) = complex_pairs(marked)
    for window in [marked.window, *marked.window.tiles(3, 4)]:
        np.testing.assert_array_equal(pair.read(window), expected[window.slices])


def test_a_split_moves_pixels_tables_and_geocoding_together(two_swaths, tmp_path):
    truth = CoastTruth(two_swaths.scene, "IW2")
    chosen = {"subswath": "iw2", "selectedPolarisations": "VV", "firstBurstIndex": 2}
    run_graph("TOPSAR-Split", input=two_swaths.path, output=tmp_path / "split.dim", **chosen)
    run_graph("Calibration", input=tmp_path / "split.dim", output=tmp_path / "sigma.dim")
    product = open_product(tmp_path / "sigma.dim")
    assert product.band_names == ["Sigma0_IW2_VV"]
    expected = abs(expected_samples(truth, "VV")[102:] / truth.swath.amplitude(truth.swath.columns)) ** 2
    np.testing.assert_allclose(product.read("Sigma0_IW2_VV")[:, 8:-8], expected[:, 8:-8], rtol=1e-5)
    latitude, longitude = truth.swath.geometry.locate(truth.swath.advance, 50)
    np.testing.assert_allclose(product.geocoding.lonlat(50.5, 0.5), (longitude, latitude), atol=1e-4)


def test_an_area_chooses_its_burst(two_swaths):
    latitude, longitude = two_swaths.swath.geometry.locate(two_swaths.swath.advance + 30, 100)
    target = TopsarSplit({"wktAoi": f"POINT ({longitude} {latitude})"}, open_product(two_swaths.path)).target
    bursts = complex_pairs(target)[0].annotation.channel.bursts
    assert (bursts.first_line, len(bursts), target.height) == (100, 1, 100)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"subswath": "IW3"}, "no subswath IW3; the product has IW1, IW2"),
        ({"firstBurstIndex": 4}, "has 1 to 3"),
        ({"selectedPolarisations": "HH"}, "no polarisation HH"),
        ({"wktAoi": "POINT (0 0)"}, "touches none"),
        ({"wktAoi": "here"}, "not well-known text"),
    ],
)
def test_a_bad_split_is_refused(two_swaths, values, message):
    with pytest.raises(InputError, match=message):
        TopsarSplit(values, open_product(two_swaths.path))


def test_subswath_selection_takes_the_first_and_leaves_stripmap_alone(two_swaths, stripmap, caplog):
    product, strip = open_product(two_swaths.path), open_product(stripmap.path)
    with pytest.raises(InputError, match="IW1, IW2; choose one"):
        require_one_swath(product)
    assert SubswathSelection({}, product).target.window.shape == (300, 200)
    assert "only IW1 is processed" in caplog.text
    assert SubswathSelection({"subswath": "IW2"}, product).target.window.shape == (306, 208)
    assert SubswathSelection({}, strip).target is strip
    with pytest.raises(InputError, match="no subswaths"):
        TopsarSplit({}, strip)


def test_calibration_needs_both_parts(stripmap):
    product = open_product(stripmap.path)
    with pytest.raises(InputError, match="keep both i and q"):
        Calibration({}, replace(product, bands=product.bands[:1]))


def test_a_truncated_tiff_is_refused(two_swaths, tmp_path):
    copy = shutil.copytree(two_swaths.path, tmp_path / "copy")
    tiff = next(copy.glob("measurement/*iw1*vv*"))
    tiff.write_bytes(tiff.read_bytes()[:100_000])
    with pytest.raises(InputError, match="truncated"):
        open_product(copy).read("i_IW1_VV")
