"""Reads an analyst's corrections of a chart from polygons that have SIGRID-3's fields or a percentage.

A polygon may be newly drawn, or an edited copy of an automatic polygon, which is one that a chart operator wrote.
An automatic polygon is recognised by its field NAME. That still names the original zone, and so shows which of
the other fields the analyst has edited.
"""

import logging
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.chart.corrections import Correction
from snap_ops.algorithms.chart.egg_code import concentration_of
from snap_ops.algorithms.chart.legend import DOUBTFUL, LAND, ZONES, Status, Zone
from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError
from snap_ops.formats.vector.polygons import read_polygons
from snap_ops.formats.vector.sigrid import code_in, in_capitals, total_code
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.overlays.drawn import DrawnPolygon

log = logging.getLogger(__name__)

# The fields that may hold a concentration in percent, in order of preference. A shapefile cuts names to ten letters.
_PERCENT_FIELDS = (
    "TOTAL_PCT", "PERCENT", "PERCENTAGE", "PCT", "CONCENTRATION", "CONCENTRAT", "CONC", "SIC",
    "ICE_CONCENTRATION", "ICE_CONCEN", "ICE_CONC",
)  # fmt: skip
_THIN_STAGES = ("81", "82", "83", "84", "85")  # new ice, nilas and young ice
_WATER = "W"  # SIGRID-3's POLY_TYPE for ice-free water
_KINDS_WITHOUT_ICE = (_WATER, LAND.kind, DOUBTFUL.kind)
_MAX_POLYGONS = 60_000  # the corrections are numbered in 16 bits


def read_corrections(path: Path, geocoding: Geocoding, window: Window) -> dict[int, Correction]:
    """The corrections in a file that lie near a `window` of a chart, by the numbers of their polygons in the file.

    Lines, such as the chart's own ice edge, are skipped.
    """
    near = read_polygons(path, (geocoding, window), skip_lines=True)
    if len(near.shapes) > _MAX_POLYGONS:
        raise InputError(
            f"{path} has {len(near.shapes):,} polygons on the chart; the limit is {_MAX_POLYGONS:,}."
        )
    corrections = {}
    for index, (number, attributes) in enumerate(zip(near.numbers, near.attributes, strict=True)):
        shapes = near.in_pixels(slice(index, index + 1))
        corrections[number] = _correction(shapes, in_capitals(attributes), f"Polygon {number} of {path.name}")
    return corrections


def drawn_correction(polygon: DrawnPolygon) -> Correction:
    """The correction for a polygon of a vector layer.

    SNAP gives a drawn shape no attributes. For such a shape, the name of its layer says what is inside it.
    """
    fields = in_capitals(polygon.attributes)
    if fields.keys().isdisjoint(("CT", "POLY_TYPE", *_PERCENT_FIELDS)):
        fields = _fields_in_name(polygon.layer)
    return _correction(polygon.shapes, fields, str(polygon))


def _fields_in_name(layer: str) -> dict[str, Any]:
    """The fields that a layer's name stands for, such as water, CT_46 or thin_ice_80."""
    name = re.sub(r"[\s_-]+", "_", layer.lower())
    if found := re.fullmatch(r"(?:open_)?(water|land|doubt)(_?\d+)?", name):
        kinds = {"water": _WATER, "land": LAND.kind, "doubt": DOUBTFUL.kind}
        return {"POLY_TYPE": kinds[found[1]]}
    if found := re.fullmatch(r"ct_?(\d\d)", name):
        return {"CT": found[1]}
    if found := re.fullmatch(r"(thin_|thick_)?ice_?(\d+)", name):
        thickness, percent = found.groups()
        fields = {"TOTAL_PCT": percent}
        if thickness:
            fields["THIN_PCT"] = percent if thickness == "thin_" else "0"
        return fields
    raise InputError(
        f"The name of the vector layer {layer} gives no concentration; call it water, land or doubt, or give a "
        "percentage as in ice_80, thin_ice_80 or thick_ice_80, or SIGRID-3's code as in CT_46."
    )


def _correction(shapes: Array, fields: Mapping[str, Any], label: str) -> Correction:
    """Interpret the fields of one polygon. Their names are in capitals, and `label` names the polygon in messages."""
    kind = str(fields.get("POLY_TYPE", "")).strip().upper()
    code = total_code(fields, label)
    percent = _total_percent(fields, label)
    original_zone = next((zone for zone in ZONES if zone.name == fields.get("NAME")), None)
    is_automatic = original_zone is not None

    is_code_unedited = False
    unedited_zone = None
    if original_zone is not None and code == original_zone.concentration:
        is_code_unedited = True
        if kind in ("", original_zone.kind):
            unedited_zone = original_zone
        elif kind in _KINDS_WITHOUT_ICE:
            # The analyst changed only POLY_TYPE, so the concentration that is left in the other fields is void.
            return _correction_from_kind(shapes, kind, fields, label, unedited_zone=None)
    if code is None and percent is None:
        return _correction_from_kind(shapes, kind, fields, label, unedited_zone)

    thin_share = _thin_share(fields, percent, label, is_automatic=is_automatic)
    coded = concentration_of(code) if code else None
    if percent is not None:
        if is_code_unedited:
            # The percentage counts, whether it was edited or not. The new code will follow from it.
            return Correction(shapes, Status.CORRECTED, percent, thin_share, automatic_zone=unedited_zone)
        if coded is None or coded.lowest <= percent <= coded.highest:
            return Correction(shapes, Status.CORRECTED, percent, thin_share, code)
        # The code contradicts the percentage, and wins. That is expected if an automatic polygon's code was edited.
        if not is_automatic:
            log.warning("%s has CT %s, but %g %%; its CT is used.", label, code, percent)
    assert coded is not None
    return Correction(shapes, Status.CORRECTED, coded.typical, thin_share, code)


def _correction_from_kind(
    shapes: Array, kind: str, fields: Mapping[str, Any], label: str, unedited_zone: Zone | None
) -> Correction:
    """The correction for a polygon without a concentration, whose POLY_TYPE `kind` must be water, land or no data."""
    if kind == _WATER:
        return Correction(shapes, Status.CORRECTED, 0.0, code="00")
    if kind == LAND.kind:
        return Correction(shapes, Status.LAND, automatic_zone=unedited_zone)
    is_code_unknown = str(fields.get("CT")).startswith("99")
    if kind == DOUBTFUL.kind or is_code_unknown:
        return Correction(shapes, Status.DOUBTFUL, automatic_zone=unedited_zone)
    raise InputError(
        f"{label} has no concentration. Give it SIGRID-3's CT, such as 00 or 46, or a TOTAL_PCT from 0 to 100."
    )


def _total_percent(fields: Mapping[str, Any], label: str) -> float | None:
    """The total concentration from the first of `_PERCENT_FIELDS` that the polygon has, or else None."""
    for name in _PERCENT_FIELDS:
        if name in fields:
            return _percent(fields, name, label)
    return None


def _percent(fields: Mapping[str, Any], name: str, label: str) -> float:
    """Parse a field as a percentage. It may have a percent sign or a decimal comma."""
    try:
        percent = float(str(fields[name]).strip().removesuffix("%").replace(",", "."))
    except ValueError:
        percent = math.nan
    if not 0 <= percent <= 100:
        raise InputError(f"{label} has {name} {fields[name]!r}; it must be a percentage from 0 to 100.")
    if 0 < percent < 1:
        log.warning("%s has %s %g, which is read as percent and not as a fraction.", label, name, percent)
    return percent


def _thin_share(
    fields: Mapping[str, Any], total_percent: float | None, label: str, *, is_automatic: bool
) -> float | None:
    """The fraction of the ice that is thin, from 0 to 1, or None if the polygon does not say."""
    if "THIN_PCT" not in fields:
        # The stages in an automatic polygon were derived from its cells, so the cells' own values are kept.
        return None if is_automatic else _thin_share_of_stages(fields)
    thin_percent = _percent(fields, "THIN_PCT", label)
    if total_percent is None:
        coded = concentration_of(code_in(fields, "CT") or "")
        total_percent = coded.typical if coded else 0
    return min(thin_percent / total_percent, 1) if total_percent else None


def _thin_share_of_stages(fields: Mapping[str, Any]) -> float | None:
    """The thin fraction from the stages of development SA to SC, weighted by their concentrations CA to CC."""
    is_thin = []
    weights = []
    for letter in "ABC":
        if stage := code_in(fields, f"S{letter}"):
            is_thin.append(stage in _THIN_STAGES)
            partial = concentration_of(code_in(fields, f"C{letter}") or "")
            if partial is None:  # a single stage has no partial concentration
                weights.append(100.0)
            else:
                weights.append(partial.typical or 1)  # the weights must not add up to 0
    return float(np.average(is_thin, weights=weights)) if weights else None
