"""A PNG quick-look: one titled panel a band, averaged down as the rows stream past."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scale, Window, ratio, to_db, to_intensity
from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import staged
from snap_ops.formats.sink import Sink
from snap_ops.product import units
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.model import Band, Product
from snap_ops.report.map_axes import map_extent
from snap_ops.report.png import save_png

_SIDE = 900
_DYNAMIC_RANGE_DB = 24
_LEAST_SEA = 0.05  # of the valid pixels


class Thumbnail:
    """Block means of a band's valid pixels. Power is averaged before any logarithm, negatives included."""

    is_land: Array | None = None
    """The blocks that the grey scale of backscatter is not stretched on."""

    def __init__(
        self, band: Band, width: int, height: int, side: int = _SIDE, geocoding: Geocoding | None = None
    ) -> None:
        self.band, self.width, self.height, self.geocoding = band, width, height, geocoding
        self.step = math.ceil(max(width, height) / side)
        self.scale = None if band.is_land_mask else units.declared_scale(band)
        shape = (math.ceil(height / self.step), math.ceil(width / self.step))
        self._sum, self._count = np.zeros(shape), np.zeros(shape)

    def add(self, top: int, rows: Image) -> None:
        from snap_ops.algorithms.core.block_means import block_sums

        step = self.step
        for cell in range(top // step, (top + len(rows) - 1) // step + 1):
            part = rows[max(cell * step - top, 0) : (cell + 1) * step - top]
            if self.band.classes:
                self._add_classes(cell, part)
                continue
            sums, counts = block_sums(to_intensity(part, self.scale or "intensity"), step)
            self._sum[cell] += sums[0]
            self._count[cell] += counts[0]

    def _add_classes(self, cell: int, part: Image) -> None:
        """Classes are sampled, not averaged."""
        sample = part[0, :: self.step]
        new = np.isfinite(sample) & (self._count[cell] == 0)
        self._sum[cell, new], self._count[cell, new] = sample[new], 1

    @property
    def values(self) -> Image:
        """In dB for backscatter."""
        mean = ratio(self._sum, self._count)
        return to_db(mean) if self.scale else mean


@contextmanager
def quicklook_writer(product: Product, target: Path) -> Iterator[Sink]:
    thumbnails = {
        band.name: Thumbnail(band, product.width, product.height, geocoding=product.geocoding)
        for band in product.bands
    }
    yield lambda name, top, rows: thumbnails[name].add(top, rows)
    backscatter = [each for each in thumbnails.values() if units.is_backscatter(each.band)]
    is_land = _land(product, list(thumbnails.values())) if backscatter else None
    for thumbnail in backscatter:
        thumbnail.is_land = is_land
    draw_panels(list(thumbnails.items()), target)


def _land(product: Product, thumbnails: Sequence[Thumbnail]) -> Array | None:
    """The land and its shore, from the product's own mask or else from the global shoreline."""
    from snap_ops.algorithms.core.sliding import dilate
    from snap_ops.formats.vector import gshhg
    from snap_ops.product.geometry.footprint import scanlines

    for thumbnail in thumbnails:
        if thumbnail.band.is_land_mask and np.isfinite(thumbnail.values).any():
            return dilate(thumbnail.values > 0) > 0
    if (geocoding := viewing.geocoding(product)) is None or gshhg.data_folder() is None:
        return None
    step = thumbnails[0].step
    window = Window.of(thumbnails[0].values.shape)
    with suppress(InputError):  # a picture is still of use if its geocoding is damaged
        land, lakes = gshhg.shoreline_in_pixels(geocoding.moved(0, 0, step, step), window)
        return dilate(scanlines(land, lakes).inside(*window)) > 0
    return None


def draw_panels(
    panels: Sequence[tuple[str, Thumbnail]], target: Path, db_range: tuple[float, float] | None = None
) -> None:
    """Draw titled thumbnails. `db_range` puts all backscatter on one grey scale."""
    from matplotlib.figure import Figure

    columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    aspect = min(max(panels[0][1].height / panels[0][1].width, 0.25), 2)
    figure = Figure(figsize=(7 * columns, (6.4 * aspect + 1.3) * rows), dpi=100, layout="constrained")
    for number, (title, thumbnail) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(title, parse_math=False)
        _draw(axes, thumbnail, db_range)
    with staged(target) as path:
        save_png(figure, path)


def _draw(axes: Any, thumbnail: Thumbnail, db_range: tuple[float, float] | None) -> None:
    from matplotlib.colors import ListedColormap

    values, labels = thumbnail.values, thumbnail.band.classes
    axes.set_facecolor("#d9c7a7")  # no-data, in a colour that no panel uses
    extent = map_extent(axes, thumbnail.geocoding, thumbnail.width, thumbnail.height)
    bar = {"location": "bottom", "shrink": 0.7, "pad": 0.02, "aspect": 35}
    if labels:
        index = np.select([values == label.value for label in labels], np.arange(len(labels)), np.nan)
        colours = ListedColormap(np.array([label.colour for label in labels]) / 255)
        shown = axes.imshow(
            index, colours, vmin=-0.5, vmax=len(labels) - 0.5, extent=extent, interpolation="nearest"
        )
        legend = axes.figure.colorbar(shown, **bar)
        names = [label.name.replace(" (", "\n(") for label in labels]
        legend.set_ticks(
            range(len(labels)), labels=names, parse_math=False, fontsize=min(10, 32 / len(labels))
        )
        return
    is_backscatter = bool(thumbnail.scale) or units.is_backscatter(thumbnail.band)
    unit = "dB" if thumbnail.scale else thumbnail.band.unit
    if is_backscatter and not thumbnail.scale:
        values, unit = _undeclared_backscatter(values)
    low, high = (
        db_range if db_range and thumbnail.scale else _stretch(values, "dB" in unit, thumbnail.is_land)
    )
    shown = axes.imshow(values, "gray" if is_backscatter else "viridis", vmin=low, vmax=high, extent=extent)
    axes.figure.colorbar(shown, **bar).set_label(unit, parse_math=False)


def _undeclared_backscatter(values: Image) -> tuple[Image, str]:
    """The values to show of a band that does not state its scale, and the label that says how they were read."""
    valid = values[np.isfinite(values) & (values != 0)]
    if not valid.size or np.median(valid) < 0:
        return values, "as stored"
    scale: Scale = "amplitude" if np.median(valid) >= 1 else "intensity"
    return to_db(to_intensity(np.where(values == 0, np.nan, values), scale)), f"dB, read as {scale}"


def _stretch(values: Array, in_db: bool, is_land: Array | None) -> tuple[float, float]:
    """The values of black and white. Land is left out, unless there is hardly any sea."""
    is_valid = np.isfinite(values)
    if is_land is not None and np.count_nonzero(is_valid & ~is_land) > _LEAST_SEA * np.count_nonzero(
        is_valid
    ):
        is_valid &= ~is_land
    low, high = np.percentile(values[is_valid], (1, 99)) if is_valid.any() else (0, 1)
    return float(max(low, high - _DYNAMIC_RANGE_DB) if in_db else low), float(high)
