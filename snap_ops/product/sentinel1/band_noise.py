"""A band's annotated thermal noise on the band's own pixels, and the record of whether it was removed."""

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
"""The value with which SNAP's ThermalNoiseRemoval replaces a negative power."""
NOISE_SUBTRACTION = "Noise-Vector-Subtraction"
_NOISE_OPERATORS = (NOISE_SUBTRACTION, "ThermalNoiseRemoval")
_LEVELLING = "Seam_Levelling"
_REMOVAL = "Noise_Removal"


def is_denoised(product: Product) -> bool:
    """Whether the annotation or the processing history says that the thermal noise was subtracted."""
    if any(channel.product.get(NOISE_FLAG).lower() == "true" for channel in channels(product.metadata)):
        return True
    if mark := product.metadata.find(_LEVELLING):
        return mark.get("noise_removed") == "true"
    steps = [step for step in product.history if step.operator in _NOISE_OPERATORS]
    return bool(steps) and steps[-1].parameters.get("reIntroduceThermalNoise") != "true"


def noise_removal(product: Product) -> NoiseRemoval:
    """How much of the product's thermal noise has been removed, according to its metadata."""
    if not is_denoised(product):
        return NoiseRemoval.SEAMS if product.metadata.find(_LEVELLING) else NoiseRemoval.NONE
    steps = [step for step in product.history if step.operator in _NOISE_OPERATORS]
    # SNAP's operator may have put back the noise that ours removed.
    if any(step.operator != NOISE_SUBTRACTION for step in steps):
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
    """Set the annotation's noise flag as SNAP does, so that SNAP's ThermalNoiseRemoval sees the state too."""
    where, _, flag = NOISE_FLAG.rpartition("/")
    for channel in channels(metadata):
        path = f"{ORIGINAL}/annotation/{channel.file_name}/product/{where}"
        metadata = metadata.with_values(path, **{flag: str(removed).lower()})
    return metadata


def with_levelling_mark(product: Product) -> Element:
    """The metadata with a mark that only the seams were levelled.

    Without the mark, the operator's name in the history would say that the noise was subtracted.
    """
    mark = Element.from_mapping(_LEVELLING, {"noise_removed": str(is_denoised(product)).lower()})
    return product.metadata.with_items(mark)


def noise_band(source: Band, owner: str, taken: Collection[str]) -> Band:
    """Declare the band for the noise that is subtracted from `source` to make the band named `owner`.

    It is named like `Noise_HV`, or after `owner` if that name is among `taken`.
    """
    name = f"Noise{units.channel_suffix(source)}"
    name = f"Noise_{owner}" if name in taken else name
    return Band(name, "intensity", "The thermal noise that was subtracted", shape=source.shape)


@dataclass(frozen=True)
class BandNoise:
    """A band's annotated noise as linear power. It implements `AnnotatedNoise`, which describes the arrays.

    `quantity` is sigma0, gamma0 or beta0, or empty for DN². `adjustment` is in the original image's pixels.
    """

    annotation: AnnotatedBand
    quantity: str
    adjustment: Adjustment | None = None

    @classmethod
    def of(cls, product: Product, band: Band) -> "BandNoise | None":
        """The noise of a band, or None unless the band has both a noise table and a calibration table."""
        annotation = annotated_or_none(product, band)
        if annotation and annotation.channel.noise and annotation.channel.calibration:
            return cls(annotation, units.quantity(band))
        return None

    @property
    def calibrated(self) -> "BandNoise":
        """The same noise in a calibrated quantity: the band's own, or sigma0 if the band is in DN²."""
        return replace(self, quantity=self.quantity or "sigma0")

    def calibrate(self, power: Image, window: Window) -> Image:
        """Convert the band's power in a window to the quantity of `calibrated`."""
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
        """The noise with an adjustment in the band's pixels applied. For a band in DN², its offsets are sigma0."""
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
        """The noise power in a window, multiplied by one factor for each subswath if `scales` is given."""
        return self._at(*self.positions(window, step), scales)

    def cell_means(self, window: Window, size: int) -> Image:
        """The mean noise of each cell of `size` x `size` pixels.

        It is averaged down the cell's middle column only, because the noise is nearly linear across a cell.
        """
        lines, columns = self.annotation.original(window)
        middle_columns = self._at(lines, columns[size // 2 :: size])
        return np.asarray(middle_columns.reshape(len(lines) // size, size, -1).mean(axis=1))

    def _at(self, lines: Array, columns: Array, scales: Array | None = None) -> Image:
        channel = self.annotation.channel
        noise = self._field.at(lines, columns, None if scales is None else list(scales))
        if self.quantity:
            noise = channel.calibration_table(self.quantity).calibrate(noise, lines, columns)
        if self.adjustment and self.adjustment.offsets.any():
            self._add_offsets(noise, self.adjustment, lines, columns)
        return noise

    def _add_offsets(self, noise: Image, adjustment: Adjustment, lines: Array, columns: Array) -> None:
        """Add each subswath's offset to `noise` in place, converting it from sigma0 for a band in DN²."""
        channel = self.annotation.channel
        for block, rows, cols in self._field.parts(lines, columns):
            offsets = adjustment.offsets[:, self.swaths.index(block.swath)]
            offset = np.interp(lines[rows], adjustment.rows, offsets).astype(np.float32)[:, None]
            if not self.quantity:
                offset = offset * channel.calibration_table("sigma0").at(lines[rows], columns[cols]) ** 2
            noise[rows, cols] += offset

    def swath_index(self, window: Window, step: int = 1) -> Array:
        """Each pixel's index into `swaths`, or -1 outside all subswaths."""
        return self.annotation.channel.noise_field.swath_index(*self.positions(window, step))

    def cell_swaths(self, window: Window, size: int) -> Array:
        """Each cell's index into `swaths`, or -1 for a cell that lies across a seam."""
        field = self.annotation.channel.noise_field
        lines, columns = self.annotation.original(window)
        corners = [
            field.swath_index(lines[y::size], columns[x::size]) for y in (0, size - 1) for x in (0, size - 1)
        ]
        return np.where(np.ptp(corners, axis=0) == 0, corners[0], np.int8(-1))
