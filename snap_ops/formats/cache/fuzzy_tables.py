"""The look-up tables of the Mamdani fuzzy systems, which scikit-fuzzy builds once and the cache then holds."""

from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from snap_ops.algorithms.core import mamdani, rule_base
from snap_ops.algorithms.core.rule_base import RuleBase
from snap_ops.algorithms.ice.rule_table import RuleTable
from snap_ops.algorithms.polarimetric_speckle import inference
from snap_ops.formats.cache.arrays import cached_array

if TYPE_CHECKING:
    from snap_ops.algorithms.polarimetric_speckle.surface import FuzzySurface


@cache
def fuzzy_surface() -> "FuzzySurface":
    """Return the tabulated fuzzy system of the dual-pol speckle filter."""
    from snap_ops.algorithms.polarimetric_speckle.surface import FuzzySurface

    shape = (inference.TABLE_POINTS,) * 3
    return FuzzySurface.of(cached_array("fuzzy-table", _recipe(inference), shape, inference.tabulate))


@cache
def rule_table(rules: RuleBase) -> RuleTable:
    """Return the look-up table of one of the ice classifier's rule bases."""
    recipe = _recipe(rule_base) + repr(rules).encode()
    return RuleTable(rules, cached_array("ice-rule-table", recipe, rules.shape, rules.tabulate))


@cache
def _recipe(definition: ModuleType) -> bytes:
    """Return the cache key, which changes with the source of a system's definition and with scikit-fuzzy's version."""
    sources = (Path(str(module.__file__)).read_bytes() for module in (definition, mamdani))
    return b"".join(sources) + metadata.version("scikit-fuzzy").encode()
