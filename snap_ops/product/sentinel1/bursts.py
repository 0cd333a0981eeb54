"""The bursts of an IW or EW SLC channel, which lie one under the other in its image."""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError
from snap_ops.product.metadata import Element
from snap_ops.product.times import parse_time

BURSTS = "swathTiming/burstList/burst"
GRID_POINTS = "geolocationGrid/geolocationGridPointList/geolocationGridPoint"


def seconds(root: Element, records: list[Element], name: str = "azimuthTime") -> Array:
    """The records' times in seconds from the start of the original image, whose annotation is `root`."""
    start = parse_time(root.text("adsHeader/startTime"))
    return np.array([(parse_time(record.text(name)) - start).total_seconds() for record in records])


@dataclass(frozen=True, eq=False)
class Bursts:
    """The timing and the valid samples of a channel's bursts.

    Line numbers are those of the original image, even after TOPSAR-Split has dropped some bursts.

    Attributes
    ----------
    first_line
        The first line of the first burst that the product still has.
    lines_each
        The number of lines in a burst.
    starts
        The time of each burst's first line in seconds from the start of the original image, shape (bursts,).
    first_valid, last_valid
        The first and last valid column of each line from `first_line` on, or -1 if the line has none.
    """

    first_line: int
    lines_each: int
    starts: Array
    first_valid: Array
    last_valid: Array

    @classmethod
    def parse(cls, root: Element) -> "Bursts | None":
        """Read the bursts from a channel's product annotation. None for GRD, stripmap and debursted products."""
        records = root.all(BURSTS)
        lines = root.integer("swathTiming/linesPerBurst") if records else 0
        if lines <= 0:
            return None
        first = [record.numbers("firstValidSample") for record in records]
        last = [record.numbers("lastValidSample") for record in records]
        if any(len(samples) != lines for samples in (*first, *last)):
            raise InputError(
                f"The annotation is damaged: a burst lists valid samples for other than {lines} lines."
            )
        starts = seconds(root, records)
        first_line = lines * round(_line_at(root, starts[0]) / lines)
        first_valid = np.concatenate(first).astype(np.int64)
        last_valid = np.concatenate(last).astype(np.int64)
        return cls(first_line, lines, starts, first_valid, last_valid)

    def __len__(self) -> int:
        return len(self.starts)

    def lines(self, index: int) -> range:
        """The lines of a burst. `index` counts from 0 among the bursts that the product still has."""
        top = self.first_line + index * self.lines_each
        return range(top, top + self.lines_each)

    def locate(self, lines: Array) -> tuple[Array, Array]:
        """For each line, the index of its burst and its number within that burst."""
        index = np.clip((lines - self.first_line) // self.lines_each, 0, len(self) - 1)
        return index, lines - self.first_line - index * self.lines_each

    def valid_samples(self, lines: Array) -> tuple[Array, Array]:
        """The first and last valid column of each line. Where there is none, the last is before the first."""
        at = lines - self.first_line
        first = self.first_valid.take(at, mode="clip")
        last = self.last_valid.take(at, mode="clip")
        empty = (first < 0) | (at < 0) | (at >= len(self.first_valid))
        return np.where(empty, 0, first), np.where(empty, -1, last)


def _line_at(root: Element, time: float) -> float:
    """The original image's line at a time in seconds, from the geolocation grid, which TOPSAR-Split keeps whole."""
    if abs(time) < 1e-3:
        return 0
    points = [point for point in root.all(GRID_POINTS) if point.integer("pixel") == 0]
    if not points:
        raise InputError("The annotation is damaged: its geolocation grid is empty.")
    return float(np.interp(time, seconds(root, points), [point.number("line") for point in points]))
