"""`snap-ops info`: what snap-ops recognises in a product, and which shipped graphs can run on it."""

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
    """The text of `snap-ops info`: general facts, a row for each band, any notices, and a row for each graph."""
    product = open_product(source)
    with _captured_notices() as notices:
        images = _backscatter_images(product)
        band_rows = [_band_row(product, band, images.get(band)) for band in product.bands]
    with _captured_notices():  # these are dropped, since trying every graph would give many
        facts = _facts(product)
        reasons = {name: _reason_for_refusal(name, source, images) for name in shipped_graphs()}
    graph_rows = [(name, "fits") for name, reason in reasons.items() if not reason]
    graph_rows += [(name, f"no: {reason}") for name, reason in reasons.items() if reason]
    band_errors = [str(image) for image in images.values() if isinstance(image, InputError)]
    sections = [
        _table(facts),
        _table([("Band", "Role", "Polarisation", "Scale", "No-data", "Median"), *band_rows]),
        "\n".join(f"Note: {text}" for text in dict.fromkeys([*notices, *band_errors])),
        _table([("Graph", "On this product"), *graph_rows]),
    ]
    return "\n\n".join(section for section in sections if section)


def _backscatter_images(product: Product) -> dict[Band, Backscatter | InputError]:
    """Each backscatter band's opened image, or else the error that says why it cannot be read."""
    try:
        bands = backscatter_bands(product)
    except InputError:
        return {}
    images: dict[Band, Backscatter | InputError] = {}
    for band in bands:
        try:
            image = open_backscatter(product, band)
            sample_pixels(image.stored, image.window)  # raises if the pixels cannot be read
            images[band] = image
        except InputError as error:
            images[band] = error
    return images


def _band_row(product: Product, band: Band, image: Backscatter | InputError | None) -> tuple[str, ...]:
    """A band's row of the table. The share of no-data and the median are estimated from a sample of tiles."""
    role = f"{units.quantity(band)} backscatter".strip() if image else _role(band)
    polarisation = units.polarisation(band) or ("unknown" if image else "-")
    first_cells = (band.name, role, polarisation)
    if isinstance(image, InputError):
        return *first_cells, "refused", "-", "-"
    read = image.stored if image else partial(product.read, band.name)
    unit = band.unit or "-"
    try:
        values = np.concatenate([read(tile).ravel() for tile in spread_tiles(product.extent(band), 64, 144)])
    except InputError as error:
        logging.getLogger(__name__).warning("%s", error)
        return *first_cells, unit, "-", "-"
    valid = values[np.isfinite(values)]
    scale = image.scale if image else unit
    no_data = f"{1 - valid.size / values.size:.0%}"
    median = f"{np.median(valid):.3g}" if valid.size else "-"
    return *first_cells, scale, no_data, median


def _role(band: Band) -> str:
    """What a band that is not backscatter holds."""
    if role := units.role(band):
        return role
    if band.classes:
        return "classes"
    return "complex part" if band.unit in ("real", "imaginary") else "other"


def _place(product: Product) -> str:
    """The position of the product's centre, and its kind of geocoding."""
    geocoding = viewing.geocoding(product)
    if not geocoding:
        return "not located"
    longitude, latitude = geocoding.lonlat(product.width / 2, product.height / 2)
    system = "tie points"
    if isinstance(geocoding, MapGeocoding):
        from pyproj import CRS

        crs = CRS(geocoding.wkt)
        code = ":".join(crs.to_authority() or ())
        system = " ".join(filter(None, (code, crs.name)))
    return f"centre at latitude {latitude:.3f}, longitude {wrapped(longitude):.3f}; {system}"


def _facts(product: Product) -> list[tuple[str, ...]]:
    metres = viewing.pixel_metres(product)
    annotation = []
    for channel in channels(product.metadata):
        tables = [name for name in _TABLES if getattr(channel, name) is not None]
        annotation.append(f"{channel.label} ({listing(tables)})")
    incidence = viewing.find_incidence(product, None)
    return [
        ("Product", f"{product.name} ({product.product_type})"),
        ("Size", f"{product.width} x {product.height} pixels"),
        ("Pixel size", f"{metres:g} m" if metres else "unknown"),
        ("Place", _place(product)),
        ("Incidence", f"from the {incidence.origin}" if incidence else "unknown"),
        ("Annotation", f"Sentinel-1: {listing(annotation)}" if annotation else "none"),
        ("History", listing(step.operator for step in product.history) if product.history else "none"),
    ]


def _reason_for_refusal(name: str, source: str, images: Mapping[Band, Backscatter | InputError]) -> str:
    """Why the graph of this name would refuse the product. The text is empty if the graph fits."""
    try:
        stages = initialize(complete(find_graph(name), {"input": source, "output": "out.dim"}, {}))
        operators = {stage.node.operator for stage in stages.values()}
        for band, image in images.items():
            if isinstance(image, InputError):
                return f"band {band.name} is refused."
            if "Fuzzy-Thin-Ice" in operators and "Calibration" not in operators:
                check_calibrated(band.name, sample_pixels(image.read, image.window))
    except InputError as error:
        message = re.sub(r"^Node \S+: ", "", str(error))
        first_clause = re.split(r"; |\. ", message)[0]
        return first_clause.rstrip(".") + "."
    return ""


@contextmanager
def _captured_notices() -> Iterator[list[str]]:
    """Collect the notices in a list, instead of printing them."""
    logger = logging.getLogger("snap_ops")
    handler = logging.Handler(logging.WARNING)
    texts: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        texts.append(record.getMessage())
        return False

    handler.addFilter(keep)
    before = logger.handlers
    logger.handlers = [handler]
    try:
        yield texts
    finally:
        logger.handlers = before


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    return "\n".join("".join(map(str.ljust, row, widths)).rstrip() for row in rows)
