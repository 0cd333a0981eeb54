"""The Chart-Mosaic operator."""

import logging
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Array, Image, Report, Scan, Window
from snap_ops.errors import InputError, listing
from snap_ops.operators import parameters as p
from snap_ops.operators.charting.base import Charting, Draft
from snap_ops.product import units
from snap_ops.product.charts import (
    OBSERVATION_AGE,
    chart_bands,
    chart_pixels,
    check_chart,
    read_chart,
    stored_notices,
)
from snap_ops.product.metadata import Element
from snap_ops.product.model import Band, Product
from snap_ops.product.overlays.display import with_notices
from snap_ops.product.overlays.layers import with_layers
from snap_ops.product.times import (
    Period,
    acquisition_times,
    covered_period,
    stated_or_named_time,
    with_acquisition,
)

if TYPE_CHECKING:
    from snap_ops.operators.chart_mosaic.grid import Placement

log = logging.getLogger(__name__)

_MOST_CELLS = 100_000_000  # the mosaic is held in memory, at about 25 bytes a cell
_PICTURE_SIDE = 1400  # pixels of the radar image


class ChartMosaic(Charting):
    """Joins any number of ice charts on one grid. A newer observation wins, unless it is in doubt.

    It writes the bands of `Ice-Chart`, and `Observation_Age`: the hours by which each cell's observation is
    older than the newest chart.
    """

    name = "Chart-Mosaic"
    suffix = "Mosaic"
    repeats_source = True

    resolution = p.real(
        "resolution",
        None,
        "The side of the cells. Default: the coarsest chart's.",
        minimum=10,
        maximum=100_000,
        unit="m",
    )
    crs = p.text(
        "crs",
        "auto",
        "An EPSG code, WKT or a PROJ string. auto is the charts' own, or else suits the one nearest to a pole.",
    )

    def initialize(self) -> Product:
        from snap_ops.operators.chart_mosaic.grid import plan_mosaic, shifted

        for source in self.sources:
            check_chart(source)
        whole, placements = plan_mosaic(self.sources, self.crs, self.resolution)
        layers = [layer for source in self.sources for layer in source.layers]
        self.choose_layers(layers)
        self._grid = grid = self.within_region(whole)
        if grid.width * grid.height > _MOST_CELLS:
            raise InputError(
                f"The mosaic has {grid.width} x {grid.height} cells, past the limit of {_MOST_CELLS:,}; "
                "give a coarser resolution, or a geoRegion."
            )
        corner = self._region.window if self._region else Window(0, 0, 0, 0)
        self._placements = [shifted(placement, -corner.x, -corner.y) for placement in placements]
        self._times = [_time(source) for source in self.sources]
        self._newest = max(filter(None, self._times), default=None)
        metadata = Element("metadata")
        if self._newest:
            starts = (
                period.start
                for source in self.sources
                if OBSERVATION_AGE in source.band_names and (period := covered_period(source.metadata))
            )
            covered = Period(min([*filter(None, self._times), *starts]), self._newest)
            metadata = with_acquisition(metadata, Period(self._newest, self._newest), coverage=covered)
        bands = (*chart_bands(), Band(OBSERVATION_AGE, "h", "Hours before the newest observation"))
        target = Product(
            "Ice_chart", grid.width, grid.height, bands, "Ice chart", grid.geocoding, (), metadata
        )
        notices = dict.fromkeys(text for source in self.sources for text in stored_notices(source))
        return self.with_outlines(
            replace(target, layers=with_layers(layers), description=with_notices("", notices))
        )

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.chart.mosaic import Mosaic

        whole = self.target.window
        self._mosaic = Mosaic(whole.shape)
        step = math.ceil(max(whole.shape) / _PICTURE_SIDE)
        radar: dict[str, Image] = {}
        scenes: list[tuple[datetime | None, Array]] = []
        inside = [
            index for index, each in enumerate(self._placements) if not each.window.intersect(whole).is_empty
        ]
        for index, (chart, layers) in zip(inside, scan.map(self._on_grid, inside, "Joining"), strict=True):
            window = self._placements[index].window
            age = layers.pop(OBSERVATION_AGE)
            _paint(radar, whole, step, window, layers, self._mosaic.add(window, chart, age))
            scenes += self._scenes(chart, age, window)
        self._notice_times()
        backdrop = None
        if self.picture_file:
            from snap_ops.report.chart import Backdrop

            status = self._mosaic.chart.status[::step, ::step]
            land = np.where(status == Status.UNSEEN, np.float32("nan"), status == Status.LAND)
            backdrop = Backdrop(step, land, radar)
        notices = [text for index in inside for text in stored_notices(self.sources[index])]
        metres = self.resolution or float(f"{self._grid.ground[1]:.1g}")
        draft = Draft(
            self._mosaic.chart,
            self._grid,
            metres,
            sorted(scenes, key=lambda s: s[0] or datetime.min),
            notices,
        )
        return {"charts": len(inside), **self.finish(draft, backdrop)}

    def _on_grid(self, index: int) -> tuple[Chart, dict[str, Image]]:
        """A source in its window of the grid: the chart, and its ages and any backscatter by polarisation."""
        from snap_ops.algorithms.chart.mosaic import with_estimates

        source, time = self.sources[index], self._times[index]
        chart = with_estimates(read_chart(source))
        hours = (self._newest - time) / timedelta(hours=1) if time and self._newest else math.nan
        age = (
            source.read(OBSERVATION_AGE)
            if OBSERVATION_AGE in source.band_names
            else np.zeros_like(chart.total)
        )
        layers = {OBSERVATION_AGE: age + np.float32(hours)}
        for band in source.bands if self.picture_file else ():
            if units.quantity(band) and units.declared_scale(band) == "intensity":
                layers[units.polarisation(band)] = source.read(band.name)
        placement = self._placements[index]
        return (chart, layers) if placement.is_aligned else self._resampled(source, placement, chart, layers)

    def _resampled(
        self, source: Product, placement: "Placement", chart: Chart, layers: Mapping[str, Image]
    ) -> tuple[Chart, dict[str, Image]]:
        from snap_ops.algorithms.chart.mosaic import coarsened
        from snap_ops.algorithms.core.block_means import block_means

        cells = placement.source_cells(source, self._grid)
        outside, side = cells[0] < 0, placement.samples
        fine = chart[cells]
        fine.clear(outside, Status.UNSEEN)
        means = {
            name: block_means(np.where(outside, np.float32("nan"), values[cells]), side)
            for name, values in layers.items()
        }
        return coarsened(fine, side), means

    def _scenes(self, chart: Chart, age: Image, window: Window) -> Iterator[tuple[datetime | None, Array]]:
        """A source that is itself a mosaic has a scene for each of its common ages."""
        from snap_ops.algorithms.chart.outlines import seen_outline

        ages, counts = np.unique(age[chart.status <= Status.DOUBTFUL], return_counts=True)
        common = ages[np.isfinite(ages) & (counts > 0.002 * counts.sum())]
        for hours in common if len(common) else [math.nan]:
            status = np.where(age == hours, chart.status, Status.UNSEEN) if len(common) > 1 else chart.status
            is_known = self._newest and math.isfinite(hours)
            time = (
                self._newest - timedelta(seconds=round(3600 * float(hours)))
                if self._newest and is_known
                else None
            )
            yield time, seen_outline(status) + window[:2]

    def _notice_times(self) -> None:
        pairs = list(zip(self.sources, self._times, strict=True))
        if guessed := [
            source.name for source, time in pairs if time and not acquisition_times(source.metadata)
        ]:
            log.warning("These charts state no time, so it is taken from their names: %s.", listing(guessed))
        if len(pairs) > 1 and (unknown := [source.name for source, time in pairs if time is None]):
            log.warning("These charts have no time, so they count as the oldest: %s.", listing(unknown))

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        status = self._mosaic.chart.status[window.slices]
        age = np.where(status <= Status.DOUBTFUL, self._mosaic.age[window.slices], np.float32("nan"))
        return chart_pixels(self._mosaic.chart, window) | {OBSERVATION_AGE: age}


def _time(chart: Product) -> datetime | None:
    """To the second."""
    time = stated_or_named_time(chart.metadata, chart.name)
    return time and time.replace(microsecond=0)


def _paint(
    radar: dict[str, Image], whole: Window, step: int, window: Window, powers: Mapping[str, Image], won: Array
) -> None:
    """Put a chart's backscatter on the picture's canvas, which has every `step`th cell, where the chart has won."""
    inside = window.intersect(whole)
    rows, columns = np.nonzero(won)
    rows, columns = rows + inside.y, columns + inside.x
    shown = (rows % step == 0) & (columns % step == 0)
    rows, columns = rows[shown], columns[shown]
    for canvas in radar.values():
        canvas[rows // step, columns // step] = np.nan
    for polarisation, power in powers.items():
        # HV and VH share a colour, as do HH and VV.
        is_cross = polarisation in units.CROSS_POLARISATIONS
        name = next((name for name in radar if (name in units.CROSS_POLARISATIONS) == is_cross), polarisation)
        if name not in radar:
            radar[name] = np.full([math.ceil(size / step) for size in whole.shape], np.nan, np.float32)
        radar[name][rows // step, columns // step] = power[rows - window.y, columns - window.x]
