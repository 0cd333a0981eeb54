"""How SNAP shows a product: its masks, the colours of concentration, and the notices in its description."""

import re
from collections.abc import Collection, Iterable, Iterator

from snap_ops.algorithms.chart.legend import EDGE_PERCENT, LAND, SEA_ZONES, Status
from snap_ops.product.model import CHART_STATUS, CONCENTRATION, THIN_CONCENTRATION, Band, Mask, Product

Colour = tuple[int, int, int]

DOUBTFUL_CONFIDENCE = 0.15
"""A pixel with a lower `Ice_Confidence` is doubtful. This is also the default limit for the cells of a chart."""
NO_DATA_COLOUR = (255, 255, 255)
"""The colour of no-data in a band of concentration. SNAP's default is grey, which means fast ice in WMO's colours."""
_LAND = "is_land"
_DOUBT = "is_doubtful"
# Each standard mask's description, colour and transparency.
_MASK_STYLES: dict[str, tuple[str, Colour, float]] = {
    "is_water": ("Open water", (16, 52, 110), 0.5),
    "is_thin_ice": ("Thin ice", (72, 190, 206), 0.5),
    "is_thick_ice": ("Thick ice", (245, 245, 245), 0.5),
    _LAND: ("Land", LAND.colour, 0.0),
    _DOUBT: ("Water and ice cannot be told apart", (190, 150, 220), 0.0),
    "is_corrected": ("Corrected by an analyst", (200, 0, 160), 0.5),
    "is_slick": ("A slick or a look-alike", (230, 60, 30), 0.5),
}
_BAND_MATHS_WORDS = {
    "and",
    "or",
    "not",
    "if",
    "then",
    "else",
    "true",
    "false",
    "nan",
    "pi",
    "e",
    "lat",
    "lon",
}
# A name in an expression of SNAP's band maths that is not the name of a function.
_NAME = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*(?![\w.]|\s*\()")


def shown_masks(product: Product, layer_names: Collection[str] = ()) -> list[Mask]:
    """The masks that SNAP is to show: the standard ones for the product's classes, and then the product's own.

    A mask is left out if its name is taken, or if it refers to a band, grid, layer or mask that is not there.
    """
    rasters = [*product.band_names, *(grid.name for grid in product.tie_points), *layer_names]
    known = {name.lower() for name in rasters}
    standard = [
        Mask(name, expression, *_MASK_STYLES[name]) for name, expression in _class_expressions(product)
    ]
    kept = []
    for mask in (*standard, *product.masks):
        used = {name.lower() for name in _NAME.findall(mask.expression)} - _BAND_MATHS_WORDS
        if mask.name.lower() not in known and used <= known:
            kept.append(mask)
            known.add(mask.name.lower())
    return kept


def lost_masks(source: Product, target: Product) -> list[str]:
    """The names of the user's own masks that the target cannot show."""
    kept = {mask.name for mask in shown_masks(target, [layer.name for layer in target.layers])}
    return [mask.name for mask in source.masks if mask.name not in kept and mask.name not in _MASK_STYLES]


def _class_expressions(product: Product) -> Iterator[tuple[str, str]]:
    """The name and expression of each standard mask. In a chart, ice counts as thin where over half of it is thin."""
    names = [band.name for band in product.bands if band.shape is None]
    if CONCENTRATION in names:
        ice = f"{CONCENTRATION} >= {EDGE_PERCENT:g}"
        yield "is_water", f"{CONCENTRATION} < {EDGE_PERCENT:g}"
        yield "is_thin_ice", f"{ice} && 2 * {THIN_CONCENTRATION} > {CONCENTRATION}"
        yield "is_thick_ice", f"{ice} && 2 * {THIN_CONCENTRATION} <= {CONCENTRATION}"
    if CHART_STATUS in names:
        yield _LAND, f"{CHART_STATUS} == {Status.LAND.value}"
        yield _DOUBT, f"{CHART_STATUS} == {Status.DOUBTFUL.value}"
        yield "is_corrected", f"{CHART_STATUS} == {Status.CORRECTED.value}"
    if "Ice_Class" in names:
        for value, name in enumerate(("is_water", "is_thin_ice", "is_thick_ice")):
            yield name, f"Ice_Class == {value}"
    if "Ice_Confidence" in names:
        yield _DOUBT, f"Ice_Confidence < {DOUBTFUL_CONFIDENCE}"
    if "Slick_Mask" in names:
        yield "is_slick", "Slick_Mask == 1"
    if "Land_Mask" in names:
        yield _LAND, "Land_Mask == 1"


def overlaid_masks(band: Band, masks: Iterable[Mask]) -> list[str]:
    """The masks that are switched on when a band is opened, because its own colours cannot show them."""
    is_ice = bool(palette(band)) or band.name == "Ice_Class"
    return [mask.name for mask in masks if is_ice and mask.name in (_LAND, _DOUBT)]


def palette(band: Band) -> list[tuple[float, Colour]]:
    """The colour palette of a band of concentration, as pairs of a percentage and WMO's colour. Other bands have none.

    SNAP interpolates between the points of a palette, so each colour is given at both ends of its range.
    """
    if band.name not in (CONCENTRATION, THIN_CONCENTRATION) or band.classes:
        return []
    upper_ends = [zone.lowest_percent - 0.01 for zone in SEA_ZONES[1:]] + [100.0]
    points = []
    for zone, upper_end in zip(SEA_ZONES, upper_ends, strict=True):
        points.append((float(zone.lowest_percent), zone.colour))
        points.append((float(upper_end), zone.colour))
    return points


def with_notices(description: str, notices: Iterable[str]) -> str:
    """A product's description, followed by a line for each notice that it does not hold yet."""
    lines = [f"Notice: {text}" for text in notices if text not in description]
    return "\n".join([description, *lines]).strip()
