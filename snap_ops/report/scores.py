"""Writing the scores of speckle filters as JSON, CSV or HTML, and the texts that explain them."""

from collections.abc import Mapping
from pathlib import Path

from snap_ops.algorithms.assessment.scores import LABELS, Assessment
from snap_ops.errors import InputError, listing
from snap_ops.formats.documents.tables import write_csv
from snap_ops.formats.files.atomic import write_json
from snap_ops.report.page import Page, Table

SUFFIXES = (".json", ".csv", ".html")

RATIO_GUIDE = (
    "The ratio image is the original over the filtered intensity: what the filter removed. At best that is "
    "pure speckle, with mean 1, the ENL of the original and structure 0. A higher ENL means that speckle was "
    "left in. Structure above 0 means that edges were blurred, and below 0 that they were left unfiltered. "
    "The distance adds up the misses; lower is better."
)
REFERENCE_GUIDES = {
    "original": "PSNR, MSSIM and the two edge scores compare amplitudes with the noisy original. They "
    "show how little a filter changed, and one that does nothing is perfect: do not rank by them.",
    "reference": "PSNR, MSSIM and the two edge scores compare amplitudes with the speckle-free reference. "
    "Higher is better, but for the edge preservation index, whose ideal is 1.",
}


def check_suffix(target: Path) -> None:
    """Raise `InputError` unless the file's suffix names a format in which scores can be written."""
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"The report file is {target}; its name must end in one of {listing(SUFFIXES)}.")


def write_scores(target: Path, scores: Mapping[str, Assessment], subject: str, against: str) -> None:
    """Write each band's scores, in the format of the suffix. `against` is "original" or "reference"."""
    check_suffix(target)
    if target.suffix.lower() == ".json":
        write_json(target, {band: {"against": against, **score._asdict()} for band, score in scores.items()})
    elif target.suffix.lower() == ".csv":
        band_rows = ([band, against, *score] for band, score in scores.items())
        write_csv(target, ["band", "against", *Assessment._fields], band_rows)
    else:
        rows = [[label, *(getattr(score, key) for score in scores.values())] for key, label in LABELS.items()]
        page = Page("Speckle assessment", subject)
        page.section("Scores", Table(["Score", *scores], rows), RATIO_GUIDE, REFERENCE_GUIDES[against])
        page.write(target)
