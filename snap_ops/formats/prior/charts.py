"""Ice concentration from polygons: an ice service's chart in SIGRID-3, or an earlier chart made by snap-ops."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio.features
import shapely

from snap_ops.algorithms.chart.egg_code import concentration_of
from snap_ops.algorithms.core import Image, Window
from snap_ops.errors import InputError
from snap_ops.formats.files.text import read_json
from snap_ops.formats.prior.dates import period_in_name
from snap_ops.formats.vector.polygons import read_polygons
from snap_ops.formats.vector.sigrid import in_capitals, total_code
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.times import Period, tagged_period


class ChartPrior:
    """A map of ice concentration in a file of polygons. The polygons are read only by `on_grid`."""

    def __init__(self, path: Path, role: str = "prior") -> None:
        """`role` is the word for the file in messages: prior or reference."""
        self.path = path
        self._role = role

    @property
    def period(self) -> Period | None:
        """The time that the chart stands for, from the GeoJSON's `time` or else from the file's name."""
        is_json = self.path.suffix.lower().endswith("json")
        time = read_json(self.path, "GeoJSON").get("time") if is_json else None
        return tagged_period({"time": time}) or period_in_name(self.path.name)

    def on_grid(self, scene: Geocoding, shape: tuple[int, int], side: int) -> Image:
        """The concentration in percent at the centres of a grid of cells, each `side` x `side` pixels of a scene.

        The result has the grid's `shape`, and is NaN on land and where the concentration is unknown.
        """
        window = Window(0, 0, shape[1] * side, shape[0] * side)
        near = read_polygons(self.path, (scene, window), skip_lines=True)
        if not {"CT", "TOTAL_PCT"} & {name.strip().upper() for name in near.fields}:
            raise InputError(
                f"The polygons of the {self._role} {self.path} have no field CT; "
                "give an ice chart with SIGRID-3's fields."
            )
        fields = map(in_capitals, near.attributes)
        percent = np.array(
            [self._percent(each, number) for each, number in zip(fields, near.numbers, strict=True)]
        )
        out = np.full(shape, np.nan, np.float32)
        for value in np.unique(percent[np.isfinite(percent)]):
            polygons = shapely.transform(near.in_pixels(percent == value), lambda xy: xy / side)
            if len(polygons):
                out[rasterio.features.rasterize(polygons, shape, dtype="uint8") > 0] = value
        return out

    def _percent(self, fields: Mapping[str, Any], number: int) -> float:
        """One polygon's concentration, from TOTAL_PCT or else from CT. It is NaN if the polygon has none."""
        kind = str(fields.get("POLY_TYPE") or "I").strip().upper()
        if kind not in ("I", "W"):  # land, no data, or an ice shelf
            return np.nan
        mean = fields.get("TOTAL_PCT")
        if isinstance(mean, int | float) and 0 <= mean <= 100:
            return float(mean)
        code = total_code(fields, f"Polygon {number} of the {self._role} {self.path}")
        if code and (concentration := concentration_of(code)):
            return float(concentration.typical)
        return 0.0 if kind == "W" else np.nan
