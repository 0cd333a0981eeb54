"""What a writer looks like to the engine."""

from collections.abc import Callable
from typing import TypeAlias

from snap_ops.algorithms.kernel import Image

Sink: TypeAlias = Callable[[str, int, Image], None]
"""Takes a band's name, a first row and whole rows. Rows come in order, and their array is reused afterwards."""
