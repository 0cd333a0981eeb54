"""Saving an operator's scene-wide results."""

from pathlib import Path

from snap_ops.formats.atomic import write_json
from snap_ops.operators.contract import Report

FORMAT_VERSION = 1


def write_report(path: Path, report: Report) -> None:
    write_json(path, {"format_version": FORMAT_VERSION, **report})
