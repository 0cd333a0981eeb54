"""The Ice-Texture-Classification operator."""

import logging
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from snap_ops.algorithms.core import UNIT, Array, Image, Report, Scan, Window, spread_tiles, to_db
from snap_ops.algorithms.texture.class_count import MAX_FOUND_CLASSES
from snap_ops.algorithms.texture.classes import (
    CLASSES,
    ITERATIVE_CLASSES,
    METHOD,
    Classes,
    Sample,
    fit_classes,
)
from snap_ops.errors import InputError
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product.backscatter import main_band, open_backscatter
from snap_ops.product.model import Band, ClassLabel, Product

log = logging.getLogger(__name__)

BAND = "Texture_Class"
_SAMPLE_SIDE = 256  # pixels a side of the tiles that the classes are fitted on
_SAMPLE_TILES = 256  # which makes up to 17 million pixels
_MIN_PIXELS = 2**16  # if the tiles hold fewer valid pixels, the whole scene is read
# The colours get lighter and each has its own hue, so that a legend of only the first few is legible too.
_RAMP = np.array(
    [
        (8, 24, 68),
        (28, 78, 168),
        (16, 140, 140),
        (104, 180, 84),
        (232, 184, 64),
        (252, 224, 96),
        (216, 232, 252),
        (255, 255, 255),
    ]
)


class IceTextureClassification(Operator):
    """Sorts sea ice into classes from dark to bright by k-means, after its speckle has been suppressed."""

    name = "Ice-Texture-Classification"
    suffix = "Class"
    labels = {"classes": "Number of classes"}

    source_band = parameters.SOURCE_BAND
    method = METHOD
    classes = CLASSES
    unit = UNIT

    def initialize(self) -> Product:
        self._band = main_band(self.source, self.source_band, self.unit)
        most = self.classes or (ITERATIVE_CLASSES if self.method == "iterative" else MAX_FOUND_CLASSES)
        # These provisional labels cover any result. The analysis drops the spare ones and adds the dB limits.
        return self._target([f"Class {value}" for value in range(most)])

    def _target(self, names: Sequence[str]) -> Product:
        places = np.linspace(0, len(_RAMP) - 1, len(names))
        channels = [np.interp(places, range(len(_RAMP)), channel) for channel in _RAMP.T]
        colours = np.column_stack(channels).round().astype(int).tolist()
        labels = tuple(ClassLabel(value, name, tuple(colours[value])) for value, name in enumerate(names))
        description = f"Classes of {self._band.name}, dark to bright"
        return self.source.with_bands([Band(BAND, "class", description, labels, shape=self._band.shape)])

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._band]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        self._source = open_backscatter(self.source, self._band, self.unit)
        windows = spread_tiles(self._source.window, _SAMPLE_SIDE, _SAMPLE_TILES)
        found = self._fit(scan, windows)
        everything = self._source.window.tiles(_SAMPLE_SIDE, _SAMPLE_SIDE)
        if found.pixels < _MIN_PIXELS and len(everything) > len(windows):
            found = self._fit(scan, everything)
        if not found.pixels:
            raise InputError(
                f"Band {self._band.name} has no valid pixel to classify; choose another band or area."
            )
        count = len(found.centres)
        if self.classes and count < self.classes:
            log.warning("Band %s has only %d distinct tones, and so as many classes.", self._band.name, count)
        self._found = found
        limits = _decibels(found.thresholds)
        self.target = self._target([f"Class {value}{_span(limits, value)}" for value in range(count)])
        return {
            "band": self._band.name,
            "classes": count,
            "basis": found.basis,
            "centres_db": _decibels(found.centres),
            "thresholds_db": limits,
            "shares": found.shares.round(4).tolist(),
        }

    def _fit(self, scan: Scan, windows: Sequence[Window]) -> Classes:
        pixels = sum(window.width * window.height for window in windows)
        samples = scan.map(lambda window: Sample.of(self._source.read(window), pixels), windows, "Classes")
        return fit_classes(samples, self.method, self.classes)

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {BAND: self._found.label(self._source.read(window))}


def _decibels(intensity: Array) -> list[float]:
    return [round(float(value), 2) for value in to_db(intensity)]


def _span(limits: Sequence[float], value: int) -> str:
    """A class's range in dB, as the end of its label."""
    if not limits:
        return ""
    if value == 0:
        return f" (below {limits[0]:.1f} dB)"
    if value == len(limits):
        return f" (above {limits[-1]:.1f} dB)"
    return f" ({limits[value - 1]:.1f} to {limits[value]:.1f} dB)"
