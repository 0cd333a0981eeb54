"""Ice concentration from polygons: an ice service's chart in SIGRID-3, or an earlier chart of ours."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio.features
import shapely

from snap_ops.algorithms.core import Image, Window
from snap_ops.errors import InputError
from snap_ops.formats.files.text import read_json
from snap_ops.formats.prior.dates import period_in_name
from snap_ops.formats.vector.polygons import read_polygons
from snap_ops.product.geocoding import Geocoding
from snap_ops.product.times import Period, tagged_period

# SIGRID-3's codes for CT that are neither tenths nor a range of tenths. 99 is "unknown".
_SPECIAL_CODES = {"00": 0, "55": 0, "98": 0, "01": 5, "02": 5, "91": 95, "92": 100, "81": 90, "99": np.nan}


class ChartPrior:
    """Opening one reads no polygons."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def period(self) -> Period | None:
        is_json = self.path.suffix.lower().endswith("json")
        time = read_json(self.path, "GeoJSON").get("time") if is_json else None
        return tagged_period({"time": time}) or period_in_name(self.path.name)

    def on_grid(self, scene: Geocoding, shape: tuple[int, int], side: int) -> Image:
        """Percent at the centres of a scene's cells of `side` pixels, and NaN on land and where it is unknown."""
        near = read_polygons(
            self.path, (scene, Window(0, 0, shape[1] * side, shape[0] * side)), skip_lines=True
        )
        if not {"CT", "TOTAL_PCT"} & {name.strip().upper() for name in near.fields}:
            raise InputError(
                f"The polygons of the prior {self.path} have no field CT; give an ice chart with SIGRID-3's fields."
            )
        fields = ({name.strip().upper(): value for name, value in each.items()} for each in near.attributes)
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
        kind = str(fields.get("POLY_TYPE") or "I").strip().upper()
        if kind not in ("I", "W"):  # land, no data, or an ice shelf
            return np.nan
        if isinstance(mean := fields.get("TOTAL_PCT"), int | float) and 0 <= mean <= 100:
            return float(mean)
        stated = fields.get("CT")
        code = "" if stated is None else str(stated).strip().removesuffix(".0")
        if code in ("", "-9", "nan"):
            return 0.0 if kind == "W" else np.nan
        code = code.zfill(2)
        if code in _SPECIAL_CODES:
            return float(_SPECIAL_CODES[code])
        if len(code) == 2 and code.isdecimal() and (code[1] == "0" or "0" < code[0] < code[1]):
            return float(code) if code[1] == "0" else 5.0 * (int(code[0]) + int(code[1]))
        raise InputError(
            f"Polygon {number} of the prior {self.path} has CT {stated!r}, which is no code of SIGRID-3, such as "
            "00 for no ice, 46 for 4 to 6 tenths, or 92 for ten tenths."
        )
