"""The ice classifier from end to end: survey a scene, estimate its ice fractions, fit it, and classify tiles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Array, Image, Report, Scan, Window, reduce_tiles
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.incidence import Incidence, in_degrees, size_by_incidence
from snap_ops.algorithms.core.sliding import filled
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.channel import IceChannel, brightness_notices, check_calibrated
from snap_ops.algorithms.ice.classifier import Classifier
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.constants import AREA
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import nan_outside
from snap_ops.algorithms.ice.findings import findings, model_notices
from snap_ops.algorithms.ice.network.inputs import View
from snap_ops.algorithms.ice.network.model import run_network
from snap_ops.algorithms.ice.noise_floor import noise_floor
from snap_ops.algorithms.ice.prior import Prior, prior_notices, prior_report
from snap_ops.algorithms.ice.rule_table import Tables
from snap_ops.algorithms.ice.rules import FOLLOW_PRIOR, FOLLOW_SURROUNDINGS
from snap_ops.algorithms.ice.scene import fit_scene_model
from snap_ops.algorithms.ice.signatures import PUBLISHED, SignatureSet
from snap_ops.algorithms.ice.survey import CellSizes, SeaSurvey, reduce_tile
from snap_ops.algorithms.noise.removal import NoiseRemoval

Labels: TypeAlias = Callable[[int, Array], Mapping[str, Array]]
"""A function that rasterises an analyst's polygons. It takes the side of the samples in pixels and the mask of
the valid samples, and returns a boolean image on the samples for each labelled surface.
"""


@dataclass(frozen=True)
class IceInputs:
    """The channels of a scene, and everything else that the classifier is told about it."""

    primary: IceChannel
    """The channel from which the enhanced band is made."""
    secondary: IceChannel | None
    """The other channel of a dual-polarised scene."""
    primary_is_co: bool
    polarisation: str = "HH"
    """HH for a scene in HH or HV, and VV for one in VV or VH."""
    incidence: Incidence | None = None
    pixel_metres: float | None = None
    noise_removal: NoiseRemoval = NoiseRemoval.NONE
    knowledge: SignatureSet = field(default_factory=lambda: SignatureSet(PUBLISHED))
    """The signatures from which the fit starts."""
    labels: Labels | None = None
    prior: Prior | None = None

    @property
    def channels(self) -> tuple[IceChannel | None, IceChannel | None]:
        """The co-polarised channel and the cross-polarised one, with None for one that is missing."""
        return (self.primary, self.secondary) if self.primary_is_co else (self.secondary, self.primary)


class IceMethod:
    """The classifier for one scene. The constructor analyses the whole scene, and `bands` then gives any window.

    Attributes
    ----------
    model : SceneModel
        What was fitted to the scene.
    halo : int
        How many pixels around a window `bands` reads.
    dark_blocks : image on the areas
        The mean linear sigma0 of the clear water, in the cross-polarised channel if there is one.
    block : int
        The side of an area in pixels.
    report, notices
        The report's entries, and the warnings for the user.
    """

    def __init__(self, inputs: IceInputs, tables: Tables, scan: Scan) -> None:
        self._inputs = inputs
        self._present = (inputs.channels[0] is not None, inputs.channels[1] is not None)
        self.notices: list[str] = []
        image = inputs.primary.power.window
        sizes = CellSizes.of(self._pixel_metres(image), image.width * image.height)
        survey, angles = self._survey(sizes, scan)
        evidence, floor = self._radar_evidence(survey, angles, scan)
        prior_findings: Report = {}
        if inputs.prior:
            concentration = inputs.prior.read(survey.valid.shape, sizes.sample) / np.float32(100)
            posterior = evidence.with_prior(concentration, tables[FOLLOW_PRIOR], sizes.sample_metres)
            prior_findings["prior"] = prior_report(inputs.prior, concentration, evidence, posterior)
            self.notices += [*inputs.prior.guesses, *prior_notices(prior_findings["prior"])]
            evidence = posterior
        labels = inputs.labels(sizes.sample, survey.valid) if inputs.labels else {}
        conditions = self._conditions(survey, angles, floor)
        self.model = fit_scene_model(
            survey, conditions, evidence, inputs.knowledge, labels, tables[FOLLOW_SURROUNDINGS], scan
        )
        self._classifier = Classifier(self.model, tables, scan)
        self.halo = self._classifier.halo
        self.dark_blocks = self.model.water[int(self._present[1])]
        self.block = sizes.area
        co, cross = inputs.channels
        self.report: Report = {
            "co_polarised_band": co.band if co else None,
            "cross_polarised_band": cross.band if cross else None,
            "incidence": inputs.incidence.origin if inputs.incidence and angles is not None else "assumed",
            "pixel_size": sizes.pixel_metres,
            "noise_removal": inputs.noise_removal.value,
            **findings(self.model, of_co=inputs.primary_is_co),
            **prior_findings,
        }
        if not inputs.secondary:
            self.notices.append(
                f"Only {inputs.primary.band} is used. With one channel, wind and ice are often alike, so more of the "
                "scene is in doubt; give both channels, or a priorFile."
            )
        self.notices += model_notices(self.model)

    def _pixel_metres(self, image: Window) -> float:
        """The pixel size in metres. If the product states none, it is estimated, with a notice."""
        inputs = self._inputs
        if inputs.pixel_metres:
            return inputs.pixel_metres
        from_incidence = inputs.incidence and size_by_incidence(inputs.incidence, image)
        guess = from_incidence or constants.USUAL_GEOMETRY[inputs.polarisation].pixel_metres
        reason = (
            "from how fast the incidence changes" if from_incidence else "as is usual for this polarisation"
        )
        self.notices.append(
            f"The pixel size is unknown and taken as {guess:g} m, {reason}; set pixelSize if it is not."
        )
        return guess

    def _read(self, window: Window) -> tuple[Image, Image, Array]:
        """The linear sigma0 of the primary and the secondary channel (0 if there is none), and the pixel mask."""
        inputs = self._inputs
        primary = inputs.primary.power.read(window)
        secondary = inputs.secondary.power.read(window) if inputs.secondary else np.zeros_like(primary)
        return primary, secondary, inputs.primary.excluded(window)

    def _survey(self, sizes: CellSizes, scan: Scan) -> tuple[SeaSurvey, Image | None]:
        """Survey the scene in one pass over its pixels. Also return the samples' incidence in degrees, if known."""
        inputs = self._inputs
        incidence = inputs.incidence

        def reduce(window: Window) -> list[Image]:
            primary, secondary, excluded = self._read(window)
            channels = (primary, secondary) if inputs.primary_is_co else (secondary, primary)
            angles = [incidence.read(window, sizes.sample)] if incidence else []
            return [*reduce_tile(*channels, excluded, sizes), *angles]

        image = inputs.primary.power.window
        reduced = reduce_tiles(scan, image, (sizes.sample, sizes.sample), reduce, "Surveying the sea")
        survey = SeaSurvey.of(reduced[:4], sizes, self._present)
        self._check_brightness(survey)
        darker = inputs.channels[1] or inputs.primary
        if darker.noise and inputs.noise_removal.is_subtracted:
            annotated = darker.noise.at(_covered(survey.noise, sizes.area), sizes.area)
            survey = survey.with_noise_pattern(annotated)
        angles = in_degrees(reduced[4], incidence) if incidence else None
        if angles is None or not np.isfinite(angles).any():
            return survey, None
        return survey, filled(angles, 0)

    def _check_brightness(self, survey: SeaSurvey) -> None:
        """Refuse channels that are not calibrated, and add notices for those that look implausible."""
        co_channel, cross_channel = self._inputs.channels
        co = (co_channel.band, survey.power[0]) if co_channel else None
        cross = (cross_channel.band, survey.power[1]) if cross_channel else None
        for band, power in filter(None, (co, cross)):
            check_calibrated(band, power)
        self.notices += brightness_notices(co, cross)

    def _radar_evidence(self, survey: SeaSurvey, angles: Image | None, scan: Scan) -> tuple[Evidence, Image]:
        """Run the network. Return its evidence on the samples, and the noise floor on the areas in linear sigma0.

        Annotated noise that is still in the product is subtracted for the network, and counts as part of the
        floor.
        """
        inputs = self._inputs
        side = survey.sizes.sample
        annotated = np.zeros_like(survey.power)
        for channel, noise in zip(inputs.channels, annotated, strict=True):
            if channel and channel.noise and not inputs.noise_removal.is_subtracted:
                noise[:] = np.nan_to_num(channel.noise.at(_covered(noise, side), side))
        denoised = survey.power - annotated
        co = denoised[0] if self._present[0] else None
        cross = denoised[1] if self._present[1] else None
        noise_free = inputs.noise_removal is NoiseRemoval.FITTED
        view = View(co, cross, angles, survey.sizes.sample_metres, inputs.polarisation, noise_free)
        output = run_network(view, scan)
        evidence = Evidence(
            nan_outside(output.ice_fraction, survey.valid), nan_outside(output.deviation, survey.valid)
        )
        if co is None:
            evidence = evidence.shifted(np.array(constants.CROSS_ONLY_SHIFT))
        if not inputs.secondary:
            evidence = evidence.from_one_channel()
        floor = block_means(annotated[int(self._present[1])], AREA)
        if cross is not None and not noise_free:
            floor += noise_floor(nan_outside(output.floor, survey.valid), evidence.clear_water, view)
        return evidence, floor

    def _conditions(self, survey: SeaSurvey, angles: Image | None, floor: Image) -> Conditions:
        """The viewing conditions on the areas. Without angles, the usual incidence is assumed with its spread."""
        inputs = self._inputs
        usual = constants.USUAL_GEOMETRY[inputs.polarisation]
        assumed = Conditions(
            np.full_like(floor, usual.incidence),
            survey.noise,
            floor,
            inputs.polarisation,
            usual.incidence_spread,
            inputs.knowledge.sea_offset,
            self._present,
        )
        if angles is None:
            return assumed
        return replace(assumed, incidence=block_means(angles, AREA), angle_spread=0.0)

    def bands(self, window: Window) -> list[Image]:
        """The five bands of `painting.output_bands` in a window. Several threads may call this at once."""
        aligned = window.on_grid(self._classifier.cell)
        grown = aligned.grow(self._classifier.halo)
        maps = self._classifier.apply(*self._read(grown), grown, primary_is_co=self._inputs.primary_is_co)
        return [values[window.slices_in(aligned)] for values in maps]


def _covered(grid: Array, side: int) -> Window:
    """The window of pixels under a coarse `grid` whose cells are `side` pixels wide."""
    return Window(0, 0, grid.shape[1] * side, grid.shape[0] * side)
