"""A flipped Dataset has the shape of its product, but operators must read its pixels in the flipped order."""

import numpy as np
import pytest

from snap_ops import apply, open_dataset, open_product
from snap_ops.api.datasets.lazy import BandStack, Origin
from snap_ops.product.model import Band, Product

REVERSED = slice(None, None, -1)
FLIPS = {"rows": {"y": REVERSED}, "columns": {"x": REVERSED}, "both": {"y": REVERSED, "x": REVERSED}}


@pytest.mark.parametrize("chunks", [None, 200])
@pytest.mark.parametrize("flip", FLIPS.values(), ids=FLIPS)
def test_an_operator_reads_the_flipped_pixels(sea, flip, chunks):
    stored = open_product(sea).read("Amplitude_HV")
    expected = stored[flip.get("y", slice(None)), flip.get("x", slice(None))]
    assert not np.array_equal(expected, stored, equal_nan=True)
    # Nothing may load the Dataset first, since only unloaded bands are read straight from the product.
    flipped = open_dataset(sea, chunks=chunks).isel(flip)
    np.testing.assert_array_equal(apply("Subset", flipped).Amplitude_HV.values, expected)


@pytest.mark.parametrize("key", [np.s_[:, ::-1, :], np.s_[0, 1:, ::-2], np.s_[:, 4:0:-3, -1]])
def test_a_band_stack_takes_negative_steps_as_numpy_does(key):
    """xarray reverses the values itself, so indexing a Dataset does not test this."""
    values = np.arange(5 * 7, dtype="f4").reshape(5, 7)
    product = Product("ramp", 7, 5, (Band("ramp", pixels=lambda window: values[window.slices]),))
    stack = BandStack(Origin(lambda: product), product.bands)
    np.testing.assert_array_equal(stack[key], values[None][key])
