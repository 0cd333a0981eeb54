"""The bands of one channel of a SAFE product. The channel's TIFF is opened when a pixel is first read."""

import threading

import numpy as np

from snap_ops.algorithms.core import Image, Pixels, Window
from snap_ops.errors import InputError
from snap_ops.formats.files.raw import Coding
from snap_ops.formats.geotiff.tiff import Tiff
from snap_ops.formats.safe.container import Container
from snap_ops.product.history import Placement
from snap_ops.product.model import Band
from snap_ops.product.sentinel1.annotation import AnnotatedBand, Channel
from snap_ops.product.slc import StoredPart, valid_columns, widened


class Measurement:
    """The measurement file of one swath and polarisation."""

    def __init__(self, container: Container, name: str, channel: Channel) -> None:
        self._container = container
        self._name = name
        self._channel = channel
        self._tiff: Tiff | None = None
        self._lock = threading.Lock()

    def _open(self, *, is_complex: bool) -> Tiff:
        """Open the TIFF, and check its size and type against the annotation."""
        label = self._container.label(self._name)
        image = self._channel.image
        tiff = Tiff(self._container.local(self._name), label)
        if (tiff.height, tiff.width) != image.shape:
            raise InputError(
                f"{label} has {tiff.width} x {tiff.height} pixels, but its annotation describes "
                f"{image.width} x {image.height}."
            )
        if tiff.is_complex != is_complex:
            raise InputError(
                f"{label} has {'no ' * is_complex}complex samples, unlike what its annotation says."
            )
        return tiff


class Detected(Measurement):
    """GRD amplitudes, in digital numbers. A digital number of 0 is no-data."""

    _raster: Pixels | None = None

    def bands(self) -> list[Band]:
        polarisation = self._channel.polarisation
        amplitude = f"Amplitude_{polarisation}"
        return [
            Band(amplitude, "amplitude", pixels=self._read),
            Band(
                f"Intensity_{polarisation}",
                "intensity",
                pixels=lambda window: self._read(window) ** 2,
                expression=f"{amplitude} * {amplitude}",
            ),
        ]

    def _read(self, window: Window) -> Image:
        with self._lock:
            if self._raster is None:
                self._raster = self._open(is_complex=False).band(0, Coding(no_data=0))
        return self._raster(window)


class Complex(Measurement):
    """SLC samples. Each thread keeps its last window, since i and q are read one after the other."""

    def __init__(self, container: Container, name: str, channel: Channel) -> None:
        super().__init__(container, name, channel)
        self._last = threading.local()

    def bands(self) -> list[Band]:
        channel = self._channel
        suffix = f"{channel.swath}_{channel.polarisation}" if channel.is_tops else channel.polarisation
        i = f"i_{suffix}"
        q = f"q_{suffix}"
        return [
            Band(i, "real", pixels=StoredPart(lambda window: self._parts(window)[0], self._read)),
            Band(q, "imaginary", pixels=StoredPart(lambda window: self._parts(window)[1], self._read)),
            Band(f"Intensity_{suffix}", "intensity", pixels=self._power, expression=f"{i} * {i} + {q} * {q}"),
        ]

    def _power(self, window: Window) -> Image:
        i, q = self._parts(window)
        return i * i + q * q

    def _parts(self, window: Window) -> tuple[Image, Image]:
        if getattr(self._last, "window", None) != window:
            self._last.parts = self._read(window)
            self._last.window = window
        parts: tuple[Image, Image] = self._last.parts
        return parts

    def _read(self, window: Window) -> tuple[Image, Image]:
        """Read a window's i and q as float32, with NaN as no-data."""
        from snap_ops.algorithms.core.complex_samples import unpacked, with_no_data

        with self._lock:
            if self._tiff is None:
                self._tiff = self._open(is_complex=True)
        packed = self._tiff.packed
        wide = widened(window)
        inside = wide.intersect(self._channel.image)
        allocate = np.empty if inside == wide else np.zeros  # samples outside the image must be 0
        samples = allocate(wide.shape, np.int32 if packed else np.complex64)
        if not inside.is_empty:
            samples[inside.slices_in(wide)] = (packed or self._tiff.decoded).samples(inside)
        columns = valid_columns(window, AnnotatedBand(self._channel, Placement()))
        if packed:
            return unpacked(samples, *columns)
        return with_no_data(np.ascontiguousarray(samples.real), np.ascontiguousarray(samples.imag), *columns)
