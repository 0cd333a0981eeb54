"""The Sentinel-1 annotation of a product, read from a metadata tree that is the same with and without SNAP."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.history import RESAMPLED, Placement, has_mark, placement
from snap_ops.product.metadata import ABSTRACTED, ORIGINAL, Element
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.bursts import Bursts
from snap_ops.product.sentinel1.noise import NoiseField
from snap_ops.product.sentinel1.old_noise import LAST_UNSCALED_IPF, with_constant
from snap_ops.product.sentinel1.vectors import Table, read_vectors

CALIBRATION_TABLES = {"sigma0": "sigmaNought", "gamma0": "gamma", "beta0": "betaNought", "dn": "dn"}
IMAGE = "imageAnnotation/imageInformation"
LIGHT_SPEED = 299_792_458.0  # m/s; the annotation gives slant ranges as two-way travel times


@dataclass(frozen=True, eq=False)
class Channel:
    """One swath in one polarisation.

    `product`, `calibration` and `noise` are the roots of its three XML files. `ipf` is the version of ESA's
    processor (the Instrument Processing Facility), if the manifest gives it.
    """

    swath: str
    polarisation: str
    file_name: str
    product: Element
    calibration: Element | None
    noise: Element | None
    ipf: float | None = None

    @property
    def label(self) -> str:
        return f"{self.swath} {self.polarisation}"

    @property
    def is_slc(self) -> bool:
        return self.product.get("adsHeader/productType") == "SLC"

    @property
    def is_tops(self) -> bool:
        """Whether this is a subswath of an IW or EW SLC."""
        return self.is_slc and self.product.get("adsHeader/mode") in ("IW", "EW")

    @cached_property
    def bursts(self) -> Bursts | None:
        return Bursts.parse(self.product) if self.is_tops else None

    @cached_property
    def image(self) -> Window:
        """The extent of the original image. After TOPSAR-Split it ends with the last burst that was kept."""
        width = self.product.integer(f"{IMAGE}/numberOfSamples")
        height = self.product.integer(f"{IMAGE}/numberOfLines")
        return Window(0, 0, width, height + (self.bursts.first_line if self.bursts else 0))

    def require(self, kind: str) -> Element:
        """The root of the "calibration" or "noise" file. It raises `InputError` if the product lacks the file."""
        root = self.calibration if kind == "calibration" else self.noise
        if root is None:
            raise InputError(f"The product has no {kind} annotation for {self.label}; get the whole product.")
        return root

    def calibration_table(self, quantity: str) -> Table:
        """The table of A, such that `quantity` = DN² / A². `quantity` is a key of `CALIBRATION_TABLES`."""
        return _calibration_table(self, quantity)

    @cached_property
    def stated_noise(self) -> NoiseField:
        """The noise in DN² exactly as the annotation states it."""
        return NoiseField.parse(self.require("noise"), self.product, self.image, self.label, self.bursts)

    @cached_property
    def noise_field(self) -> NoiseField:
        """The annotated noise in DN², with the constant that the tables lack up to IPF 2.50."""
        if self.calibration is None or (self.ipf or 0) > LAST_UNSCALED_IPF:
            return self.stated_noise
        dn = float(self.calibration_table("dn").rows[0, 0])
        return with_constant(self.stated_noise, self.calibration_table("sigma0"), dn, self.label)


@lru_cache(maxsize=8)
def _calibration_table(channel: Channel, quantity: str) -> Table:
    name = CALIBRATION_TABLES[quantity]
    vectors = read_vectors(
        channel.require("calibration").all("calibrationVectorList/calibrationVector"), name
    )
    table = Table.of(vectors, channel.image.width)
    if table is None:
        raise InputError(f"The calibration annotation of {channel.label} has no positive {name} value.")
    return table


def channels(metadata: Element) -> list[Channel]:
    """The annotated channels. The list is empty if this is not a Sentinel-1 product."""
    original = metadata.find(ORIGINAL)
    return _channels(original) if original else []


@lru_cache(maxsize=4)  # the operators of a graph share the tree, and so the parsed tables
def _channels(original: Element) -> list[Channel]:
    products = _files_by_channel(original, "annotation", "product")
    calibration = {
        key: root for key, (_, root) in _files_by_channel(original, "calibration", "calibration").items()
    }
    noise = {key: root for key, (_, root) in _files_by_channel(original, "noise", "noise").items()}
    return [
        Channel(*key, name, root, calibration.get(key), noise.get(key), _ipf_number(original))
        for key, (name, root) in products.items()
        if all(key)
    ]


def _files_by_channel(
    original: Element, folder: str, root_name: str
) -> dict[tuple[str, str], tuple[str, Element]]:
    """The name and the root element of each XML file in a folder, by swath and polarisation."""
    files = {}
    for parent in original.all(folder):
        for file in parent.children:
            for root in file.all(root_name):
                key = (root.get("adsHeader/swath"), root.get("adsHeader/polarisation"))
                files[key] = (file.name, root)
    return files


@dataclass(frozen=True)
class AnnotatedBand:
    """A band's channel, and where its pixels lie in the image that the annotation describes."""

    channel: Channel
    place: Placement

    def original(self, window: Window) -> tuple[Array, Array]:
        """The original image's line for each row of a window of the band, and its column for each column."""
        lines = self.place.y + self.place.step_y * np.arange(window.y, window.bottom)
        columns = self.place.x + self.place.step_x * np.arange(window.x, window.right)
        return lines, columns


def annotated(product: Product, band: Band) -> AnnotatedBand:
    """The annotation of a band. It raises `InputError`, with the reason, if none fits the band."""
    present = channels(product.metadata)
    if not present:
        raise InputError(
            f"Product {product.name} has no Sentinel-1 annotation; start from the SAFE product or a "
            "BEAM-DIMAP of it, and set copyMetadata to true in any Subset."
        )
    polarisation = units.polarisation(band)
    swath = units.swath(band)
    matches = [c for c in present if polarisation in ("", c.polarisation) and swath in ("", c.swath)]
    if len(matches) != 1:
        raise InputError(
            f"Band {band.name} does not name one of the annotated channels: {listing(c.label for c in present)}."
        )
    result = AnnotatedBand(matches[0], placement(product.metadata))
    _check_geometry(product, band, result)
    return result


def _check_geometry(product: Product, band: Band, result: AnnotatedBand) -> None:
    """Refuse a band whose pixels are no longer those that the annotation describes."""
    height, width = band.shape or product.window.shape
    lines, columns = result.original(Window(width - 1, height - 1, 1, 1))
    image = result.channel.image
    is_subset = product.metadata.find("history/SubsetInfo") is not None or result.place != Placement()
    lies_inside = lines[0] < image.height and columns[0] < image.width
    fits = lies_inside if is_subset else image.shape == (height, width)
    if has_mark(product.metadata, RESAMPLED):
        raise InputError(
            f"Band {band.name} was flipped, resampled or unevenly cut, or lost its coordinates row and column, so "
            "its annotation no longer fits; only crop by slices before calibrating and subtracting noise."
        )
    if result.channel.is_tops and (
        result.channel.bursts is None or product.was_processed_by("TOPSAR-Deburst")
    ):
        raise InputError(f"Band {band.name} was debursted, so its annotation no longer fits; deburst last.")
    has_multilook_flag = product.metadata.get(f"{ABSTRACTED}/multilook_flag") == "1"
    multilooked = has_multilook_flag and product.was_processed_by("Multilook")
    if multilooked or not fits or isinstance(product.geocoding, MapGeocoding):
        raise InputError(
            f"Band {band.name} was multilooked or resampled, so its annotation no longer fits; calibrate and "
            "subtract noise first, then multilook or project."
        )


def check_annotation_kept(product: Product, otherwise: str = "") -> None:
    """Refuse a Sentinel-1 product whose annotation SNAP's Subset has dropped, as it does by default.

    `otherwise` is appended to the advice in the error message.
    """
    is_sentinel_1 = product.metadata.get(f"{ABSTRACTED}/MISSION").upper().startswith("SENTINEL-1")
    was_dropped = any(
        step.operator in ("Subset", "Read") and step.parameters.get("copyMetadata") == "false"
        for step in product.history
    )
    if is_sentinel_1 and was_dropped and product.metadata.find(ORIGINAL) is None:
        raise InputError(
            f"Subset has dropped the annotation of {product.name}, so its thermal noise cannot be removed and would "
            f"pass for ice; set copyMetadata to true in Subset (Copy Metadata in its panel){otherwise}."
        )


def annotated_or_none(product: Product, band: Band) -> AnnotatedBand | None:
    """The annotation of a band, or None if none fits. It serves operators that also work on plain rasters."""
    try:
        return annotated(product, band)
    except InputError:
        return None


def ipf_version(original: Element) -> str:
    """The version of ESA's processor as the manifest writes it, or an empty string.

    A converter may have listed its own software first, so the processor is found by its name.
    """
    waiting = original.all("XFDU/metadataSection")
    while waiting:
        element = waiting.pop(0)
        if element.name == "software" and "IPF" in element.get("name"):
            return element.get("version")
        waiting.extend(element.children)
    return ""


def ipf_number(metadata: Element) -> float | None:
    """The version of ESA's processor as a number, such as 2.9, or None if the manifest gives no number."""
    return _ipf_number(metadata.find(ORIGINAL) or Element(ORIGINAL))


def _ipf_number(original: Element) -> float | None:
    version = ipf_version(original)
    return float(version) if re.fullmatch(r"\d+\.\d+", version) else None
