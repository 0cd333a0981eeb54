import numpy as np
import pytest

from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.speckle import FILTERS, despeckle
from snap_ops.errors import InputError
from snap_ops.operators.despeckle import Despeckle
from snap_ops.product.model import Band, ClassLabel, array_product


def speckled(shape=(70, 90)):
    return np.random.default_rng(2).gamma(4.4, 0.02 / 4.4, shape).astype(np.float32)


def run(product, tile=(1000, 1000), **parameters):
    """The computed bands and the report."""
    operator = Despeckle(parameters, product)
    names = [band.name for band in operator.target.bands if band.pixels is None]
    report = operator.analyse(Scan(), names)
    bands = {name: np.empty(product.window.shape, np.float32) for name in names}
    for window in product.window.tiles(*tile):
        for name, pixels in operator.compute(window, names).items():
            bands[name][window.slices] = pixels
    return bands, report


@pytest.mark.parametrize("name", FILTERS)
def test_tiles_equal_the_whole_array(name):
    image = speckled() - np.linspace(0.02, 0.005, 90, dtype=np.float32)
    image[30:40, :25] = np.nan
    bands, _ = run(array_product(Sigma0_HV=image), tile=(43, 33), filter=name)
    np.testing.assert_array_equal(bands["Sigma0_HV"], despeckle(image, name))


def test_bands_that_are_not_backscatter_pass_through():
    product = array_product(Sigma0_HV=speckled())
    pixels = product.bands[0].pixels
    others = [
        Band("Ice_Class", classes=(ClassLabel(0, "water", (0, 0, 0)),), pixels=pixels),
        Band("Ice_Membership", "membership", pixels=pixels),
        Band("Doppler_VV", "Hz", pixels=pixels),
        Band("valid", pixels=pixels),
        Band("Noise_HV", "intensity", pixels=pixels),
    ]
    product = product.with_bands([*product.bands, *others])
    for chosen in ("", ",".join(product.band_names)):
        target = Despeckle({"sourceBands": chosen, "unit": "intensity"}, product).target
        assert target.bands[0].pixels is None
        assert list(target.bands[1:]) == others
    with pytest.raises(InputError, match="Ice_Class"):
        Despeckle({"sourceBands": "Ice_Class", "unit": "intensity"}, product)


def test_bands_with_no_unit_are_filtered_when_named_or_when_no_band_has_one():
    unknown = array_product(unit="", band_1=speckled(), band_2=speckled(), landmask=speckled())
    assert list(run(unknown, unit="intensity")[0]) == ["band_1", "band_2"]
    mixed = array_product(unit="", Sigma0_HV=speckled(), band_2=speckled())
    assert list(run(mixed, unit="intensity", sourceBands="band_2")[0]) == ["band_2"]


def test_each_band_is_filtered_in_its_own_unit():
    image = speckled()
    bands, report = run(array_product(Sigma0_HV=image, Sigma0_HV_db=10 * np.log10(image)), filter="Lee")
    np.testing.assert_allclose(10 ** (bands["Sigma0_HV_db"] / 10), bands["Sigma0_HV"], rtol=1e-4)
    assert report["Sigma0_HV_db"]["looks"] == pytest.approx(4.4, rel=0.1)


def test_an_unclear_unit_is_asked_for():
    product = array_product(unit="", band_1=speckled() * 1000)
    with pytest.raises(InputError, match="set the parameter unit"):
        run(product)
    assert run(product, unit="intensity")[1]["band_1"]["looks"] == pytest.approx(4.4, rel=0.1)
