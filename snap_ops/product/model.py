"""`Product` and `Band`: a raster product whose pixels are read on request, window by window."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Image, Pixels, Window, array_pixels, read_padded
from snap_ops.algorithms.core.arrays import detected
from snap_ops.errors import InputError, listing
from snap_ops.product.geometry.geocoding import Geocoding, TiePointGrid
from snap_ops.product.history import Step, steps
from snap_ops.product.metadata import Element
from snap_ops.product.overlays.layers import Frame, VectorLayer

RASTER_SIDE = 200_000
"""The largest width or height of a product, in pixels."""
RASTER_PIXELS = 10**10
"""The largest number of pixels in a product."""
CLASS_NO_DATA = 255
"""No-data in a class band where it is stored as bytes."""


class ClassLabel(NamedTuple):
    """One class of a class band: its pixel value, its name, and its colour as red, green and blue from 0 to 255."""

    value: int
    name: str
    colour: tuple[int, int, int]


class Mask(NamedTuple):
    """One of SNAP's masks: the pixels where an expression of its band maths is true, and how they are drawn."""

    name: str
    expression: str
    description: str
    colour: tuple[int, int, int]
    transparency: float


CONCENTRATION = "Ice_Concentration"
THIN_CONCENTRATION = "Thin_Ice_Concentration"
CHART_STATUS = "Chart_Status"
LAND_MASK = "Land_Mask"
LAND_CLASSES = (ClassLabel(0, "Sea", (30, 70, 130)), ClassLabel(1, "Land", (110, 150, 80)))


@dataclass(frozen=True, eq=False)
class Band:
    """A named raster. In an operator's target, a band without `pixels` is one that the operator computes.

    - `unit` uses SNAP's words: amplitude, intensity, intensity_db, real, imaginary, or a physical unit.
    - `classes` is the legend of a class band, and is empty for any other band.
    - `pixels` is a function that reads a window. It is only called for windows that lie inside the band.
    - `shape` is the band's rows and columns. It is set only if they differ from the product's.
    - `expression` marks a band that SNAP derives from others, as it derives Intensity_HV from Amplitude_HV.
    """

    name: str
    unit: str = ""
    description: str = ""
    classes: tuple[ClassLabel, ...] = ()
    pixels: Pixels | None = field(default=None, repr=False)
    shape: tuple[int, int] | None = None
    expression: str = ""

    @property
    def fits_bytes(self) -> bool:
        """Whether it is a class band that can be stored as uint8."""
        return bool(self.classes) and all(0 <= label.value < CLASS_NO_DATA for label in self.classes)

    @property
    def is_classes(self) -> bool:
        """Whether it is a class band. Its unit still tells that if one of SNAP's operators has dropped the legend."""
        return bool(self.classes) or self.unit == "class"

    @property
    def is_land_mask(self) -> bool:
        """Whether it is `Land_Mask`, also with the polarisation that SNAP's Terrain-Correction appends to names."""
        return bool(re.fullmatch(f"{LAND_MASK}(_[HV][HV])?", self.name))

    def computed(self) -> "Band":
        """A copy without pixels, for the target of an operator that computes new pixels for this band."""
        return replace(self, pixels=None, expression="")


@dataclass(frozen=True, eq=False)
class Product:
    """Bands with their georeferencing and metadata. Pixels are read only on request.

    `tie_points` holds the tie-point grids other than latitude and longitude, such as incident_angle.
    The vector `layers`, the `masks` and the `description` are stored only in SNAP and in BEAM-DIMAP files.
    """

    name: str
    width: int
    height: int
    bands: tuple[Band, ...]
    product_type: str = "raster"
    geocoding: Geocoding | None = field(default=None, repr=False)
    tie_points: tuple[TiePointGrid, ...] = field(default=(), repr=False)
    metadata: Element = field(default=Element("metadata"), repr=False)
    layers: tuple[VectorLayer, ...] = field(default=(), repr=False)
    masks: tuple[Mask, ...] = field(default=(), repr=False)
    description: str = field(default="", repr=False)

    @property
    def window(self) -> Window:
        """The whole image."""
        return Window(0, 0, self.width, self.height)

    @property
    def frame(self) -> Frame:
        """The product's grid of pixels, as vector layers refer to it."""
        return Frame(self.geocoding, self.width, self.height)

    @property
    def band_names(self) -> list[str]:
        return [band.name for band in self.bands]

    @property
    def history(self) -> list[Step]:
        """The operators that made the product, oldest first."""
        return steps(self.metadata)

    def was_processed_by(self, operator: str) -> bool:
        """Whether the product's history has an operator of this name."""
        return any(step.operator == operator for step in self.history)

    def band(self, name: str) -> Band:
        """The band of that name, in any letter case, as in SNAP. If there is none, band_2 means the second band."""
        exact = (band for band in self.bands if band.name == name)
        loose = (band for band in self.bands if band.name.lower() == name.lower())
        numbered = (band for number, band in enumerate(self.bands, 1) if name.lower() == f"band_{number}")
        if found := next(exact, None) or next(loose, None) or next(numbered, None):
            return found
        raise InputError(f"There is no band {name!r}; the product has {listing(self.band_names)}.")

    def extent(self, band: Band) -> Window:
        """The window of all of a band's pixels. It differs from the product's if the band has its own `shape`."""
        return Window.of(band.shape) if band.shape else self.window

    def with_bands(self, bands: Iterable[Band]) -> "Product":
        """The same product with these bands in place of its own."""
        return replace(self, bands=tuple(bands))

    def read(self, name: str, window: Window | tuple[int, int, int, int] | None = None) -> Image:
        """Read a band as contiguous float32 of (rows, columns), with NaN for no data and outside the image.

        `window` is (x, y, width, height), and by default the whole band. The array may be shared with other
        readers, so never write into it.
        """
        band = self.band(name)
        if band.pixels is None:
            raise RuntimeError(f"Band {name} has not been bound to a host.")
        whole = self.extent(band)
        return read_padded(band.pixels, whole if window is None else Window(*window), whole)


def array_product(name: str = "array", *, unit: str = "intensity", **arrays: Image) -> Product:
    """A product whose bands are arrays of one shape, named by keyword."""
    shapes = {np.shape(array) for array in arrays.values()}
    if len(shapes) != 1 or len(next(iter(shapes))) != 2:
        raise InputError(f"The bands must be two-dimensional and of one shape; got {listing(shapes)}.")
    height, width = shapes.pop()
    bands = (Band(key, unit, pixels=array_pixels(detected(array))) for key, array in arrays.items())
    return Product(name, width, height, tuple(bands))
