"""Rectangles of pixels."""

from itertools import pairwise
from typing import NamedTuple

from snap_ops.errors import InputError


class Window(NamedTuple):
    """A rectangle in pixels, in SNAP's order. It may reach outside the image."""

    x: int
    y: int
    width: int
    height: int

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> "Window":
        """The window of a whole image whose shape is (rows, columns)."""
        return cls(0, 0, shape[1], shape[0])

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
        """The window with `halo` more pixels on each side."""
        return Window(self.x - halo, self.y - halo, self.width + 2 * halo, self.height + 2 * halo)

    def on_grid(self, side: int) -> "Window":
        """The smallest window of whole blocks of `side` pixels that contains this one."""
        x = self.x // side * side
        y = self.y // side * side
        return Window(x, y, self.right + -self.right % side - x, self.bottom + -self.bottom % side - y)

    def intersect(self, other: "Window") -> "Window":
        x = max(self.x, other.x)
        y = max(self.y, other.y)
        right = min(self.right, other.right)
        bottom = min(self.bottom, other.bottom)
        return Window(x, y, max(right - x, 0), max(bottom - y, 0))

    def inside(self, image: "Window") -> "Window":
        """The part of a user's region that lies in the image. It is an error if there is none."""
        if (part := self.intersect(image)).is_empty:
            raise InputError(
                f"The region {self} lies outside the image of {image.width} x {image.height} pixels."
            )
        return part

    def contains(self, other: "Window") -> bool:
        return self.intersect(other) == other

    def tiles(self, width: int, height: int) -> list["Window"]:
        """Cut into tiles, row by row. Those at the right and bottom edges may be smaller."""
        return [
            Window(x, y, min(width, self.right - x), min(height, self.bottom - y))
            for y in range(self.y, self.bottom, height)
            for x in range(self.x, self.right, width)
        ]

    def split(self, across: int, down: int) -> list["Window"]:
        """Cut into `across` x `down` nearly equal parts, row by row."""
        xs = [self.x + self.width * index // across for index in range(across + 1)]
        ys = [self.y + self.height * index // down for index in range(down + 1)]
        return [
            Window(x, y, right - x, bottom - y) for y, bottom in pairwise(ys) for x, right in pairwise(xs)
        ]

    def __str__(self) -> str:
        return f"{self.x},{self.y},{self.width},{self.height}"
