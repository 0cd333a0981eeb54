"""A PNG quick-look with one titled panel for each band. Bands are averaged down while their rows are computed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scale, Window, ratio, to_db, to_intensity
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import staged
from snap_ops.formats.sink import Sink
from snap_ops.product import units
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.model import Band, Product
from snap_ops.report.map_axes import map_extent
from snap_ops.report.png import save_png

_COLOUR_BAR = {"location": "bottom", "shrink": 0.7, "pad": 0.02, "aspect": 35}
_SIDE = 900  # pixels along a thumbnail's longer side, at most
_DYNAMIC_RANGE_DB = 24  # between black and white, at most
_MIN_SEA_FRACTION = 0.05  # of the valid pixels; with less sea, the grey scale is set from the land too


class Thumbnail:
    """A small copy of a band, made of the means of its valid pixels in blocks of `step` x `step`.

    Backscatter is averaged as linear power, including any negative values that noise subtraction has left.
    """

    is_land: Array | None = None
    """A mask of the blocks that are left out when the grey scale of backscatter is chosen."""

    def __init__(
        self, band: Band, width: int, height: int, side: int = _SIDE, geocoding: Geocoding | None = None
    ) -> None:
        """`width` and `height` are the band's, and `side` limits the thumbnail's longer side, all in pixels."""
        self.band = band
        self.width = width
        self.height = height
        self.geocoding = geocoding
        self.step = math.ceil(max(width, height) / side)
        self.scale = None if band.is_land_mask else units.declared_scale(band)
        shape = (math.ceil(height / self.step), math.ceil(width / self.step))
        self._sum = np.zeros(shape)
        self._count = np.zeros(shape)

    def add(self, top: int, rows: Image) -> None:
        """Add a strip of whole rows of the band, the first of which is row `top`."""
        from snap_ops.algorithms.core.block_means import block_sums

        step = self.step
        last = top + len(rows) - 1
        for block_row in range(top // step, last // step + 1):
            part = rows[max(block_row * step - top, 0) : (block_row + 1) * step - top]
            if self.band.classes:
                self._add_classes(block_row, part)
                continue
            sums, counts = block_sums(to_intensity(part, self.scale or "intensity"), step)
            self._sum[block_row] += sums[0]
            self._count[block_row] += counts[0]

    def _add_classes(self, block_row: int, part: Image) -> None:
        """Classes cannot be averaged, so each block takes one pixel as its sample."""
        sample = part[0, :: self.step]
        is_new = np.isfinite(sample) & (self._count[block_row] == 0)
        self._sum[block_row, is_new] = sample[is_new]
        self._count[block_row, is_new] = 1

    @property
    def values(self) -> Image:
        """The thumbnail's pixels, with NaN for no data. Backscatter with a known scale is in dB."""
        mean = ratio(self._sum, self._count)
        return to_db(mean) if self.scale else mean


@contextmanager
def quicklook_writer(product: Product, target: Path) -> Iterator[Sink]:
    """Yield a sink that takes the rows of the product's bands, and write the quick-look when all have come."""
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
    """A mask of the thumbnails' land and shore, from the product's land mask or else from the global shoreline."""
    from snap_ops.formats.vector import gshhg
    from snap_ops.product.geometry.footprint import scanlines

    for thumbnail in thumbnails:
        if thumbnail.band.is_land_mask and np.isfinite(thumbnail.values).any():
            return dilate(thumbnail.values > 0)
    if (geocoding := viewing.geocoding(product)) is None or gshhg.data_folder() is None:
        return None
    step = thumbnails[0].step
    window = Window.of(thumbnails[0].values.shape)
    with suppress(InputError):  # a picture is still of use if its geocoding is damaged
        land, lakes = gshhg.shoreline_in_pixels(geocoding.regridded(0, 0, step, step), window)
        return dilate(scanlines(land, lakes).inside(*window) > 0)
    return None


def draw_panels(
    panels: Sequence[tuple[str, Thumbnail]], target: Path, db_range: tuple[float, float] | None = None
) -> None:
    """Write pairs of a title and a thumbnail as one PNG. `db_range` puts all backscatter on one grey scale."""
    from matplotlib.figure import Figure

    columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    first = panels[0][1]
    aspect = min(max(first.height / first.width, 0.25), 2)
    figure = Figure(figsize=(7 * columns, (6.4 * aspect + 1.3) * rows), dpi=100, layout="constrained")
    for number, (title, thumbnail) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(title, parse_math=False)
        axes.set_facecolor("#d9c7a7")  # no-data, in a colour that no panel uses
        extent = map_extent(axes, thumbnail.geocoding, thumbnail.width, thumbnail.height)
        if thumbnail.band.classes:
            _draw_classes(axes, thumbnail, extent)
        else:
            _draw_values(axes, thumbnail, extent, db_range)
    with staged(target) as path:
        save_png(figure, path)


def _draw_classes(axes: Any, thumbnail: Thumbnail, extent: tuple[float, ...]) -> None:
    from matplotlib.colors import ListedColormap

    values = thumbnail.values
    labels = thumbnail.band.classes
    index = np.select([values == label.value for label in labels], np.arange(len(labels)), np.nan)
    colours = ListedColormap(np.array([label.colour for label in labels]) / 255)
    shown = axes.imshow(
        index, colours, vmin=-0.5, vmax=len(labels) - 0.5, extent=extent, interpolation="nearest"
    )
    legend = axes.figure.colorbar(shown, **_COLOUR_BAR)
    names = [label.name.replace(" (", "\n(") for label in labels]
    legend.set_ticks(range(len(labels)), labels=names, parse_math=False, fontsize=min(10, 32 / len(labels)))


def _draw_values(
    axes: Any, thumbnail: Thumbnail, extent: tuple[float, ...], db_range: tuple[float, float] | None
) -> None:
    """Draw backscatter in grey, and any other quantity in colour."""
    values = thumbnail.values
    is_backscatter = bool(thumbnail.scale) or units.is_backscatter(thumbnail.band)
    unit = "dB" if thumbnail.scale else thumbnail.band.unit
    if is_backscatter and not thumbnail.scale:
        values, unit = _undeclared_backscatter(values)
    if db_range and thumbnail.scale:
        low, high = db_range
    else:
        low, high = _stretch(values, "dB" in unit, thumbnail.is_land)
    shown = axes.imshow(values, "gray" if is_backscatter else "viridis", vmin=low, vmax=high, extent=extent)
    axes.figure.colorbar(shown, **_COLOUR_BAR).set_label(unit, parse_math=False)


def _undeclared_backscatter(values: Image) -> tuple[Image, str]:
    """Guess the scale of a band that states none. Return the values to show, and a label that tells the guess."""
    valid = values[np.isfinite(values) & (values != 0)]
    if not valid.size or np.median(valid) < 0:
        return values, "as stored"
    scale: Scale = "amplitude" if np.median(valid) >= 1 else "intensity"
    return to_db(to_intensity(np.where(values == 0, np.nan, values), scale)), f"dB, read as {scale}"


def _stretch(values: Array, in_db: bool, is_land: Array | None) -> tuple[float, float]:
    """The values that are shown as black and as white. Land is left out, unless there is hardly any sea."""
    is_valid = np.isfinite(values)
    if is_land is not None:
        is_sea = is_valid & ~is_land
        if np.count_nonzero(is_sea) > _MIN_SEA_FRACTION * np.count_nonzero(is_valid):
            is_valid = is_sea
    low, high = np.percentile(values[is_valid], (1, 99)) if is_valid.any() else (0, 1)
    if in_db:
        low = max(low, high - _DYNAMIC_RANGE_DB)
    return float(low), float(high)
