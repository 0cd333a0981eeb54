"""Recognising inputs that we do not read, so that a refusal can say what they are and what to do."""

import re
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path, PurePosixPath

from snap_ops.errors import InputError

_MAX_NAMES = 1000  # enough to recognise a product, without listing a huge folder
_IN_SNAP = "SNAP reads it: use --engine snap, or calibrate it there and give the BEAM-DIMAP or GeoTIFF"
_NO_SAR = "which has no SAR image"
# A pattern of file or folder names, and the words that complete "... is" in the refusal.
_KINDS = {
    r"metadata/product\.xml|RCM\d_.*": f"a RADARSAT Constellation (RCM) product. {_IN_SNAP}",
    r"lutSigma\.xml|RS2_.*": f"a RADARSAT-2 product. {_IN_SNAP}",
    r"T[SD]X1_SAR_.*": f"a TerraSAR-X or TanDEM-X product. {_IN_SNAP}",
    r"PAZ1_SAR_.*": f"a PAZ product. {_IN_SNAP}",
    r"(LED|VOL)-AL(OS|PSR).*": f"an ALOS PALSAR product. {_IN_SNAP}",
    r"S1[AB]_OPER_SAR_EOSSP_.*": f"a SAOCOM product. {_IN_SNAP}",
    r"(ASA|SAR)_\w+\.(N1|E1|E2)": f"an Envisat or ERS product. {_IN_SNAP}",
    r"MTD_MSIL\w+\.xml": f"a Sentinel-2 product, {_NO_SAR}",
    r"xfdumanifest\.xml": f"a Sentinel-3 product, {_NO_SAR}",
    r"measurement/s1\w-\w+-ocn-.*\.nc": f"a Sentinel-1 Level-2 (OCN) product, {_NO_SAR}; give the GRD or the SLC",
    r"s1\w-\w+-raw-.*\.dat": "a Sentinel-1 Level-0 (RAW) product, which is not focused; give the GRD or the SLC",
}
# A pattern of member names, and the words that complete "... is a zip of".
_ARCHIVED = {
    r".*\.dim": "a BEAM-DIMAP product; unzip it, and give the .dim",
    r"\.zgroup|zarr\.json": "a Zarr store; unzip it, and give the folder",
    r".*\.(tiff?|nc|h5|img|hdr)": "rasters; unzip it, and give the folder or one of the files",
    r".*\.zip": "further zips; unzip it, and give one of those",
    r".*\.(shp|gpkg|geojson|kml|fgb)": "polygons, not an image; give it as a parameter such as shorelineFile",
}


def refuse_foreign(path: Path, names: Iterable[str]) -> None:
    """Raise `InputError` if a product's file and folder names show it to be of a known kind that we do not read."""
    if kind := _first_match(_KINDS, names):
        raise InputError(f"{path} is {kind}.")


def folder_names(folder: Path) -> list[str]:
    """List the first two levels of a folder as relative paths, which is enough to recognise a product."""
    found = chain(folder.glob("*"), folder.glob("*/*"))
    return [path.relative_to(folder).as_posix() for path in islice(found, _MAX_NAMES)]


def zip_content(names: Iterable[str]) -> str:
    """Describe a zip that holds no Sentinel-1 product, in words that complete "... is a zip of"."""
    return _first_match(_ARCHIVED, names) or "no known product; only Sentinel-1 products are read from a zip"


def _first_match(kinds: dict[str, str], names: Iterable[str]) -> str | None:
    """Return the text of the first pattern that matches one part of some path, or its last two parts."""
    candidates: set[str] = set()
    for name in names:
        parts = PurePosixPath(name).parts
        candidates.update(parts)
        candidates.add("/".join(parts[-2:]))
    for pattern, kind in kinds.items():
        if any(re.fullmatch(pattern, candidate, re.I) for candidate in candidates):
            return kind
    return None
