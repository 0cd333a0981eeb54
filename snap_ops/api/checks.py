"""The checks that every operator must pass, for its author's tests."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Image, Scan, Window, array_pixels
from snap_ops.api.datasets.sources import as_product
from snap_ops.errors import InputError
from snap_ops.formats.reader import open_product
from snap_ops.operators.contract import Operator
from snap_ops.operators.plugins import check_declaration
from snap_ops.product.history import EDITED
from snap_ops.product.model import Band, Product, array_product

_TOLERANCE = 1e-4  # of the signal: sums that start at a tile's edge round differently
_THREADS = 4


def check_operator(operator: type[Operator], /, *sources: object, **parameters: object) -> None:
    """Check that an operator keeps the contract, so that it gives one result in every host.

    It checks the declaration, and that `initialize` reads no pixel. The result must be the same for any tiles
    and on several threads, with no write into a source. Where the target has its source's grid, a hole of
    no-data in the sources must stay one in each band made from them, and spread no further than `halo`.

    Parameters
    ----------
    operator : type
        A subclass of `Operator`. It need not be registered.
    *sources : Dataset, DataArray, array, Product or path
        Small ones, as `apply` takes them; they are read whole. Default: simulated Sigma0_HH and Sigma0_HV.
    **parameters
        The operator's, by their names in a graph.

    Raises
    ------
    AssertionError
        With the rule that is broken.

    Examples
    --------
    >>> import numpy as np
    >>> import snap_ops
    >>> class Relative(snap_ops.Operator):
    ...     "Divides by the mean, but wrongly by each tile's."
    ...     name = "Relative"
    ...     def initialize(self):
    ...         return self.source.with_bands([snap_ops.Band("Ratio")])
    ...     def compute(self, window, names):
    ...         values = self.source.read("Sigma0_HV", window)
    ...         return {"Ratio": values / np.nanmean(values)}
    >>> snap_ops.check_operator(Relative)
    Traceback (most recent call last):
    AssertionError: Relative: Ratio depends on how the image is cut into tiles...
    """
    try:
        check_declaration(operator)
    except InputError as error:
        raise AssertionError(f"The declaration is refused: {error}.") from None
    products = [open_product(s) if isinstance(s, str | os.PathLike) else as_product(s) for s in sources]
    # An edited product has its scale checked on pixels at once, which is no fault of the operator's.
    products = [replace(p, metadata=p.metadata.with_values("history", **{EDITED: False})) for p in products]
    products = products or [_sample()] * (len(operator.source_names) - operator.optional_sources)
    trial = _Trial(operator, parameters, products)
    image = trial.operator.target.window
    whole = trial.bands([image])
    odd = image.tiles(image.width // 3 | 1, image.height // 4 | 1)
    slivers = image.tiles(max(image.width - 1, 1), max(image.height - 1, 1))
    for tiles in (odd, slivers):
        trial.compare(trial.bands(tiles), whole, "depends on how the image is cut into tiles")
    again = _Trial(operator, parameters, products, threads=_THREADS)
    again.compare(again.bands(odd), whole, "differs on several threads")
    if trial.keeps_grid:
        hole = Window(image.width // 3, image.height // 3, image.width // 4 + 1, image.height // 4 + 1)
        _check_hole(_Trial(operator, parameters, products, hole=hole), hole, whole)


def _check_hole(trial: "_Trial", hole: Window, whole: Mapping[str, Image]) -> None:
    image = trial.operator.target.window
    reach = hole.grow(trial.operator.halo).intersect(image)
    for name, values in trial.bands([image, hole]).items():
        if trial.operator.inputs(name):
            trial.require(
                np.isnan(values[hole.slices]).all(), f"{name} has values where its sources have no data"
            )
        lost = np.isnan(values) & ~np.isnan(whole[name])
        lost[reach.slices] = False
        trial.require(not lost.any(), f"in {name} no-data spreads beyond the halo of {trial.operator.halo}")


def _sample() -> Product:
    """Speckled floes, with a margin of no-data."""
    random, rows, columns = np.random.default_rng(0), *np.ogrid[:150, :190]
    levels = np.array([1.0, 5.0, 25.0])[(rows // 50 + columns // 64) % 3] * np.where(columns < 6, np.nan, 1)
    hh, hv = (levels * level * random.gamma(10, 0.1, levels.shape) for level in (3e-3, 3e-4))
    return array_product("sample", Sigma0_HH=hh, Sigma0_HV=hv)


class _Trial:
    """An analysed operator, on sources in memory that watch how they are read."""

    def __init__(
        self,
        kind: type[Operator],
        parameters: Mapping[str, object],
        sources: Sequence[Product],
        threads: int = 1,
        hole: Window | None = None,
    ) -> None:
        self._name, self._scan, self._is_initialized = kind.name, Scan(threads), False
        self._pixels: list[tuple[str, Image, Image]] = []
        watched = [
            source.with_bands(self._watched(source, b, hole) for b in source.bands) for source in sources
        ]
        self.operator, self._is_initialized = kind(parameters, *watched), True
        target = self.operator.target
        self.require(len(set(target.band_names)) == len(target.bands), "two of its bands have one name")
        self._names = [band.name for band in target.bands if band.pixels is None]
        try:
            json.dumps(self.operator.analyse(self._scan, self._names))
        except TypeError as error:
            self.require(
                "JSON" not in str(error), f"its report must be plain numbers, text and lists ({error})"
            )
            raise
        self.keeps_grid = all(source.window == target.window for source in sources) and (
            target.geocoding is sources[0].geocoding
        )

    def require(self, holds: object, fault: str) -> None:
        if not holds:
            raise AssertionError(f"{self._name}: {fault}.")

    def bands(self, tiles: Sequence[Window]) -> dict[str, Image]:
        """Each band is asked for alone, as SNAP does."""
        out = {name: np.empty(self.operator.target.window.shape, np.float32) for name in self._names}
        tasks = [(name, tile) for tile in tiles for name in self._names]
        for (name, tile), values in zip(tasks, self._scan.map(self._tile, tasks, ""), strict=True):
            out[name][tile.slices] = values
        for name, now, before in self._pixels:
            self.require(np.array_equal(now, before, equal_nan=True), f"it writes into the source's {name}")
        return out

    def compare(self, found: Mapping[str, Image], expected: Mapping[str, Image], fault: str) -> None:
        for name, values in expected.items():
            level = np.abs(values[np.isfinite(values)]).mean() if np.isfinite(values).any() else 0
            same = np.isclose(found[name], values, _TOLERANCE, _TOLERANCE * level, equal_nan=True)
            self.require(same.all(), f"{name} {fault}, at {np.count_nonzero(~same)} of {same.size} pixels")

    def _tile(self, task: tuple[str, Window]) -> Image:
        name, tile = task
        values = np.asarray(self.operator.compute(tile, [name]).get(name, ()), np.float32)
        self.require(values.shape == tile.shape, f"compute gives no {name} of the window's shape")
        self.require(not np.isinf(values).any(), f"{name} has infinite values; no-data is NaN")
        return values

    def _watched(self, source: Product, band: Band, hole: Window | None) -> Band:
        values = source.read(band.name).copy()
        if hole:
            values[hole.slices] = np.nan
        kept, read = values.copy(), array_pixels(values)
        self._pixels.append((band.name, values, kept))

        def pixels(window: Window) -> Image:
            self.require(
                self._is_initialized, "initialize reads pixels, which Graph Builder would do on every edit"
            )
            return read(window)

        return replace(band, pixels=pixels)
