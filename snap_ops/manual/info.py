"""How a product is understood, as `snap-ops info` prints it."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from snap_ops.algorithms.core.backscatter import Backscatter
from snap_ops.algorithms.core.sampling import sample_pixels, spread_tiles
from snap_ops.algorithms.ice.channel import check_calibrated
from snap_ops.engine.catalogue import find_graph, shipped_graphs
from snap_ops.engine.job import complete
from snap_ops.engine.run import initialize
from snap_ops.errors import InputError, listing
from snap_ops.formats.reader import open_product
from snap_ops.product import units
from snap_ops.product.backscatter import backscatter_bands, open_backscatter
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import MapGeocoding, wrapped
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import channels

_TABLES = ("calibration", "noise")


def describe_product(source: str) -> str:
    product = open_product(source)
    with _notices() as notices:
        images = _images(product)
        bands = [_band_row(product, band, images.get(band)) for band in product.bands]
    with _notices():
        facts, verdicts = _facts(product), {name: _misfit(name, source, images) for name in shipped_graphs()}
    graphs = [(name, f"no: {reason}" if reason else "fits") for name, reason in verdicts.items()]
    refusals = [str(image) for image in images.values() if isinstance(image, InputError)]
    return "\n\n".join(
        filter(
            None,
            [
                _table(facts),
                _table([("Band", "Role", "Polarisation", "Scale", "No-data", "Median"), *bands]),
                "\n".join(f"Note: {text}" for text in dict.fromkeys([*notices, *refusals])),
                _table([("Graph", "On this product"), *sorted(graphs, key=lambda row: row[1] != "fits")]),
            ],
        )
    )


def _images(product: Product) -> dict[Band, Backscatter | InputError]:
    """The backscatter bands, or why they cannot be read."""
    try:
        bands = backscatter_bands(product)
    except InputError:
        return {}
    images: dict[Band, Backscatter | InputError] = {}
    for band in bands:
        try:
            images[band] = image = open_backscatter(product, band)
            sample_pixels(image.stored, image.window)
        except InputError as error:
            images[band] = error
    return images


def _band_row(product: Product, band: Band, image: Backscatter | InputError | None) -> tuple[str, ...]:
    """The share of no-data and the median are those of a sample."""
    is_part = band.unit in ("real", "imaginary")
    role = units.role(band) or ("classes" if band.classes else "complex part" if is_part else "other")
    start = (
        band.name,
        f"{units.quantity(band)} backscatter".strip() if image else role,
        units.polarisation(band) or ("unknown" if image else "-"),
    )
    if isinstance(image, InputError):
        return *start, "refused", "-", "-"
    read = image.stored if image else partial(product.read, band.name)
    try:
        values = np.concatenate([read(tile).ravel() for tile in spread_tiles(product.extent(band), 64, 144)])
    except InputError as error:
        logging.getLogger(__name__).warning("%s", error)
        return *start, band.unit or "-", "-", "-"
    valid = values[np.isfinite(values)]
    middle = f"{np.median(valid):.3g}" if valid.size else "-"
    return *start, image.scale if image else band.unit or "-", f"{1 - valid.size / values.size:.0%}", middle


def _facts(product: Product) -> list[tuple[str, ...]]:
    metres, coding = viewing.pixel_metres(product), viewing.geocoding(product)
    place = "not located"
    if coding:
        longitude, latitude = coding.lonlat(product.width / 2, product.height / 2)
        system = "tie points"
        if isinstance(coding, MapGeocoding):
            from pyproj import CRS

            system = " ".join(
                filter(None, (":".join((crs := CRS(coding.wkt)).to_authority() or ()), crs.name))
            )
        place = f"centre at latitude {latitude:.3f}, longitude {wrapped(longitude):.3f}; {system}"
    annotation = [
        f"{c.label} ({listing(name for name in _TABLES if getattr(c, name) is not None) or 'no tables'})"
        for c in channels(product.metadata)
    ]
    incidence = viewing.find_incidence(product, None)
    return [
        ("Product", f"{product.name} ({product.product_type})"),
        ("Size", f"{product.width} x {product.height} pixels"),
        ("Pixel size", f"{metres:g} m" if metres else "unknown"),
        ("Place", place),
        ("Incidence", f"from the {incidence.origin}" if incidence else "unknown"),
        ("Annotation", f"Sentinel-1: {listing(annotation)}" if annotation else "none"),
        ("History", listing(step.operator for step in product.history) if product.history else "none"),
    ]


def _misfit(name: str, source: str, images: Mapping[Band, Backscatter | InputError]) -> str:
    """Why a graph would refuse the product; empty if it fits."""
    try:
        stages = initialize(complete(find_graph(name), {"input": source, "output": "out.dim"}, {}))
        operators = {stage.node.operator for stage in stages.values()}
        for band, image in images.items():
            if isinstance(image, InputError):
                return f"band {band.name} is refused."
            if "Fuzzy-Thin-Ice" in operators and "Calibration" not in operators:
                check_calibrated(band.name, sample_pixels(image.read, image.window))
    except InputError as error:
        return re.split(r"; |\. ", re.sub(r"^Node \S+: ", "", str(error)))[0].rstrip(".") + "."
    return ""


@contextmanager
def _notices() -> Iterator[list[str]]:
    """Collect them instead of printing them."""
    logger, texts, handler = logging.getLogger("snap_ops"), list[str](), logging.Handler(logging.WARNING)

    def keep(record: logging.LogRecord) -> bool:
        texts.append(record.getMessage())
        return False

    handler.addFilter(keep)
    before, logger.handlers = logger.handlers, [handler]
    try:
        yield texts
    finally:
        logger.handlers = before


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    return "\n".join("".join(map(str.ljust, row, widths)).rstrip() for row in rows)
