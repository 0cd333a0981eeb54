"""Test scenes for noise removal and scores of the residual noise, for the benchmarks and the tests."""

import numpy as np
from scipy.ndimage import binary_erosion, uniform_filter

from snap_ops.algorithms.core import Scan
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete
from snap_ops.engine.run import initialize
from snap_ops.simulate import PUBLISHED_NOISE, WATER

DARK_ICE = 10**-2.7  # sigma0 of -27 dB
COVERS = {  # the shares of ocean, young ice, level ice and deformed ice
    "Ice edge": (0.35, 0.15, 0.2, 0.3),
    "Open sea": (0.85, 0.05, 0.05, 0.05),
    "Pack ice": (0, 0.1, 0.15, 0.75),
}
ERRORS = {
    **PUBLISHED_NOISE,
    "S1A 2.9, drifting": {**PUBLISHED_NOISE["S1A 2.9"], "noise_drift": 0.05, "shift_drift": 8},
    "S1A 3.1, rippled": {**PUBLISHED_NOISE["S1A 3.1"], "noise_ripple": 0.02},
    "None": {"noise_factors": 1.0},
}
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
    """The noise, as sigma0, that the graph `denoise` subtracts from a slice of rows, and the band's report."""
    values = {"input": str(truth.path), "output": "-", "outputNoise": "true", **parameters}
    stage = initialize(complete(find_graph("denoise"), values, {}))["Noise-Vector-Subtraction"]
    report = stage.operator.analyse(Scan(), [f"Sigma0_{polarisation}"])[f"Sigma0_{polarisation}"]
    lines = range(truth.height)[rows]
    noise = [stage.product.read(f"Noise_{polarisation}", (0, y, truth.width, 1)) for y in lines]
    return np.concatenate(noise), report


class ResidualNoise:
    """Scores an estimate of the noise in a slice of a simulated scene's rows. All values are linear sigma0."""

    def __init__(self, truth, rows, polarisation="HV"):
        self.noise = truth.noise(rows, polarisation)
        self.swath = truth.subswath(rows)
        self.dark = (truth.classes(rows) == WATER) | (truth.sigma0(rows) < DARK_ICE)
        self.side = max(truth.width // 500, 2)  # columns on each side of a seam: 20 at full size
        self.seams = range(1, len(truth.swaths))

    def profile(self, estimate):
        """The standard deviation across range of each column's mean error over water and dark ice."""
        counts = self.dark.sum(axis=0)
        sums = np.sum(self.noise - estimate, axis=0, where=self.dark)
        return float(np.std(sums[counts > 0] / counts[counts > 0]))

    def steps(self, estimate):
        """The step of the error at each seam, right less left, averaged along the track."""
        steps = []
        for seam in self.seams:
            whole = (self.swath == seam).any(axis=1) & (self.swath == seam - 1).any(axis=1)
            columns = (self.swath[whole] == seam).argmax(axis=1)[:, None] + np.arange(-self.side, self.side)
            left, right = np.hsplit(np.take_along_axis((self.noise - estimate)[whole], columns, axis=1), 2)
            steps.append(right.mean() - left.mean())
        return np.array(steps)


def grain_ratio(truth, image, window=9, seam=1):
    """The median local standard deviation of water within 120 pixels before a seam, divided by that after it."""
    error = np.nan_to_num(image - truth.sigma0()).astype(float)
    deviation = np.sqrt(np.maximum(uniform_filter(error**2, window) - uniform_filter(error, window) ** 2, 0))
    beyond = np.arange(truth.width) + 0.5 - (truth.subswath() == seam).argmax(axis=1)[:, None]
    water = binary_erosion(truth.classes() == WATER, iterations=window) & (np.abs(beyond) < 120)
    before = np.median(deviation[water & (beyond < -window / 2)])
    after = np.median(deviation[water & (beyond > window / 2)])
    return before / after


def real_step(power, column, rows):
    """The step at a seam, right less left, between four columns on each side. The two blended ones are skipped."""
    part = power[slice(*rows)]
    right = np.median(part[:, column + 1 : column + 5].mean(axis=1))
    left = np.median(part[:, column - 5 : column - 1].mean(axis=1))
    return float(right - left)
