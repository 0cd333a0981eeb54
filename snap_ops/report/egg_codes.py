"""WMO's egg codes for a chart's larger zones: a letter in each zone, and a row of eggs below the map."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np
import shapely
from matplotlib.patches import Ellipse

from snap_ops.algorithms.chart.egg_code import YOUNG_ICE, Egg, tenths_of
from snap_ops.algorithms.chart.outlines import Area

_MAX_EGGS = 12  # different egg codes in the row below the map
_MAX_LETTERS = 30  # marks on the map
_MIN_RADIUS = 1 / 80  # of the map's side: a zone must have room for its letter
_MIN_SPACING = 1 / 25  # of the map's side, between two letters


def draw_letters(axes: Any, areas: Sequence[Area], side: float) -> dict[Egg, str]:
    """Mark the larger zones of ice with letters, and return the letter of each egg code.

    `side` is the longer side of the map, in cells. Zones with the same egg code share a letter.
    """
    letters: dict[Egg, str] = {}
    centres: list[Any] = []
    largest_first = sorted(areas, key=lambda area: -area.polygon.area)
    for area in largest_first[: 10 * _MAX_LETTERS]:
        egg = area.egg
        if egg is None or tenths_of(egg.total)[1] == 0:  # under a tenth of ice
            continue
        if egg not in letters and len(letters) == _MAX_EGGS:
            continue
        # This is a line from the centre of the circle to its rim.
        radius = shapely.maximum_inscribed_circle(area.polygon, side / 500)
        centre = shapely.get_coordinates(radius)[0]
        is_apart = all(np.hypot(*(centre - other)) > _MIN_SPACING * side for other in centres)
        has_room = radius.length > _MIN_RADIUS * side or not centres  # the largest zone is always marked
        if is_apart and has_room and len(centres) < _MAX_LETTERS:
            centres.append(centre)
            letter = letters.setdefault(egg, ascii_uppercase[len(letters)])
            disc = {"boxstyle": "circle,pad=0.2", "fc": "white", "lw": 0.6}
            axes.text(
                *centre, letter, ha="center", va="center", fontsize=8, fontweight="bold", bbox=disc, zorder=8
            )
    return letters


def draw_eggs(axes: Any, letters: dict[Egg, str]) -> None:
    """Draw a row of egg codes with their letters, and a key to the four rows of an egg."""
    axes.set(xlim=(0, _MAX_EGGS + 5), ylim=(-0.75, 0.75), aspect="equal")
    axes.set_axis_off()
    for index, (egg, letter) in enumerate(letters.items()):
        x = index + 0.55
        axes.add_patch(Ellipse((x, 0), 0.7, 1.3, fc="white", ec="black", lw=0.8))
        axes.text(x - 0.42, 0.55, letter, ha="center", va="center", fontweight="bold")
        for y in (-0.3, 0, 0.3):
            half_width = 0.35 * np.sqrt(1 - (y / 0.65) ** 2)  # of the ellipse at this height
            axes.plot([x - half_width, x + half_width], [y, y], color="black", lw=0.6)
        for y, text in zip((0.44, 0.14, -0.16, -0.46), _rows(egg), strict=True):
            axes.text(x, y, text, ha="center", va="center", fontsize=9)
    if letters:
        key = "Total, in tenths\nPartial concentrations\nStage: 3 young ice, X thicker ice\nForm: X unknown"
        axes.text(len(letters) + 0.2, -0.01, key, va="center", fontsize=9, linespacing=1.9)


def _rows(egg: Egg) -> tuple[str, str, str, str]:
    """The texts in an egg, from the top. The stage 3 is young ice, and X is unknown."""
    fewest, most = tenths_of(egg.total)
    total = str(most) if fewest == most else f"{fewest}-{most}"
    partial_concentrations = "  ".join(str(tenths) for _, tenths in egg.stages if tenths)
    stages = "  ".join("3" if stage == YOUNG_ICE else "X" for stage, _ in egg.stages)
    forms = "  ".join("X" for _ in egg.stages)
    return total, partial_concentrations, stages, forms
