"""The array functions return what they were given."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

from snap_ops import InputError, despeckle, fuzzy_pol_despeckle, scattering_parameters
from snap_ops.algorithms.polarimetric_speckle.matrices import as_matrices
from tests.engine.support import speckle


def labelled(values):
    coordinates = {"north": np.arange(len(values)) * 40.0, "time": 3}
    return xr.DataArray(
        values, coordinates, ("north", "east", "i", "j")[: values.ndim], "ice", {"note": "kept"}
    )


def masked(values):
    return np.ma.masked_invalid(values)


def chunked(values):
    return da.from_array(values, (33, 40, 1, 2)[: values.ndim])


KINDS = {
    "masked": masked,
    "dask": chunked,
    "masked dask": lambda values: chunked(masked(values)),
    "DataArray": labelled,
    "chunked DataArray": lambda values: labelled(chunked(values)),
}
every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def assert_alike(result, given, expected):
    assert type(result) is type(given)
    if isinstance(given, xr.DataArray):
        assert result.dims[:2] == given.dims[:2]
        assert result.coords.identical(given.coords)
        result, given = result.data, given.data
        assert type(result) is type(given)
    if isinstance(given, da.Array):
        assert result.chunks[:2] == given.chunks[:2]
        result, given = result.compute(), given.compute()
    if np.ma.isMaskedArray(given):
        np.testing.assert_array_equal(result.mask, np.isnan(expected))
    assert result.dtype == expected.dtype
    np.testing.assert_allclose(np.ma.filled(result, np.nan), expected, rtol=1e-4, atol=1e-7)


@every_kind
def test_despeckle(kind):
    values = speckle((70, 90))
    values[20:30, 35:50] = np.nan
    assert_alike(result := despeckle(kind(values)), kind(values), despeckle(values))
    assert not isinstance(result, xr.DataArray) or (result.name, result.note) == ("ice", "kept")


@every_kind
def test_the_dual_pol_functions(kind, channels, c2):
    first, matrices = channels[0].copy(), as_matrices(c2)
    first[5:9, 7:20] = matrices[5:9, 7:20] = complex(np.nan, np.nan)
    assert_alike(
        fuzzy_pol_despeckle(kind(first), kind(channels[1])),
        kind(first),
        fuzzy_pol_despeckle(first, channels[1]),
    )
    smooth = fuzzy_pol_despeckle(matrices)
    assert_alike(fuzzy_pol_despeckle(kind(matrices)), kind(matrices), smooth)
    found = scattering_parameters(kind(smooth))
    for name, expected in scattering_parameters(smooth).items():
        assert_alike(found[name], kind(smooth), expected)


def test_a_dask_array_stays_lazy_and_is_read_once_a_chunk():
    seen = []
    values = chunked(speckle((70, 90))).map_blocks(
        lambda block: seen.append(block.shape) or block, meta=np.float32([[]])
    )
    result = despeckle(values, "Boxcar", unit="intensity", restore_mean="never")
    assert not seen
    result.compute()
    assert len(seen) == 9


def test_a_data_arrays_unit_is_heeded_and_checked(scene, caplog):
    amplitude = scene.Amplitude_HH
    np.testing.assert_array_equal(
        despeckle(amplitude, "Lee"), despeckle(amplitude.values, "Lee", unit="amplitude")
    )
    assert despeckle(amplitude, "Lee").latitude.equals(amplitude.latitude)
    decibels = amplitude.copy(data=20 * np.log10(amplitude.values / 5000))
    np.testing.assert_array_equal(despeckle(decibels, "Lee"), despeckle(decibels.values, "Lee", unit="dB"))
    assert "read as dB" in caplog.text


@pytest.mark.parametrize("wrap", [np.asarray, lambda values: da.from_array(values, 20)])
def test_rioxarrays_band_with_a_fill_value(wrap):
    values = speckle()
    values[:5] = -9999
    result = despeckle(xr.DataArray(wrap(values[None]), attrs={"_FillValue": -9999.0}), "Lee")
    np.testing.assert_allclose(
        result[0], despeckle(np.ma.masked_less(values, 0), "Lee").filled(np.nan), rtol=1e-4
    )
    assert "_FillValue" not in result.attrs


@pytest.mark.parametrize("values", [np.ones((2, 8, 8)), np.ones((8, 8), complex)])
@pytest.mark.parametrize("kind", [chunked, labelled])
def test_what_is_no_image_is_refused(kind, values):
    with pytest.raises(InputError, match="The image"):
        despeckle(kind(values))
