"""Rectangles of pixels."""

from typing import NamedTuple


class Window(NamedTuple):
    """A rectangle in pixels, in SNAP's order. It may reach outside the image."""

    x: int
    y: int
    width: int
    height: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def right(self) -> int:
        """The first column after the window."""
        return self.x + self.width

    @property
    def bottom(self) -> int:
        """The first row after the window."""
        return self.y + self.height

    @property
    def is_empty(self) -> bool:
        return self.width <= 0 or self.height <= 0

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index of this window in an array of the whole image."""
        return slice(self.y, self.bottom), slice(self.x, self.right)

    def slices_in(self, outer: "Window") -> tuple[slice, slice]:
        """The index of this window in an array that covers `outer`."""
        return self.shift(-outer.x, -outer.y).slices

    def shift(self, x: int, y: int) -> "Window":
        return Window(self.x + x, self.y + y, self.width, self.height)

    def grow(self, halo: int) -> "Window":
        return Window(self.x - halo, self.y - halo, self.width + 2 * halo, self.height + 2 * halo)

    def intersect(self, other: "Window") -> "Window":
        x, y = max(self.x, other.x), max(self.y, other.y)
        right, bottom = min(self.right, other.right), min(self.bottom, other.bottom)
        return Window(x, y, max(right - x, 0), max(bottom - y, 0))

    def contains(self, other: "Window") -> bool:
        return self.intersect(other) == other

    def tiles(self, width: int, height: int) -> list["Window"]:
        """Cut into tiles, row by row. Those at the right and bottom edges may be smaller."""
        return [
            Window(x, y, min(width, self.right - x), min(height, self.bottom - y))
            for y in range(self.y, self.bottom, height)
            for x in range(self.x, self.right, width)
        ]

    def __str__(self) -> str:
        return f"{self.x},{self.y},{self.width},{self.height}"
