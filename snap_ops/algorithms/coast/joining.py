"""Joining the evidence fields of several subswaths into one."""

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
    """One survey for the mosaic of all subswaths, with an empty report.

    Parameters
    ----------
    parts
        Each subswath's survey, with an array that gives the survey's row for each row of the subswath's bursts.
    join
        Makes a window of the mosaic from one reader for each subswath.
    image
        The mosaic's extent.
    """

    def burst_reader(values: Array, rows: Array, step: int) -> Pixels:
        """Reads `values`, which has one value for `step` pixels a side, on the grid of the bursts."""

        def read(window: Window) -> Image:
            down, across = window.slices
            if step == 1:
                return np.asarray(values[rows[down], across], np.float32)
            columns = np.arange(window.x, window.right)
            return np.asarray(values[rows[down, None] // step, columns // step])

        return read

    fields = [burst_reader(survey.field, rows, 1) for survey, rows in parts]
    levels = [burst_reader(survey.level, rows, CELL) for survey, rows in parts]

    def joined_field(window: Window) -> Image:
        return np.nan_to_num(join(fields, window), nan=NO_DATA)

    field = fill_tiles(np.empty(image.shape, np.int8), joined_field, image.tiles(*TILE), scan)
    cell_rows = (Window(0, y, image.width, 1) for y in range(0, image.height, CELL))
    level = np.concatenate([join(levels, row)[:, ::CELL] for row in cell_rows])
    return CoastSurvey(field[::CELL, ::CELL], level, field, {})
