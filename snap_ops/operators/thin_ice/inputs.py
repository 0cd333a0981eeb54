"""Choosing the channels and masks that Fuzzy-Thin-Ice reads from a product, and the notices about that product."""

from collections.abc import Iterator, Sequence

import numpy as np

from snap_ops.algorithms.core import Array, Scale, Window
from snap_ops.algorithms.ice.channel import IceChannel
from snap_ops.algorithms.ice.signatures import SignatureSet
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.backscatter import main_band, open_backscatter
from snap_ops.product.geometry import viewing
from snap_ops.product.model import LAND_MASK, Band, Product
from snap_ops.product.sentinel1.annotation import channels
from snap_ops.product.sentinel1.band_noise import BandNoise

_PARTNERS = {"HH": "HV", "HV": "HH", "VV": "VH", "VH": "VV"}
_MELT_MONTHS = {"north": (6, 7, 8, 9), "south": (12, 1, 2)}


def ice_band(product: Product, name: str | None, unit: Scale | None) -> Band:
    """The band to classify: the named one, or else the only one, or else the cross-polarised one.

    It must be calibrated. `unit` is the scale that the user has stated, if any.
    """
    candidates = [
        band.name for band in product.bands if not band.is_land_mask and units.role(band) != "incidence"
    ]
    if not name:
        name = candidates[0] if len(candidates) == 1 else None
    if not name and not any(units.is_cross(band) and units.is_backscatter(band) for band in product.bands):
        raise InputError(f"There is no HV or VH band; set sourceBand to one of {listing(candidates)}.")
    band = main_band(product, name, unit)
    if _is_raw(product, band):
        raise InputError(
            f"Band {band.name} is not calibrated; run Calibration first, as the graph thin_ice does."
        )
    return band


def partner_band(product: Product, band: Band, unit: Scale | None) -> Band | None:
    """The other channel of a dual-polarised product, or None if there is none.

    It has the same calibration and subswath as `band`. One of the same date or variant is preferred.
    """
    wanted = units.quantity(band), units.swath(band), _PARTNERS.get(units.polarisation(band))
    candidates = [
        other
        for other in product.bands
        if (units.quantity(other), units.swath(other), units.polarisation(other)) == wanted
        and (units.is_backscatter(other) or (unit and not other.classes))
        and not _is_raw(product, other)
    ]
    same_variant = [other for other in candidates if units.variant(other) == units.variant(band)]
    return next(iter(units.one_per_channel(same_variant or candidates)), None)


def _is_raw(product: Product, band: Band) -> bool:
    """Whether a band holds the uncalibrated digital numbers of a Sentinel-1 product."""
    return units.is_named_as_digital_number(band) and bool(channels(product.metadata))


def mask_bands(sources: Sequence[Product], name: str | None) -> list[tuple[Product, Band]]:
    """The bands that mask pixels, each with its product.

    They are the first source's `Land_Mask`, and also the band `name` or the mask of the second source.
    """
    source = sources[0]
    masks = sources[-1]
    found = [(source, band) for band in source.bands if band.is_land_mask]
    if len(sources) == 1 and not name:
        return found
    if masks.window != source.window:
        raise InputError(f"The mask has {masks.window[2:]} pixels, but the source has {source.window[2:]}.")
    default_name = masks.band_names[0] if len(masks.bands) == 1 else LAND_MASK
    mask = masks.band(name or default_name)
    if mask in (band for _, band in found):
        return found
    return [*found, (masks, mask)]


def ice_channel(
    product: Product, band: Band, unit: Scale | None, masks: Sequence[tuple[Product, Band]]
) -> IceChannel:
    """Open a band as linear sigma0, with its masks and its annotated noise.

    This may read pixels to find the band's unit, so call it from `analyse` and not from `initialize`.
    """

    def excluded(window: Window) -> Array:
        masked = np.zeros(window.shape, bool)
        for owner, mask in masks:
            values = owner.read(mask.name, window)
            masked |= (values > 0) | (values < 0)  # unlike != 0, this is false for NaN
        return masked

    power = open_backscatter(product, band, unit)
    noise = BandNoise.of(product, band)
    return IceChannel(band.name, power, excluded, noise.calibrated if noise else None)


def product_notices(product: Product, band: Band, polarisation: str, given: SignatureSet) -> Iterator[str]:
    """The notices for a product whose polarisation, calibration or season does not suit the `given` signatures.

    `polarisation` is HH or VV, even for a scene that has only the cross-polarised channel.
    """
    if polarisation != given.polarisation:
        yield f"The ice signatures start from those of {given.polarisation}, but the scene has {polarisation}."
    if (quantity := units.quantity(band)) not in ("", "sigma0"):
        yield f"Band {band.name} is {quantity}, which is brighter than the sigma0 that the signatures are made for."
    dates = [channel.product.get("adsHeader/startTime") for channel in channels(product.metadata)]
    if dates and dates[0][5:7].isdecimal() and (coding := viewing.geocoding(product)):
        latitude = coding.lonlat(product.width / 2, product.height / 2)[1]
        month = int(dates[0][5:7])
        hemisphere = "north" if latitude > 0 else "south"
        if month in _MELT_MONTHS[hemisphere]:
            yield f"The scene is of {dates[0][:10]}, in the melt season: wet ice can pass for water or thin ice."
