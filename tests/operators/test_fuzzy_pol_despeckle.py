from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from snap_ops import InputError, fuzzy_pol_despeckle, open_product, run_graph, scattering_parameters
from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.polarimetric_speckle.matrices import ELEMENTS, as_matrices, as_planes, covariance
from snap_ops.algorithms.polarimetric_speckle.scattering import PARAMETERS
from snap_ops.algorithms.polarimetric_speckle.settings import MODES
from snap_ops.operators.fuzzy_pol_despeckle.operator import FuzzyPolDespeckle
from snap_ops.product.model import array_product
from snap_ops.simulate import LAND, CoastScene, IceScene, simulate_grd, simulate_slc
from snap_ops.simulate.speckle.pol_fields import Cover, errors, field_matrices, single_look


def c2_product(c2):
    return array_product(**dict(zip(ELEMENTS, c2, strict=True)))


def computed(product, tile=(1000, 1000), **parameters):
    operator = FuzzyPolDespeckle(parameters, product)
    operator.analyse(Scan(1), ELEMENTS)
    out = np.empty((4, *product.window.shape), np.float32)
    for window in product.window.tiles(*tile):
        out[:, *window.slices] = [*operator.compute(window, ELEMENTS).values()]
    return out


def read(path, names=ELEMENTS):
    product = open_product(path)
    return np.stack([product.read(name) for name in names])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("tile", [(37, 23), (90, 3), (5, 70)])
def test_tiles_change_no_bit(c2, filtered, mode, tile):
    c2[:, 20:30, 30:41] = np.nan
    c2[:, ::9, ::11] *= 15  # many pixels near the threshold of a point target
    np.testing.assert_array_equal(computed(c2_product(c2), tile, mode=mode), filtered(c2, mode=mode))


@pytest.mark.parametrize("names", [("VV", "VH"), ("HH", "HV"), ("HH", "VV")])
def test_the_co_polarised_channel_is_first_whatever_the_bands_order(channels, names):
    bands = {}
    for name, channel in [*zip(names, channels, strict=True)][::-1]:
        bands |= {f"i_{name}": channel.real, f"q_{name}": channel.imag}
    np.testing.assert_array_equal(computed(array_product(**bands)), as_planes(fuzzy_pol_despeckle(*channels)))


def test_zeros_that_snap_marks_as_no_data_leave_no_holes(channels):
    c2 = covariance(*(np.round(2 * channel) for channel in channels))
    result, expected = computed(c2_product(np.where(c2 == 0, np.nan, c2))), computed(c2_product(c2))
    np.testing.assert_array_equal(result, np.where((c2 == 0).all(axis=0), np.nan, expected))


@pytest.mark.parametrize("looks", [1, 4, 9])
def test_the_looks_of_a_c2_are_estimated(looks):
    truth = field_matrices((Cover(),), 128)
    c2 = np.mean([covariance(*single_look(truth, seed)) for seed in range(looks)], axis=0)
    report = FuzzyPolDespeckle({}, c2_product(c2)).analyse(Scan(1), ELEMENTS)
    assert report["looks"] == pytest.approx(looks, rel=0.1)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("Sigma0_VV Sigma0_VH", "detected"),
        ("i_VV q_VV", "exactly two"),
        ("i_HH q_HH i_HV q_HV i_VH q_VH i_VV q_VV", "exactly two"),
        ("i_IW1_VV q_IW1_VV i_IW2_VH q_IW2_VH", "Subswath-Selection"),
        ("C11 C22", "lacks C12_real, C12_imag"),
        ("C11 C12_real C12_imag C22 C33", "quad"),
    ],
)
def test_other_products_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        FuzzyPolDespeckle({}, array_product(**dict.fromkeys(names.split(), np.ones((3, 3)))))


def test_a_c2_in_decibels_is_refused(c2):
    product = c2_product(c2)
    with pytest.raises(InputError, match="linear"):
        FuzzyPolDespeckle({}, product.with_bands(replace(b, unit="intensity_db") for b in product.bands))


def test_the_graph_refuses_a_grd_with_the_reason(tmp_path):
    grd = simulate_grd(IceScene(width=64, height=64, polarisations=("HH", "HV")), tmp_path).path
    with pytest.raises(InputError, match="phase between its channels is lost"):
        run_graph("dual_pol_despeckle", input=grd, output=tmp_path / "out.dim")


@pytest.mark.parametrize("suffix", ["dim", "tif"])
def test_the_graph_on_a_polsarpro_folder(polsarpro, c2, filtered, tmp_path, suffix):
    target = tmp_path / f"out.{suffix}"
    run_graph("dual_pol_despeckle", input=polsarpro, output=target, outputParameters=True, combination=346)
    expected = filtered(c2, combination="346")
    assert open_product(target).band_names == [*ELEMENTS, *PARAMETERS]
    np.testing.assert_array_equal(read(target), expected)
    np.testing.assert_array_equal(
        read(target, PARAMETERS), [*scattering_parameters(as_matrices(expected)).values()]
    )


def test_the_graph_on_a_real_folder(real_data, tmp_path):
    source = real_data / "dual-pol-c2" / "C2_VVVH"
    run_graph("dual_pol_despeckle", input=source, output=tmp_path / "out.dim")
    before, after = read(source)[::3], read(tmp_path / "out.dim")[::3]
    np.testing.assert_allclose(after.mean(axis=(1, 2)), before.mean(axis=(1, 2)), rtol=0.03)
    assert np.median(np.abs(np.diff(np.log(after)))) < np.median(np.abs(np.diff(np.log(before)))) / 3


def test_the_graph_on_an_slc_with_bursts(tmp_path):
    truth = simulate_slc(CoastScene(width=300, height=240, swaths=("IW1", "IW2")), tmp_path)
    run_graph("dual_pol_despeckle", input=truth.path, output=tmp_path / "out.dim")
    result, raw = read(tmp_path / "out.dim"), covariance(*(truth.dn(polarisation=p) for p in ("VV", "VH")))
    np.testing.assert_array_equal(np.isnan(result[0]), np.isnan(truth.noise()))
    np.testing.assert_allclose(np.nansum(result[::3], axis=(1, 2)), raw[::3].sum(axis=(1, 2)), rtol=0.03)
    assert open_product(tmp_path / "out.dim").geocoding


def test_a_calibrated_slc_comes_closer_to_the_truth_than_with_a_boxcar(tmp_path):
    truth = simulate_slc(CoastScene(width=400, height=300, swaths=("S3",), land_coherence=0.6), tmp_path)
    run_graph("Calibration", input=truth.path, output=tmp_path / "cal.dim", outputImageInComplex=True)
    run_graph("dual_pol_despeckle", input=tmp_path / "cal.dim", output=tmp_path / "out.dim")
    i1, q1, i2, q2 = np.nan_to_num(read(tmp_path / "cal.dim", ("i_VV", "q_VV", "i_VH", "q_VH")))
    boxcar = uniform_filter(covariance(i1 + 1j * q1, i2 + 1j * q2), (0, 5, 5))
    (c11, c12, c22), land = truth.covariance(), truth.classes() == LAND
    expected = np.stack([c11, c12.real, c12.imag, c22])[:, land]
    ratios = np.divide(
        errors(read(tmp_path / "out.dim")[:, land], expected), errors(boxcar[:, land], expected)
    )
    print(ratios)
    assert (ratios < 0.8).all()
