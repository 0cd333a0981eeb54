"""Saving an operator's scene-wide results."""

from pathlib import Path

from snap_ops.algorithms.core import Report
from snap_ops.formats.files.atomic import write_json

FORMAT_VERSION = 1


def write_report(path: Path, report: Report) -> None:
    """Write a report as JSON, with its format version."""
    write_json(path, {"format_version": FORMAT_VERSION, **report})
