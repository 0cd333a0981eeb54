"""What noise removal leaves in a scene, for the benchmarks and the tests."""

import numpy as np
from scipy.ndimage import binary_erosion, uniform_filter

from snap_ops.algorithms.core import Scan
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete
from snap_ops.engine.run import initialize
from snap_ops.simulate import WATER

DARK_ICE = 10**-2.7
REAL_SEAMS = [  # file, band, unit, the seam's column, and the rows in which it is plain to see
    ("s1-ew-hv-full-resolution/S1B_EW_GRDM_1SDH_20161005T101835.tif", "sigma0_HV", None, 598, (30, 125)),
    ("s1-ew-hv-full-resolution/S1B_EW_GRDM_1SDH_20200125T114955.tif", "sigma0_HV", None, 853, (720, 1000)),
    ("s1-iw-grd-ocean-decimated/iw-vh.tiff", "band_1", "amplitude", 425, (100, 960)),
    ("s1-iw-grd-ocean-decimated/iw-vh.tiff", "band_1", "amplitude", 866, (100, 960)),
    ("s1-iw-grd-ocean-decimated/iw-vv.tiff", "band_1", "amplitude", 425, (450, 750)),
    ("s1-iw-grd-ocean-decimated/iw-vv.tiff", "band_1", "amplitude", 866, (75, 180)),
    ("s1-ew-seaice-belgica-hhhv/Sigma0_HV_db.img", "Sigma0_HV_db", None, 208, (630, 705)),
]


def subtracted(truth, rows, polarisation="HV", **parameters):
    """The noise that `denoise` takes from these rows, and its report."""
    values = {"input": str(truth.path), "output": "-", "outputNoise": "true", **parameters}
    stage = initialize(complete(find_graph("denoise"), values, {}))["Noise-Vector-Subtraction"]
    report = stage.operator.analyse(Scan(), [f"Sigma0_{polarisation}"])[f"Sigma0_{polarisation}"]
    lines = range(truth.height)[rows]
    return np.concatenate(
        [stage.product.read(f"Noise_{polarisation}", (0, y, truth.width, 1)) for y in lines]
    ), report


class NoiseLeft:
    """Scores of an estimate of the noise in some rows."""

    def __init__(self, truth, rows, polarisation="HV"):
        self.noise, self.swath = truth.noise(rows, polarisation), truth.subswath(rows)
        self.dark = (truth.classes(rows) == WATER) | (truth.sigma0(rows) < DARK_ICE)
        self.side, self.seams = max(truth.width // 500, 2), range(1, len(truth.swaths))

    def profile(self, estimate):
        """The RMS of the error's mean in each column over water and dark ice, less the mean of those."""
        counts = self.dark.sum(axis=0)
        return float(
            np.std(np.sum(self.noise - estimate, axis=0, where=self.dark)[counts > 0] / counts[counts > 0])
        )

    def steps(self, estimate):
        """At each seam, between the 20 columns on either side at full size, over all the track."""
        steps = []
        for seam in self.seams:
            whole = (self.swath == seam).any(axis=1) & (self.swath == seam - 1).any(axis=1)
            columns = (self.swath[whole] == seam).argmax(axis=1)[:, None] + np.arange(-self.side, self.side)
            left, right = np.hsplit(np.take_along_axis((self.noise - estimate)[whole], columns, axis=1), 2)
            steps.append(right.mean() - left.mean())
        return np.array(steps)


def grain_ratio(truth, image, window=9, seam=1):
    """The median deviation of water in small windows within 120 pixels before a seam, over that after it."""
    error = np.nan_to_num(image - truth.sigma0()).astype(float)
    deviation = np.sqrt(np.maximum(uniform_filter(error**2, window) - uniform_filter(error, window) ** 2, 0))
    beyond = np.arange(truth.width) + 0.5 - (truth.subswath() == seam).argmax(axis=1)[:, None]
    water = binary_erosion(truth.classes() == WATER, iterations=window) & (np.abs(beyond) < 120)
    return np.median(deviation[water & (beyond < -window / 2)]) / np.median(
        deviation[water & (beyond > window / 2)]
    )


def real_step(power, column, rows):
    """Between the medians along the seam of the four columns on each side, beyond its blended ones."""
    part = power[slice(*rows)]
    return float(
        np.median(part[:, column + 1 : column + 5].mean(axis=1))
        - np.median(part[:, column - 5 : column - 1].mean(axis=1))
    )
