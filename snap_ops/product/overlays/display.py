"""How SNAP shows a product: its masks, the colours of concentration, and the notices in its description."""

import re
from collections.abc import Collection, Iterable, Iterator

from snap_ops.algorithms.chart.legend import EDGE_PERCENT, LAND, SEA_ZONES, Status
from snap_ops.product.model import CHART_STATUS, CONCENTRATION, THIN_CONCENTRATION, Band, Mask, Product

Colour = tuple[int, int, int]

DOUBTFUL_CONFIDENCE = 0.15
"""A pixel with a lower `Ice_Confidence` is in doubt. It is also the default limit for the cells of a chart."""
NO_DATA_COLOUR = (255, 255, 255)
"""Behind a concentration. SNAP's own grey would mean fast ice in WMO's code."""
_LAND, _DOUBT = "is_land", "is_doubtful"
_MASK_STYLES: dict[str, tuple[str, Colour, float]] = {
    "is_water": ("Open water", (16, 52, 110), 0.5),
    "is_thin_ice": ("Thin ice", (72, 190, 206), 0.5),
    "is_thick_ice": ("Thick ice", (245, 245, 245), 0.5),
    _LAND: ("Land", LAND.colour, 0.0),
    _DOUBT: ("Water and ice cannot be told apart", (190, 150, 220), 0.0),
    "is_corrected": ("Corrected by an analyst", (200, 0, 160), 0.5),
    "is_slick": ("A slick or a look-alike", (230, 60, 30), 0.5),
}
_BAND_MATHS_WORDS = (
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
)
_NAME = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*(?![\w.]|\s*\()")


def shown_masks(product: Product, layer_names: Collection[str] = ()) -> list[Mask]:
    """The masks of the product's classes, and those of its other masks whose bands are all still there."""
    rasters = [*product.band_names, *(grid.name for grid in product.tie_points), *layer_names]
    known = {name.lower() for name in rasters}
    standard = [
        Mask(name, expression, *_MASK_STYLES[name]) for name, expression in _class_expressions(product)
    ]
    kept = []
    for mask in (*standard, *product.masks):
        used = {name.lower() for name in _NAME.findall(mask.expression)} - {*_BAND_MATHS_WORDS}
        if mask.name.lower() not in known and used <= known:
            kept.append(mask)
            known.add(mask.name.lower())
    return kept


def lost_masks(source: Product, target: Product) -> list[str]:
    """The names of the user's own masks that the target cannot show."""
    kept = {mask.name for mask in shown_masks(target, [layer.name for layer in target.layers])}
    return [mask.name for mask in source.masks if mask.name not in kept and mask.name not in _MASK_STYLES]


def _class_expressions(product: Product) -> Iterator[tuple[str, str]]:
    """The name and expression of each mask. In a chart, ice counts as thin where over half of it is thin."""
    names = [band.name for band in product.bands if band.shape is None]
    if CONCENTRATION in names:
        ice = f"{CONCENTRATION} >= {EDGE_PERCENT:g}"
        yield "is_water", f"{CONCENTRATION} < {EDGE_PERCENT:g}"
        yield "is_thin_ice", f"{ice} && 2 * {THIN_CONCENTRATION} > {CONCENTRATION}"
        yield "is_thick_ice", f"{ice} && 2 * {THIN_CONCENTRATION} <= {CONCENTRATION}"
    if CHART_STATUS in names:
        for name, status in (
            (_LAND, Status.LAND),
            (_DOUBT, Status.DOUBTFUL),
            ("is_corrected", Status.CORRECTED),
        ):
            yield name, f"{CHART_STATUS} == {status.value}"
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
    """WMO's colours for a concentration, and none for other bands. SNAP blends, so a colour stands at both its ends."""
    if band.name not in (CONCENTRATION, THIN_CONCENTRATION) or band.classes:
        return []
    highest = [zone.lowest_percent - 0.01 for zone in SEA_ZONES[1:]] + [100.0]
    return [
        (float(percent), zone.colour)
        for zone, top in zip(SEA_ZONES, highest, strict=True)
        for percent in (zone.lowest_percent, top)
    ]


def with_notices(description: str, notices: Iterable[str]) -> str:
    """A product's description, followed by a line for each notice that it does not hold yet."""
    lines = [f"Notice: {text}" for text in notices if text not in description]
    return "\n".join([description, *lines]).strip()
