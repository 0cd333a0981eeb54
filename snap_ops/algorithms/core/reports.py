"""Scene-wide results, as a report holds them."""

from typing import Any, TypeAlias

import numpy as np

Report: TypeAlias = dict[str, Any]
"""Scene-wide results: text, numbers, lists and dictionaries, as JSON holds them."""


def rounded(values: Any) -> Any:
    """A number or an array of numbers as plain floats with four significant digits, for a report."""
    return [rounded(value) for value in values] if np.ndim(values) else float(f"{values:.4g}")
