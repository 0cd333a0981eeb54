"""The annotated thermal noise of one channel, in DN², in both of Sentinel-1's layouts."""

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


@dataclass(frozen=True, eq=False)
class Block:
    """A rectangle of one subswath, with the azimuth factor along its lines."""

    swath: str
    window: Window
    lines: Array
    factors: Array


@dataclass(frozen=True, eq=False)
class NoiseField:
    """Range table times azimuth factor. Each subswath has its own table, so no value leaks across a seam."""

    swaths: tuple[str, ...]
    blocks: tuple[Block, ...]
    tables: dict[str, Table]
    vectors: dict[str, list[Vector]]
    """What each table was made from."""

    @classmethod
    def parse(
        cls, noise: Element, product: Element, image: Window, label: str, bursts: Bursts | None = None
    ) -> "NoiseField":
        """From the roots of a channel's noise and product annotation. `label` names it in notices."""
        vectors = read_vectors(noise.all("noiseRangeVectorList/noiseRangeVector"), "noiseRangeLut")
        vectors = vectors or read_vectors(noise.all("noiseVectorList/noiseVector"), "noiseLut")
        if bursts and vectors:
            vectors = _by_burst(vectors, noise, product, bursts)
        blocks = _in_slices([_block(e, e.get("swath"), image) for e in noise.all(_AZIMUTH_VECTORS)])
        if not blocks:
            log.warning("The noise annotation of %s has no azimuth vectors; their factor is 1.", label)
            blocks = [
                _block(bounds, merge.get("swath"), image)
                for merge in product.all("swathMerging/swathMergeList/swathMerge")
                for bounds in merge.all("swathBoundsList/swathBounds")
            ] or [_block(Element("image"), product.get("adsHeader/swath"), image)]
            blocks = _to_the_end(blocks, image, label)
        swaths = tuple(sorted({block.swath for block in blocks}))
        tables, parts = {}, {}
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
        """With a constant factor for each subswath."""
        blocks = (
            replace(block, factors=block.factors * factors.get(block.swath, 1)) for block in self.blocks
        )
        return replace(self, blocks=tuple(blocks))

    def adjusted(self, adjustment: Adjustment) -> "NoiseField":
        """All but its offsets, for positions in the original image."""
        tables = {}
        for swath, table in self.tables.items():
            index, own = self.swaths.index(swath), [b.window for b in self.blocks if b.swath == swath]
            columns = np.arange(
                max(min(w.x for w in own), 0), min(max(w.right for w in own), table.rows.shape[1])
            )
            shape, rows = (
                np.interp(columns, *adjustment.shapes[index]),
                np.zeros(table.rows.shape, np.float32),
            )
            shifts = np.interp(table.lines, adjustment.rows, adjustment.shifts[:, index])
            for row, line, shift in zip(rows, table.lines, shifts, strict=True):
                _, pixels, values = self._continued[swath][line]
                row[columns] = shape * np.interp(columns - shift, pixels, values)
            tables[swath] = Table(table.lines, rows)
        blocks = []
        for block in self.blocks:
            lines, scales = (
                np.union1d(block.lines, adjustment.rows),
                adjustment.scales[:, self.swaths.index(block.swath)],
            )
            factors = np.interp(lines, block.lines, block.factors) * np.interp(lines, adjustment.rows, scales)
            blocks.append(replace(block, lines=lines, factors=factors))
        return replace(self, blocks=tuple(blocks), tables=tables)

    @cached_property
    def _continued(self) -> dict[str, dict[float, Vector]]:
        """The antenna's pattern does not end at a subswath's border, and a shift brings the rest in."""
        return {
            swath: {
                v.line: v.continued(_REACH * table.rows.shape[1])
                for v in self.vectors[swath]
                if len(v.pixels)
            }
            for swath, table in self.tables.items()
        }

    def parts(self, lines: Array, columns: Array) -> Iterator[tuple[Block, slice, slice]]:
        """Each block that the increasing lines and columns touch, with the rows and columns that it covers."""
        if not (len(lines) and len(columns)):
            return
        first, last, near, far = (int(at[end]) for at in (lines, columns) for end in (0, -1))
        for block in self.blocks:
            x, y, width, height = block.window
            if y > last or y + height <= first or x > far or x + width <= near:
                continue
            top, bottom = np.searchsorted(lines, (block.window.y, block.window.bottom))
            left, right = np.searchsorted(columns, (block.window.x, block.window.right))
            if top < bottom and left < right:
                yield block, slice(int(top), int(bottom)), slice(int(left), int(right))

    def at(self, lines: Array, columns: Array, scales: Sequence[float] | None = None) -> Image:
        """The noise, optionally scaled per subswath. It is 0 outside all blocks, where there is no data."""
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
        """Each pixel's index into `swaths`, and -1 outside all blocks."""
        out = np.full((len(lines), len(columns)), -1, np.int8)
        for block, rows, cols in self.parts(lines, columns):
            out[rows, cols] = self.swaths.index(block.swath)
        return out


_REACH = 0.01  # of the image's width
_OVERLAP = 0.5  # of its lines, so that a shared line at the end of two blocks starts no slice
_AZIMUTH_VECTORS = "noiseAzimuthVectorList/noiseAzimuthVector"


def _by_burst(vectors: Sequence[Vector], noise: Element, product: Element, bursts: Bursts) -> list[Vector]:
    """Each burst has one range vector. It is found by its time: some products give it the wrong line."""
    records = noise.all("noiseRangeVectorList/noiseRangeVector") or noise.all("noiseVectorList/noiseVector")
    times = seconds(product, [r for r in records if r.get("noiseRangeLut") or r.get("noiseLut")])
    return [
        vectors[int(np.argmin(abs(times - start)))]._replace(line=bursts.lines(index)[end])
        for index, start in enumerate(bursts.starts)
        for end in (0, -1)
    ]


def _block(element: Element, swath: str, image: Window) -> Block:
    def bound(name: str, default: int) -> int:
        return element.integer(name) if element.get(name) else default

    x, y = bound("firstRangeSample", 0), bound("firstAzimuthLine", 0)
    right, bottom = bound("lastRangeSample", image.width - 1), bound("lastAzimuthLine", image.height - 1)
    lines, factors = np.zeros(1), np.ones(1)
    if element.get("noiseAzimuthLut"):
        at, values = read_series(element, "line", "noiseAzimuthLut")
        if (values > 0).any():
            lines, factors = at[values > 0], values[values > 0]
    return Block(swath, Window(x, y, right - x + 1, bottom - y + 1), lines, factors)


def _in_slices(blocks: Sequence[Block]) -> list[Block]:
    """SNAP's SliceAssembly lists each slice's blocks with that slice's own line numbers.

    A slice starts where a block overlaps an earlier one: the `slice` attribute is wrong from three slices on.
    """
    placed: list[Block] = []
    start = top = 0
    for index, block in enumerate(blocks):
        earlier = (other.window for other in blocks[start:index] if other.swath == block.swath)
        if any(window.intersect(block.window).height > _OVERLAP * block.window.height for window in earlier):
            start, top = index, max(other.window.bottom for other in placed)
        placed.append(
            replace(block, window=block.window._replace(y=block.window.y + top), lines=block.lines + top)
        )
    return placed


def _to_the_end(blocks: Sequence[Block], image: Window, label: str) -> list[Block]:
    """SliceAssembly keeps only the first slice's borders of the subswaths. Its last ones are carried on."""
    end = max(block.window.bottom for block in blocks)
    if end >= image.bottom:
        return list(blocks)
    log.warning(
        "The subswaths of %s are annotated only to line %d; their borders are carried on.", label, end
    )
    last = {block.swath: block for block in sorted(blocks, key=lambda block: block.window.bottom)}
    return [
        replace(block, window=block.window._replace(height=image.bottom - block.window.y))
        if last[block.swath] is block
        else block
        for block in blocks
    ]


def _inside(vector: Vector, windows: Sequence[Window]) -> Vector:
    """The part of a vector in one subswath, whose borders are those nearest to the vector's line."""
    distances = [max(window.y - vector.line, vector.line - window.bottom + 1, 0) for window in windows]
    nearest = [
        window for window, distance in zip(windows, distances, strict=True) if distance == min(distances)
    ]
    left, right = min(window.x for window in nearest), max(window.right for window in nearest)
    return vector.where((vector.pixels >= left) & (vector.pixels < right))


def _outside(vector: Vector, windows: Sequence[Window]) -> Vector:
    """Without the other subswaths' pixels: before a subswath starts, its neighbour reaches into its columns."""
    for window in windows:
        if window.y <= vector.line < window.bottom:
            vector = vector.where((vector.pixels < window.x) | (vector.pixels >= window.right))
    return vector
