"""The calibration constant that the noise tables lack in products up to IPF 2.50."""

import logging
import math

import numpy as np

from snap_ops.product.sentinel1.noise import NoiseField
from snap_ops.product.sentinel1.vectors import Table

log = logging.getLogger(__name__)

LAST_UNSCALED_IPF = 2.5
# The noise calibration factors in ESA's auxiliary file for Sentinel-1A of July 2015, after sentinel1denoised.
_FACTORS = {
    "IW1": 59658.38,
    "IW2": 52734.44,
    "IW3": 59758.69,
    "EW1": 56065.87,
    "EW2": 56559.76,
    "EW3": 44956.39,
    "EW4": 46324.29,
    "EW5": 43505.68,
}
_USUAL_SIGMA0 = 2e-3  # -27 dB, a typical level of Sentinel-1's noise


def with_constant(field: NoiseField, sigma0: Table, dn: float, label: str) -> NoiseField:
    """The noise field multiplied by the constant that it lacks, if any.

    The constant is the subswath's factor times `dn`, or from about IPF 2.34 times `dn` squared. The alternatives
    lie over 20 dB apart, so the level of the noise chooses among them more reliably than the version does.

    Parameters
    ----------
    field
        The noise as the annotation states it.
    sigma0
        The channel's calibration table for sigma0.
    dn
        The value of its calibration table `dn`.
    label
        The channel's name, for the notice.
    """
    lines = np.linspace(0, sigma0.lines[-1], 50).astype(int)
    columns = np.linspace(0, sigma0.rows.shape[1] - 1, 50).astype(int)
    noise = sigma0.calibrate(field.at(lines, columns), lines, columns)
    if not (noise > 0).any() or not set(field.swaths) <= set(_FACTORS):
        return field
    level = float(np.median(noise[noise > 0]))

    def distance_from_usual(factors: dict[str, float]) -> float:
        return abs(math.log(level * factors.get(field.swaths[0], 1) / _USUAL_SIGMA0))

    alternatives: list[dict[str, float]] = [{}]  # the table may be right as it is
    for power in (1, 2):
        alternatives.append({swath: _FACTORS[swath] * dn**power for swath in field.swaths})
    best = min(alternatives, key=distance_from_usual)
    if best:
        message = (
            "The noise table of %s lacks its constant, as up to IPF 2.50; it is multiplied by about %.2g."
        )
        log.warning(message, label, best[field.swaths[0]])
    return field.times(best)
