"""The interface through which the engine passes pixels to a writer."""

from collections.abc import Callable
from typing import TypeAlias

from snap_ops.algorithms.kernel import Image

Sink: TypeAlias = Callable[[str, int, Image], None]
"""Takes a band's name, the number of the first row, and whole rows as float32 of shape (rows, width).

Rows arrive from top to bottom. The caller reuses the array afterwards, so a sink must not keep it.
"""
