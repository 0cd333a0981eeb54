"""The ice classifier from end to end: survey a scene, gather the evidence, fit the signatures, classify tiles."""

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
from snap_ops.algorithms.ice.fields import only
from snap_ops.algorithms.ice.findings import findings, model_notices
from snap_ops.algorithms.ice.network.inputs import View
from snap_ops.algorithms.ice.network.model import run_network
from snap_ops.algorithms.ice.noise_floor import noise_floor
from snap_ops.algorithms.ice.prior import Prior, prior_notices, prior_report
from snap_ops.algorithms.ice.rule_table import Tables
from snap_ops.algorithms.ice.rules import FOLLOW_PRIOR, FOLLOW_SURROUNDINGS
from snap_ops.algorithms.ice.scene import learn
from snap_ops.algorithms.ice.signatures import PUBLISHED, Knowledge
from snap_ops.algorithms.ice.survey import CellSizes, SeaSurvey, reduce_tile
from snap_ops.algorithms.noise.removal import NoiseRemoval

Labels: TypeAlias = Callable[[int, Array], Mapping[str, Array]]
"""Takes the side of the samples in pixels, and which of them are valid. Gives an analyst's masks by surface."""


@dataclass(frozen=True)
class IceInputs:
    """A scene, and what else is known of it."""

    shown: IceChannel
    """The channel that is enhanced."""
    other: IceChannel | None
    shown_is_co: bool
    polarisation: str = "HH"
    """HH for a scene in HH or HV, and VV for one in VV or VH."""
    incidence: Incidence | None = None
    pixel_metres: float | None = None
    noise_removal: NoiseRemoval = NoiseRemoval.NONE
    knowledge: Knowledge = field(default_factory=lambda: Knowledge(PUBLISHED))
    labels: Labels | None = None
    prior: Prior | None = None

    @property
    def channels(self) -> tuple[IceChannel | None, IceChannel | None]:
        """The co-polarised one and the cross-polarised one."""
        return (self.shown, self.other) if self.shown_is_co else (self.other, self.shown)


class IceMethod:
    """Making one analyses the whole scene. After that, `bands` gives any window, on any thread."""

    def __init__(self, inputs: IceInputs, tables: Tables, scan: Scan) -> None:
        self._inputs = inputs
        self._present = (inputs.channels[0] is not None, inputs.channels[1] is not None)
        self.notices: list[str] = []
        image = inputs.shown.power.window
        sizes = CellSizes.of(self._pixel_metres(image), image.width * image.height)
        survey, angles = self._survey(sizes, scan)
        evidence, floor = self._radar_evidence(survey, angles, scan)
        prior_findings: Report = {}
        if inputs.prior:
            concentration = inputs.prior.read(survey.valid.shape, sizes.sample) / np.float32(100)
            settled = evidence.with_prior(concentration, tables[FOLLOW_PRIOR], sizes.sample_metres)
            prior_findings["prior"] = prior_report(inputs.prior, concentration, evidence, settled)
            self.notices += [*inputs.prior.guesses, *prior_notices(prior_findings["prior"])]
            evidence = settled
        labels = inputs.labels(sizes.sample, survey.valid) if inputs.labels else {}
        conditions = self._conditions(survey, angles, floor)
        self.model = learn(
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
            **findings(self.model, of_co=inputs.shown_is_co),
            **prior_findings,
        }
        if not inputs.other:
            self.notices.append(
                f"Only {inputs.shown.band} is used. With one channel, wind and ice are often alike, so more of the "
                "scene is in doubt; give both channels, or a priorFile."
            )
        self.notices += model_notices(self.model)

    def _pixel_metres(self, image: Window) -> float:
        inputs = self._inputs
        if inputs.pixel_metres:
            return inputs.pixel_metres
        swept = inputs.incidence and size_by_incidence(inputs.incidence, image)
        guess = swept or constants.USUAL_GEOMETRY[inputs.polarisation].pixel_metres
        reason = "from how fast the incidence changes" if swept else "as is usual for this polarisation"
        self.notices.append(
            f"The pixel size is unknown and taken as {guess:g} m, {reason}; set pixelSize if it is not."
        )
        return guess

    def _read(self, window: Window) -> tuple[Image, Image, Array]:
        """The shown channel, the other one (0 if there is none), and the pixels that are left out."""
        inputs = self._inputs
        shown = inputs.shown.power.read(window)
        other = inputs.other.power.read(window) if inputs.other else np.zeros_like(shown)
        return shown, other, inputs.shown.left_out(window)

    def _survey(self, sizes: CellSizes, scan: Scan) -> tuple[SeaSurvey, Image | None]:
        """The one pass over all pixels. It also gives each sample's incidence, if that is known."""
        inputs = self._inputs
        incidence = inputs.incidence

        def reduce(window: Window) -> list[Image]:
            shown, other, left_out = self._read(window)
            channels = (shown, other) if inputs.shown_is_co else (other, shown)
            angles = [incidence.read(window, sizes.sample)] if incidence else []
            return [*reduce_tile(*channels, left_out, sizes), *angles]

        image = inputs.shown.power.window
        reduced = reduce_tiles(scan, image, (sizes.sample, sizes.sample), reduce, "Surveying the sea")
        survey = SeaSurvey.of(reduced[:4], sizes, self._present)
        co, cross = (
            (channel.band, power) if channel else None
            for channel, power in zip(inputs.channels, survey.power, strict=True)
        )
        for band, power in filter(None, (co, cross)):
            check_calibrated(band, power)
        self.notices += brightness_notices(co, cross)
        darker = inputs.channels[1] or inputs.shown
        if darker.noise and inputs.noise_removal.is_subtracted:
            survey = survey.with_noise_pattern(
                darker.noise.at(_covered(survey.noise, sizes.area), sizes.area)
            )
        angles = in_degrees(reduced[4], incidence) if incidence else None
        return survey, filled(angles, 0) if angles is not None and np.isfinite(angles).any() else None

    def _radar_evidence(self, survey: SeaSurvey, angles: Image | None, scan: Scan) -> tuple[Evidence, Image]:
        """The network's evidence on samples, and the noise floor on areas."""
        inputs = self._inputs
        side = survey.sizes.sample
        annotated = np.zeros_like(survey.power)
        for channel, noise in zip(inputs.channels, annotated, strict=True):
            if channel and channel.noise and not inputs.noise_removal.is_subtracted:
                noise[:] = np.nan_to_num(channel.noise.at(_covered(noise, side), side))
        co, cross = (
            power if present else None
            for power, present in zip(survey.power - annotated, self._present, strict=True)
        )
        noise_free = inputs.noise_removal is NoiseRemoval.FITTED
        view = View(co, cross, angles, survey.sizes.sample_metres, inputs.polarisation, noise_free)
        answers = run_network(view, scan)
        evidence = Evidence(only(answers.ice_fraction, survey.valid), only(answers.deviation, survey.valid))
        if co is None:
            evidence = evidence.shifted(np.array(constants.CROSS_ONLY_SHIFT))
        if not inputs.other:
            evidence = evidence.from_one_channel()
        floor = block_means(annotated[int(self._present[1])], AREA)
        if cross is not None and not noise_free:
            floor += noise_floor(only(answers.floor, survey.valid), evidence.clear_water, view)
        return evidence, floor

    def _conditions(self, survey: SeaSurvey, angles: Image | None, floor: Image) -> Conditions:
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
        return (
            assumed
            if angles is None
            else replace(assumed, incidence=block_means(angles, AREA), angle_spread=0.0)
        )

    def bands(self, window: Window) -> list[Image]:
        """The three `IceMaps`, `Ice_Confidence` and `Type_Confidence`."""
        aligned = window.on_grid(self._classifier.cell)
        grown = aligned.grow(self._classifier.halo)
        maps = self._classifier.apply(*self._read(grown), grown, co_shown=self._inputs.shown_is_co)
        return [values[window.slices_in(aligned)] for values in maps]


def _covered(grid: Array, side: int) -> Window:
    """The pixels under a grid whose cells have a side of so many pixels."""
    return Window(0, 0, grid.shape[1] * side, grid.shape[0] * side)
