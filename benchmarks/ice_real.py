"""How the ice classes of a few real scenes change with calibration, cropping, noise and a wrong prior.

Run as `python -m benchmarks.ice_real [FOLDER]`. The maps are drawn into the folder, if one is given.
"""

import logging
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.measure import DATA, print_table
from snap_ops import open_product
from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.ice.arrays import classify_ice
from snap_ops.operators.thin_ice.operator import FuzzyThinIce
from snap_ops.product.model import array_product

SHIFTS = ((1.5, 0), (-1.5, 0), (0, 1.5), (0, -1.5))  # calibration errors of the two channels, in dB
BELGICA_LABELS = {1: "Water or new ice", 2: "Young ice", 3: "Level ice", 4: "Deformed ice"}


@dataclass(frozen=True)
class Scene:
    """Two channels of linear sigma0, the incidence in degrees, the pixel size in metres, and a reference.

    The reference is an ice concentration in percent, or the labels of the Belgica Bank scene.
    """

    co: np.ndarray
    cross: np.ndarray
    incidence: np.ndarray | None
    metres: float
    reference: np.ndarray
    polarisations: tuple = ("HH", "HV")

    def classify(self, **parameters):
        """Run Fuzzy-Thin-Ice, and return its bands by name and its report."""
        names = [f"Sigma0_{name}" for name in self.polarisations]
        bands = dict(zip(names, (self.co, self.cross), strict=True))
        if self.incidence is not None:
            bands["incident_angle"] = np.broadcast_to(self.incidence, self.co.shape)
        if parameters.get("mode") not in ("adaptive", "published"):
            parameters["pixelSize"] = self.metres
        product = array_product(**bands)
        operator = FuzzyThinIce(parameters, product)
        report = operator.analyse(Scan(), operator.target.band_names)
        return operator.compute(product.window, ["Ice_Class"]), report

    def score(self, **parameters):
        """Classify the scene, and return its `agreement` with the reference."""
        return agreement(self.classify(**parameters)[0]["Ice_Class"], self.reference)

    def shifted(self, co, cross):
        """A copy with calibration errors of `co` and `cross` dB."""
        return replace(self, co=self.co * 10 ** (co / 10), cross=self.cross * 10 ** (cross / 10))

    def with_floor(self, power):
        """A copy with a noise floor of `power`, in linear sigma0, added to both channels."""
        return replace(self, co=self.co + power, cross=self.cross + power)

    def crops(self):
        """Yield nine overlapping quarters of the scene, except those in which at most a tenth is valid."""
        height, width = self.co.shape
        for row, column in np.ndindex(3, 3):
            rows = slice(row * height // 4, (row + 2) * height // 4)
            columns = slice(column * width // 4, (column + 2) * width // 4)
            if np.isfinite(self.co[rows, columns]).mean() > 0.1:
                yield self.cropped((rows, columns))

    def cropped(self, part):
        arrays = {name: getattr(self, name) for name in ("co", "cross", "incidence", "reference")}
        return replace(self, **{name: values[part] for name, values in arrays.items() if values is not None})


def agreement(classes, concentration):
    """The shares of the reference's water (0 %) and of its close ice (90 % or more) that are classed correctly.

    A share is NaN if that surface covers under 3 % of the scene.
    """
    valid = np.isfinite(classes)
    shares = []
    for surface, is_ice in ((concentration == 0, False), (concentration >= 90, True)):
        scored = valid & surface
        is_common = scored.sum() > 0.03 * valid.sum()
        shares.append(np.mean((classes[scored] > 0) == is_ice) if is_common else np.nan)
    return shares


def box_disagreements(scene, step=1):
    """Classify every `step`th box of 30 km by itself, and compare it with the result for the whole scene.

    The result has the shape (2, boxes). Its first row is the share of each box's pixels that are water in one
    result and ice in the other. The second counts only those that a chart would show in both, with a confidence
    of 0.15 or more.
    """
    whole = scene.classify()[0]
    side = round(30_000 / scene.metres)
    corners = list(np.ndindex(*(length // side for length in scene.co.shape)))
    shares = []
    for corner in corners[::step]:
        box = tuple(slice(index * side, (index + 1) * side) for index in corner)
        if np.isfinite(scene.co[box]).mean() > 0.5:
            part = scene.cropped(box).classify()[0]
            differs = (part["Ice_Class"] > 0) != (whole["Ice_Class"][box] > 0)
            shown = np.minimum(part["Ice_Confidence"], whole["Ice_Confidence"][box]) >= 0.15
            shares.append([differs.mean(), (differs & shown).mean()])
    return np.transpose(shares)


def with_wrong_prior(scene):
    """Give the opposite of the reference as a prior. Return the share of the pixels that it flips, and the notices."""
    geometry = {"pixel_size": scene.metres, "incidence": scene.incidence}
    alone = classify_ice(scene.co, scene.cross, **geometry)
    misled = classify_ice(scene.co, scene.cross, **geometry, prior=np.where(scene.reference < 50, 100, 0))
    flipped = (alone.classes > 0) != (misled.classes > 0)
    return flipped[np.isfinite(alone.classes)].mean(), misled.report["warnings"]


def _powers(product):
    return [10 ** (product.read(f"Sigma0_{name}_db") / 10) for name in ("HH", "HV")]


def charted(name, metres):
    """A real scene whose reference is a chart of ice concentration."""
    product = open_product(DATA / name / "scene.tif")
    chart = open_product(DATA / name / "concentration.tif")
    incidence = product.read("incident_angle") if "incident_angle" in product.band_names else None
    return Scene(*_powers(product), incidence, metres, chart.read("concentration"))


def ice_edge():
    return charted("s1-ew-ice-edge-2020", 160)


def ice_chart():
    return charted("s1-ew-ice-chart-2018", 830)


def belgica():
    """The scene of Belgica Bank with its land masked. The reference holds the keys of `BELGICA_LABELS`."""
    product = open_product(DATA / "s1-ew-seaice-belgica-hhhv")
    sea = np.where(product.read("landmask") == 1, 1, np.nan)
    labels = product.read(next(name for name in product.band_names if name.endswith("labels")))
    return Scene(*(power * sea for power in _powers(product)), product.read("IA"), 580, labels)


def open_ocean():
    """An ice-free IW scene off Cape Hatteras, east of the land, with all its thermal noise.

    The files hold only digital numbers, so a typical calibration and typical incidence angles are assumed.
    """
    dn = [open_product(DATA / f"s1-iw-grd-ocean-decimated/iw-{p}.tiff").read("band_1") for p in ("vv", "vh")]
    incidence = np.broadcast_to(np.linspace(30.5, 46, dn[0].shape[1]), dn[0].shape)
    powers = [np.where(each > 0, each**2 * np.sin(np.radians(incidence)) / 474**2, np.nan) for each in dn]
    sea = np.s_[:, 280:]
    co = powers[0][sea]
    cross = powers[1][sea]
    return Scene(co, cross, incidence[sea], 200, np.zeros(co.shape), ("VV", "VH"))


def rows(name, scene):
    """Yield a scene's rows of the table. Each has the worst scores of each mode among some variants of the scene."""

    def row(case, variants):
        scores = [
            [each.score(mode=mode) for each in variants] for mode in ("dual-pol", "adaptive", "published")
        ]
        worst = np.fmin.reduce(scores, axis=1).ravel()
        return [name, case, *("" if np.isnan(value) else f"{value:.3f}" for value in worst)]

    yield row("Unchanged", [scene])
    yield row("The worst calibration error", [scene.shifted(*shift) for shift in SHIFTS])
    yield row("The worst crop", list(scene.crops()))
    if scene.incidence is not None:
        yield row("Without the incidence", [replace(scene, incidence=None)])
    if name == "Ice edge":
        yield row("With a noise floor of -28 dB added", [scene.with_floor(1.6e-3)])


def belgica_rows(scene):
    """Yield, for each label, its share of the scene and the shares of it that two modes put into each class."""
    found = [scene.classify(mode=mode)[0]["Ice_Class"] for mode in ("dual-pol", "adaptive")]
    for label, name in BELGICA_LABELS.items():
        here = (scene.reference == label) & np.isfinite(found[0])
        shares = (
            " / ".join(f"{np.mean(classes[here] == kind):.2f}" for kind in range(3)) for classes in found
        )
        yield [name, f"{here.sum() / np.isfinite(found[0]).sum():.0%}", *shares]


def draw(scene, target):
    """Save a picture of a scene, its reference, its classes and their confidence."""
    from matplotlib.figure import Figure

    maps = scene.classify()[0]
    panels = {"Cross-polarised (dB)": 10 * np.log10(scene.cross), "Reference": scene.reference}
    panels |= {name: maps[name] for name in ("Ice_Class", "Ice_Confidence")}
    figure = Figure(figsize=(20, 5), layout="constrained")
    for axes, (title, values) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        figure.colorbar(axes.imshow(values, interpolation="nearest"))
        axes.set_title(title)
    figure.savefig(target)


def box_row(name, scene):
    """The mean and the worst box, for each of the two shares of `box_disagreements`."""
    row = [name]
    for shares in box_disagreements(scene):
        row += [f"{np.mean(shares):.3f}", f"{np.max(shares):.3f}"]
    return row


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    scenes = {"Ice edge": ice_edge(), "Ice chart": ice_chart(), "Open ocean": open_ocean()}
    header = [
        "Scene",
        "Case",
        "`dual-pol`: water",
        "ice",
        "`adaptive`: water",
        "ice",
        "`published`: water",
        "ice",
    ]
    print_table(header, (row for name, scene in scenes.items() for row in rows(name, scene)))
    print_table(["Label", "Share", "`dual-pol`: water / thin / thick", "`adaptive`"], belgica_rows(belgica()))
    print_table(
        ["Boxes of 30 km", "Differs, mean", "worst box", "Differs with confidence, mean", "worst box"],
        (box_row(name, scene) for name, scene in scenes.items()),
    )
    print(
        f"A prior that is wrong everywhere flips {with_wrong_prior(scenes['Ice edge'])[0]:.1%} of the ice edge."
    )
    for folder in sys.argv[1:]:
        for name, scene in {**scenes, "Belgica": belgica()}.items():
            draw(scene, Path(folder) / f"{name}.png")
