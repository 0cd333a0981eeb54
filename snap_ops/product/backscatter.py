"""Which of a product's bands are backscatter, and reading one as intensity. Every operator goes through here."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from snap_ops.algorithms.core import Backscatter, Image, Pixels, Scale, Window, sample_pixels
from snap_ops.algorithms.core.backscatter import infer_scale
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.annotation import AnnotatedBand, annotated_or_none
from snap_ops.product.band_noise import NOISE_SUBTRACTION
from snap_ops.product.model import Band, Product
from snap_ops.product.slc import complex_pairs, valid_parts, widened

BACKSCATTER = "amplitude, intensity or dB band"


def select_bands(
    product: Product, chosen: Sequence[str], suitable: Callable[[Band], bool], what: str
) -> list[Band]:
    """See `Operator.selected`."""
    bands = [product.band(name) for name in chosen]
    candidates = [band for band in product.bands if suitable(band)]
    if not candidates:
        raise InputError(f"The product has no {what}; it has {listing(product.band_names)}.")
    if not bands or set(bands) == set(product.bands):
        return candidates
    if wrong := [band.name for band in bands if band not in candidates]:
        raise InputError(f"Band {wrong[0]} is no {what}; choose from {listing(b.name for b in candidates)}.")
    return bands


def backscatter_bands(product: Product, names: Sequence[str] = (), unit: Scale | None = None) -> list[Band]:
    """The named bands, by default all backscatter.

    A band that does not say what it holds counts if it is named, or for want of any other of its polarisation.
    With a `unit`, the user vouches for any named band but a class band.
    """
    possible = [band for band in product.bands if units.is_backscatter(band)]
    declared = {units.polarisation(band) for band in possible if units.declared_scale(band)}
    named = {product.band(name) for name in names}

    def suitable(band: Band) -> bool:
        if len(product.bands) == 1 or (band in named and len(named) < len(product.bands)):
            return band in possible or bool(unit and not band.classes)
        needed = not declared or units.polarisation(band) not in {"", *declared}
        return band in possible and bool(
            units.declared_scale(band) or (needed and "mask" not in band.name.lower())
        )

    return select_bands(product, names, suitable, BACKSCATTER)


def main_band(
    product: Product, name: str | None, unit: Scale | None, prefer: Callable[[Band], bool] = units.is_cross
) -> Band:
    """The named band. By default a preferred one, or else the first with a polarisation; sigma0 before others."""
    bands = units.one_per_channel(backscatter_bands(product, [name] if name else [], unit))
    return min(bands, key=lambda b: (not prefer(b), not units.polarisation(b), units.quantity(b) != "sigma0"))


def open_backscatter(
    product: Product, band: Band, unit: Scale | None = None, *, calibrated: bool = False
) -> Backscatter:
    """If neither `unit` nor the band states the scale, this reads pixels, and so belongs in an analysis."""
    name, window, pixels = f"Band {band.name}", product.extent(band), partial(product.read, band.name)
    for pair in complex_pairs(product) if band.expression else ():
        if band.name == f"Intensity{pair.i.name[1:]}":  # SNAP's has no data wherever i is 0
            return Backscatter(name, window, pair.intensity, "intensity")
    scale = (
        unit
        or units.declared_scale(band)
        or infer_scale(name, sample_pixels(pixels, window), calibrated=calibrated)
    )
    if annotation := _annotation_of_holes(product, band):
        return _DetectedSlc(name, window, pixels, scale, annotation)
    return Backscatter(name, window, pixels, scale)


def without_fill(product: Product, bands: Iterable[Band]) -> Product:
    """The product with the fill of these bands as no-data, for work that is not only on backscatter."""
    cleaned = {
        band: replace(band, pixels=open_backscatter(product, band).stored)
        for band in bands
        if units.is_backscatter(band) and units.declared_scale(band) == "dB"
    }
    return product.with_bands(cleaned.get(band, band) for band in product.bands)


class _DetectedSlc(Backscatter):
    """SNAP makes a hole of each sample that is 0. The rule of `product.slc` tells those from real gaps."""

    def __init__(
        self, name: str, window: Window, pixels: Pixels, scale: Scale, annotation: AnnotatedBand
    ) -> None:
        super().__init__(name, window, pixels, scale)
        self._annotation = annotation

    def read(self, window: Window) -> Image:
        values = super().read(widened(window))
        return valid_parts(values, values, window, self._annotation)[0]


def _annotation_of_holes(product: Product, band: Band) -> AnnotatedBand | None:
    """That of a band that SNAP may have made from an SLC. Our noise subtraction leaves no holes."""
    if not (units.quantity(band) or units.is_named_as_digital_number(band)):
        return None
    if any(step.operator == NOISE_SUBTRACTION for step in product.history):
        return None
    annotation = annotated_or_none(product, band)
    return annotation if annotation and annotation.channel.is_slc else None
