"""What Ice-Chart and Chart-Mosaic share: the area of interest, corrections, the report and the side files."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import Status
from snap_ops.algorithms.core import Array, Parameter, Report, Window
from snap_ops.errors import InputError, listing
from snap_ops.formats.documents.reports import write_report
from snap_ops.notices import notices_so_far
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.operators.side_files import check_map_files
from snap_ops.product.charts import as_report_items
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import pixel_sides
from snap_ops.product.maps.grid import Grid
from snap_ops.product.model import Product
from snap_ops.product.overlays.drawn import drawn_polygons, named_layers
from snap_ops.product.overlays.layers import Frame, LayerContent, VectorLayer, with_layers
from snap_ops.product.times import Period, covered_period, iso_time

if TYPE_CHECKING:
    from snap_ops.algorithms.chart.outlines import Area
    from snap_ops.formats.vector.region import Region
    from snap_ops.report.chart import Backdrop

log = logging.getLogger(__name__)

_MUCH_DOUBT = 0.25  # of the sea
_AREA_TILE = 128  # cells, over which a map's scale is taken as constant
_MOST_COMPARED = 4_000_000  # cells; a larger chart is sampled


@dataclass(frozen=True)
class Draft:
    """A chart as the radar gives it. Without geocoding it has no `grid`."""

    chart: Chart
    grid: Grid | None
    resolution: float
    """A cell's nominal side in metres."""
    scenes: Sequence[tuple[datetime | None, Array]]
    """Each scene's time, and its outline in the chart's cells."""
    earlier_notices: Sequence[str] = ()


class Charting(Operator):
    """The base of the operators that make a chart."""

    suffix = "Chart"
    labels = {
        "crs": "Coordinate system",
        "vectorFile": "Polygons and ice edge",
        "pictureFile": "Picture file (PNG)",
        "geoRegion": "Area of interest",
        "correctionFile": "Corrections (polygons)",
        "regionGeometry": "Drawn area of interest",
        "correctionGeometry": "Drawn corrections",
        "referenceFile": "Reference to score against",
    }
    shown_first = (
        "resolution", "regionGeometry", "geoRegion", "correctionGeometry", "correctionFile", "vectorFile",
        "pictureFile",
    )  # fmt: skip

    vector_file = p.output_file(
        "vectorFile", "The polygons and the ice edge: SIGRID-3 in a .shp or a .gpkg, or else GeoJSON."
    )
    picture_file = p.output_file("pictureFile", "A PNG file of the chart as a map.")
    geo_region: Parameter[str | None] = replace(
        p.text(
            "geoRegion",
            None,
            "The area to chart: well-known text in longitude and latitude, or a file of polygons.",
        ),
        or_file=True,
        added=True,
    )
    correction_file = replace(
        p.input_file(
            "correctionFile",
            "Polygons with SIGRID-3's CT or a TOTAL_PCT, which replace the chart inside them.",
        ),
        added=True,
    )
    reference_file = replace(
        p.input_file(
            "referenceFile",
            "An ice service's polygons or a concentration raster, to score the chart against.",
        ),
        added=True,
    )
    report_file = replace(
        p.output_file("reportFile", "A JSON file for the areas, scores and notices."), added=True
    )
    region_geometry = p.layers(
        "regionGeometry", "Vector layers, drawn in SNAP, whose polygons are the area to chart."
    )
    correction_geometry = p.layers(
        "correctionGeometry",
        "Vector layers, drawn in SNAP, that replace the chart inside them. Each is named after what it holds: water, "
        "land, doubt, a percentage as in ice_80 or thin_ice_80, or a code as in CT_46.",
    )

    _region: "Region | None" = None
    _outlines: "Callable[[], tuple[Sequence[Area], Sequence[Array]]] | None" = None
    """Traces the zones and the ice edge, once the chart is made. That takes seconds, and not every format needs it."""

    @classmethod
    def check(cls, given: Mapping[str, object]) -> dict[str, Any]:
        values = super().check(given)
        if values["geoRegion"] and values["regionGeometry"]:
            raise InputError("Give the area of interest as geoRegion or as regionGeometry, but not as both.")
        check_map_files(values["vectorFile"], values["pictureFile"])
        return values

    def check_placed(self) -> None:
        names = ("geoRegion", "regionGeometry", "correctionFile", "correctionGeometry", "referenceFile")
        placed = [name for name in names if self.values[name]]
        if placed and viewing.geocoding(self.source) is None:
            raise InputError(
                f"Product {self.source.name} has no geocoding, so {placed[0]} cannot be placed on it."
            )

    def choose_layers(self, layers: Sequence[VectorLayer]) -> None:
        """Find the drawn area and corrections among the sources' vector layers. Call this before `within_region`."""
        self._region_layers = named_layers(layers, self.region_geometry, "regionGeometry")
        self._correction_layers = named_layers(layers, self.correction_geometry, "correctionGeometry")

    def within_region(self, grid: Grid) -> Grid:
        """The part of a grid that the area of interest reaches."""
        if not (self.geo_region or self._region_layers):
            return grid
        from snap_ops.formats.vector.region import Region

        if self.geo_region:
            is_file = type(self).geo_region.names_file(self.geo_region, "input file")
            self._region = Region.on(grid, self.geo_region, is_file=is_file)
        else:
            drawn = drawn_polygons(self._region_layers, Frame(grid.geocoding, grid.width, grid.height))
            polygons = np.concatenate([polygon.shapes for polygon in drawn])
            self._region = Region.around(polygons, Window(0, 0, grid.width, grid.height), "regionGeometry")
        return grid.cropped(self._region.window)

    def with_outlines(self, target: Product) -> Product:
        """The target with the vector layers of its zones and its ice edge."""

        def zones() -> LayerContent:
            from snap_ops.operators.charting.layers import zone_layer

            return zone_layer(self._outlines()[0]) if self._outlines else LayerContent()

        def edge() -> LayerContent:
            from snap_ops.operators.charting.layers import edge_layer

            return edge_layer(self._outlines()[1]) if self._outlines else LayerContent()

        own = VectorLayer("ice_zones", target.frame, zones), VectorLayer("ice_edge", target.frame, edge)
        return replace(target, layers=with_layers(target.layers, *own))

    def finish(self, draft: Draft, backdrop: "Backdrop | None") -> Report:
        """Correct the draft's chart in place, write the side files, and give the report."""
        from snap_ops.algorithms.chart.outlines import areas, ice_edge
        from snap_ops.algorithms.chart.zones import zone_map

        chart = draft.chart
        outside = self._region.outside() if self._region else None
        if outside is not None:
            chart.clear(outside, Status.UNSEEN)
        drawn, codes = self._correct(draft) if self.correction_file or self._correction_layers else (None, [])
        if outside is not None and drawn is not None:
            chart.clear(outside, Status.UNSEEN)
            drawn[outside] = 0
        period = covered_period(self.target.metadata)
        report: Report = {**_areas_km2(draft), **({"time": iso_time(period.end)} if period else {})}
        self._notice_gaps(report)
        if self.reference_file:
            report["reference"] = _scores(self.reference_file, draft, period)
        if self.vector_file and draft.grid is None:
            log.warning("Polygons need geocoding, so %s is not written.", self.vector_file.name)
        notices = _all_notices(draft)
        self._outlines = cache(lambda: (areas(chart, zone_map(chart, drawn), codes), ice_edge(chart)))
        if self.vector_file or self.picture_file:
            from snap_ops.operators.charting.files import write_files

            zones, edge = self._outlines()
            report |= {"polygons": len(zones), "edge_lines": len(edge)}
            write_files(self, draft, zones, edge, backdrop, notices)
        report["notices"] = as_report_items(notices)
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def _correct(self, draft: Draft) -> tuple[Array, list[str | None]]:
        """Each cell's correction, counted from 1, and each correction's code."""
        from snap_ops.algorithms.chart.corrections import corrected
        from snap_ops.formats.vector.corrections import drawn_correction, read_corrections

        assert draft.grid is not None
        by_origin = {}
        if path := self.correction_file:
            by_origin[path.name] = read_corrections(path, draft.grid.geocoding, draft.chart.window)
        for polygon in drawn_polygons(self._correction_layers, self.target.frame):
            numbered = by_origin.setdefault(f"the vector layer {polygon.layer}", {})
            numbered[max(polygon.number, max(numbered, default=0) + 1)] = drawn_correction(polygon)
        keys = [(origin, number) for origin, numbered in by_origin.items() for number in numbered]
        corrections = [by_origin[origin][number] for origin, number in keys]
        drawn, missed = corrected(draft.chart, corrections)
        for origin, numbered in by_origin.items():
            numbers = [keys[index][1] for index in missed if keys[index][0] == origin]
            if len(numbers) == len(numbered):
                log.warning(
                    "No polygon of %s covers the centre of a cell of sea, so nothing is corrected by it.",
                    origin,
                )
            elif numbers:
                log.warning(
                    "These polygons of %s cover the centre of no cell of sea: %s.",
                    origin,
                    listing(numbers[:10]),
                )
        return drawn, [correction.code for correction in corrections]

    def why_empty(self) -> str:
        """The cause of a chart that has no sea."""
        return "The area of interest holds no sea that was seen" if self._region else "The scenes hold no sea"

    def _notice_gaps(self, areas: Report) -> None:
        sea = areas["charted_km2"] + areas["doubtful_km2"]
        if not sea:
            log.warning("%s, so the chart is empty.", self.why_empty())
        elif areas["doubtful_km2"] > _MUCH_DOUBT * sea:
            share = 100 * areas["doubtful_km2"] / sea
            log.warning(
                "%.0f %% of the sea is in doubt and left out; minimumConfidence=0 charts it all.", share
            )


def _all_notices(draft: Draft) -> list[str]:
    """This run's, and then those that its sources have stored."""
    notices = notices_so_far()
    counts = Counter(draft.earlier_notices)
    for text, count in counts.most_common():
        for current in notices:  # stored ice classes have all of theirs in one text
            text = text.replace(current, "").strip()
        if text:
            notices.append(f"{text} ({count} scenes)" if count > 1 else text)
    return notices


def _areas_km2(draft: Draft) -> dict[str, float]:
    """On the ground: a polar map's scale changes by a tenth across the Arctic."""
    from snap_ops.algorithms.chart.scores import cell_counts

    chart = draft.chart
    areas = dict.fromkeys(cell_counts(chart[:0]), 0.0)
    for tile in chart.seen_tiles(_AREA_TILE):
        cell = draft.resolution**2
        if draft.grid:
            sides = pixel_sides(draft.grid.geocoding, tile.x + tile.width / 2, tile.y + tile.height / 2)
            cell = float(np.nan_to_num(np.linalg.norm(np.cross(*sides)), nan=cell))
        for name, count in cell_counts(chart[tile.slices]).items():
            areas[name] += count * cell / 1e6
    return {f"{name}_km2": round(area, 1) if area >= 1 else area for name, area in areas.items()}


def _scores(path: Path, draft: Draft, period: Period | None) -> Report:
    from snap_ops.algorithms.chart.scores import agreement
    from snap_ops.formats.prior.reader import read_reference

    assert draft.grid is not None
    step = int(np.ceil(np.sqrt(draft.chart.status.size / _MOST_COMPARED)))
    cells = draft.chart[::step, ::step]
    corner = (1 - step) / 2
    reference, own_period = read_reference(
        path, draft.grid.geocoding.moved(corner, corner, step, step), cells.window.shape
    )
    scores = agreement(cells, reference)
    if not scores:
        log.warning(
            "The reference %s has no concentration where the chart has one, so there is no score.", path.name
        )
    if own_period and period:
        scores["days_apart"] = round(own_period.days_from(period.end), 1)
        if scores["days_apart"] > 3:
            log.warning(
                "The reference %s is %.0f days from the chart, and the ice has moved.",
                path.name,
                scores["days_apart"],
            )
    return {"file": path.name, **scores}
