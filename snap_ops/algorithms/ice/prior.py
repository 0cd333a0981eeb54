"""A prior, which is an earlier map of ice concentration, with its entry in the report and its notices."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Image, Report, rounded
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import share


@dataclass(frozen=True)
class Prior:
    """An earlier map of ice concentration that can be read on the grid of a scene."""

    name: str
    """What the notices call the prior, such as the name of its file."""
    read: Callable[[tuple[int, ...], int], Image]
    """A function of a grid's shape and the side of its cells in pixels. It returns the concentration on that grid
    in percent, with NaN where it is unknown.
    """
    age_days: float | None = None
    """The time between the scene and the prior, if both are dated."""
    guesses: Sequence[str] = ()
    """Notices about the file, such as a unit that had to be guessed. `read` may add to them."""


def prior_report(prior: Prior, concentration: Image, radar: Evidence, posterior: Evidence) -> Report:
    """The report's entry `prior`: the shares of the sea that the prior covers, contradicts and changes.

    `concentration` is the prior on the samples, from 0 to 1. `radar` is the evidence before the prior was
    applied, and `posterior` the evidence after.
    """
    sea = np.isfinite(radar.ice_fraction)
    changed = (radar.ice_fraction < 0.5) != (posterior.ice_fraction < 0.5)
    return {
        "file": prior.name,
        "age_days": None if prior.age_days is None else rounded(prior.age_days),
        "covered_share": rounded(share(np.isfinite(concentration), sea)),
        "contradicted_share": rounded(radar.contradicted_share(concentration)),
        "changed_share": rounded(share(changed, sea)),
    }


def prior_notices(report: Report) -> Iterator[str]:
    """The notices about a prior's coverage, age and disagreement with the radar, from its `prior_report`."""
    name = report["file"]
    if report["covered_share"] == 0:
        yield f"The prior {name} does not cover the scene's sea, so it is not used."
        return
    if report["covered_share"] < constants.MIN_PRIOR_COVERAGE:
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
    if report["contradicted_share"] > constants.MAX_CONTRADICTED_SHARE:
        yield (
            f"The prior {name} contradicts the radar on {report['contradicted_share']:.0%} of the area where both "
            "are clear. The radar is followed there; check the prior's date and place."
        )
    if report["changed_share"] > constants.MAX_CONTRADICTED_SHARE:
        yield (
            f"The prior {name} decides {report['changed_share']:.0%} of the sea, where the radar is in doubt but "
            "leans the other way. The classes there are only as good as the prior."
        )
