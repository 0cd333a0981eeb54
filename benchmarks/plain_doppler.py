"""The Doppler estimator in numpy and scipy, in single precision: the peer for speed, and a check.

It deramps the samples themselves by ESA's formula, straight from the XML of a product with one channel.
"""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rasterio
from numpy.polynomial.polynomial import polyval
from scipy.ndimage import uniform_filter

from snap_ops.algorithms.core import Window
from snap_ops.algorithms.kernel import Array


def plain_doppler(safe: Path, size: int = 9) -> Callable[[Window], Array]:
    """A function that gives the Doppler in a window that lies in one burst."""
    root = ElementTree.parse(next(safe.glob("annotation/*.xml"))).getroot()
    raster = rasterio.open(next(safe.glob("measurement/*")))

    def numbers(element: ElementTree.Element, name: str) -> Array:
        return np.array(element.findtext(f".//{name}", "").split(), float)

    def time(element: ElementTree.Element) -> float:
        text = element.findtext("azimuthTime") or element.findtext("time", "")
        return (datetime.fromisoformat(text) - datetime(2020, 1, 1)).total_seconds()

    interval, lines = numbers(root, "azimuthTimeInterval")[0], int(numbers(root, "linesPerBurst")[0])
    delay = numbers(root, "imageInformation/slantRangeTime") + np.arange(raster.width) / numbers(
        root, "rangeSamplingRate"
    )
    terms = []
    for burst in root.iter("burst"):
        middle = time(burst) + lines / 2 * interval
        rate, estimate, state = (
            min(root.iter(tag), key=lambda e, middle=middle: abs(time(e) - middle))
            for tag in ("azimuthFmRate", "dcEstimate", "orbit")
        )
        k_a = polyval(delay - numbers(rate, "t0"), numbers(rate, "azimuthFmRatePolynomial"))
        centroid = polyval(delay - numbers(estimate, "t0"), numbers(estimate, "dataDcPolynomial"))
        speed = np.linalg.norm([numbers(state, f"velocity/{axis}") for axis in "xyz"])
        k_s = (
            2
            * speed
            / 299_792_458
            * numbers(root, "radarFrequency")
            * np.radians(numbers(root, "azimuthSteeringRate"))
        )
        crossing = -centroid / k_a
        terms.append(
            np.array([k_a * k_s / (k_a - k_s), centroid, crossing - crossing[raster.width // 2]], np.float32)
        )

    def estimate_in(window: Window) -> Array:
        grown = window.grow(size // 2).intersect(Window(0, window.y // lines * lines, raster.width, lines))
        samples = raster.read(1, window=((grown.y, grown.bottom), (grown.x, grown.right)))
        k_t, centroid, reference = terms[window.y // lines][:, grown.x : grown.right]
        eta = ((np.arange(grown.y, grown.bottom) % lines - lines / 2) * interval).astype(np.float32)[
            :, None
        ] - reference
        phase = np.float32(-np.pi) * eta * (k_t * eta + 2 * centroid)
        samples *= np.cos(phase) + 1j * np.sin(phase)
        lags = np.zeros_like(samples)
        np.multiply(samples[:-1], samples[1:].conj(), out=lags[:-1])
        total = uniform_filter(lags, (size - 1, size), mode="constant")
        return np.angle(total[window.slices_in(grown)]) * np.float32(-1 / (2 * np.pi * interval))

    return estimate_in
