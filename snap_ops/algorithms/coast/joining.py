"""One field from those of several subswaths."""

from collections.abc import Callable, Sequence

import numpy as np

from snap_ops.algorithms.coast.field import CELL, NO_DATA
from snap_ops.algorithms.coast.survey import TILE, CoastSurvey
from snap_ops.algorithms.core import Array, Image, Pixels, Scan, Window, fill_tiles


def joined_survey(
    parts: Sequence[tuple[CoastSurvey, Array]],
    join: Callable[[Sequence[Pixels], Window], Image],
    image: Window,
    scan: Scan,
) -> CoastSurvey:
    """Each survey comes with its row for every row of its subswath. `join` makes a window of the whole from theirs."""

    def in_swath(values: Array, rows: Array, step: int) -> Pixels:
        def read(window: Window) -> Image:
            down, across = window.slices
            if step == 1:
                return np.asarray(values[rows[down], across], np.float32)
            return np.asarray(values[rows[down, None] // step, np.arange(window.x, window.right) // step])

        return read

    fields = [in_swath(survey.field, rows, 1) for survey, rows in parts]
    levels = [in_swath(survey.level, rows, CELL) for survey, rows in parts]
    field = fill_tiles(
        np.empty(image.shape, np.int8),
        lambda w: np.nan_to_num(join(fields, w), nan=NO_DATA),
        image.tiles(*TILE),
        scan,
    )
    level = np.concatenate(
        [join(levels, Window(0, y, image.width, 1))[:, ::CELL] for y in range(0, image.height, CELL)]
    )
    return CoastSurvey(field[::CELL, ::CELL], level, field, {})
