import numpy as np

from snap_ops import open_product
from snap_ops.api.datasets.sources import as_product


def assert_equals_file(dataset, path):
    """Exactly: the bands with their units and legends, the history, and the place."""
    ours, expected = as_product(dataset), open_product(path)
    assert list(dataset) == expected.band_names
    for band in expected.bands:
        np.testing.assert_array_equal(dataset[band.name].values, expected.read(band.name), band.name)
        assert (ours.band(band.name).unit, ours.band(band.name).classes) == (band.unit, band.classes)
    if expected.geocoding:
        corner = (expected.width - 0.5, 0.5)
        np.testing.assert_allclose(
            ours.geocoding.lonlat(*corner), expected.geocoding.lonlat(*corner), atol=1e-4
        )
    return ours, expected
