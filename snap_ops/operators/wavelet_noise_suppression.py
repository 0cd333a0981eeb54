"""The Wavelet-Noise-Suppression operator."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING

from snap_ops.algorithms.core import UNIT, Backscatter, Image, Report, Scan, Window, from_intensity
from snap_ops.errors import InputError
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.backscatter import backscatter_bands, open_backscatter
from snap_ops.product.model import Band, Product

if TYPE_CHECKING:
    from snap_ops.algorithms.texture.level import LevelChoice

_PAPER_LEVELS = 3  # the levels that the paper studies
_WIDEST_MARGIN = 1024  # pixels around a tile, which bounds the memory


class WaveletNoiseSuppression(Operator):
    """Suppresses speckle by keeping the wavelet approximation, at a level that suits the scene."""

    name = "Wavelet-Noise-Suppression"
    suffix = "Wav"
    labels = {"level": "Wavelet levels to remove"}

    source_bands = parameters.bands(
        "sourceBands", "The bands to smooth. Default: all backscatter. The others pass through."
    )
    level = parameters.integer(
        "level",
        None,
        "How many levels of detail to remove. Default: chosen for each band from its speckle and structure.",
        minimum=1,
        maximum=8,
    )
    wavelet = parameters.text(
        "wavelet", "haar", "A discrete wavelet of PyWavelets: haar, db2, sym4, bior2.2."
    )
    output_subbands = parameters.boolean(
        "outputSubbands",
        False,
        "Also write the LH, HL and HH details of each level, or of three levels if level is not given.",
    )
    unit = UNIT

    def initialize(self) -> Product:
        from snap_ops.algorithms.texture.level import DEEPEST
        from snap_ops.algorithms.texture.wavelets import SUBBANDS, Transform

        self._wavelet = self.wavelet.lower()
        transforms = [Transform(level, self._wavelet) for level in range(1, (self.level or DEEPEST) + 1)]
        deepest = [transform for transform in transforms if transform.margin <= _WIDEST_MARGIN][-1]
        if self.level and self.level > deepest.level:
            raise InputError(
                f"The level is {self.level}; {self.wavelet} is so long that {deepest.level} is the most."
            )
        self._deepest = deepest.level
        self.halo = deepest.margin + deepest.cell - 1
        chosen = backscatter_bands(self.source, self.source_bands, self.unit)
        subband_levels = self.level or min(_PAPER_LEVELS, deepest.level)
        levels = range(1, subband_levels + 1) if self.output_subbands else ()
        # The source band of each computed band, and the level and the name of each subband.
        self._origins = {band.name: band for band in chosen}
        self._subbands: dict[str, tuple[int, str]] = {}
        bands = [
            units.on_scale(band, self.unit).computed() if band in chosen else band
            for band in self.source.bands
        ]
        for band, level, subband in product(chosen, levels, SUBBANDS):
            name = re.sub(r"(?i)_db(?=_|$)", "", band.name) + f"_{subband}{level}"
            self._origins[name] = band
            self._subbands[name] = (level, subband)
            description = f"{subband} details of {band.name} at level {level}"
            bands.append(Band(name, "intensity difference", description, shape=band.shape))
        self._analysed: dict[Band, tuple[Backscatter, int]] = {}
        return self.source.with_bands(bands)

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._origins[name]]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.texture.level import survey_level

        report = {}
        for band in dict.fromkeys(band for name, band in self._origins.items() if name in names):
            source = open_backscatter(self.source, band, self.unit)
            level = self.level
            if level is None:
                choice = survey_level(source, scan, self._deepest)
                level = choice.level
                report[band.name] = _summary(choice)
            self._analysed[band] = source, level
        return report

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._band(name, window) for name in names}

    def _band(self, name: str, window: Window) -> Image:
        from snap_ops.algorithms.texture.wavelets import Transform

        source, level = self._analysed[self._origins[name]]
        subband = self._subbands.get(name)
        transform = Transform(max(level, subband[0]) if subband else level, self._wavelet)
        block = window.on_grid(transform.cell).grow(transform.margin)
        pixels = source.read(block)
        inside = window.slices_in(block)
        if subband:
            return transform.subband(pixels, *subband)[inside]
        return from_intensity(transform.approximation(pixels)[inside], source.scale)


def _summary(choice: "LevelChoice") -> Report:
    if choice.model is None:
        return {"level": choice.level}
    return {
        "level": choice.level,
        "looks": round(choice.model.looks, 2),
        "looks_after": round(choice.model.looks_after(choice.level), 1),
        "excess": [round(value, 2) for value in choice.excess],
    }
