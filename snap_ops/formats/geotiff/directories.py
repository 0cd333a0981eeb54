"""Encoding the header and the image file directories (IFDs) of a little-endian TIFF or BigTIFF."""

import struct
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

Entry: TypeAlias = tuple[int, Any]
"""A tag's code, and its value: a string, or an array whose type is in `_TYPES`."""

# TIFF's codes for the field types SHORT, LONG, DOUBLE and LONG8, by numpy's codes.
_TYPES = {"<u2": 3, "<u4": 4, "<f8": 12, "<u8": 16}
_ASCII = 2


def tiff_head(directories: Sequence[Sequence[Entry]], preamble: bytes, *, big: bool) -> bytes:
    """Encode all that comes before the pixels: the header, the preamble, the directories and their long values.

    The result's length depends on the sizes of the values but not on their content. With `big`, it is a BigTIFF.
    """
    offset_format = "<Q" if big else "<I"
    count_format = "<Q" if big else "<H"
    signature = b"II+\0\x08\0\0\0" if big else b"II*\0"
    offset_size = struct.calcsize(offset_format)
    entry_size = 4 + 2 * offset_size  # the code, the type, the length, and the value or its offset

    first_directory = 2 * offset_size + len(preamble) + len(preamble) % 2
    head = bytearray(signature + struct.pack(offset_format, first_directory) + preamble)
    head += bytes(len(head) % 2)  # TIFF's offsets are even
    directory_overhead = struct.calcsize(count_format) + offset_size
    values_start = first_directory + sum(directory_overhead + len(each) * entry_size for each in directories)
    long_values = bytearray()
    for number, entries in enumerate(directories, 1):
        head += struct.pack(count_format, len(entries))
        for code, value in sorted(entries, key=lambda entry: entry[0]):
            field_type, length, data = _encoded(value)
            if len(data) > offset_size:  # it does not fit into the entry, which holds its offset instead
                offset = values_start + len(long_values)
                long_values += data + bytes(len(data) % 2)
                data = struct.pack(offset_format, offset)
            head += struct.pack("<HH", code, field_type)
            head += struct.pack(offset_format, length)
            head += data.ljust(offset_size, b"\0")
        next_directory = len(head) + offset_size if number < len(directories) else 0
        head += struct.pack(offset_format, next_directory)
    return bytes(head + long_values)


def _encoded(value: Any) -> tuple[int, int, bytes]:
    """Return a value's field type, its number of items and its bytes."""
    if isinstance(value, str):
        data = value.encode() + b"\0"
        return _ASCII, len(data), data
    return _TYPES[value.dtype.str], np.size(value), value.tobytes()
