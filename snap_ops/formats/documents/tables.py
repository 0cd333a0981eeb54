"""Writing CSV that a spreadsheet opens as it is."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from snap_ops.formats.files.atomic import write_text


def write_csv(target: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table. Floats get six significant digits, and NaN becomes an empty cell."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(header)
    for row in rows:
        writer.writerow([_csv_cell(value) for value in row])
    write_text(target, buffer.getvalue())


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    if isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@]", value):
        return f"'{value}"  # A spreadsheet would run it as a formula.
    return value
