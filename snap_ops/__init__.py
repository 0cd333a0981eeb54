"""Marine and sea-ice SAR operators for ESA SNAP, with an engine that also runs without it."""

import importlib
from typing import TYPE_CHECKING, Any

from snap_ops.errors import InputError, SnapOpsError

if TYPE_CHECKING:
    from snap_ops.algorithms.assessment.scores import assess
    from snap_ops.algorithms.core import Window
    from snap_ops.api.batch import run_batch
    from snap_ops.api.chart import run_chart
    from snap_ops.api.checks import check_operator
    from snap_ops.api.dual_pol import fuzzy_pol_despeckle, scattering_parameters
    from snap_ops.api.notebook import apply, open_dataset
    from snap_ops.api.run import run_graph
    from snap_ops.api.speckle import despeckle
    from snap_ops.formats.reader import open_product
    from snap_ops.operators.contract import Operator
    from snap_ops.product.model import Band, ClassLabel, Product
    from snap_ops.report.compare import compare

__version__ = "0.5.1"
__all__ = [
    "Band",
    "ClassLabel",
    "InputError",
    "Operator",
    "Product",
    "SnapOpsError",
    "Window",
    "apply",
    "assess",
    "check_operator",
    "compare",
    "despeckle",
    "fuzzy_pol_despeckle",
    "open_dataset",
    "open_product",
    "run_batch",
    "run_chart",
    "run_graph",
    "scattering_parameters",
]

# The module of each export. It is imported on first use, so that `snap-ops --help` and SNAP's start-up need no numpy.
_MODULES = {
    "Band": "snap_ops.product.model",
    "ClassLabel": "snap_ops.product.model",
    "Operator": "snap_ops.operators.contract",
    "Product": "snap_ops.product.model",
    "Window": "snap_ops.algorithms.core",
    "apply": "snap_ops.api.notebook",
    "assess": "snap_ops.algorithms.assessment.scores",
    "check_operator": "snap_ops.api.checks",
    "compare": "snap_ops.report.compare",
    "despeckle": "snap_ops.api.speckle",
    "fuzzy_pol_despeckle": "snap_ops.api.dual_pol",
    "open_dataset": "snap_ops.api.notebook",
    "open_product": "snap_ops.formats.reader",
    "run_batch": "snap_ops.api.batch",
    "run_chart": "snap_ops.api.chart",
    "run_graph": "snap_ops.api.run",
    "scattering_parameters": "snap_ops.api.dual_pol",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'snap_ops' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
