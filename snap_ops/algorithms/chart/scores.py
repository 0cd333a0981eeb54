"""The statistics of a chart: the area of each surface, and the agreement with a reference chart."""

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import EDGE_PERCENT, Status
from snap_ops.algorithms.core import Array, Image, Report

_WATER_BELOW = 10  # percent; the reference counts as water below this
_CLOSE_ICE_FROM = 90  # percent; the reference counts as very close ice from this
_MOSTLY_ICE = 50  # percent; a chart that shows more than this over water has false ice


def cell_counts(chart: Chart) -> dict[str, float]:
    """The area of each kind of surface, in cells. Corrected cells also count as charted.

    The ice extent counts whole cells inside the ice edge, while the ice area weights each by its concentration.
    """
    total = chart.charted(chart.total)
    thin = chart.charted(chart.thin)
    return {
        "charted": int(np.count_nonzero(chart.is_charted)),
        "doubtful": int(np.count_nonzero(chart.status == Status.DOUBTFUL)),
        "land": int(np.count_nonzero(chart.status == Status.LAND)),
        "ice_extent": int(np.count_nonzero(total >= EDGE_PERCENT)),
        "ice": float(np.nansum(total, dtype=float)) / 100,
        "thin_ice": float(np.nansum(thin, dtype=float)) / 100,
        "corrected": int(np.count_nonzero(chart.status == Status.CORRECTED)),
    }


def agreement(chart: Chart, reference: Image) -> Report:
    """Score a chart against a reference. The result is empty if no cell has a concentration in both.

    `reference` has the chart's shape and is in percent, with NaN where it is unknown. The bias and the rms
    difference are in percentage points, and the other scores are fractions of cells, as docs/ice-chart.md defines.
    """
    known = np.isfinite(reference) & (chart.status <= Status.DOUBTFUL)
    compared = known & chart.is_charted
    if not compared.any():
        return {}
    found = chart.total[compared].astype(float)
    expected = reference[compared]
    return {
        "cells": int(compared.sum()),
        "bias": round(float(np.mean(found - expected)), 1),
        "rms": round(float(np.sqrt(np.mean((found - expected) ** 2))), 1),
        "same_side_of_edge": _fraction_true((found >= EDGE_PERCENT) == (expected >= EDGE_PERCENT)),
        "missed_ice": _fraction_true(found[expected >= _CLOSE_ICE_FROM] < EDGE_PERCENT),
        "false_ice": _fraction_true(found[expected < _WATER_BELOW] > _MOSTLY_ICE),
        "doubtful": _fraction_true(chart.status[known] == Status.DOUBTFUL),
    }


def _fraction_true(mask: Array) -> float | None:
    return round(float(mask.mean()), 3) if mask.size else None
