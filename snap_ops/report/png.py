"""Saving a figure as a PNG file."""

from pathlib import Path
from typing import Any

_COMPRESSION = 2  # of 9. The usual 6 takes three times as long, and saves a tenth of the bytes.


def save_png(figure: Any, path: Path) -> None:
    """Draw it once. `savefig` would draw it twice, and lay it out each time."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas: Any = FigureCanvasAgg(figure)
    canvas.print_png(path, pil_kwargs={"compress_level": _COMPRESSION})
