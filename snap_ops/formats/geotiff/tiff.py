"""Reading a TIFF's pixels: directly if they are uncompressed and contiguous, and otherwise through GDAL."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.errors import InputError
from snap_ops.formats.files.gdal import GdalRaster
from snap_ops.formats.files.raw import Coding, RawRaster

SNAP_HEADER_TAG = 65000  # the private tag in which SNAP stores a BEAM-DIMAP header


class Tiff:
    """The first image of a TIFF file, checked for truncation. `label` names the file in error messages.

    For complex samples, `packed` reads each pair of int16 as one int32. It is None unless the file has ESA's
    uncompressed layout. `decoded` reads any layout through GDAL.
    """

    def __init__(self, path: Path, label: object = None) -> None:
        import tifffile

        logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # it logs what we report as one error
        self.path = path
        label = label or path
        try:
            with tifffile.TiffFile(path) as file:
                page = file.pages.first
                self.planes, _, self.height, self.width, self.interleaved = page.shaped
                self.snap_header = page.tags.valueof(SNAP_HEADER_TAG)
                self.is_complex = page.sampleformat in (5, 6)  # complex integers, or complex floats
                end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
                self._offset = page.dataoffsets[0]
                self._dtype = _contiguous_type(page, file.byteorder)
                packed = file.byteorder == "<" and _is_plain_complex(page)
        except Exception as error:  # a damaged file can fail anywhere in the parser
            raise InputError(f"{label} is empty, truncated or not a TIFF ({error}).") from error
        if (size := path.stat().st_size) < end:
            raise InputError(f"{label} is truncated: it has {size:,} bytes of {end:,}; download it again.")
        self.packed = RawRaster(path, np.dtype("<i4"), self._offset, 4 * self.width, 4) if packed else None
        self.decoded = GdalRaster(path)

    def band(self, index: int, coding: Coding) -> RawRaster | GdalRaster:
        """Return a reader of the band at an index from 0."""
        if self._dtype is None:
            return GdalRaster(self.path, index + 1, coding)
        pixel_stride = self.interleaved * self._dtype.itemsize
        row_stride = self.width * pixel_stride
        band_stride = self._dtype.itemsize if self.interleaved > 1 else self.height * row_stride
        offset = self._offset + index * band_stride
        return RawRaster(self.path, self._dtype, offset, row_stride, pixel_stride, coding)


def _contiguous_type(page: Any, byte_order: Any) -> np.dtype[Any] | None:
    """Return the type of the samples if they can be read straight from the file, or else None."""
    if not (page.is_contiguous and page.dtype and page.bitspersample == 8 * page.dtype.itemsize):
        return None
    if page.predictor != 1 or page.fillorder != 1 or not page.dataoffsets[0]:
        return None
    dtype: np.dtype[Any] = np.dtype(page.dtype).newbyteorder(byte_order)
    return dtype


def _is_plain_complex(page: Any) -> bool:
    """Whether pairs of int16 follow each other without a gap, as in ESA's SLC products."""
    layout = (page.sampleformat, page.bitspersample, page.samplesperpixel, page.compression, page.is_tiled)
    is_uncompressed_complex_int16 = layout == (5, 32, 1, 1, False)
    offsets = np.array(page.dataoffsets)
    counts = np.array(page.databytecounts)
    is_complete = counts.sum() == 4 * page.imagewidth * page.imagelength
    return bool(is_uncompressed_complex_int16 and is_complete and (np.diff(offsets) == counts[:-1]).all())
