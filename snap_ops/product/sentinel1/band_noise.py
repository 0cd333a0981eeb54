"""The thermal noise of a band, in that band's own quantity and on its own pixels."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.noise.annotated import Adjustment
from snap_ops.algorithms.noise.removal import NoiseRemoval
from snap_ops.product import units
from snap_ops.product.metadata import ORIGINAL, Element
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import AnnotatedBand, annotated_or_none, channels
from snap_ops.product.sentinel1.noise import NoiseField

NOISE_FLAG = "imageAnnotation/processingInformation/thermalNoiseCorrectionPerformed"
CLIPPED = np.float32(1e-5)
"""What SNAP's ThermalNoiseRemoval leaves in place of a negative."""
NOISE_SUBTRACTION = "Noise-Vector-Subtraction"
_NOISE_OPERATORS = (NOISE_SUBTRACTION, "ThermalNoiseRemoval")
_LEVELLING = "Seam_Levelling"
_REMOVAL = "Noise_Removal"


def is_denoised(product: Product) -> bool:
    if any(channel.product.get(NOISE_FLAG).lower() == "true" for channel in channels(product.metadata)):
        return True
    if mark := product.metadata.find(_LEVELLING):
        return mark.get("noise_removed") == "true"
    done = [step for step in product.history if step.operator in _NOISE_OPERATORS]
    return bool(done) and done[-1].parameters.get("reIntroduceThermalNoise") != "true"


def noise_removal(product: Product) -> NoiseRemoval:
    """What has been done about the product's thermal noise."""
    if not is_denoised(product):
        return NoiseRemoval.SEAMS if product.metadata.find(_LEVELLING) else NoiseRemoval.NONE
    steps = [step for step in product.history if step.operator in _NOISE_OPERATORS]
    if any(
        step.operator != NOISE_SUBTRACTION for step in steps
    ):  # SNAP's operator may have put the noise back
        return NoiseRemoval.ANNOTATED
    if record := product.metadata.find(_REMOVAL):
        is_fitted = record.get("state") == NoiseRemoval.FITTED.value
    else:  # a product of release 0.2 or earlier
        is_fitted = any(step.parameters.get("correction") == "fitted" for step in steps)
    return NoiseRemoval.FITTED if is_fitted else NoiseRemoval.ANNOTATED


def with_noise_removal(metadata: Element, removal: NoiseRemoval) -> Element:
    """Record that the annotated noise was subtracted, and how."""
    record = Element.from_mapping(_REMOVAL, {"state": removal.value})
    return with_noise_flag(metadata, removed=True).with_items(record)


def with_noise_flag(metadata: Element, *, removed: bool) -> Element:
    """Mark the annotation as SNAP does, so that its ThermalNoiseRemoval knows too."""
    where, _, flag = NOISE_FLAG.rpartition("/")
    for channel in channels(metadata):
        path = f"{ORIGINAL}/annotation/{channel.file_name}/product/{where}"
        metadata = metadata.with_values(path, **{flag: str(removed).lower()})
    return metadata


def with_levelling_mark(product: Product) -> Element:
    """Levelling seams leaves the noise in, which the operator's name in the history would deny."""
    mark = Element.from_mapping(_LEVELLING, {"noise_removed": str(is_denoised(product)).lower()})
    return product.metadata.with_items(mark)


def noise_band(source: Band, owner: str, taken: Collection[str]) -> Band:
    """For what is subtracted from `source` to make the band `owner`."""
    name = f"Noise{units.channel_suffix(source)}"
    name = f"Noise_{owner}" if name in taken else name
    return Band(name, "intensity", "The thermal noise that was subtracted", shape=source.shape)


@dataclass(frozen=True)
class BandNoise:
    """`quantity` is sigma0, gamma0 or beta0, or empty for DN²."""

    annotation: AnnotatedBand
    quantity: str
    adjustment: Adjustment | None = None

    @classmethod
    def of(cls, product: Product, band: Band) -> "BandNoise | None":
        """None unless the band has both a noise and a calibration table."""
        annotation = annotated_or_none(product, band)
        if annotation and annotation.channel.noise and annotation.channel.calibration:
            return cls(annotation, units.quantity(band))
        return None

    @property
    def calibrated(self) -> "BandNoise":
        """As sigma0, if it is DN²."""
        return replace(self, quantity=self.quantity or "sigma0")

    def calibrate(self, power: Image, window: Window) -> Image:
        """The band's own power in the quantity of `calibrated`."""
        if self.quantity:
            return power
        return self.annotation.channel.calibration_table("sigma0").calibrate(power, *self.positions(window))

    @property
    def swaths(self) -> tuple[str, ...]:
        return self.annotation.channel.noise_field.swaths

    def positions(self, window: Window, step: int = 1) -> tuple[Array, Array]:
        """The original lines and columns of a window's pixels, or of the centres of its cells of `step`."""
        lines, columns = self.annotation.original(window)
        return lines[step // 2 :: step], columns[step // 2 :: step]

    def adjusted(self, adjustment: Adjustment) -> "BandNoise":
        """For DN², the offsets are given as sigma0."""
        place = self.annotation.place
        in_original = replace(
            adjustment,
            rows=place.y + place.step_y * adjustment.rows,
            shifts=place.step_x * adjustment.shifts,
            shapes=tuple((place.x + place.step_x * at, factors) for at, factors in adjustment.shapes),
        )
        return replace(self, adjustment=in_original)

    @cached_property
    def _field(self) -> NoiseField:
        field = self.annotation.channel.noise_field
        return field.adjusted(self.adjustment) if self.adjustment else field

    def at(self, window: Window, step: int = 1, scales: Array | None = None) -> Image:
        return self._at(*self.positions(window, step), scales)

    def cell_means(self, window: Window, size: int) -> Image:
        """Down the middle column of each whole cell: within a cell only the scalloping is not linear."""
        lines, columns = self.annotation.original(window)
        return np.asarray(
            self._at(lines, columns[size // 2 :: size]).reshape(len(lines) // size, size, -1).mean(axis=1)
        )

    def _at(self, lines: Array, columns: Array, scales: Array | None = None) -> Image:
        channel = self.annotation.channel
        noise = self._field.at(lines, columns, None if scales is None else list(scales))
        if self.quantity:
            noise = channel.calibration_table(self.quantity).calibrate(noise, lines, columns)
        if self.adjustment and self.adjustment.offsets.any():
            for block, rows, cols in self._field.parts(lines, columns):
                offsets = self.adjustment.offsets[:, self.swaths.index(block.swath)]
                offset = np.interp(lines[rows], self.adjustment.rows, offsets).astype(np.float32)[:, None]
                if not self.quantity:
                    offset = offset * channel.calibration_table("sigma0").at(lines[rows], columns[cols]) ** 2
                noise[rows, cols] += offset
        return noise

    def swath_index(self, window: Window, step: int = 1) -> Array:
        return self.annotation.channel.noise_field.swath_index(*self.positions(window, step))

    def cell_swaths(self, window: Window, size: int) -> Array:
        """The subswath of each whole cell, and -1 for a cell across a seam."""
        field = self.annotation.channel.noise_field
        lines, columns = self.annotation.original(window)
        corners = [
            field.swath_index(lines[y::size], columns[x::size]) for y in (0, size - 1) for x in (0, size - 1)
        ]
        return np.where(np.ptp(corners, axis=0) == 0, corners[0], np.int8(-1))
