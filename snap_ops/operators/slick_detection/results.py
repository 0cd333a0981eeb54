"""Slick-Detection's slicks as a report, a vector layer, a file of polygons and a picture."""

import logging
import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from snap_ops.algorithms.core import Report
from snap_ops.algorithms.slicks.detection import Slick
from snap_ops.algorithms.slicks.geometry import outline
from snap_ops.algorithms.slicks.rules import LIKELY_OIL, LOOK_ALIKE, UNCERTAIN, VERDICT_COLOURS
from snap_ops.algorithms.slicks.scene import VISIBLE_WINDS, Scene
from snap_ops.formats.vector.slicks import FIELDS, write_slicks
from snap_ops.notices import notices_so_far
from snap_ops.operators.slick_detection.inputs import SlickSource
from snap_ops.product.geometry.geocoding import wrapped
from snap_ops.product.model import Product
from snap_ops.product.overlays.layers import Feature, LayerContent, line_style
from snap_ops.product.times import acquisition_times, iso_time

log = logging.getLogger(__name__)

CAUTION = "Radar cannot prove that a slick is oil. The ranks are automatic, and no analyst has checked them."
_NOTABLE_SHARE = 0.05  # of the sea
_MAX_REPORTED = 200  # the report is also kept in the product's metadata
_MAX_DARK_SHARE = 0.5  # there is a notice if formations cover more of the sea
_STYLE_FIELD = "style_css"  # the attribute in which SNAP looks for a feature's own style
_SNAP_TYPES = {int: "Integer", float: "Double", str: "String"}


class SlickResults:
    """`slicks` come in the order of their ranks."""

    def __init__(self, slicks: Sequence[Slick], source: SlickSource, target: Product) -> None:
        self._slicks = slicks
        self._source = source
        self._time = next(iter(acquisition_times(target.metadata)), None)
        self._rows = [self._attributes(rank, slick) for rank, slick in enumerate(slicks, 1)]

    def _attributes(self, rank: int, slick: Slick) -> dict[str, Any]:
        """A value that is unknown is None."""
        features = slick.features
        longitude = latitude = math.nan
        if geocoding := self._source.geocoding:
            longitude, latitude = map(
                float, geocoding.lonlat(*self._source.in_pixels(np.array(features.middle)))
            )
        numbers = {
            "area_m2": (features.area_m2, 0),
            "length_m": (features.length_m, 0),
            "width_m": (features.width_m, 0),
            "damping_db": (features.damping_db, 1),
            "sharpness": (features.sharpness, 2),
            "edge_db_km": (features.edge_db_per_km, 1),
            "patchy_db": (features.patchiness_db, 2),
            "wind_m_s": (features.wind, 1),
            "land_m": (features.land_metres, -1),
            "longitude": (float(wrapped(longitude)), 4),
            "latitude": (latitude, 4),
        }
        return {
            "rank": rank,
            "class": slick.ranking.verdict,
            "score": slick.ranking.score,
            "doubt": slick.ranking.doubt or None,
            **{
                name: round(value, digits) if math.isfinite(value) else None
                for name, (value, digits) in numbers.items()
            },
        }

    @cached_property
    def _outlines(self) -> list[shapely.Polygon]:
        """The slicks' outlines, in the source's pixels."""
        return [shapely.transform(outline(slick.formation), self._source.in_pixels) for slick in self._slicks]

    def report(self, scene: Scene) -> Report:
        """This also warns where no slick could be seen."""
        sea_km2 = np.count_nonzero(np.isfinite(scene.sea.filtered)) * scene.sea.cell_metres**2 / 1e6
        if not sea_km2:
            log.warning("The scene holds no sea, so there are no slicks.")
        dark_km2 = sum(slick.features.area_m2 for slick in self._slicks) / 1e6
        if dark_km2 > _MAX_DARK_SHARE * sea_km2:
            log.warning(
                "Dark formations cover most of the sea, so the clean sea's level rests on little. "
                "If the bright part is ice, rain or unmasked land, they are only the sea."
            )
        verdicts = [slick.ranking.verdict for slick in self._slicks]
        return {
            "band": self._source.band.name,
            **({"time": iso_time(self._time)} if self._time else {}),
            "resolution_m": round(scene.sea.cell_metres, 1),
            "smoothing_m": round(scene.sea.sigma * scene.sea.cell_metres, 1),
            "sea_km2": round(float(sea_km2), 1),
            "likely_oil": verdicts.count(LIKELY_OIL),
            "uncertain": verdicts.count(UNCERTAIN),
            "look_alikes": verdicts.count(LOOK_ALIKE),
            **_wind_report(scene),
            "caution": CAUTION,
            "slicks": self._rows[:_MAX_REPORTED],
        }

    def layer(self) -> LayerContent:
        styles = {verdict: line_style(colour, 1.5) for verdict, colour in VERDICT_COLOURS.items()}
        features = []
        for polygon, row in zip(self._outlines, self._rows, strict=True):
            attributes = {name: str(value) for name, value in row.items() if value is not None}
            features.append(Feature(polygon, attributes | {_STYLE_FIELD: styles[row["class"]]}))
        fields = {name: _SNAP_TYPES[kind] for name, kind in FIELDS.items()} | {_STYLE_FIELD: "String"}
        properties = {"description": f"Dark formations. {CAUTION}", "defaultCSS": styles[LIKELY_OIL]}
        return LayerContent(features, fields, properties, "org.esa.snap.Slick")

    def write_polygons(self, path: Path) -> None:
        if self._source.geocoding is None:
            log.warning("Polygons need geocoding, so %s is not written.", path.name)
            return
        about = {"description": CAUTION} | ({"time": iso_time(self._time)} if self._time else {})
        write_slicks(path, self._outlines, self._rows, self._source.geocoding, about)

    def draw(self, scene: Scene, path: Path) -> None:
        from snap_ops.report.slicks import SlickPicture

        block_height, block_width = self._source.block
        geocoding = self._source.geocoding
        when = f"{self._time:%Y-%m-%d %H:%M} UTC" if self._time else "time unknown"
        SlickPicture(
            f"Slicks in {self._source.band.name}, {when}",
            self._source.product.name,
            scene,
            [
                shapely.transform(each, lambda points: points / (block_width, block_height))
                for each in self._outlines
            ],
            self._rows,
            geocoding.regridded(0, 0, block_width, block_height) if geocoding else None,
            CAUTION,
            notices_so_far(),
        ).draw(path)


def _wind_report(scene: Scene) -> Report:
    winds = scene.wind[np.isfinite(scene.wind)]
    if not winds.size:
        return {}
    lowest, highest = VISIBLE_WINDS
    too_low = float(np.mean(winds < lowest))
    too_high = float(np.mean(winds > highest))
    if too_low >= _NOTABLE_SHARE:
        log.warning(
            "On %.0f %% of the sea the wind is too low to see a slick (under %g m/s). Calms look like oil there.",
            100 * too_low,
            lowest,
        )
    if too_high >= _NOTABLE_SHARE:
        log.warning(
            "On %.0f %% of the sea the wind is too high to see a slick (over %g m/s). Waves submerge oil there.",
            100 * too_high,
            highest,
        )
    return {
        "median_wind_m_s": round(float(np.median(winds)), 1),
        "wind_too_low_percent": round(100 * too_low, 1),
        "wind_too_high_percent": round(100 * too_high, 1),
    }
