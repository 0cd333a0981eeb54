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
    """Lines are those of the original image, also after TOPSAR-Split has dropped some bursts."""

    first_line: int
    lines_each: int
    starts: Array
    """The time of each burst's first line, as `seconds` gives it."""
    first_valid: Array
    last_valid: Array
    """For each line from `first_line` on; -1 if it has no valid sample."""

    @classmethod
    def parse(cls, root: Element) -> "Bursts | None":
        """None for GRD, stripmap and debursted products."""
        records = root.all(BURSTS)
        lines = root.integer("swathTiming/linesPerBurst") if records else 0
        if lines <= 0:
            return None
        first, last = ([r.numbers(f"{end}ValidSample") for r in records] for end in ("first", "last"))
        if any(len(samples) != lines for samples in (*first, *last)):
            raise InputError(
                f"The annotation is damaged: a burst lists valid samples for other than {lines} lines."
            )
        starts = seconds(root, records)
        first_line = lines * round(_line_at(root, starts[0]) / lines)
        return cls(
            first_line, lines, starts, *(np.concatenate(ends).astype(np.int64) for ends in (first, last))
        )

    def __len__(self) -> int:
        return len(self.starts)

    def lines(self, index: int) -> range:
        """The lines of a burst, counted from 0 among those that are left."""
        top = self.first_line + index * self.lines_each
        return range(top, top + self.lines_each)

    def locate(self, lines: Array) -> tuple[Array, Array]:
        """The burst of each line, and the line's number within it."""
        index = np.clip((lines - self.first_line) // self.lines_each, 0, len(self) - 1)
        return index, lines - self.first_line - index * self.lines_each

    def valid_samples(self, lines: Array) -> tuple[Array, Array]:
        """The first and last valid column of each line. Where there is none, the last is before the first."""
        at = lines - self.first_line
        first, last = self.first_valid.take(at, mode="clip"), self.last_valid.take(at, mode="clip")
        empty = (first < 0) | (at < 0) | (at >= len(self.first_valid))
        return np.where(empty, 0, first), np.where(empty, -1, last)


def _line_at(root: Element, time: float) -> float:
    """A split leaves the geolocation grid whole, so the grid tells which burst is now the first."""
    if abs(time) < 1e-3:
        return 0
    points = [point for point in root.all(GRID_POINTS) if point.integer("pixel") == 0]
    if not points:
        raise InputError("The annotation is damaged: its geolocation grid is empty.")
    return float(np.interp(time, seconds(root, points), [point.number("line") for point in points]))
