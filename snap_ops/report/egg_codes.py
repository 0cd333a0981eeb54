"""WMO's egg codes for a chart's larger zones: a letter in each zone, and a row of eggs below the map."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np
import shapely
from matplotlib.patches import Ellipse

from snap_ops.algorithms.chart.egg_code import YOUNG_ICE, Egg, tenths_of
from snap_ops.algorithms.chart.outlines import Area

_MOST_EGGS, _MOST_LETTERS = 12, 30
_LEAST_RADIUS = 1 / 80  # of the map's side: a zone must have room for its letter
_LEAST_SPACING = 1 / 25  # of the map's side, between two letters


def draw_letters(axes: Any, areas: Sequence[Area], side: float) -> dict[Egg, str]:
    """Mark the larger zones of ice on a map of `side` cells. Zones with the same egg share a letter."""
    letters: dict[Egg, str] = {}
    centres: list[Any] = []
    for area in sorted(areas, key=lambda area: -area.polygon.area)[: 10 * _MOST_LETTERS]:
        egg = area.egg
        if egg is None or not tenths_of(egg.total)[1] or (egg not in letters and len(letters) == _MOST_EGGS):
            continue
        radius = shapely.maximum_inscribed_circle(area.polygon, side / 500)
        centre = shapely.get_coordinates(radius)[0]
        is_apart = all(np.hypot(*(centre - other)) > _LEAST_SPACING * side for other in centres)
        if (
            is_apart
            and (radius.length > _LEAST_RADIUS * side or not centres)
            and len(centres) < _MOST_LETTERS
        ):
            centres.append(centre)
            letter = letters.setdefault(egg, ascii_uppercase[len(letters)])
            disc = {"boxstyle": "circle,pad=0.2", "fc": "white", "lw": 0.6}
            axes.text(
                *centre, letter, ha="center", va="center", fontsize=8, fontweight="bold", bbox=disc, zorder=8
            )
    return letters


def draw_eggs(axes: Any, letters: dict[Egg, str]) -> None:
    """From the top, an egg has the total, the partial concentrations, the stages of development and the forms."""
    axes.set(xlim=(0, _MOST_EGGS + 5), ylim=(-0.75, 0.75), aspect="equal")
    axes.set_axis_off()
    for index, (egg, letter) in enumerate(letters.items()):
        x = index + 0.55
        axes.add_patch(Ellipse((x, 0), 0.7, 1.3, fc="white", ec="black", lw=0.8))
        axes.text(x - 0.42, 0.55, letter, ha="center", va="center", fontweight="bold")
        for y in (-0.3, 0, 0.3):
            half = 0.35 * np.sqrt(1 - (y / 0.65) ** 2)
            axes.plot([x - half, x + half], [y, y], color="black", lw=0.6)
        for y, text in zip((0.44, 0.14, -0.16, -0.46), _rows(egg), strict=True):
            axes.text(x, y, text, ha="center", va="center", fontsize=9)
    if letters:
        key = "Total, in tenths\nPartial concentrations\nStage: 3 young ice, X thicker ice\nForm: X unknown"
        axes.text(len(letters) + 0.2, -0.01, key, va="center", fontsize=9, linespacing=1.9)


def _rows(egg: Egg) -> tuple[str, str, str, str]:
    fewest, most = tenths_of(egg.total)
    return (
        str(most) if fewest == most else f"{fewest}-{most}",
        "  ".join(str(tenths) for _, tenths in egg.stages if tenths),
        "  ".join("3" if stage == YOUNG_ICE else "X" for stage, _ in egg.stages),
        "  ".join("X" for _ in egg.stages),
    )
