"""The manifest of a SAFE product."""

import hashlib
import re
from pathlib import Path

from snap_ops.simulate.sentinel1.acquisition import Acquisition
from snap_ops.simulate.sentinel1.xml_tree import Tree, write_xml

_SAFE = "http://www.esa.int/safe/sentinel-1.0"
_NAMESPACES = {
    "@xmlns:xfdu": "urn:ccsds:schema:xfdu:1",
    "@xmlns:gml": "http://www.opengis.net/gml",
    "@xmlns:safe": _SAFE,
    "@xmlns:s1": f"{_SAFE}/sentinel-1",
    "@xmlns:s1sarl1": f"{_SAFE}/sentinel-1/sar/level-1",
}
_KINDS = {
    "Product": "annotation/*.xml",
    "Noise": "annotation/calibration/noise-*.xml",
    "Calibration": "annotation/calibration/calibration-*.xml",
    "Measurement": "measurement/*.tiff",
}


def write_manifest(folder: Path, acquisition: Acquisition) -> None:
    """Describe the acquisition and list the files that are already in `folder`."""
    mode = acquisition.mode.name
    kind = acquisition.product_type
    files = [
        _data_object(folder, path, role)
        for role, glob in _KINDS.items()
        for path in sorted(folder.glob(glob))
    ]
    units = [
        {
            "@unitType": "Measurement Data Unit" if "Measurement" in file["@repID"] else "Metadata Unit",
            "@repID": file["@repID"],
            "dataObjectPointer": {"@dataObjectID": file["@ID"]},
        }
        for file in files
    ]
    package = {
        "@unitType": "SAFE Archive Information Package",
        "@textInfo": f"Sentinel-1 {mode} Level-1 {kind} Product",
        "xfdu:contentUnit": units,
    }
    sections = {
        "processing": _processing(acquisition),
        "platform": _platform(acquisition),
        "measurementOrbitReference": _orbit(acquisition),
        "generalProductInformation": _product(acquisition),
        "acquisitionPeriod": _period(acquisition),
        "measurementFrameSet": _footprint(acquisition),
    }
    metadata = [
        {"@ID": name, "metadataWrap": {"@mimeType": "text/xml", "@vocabularyName": "SAFE", "xmlData": tree}}
        for name, tree in sections.items()
    ]
    variant = mode + ("dp" if len(acquisition.polarisations) == 2 else "sp")
    root = {
        **_NAMESPACES,
        "@version": f"esa/safe/sentinel-1.0/sentinel-1/sar/level-1/{kind}/standard/{variant}".lower(),
        "informationPackageMap": {"xfdu:contentUnit": package},
        "metadataSection": {"metadataObject": metadata},
        "dataObjectSection": {"dataObject": files},
    }
    write_xml(folder / "manifest.safe", "xfdu:XFDU", root)


def _data_object(folder: Path, path: Path, role: str) -> Tree:
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
    return {
        "@ID": ("product" if role == "Product" else "") + re.sub(r"\W", "", path.stem),
        "@repID": f"s1Level1{role}Schema",
        "byteStream": {
            "@mimeType": "text/xml" if path.suffix == ".xml" else "application/octet-stream",
            "@size": path.stat().st_size,
            "fileLocation": {"@locatorType": "URL", "@href": f"./{path.relative_to(folder).as_posix()}"},
            "checksum": {"@checksumName": "MD5", "#": checksum},
        },
    }


def _processing(acquisition: Acquisition) -> Tree:
    # Readers choose the noise layout by the IPF's version, so the simulator has to state one.
    software = {"@name": "Sentinel-1 IPF", "@version": acquisition.ipf_version}
    return {
        "safe:processing": {
            "@name": "Simulation",
            "@start": acquisition.geometry.stop,
            "@stop": acquisition.geometry.stop,
            "safe:facility": {"@name": "Simulator", "@organisation": "snap-ops", "safe:software": software},
        }
    }


def _platform(acquisition: Acquisition) -> Tree:
    mode = {
        "s1sarl1:mode": acquisition.mode.name,
        "s1sarl1:swath": list(acquisition.subswaths) or acquisition.swath,
    }
    return {
        "safe:platform": {
            "safe:nssdcIdentifier": "2014-016A",
            "safe:familyName": "SENTINEL-1",
            "safe:number": "A",
            "safe:instrument": {
                "safe:familyName": {"@abbreviation": "SAR", "#": "Synthetic Aperture Radar"},
                "safe:extension": {"s1sarl1:instrumentMode": mode},
            },
        }
    }


def _orbit(acquisition: Acquisition) -> Tree:
    ends = ("start", "stop")
    properties = {
        "s1:pass": acquisition.geometry.direction.upper(),
        "s1:ascendingNodeTime": acquisition.ascending_node_time,
    }
    # Sentinel-1A repeats its track after 175 orbits, and its absolute orbit 73 was relative orbit 1.
    relative = (acquisition.orbit - 73) % 175 + 1
    return {
        "safe:orbitReference": {
            "safe:orbitNumber": [{"@type": end, "#": acquisition.orbit} for end in ends],
            "safe:relativeOrbitNumber": [{"@type": end, "#": relative} for end in ends],
            "safe:cycleNumber": (acquisition.orbit - 73) // 175 + 15,
            "safe:phaseIdentifier": 1,
            "safe:extension": {"s1:orbitProperties": properties},
        }
    }


def _product(acquisition: Acquisition) -> Tree:
    return {
        "s1sarl1:standAloneProductInformation": {
            "s1sarl1:instrumentConfigurationID": 7,
            "s1sarl1:missionDataTakeID": acquisition.data_take,
            "s1sarl1:transmitterReceiverPolarisation": list(acquisition.polarisations),
            "s1sarl1:productClass": "S",
            "s1sarl1:productComposition": "Individual",
            "s1sarl1:productType": acquisition.product_type,
            "s1sarl1:productTimelinessCategory": "Fast-24h",
            "s1sarl1:sliceProductFlag": False,
        }
    }


def _period(acquisition: Acquisition) -> Tree:
    geometry = acquisition.geometry
    return {"safe:acquisitionPeriod": {"safe:startTime": geometry.start, "safe:stopTime": geometry.stop}}


def _footprint(acquisition: Acquisition) -> Tree:
    geometry = acquisition.geometry
    bottom = geometry.height - 1
    right = geometry.width - 1
    corners = [geometry.locate(*corner) for corner in ((bottom, 0), (bottom, right), (0, right), (0, 0))]
    footprint = {
        "@srsName": "http://www.opengis.net/gml/srs/epsg.xml#4326",
        "gml:coordinates": " ".join(f"{latitude:.6f},{longitude:.6f}" for latitude, longitude in corners),
    }
    return {"safe:frameSet": {"safe:frame": {"safe:footPrint": footprint}}}
