"""The bursts and subswaths of an IW or EW SLC as one image, on the grid that SNAP's TOPSAR-Deburst gives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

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
_NODES_ACROSS, _NODES_DOWN = 20, 2  # for each subswath, and each burst
_LEAST_NODE_STEP = 400  # pixels; files keep tie points to a metre, which would tilt closer ones


@dataclass(frozen=True, eq=False)
class _Strip:
    """A subswath in the mosaic. Its first column lies at `left`, and its first line's time at row `top`."""

    product: Product
    channel: Channel
    left: int
    top: float
    sources: Array
    """For each of the mosaic's rows, the subswath's own, or -1."""
    valid: range
    """The mosaic's columns in which it has samples."""


class Mosaic:
    """Where two bursts or two subswaths overlap, each has the half that is nearer to its middle."""

    def __init__(self, swaths: Sequence[Product]) -> None:
        """`swaths` hold one subswath each, from near to far range."""
        own = [_channel(product) for product in swaths]
        self._interval, rate = (
            own[0].product.number(f"{IMAGE}/azimuthTimeInterval"),
            own[0].product.number(_SAMPLING_RATE),
        )
        self._start = min(_time(channel, "First") for channel in own)
        height = max(round(self._row(_time(channel, "Last"))) for channel in own) + 1
        delays = [channel.product.number(f"{IMAGE}/slantRangeTime") for channel in own]
        self._strips = [
            self._strip(product, channel, round((delay - delays[0]) * rate), height)
            for product, channel, delay in zip(swaths, own, delays, strict=True)
        ]
        self.window = Window(0, 0, self._strips[-1].left + swaths[-1].width, height)
        self._borders = [
            (a.valid.stop - 1 + b.valid.start) // 2 + 1
            for a, b in zip(self._strips, self._strips[1:], strict=False)
        ]

    def _row(self, time: datetime) -> float:
        return (time - self._start).total_seconds() / self._interval

    def _strip(self, product: Product, channel: Channel, left: int, height: int) -> _Strip:
        bursts = channel.bursts
        assert bursts is not None
        top = self._row(parse_time(channel.product.text("adsHeader/startTime")))
        starts, rows = top + bursts.starts / self._interval, np.arange(height)
        burst = np.searchsorted((starts[:-1] + bursts.lines_each - 1 + starts[1:]) / 2, rows)
        within = np.floor(rows - starts[burst] + 0.5).astype(np.int64)
        sources = burst * bursts.lines_each + within
        sources[
            (within < 0) | (within >= bursts.lines_each) | (bursts.first_valid.take(sources, mode="clip") < 0)
        ] = -1
        first = bursts.first_valid.min(where=bursts.first_valid >= 0, initial=product.width)
        return _Strip(
            product, channel, left, top, sources, range(left + first, left + bursts.last_valid.max() + 1)
        )

    def read(self, pixels: Sequence[Pixels], window: Window) -> Image:
        """A window, which may leave the image, from functions that give windows of each subswath."""
        out = np.full(window.shape, np.nan, np.float32)
        bounds = [0, *self._borders, self.window.width]
        for index, (strip, read) in enumerate(zip(self._strips, pixels, strict=True)):
            left, right = max(strip.valid.start, window.x), min(strip.valid.stop, window.right)
            if left >= right:
                continue
            columns, part = (
                np.arange(left, right),
                Window(left - strip.left, window.y, right - left, window.height),
            )
            own = np.broadcast_to((columns >= bounds[index]) & (columns < bounds[index + 1]), part.shape)
            # Before a neighbour starts and after it ends, the overlap is all this one's.
            for other in self._strips[max(index - 1, 0) : index + 2]:
                absent = other.sources.take(np.arange(window.y, window.bottom), mode="clip") < 0
                own = own | (absent[:, None] & (columns >= other.valid.start) & (columns < other.valid.stop))
            own = own & (strip.sources.take(np.arange(window.y, window.bottom), mode="clip") >= 0)[:, None]
            if own.any():
                np.copyto(
                    out[:, left - window.x : right - window.x],
                    read_rows(strip.sources, read, part),
                    where=own,
                )
        return out

    def product(self, whole: Product) -> Product:
        """With each band that all subswaths have. `whole` is the product that they came from."""
        first, several = self._strips[0].product, len(self._strips) > 1
        named = [
            {without_swath(b.name) if several else b.name: b for b in s.product.bands} for s in self._strips
        ]
        if odd := set().union(*named) - set(named[0]).intersection(*named):
            raise InputError(f"Not every subswath has {listing(sorted(odd))}; keep the same bands in each.")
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
        down = _NODES_DOWN * max(len(strip.channel.bursts or ()) for strip in self._strips)
        xs, ys = (
            np.linspace(0.5, size - 0.5, min(most, size // _LEAST_NODE_STEP + 1) + 1)
            for size, most in zip(self.window[2:], (_NODES_ACROSS * len(self._strips), down), strict=True)
        )
        vectors, values = [], []
        at_sea = any(
            reaches_sea(strip.channel) for strip in self._strips
        )  # all alike, or they would not meet
        for strip, columns in zip(
            self._strips, np.split(xs, np.searchsorted(xs, self._borders)), strict=True
        ):
            (coding, grids), at = (
                geometry(strip.channel, by_time=True, at_sea=at_sea),
                (columns - strip.left, ys[:, None] - strip.top),
            )
            vectors.append(to_sphere(*coding.lonlat(*at)))
            values.append([grid.at(*at) for grid in grids])
        joined = zip(grids, np.concatenate(values, axis=2), strict=True)
        return TiePointGeocoding.regular(xs, ys, np.concatenate(vectors, axis=1)), tuple(
            regular_grid(grid.name, xs, ys, nodes, grid.unit) for grid, nodes in joined
        )


def with_swath(name: str, swath: str) -> str:
    """As SNAP names a band of one subswath: Doppler_IW1_VV."""
    head, _, tail = name.rpartition("_")
    return f"{head}_{swath}_{tail}"


def without_swath(name: str) -> str:
    return "_".join(word for word in name.split("_") if word != units.swath(Band(name)))


def as_alone(swath: Product) -> Product:
    """One subswath, whose bands have the names that they get in the mosaic."""
    return swath.with_bands(replace(band, name=without_swath(band.name)) for band in swath.bands)


def _channel(product: Product) -> Channel:
    found: AnnotatedBand | None = next(
        filter(None, (annotated_or_none(product, b) for b in product.bands)), None
    )
    if found is None or (bursts := found.channel.bursts) is None:
        raise InputError(
            f"Product {product.name} has no bursts to join; it takes an IW or EW SLC that is not multilooked, "
            "flipped or resampled."
        )
    place, whole = found.place, (len(bursts) * bursts.lines_each, found.channel.image.width)
    if (place.x, place.y) != (0, bursts.first_line) or product.window.shape != whole:
        raise InputError(
            f"Product {product.name} is a subset; join its bursts first, or choose them with TOPSAR-Split."
        )
    return found.channel


def _time(channel: Channel, end: str) -> datetime:
    return parse_time(channel.product.text(f"{IMAGE}/product{end}LineUtcTime"))


def _without_bursts(metadata: Element) -> Element:
    """As SNAP leaves it, so that neither host takes the image for one of bursts."""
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
