"""Reading Sentinel-1 SAFE products. Channels are identified from their XML, never from file names."""

import threading
from pathlib import PurePosixPath

from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError
from snap_ops.formats import limits
from snap_ops.formats.container import MANIFEST, Container
from snap_ops.formats.gdal import GdalRaster
from snap_ops.formats.raw import Coding, RawRaster
from snap_ops.formats.safe_geometry import geometry
from snap_ops.formats.safe_summary import abstracted_metadata
from snap_ops.formats.text import parse_xml
from snap_ops.formats.tiff import Tiff
from snap_ops.product.annotation import Channel, channels
from snap_ops.product.metadata import ORIGINAL, Element
from snap_ops.product.model import Band, Product
from snap_ops.product.window import Window


def read_safe(container: Container) -> Product:
    original = _original_metadata(container)
    present = {
        channel: Measurement(container, name, channel.image)
        for channel in sorted(channels(Element("metadata", [original])), key=_snap_order)
        if (name := _measurement_name(container, channel))
    }
    if not present:
        raise InputError(
            f"{container.path} has no annotated image in its measurement folder; get the whole product."
        )
    first = next(iter(present))
    kind = first.product.get("adsHeader/productType")
    if kind != "GRD":
        raise InputError(f"{container.path} is a {kind} product; Level-1 GRD products are read.")
    limits.check_raster(container.path, first.image.width, first.image.height)
    if any(channel.image != first.image for channel in present):
        raise InputError(f"The polarisations of {container.path} differ in size; the product is damaged.")
    bands = {channel: _detected_bands(channel, pixels) for channel, pixels in present.items()}
    name = container.name.removesuffix(".SAFE")
    geocoding, tie_points = geometry(first)
    summary = abstracted_metadata(name, original, bands, geocoding, tie_points)
    return Product(
        name,
        first.image.width,
        first.image.height,
        tuple(band for pair in bands.values() for band in pair),
        kind,
        geocoding,
        tie_points,
        Element("metadata", [summary, original]),
    )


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


class Measurement:
    """A channel's TIFF, opened when a pixel is first wanted. DN 0 is no data."""

    def __init__(self, container: Container, name: str, image: Window) -> None:
        self._container, self._name, self._image = container, name, image
        self._raster: RawRaster | GdalRaster | None = None
        self._lock = threading.Lock()

    @property
    def raster(self) -> RawRaster | GdalRaster:
        with self._lock:
            if self._raster is None:
                label = self._container.label(self._name)
                tiff = Tiff(self._container.local(self._name), label)
                if (tiff.height, tiff.width) != self._image.shape:
                    raise InputError(
                        f"{label} has {tiff.width} x {tiff.height} pixels, but its annotation describes "
                        f"{self._image.width} x {self._image.height}."
                    )
                self._raster = tiff.band(0, Coding(no_data=0))
            return self._raster

    def __call__(self, window: Window) -> Image:
        return self.raster(window)


def _detected_bands(channel: Channel, pixels: Measurement) -> list[Band]:
    amplitude = f"Amplitude_{channel.polarisation}"
    return [
        Band(amplitude, "amplitude", pixels=pixels),
        Band(
            f"Intensity_{channel.polarisation}",
            "intensity",
            pixels=lambda window: pixels(window) ** 2,
            expression=f"{amplitude} * {amplitude}",
        ),
    ]
