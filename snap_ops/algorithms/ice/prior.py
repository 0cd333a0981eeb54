"""An earlier map of ice concentration, and what speaks against trusting it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Image, Report, rounded
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import share


@dataclass(frozen=True)
class Prior:
    name: str
    """For notices, such as its file's name."""
    read: Callable[[tuple[int, ...], int], Image]
    """Takes a grid's shape and the side of its cells in pixels. Gives percent on that grid, NaN where unknown."""
    age_days: float | None = None
    """The time between the scene and the prior, if both are dated."""
    guesses: Sequence[str] = ()
    """Notices about the file, such as a unit that had to be guessed. `read` may add to them."""


def prior_report(prior: Prior, concentration: Image, radar: Evidence, settled: Evidence) -> Report:
    """`concentration` runs from 0 to 1. `radar` is the evidence without the prior, and `settled` with it."""
    sea = np.isfinite(radar.ice_fraction)
    return {
        "file": prior.name,
        "age_days": None if prior.age_days is None else rounded(prior.age_days),
        "covered_share": rounded(share(np.isfinite(concentration), sea)),
        "contradicted_share": rounded(radar.contradicted_share(concentration)),
        "changed_share": rounded(share((radar.ice_fraction < 0.5) != (settled.ice_fraction < 0.5), sea)),
    }


def prior_notices(report: Report) -> Iterator[str]:
    """From the result of `prior_report`."""
    name = report["file"]
    if report["covered_share"] == 0:
        yield f"The prior {name} does not cover the scene's sea, so it is not used."
        return
    if report["covered_share"] < constants.LEAST_COVERAGE:
        yield (
            f"The prior {name} does not cover all of the scene: it has data for {report['covered_share']:.0%} of "
            "the sea. The radar alone decides the rest."
        )
    if report["age_days"] is None:
        yield f"The prior {name} or the scene has no date, so the prior's age was not checked."
    elif report["age_days"] > constants.STALE_DAYS:
        yield (
            f"The prior {name} is stale: it holds data from {report['age_days']:.0f} days before or after the "
            "scene, and the ice may have moved since."
        )
    if report["contradicted_share"] > constants.MOST_CONTRADICTED:
        yield (
            f"The prior {name} contradicts the radar on {report['contradicted_share']:.0%} of the area where both "
            "are clear. The radar is followed there; check the prior's date and place."
        )
    if report["changed_share"] > constants.MOST_CONTRADICTED:
        yield (
            f"The prior {name} decides {report['changed_share']:.0%} of the sea, where the radar is in doubt but "
            "leans the other way. The classes there are only as good as the prior."
        )
