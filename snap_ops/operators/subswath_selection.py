"""The Subswath-Selection operator."""

import logging

from snap_ops.errors import InputError, listing
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product.annotation import annotated_or_none
from snap_ops.product.model import Product

log = logging.getLogger(__name__)

_SUBSWATHS = ("IW1", "IW2", "IW3", "EW1", "EW2", "EW3", "EW4", "EW5")


class SubswathSelection(Operator):
    """Keeps one subswath of an IW or EW SLC product, and passes any other product on unchanged.

    TOPSAR-Split refuses stripmap, and a product without its first subswath, so no one graph could use it.
    """

    name = "Subswath-Selection"
    suffix = "Swath"

    subswath = parameters.choice("subswath", None, _SUBSWATHS, "Default: the first that is there.")

    def initialize(self) -> Product:
        from snap_ops.formats.safe.split import one_swath, swath_bands, swaths_of

        source, swaths = self.source, swaths_of(self.source)
        if not swaths and self.subswath:
            raise InputError(f"Product {source.name} has no subswaths; leave the parameter subswath empty.")
        if not swaths:
            return source
        if len(swaths) > 1 and not self.subswath:
            log.warning(
                "Of %s only %s is processed; the parameter subswath chooses.", listing(swaths), swaths[0]
            )
        bands = swath_bands(source, self.subswath or swaths[0])
        if len(swaths) == 1 and annotated_or_none(source, bands[0]) is None:  # debursted or multilooked
            return source
        return one_swath(source, bands)
