"""Each check fails on an operator with that fault, and ours pass."""

import threading
import time

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from snap_ops import Band, Operator, apply, check_operator
from snap_ops.operators.registry import declared_operators


class Good(Operator):
    """The mean of three neighbours, relative to the scene's."""

    name = "Good"
    halo = 1

    def initialize(self):
        return self.source.with_bands([Band("Out")])

    def analyse(self, scan, names):
        self.mean = float(np.nanmean(self.source.read("Sigma0_HV")))
        return {"mean": self.mean}

    def compute(self, window, names):
        return {"Out": self.made(self.source.read("Sigma0_HV", window.grow(1)))}

    def made(self, values):
        return (values[1:-1, :-2] + values[1:-1, 1:-1] + values[1:-1, 2:]) / self.mean


def with_shared_scratch(self, values):
    self.scratch = Good.made(self, values)
    shape = self.scratch.shape
    time.sleep(0.01)
    return np.resize(self.scratch, shape)


def with_early_read(self):
    self.source.read("Sigma0_HV", (0, 0, 1, 1))
    return Good.initialize(self)


def with_write(self, scan, names):
    self.source.read("Sigma0_HH")[:] *= 2
    return Good.analyse(self, scan, names)


def with_spreading_hole(self, scan, names):
    self.mean = float(np.mean(self.source.read("Sigma0_HV")[:, 10:]))
    return {}


FAULTS = {
    "declaration is refused": {"name": "two words"},
    "initialize reads pixels": {"initialize": with_early_read},
    "two of its bands": {"initialize": lambda self: self.source.with_bands([Band("Out"), Band("Out")])},
    "plain numbers": {"analyse": lambda self, scan, names: {"mean": np.float32(1)}},
    "beyond the halo of 0": {"halo": 0},
    "window's shape": {"made": lambda self, values: values},
    "infinite": {"made": lambda self, values: Good.made(self, values) * np.inf},
    "cut into tiles": {"made": lambda self, values: uniform_filter(np.nan_to_num(values), 7)[1:-1, 1:-1]},
    "several threads": {"made": with_shared_scratch},
    "writes into the source's Sigma0_HH": {"analyse": with_write},
    "where its sources have no data": {"made": lambda self, values: np.nan_to_num(Good.made(self, values))},
    "no-data spreads": {"analyse": with_spreading_hole},
}


def test_a_good_operator_passes():
    threads = threading.active_count()
    check_operator(Good)
    assert threading.active_count() == threads


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_found(fault):
    with pytest.raises(AssertionError, match=fault):
        check_operator(type("Bad", (Good,), {"name": "Bad", "__doc__": "Bad.", **FAULTS[fault]}))


def test_raw_echoes_pass_all_but_the_last_check():
    with pytest.raises(AssertionError, match="no data"):  # an echo comes from all around a pixel
        check_operator(declared_operators()["Raw-Data-Simulation"])


@pytest.mark.parametrize("name", sorted(declared_operators().keys() - {"Raw-Data-Simulation"}))
def test_our_operators_pass(name, scene, coast):
    slc = coast(width=200, height=280).path
    sources = {
        "Chart-Mosaic": lambda: [apply("Ice-Chart", *sources["Ice-Chart"](), resolution=200)],
        "Coastline-Extraction": lambda: [apply("Doppler-Centroid", slc)],
        "Doppler-Centroid": lambda: [slc],
        "Fuzzy-Pol-Despeckle": lambda: [slc],
        "Ice-Chart": lambda: [apply("Fuzzy-Thin-Ice", apply("Calibration", scene))],
        "Map-Projection": lambda: [scene],
        "Noise-Vector-Subtraction": lambda: [scene],
        "Shoreline-Mask": lambda: [scene],
        "Subswath-Selection": lambda: [slc],
    }
    check_operator(declared_operators()[name], *sources.get(name, list)())
