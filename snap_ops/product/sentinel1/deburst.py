"""Debursting one subswath: mapping between its stacked bursts and an image with one row for each line time.

In the joined image the bursts' overlap is gone, so a feature that crosses from one burst to the next is whole.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.model import Product
from snap_ops.product.sentinel1.annotation import IMAGE, AnnotatedBand
from snap_ops.product.sentinel1.geolocation import geometry


@dataclass(frozen=True, eq=False)
class Deburst:
    """The rows of the joined image, which has the product's columns. Without bursts it equals the product."""

    width: int
    sources: Array
    """For each joined row, the product's row that it shows, or -1."""
    bursts: Array
    """For each joined row, the burst that it comes from."""
    targets: Array
    """For each of the product's rows, the joined row of the same time, or -1."""
    first_line: int
    """The time of the first row, in line intervals since the start of the original image."""

    @classmethod
    def of(cls, product: Product, annotation: AnnotatedBand | None) -> "Deburst":
        """The mapping for a product, from the annotation of one of its bands."""
        rows = np.arange(product.height)
        if annotation is None or (bursts := annotation.channel.bursts) is None:
            return cls(product.width, rows, 0 * rows, rows, annotation.place.y if annotation else 0)
        lines = annotation.original(product.window)[0]
        burst, within = bursts.locate(lines)
        line_interval = annotation.channel.product.number(f"{IMAGE}/azimuthTimeInterval")
        starts = np.rint(bursts.starts / line_interval)
        times = starts.astype(np.int64)[burst] + within
        targets = np.rint((times - times.min()) / annotation.place.step_y).astype(np.int64)
        last_valid_sample = bursts.valid_samples(lines)[1]
        targets[last_valid_sample < 0] = -1
        # Where two bursts have a row of the same time, the row nearer to its burst's middle is taken.
        ranked = rows[np.argsort(abs(within - bursts.lines_each / 2), kind="stable")]
        ranked = ranked[targets[ranked] >= 0]
        shown, best = np.unique(targets[ranked], return_index=True)
        sources = np.full(max(targets.max() + 1, 1), -1)
        sources[shown] = ranked[best]
        # A row without a source counts as part of the burst before it.
        row_bursts = burst[np.maximum.accumulate(sources).clip(0)]
        return cls(product.width, sources, row_bursts, targets, int(times.min()))

    @property
    def window(self) -> Window:
        return Window(0, 0, self.width, len(self.sources))

    def geocoding(self, annotation: AnnotatedBand) -> Geocoding:
        """The geocoding of the joined image, from the annotation's geolocation grid."""
        place = annotation.place
        channel = annotation.channel
        x, y = replace(place, y=self.first_line).corner
        return geometry(channel, by_time=bool(channel.bursts))[0].regridded(x, y, place.step_x, place.step_y)

    def joined_positions(self, points: Array) -> Array:
        """Convert (points, 2) pixel positions x and y from the product to the joined image."""
        return _between_rows(points, self.targets)

    def product_positions(self, points: Array) -> Array:
        """Convert (points, 2) pixel positions x and y from the joined image to the product."""
        return _between_rows(points, self.sources)

    def covering(self, window: Window) -> Window:
        """The window of the joined image that covers a window of the product. It has at least one row."""
        rows = self.targets[window.y : window.bottom]
        rows = rows[rows >= 0] if (rows >= 0).any() else np.zeros(1, np.int64)
        return Window(window.x, int(rows.min()), window.width, int(np.ptp(rows)) + 1)

    def read(self, pixels: Callable[[Window], Image], window: Window) -> Image:
        """A window of the joined image, from a function that gives windows of the product. Both may leave the image."""
        return read_rows(self.sources, pixels, window)


def _between_rows(points: Array, new_rows: Array) -> Array:
    """Move points to `new_rows`, the new row of each old one. Where that is -1, they move as nearby rows do."""
    rows = np.flatnonzero(new_rows >= 0)
    shift = np.interp(np.floor(points[:, 1]), rows, new_rows[rows] - rows) if len(rows) else 0
    return np.column_stack([points[:, 0], points[:, 1] + shift])


def read_rows(shown: Array, pixels: Callable[[Window], Image], window: Window) -> Image:
    """A window of an image whose row y is row `shown[y]` of another, or no-data where that is -1."""
    rows = np.arange(window.y, window.bottom)
    sources = np.where((rows >= 0) & (rows < len(shown)), shown.take(rows, mode="clip"), -1)
    # Rows with the same shift are consecutive in the source, and are read together.
    shifts = np.where(sources < 0, np.iinfo(np.int32).min, sources - rows)
    breaks = np.flatnonzero(np.diff(shifts)) + 1
    parts = [
        pixels(Window(window.x, int(run[0]), window.width, len(run)))
        if run[0] >= 0
        else np.full((len(run), window.width), np.nan, np.float32)
        for run in np.split(sources, breaks)
    ]
    return np.ascontiguousarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)
