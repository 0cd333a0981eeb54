"""The report and the notices of the ice classifier: what it found in a scene, and what it had to assume."""

from collections.abc import Iterator

import numpy as np

from snap_ops.algorithms.core import Report, from_db, rounded, to_db
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.brightness.survey import CLASS_NAMES
from snap_ops.algorithms.ice.scene import SceneModel
from snap_ops.algorithms.ice.signatures import CALM, DEFORMED, YOUNG
from snap_ops.algorithms.ice.statistics import assumed_notice


def findings(model: SceneModel, *, of_co: bool) -> Report:
    """The report's entries about the fitted scene, which docs/thin-ice.md lists.

    The entry `factors` holds the linear sigma0 of the three classes: in the co-polarised channel if `of_co` is
    true, and otherwise in the cross-polarised one.
    """
    incidence = model.conditions.incidence.mean()
    channel = 0 if of_co else 1
    levels = [model.knowledge.start(name).at(incidence)[channel] for name in (CALM, YOUNG, DEFORMED)]
    report: Report = {
        "factors": rounded(from_db(np.array(levels))),
        "classes_measured": [CLASS_NAMES[kind] for kind in model.measured_classes],
        "surfaces_measured": sorted(model.fit.measured),
        "surfaces_trained": sorted(model.trained),
        "unexplained_share": rounded(model.unexplained_share),
        "open_sea_share": rounded(model.sea_share),
        "iterations": model.fit.iterations,
        "stopped_by": model.fit.stopped_by,
        # These keys belong to the mode adaptive. They are kept, empty, for programs that expect them in every report.
        "seam_rows": [],
        "power_factors": [],
        "locations": {},
    }
    if (winds := model.winds).size:
        report["wind"] = rounded(np.quantile(winds, (0.1, 0.5, 0.9)))
    if (floor := _median_floor_db(model)) is not None:
        report["noise_floor"] = rounded(floor)
    return report


def _median_floor_db(model: SceneModel) -> float | None:
    """The median noise floor of the valid samples in dB, or None if the scene has no floor."""
    floor = model.survey.on_samples(model.conditions.floor)[model.survey.valid]
    return float(np.median(to_db(floor[floor > 0]))) if floor.any() else None


def model_notices(model: SceneModel) -> Iterator[str]:
    """The notices about whatever makes the classes of this scene less reliable."""
    survey = model.survey
    if not survey.valid.any():
        yield "No area has data outside the land mask, so no level was measured."
        return
    if model.unexplained_share > constants.UNEXPLAINED_NOTICE_SHARE:
        yield (
            f"{model.unexplained_share:.0%} of the scene fits no signature of sea or ice, as with unmasked land, "
            "another sensor or swapped channels. Its classes are in doubt, and a chart leaves them out."
        )
    yield from assumed_notice([CLASS_NAMES[kind] for kind in range(3) if kind not in model.measured_classes])
    if model.conditions.angle_spread:
        yield "The incidence angle is unknown, so wind and ice are harder to tell apart; name it in incidenceBand."
    elif (winds := model.winds).size and np.quantile(winds, 0.9) > constants.STORM_WIND:
        yield f"The wind seems to exceed {constants.STORM_WIND} m/s, where open sea can pass for ice."
    if (floor := _median_floor_db(model)) is not None:
        yield f"The scene seems to hold water on a noise floor of about {floor:.0f} dB, which is allowed for."
    side_km = np.sqrt(survey.valid.sum()) * survey.sizes.sample_metres / 1000
    if side_km < constants.SMALLEST_SCENE_KM:
        yield f"The scene is only {side_km:.0f} km across, which gives little context to tell open sea from smooth ice."
