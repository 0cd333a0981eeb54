"""What Fuzzy-Thin-Ice reads of a product: its channels and masks, and what speaks against trusting them."""

from collections.abc import Iterator, Sequence

import numpy as np

from snap_ops.algorithms.core import Array, Scale, Window
from snap_ops.algorithms.ice.channel import IceChannel
from snap_ops.algorithms.ice.signatures import Knowledge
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
    """The named band, or the cross-polarised one, or the only one. It must be calibrated."""
    others = [
        band.name for band in product.bands if not band.is_land_mask and units.role(band) != "incidence"
    ]
    name = name or (others[0] if len(others) == 1 else None)
    if not name and not any(units.is_cross(band) and units.is_backscatter(band) for band in product.bands):
        raise InputError(f"There is no HV or VH band; set sourceBand to one of {listing(others)}.")
    if _is_raw(product, band := main_band(product, name, unit)):
        raise InputError(
            f"Band {band.name} is not calibrated; run Calibration first, as the graph thin_ice does."
        )
    return band


def partner_band(product: Product, band: Band, unit: Scale | None) -> Band | None:
    """The other channel of a dual-polarised product, calibrated alike, and of the same date or variant."""
    wanted = units.quantity(band), units.swath(band), _PARTNERS.get(units.polarisation(band))
    others = [
        other
        for other in product.bands
        if (units.quantity(other), units.swath(other), units.polarisation(other)) == wanted
        and (units.is_backscatter(other) or (unit and not other.classes))
        and not _is_raw(product, other)
    ]
    alike = [other for other in others if units.variant(other) == units.variant(band)]
    return next(iter(units.one_per_channel(alike or others)), None)


def _is_raw(product: Product, band: Band) -> bool:
    return units.is_named_as_digital_number(band) and bool(channels(product.metadata))


def mask_bands(sources: Sequence[Product], name: str | None) -> list[tuple[Product, Band]]:
    """The first source's `Land_Mask`, and the named band or the second source's mask."""
    source, masks = sources[0], sources[-1]
    found = [(source, band) for band in source.bands if band.is_land_mask]
    if len(sources) == 1 and not name:
        return found
    if masks.window != source.window:
        raise InputError(f"The mask has {masks.window[2:]} pixels, but the source has {source.window[2:]}.")
    mask = masks.band(name or (masks.band_names[0] if len(masks.bands) == 1 else LAND_MASK))
    return found if mask in (band for _, band in found) else [*found, (masks, mask)]


def ice_channel(
    product: Product, band: Band, unit: Scale | None, masks: Sequence[tuple[Product, Band]]
) -> IceChannel:
    """This may read pixels, so it belongs in an analysis."""

    def left_out(window: Window) -> Array:
        masked = np.zeros(window.shape, bool)
        for owner, mask in masks:
            values = owner.read(mask.name, window)
            masked |= (values > 0) | (values < 0)
        return masked

    power, noise = open_backscatter(product, band, unit), BandNoise.of(product, band)
    return IceChannel(band.name, power, left_out, noise.calibrated if noise else None)


def product_notices(product: Product, band: Band, polarisation: str, given: Knowledge) -> Iterator[str]:
    """`polarisation` is HH or VV, also for a scene that has only the cross-polarised channel."""
    if polarisation != given.polarisation:
        yield f"The ice signatures start from those of {given.polarisation}, but the scene has {polarisation}."
    if (quantity := units.quantity(band)) not in ("", "sigma0"):
        yield f"Band {band.name} is {quantity}, which is brighter than the sigma0 that the signatures are made for."
    dates = [channel.product.get("adsHeader/startTime") for channel in channels(product.metadata)]
    if dates and dates[0][5:7].isdecimal() and (coding := viewing.geocoding(product)):
        latitude = coding.lonlat(product.width / 2, product.height / 2)[1]
        if int(dates[0][5:7]) in _MELT_MONTHS["north" if latitude > 0 else "south"]:
            yield f"The scene is of {dates[0][:10]}, in the melt season: wet ice can pass for water or thin ice."
