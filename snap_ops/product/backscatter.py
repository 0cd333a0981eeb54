"""Which of a product's bands are backscatter, and reading one as intensity. Every operator goes through here."""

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
_SAMPLES: WeakKeyDictionary[Band, Image] = WeakKeyDictionary()


def select_bands(
    product: Product, chosen: Sequence[str], suitable: Callable[[Band], bool], what: str
) -> list[Band]:
    """See `Operator.selected`."""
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
    """The named bands, by default all backscatter.

    A band that does not say what it holds counts if it is named, or for want of any other of its polarisation.
    With a `unit`, the user vouches for any named band but a class band.
    """
    possible = [band for band in product.bands if units.is_backscatter(band)]
    declared = {units.polarisation(band) for band in possible if units.declared_scale(band)}
    polarised = any(map(units.polarisation, possible))
    named = set(named_bands(product, names))

    def suitable(band: Band) -> bool:
        if len(product.bands) == 1 or (band in named and len(named) < len(product.bands)):
            return band in possible or bool(unit and not band.classes)
        polarisation = units.polarisation(band)
        needed = polarisation not in declared if polarisation else not (declared or polarised)
        return band in possible and bool(units.declared_scale(band) or needed)

    return select_bands(product, names, suitable, BACKSCATTER)


def main_band(
    product: Product, name: str | None, unit: Scale | None, prefer: Callable[[Band], bool] = units.is_cross
) -> Band:
    """The named band. By default a preferred one, or else the first with a polarisation; sigma0 before others.

    Where the channel has several variants, such as dates, a notice says which was taken.
    """
    candidates = backscatter_bands(product, [name] if name else [], unit)
    chosen = min(
        units.one_per_channel(candidates),
        key=lambda b: (not prefer(b), not units.polarisation(b), units.quantity(b) != "sigma0"),
    )
    rivals = [
        band.name
        for band in candidates
        if units.channel_suffix(band) == units.channel_suffix(chosen)
        and units.variant(band) != units.variant(chosen)
        and not is_enhanced(band)
    ]
    if rivals:
        log.warning(
            "Band %s is used, and not %s; set sourceBand to choose another.", chosen.name, listing(rivals)
        )
    return chosen


def open_backscatter(product: Product, band: Band, unit: Scale | None = None) -> Backscatter:
    """This checks the scale on a sample of the pixels, and so belongs in an analysis.

    It reads nothing for a band of an annotated Sentinel-1 product that is sure to be what it says.
    """
    name, window, pixels = f"Band {band.name}", product.extent(band), partial(product.read, band.name)
    for pair in complex_pairs(product) if band.expression else ():
        if band.name == f"Intensity{pair.i.name[1:]}":  # SNAP's has no data wherever i is 0
            return Backscatter(name, window, pair.intensity, "intensity", has_fill=False)
    annotation, stated = annotated_or_none(product, band), units.declared_scale(band)
    if unit == "dB":
        check_decibels(name, _sample(product, band))
    # SNAP's Calibration calls a band dB without taking the logarithm.
    is_sure = annotation and (stated != "dB" or product.went_through("LinearToFromdB"))
    is_sure = is_sure and not has_mark(product.metadata, EDITED)
    if not (scale := unit or (stated if is_sure else None)):
        scale = settled_scale(name, _sample(product, band), stated, calibrated=bool(units.quantity(band)))
    is_ours = product.went_through(NOISE_SUBTRACTION)
    is_snaps = not is_ours and (units.quantity(band) or units.is_named_as_digital_number(band))
    if annotation and annotation.channel.is_slc and is_snaps:  # our noise subtraction leaves no holes
        return _DetectedSlc(name, window, pixels, scale, annotation)
    # The zeros of our own results are values: open water in the enhanced band, and clipped noise.
    # But TOPSAR-Deburst fills with 0, whatever a band's no-data is.
    is_filled = product.went_through("TOPSAR-Deburst")
    has_fill = scale == "dB" or (not is_enhanced(band) and (is_filled or not is_ours))
    return Backscatter(name, window, pixels, scale, has_fill=has_fill)


def is_enhanced(band: Band) -> bool:
    """Whether it is Fuzzy-Thin-Ice's backscatter times the ice membership."""
    return band.name.startswith("Enhanced")


def settled(product: Product, bands: Iterable[Band], unit: Scale | None = None) -> Product:
    """For work that is not only on backscatter: those of the bands that are get their true unit, and no fill.

    A band that does not say what it holds, and whose values do not show it either, stays as it is.
    """
    changed, likely = {}, []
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
    """A band that passes through several operators is sampled once."""
    if band not in _SAMPLES:
        _SAMPLES[band] = measurements(partial(product.read, band.name), product.extent(band))
    return _SAMPLES[band]


class _DetectedSlc(Backscatter):
    """SNAP makes a hole of each sample that is 0. The rule of `product.slc` tells those from real gaps."""

    def __init__(
        self, name: str, window: Window, pixels: Pixels, scale: Scale, annotation: AnnotatedBand
    ) -> None:
        super().__init__(name, window, pixels, scale, has_fill=scale == "dB")
        self._annotation = annotation

    def read(self, window: Window) -> Image:
        values = super().read(widened(window))
        return valid_parts(values, values, window, self._annotation)[0]
