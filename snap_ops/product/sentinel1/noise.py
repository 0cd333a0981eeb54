"""The annotated thermal noise of one channel, in squared digital numbers (DN²).

Since IPF 2.9 the annotation has range vectors and azimuth vectors. Before, it has range vectors only.
"""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.noise.annotated import Adjustment
from snap_ops.product.metadata import Element
from snap_ops.product.sentinel1.bursts import Bursts, seconds
from snap_ops.product.sentinel1.vectors import Table, Vector, read_series, read_vectors

log = logging.getLogger(__name__)

_EXTRAPOLATION = 0.01  # of the image's width: how far a range vector is continued beyond its subswath
_OVERLAP = 0.5  # of a block's lines; a smaller overlap, such as one shared line, does not start a new slice
_AZIMUTH_VECTORS = "noiseAzimuthVectorList/noiseAzimuthVector"


@dataclass(frozen=True, eq=False)
class Block:
    """A rectangle of the original image within one subswath. `factors` is its azimuth table, given at `lines`."""

    swath: str
    window: Window
    lines: Array
    factors: Array


@dataclass(frozen=True, eq=False)
class NoiseField:
    """The noise in DN², as range table x azimuth factor, at lines and columns of the original image.

    Each subswath has its own range table, so that no value is interpolated across a seam.
    """

    swaths: tuple[str, ...]
    blocks: tuple[Block, ...]
    tables: dict[str, Table]
    vectors: dict[str, list[Vector]]
    """The range vectors from which each subswath's table was interpolated."""

    @classmethod
    def parse(
        cls, noise: Element, product: Element, image: Window, label: str, bursts: Bursts | None = None
    ) -> "NoiseField":
        """Read the field from the roots of a channel's noise and product annotation. `label` names it in notices."""
        vectors = read_vectors(noise.all("noiseRangeVectorList/noiseRangeVector"), "noiseRangeLut")
        vectors = vectors or read_vectors(noise.all("noiseVectorList/noiseVector"), "noiseLut")
        if bursts and vectors:
            vectors = _by_burst(vectors, noise, product, bursts)
        blocks = _stack_slices([_block(e, e.get("swath"), image) for e in noise.all(_AZIMUTH_VECTORS)])
        if not blocks:
            log.warning("The noise annotation of %s has no azimuth vectors; their factor is 1.", label)
            blocks = _extend_to_last_line(_blocks_from_swath_bounds(product, image), image, label)
        swaths = tuple(sorted({block.swath for block in blocks}))
        tables = {}
        parts = {}
        for swath in swaths:
            own = [block.window for block in blocks if block.swath == swath]
            others = [block.window for block in blocks if block.swath != swath]
            parts[swath] = [_outside(_inside(vector, own), others) for vector in vectors]
            if table := Table.of(parts[swath], image.width):
                tables[swath] = table
            else:
                log.warning("The noise table of %s is zero in %s; nothing is subtracted there.", label, swath)
        return cls(swaths, tuple(blocks), tables, parts)

    def times(self, factors: Mapping[str, float]) -> "NoiseField":
        """The field multiplied by a constant factor for each subswath, by name."""
        blocks = (
            replace(block, factors=block.factors * factors.get(block.swath, 1)) for block in self.blocks
        )
        return replace(self, blocks=tuple(blocks))

    def adjusted(self, adjustment: Adjustment) -> "NoiseField":
        """The field with the scales, shifts and shapes of an adjustment in the original image's pixels.

        The offsets are calibrated powers, so the caller adds them.
        """
        tables = {swath: self._adjusted_table(swath, adjustment) for swath in self.tables}
        blocks = []
        for block in self.blocks:
            lines = np.union1d(block.lines, adjustment.rows)
            scales = adjustment.scales[:, self.swaths.index(block.swath)]
            factors = np.interp(lines, block.lines, block.factors) * np.interp(lines, adjustment.rows, scales)
            blocks.append(replace(block, lines=lines, factors=factors))
        return replace(self, blocks=tuple(blocks), tables=tables)

    def _adjusted_table(self, swath: str, adjustment: Adjustment) -> Table:
        """One subswath's range table, shifted and then multiplied by the adjustment's shape."""
        table = self.tables[swath]
        index = self.swaths.index(swath)
        windows = [block.window for block in self.blocks if block.swath == swath]
        left = max(min(window.x for window in windows), 0)
        right = min(max(window.right for window in windows), table.rows.shape[1])
        columns = np.arange(left, right)
        shape = np.interp(columns, *adjustment.shapes[index])
        shifts = np.interp(table.lines, adjustment.rows, adjustment.shifts[:, index])
        rows = np.zeros(table.rows.shape, np.float32)
        for row, line, shift in zip(rows, table.lines, shifts, strict=True):
            vector = self._extrapolated[swath][line]
            row[columns] = shape * np.interp(columns - shift, vector.pixels, vector.values)
        return Table(table.lines, rows)

    @cached_property
    def _extrapolated(self) -> dict[str, dict[float, Vector]]:
        """The range vectors by subswath and line, continued beyond both ends.

        The antenna pattern does not end at a subswath's border, and a shift moves the part beyond it into view.
        """
        by_swath = {}
        for swath, table in self.tables.items():
            reach = _EXTRAPOLATION * table.rows.shape[1]
            vectors = [vector for vector in self.vectors[swath] if len(vector.pixels)]
            by_swath[swath] = {vector.line: vector.extrapolated(reach) for vector in vectors}
        return by_swath

    def parts(self, lines: Array, columns: Array) -> Iterator[tuple[Block, slice, slice]]:
        """Each block that the ascending `lines` and `columns` touch, with the slices of those that lie in it."""
        if not (len(lines) and len(columns)):
            return
        first = int(lines[0])
        last = int(lines[-1])
        near = int(columns[0])
        far = int(columns[-1])
        for block in self.blocks:
            x, y, width, height = block.window
            if y > last or y + height <= first or x > far or x + width <= near:
                continue
            top, bottom = np.searchsorted(lines, (block.window.y, block.window.bottom))
            left, right = np.searchsorted(columns, (block.window.x, block.window.right))
            if top < bottom and left < right:
                yield block, slice(int(top), int(bottom)), slice(int(left), int(right))

    def at(self, lines: Array, columns: Array, scales: Sequence[float] | None = None) -> Image:
        """The noise in DN² at ascending lines and columns, shape (lines, columns).

        `scales` has an optional factor for each subswath. Outside all blocks there is no data, and the noise is 0.
        """
        from snap_ops.algorithms.core.interpolation import fill_block

        out = np.zeros((len(lines), len(columns)), np.float32)
        for block, rows, cols in self.parts(lines, columns):
            if table := self.tables.get(block.swath):
                gain = np.interp(lines[rows], block.lines, block.factors)
                gain *= 1 if scales is None else scales[self.swaths.index(block.swath)]
                part = table.part(lines[rows], columns[cols])
                fill_block(out, rows.start, cols.start, *part, gain.astype(np.float32))
        return out

    def swath_index(self, lines: Array, columns: Array) -> Array:
        """Each pixel's index into `swaths`, or -1 outside all blocks, shape (lines, columns)."""
        out = np.full((len(lines), len(columns)), -1, np.int8)
        for block, rows, cols in self.parts(lines, columns):
            out[rows, cols] = self.swaths.index(block.swath)
        return out


def _by_burst(vectors: Sequence[Vector], noise: Element, product: Element, bursts: Bursts) -> list[Vector]:
    """Each burst's one range vector, placed on its first and last line.

    The vector is found by its time, because some products give it the wrong line.
    """
    records = noise.all("noiseRangeVectorList/noiseRangeVector") or noise.all("noiseVectorList/noiseVector")
    times = seconds(product, [r for r in records if r.get("noiseRangeLut") or r.get("noiseLut")])
    placed = []
    for index, start in enumerate(bursts.starts):
        nearest = vectors[int(np.argmin(abs(times - start)))]
        lines = bursts.lines(index)
        placed += [nearest._replace(line=lines[0]), nearest._replace(line=lines[-1])]
    return placed


def _blocks_from_swath_bounds(product: Element, image: Window) -> list[Block]:
    """Blocks with a factor of 1, from the subswath borders in the product annotation, or one for the whole image."""
    blocks = [
        _block(bounds, merge.get("swath"), image)
        for merge in product.all("swathMerging/swathMergeList/swathMerge")
        for bounds in merge.all("swathBoundsList/swathBounds")
    ]
    return blocks or [_block(Element("image"), product.get("adsHeader/swath"), image)]


def _block(element: Element, swath: str, image: Window) -> Block:
    """Read a block. Bounds that the element lacks are those of the image."""

    def bound(name: str, default: int) -> int:
        return element.integer(name) if element.get(name) else default

    x = bound("firstRangeSample", 0)
    y = bound("firstAzimuthLine", 0)
    right = bound("lastRangeSample", image.width - 1)
    bottom = bound("lastAzimuthLine", image.height - 1)
    lines = np.zeros(1)
    factors = np.ones(1)
    if element.get("noiseAzimuthLut"):
        at, values = read_series(element, "line", "noiseAzimuthLut")
        if (values > 0).any():
            lines = at[values > 0]
            factors = values[values > 0]
    return Block(swath, Window(x, y, right - x + 1, bottom - y + 1), lines, factors)


def _stack_slices(blocks: Sequence[Block]) -> list[Block]:
    """Renumber the lines of the blocks, which SNAP's SliceAssembly lists with each slice's own line numbers.

    A new slice starts where a block overlaps an earlier one. The `slice` attribute cannot be used, because it is
    wrong from three slices on.
    """
    placed: list[Block] = []
    start = 0  # the index of the current slice's first block
    top = 0  # the line at which that slice starts
    for index, block in enumerate(blocks):
        earlier = (other.window for other in blocks[start:index] if other.swath == block.swath)
        if any(window.intersect(block.window).height > _OVERLAP * block.window.height for window in earlier):
            start = index
            top = max(other.window.bottom for other in placed)
        placed.append(
            replace(block, window=block.window._replace(y=block.window.y + top), lines=block.lines + top)
        )
    return placed


def _extend_to_last_line(blocks: Sequence[Block], image: Window, label: str) -> list[Block]:
    """Extend each subswath's last block to the image's end. SliceAssembly keeps only the first slice's borders."""
    end = max(block.window.bottom for block in blocks)
    if end >= image.bottom:
        return list(blocks)
    log.warning(
        "The subswaths of %s are annotated only to line %d; their borders are carried on.", label, end
    )
    last = {block.swath: block for block in sorted(blocks, key=lambda block: block.window.bottom)}
    extended = []
    for block in blocks:
        if block is last[block.swath]:
            block = replace(block, window=block.window._replace(height=image.bottom - block.window.y))
        extended.append(block)
    return extended


def _inside(vector: Vector, windows: Sequence[Window]) -> Vector:
    """The part of a vector within one subswath's windows. Those nearest to the vector's line give the borders."""
    distances = [max(window.y - vector.line, vector.line - window.bottom + 1, 0) for window in windows]
    nearest = [
        window for window, distance in zip(windows, distances, strict=True) if distance == min(distances)
    ]
    left = min(window.x for window in nearest)
    right = max(window.right for window in nearest)
    return vector.where((vector.pixels >= left) & (vector.pixels < right))


def _outside(vector: Vector, windows: Sequence[Window]) -> Vector:
    """The vector without its samples in other subswaths' windows.

    On the lines before a subswath starts, its neighbour reaches into its columns.
    """
    for window in windows:
        if window.y <= vector.line < window.bottom:
            vector = vector.where((vector.pixels < window.x) | (vector.pixels >= window.right))
    return vector
