"""The pixels of a TIFF, by the fastest way that its layout allows."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.errors import InputError
from snap_ops.formats.files.gdal import GdalRaster
from snap_ops.formats.files.raw import Coding, RawRaster

SNAP_HEADER_TAG = 65000


class Tiff:
    """The first image of a file, checked for truncation."""

    def __init__(self, path: Path, label: object = None) -> None:
        import tifffile

        logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # it logs what we report as one error
        self.path, label = path, label or path
        try:
            with tifffile.TiffFile(path) as file:
                page = file.pages.first
                self.planes, _, self.height, self.width, self.interleaved = page.shaped
                self.snap_header = page.tags.valueof(SNAP_HEADER_TAG)
                self.is_complex = page.sampleformat in (5, 6)
                end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
                self._offset = page.dataoffsets[0]
                self._dtype = None
                if page.is_contiguous and page.dtype and page.bitspersample == 8 * page.dtype.itemsize:
                    self._dtype = np.dtype(page.dtype).newbyteorder(file.byteorder)
                    if page.predictor != 1 or page.fillorder != 1 or not self._offset:
                        self._dtype = None
                packed = file.byteorder == "<" and _is_plain_complex(page)
        except Exception as error:  # a damaged file can fail anywhere in the parser
            raise InputError(f"{label} is empty, truncated or not a TIFF ({error}).") from error
        if (size := path.stat().st_size) < end:
            raise InputError(f"{label} is truncated: it has {size:,} bytes of {end:,}; download it again.")
        # Complex samples: as stored, if they are ESA's pairs of int16, or else through GDAL.
        self.packed = RawRaster(path, np.dtype("<i4"), self._offset, 4 * self.width, 4) if packed else None
        self.decoded = GdalRaster(path)

    def band(self, index: int, coding: Coding) -> RawRaster | GdalRaster:
        """The band at an index from 0."""
        if self._dtype is None:
            return GdalRaster(self.path, index + 1, coding)
        pixel = self.interleaved * self._dtype.itemsize
        band_stride = self._dtype.itemsize if self.interleaved > 1 else self.height * self.width * pixel
        return RawRaster(
            self.path, self._dtype, self._offset + index * band_stride, self.width * pixel, pixel, coding
        )


def _is_plain_complex(page: Any) -> bool:
    """Whether pairs of int16 follow each other without a gap, as in ESA's SLC products."""
    layout = (page.sampleformat, page.bitspersample, page.samplesperpixel, page.compression, page.is_tiled)
    offsets, counts = np.array(page.dataoffsets), np.array(page.databytecounts)
    whole = counts.sum() == 4 * page.imagewidth * page.imagelength
    return bool(layout == (5, 32, 1, 1, False) and whole and (np.diff(offsets) == counts[:-1]).all())
