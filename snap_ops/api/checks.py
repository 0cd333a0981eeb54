"""`check_operator`, with which the author of an operator tests that it keeps the operator contract."""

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

_TOLERANCE = 1e-4  # relative; a running sum rounds differently when it starts at another tile's edge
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
        The sources, as `apply` takes them. Keep them small, since they are read whole. Default: simulated
        Sigma0_HH and Sigma0_HV.
    **parameters
        The operator's parameters, by their names in a graph.

    Raises
    ------
    AssertionError
        Its message names the rule that is broken.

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
    products = [_source_product(source) for source in sources]
    if not products:
        products = [_sample_product()] * (len(operator.source_names) - operator.optional_sources)

    trial = _Trial(operator, parameters, products)
    image = trial.operator.target.window
    whole = trial.bands([image])
    odd_tiles = image.tiles(image.width // 3 | 1, image.height // 4 | 1)
    one_pixel_remainder = image.tiles(max(image.width - 1, 1), max(image.height - 1, 1))
    for tiles in (odd_tiles, one_pixel_remainder):
        trial.compare(trial.bands(tiles), whole, "depends on how the image is cut into tiles")

    threaded = _Trial(operator, parameters, products, threads=_THREADS)
    threaded.compare(threaded.bands(odd_tiles), whole, "differs on several threads")

    if trial.keeps_grid:
        hole = Window(image.width // 3, image.height // 3, image.width // 4 + 1, image.height // 4 + 1)
        _check_hole(_Trial(operator, parameters, products, hole=hole), hole, whole)


def _source_product(source: object) -> Product:
    product = open_product(source) if isinstance(source, str | os.PathLike) else as_product(source)
    # For a product marked as edited, `initialize` reads pixels to check their scale. That is not the operator's
    # fault, so the mark is cleared.
    return replace(product, metadata=product.metadata.with_values("history", **{EDITED: False}))


def _check_hole(trial: "_Trial", hole: Window, whole: Mapping[str, Image]) -> None:
    """Check a trial whose sources have a hole of no-data. `whole` holds the bands computed without the hole."""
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


def _sample_product() -> Product:
    """A simulated scene: rectangles of three brightnesses with 10-look speckle, and a margin of no-data."""
    random = np.random.default_rng(0)
    rows, columns = np.ogrid[:150, :190]
    brightness = np.array([1.0, 5.0, 25.0])[(rows // 50 + columns // 64) % 3]
    brightness = brightness * np.where(columns < 6, np.nan, 1)
    hh = brightness * 3e-3 * random.gamma(10, 0.1, brightness.shape)
    hv = brightness * 3e-4 * random.gamma(10, 0.1, brightness.shape)
    return array_product("sample", Sigma0_HH=hh, Sigma0_HV=hv)


class _Trial:
    """An initialised and analysed operator, on copies of its sources that detect early reads and any writes."""

    def __init__(
        self,
        kind: type[Operator],
        parameters: Mapping[str, object],
        sources: Sequence[Product],
        threads: int = 1,
        hole: Window | None = None,
    ) -> None:
        self._name = kind.name
        self._scan = Scan(threads)
        # For each source band: its name, the array that the operator reads, and a copy to compare it with.
        self._pixels: list[tuple[str, Image, Image]] = []
        watched = [
            source.with_bands(self._watched(source, band, hole) for band in source.bands)
            for source in sources
        ]
        self._is_initialized = False
        self.operator = kind(parameters, *watched)
        self._is_initialized = True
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
        keeps_size = all(source.window == target.window for source in sources)
        self.keeps_grid = keeps_size and target.geocoding is sources[0].geocoding

    def require(self, holds: object, fault: str) -> None:
        if not holds:
            raise AssertionError(f"{self._name}: {fault}.")

    def bands(self, tiles: Sequence[Window]) -> dict[str, Image]:
        """Compute the bands tile by tile into whole images. Each band is requested alone, as SNAP does."""
        out = {name: np.empty(self.operator.target.window.shape, np.float32) for name in self._names}
        tasks = [(name, tile) for tile in tiles for name in self._names]
        for (name, tile), values in zip(tasks, self._scan.map(self._tile, tasks, ""), strict=True):
            out[name][tile.slices] = values
        for name, now, before in self._pixels:
            self.require(np.array_equal(now, before, equal_nan=True), f"it writes into the source's {name}")
        return out

    def compare(self, found: Mapping[str, Image], expected: Mapping[str, Image], fault: str) -> None:
        for name, values in expected.items():
            finite = values[np.isfinite(values)]
            level = np.abs(finite).mean() if finite.size else 0
            same = np.isclose(found[name], values, rtol=_TOLERANCE, atol=_TOLERANCE * level, equal_nan=True)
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
        self._pixels.append((band.name, values, values.copy()))
        read = array_pixels(values)

        def pixels(window: Window) -> Image:
            self.require(
                self._is_initialized, "initialize reads pixels, which Graph Builder would do on every edit"
            )
            return read(window)

        return replace(band, pixels=pixels)
