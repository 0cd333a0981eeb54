"""Reading a template: a real GRD product whose metadata are copied, and filled with simulated pixels."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import ElementTree

from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError, listing
from snap_ops.simulate.sentinel1.luts import Block, Luts, Vector
from snap_ops.simulate.sentinel1.modes import MODES, Mode


@dataclass(frozen=True)
class Channel:
    """The annotation of one polarisation, read from a real product or modelled."""

    mode: Mode
    height: int
    luts: Luts
    tie_points: Array
    """Rows of line, pixel, latitude and longitude."""
    incidence: Array
    """The incidence angle of each column, in degrees."""
    files: tuple[Path, ...]
    """The paths of the product, calibration and noise annotation. A modelled channel has none."""


def read_template(folder: Path, polarisations: tuple[str, ...] | None) -> dict[str, Channel]:
    """The wanted channels of a SAFE folder, by default all of them."""
    paths = sorted(folder.glob("annotation/*.xml"))
    if not paths or not (folder / "manifest.safe").is_file():
        raise InputError(f"The template {folder} is not a SAFE product; give the folder of an unzipped GRD.")
    try:
        roots = {path: ElementTree.fromstring(path.read_bytes()) for path in paths}
        found = {_text(root, "adsHeader/polarisation"): (path, root) for path, root in roots.items()}
        if missing := set(polarisations or ()) - set(found):
            raise ValueError(f"it has no {listing(sorted(missing))}, only {listing(found)}")
        return {name: _channel(*found[name]) for name in polarisations or found}
    except (OSError, ParseError, ValueError) as error:
        raise InputError(f"The template {folder} cannot be filled: {error}.") from None


def copy_metadata(template: Path, channels: list[Channel], folder: Path) -> None:
    """Copy the manifest, unchanged, and the channels' annotation."""
    for path in [template / "manifest.safe", *(path for channel in channels for path in channel.files)]:
        copy = folder / path.relative_to(template)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)


def _channel(path: Path, product: Element) -> Channel:
    kind = _text(product, "adsHeader/productType")
    mode = _text(product, "adsHeader/mode")
    mode = "SM" if mode.startswith("S") else mode
    if kind != "GRD" or mode not in MODES:
        raise ValueError(f"it is {mode} {kind}, and only GRD in {listing(MODES)} is simulated")
    files = [path.parent / "calibration" / f"{prefix}-{path.name}" for prefix in ("calibration", "noise")]
    calibration, noise = (ElementTree.fromstring(file.read_bytes()) for file in files)
    width = int(_text(product, ".//numberOfSamples"))
    height = int(_text(product, ".//numberOfLines"))
    whole = Block(_text(product, "adsHeader/swath"), range(height), range(width), np.zeros(1), np.ones(1))
    prefix = "noise" if noise.find("noiseVectorList") is not None else "noiseRange"
    luts = Luts(
        width,
        _vectors(calibration, "calibrationVector", "sigmaNought"),
        _vectors(noise, f"{prefix}Vector", f"{prefix}Lut"),
        _blocks(product, noise) or [whole],
    )
    tags = ("line", "pixel", "latitude", "longitude", "incidenceAngle")
    grid = np.array([[float(_text(p, tag)) for tag in tags] for p in product.iter("geolocationGridPoint")])
    if not len(grid):
        raise ValueError("it has no geolocation grid")
    first_line = grid[grid[:, 0] == grid[0, 0]]
    incidence = np.interp(np.arange(width), first_line[:, 1], first_line[:, 4])
    return Channel(MODES[mode], height, luts, grid[:, :4], incidence, (path, *files))


def _vectors(root: Element, tag: str, values: str) -> list[Vector]:
    vectors = [
        Vector(int(_text(v, "line")), _numbers(v, "pixel"), _numbers(v, values)) for v in root.iter(tag)
    ]
    if not vectors:
        raise ValueError(f"it has no {tag}")
    return vectors


def _blocks(product: Element, noise: Element) -> list[Block]:
    """The azimuth blocks of the noise annotation. Before IPF 2.9 it has none, and the subswath bounds serve."""
    blocks = []
    for vector in noise.iter("noiseAzimuthVector"):
        swath = _text(vector, "swath")
        rows, columns = _bounds(vector)
        blocks.append(
            Block(swath, rows, columns, _numbers(vector, "line"), _numbers(vector, "noiseAzimuthLut"))
        )
    if blocks:
        return blocks
    return [
        Block(_text(merge, "swath"), *_bounds(bounds), np.zeros(1), np.ones(1))
        for merge in product.iter("swathMerge")
        for bounds in merge.iter("swathBounds")
    ]


def _bounds(element: Element) -> tuple[range, range]:
    """The rows and the columns of a block."""
    rows = range(int(_text(element, "firstAzimuthLine")), int(_text(element, "lastAzimuthLine")) + 1)
    columns = range(int(_text(element, "firstRangeSample")), int(_text(element, "lastRangeSample")) + 1)
    return rows, columns


def _numbers(element: Element, tag: str) -> Array:
    return np.array(_text(element, tag).split(), float)


def _text(element: Element, path: str) -> str:
    text = element.findtext(path)
    if not text:
        raise ValueError(f"{element.tag} has no {path}")
    return text.strip()
