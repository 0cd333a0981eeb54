"""Selecting a subswath or some bursts of an IW or EW SLC product, with the metadata that SNAP's TOPSAR-Split gives."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import timedelta

from snap_ops.algorithms.core import Window
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.geometry.cropping import corners
from snap_ops.product.geometry.geocoding import TiePointGeocoding
from snap_ops.product.history import placement, with_subset
from snap_ops.product.metadata import ABSTRACTED, ORIGINAL, Element
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import IMAGE, LIGHT_SPEED, Channel, channels
from snap_ops.product.sentinel1.bursts import BURSTS
from snap_ops.product.sentinel1.geolocation import geometry
from snap_ops.product.times import parse_time, snap_time

_FOLDERS = ("annotation", "calibration", "noise", "rfi")


def swaths_of(product: Product) -> list[str]:
    """Return the names of the subswaths that have bands, in order."""
    return sorted({units.swath(band) for band in product.bands} - {""})


def swath_bands(product: Product, swath: str) -> list[Band]:
    """Return the bands of one subswath, or raise `InputError` if the product lacks it."""
    if swath not in (present := swaths_of(product)):
        raise InputError(f"There is no subswath {swath}; the product has {listing(present)}.")
    return [band for band in product.bands if units.swath(band) == swath]


def one_swath(product: Product, bands: Sequence[Band]) -> Product:
    """Return a product of these bands of one subswath, on that subswath's grid and with only its annotation."""
    swath = units.swath(bands[0])
    polarisations = list(dict.fromkeys(units.polarisation(band) for band in bands))
    height, width = bands[0].shape or product.window.shape
    kept = [
        channel
        for channel in channels(product.metadata)
        if channel.swath == swath and channel.polarisation in polarisations
    ]
    if not kept:
        raise InputError(f"Product {product.name} has no annotation of {swath}; start from the SAFE product.")
    place = placement(product.metadata)
    # The annotation's grids describe the original image, so any subset since then is applied to them.
    move = (*place.corner, place.step_x, place.step_y)
    geocoding, grids = geometry(kept[0])
    result = replace(
        product,
        width=width,
        height=height,
        bands=tuple(replace(band, shape=None) for band in bands),
        geocoding=geocoding.regridded(*move),
        tie_points=tuple(grid.regridded(*move) for grid in grids),
        metadata=_only_channels(product.metadata, kept),
    )
    return _with_updated_summary(result, kept[0])


def each_swath(product: Product) -> list[Product]:
    """Return one product for each subswath, from near to far range, or the product itself if it has at most one."""
    swaths = swaths_of(product)
    if len(swaths) <= 1:
        return [product]
    return [one_swath(product, swath_bands(product, swath)) for swath in swaths]


def select_bursts(product: Product, first: int, stop: int) -> Product:
    """Restrict the size, geocoding and annotation of a product from `one_swath` to some of its bursts.

    The bursts from `first` up to but not including `stop` are kept, counted from 0. The caller crops the pixels.
    """
    channel = channels(product.metadata)[0]
    assert channel.bursts and product.geocoding
    top = first * channel.bursts.lines_each
    height = (stop - first) * channel.bursts.lines_each
    original = product.metadata.all(ORIGINAL)[0]
    files = [
        file.with_items(*(_with_bursts(root, first, stop, height) for root in file.all("product")))
        for file in original.all("annotation")[0].children
    ]
    metadata = product.metadata.with_items(original.with_items(Element("annotation", files)))
    result = replace(
        product,
        height=height,
        geocoding=product.geocoding.regridded(0, top, 1, 1),
        tie_points=tuple(grid.regridded(0, top, 1, 1) for grid in product.tie_points),
        metadata=with_subset(metadata, Window(0, top, product.width, height)),
    )
    return _with_updated_summary(result, channels(result.metadata)[0])


def _only_channels(metadata: Element, kept: Collection[Channel]) -> Element:
    """Remove the annotation of all channels but the `kept` ones from the metadata."""
    if len(kept) == len(channels(metadata)):
        return metadata
    keys = {(channel.swath, channel.polarisation) for channel in kept}

    def is_kept(file: Element) -> bool:
        return any(
            (root.get("adsHeader/swath"), root.get("adsHeader/polarisation")) in keys
            for root in file.children
        )

    original = metadata.all(ORIGINAL)[0]
    folders = []
    for name in _FOLDERS:
        for folder in original.all(name):
            folders.append(Element(name, [file for file in folder.children if is_kept(file)]))
    metadata = metadata.with_items(original.with_items(*folders))
    for summary in metadata.all(ABSTRACTED):
        names = {f"Band_{swath}_{polarisation}" for swath, polarisation in keys}
        content = [
            item for item in summary.content if item.name in names or not item.name.startswith("Band_")
        ]
        polarisations = [*(channel.polarisation for channel in kept), "-", "-", "-"]
        listed = {f"mds{i + 1}_tx_rx_polar": polarisations[i] for i in range(4)}
        metadata = metadata.with_items(Element(ABSTRACTED, content).with_values("", **listed))
    return metadata


def _with_bursts(root: Element, first: int, stop: int, height: int) -> Element:
    """Restrict one annotation file to some bursts, which have `height` lines in all."""
    bursts = root.all(BURSTS)[first:stop]
    timing = root.all("swathTiming")[0]
    listed = Element("burstList", bursts).with_values("", count=str(len(bursts)))
    burst_seconds = (timing.integer("linesPerBurst") - 1) * root.number(f"{IMAGE}/azimuthTimeInterval")
    end = parse_time(bursts[-1].text("azimuthTime")) + timedelta(seconds=burst_seconds)
    return root.with_items(timing.with_items(listed)).with_values(
        IMAGE,
        numberOfLines=str(height),
        productFirstLineUtcTime=bursts[0].text("azimuthTime"),
        productLastLineUtcTime=end.isoformat(timespec="microseconds"),
    )


def _with_updated_summary(product: Product, channel: Channel) -> Product:
    """Update SNAP's Abstracted_Metadata for the subswath. If the product is a subset, that was done already."""
    summary = product.metadata.find(ABSTRACTED)
    root = channel.product
    size = (root.integer(f"{IMAGE}/numberOfLines"), channel.image.width)
    if summary is None or size != product.window.shape:
        return product
    summary = summary.with_values(
        "",
        SWATH=channel.swath,
        num_output_lines=product.height,
        num_samples_per_line=product.width,
        first_line_time=snap_time(root.text(f"{IMAGE}/productFirstLineUtcTime")),
        last_line_time=snap_time(root.text(f"{IMAGE}/productLastLineUtcTime")),
        line_time_interval=root.number(f"{IMAGE}/azimuthTimeInterval"),
        slant_range_to_first_pixel=root.number(f"{IMAGE}/slantRangeTime") * LIGHT_SPEED / 2,
        range_spacing=root.number(f"{IMAGE}/rangePixelSpacing"),
        azimuth_spacing=root.number(f"{IMAGE}/azimuthPixelSpacing"),
    )
    assert isinstance(product.geocoding, TiePointGeocoding)
    summary = summary.with_items(
        *corners(product.geocoding, product.tie_points, product.width, product.height)
    )
    return replace(product, metadata=product.metadata.with_items(summary))
