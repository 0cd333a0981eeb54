"""The table of the dual-pol filter's fuzzy surface: built by scikit-fuzzy once, then read from the cache."""

from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from snap_ops.algorithms.dual_pol import inference
from snap_ops.formats.cache import cached_array

if TYPE_CHECKING:
    from snap_ops.algorithms.dual_pol.surface import Surface


@cache
def fuzzy_surface() -> "Surface":
    """Any change to the system's definition, or another scikit-fuzzy, makes a new table."""
    from snap_ops.algorithms.dual_pol.surface import Surface

    recipe = Path(inference.__file__).read_bytes() + metadata.version("scikit-fuzzy").encode()
    return Surface.of(cached_array("fuzzy-table", recipe, (inference.TABLE_POINTS,) * 3, inference.tabulate))
