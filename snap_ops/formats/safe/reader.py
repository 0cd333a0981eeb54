"""Reading Sentinel-1 SAFE products. Channels are identified from their XML, never from file names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from snap_ops.errors import InputError
from snap_ops.formats import limits
from snap_ops.formats.files.text import parse_xml
from snap_ops.formats.safe.container import MANIFEST, Container
from snap_ops.formats.safe.measurement import Complex, Detected
from snap_ops.formats.safe.summary import abstracted_metadata
from snap_ops.product.metadata import ORIGINAL, Element
from snap_ops.product.model import Product
from snap_ops.product.sentinel1.annotation import Channel, channels
from snap_ops.product.sentinel1.geolocation import geometry, side_by_side


def read_safe(container: Container) -> Product:
    """Open a GRD or SLC product, with its metadata arranged as in SNAP.

    As in SNAP, the bands of an SLC's subswaths keep their own sizes, and the product is as wide as all of them.
    """
    original = _original_metadata(container)
    measurement_files = {
        channel: name
        for channel in sorted(channels(Element("metadata", [original])), key=_snap_order)
        if (name := _measurement_name(container, channel))
    }
    if not measurement_files and b"sentinel" not in container.read(MANIFEST).lower():
        raise InputError(
            f"{container.path} has a {MANIFEST}, but is not a Sentinel-1 product; try --engine snap."
        )
    if not measurement_files:
        raise InputError(
            f"{container.path} has no annotated image in its measurement folder; get the whole product."
        )
    swaths = _swaths(container, list(measurement_files))
    kind = swaths[0].product.get("adsHeader/productType")
    measurement = Complex if kind == "SLC" else Detected
    bands = {}
    for channel, file in measurement_files.items():
        bands[channel] = measurement(container, file, channel).bands()
        if len(swaths) > 1:
            bands[channel] = [replace(band, shape=channel.image.shape) for band in bands[channel]]
    name = container.name.removesuffix(".SAFE")
    geocoding, tie_points = side_by_side(swaths) if len(swaths) > 1 else geometry(swaths[0])
    width = sum(channel.image.width for channel in swaths)
    height = max(channel.image.height for channel in swaths)
    all_bands = tuple(band for channel_bands in bands.values() for band in channel_bands)
    abstracted = abstracted_metadata(name, original, bands, geocoding, tie_points)
    metadata = Element("metadata", [abstracted, original])
    return Product(name, width, height, all_bands, kind, geocoding, tie_points, metadata)


def _swaths(container: Container, present: Sequence[Channel]) -> list[Channel]:
    """Check that the product's type and sizes can be read, and return the first channel of each swath."""
    mode = present[0].product.get("adsHeader/mode")
    kind = present[0].product.get("adsHeader/productType")
    if kind not in ("GRD", "SLC") or mode == "WV":
        raise InputError(
            f"{container.path} is a {mode} {kind} product; stripmap, IW and EW products, GRD or SLC, are read."
        )
    first_channels: dict[str, Channel] = {}
    for channel in present:
        limits.check_raster(container.path, channel.image.width, channel.image.height)
        swath = channel.swath if channel.is_tops else ""
        first = first_channels.setdefault(swath, channel)
        if channel.image != first.image:
            raise InputError(f"The polarisations of {container.path} differ in size; the product is damaged.")
    return list(first_channels.values())


def _snap_order(channel: Channel) -> tuple[str, str]:
    return channel.swath, channel.polarisation


def _original_metadata(container: Container) -> Element:
    """Parse the XML files, and arrange them as SNAP's reader does under Original_Product_Metadata."""
    names = [*container.files("annotation", ".xml"), *container.files("annotation/calibration", ".xml")]
    if sum(container.sizes[name] for name in names) > limits.PRODUCT_XML_BYTES:
        raise InputError(
            f"The XML of {container.path} exceeds the limit of {limits.PRODUCT_XML_BYTES:,} bytes."
        )

    def parse(name: str) -> Element:
        return Element.from_xml(parse_xml(container.read(name), container.label(name)))

    folders: dict[str, list[Element]] = {"annotation": [], "calibration": [], "noise": []}
    for name in names:
        root = parse(name)
        folder = "annotation" if root.name == "product" else root.name
        if folder in folders:
            folders[folder].append(Element(PurePosixPath(name).name.removeprefix(f"{folder}-"), [root]))
    return Element(ORIGINAL, [parse(MANIFEST), *(Element(name, files) for name, files in folders.items())])


def _measurement_name(container: Container, channel: Channel) -> str | None:
    """Find a channel's TIFF, whose content does not say which channel it is.

    It is the file that is named like the channel's annotation, or else the only one whose name has the channel's
    swath and polarisation.
    """
    stems = {
        PurePosixPath(name).stem.lower(): name for name in container.files("measurement", ".tiff", ".tif")
    }
    wanted = {channel.swath.lower(), channel.polarisation.lower()}
    candidates = [name for stem, name in stems.items() if wanted <= set(stem.split("-"))]
    if exact := stems.get(PurePosixPath(channel.file_name).stem.lower()):
        return exact
    return candidates[0] if len(candidates) == 1 else None
