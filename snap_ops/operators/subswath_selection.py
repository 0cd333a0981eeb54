"""The Subswath-Selection operator."""

import logging

from snap_ops.errors import InputError, listing
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.model import Product
from snap_ops.product.sentinel1.annotation import annotated_or_none

log = logging.getLogger(__name__)

_ALL = "all"
_SUBSWATHS = ("IW1", "IW2", "IW3", "EW1", "EW2", "EW3", "EW4", "EW5")


class SubswathSelection(Operator):
    """Keeps one subswath of an IW or EW SLC product, and passes any other product on unchanged.

    SNAP's TOPSAR-Split refuses stripmap products, and products that lack their first subswath. This operator
    lets one graph serve them all.
    """

    name = "Subswath-Selection"
    suffix = "Swath"

    subswath = parameters.choice("subswath", None, (*_SUBSWATHS, _ALL), "Default: the first that is there.")

    def initialize(self) -> Product:
        from snap_ops.formats.safe.split import one_swath, swath_bands, swaths_of

        source = self.source
        swaths = swaths_of(self.source)
        chosen = None if self.subswath == _ALL else self.subswath
        if not swaths and chosen:
            raise InputError(f"Product {source.name} has no subswaths; leave the parameter subswath empty.")
        if not swaths:
            return source
        if swaths[1:] and self.subswath == _ALL and (whole := _with_common_polarisations(source, swaths)):
            return whole
        if len(swaths) > 1 and not chosen:
            log.warning(
                "Of %s only %s is processed; the parameter subswath chooses.", listing(swaths), swaths[0]
            )
        bands = swath_bands(source, chosen or swaths[0])
        if len(swaths) == 1 and annotated_or_none(source, bands[0]) is None:  # debursted or multilooked
            return source
        return one_swath(source, bands)


def _with_common_polarisations(product: Product, swaths: list[str]) -> Product | None:
    """The product with only the polarisations that every subswath has, or None if they share none."""
    polarisations = [
        {units.polarisation(b) for b in product.bands if units.swath(b) == swath} for swath in swaths
    ]
    if not (common := set.intersection(*polarisations)):
        return None
    if not (unshared := set.union(*polarisations) - common):
        return product
    log.warning("Not every subswath has %s, so that is left out.", listing(sorted(unshared)))
    return product.with_bands(band for band in product.bands if units.polarisation(band) not in unshared)
