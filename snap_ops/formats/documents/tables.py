"""Writing CSV that a spreadsheet opens as it is."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from snap_ops.formats.files.atomic import write_text


def write_csv(target: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([header, *([_csv_cell(value) for value in row] for row in rows)])
    write_text(target, buffer.getvalue())


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    if isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@]", value):
        return f"'{value}"  # A spreadsheet would run it as a formula.
    return value
