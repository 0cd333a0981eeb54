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
    """As in SNAP, the subswaths of an SLC are bands of their own sizes in a product as wide as them all."""
    original = _original_metadata(container)
    present = {
        channel: name
        for channel in sorted(channels(Element("metadata", [original])), key=_snap_order)
        if (name := _measurement_name(container, channel))
    }
    if not present and b"sentinel" not in container.read(MANIFEST).lower():
        raise InputError(
            f"{container.path} has a {MANIFEST}, but is not a Sentinel-1 product; try --engine snap."
        )
    if not present:
        raise InputError(
            f"{container.path} has no annotated image in its measurement folder; get the whole product."
        )
    swaths = _swaths(container, list(present))
    kind = swaths[0].product.get("adsHeader/productType")
    measurement = Complex if kind == "SLC" else Detected
    bands = {channel: measurement(container, name, channel).bands() for channel, name in present.items()}
    if len(swaths) > 1:
        bands = {c: [replace(band, shape=c.image.shape) for band in own] for c, own in bands.items()}
    name = container.name.removesuffix(".SAFE")
    geocoding, tie_points = side_by_side(swaths) if len(swaths) > 1 else geometry(swaths[0])
    return Product(
        name,
        sum(channel.image.width for channel in swaths),
        max(channel.image.height for channel in swaths),
        tuple(band for own in bands.values() for band in own),
        kind,
        geocoding,
        tie_points,
        Element("metadata", [abstracted_metadata(name, original, bands, geocoding, tie_points), original]),
    )


def _swaths(container: Container, present: Sequence[Channel]) -> list[Channel]:
    """The first channel of each swath, once the product is known to be one that can be read."""
    mode, kind = (present[0].product.get(f"adsHeader/{name}") for name in ("mode", "productType"))
    if kind not in ("GRD", "SLC") or mode == "WV":
        raise InputError(
            f"{container.path} is a {mode} {kind} product; stripmap, IW and EW products, GRD or SLC, are read."
        )
    first: dict[str, Channel] = {}
    for channel in present:
        limits.check_raster(container.path, channel.image.width, channel.image.height)
        if channel.image != first.setdefault(channel.swath if channel.is_tops else "", channel).image:
            raise InputError(f"The polarisations of {container.path} differ in size; the product is damaged.")
    return list(first.values())


def _snap_order(channel: Channel) -> tuple[str, str]:
    return channel.swath, channel.polarisation


def _original_metadata(container: Container) -> Element:
    """The XML files, arranged as SNAP's reader arranges them."""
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
    """A TIFF says nothing of its channel. It is named like its annotation, or at least for its polarisation."""
    stems = {
        PurePosixPath(name).stem.lower(): name for name in container.files("measurement", ".tiff", ".tif")
    }
    wanted = {channel.swath.lower(), channel.polarisation.lower()}
    alike = [name for stem, name in stems.items() if wanted <= set(stem.split("-"))]
    return stems.get(PurePosixPath(channel.file_name).stem.lower()) or (alike[0] if len(alike) == 1 else None)
