"""What the dual-pol mode found in a scene, and what it had to guess."""

from collections.abc import Iterator

import numpy as np

from snap_ops.algorithms.core import Report, from_db, rounded, to_db
from snap_ops.algorithms.ice.brightness.survey import CLASS_NAMES
from snap_ops.algorithms.ice.fitting import ROUNDS
from snap_ops.algorithms.ice.scene import SceneModel
from snap_ops.algorithms.ice.signatures import CALM, DEFORMED, YOUNG
from snap_ops.algorithms.ice.statistics import assumed_notice

_STORM = 20  # m/s
_LEAST_KM = 15  # across a scene, for its open sea to be told from a floe


def findings(model: SceneModel, *, of_co: bool) -> Report:
    """`of_co` says whose levels the factors are."""
    c = model.conditions
    levels = [
        model.knowledge.start(name).at(c.incidence.mean())[not of_co] for name in (CALM, YOUNG, DEFORMED)
    ]
    report: Report = {
        "factors": rounded(from_db(np.array(levels))),
        "classes_measured": [CLASS_NAMES[kind] for kind in model.measured_classes],
        "surfaces_measured": sorted(model.fit.measured),
        "surfaces_trained": sorted(model.trained),
        "unexplained_share": rounded(model.unexplained),
        "open_sea_share": rounded(model.sea_share),
        # Programs read these from the default mode's report. This mode levels no seams and picks no places.
        "iterations": ROUNDS,
        "stopped_by": "iteration cap",
        "seam_rows": [],
        "power_factors": [],
        "locations": {},
    }
    if model.sea.found.any():
        report["wind"] = rounded(np.quantile(model.winds, (0.1, 0.5, 0.9)))
    if (floor := _floor(model)) is not None:
        report["noise_floor"] = rounded(floor)
    return report


def _floor(model: SceneModel) -> float | None:
    """In dB, where there is one."""
    floor = model.conditions.floor[model.survey.valid]
    return float(np.median(to_db(floor[floor > 0]))) if floor.any() else None


def model_notices(model: SceneModel) -> Iterator[str]:
    survey, sea = model.survey, model.sea
    if not survey.valid.any():
        yield "No area has data in both channels outside the land mask, so no level was measured."
        return
    if not model.fits:
        yield (
            f"{model.unexplained:.0%} of the scene fits no signature, as in summer melt, with another sensor or "
            "on unmasked land. The classes may be wrong and have low confidence; a trainingFile can mend that."
        )
    yield from assumed_notice(
        [name for kind, name in enumerate(CLASS_NAMES) if kind not in model.measured_classes]
    )
    if model.conditions.angle_spread:
        yield "The incidence angle is unknown, so wind and ice are harder to tell apart; name it in incidenceBand."
    if sea.found.any() and np.quantile(model.winds, 0.9) > _STORM:
        yield f"The wind seems to exceed {_STORM} m/s, where open sea can pass for ice."
    if (floor := _floor(model)) is not None:
        yield f"The darkest even areas are taken for water on a noise floor of about {floor:.0f} dB."
    if (size := np.sqrt(survey.valid.sum()) * survey.area_metres / 1000) < _LEAST_KM:
        yield f"The scene is only {size:.0f} km across, too little to tell open sea from smooth ice by its extent."
