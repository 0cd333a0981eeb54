"""The Chart-Mosaic operator. The rule that picks each cell's chart is in `algorithms.chart.mosaic`."""

import logging
import math
from collections.abc import Collection, Iterator, Mapping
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

_MAX_CELLS = 100_000_000  # the mosaic is held in memory, at about 25 bytes a cell
_PICTURE_SIDE = 1400  # pixels along the longer side of the picture's radar image, at most
_MIN_SCENE_FRACTION = 0.002  # of an earlier mosaic's sea; a rarer age is not outlined as a scene


class ChartMosaic(Charting):
    """Joins any number of ice charts on one grid. In each cell the newest observation wins, unless it is doubtful.

    It writes the bands of `Ice-Chart`, and `Observation_Age`, which gives the hours by which each cell's
    observation is older than the newest chart.
    """

    name = "Chart-Mosaic"
    suffix = "Mosaic"
    repeats_source = True

    resolution = p.real(
        "resolution",
        None,
        "The side of the mosaic's cells. Default: that of the coarsest chart.",
        minimum=10,
        maximum=100_000,
        unit="m",
    )
    crs = p.text(
        "crs",
        "auto",
        "An EPSG code, WKT or a PROJ string. auto keeps the charts' coordinate system or, if they differ, takes the "
        "one that suits the chart nearest to a pole.",
    )

    def initialize(self) -> Product:
        from snap_ops.operators.chart_mosaic.grid import plan_mosaic

        for source in self.sources:
            check_chart(source)
        whole, placements = plan_mosaic(self.sources, self.crs, self.resolution)
        layers = [layer for source in self.sources for layer in source.layers]
        self.choose_layers(layers)
        grid = self.within_region(whole)
        self._grid = grid
        if grid.width * grid.height > _MAX_CELLS:
            raise InputError(
                f"The mosaic has {grid.width} x {grid.height} cells, past the limit of {_MAX_CELLS:,}; "
                "give a coarser resolution, or a geoRegion."
            )
        corner = self._region.window if self._region else Window(0, 0, 0, 0)
        self._placements = [placement.shifted(-corner.x, -corner.y) for placement in placements]
        self._times = [_time(source) for source in self.sources]
        self._newest = max(filter(None, self._times), default=None)
        bands = (*chart_bands(), Band(OBSERVATION_AGE, "h", "Hours before the newest observation"))
        notices = dict.fromkeys(text for source in self.sources for text in stored_notices(source))
        target = Product(
            "Ice_chart",
            grid.width,
            grid.height,
            bands,
            product_type="Ice chart",
            geocoding=grid.geocoding,
            metadata=self._time_metadata(),
            layers=with_layers(layers),
            description=with_notices("", notices),
        )
        return self.with_outlines(target)

    def _time_metadata(self) -> Element:
        """The mosaic has the time of its newest chart, and covers the period since its oldest observation."""
        metadata = Element("metadata")
        if not self._newest:
            return metadata
        starts = [time for time in self._times if time]
        for source in self.sources:
            is_mosaic = OBSERVATION_AGE in source.band_names
            if is_mosaic and (period := covered_period(source.metadata)):
                starts.append(period.start)
        covered = Period(min(starts), self._newest)
        return with_acquisition(metadata, Period(self._newest, self._newest), coverage=covered)

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.chart.mosaic import Mosaic

        whole = self.target.window
        self._mosaic = Mosaic(whole.shape)
        picture_step = math.ceil(max(whole.shape) / _PICTURE_SIDE)
        radar: dict[str, Image] = {}
        scenes: list[tuple[datetime | None, Array]] = []
        inside = [
            index for index, each in enumerate(self._placements) if not each.window.intersect(whole).is_empty
        ]
        for index, (chart, layers) in zip(inside, scan.map(self._on_grid, inside, "Joining"), strict=True):
            window = self._placements[index].window
            age = layers.pop(OBSERVATION_AGE)
            won = self._mosaic.add(window, chart, age)
            _paint_radar(radar, whole, picture_step, window, layers, won)
            scenes += self._scenes(chart, age, window)
        self._warn_of_missing_times()
        backdrop = None
        if self.picture_file:
            from snap_ops.report.chart import Backdrop

            status = self._mosaic.chart.status[::picture_step, ::picture_step]
            land = np.where(status == Status.UNSEEN, np.float32("nan"), status == Status.LAND)
            backdrop = Backdrop(picture_step, land, radar)
        notices = [text for index in inside for text in stored_notices(self.sources[index])]
        # The nominal size of a cell is its size on the ground, to one significant digit.
        metres = self.resolution or float(f"{self._grid.ground[1]:.1g}")
        scenes.sort(key=lambda scene: scene[0] or datetime.min)
        draft = Draft(self._mosaic.chart, self._grid, metres, scenes, notices)
        return {"charts": len(inside), **self.finish(draft, backdrop)}

    def _on_grid(self, index: int) -> tuple[Chart, dict[str, Image]]:
        """Read one source into its window of the mosaic's grid.

        The result is its chart, and arrays of the same shape: `Observation_Age` in hours and, for a picture, the
        backscatter in linear power under the name of each polarisation.
        """
        from snap_ops.algorithms.chart.mosaic import fill_doubtful_cells

        source = self.sources[index]
        time = self._times[index]
        chart = fill_doubtful_cells(read_chart(source))
        hours = (self._newest - time) / timedelta(hours=1) if time and self._newest else math.nan
        is_mosaic = OBSERVATION_AGE in source.band_names
        age = source.read(OBSERVATION_AGE) if is_mosaic else np.zeros_like(chart.total)
        layers = {OBSERVATION_AGE: age + np.float32(hours)}
        if self.picture_file:
            for band in source.bands:
                if units.quantity(band) and units.declared_scale(band) == "intensity":
                    layers[units.polarisation(band)] = source.read(band.name)
        placement = self._placements[index]
        if placement.is_aligned:
            return chart, layers
        return self._resampled(source, placement, chart, layers)

    def _resampled(
        self, source: Product, placement: "Placement", chart: Chart, layers: Mapping[str, Image]
    ) -> tuple[Chart, dict[str, Image]]:
        """Take the nearest cell of the source at each sample point, and average the samples of each mosaic cell."""
        from snap_ops.algorithms.chart.mosaic import coarsened
        from snap_ops.algorithms.core.block_means import block_means

        rows, columns = placement.source_cells(source, self._grid)
        outside = rows < 0
        sampled = chart[rows, columns]
        sampled.clear(outside, Status.UNSEEN)
        means = {
            name: block_means(np.where(outside, np.float32("nan"), values[rows, columns]), placement.samples)
            for name, values in layers.items()
        }
        return coarsened(sampled, placement.samples), means

    def _scenes(self, chart: Chart, age: Image, window: Window) -> Iterator[tuple[datetime | None, Array]]:
        """The time of each scene in a source, and the scene's outline in the mosaic's cells.

        A source that is itself a mosaic has several scenes, which are told apart by their ages.
        """
        from snap_ops.algorithms.chart.outlines import seen_outline

        ages, counts = np.unique(age[chart.status <= Status.DOUBTFUL], return_counts=True)
        scene_ages = ages[np.isfinite(ages) & (counts > _MIN_SCENE_FRACTION * counts.sum())]
        for hours in scene_ages if len(scene_ages) else [math.nan]:
            status = chart.status
            if len(scene_ages) > 1:
                status = np.where(age == hours, status, Status.UNSEEN)
            time = None
            if self._newest and math.isfinite(hours):
                time = self._newest - timedelta(seconds=round(3600 * float(hours)))
            yield time, seen_outline(status) + np.array([window.x, window.y])

    def _warn_of_missing_times(self) -> None:
        pairs = list(zip(self.sources, self._times, strict=True))
        guessed = [source.name for source, time in pairs if time and not acquisition_times(source.metadata)]
        if guessed:
            log.warning("These charts state no time, so it is taken from their names: %s.", listing(guessed))
        unknown = [source.name for source, time in pairs if time is None]
        if unknown and len(pairs) > 1:
            log.warning("These charts have no time, so they count as the oldest: %s.", listing(unknown))

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        status = self._mosaic.chart.status[window.slices]
        age = np.where(status <= Status.DOUBTFUL, self._mosaic.age[window.slices], np.float32("nan"))
        return chart_pixels(self._mosaic.chart, window) | {OBSERVATION_AGE: age}


def _time(chart: Product) -> datetime | None:
    """A chart's time in whole seconds, from its metadata or else from its name."""
    time = stated_or_named_time(chart.metadata, chart.name)
    return time and time.replace(microsecond=0)


def _paint_radar(
    radar: dict[str, Image], whole: Window, step: int, window: Window, powers: Mapping[str, Image], won: Array
) -> None:
    """Copy a chart's backscatter into the picture's radar image, in the cells that the mosaic took from that chart.

    `radar` has every `step`-th cell of the `whole` mosaic, by polarisation. `powers` cover the chart's `window`,
    and `won` is the mask that `Mosaic.add` returned.
    """
    inside = window.intersect(whole)
    rows, columns = np.nonzero(won)
    rows = rows + inside.y
    columns = columns + inside.x
    shown = (rows % step == 0) & (columns % step == 0)
    rows = rows[shown]
    columns = columns[shown]
    # An earlier chart's backscatter must not show through where this chart lacks a channel.
    for canvas in radar.values():
        canvas[rows // step, columns // step] = np.nan
    for polarisation, power in powers.items():
        # HV and VH share a colour, as do HH and VV.
        is_cross = polarisation in units.CROSS_POLARISATIONS
        name = next((name for name in radar if (name in units.CROSS_POLARISATIONS) == is_cross), polarisation)
        if name not in radar:
            radar[name] = np.full([math.ceil(size / step) for size in whole.shape], np.nan, np.float32)
        radar[name][rows // step, columns // step] = power[rows - window.y, columns - window.x]
