"""Finds the backscatter bands of a product, and reads them as linear intensity. Every operator goes through here.

A band's scale is amplitude, intensity or dB. Files often state it wrongly or not at all, so the stated scale is
checked against a sample of the pixels.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from snap_ops.algorithms.core import Backscatter, Image, Pixels, Scale, Window
from snap_ops.algorithms.core.plausibility import are_decibels, check_decibels, measurements, settled_scale
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.bands.lists import named_bands
from snap_ops.product.history import EDITED, has_mark
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import AnnotatedBand, annotated_or_none
from snap_ops.product.sentinel1.band_noise import NOISE_SUBTRACTION
from snap_ops.product.slc import complex_pairs, valid_parts, widened

log = logging.getLogger(__name__)

BACKSCATTER = "amplitude, intensity or dB band"
"""The words for a backscatter band in errors."""
_SAMPLES: WeakKeyDictionary[Band, Image] = WeakKeyDictionary()


def select_bands(
    product: Product, chosen: Sequence[str], suitable: Callable[[Band], bool], what: str
) -> list[Band]:
    """The `chosen` bands, which must all be `suitable`. `what` describes a suitable band in errors.

    Choosing no band gives all suitable ones. So does choosing every band, which Graph Builder does unasked.
    """
    bands = named_bands(product, chosen)
    candidates = [band for band in product.bands if suitable(band)]
    if not candidates:
        raise InputError(f"The product has no {what}; it has {listing(product.band_names)}.")
    if not bands or set(bands) == set(product.bands):
        return candidates
    if wrong := [band.name for band in bands if band not in candidates]:
        raise InputError(f"Band {wrong[0]} is no {what}; choose from {listing(b.name for b in candidates)}.")
    return bands


def backscatter_bands(product: Product, names: Sequence[str] = (), unit: Scale | None = None) -> list[Band]:
    """The named backscatter bands, or by default all of them.

    A band that states no scale counts as backscatter if the user names it, or if no band of its polarisation
    states one. If the user also gives the `unit`, any named band is accepted, except a class band.
    """
    possible = [band for band in product.bands if units.is_backscatter(band)]
    declared_polarisations = {units.polarisation(band) for band in possible if units.declared_scale(band)}
    any_polarised = any(map(units.polarisation, possible))
    named = set(named_bands(product, names))

    def suitable(band: Band) -> bool:
        is_singled_out = band in named and len(named) < len(product.bands)
        if is_singled_out or len(product.bands) == 1:
            return band in possible or bool(unit and not band.classes)
        if band not in possible:
            return False
        if units.declared_scale(band):
            return True
        if polarisation := units.polarisation(band):
            return polarisation not in declared_polarisations
        return not (declared_polarisations or any_polarised)

    return select_bands(product, names, suitable, BACKSCATTER)


def main_band(
    product: Product, name: str | None, unit: Scale | None, prefer: Callable[[Band], bool] = units.is_cross
) -> Band:
    """The one backscatter band that an operator works on: the named band, or else the best candidate.

    Bands for which `prefer` is true come first, then bands with a polarisation, and then sigma0. If the channel
    has several variants, such as the dates of a stack, a notice says which was taken.
    """

    def rank(band: Band) -> tuple[bool, bool, bool]:
        return not prefer(band), not units.polarisation(band), units.quantity(band) != "sigma0"

    candidates = backscatter_bands(product, [name] if name else [], unit)
    chosen = min(units.one_per_channel(candidates), key=rank)
    other_variants = [
        band.name
        for band in candidates
        if units.channel_suffix(band) == units.channel_suffix(chosen)
        and units.variant(band) != units.variant(chosen)
        and not is_enhanced(band)
    ]
    if other_variants:
        log.warning(
            "Band %s is used, and not %s; set sourceBand to choose another.",
            chosen.name,
            listing(other_variants),
        )
    return chosen


def open_backscatter(product: Product, band: Band, unit: Scale | None = None) -> Backscatter:
    """Open a band for reading as linear intensity. `unit` is the scale that the user gave, if any.

    This checks the scale on a sample of the pixels, so an operator calls it from `analyse` and not from
    `initialize`. No pixels are read for a band of an annotated Sentinel-1 product whose stated scale is reliable.
    """
    name = f"Band {band.name}"
    window = product.extent(band)
    pixels = partial(product.read, band.name)
    if band.expression:
        # SNAP's own intensity of a complex channel has no data wherever i is 0, so it is computed here.
        for pair in complex_pairs(product):
            if band.name == f"Intensity{pair.i.name[1:]}":
                return Backscatter(name, window, pair.intensity, "intensity", has_fill=False)
    annotation = annotated_or_none(product, band)
    scale = _true_scale(product, band, unit, is_annotated=bool(annotation))
    # SNAP's detection and calibration leave holes in an SLC product. The noise subtraction of snap-ops does not.
    is_noise_subtracted = product.was_processed_by(NOISE_SUBTRACTION)
    is_from_snap = not is_noise_subtracted and (
        units.quantity(band) or units.is_named_as_digital_number(band)
    )
    if annotation and annotation.channel.is_slc and is_from_snap:
        return _DetectedSlc(name, window, pixels, scale, annotation)
    # In most bands 0 is a fill value. In results of snap-ops it is data: open water in the enhanced band, and
    # clipped noise. But TOPSAR-Deburst fills with 0, whatever a band's no-data value is.
    is_deburst = product.was_processed_by("TOPSAR-Deburst")
    zero_is_data = is_enhanced(band) or (is_noise_subtracted and not is_deburst)
    return Backscatter(name, window, pixels, scale, has_fill=scale == "dB" or not zero_is_data)


def _true_scale(product: Product, band: Band, unit: Scale | None, *, is_annotated: bool) -> Scale:
    """The user's `unit`, or else the band's stated scale if it is reliable, or else the scale that the pixels show."""
    name = f"Band {band.name}"
    if unit == "dB":
        check_decibels(name, _sample(product, band))
    if unit:
        return unit
    stated = units.declared_scale(band)
    if stated and is_annotated and not has_mark(product.metadata, EDITED):
        # SNAP's Calibration can label a band as dB without taking the logarithm.
        may_be_mislabelled = stated == "dB" and not product.was_processed_by("LinearToFromdB")
        if not may_be_mislabelled:
            return stated
    return settled_scale(name, _sample(product, band), stated, calibrated=bool(units.quantity(band)))


def is_enhanced(band: Band) -> bool:
    """Whether it is Fuzzy-Thin-Ice's backscatter times the ice membership."""
    return band.name.startswith("Enhanced")


def with_true_units(product: Product, bands: Iterable[Band], unit: Scale | None = None) -> Product:
    """The product in which those of `bands` that are backscatter have their true unit, and NaN for fill values.

    This serves operators that take other bands too. A band stays as it is if neither its name, its unit nor its
    values show that it is backscatter.
    """
    changed = {}
    likely = []
    with suppress(InputError):
        likely = backscatter_bands(product, (), unit)
    for band in (band for band in bands if band in likely):
        try:
            image = open_backscatter(product, band, unit)
        except InputError:
            sample = _sample(product, band)
            if unit or units.declared_scale(band) or (units.polarisation(band) and are_decibels(sample)):
                raise
        else:
            changed[band] = replace(units.read_as(band, "band"), unit=image.scale, pixels=image.stored)
    return product.with_bands(changed.get(band, band) for band in product.bands)


def _sample(product: Product, band: Band) -> Image:
    """A sample of a band's pixels. It is cached, since a band may pass through several operators."""
    if band not in _SAMPLES:
        _SAMPLES[band] = measurements(partial(product.read, band.name), product.extent(band))
    return _SAMPLES[band]


class _DetectedSlc(Backscatter):
    """Backscatter that SNAP detected from an SLC product.

    SNAP turns each sample of 0 into no-data. The rule in `product.slc` tells those samples from real gaps.
    """

    def __init__(
        self, name: str, window: Window, pixels: Pixels, scale: Scale, annotation: AnnotatedBand
    ) -> None:
        super().__init__(name, window, pixels, scale, has_fill=scale == "dB")
        self._annotation = annotation

    def read(self, window: Window) -> Image:
        values = super().read(widened(window))
        return valid_parts(values, values, window, self._annotation)[0]
