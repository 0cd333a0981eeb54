"""Translating map projections between SNAP's dialect of well-known text (WKT) and PROJ's.

The dialects differ for polar stereographic projections, which are the usual ones for sea ice. Neither program
reads the other's axes, and they name the latitude of true scale differently.
"""

import re

_AXIS = re.compile(r',\s*AXIS\["[^"]*",\s*(?:"[^"]*"|\w+)\]')
_VARIANT_B = "Polar Stereographic (variant B)"


def from_snap(wkt: str) -> str:
    """Translate SNAP's WKT for PROJ and GDAL."""
    wkt = _AXIS.sub("", " ".join(wkt.split()))
    if _VARIANT_B in wkt:
        wkt = re.sub("(?i)standard_parallel_1", "latitude_of_origin", wkt)
        wkt = re.sub(r'PROJECTION\["[^"]*"(, ?AUTHORITY\[.*?\])?\]', 'PROJECTION["Polar_Stereographic"]', wkt)
    return wkt


def to_snap(wkt: str) -> str:
    """Translate PROJ's WKT for SNAP. The axes are removed, so that SNAP takes easting first, as our transforms do."""
    wkt = _AXIS.sub("", re.sub(r',\s*EXTENSION\["[^"]*",\s*"[^"]*"\]', "", wkt))
    latitude = re.search(r'"latitude_of_origin",\s*([-\d.]+)', wkt)
    if '"Polar_Stereographic"' in wkt and latitude and abs(float(latitude[1])) != 90:
        wkt = wkt.replace('Polar_Stereographic"]', f'{_VARIANT_B}"]')
        wkt = re.sub(r',\s*PARAMETER\["scale_factor",[^\]]*\]', "", wkt)
        wkt = wkt.replace("latitude_of_origin", "Standard_Parallel_1")
    return wkt
