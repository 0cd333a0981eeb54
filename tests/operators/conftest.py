import numpy as np
import pytest

from snap_ops.algorithms.core import Scan
from snap_ops.product.model import array_product


@pytest.fixture
def apply():
    """Run an operator on an array or a product. It gives the bands, the report and the operator."""

    def run(kind, source, tile=None, band_unit="intensity", **parameters):
        if isinstance(source, np.ndarray):
            source = array_product(unit=band_unit, Sigma0_HV=source)
        operator = kind(parameters, source)
        names = [band.name for band in operator.target.bands if band.pixels is None]
        report = operator.analyse(Scan(1), names)
        whole = operator.target.window
        bands = {name: np.empty(whole.shape, np.float32) for name in names}
        for window in whole.tiles(*tile) if tile else [whole]:
            for name, values in operator.compute(window, names).items():
                bands[name][window.slices] = values
        return bands, report, operator

    return run
