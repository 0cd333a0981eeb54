"""Seas with known slicks, and running the detector on them."""

import numpy as np

from snap_ops.algorithms.core import Scan, from_db
from snap_ops.operators.slick_detection.operator import SlickDetection
from snap_ops.product.model import array_product

SIDE = 600
METRES = 40
Y, X = np.indices((SIDE, SIDE))
SEA_DB = -15 - 2 * X / SIDE


def speckled(decibels, looks=22, seed=0):
    """Linear power with white speckle. IW has about 22 looks at 40 m."""
    speckle = np.random.default_rng(seed).gamma(looks, 1 / looks, np.shape(decibels))
    return (from_db(decibels) * speckle).astype(np.float32)


def disc(radius, x=300, y=300):
    return np.hypot(X - x, Y - y) < radius


def streak(width, start=50, stop=550):
    """A winding streak of about so many pixels across."""
    return (np.abs(Y - 0.5 * X - 150 - 20 * np.sin(X / 60)) < 0.56 * width) & (start <= X) & (stop > X)


class Found:
    """The bands and the report of Slick-Detection on an array or a product."""

    def __init__(self, source, **parameters):
        if isinstance(source, np.ndarray):
            source = array_product(Sigma0_VV=source)
            parameters = {"pixelSize": METRES, **parameters}
        self.operator = SlickDetection(parameters, source)
        self.report = self.operator.analyse(Scan(2), [])
        self.slicks = self.report["slicks"]
        self.bands = self.operator.compute(source.window, self.operator.target.band_names)
        self.mask = self.bands["Slick_Mask"] == 1
        self.damping = self.bands["Damping_Ratio"]

    def overlap(self, truth):
        return np.count_nonzero(self.mask & truth) / np.count_nonzero(self.mask | truth)
