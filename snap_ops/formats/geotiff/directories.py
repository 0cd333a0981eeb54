"""The header and the image directories of a little-endian TIFF, as bytes."""

import struct
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

Entry: TypeAlias = tuple[int, Any]
"""A tag's code, and text or numbers of a type in `_TYPES`."""

_TYPES = {"<u2": 3, "<u4": 4, "<f8": 12, "<u8": 16}
_ASCII = 2


def tiff_head(directories: Sequence[Sequence[Entry]], preamble: bytes, *, big: bool) -> bytes:
    """The header, the preamble, all directories, and then their long values. Its length does not depend on those."""
    word, count = ("Q", "Q") if big else ("I", "H")
    size = struct.calcsize(word)
    start = 2 * size + len(preamble) + len(preamble) % 2
    head = bytearray((b"II+\0\x08\0\0\0" if big else b"II*\0") + struct.pack(f"<{word}", start) + preamble)
    head += bytes(len(head) % 2)
    end = start + sum(
        struct.calcsize(count) + len(entries) * (4 + 2 * size) + size for entries in directories
    )
    values = bytearray()
    for number, entries in enumerate(directories, 1):
        head += struct.pack(f"<{count}", len(entries))
        for code, value in sorted(entries, key=lambda entry: entry[0]):
            is_text = isinstance(value, str)
            data = value.encode() + b"\0" if is_text else value.tobytes()
            kind, length = (_ASCII, len(data)) if is_text else (_TYPES[value.dtype.str], np.size(value))
            if len(data) > size:
                data, values = (
                    struct.pack(f"<{word}", end + len(values)),
                    values + data + bytes(len(data) % 2),
                )
            head += struct.pack(f"<HH{word}", code, kind, length) + data.ljust(size, b"\0")
        head += struct.pack(f"<{word}", len(head) + size if number < len(directories) else 0)
    return bytes(head + values)
