"""An image without the overlap of its bursts, so that what crosses them is whole."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.model import Product
from snap_ops.product.sentinel1.annotation import IMAGE, AnnotatedBand
from snap_ops.product.sentinel1.geolocation import geometry


@dataclass(frozen=True, eq=False)
class Deburst:
    """It has the product's columns, and one row for each line time. Without bursts it is the product itself."""

    width: int
    sources: Array
    """For each row, the product's row that it shows, or -1."""
    bursts: Array
    """For each row, the burst that it comes from."""
    targets: Array
    """For each of the product's rows, the row of the same time, or -1."""
    first_line: int
    """The time of the first row, in line intervals since the start of the original image."""

    @classmethod
    def of(cls, product: Product, annotation: AnnotatedBand | None) -> "Deburst":
        rows = np.arange(product.height)
        if annotation is None or (bursts := annotation.channel.bursts) is None:
            return cls(product.width, rows, 0 * rows, rows, annotation.place.y if annotation else 0)
        lines = annotation.original(product.window)[0]
        burst, within = bursts.locate(lines)
        starts = np.rint(bursts.starts / annotation.channel.product.number(f"{IMAGE}/azimuthTimeInterval"))
        times = starts.astype(np.int64)[burst] + within
        targets = np.rint((times - times.min()) / annotation.place.step_y).astype(np.int64)
        targets[bursts.valid_samples(lines)[1] < 0] = -1
        # Of two rows of one time, that nearer to its burst's middle is taken.
        ranked = rows[np.argsort(abs(within - bursts.lines_each / 2), kind="stable")]
        ranked = ranked[targets[ranked] >= 0]
        shown, best = np.unique(targets[ranked], return_index=True)
        sources = np.full(max(targets.max() + 1, 1), -1)
        sources[shown] = ranked[best]
        return cls(
            product.width, sources, burst[np.maximum.accumulate(sources).clip(0)], targets, int(times.min())
        )

    @property
    def window(self) -> Window:
        return Window(0, 0, self.width, len(self.sources))

    def geocoding(self, annotation: AnnotatedBand) -> Geocoding:
        place, channel = annotation.place, annotation.channel
        x, y = place.x + (1 - place.step_x) / 2, self.first_line + (1 - place.step_y) / 2
        return geometry(channel, by_time=bool(channel.bursts))[0].moved(x, y, place.step_x, place.step_y)

    def joined_positions(self, points: Array) -> Array:
        """Rows of x and y in the product, as positions in the joined image."""
        return _between_rows(points, self.targets)

    def product_positions(self, points: Array) -> Array:
        """Rows of x and y in the joined image, as positions in the product."""
        return _between_rows(points, self.sources)

    def covering(self, window: Window) -> Window:
        """The rows that show a window of the product; at least one."""
        rows = self.targets[window.y : window.bottom]
        rows = rows[rows >= 0] if (rows >= 0).any() else np.zeros(1, np.int64)
        return Window(window.x, int(rows.min()), window.width, int(np.ptp(rows)) + 1)

    def read(self, pixels: Callable[[Window], Image], window: Window) -> Image:
        """A window of the joined image, from a function that gives windows of the product. Both may leave the image."""
        return read_rows(self.sources, pixels, window)


def _between_rows(points: Array, new_rows: Array) -> Array:
    """`new_rows` has the new row of each old one, or -1. There a point moves as the nearest rows do."""
    rows = np.flatnonzero(new_rows >= 0)
    shift = np.interp(np.floor(points[:, 1]), rows, new_rows[rows] - rows) if len(rows) else 0
    return np.column_stack([points[:, 0], points[:, 1] + shift])


def read_rows(shown: Array, pixels: Callable[[Window], Image], window: Window) -> Image:
    """A window of an image whose row y is row `shown[y]` of another, or no-data where that is -1."""
    rows = np.arange(window.y, window.bottom)
    sources = np.where((rows >= 0) & (rows < len(shown)), shown.take(rows, mode="clip"), -1)
    breaks = np.flatnonzero(np.diff(np.where(sources < 0, np.iinfo(np.int32).min, sources - rows))) + 1
    parts = [
        pixels(Window(window.x, int(run[0]), window.width, len(run)))
        if run[0] >= 0
        else np.full((len(run), window.width), np.nan, np.float32)
        for run in np.split(sources, breaks)
    ]
    return np.ascontiguousarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)
