"""A chart's areas, and its agreement with a reference."""

import numpy as np

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import EDGE_PERCENT, Status
from snap_ops.algorithms.core import Array, Image, Report

_WATER_BELOW, _CLOSE_ICE_FROM, _MOSTLY_ICE = 10, 90, 50  # percent


def cell_counts(chart: Chart) -> dict[str, float]:
    """How many cells each kind of surface covers. Corrected cells count as charted too."""
    total, thin = chart.charted(chart.total), chart.charted(chart.thin)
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
    """`reference` is in percent on the chart's cells, with NaN where it is unknown. Empty if they share no sea."""
    known = np.isfinite(reference) & (chart.status <= Status.DOUBTFUL)
    compared = known & chart.is_charted
    if not compared.any():
        return {}
    found, expected = chart.total[compared].astype(float), reference[compared]
    return {
        "cells": int(compared.sum()),
        "bias": round(float(np.mean(found - expected)), 1),
        "rms": round(float(np.sqrt(np.mean((found - expected) ** 2))), 1),
        "same_side_of_edge": _share((found >= EDGE_PERCENT) == (expected >= EDGE_PERCENT)),
        "missed_ice": _share(found[expected >= _CLOSE_ICE_FROM] < EDGE_PERCENT),
        "false_ice": _share(found[expected < _WATER_BELOW] > _MOSTLY_ICE),
        "doubtful": _share(chart.status[known] == Status.DOUBTFUL),
    }


def _share(holds: Array) -> float | None:
    return round(float(holds.mean()), 3) if holds.size else None
