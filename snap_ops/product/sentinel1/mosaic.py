"""The bursts and subswaths of an IW or EW SLC as one image, on the grid that SNAP's TOPSAR-Deburst gives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

import numpy as np

from snap_ops.algorithms.core import Array, Image, Pixels, Window
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import TiePointGeocoding, TiePointGrid, regular_grid, to_sphere
from snap_ops.product.metadata import ABSTRACTED, ORIGINAL, Element
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import IMAGE, AnnotatedBand, Channel, annotated_or_none, channels
from snap_ops.product.sentinel1.deburst import read_rows
from snap_ops.product.sentinel1.geolocation import geometry, reaches_sea
from snap_ops.product.times import parse_time, snap_time

_SAMPLING_RATE = "generalAnnotation/productInformation/rangeSamplingRate"
_NODES_ACROSS = 20  # tie points for each subswath
_NODES_DOWN = 2  # tie points for each burst
# Pixels; files round tie points to a metre, which would tilt the grid between closer ones.
_MIN_NODE_STEP = 400


@dataclass(frozen=True, eq=False)
class _Strip:
    """A subswath in the mosaic. Its first column lies at `left`, and its first line's time at row `top`."""

    product: Product
    channel: Channel
    left: int
    top: float
    sources: Array
    """For each of the mosaic's rows, the subswath's row that it shows, or -1."""
    valid: range
    """The mosaic's columns in which the subswath has samples."""

    def has_rows(self, window: Window) -> Array:
        """For each row of a window of the mosaic, whether the subswath has samples in it."""
        return self.sources.take(np.arange(window.y, window.bottom), mode="clip") >= 0


class Mosaic:
    """Joins bursts and subswaths into one image, with each seam in the middle of its overlap."""

    def __init__(self, swaths: Sequence[Product]) -> None:
        """`swaths` hold one subswath each, from near to far range."""
        swath_channels = [_channel(product) for product in swaths]
        self._interval = swath_channels[0].product.number(f"{IMAGE}/azimuthTimeInterval")
        sampling_rate = swath_channels[0].product.number(_SAMPLING_RATE)
        self._start = min(_time(channel, "First") for channel in swath_channels)
        height = max(round(self._row(_time(channel, "Last"))) for channel in swath_channels) + 1
        delays = [channel.product.number(f"{IMAGE}/slantRangeTime") for channel in swath_channels]
        self._strips = [
            self._strip(product, channel, round((delay - delays[0]) * sampling_rate), height)
            for product, channel, delay in zip(swaths, swath_channels, delays, strict=True)
        ]
        self.window = Window(0, 0, self._strips[-1].left + swaths[-1].width, height)
        # The first column after each seam between two subswaths.
        self._borders = [
            (near.valid.stop - 1 + far.valid.start) // 2 + 1 for near, far in pairwise(self._strips)
        ]

    def _row(self, time: datetime) -> float:
        return (time - self._start).total_seconds() / self._interval

    def _strip(self, product: Product, channel: Channel, left: int, height: int) -> _Strip:
        bursts = channel.bursts
        assert bursts is not None
        top = self._row(parse_time(channel.product.text("adsHeader/startTime")))
        starts = top + bursts.starts / self._interval
        rows = np.arange(height)
        seams = (starts[:-1] + bursts.lines_each - 1 + starts[1:]) / 2
        burst = np.searchsorted(seams, rows)
        within = np.floor(rows - starts[burst] + 0.5).astype(np.int64)
        sources = burst * bursts.lines_each + within
        is_outside = (within < 0) | (within >= bursts.lines_each)
        is_blank = bursts.first_valid.take(sources, mode="clip") < 0
        sources[is_outside | is_blank] = -1
        first = bursts.first_valid.min(where=bursts.first_valid >= 0, initial=product.width)
        valid = range(left + first, left + bursts.last_valid.max() + 1)
        return _Strip(product, channel, left, top, sources, valid)

    def read(self, pixels: Sequence[Pixels], window: Window) -> Image:
        """A window of the mosaic, from one reader for each subswath. It is NaN where no subswath has data."""
        out = np.full(window.shape, np.nan, np.float32)
        bounds = [0, *self._borders, self.window.width]
        for index, (strip, read) in enumerate(zip(self._strips, pixels, strict=True)):
            left = max(strip.valid.start, window.x)
            right = min(strip.valid.stop, window.right)
            if left >= right:
                continue
            columns = np.arange(left, right)
            part = Window(left - strip.left, window.y, right - left, window.height)
            is_used = np.broadcast_to((columns >= bounds[index]) & (columns < bounds[index + 1]), part.shape)
            # In rows that a neighbour does not reach, this subswath supplies the whole overlap.
            for other in self._strips[max(index - 1, 0) : index + 2]:
                in_overlap = (columns >= other.valid.start) & (columns < other.valid.stop)
                is_used = is_used | (~other.has_rows(window)[:, None] & in_overlap)
            is_used = is_used & strip.has_rows(window)[:, None]
            if is_used.any():
                target = out[:, left - window.x : right - window.x]
                np.copyto(target, read_rows(strip.sources, read, part), where=is_used)
        return out

    def product(self, whole: Product) -> Product:
        """The mosaic as a product. `whole` is the product that the subswaths came from; they must have equal bands."""
        first = self._strips[0].product
        several = len(self._strips) > 1
        named = [
            {without_swath(b.name) if several else b.name: b for b in s.product.bands} for s in self._strips
        ]
        if unshared := set().union(*named) - set(named[0]).intersection(*named):
            raise InputError(
                f"Not every subswath has {listing(sorted(unshared))}; keep the same bands in each."
            )
        bands = []
        for name, band in named[0].items():
            reads = [
                partial(s.product.read, own[name].name) for s, own in zip(self._strips, named, strict=True)
            ]
            bands.append(replace(band.computed(), name=name, shape=None, pixels=partial(self.read, reads)))
        geocoding, grids = self._geometry()
        size = {"num_samples_per_line": self.window.width, "num_output_lines": self.window.height}
        end = self._start + timedelta(seconds=(self.window.height - 1) * self._interval)
        metadata = _without_bursts(whole.metadata).with_values(
            ABSTRACTED, **size, first_line_time=snap_time(self._start), last_line_time=snap_time(end)
        )
        return Product(
            whole.name, *self.window[2:], tuple(bands), first.product_type, geocoding, grids, metadata
        )

    def _geometry(self) -> tuple[TiePointGeocoding, tuple[TiePointGrid, ...]]:
        """The mosaic's geocoding and tie-point grids. Each tie point comes from the subswath that it lies in."""
        burst_count = max(len(strip.channel.bursts or ()) for strip in self._strips)
        xs = _nodes(self.window.width, _NODES_ACROSS * len(self._strips))
        ys = _nodes(self.window.height, _NODES_DOWN * burst_count)
        # All subswaths must be located at the same height, or they would not meet.
        at_sea = any(reaches_sea(strip.channel) for strip in self._strips)
        strip_columns = np.split(xs, np.searchsorted(xs, self._borders))
        vectors = []
        values = []
        for strip, columns in zip(self._strips, strip_columns, strict=True):
            geocoding, grids = geometry(strip.channel, by_time=True, at_sea=at_sea)
            positions = columns - strip.left, ys[:, None] - strip.top
            vectors.append(to_sphere(*geocoding.lonlat(*positions)))
            values.append([grid.at(*positions) for grid in grids])
        joined = zip(grids, np.concatenate(values, axis=2), strict=True)
        joined_grids = tuple(regular_grid(grid.name, xs, ys, nodes, grid.unit) for grid, nodes in joined)
        return TiePointGeocoding.regular(xs, ys, np.concatenate(vectors, axis=1)), joined_grids


def _nodes(size: int, max_intervals: int) -> Array:
    """Evenly spaced positions of tie points along an axis, from the first pixel's centre to the last one's."""
    intervals = min(max_intervals, size // _MIN_NODE_STEP + 1)
    return np.linspace(0.5, size - 0.5, intervals + 1)


def with_swath(name: str, swath: str) -> str:
    """A band's name with the subswath in it, as SNAP writes it: Doppler_VV becomes Doppler_IW1_VV."""
    head, _, tail = name.rpartition("_")
    return f"{head}_{swath}_{tail}"


def without_swath(name: str) -> str:
    """A band's name without its subswath: Doppler_IW1_VV becomes Doppler_VV."""
    return "_".join(word for word in name.split("_") if word != units.swath(Band(name)))


def as_alone(swath: Product) -> Product:
    """A subswath's product with its bands renamed as they are in the mosaic."""
    return swath.with_bands(replace(band, name=without_swath(band.name)) for band in swath.bands)


def _channel(product: Product) -> Channel:
    """The annotation of a subswath, which must still consist of whole bursts."""
    found: AnnotatedBand | None = next(
        filter(None, (annotated_or_none(product, b) for b in product.bands)), None
    )
    if found is None or (bursts := found.channel.bursts) is None:
        raise InputError(
            f"Product {product.name} has no bursts to join; it takes an IW or EW SLC that is not multilooked, "
            "flipped or resampled."
        )
    place = found.place
    whole = (len(bursts) * bursts.lines_each, found.channel.image.width)
    if (place.x, place.y) != (0, bursts.first_line) or product.window.shape != whole:
        raise InputError(
            f"Product {product.name} is a subset; join its bursts first, or choose them with TOPSAR-Split."
        )
    return found.channel


def _time(channel: Channel, end: str) -> datetime:
    return parse_time(channel.product.text(f"{IMAGE}/product{end}LineUtcTime"))


def _without_bursts(metadata: Element) -> Element:
    """The metadata without the burst list, as TOPSAR-Deburst leaves them, so that no host looks for bursts."""
    original = metadata.all(ORIGINAL)[0]
    timing = Element.from_mapping(
        "swathTiming", {"linesPerBurst": "0", "samplesPerBurst": "0", "burstList": {"count": "0"}}
    )
    files = [Element(c.file_name, [c.product.with_items(timing)]) for c in channels(metadata)]
    summaries = (
        Element(ABSTRACTED, [item for item in summary.content if not item.name.startswith("Band_")])
        for summary in metadata.all(ABSTRACTED)
    )
    return metadata.with_items(original.with_items(Element("annotation", files)), *summaries)
