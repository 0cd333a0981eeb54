"""An analyst's corrections of a chart, from polygons with SIGRID-3's fields or with a percentage."""

import logging
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.chart.corrections import Correction
from snap_ops.algorithms.chart.egg_code import concentration_of
from snap_ops.algorithms.chart.legend import DOUBTFUL, LAND, ZONES, Status
from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError
from snap_ops.formats.vector.polygons import read_polygons
from snap_ops.formats.vector.sigrid import code_in, in_capitals, total_code
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.overlays.drawn import DrawnPolygon

log = logging.getLogger(__name__)

# A shapefile cuts names to ten letters.
_PERCENT_FIELDS = (
    "TOTAL_PCT", "PERCENT", "PERCENTAGE", "PCT", "CONCENTRATION", "CONCENTRAT", "CONC", "SIC",
    "ICE_CONCENTRATION", "ICE_CONCEN", "ICE_CONC",
)  # fmt: skip
_THIN_STAGES = ("81", "82", "83", "84", "85")  # new ice, nilas and young ice
_MOST_POLYGONS = 60_000  # they are numbered in 16 bits


def read_corrections(path: Path, geocoding: Geocoding, window: Window) -> dict[int, Correction]:
    """Those near a chart, by their numbers in the file. Lines, such as our own ice edge, are passed over."""
    near = read_polygons(path, (geocoding, window), skip_lines=True)
    if len(near.shapes) > _MOST_POLYGONS:
        raise InputError(
            f"{path} has {len(near.shapes):,} polygons on the chart; the limit is {_MOST_POLYGONS:,}."
        )
    return {
        number: _correction(
            near.in_pixels(slice(index, index + 1)),
            in_capitals(attributes),
            f"Polygon {number} of {path.name}",
        )
        for index, (number, attributes) in enumerate(zip(near.numbers, near.attributes, strict=True))
    }


def drawn_correction(polygon: DrawnPolygon) -> Correction:
    """SNAP gives a drawn shape no attributes, so there the layer's name says what is inside it."""
    fields = in_capitals(polygon.attributes)
    if fields.keys().isdisjoint(("CT", "POLY_TYPE", *_PERCENT_FIELDS)):
        fields = _fields_in_name(polygon.layer)
    return _correction(polygon.shapes, fields, str(polygon))


def _fields_in_name(layer: str) -> dict[str, Any]:
    name = re.sub(r"[\s_-]+", "_", layer.lower())
    if found := re.fullmatch(r"(?:open_)?(water|land|doubt)(_?\d+)?", name):
        return {"POLY_TYPE": {"water": "W", "land": LAND.kind, "doubt": DOUBTFUL.kind}[found[1]]}
    if found := re.fullmatch(r"ct_?(\d\d)", name):
        return {"CT": found[1]}
    if found := re.fullmatch(r"(thin_|thick_)?ice_?(\d+)", name):
        thin = {"thin_": {"THIN_PCT": found[2]}, "thick_": {"THIN_PCT": "0"}}.get(found[1], {})
        return {"TOTAL_PCT": found[2], **thin}
    raise InputError(
        f"The name of the vector layer {layer} gives no concentration; call it water, land or doubt, or give a "
        "percentage as in ice_80, thin_ice_80 or thick_ice_80, or SIGRID-3's code as in CT_46."
    )


def _correction(shapes: Array, fields: Mapping[str, Any], polygon: str) -> Correction:
    """In one of our own polygons, NAME shows what the zone was, and so which of the other fields was edited."""
    kind = str(fields.get("POLY_TYPE", "")).strip().upper()
    code = total_code(fields, polygon)
    percent = _percent(fields, next((name for name in _PERCENT_FIELDS if name in fields), ""), polygon)
    zone = next((zone for zone in ZONES if zone.name == fields.get("NAME")), None)
    is_same_code = zone is not None and code == zone.concentration
    if zone and is_same_code and kind in ("W", "L", "N") and kind != zone.kind:
        code, percent = None, None
    own_zone = zone if zone and is_same_code and kind in ("", zone.kind) else None
    if code is None and percent is None:
        if kind == "W":
            return Correction(shapes, Status.CORRECTED, 0.0, code="00")
        if kind in (LAND.kind, DOUBTFUL.kind) or str(fields.get("CT")).startswith("99"):
            return Correction(
                shapes, Status.LAND if kind == LAND.kind else Status.DOUBTFUL, own_zone=own_zone
            )
        raise InputError(
            f"{polygon} has no concentration. Give it SIGRID-3's CT, such as 00 or 46, or a TOTAL_PCT from 0 to 100."
        )
    thin_share = _thin_share(fields, percent, polygon, is_ours=zone is not None)
    stated = concentration_of(code) if code else None
    if stated and percent is not None and not stated.lowest <= percent <= stated.highest:
        if is_same_code:
            code = None
        else:
            if zone is None:
                log.warning("%s has CT %s, but %g %%; its CT is used.", polygon, code, percent)
            percent = None
    if percent is None:
        assert stated is not None
        return Correction(shapes, Status.CORRECTED, stated.typical, thin_share, code)
    return Correction(shapes, Status.CORRECTED, percent, thin_share, None if is_same_code else code, own_zone)


def _percent(fields: Mapping[str, Any], name: str, polygon: str) -> float | None:
    if name not in fields:
        return None
    try:
        percent = float(str(fields[name]).strip().removesuffix("%").replace(",", "."))
    except ValueError:
        percent = math.nan
    if not 0 <= percent <= 100:
        raise InputError(f"{polygon} has {name} {fields[name]!r}; it must be a percentage from 0 to 100.")
    if 0 < percent < 1:
        log.warning("%s has %s %g, which is read as percent and not as a fraction.", polygon, name, percent)
    return percent


def _thin_share(
    fields: Mapping[str, Any], percent: float | None, polygon: str, *, is_ours: bool
) -> float | None:
    """From THIN_PCT, or else from the stages of development with their partial concentrations."""
    if (thin := _percent(fields, "THIN_PCT", polygon)) is not None:
        code = concentration_of(code_in(fields, "CT") or "")
        total = percent if percent is not None else code.typical if code else 0
        return min(thin / total, 1) if total else None
    stages = {letter: stage for letter in "ABC" if (stage := code_in(fields, f"S{letter}"))}
    if is_ours or not stages:
        return None
    partials = (concentration_of(code_in(fields, f"C{letter}") or "") for letter in stages)
    weights = [partial.typical or 1 if partial else 100 for partial in partials]
    return float(np.average([stage in _THIN_STAGES for stage in stages.values()], weights=weights))
