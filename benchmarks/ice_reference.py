"""The ice classes and the chart on the real scenes of `ice-scenes`, against their references.

Run as `python -m benchmarks.ice_reference [FOLDER]`. The maps are drawn into the folder, if one is given.
These scenes guided the design of the method, but none of their pixels is in the network's training data.
"""

import logging
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import rasterio
from rasterio.warp import Resampling, reproject
from scipy import ndimage

from benchmarks.measure import DATA, print_table
from snap_ops import open_product, run_graph
from snap_ops.algorithms.core.block_means import block_means

CRS = "EPSG:3413"
CORNER = (-600_000, 600_000)  # the scenes have no place of their own, and here they meet no land
SCORES = ("Water", "Close ice", "RMS", "Missed", "False", "Blank")
CASES = {
    "Both channels": {},
    "With a stand-in prior": {"with_prior": True},
    "HV or VH alone": {"channels": (1,)},
    "HH or VV alone": {"channels": (0,)},
}
CONFIDENCE_STEPS = (0, 0.15, 0.4, 0.7, 1.001)


def write_raster(path, bands, metres, crs=CRS, corner=CORNER):
    """A GeoTIFF of images by name."""
    pixels = np.array(list(bands.values()), np.float32)
    grid = rasterio.Affine(metres, 0, corner[0], 0, -metres, corner[1])
    with rasterio.open(path, "w", "GTiff", *pixels.shape[::-1], crs, grid, "float32", np.nan) as file:
        file.write(pixels)
        file.descriptions = tuple(bands)
    return path


@dataclass(frozen=True)
class RealScene:
    folder: Path

    @classmethod
    def named(cls, name):
        return cls(DATA / "ice-scenes" / name)

    @property
    def setting(self):
        """The passes over one sector count as one setting, and so do the small patches."""
        first_word = self.folder.name.split("-")[0]
        return first_word if first_word in ("antarctic", "patch") else self.folder.name

    @cached_property
    def metres(self):
        with rasterio.open(self.folder / "scene.tif") as file:
            return file.transform.a

    def layer(self, name):
        product = open_product(self.folder / f"{name}.tif")
        values = product.read(product.band_names[0])
        return np.where(values == 255, np.nan, values)

    @cached_property
    def truth(self):
        return self.layer("truth")

    def stand_in_prior(self):
        """The reference as a radiometer might see it: blurred and moved by 15 km, on 25 km cells, 30 % too low."""
        nearest = ndimage.distance_transform_edt(np.isnan(self.truth), return_indices=True)[1]
        blurred = ndimage.gaussian_filter(self.truth[*nearest], 15_000 / self.metres, mode="nearest")
        positions = 25_000 * (np.indices((24, 24)) + 0.5) + 15_000 / 2**0.5
        return 0.7 * ndimage.map_coordinates(blurred, positions / self.metres, order=1, mode="nearest")

    def maps(self, channels=(0, 1), with_prior=False, **parameters):
        """The bands of thin_ice_calibrated, and the chart's concentration, on the scene's pixels."""
        product = open_product(self.folder / "scene.tif")
        names = [name for index, name in enumerate(product.band_names) if index in channels or index > 1]
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            source = write_raster(folder / "scene.tif", {n: product.read(n) for n in names}, self.metres)
            if with_prior:
                prior = {"Ice_Concentration": self.stand_in_prior()}
                parameters["priorFile"] = write_raster(folder / "prior.tif", prior, 25_000)
            run_graph("Fuzzy-Thin-Ice", input=source, output=folder / "ice.dim", **parameters)
            run_graph("Ice-Chart", input=folder / "ice.dim", output=folder / "chart.tif")
            classes = open_product(folder / "ice.dim")
            maps = {name: classes.read(name) for name in classes.band_names}
            maps["chart"] = np.full(self.truth.shape, np.nan, np.float32)
            with rasterio.open(folder / "chart.tif") as chart, rasterio.open(source) as scene:
                place = {"dst_transform": scene.transform, "dst_crs": CRS, "resampling": Resampling.nearest}
                reproject(rasterio.band(chart, 1), maps["chart"], **place)
        return maps

    def scores(self, maps):
        """The values of `SCORES`, with NaN for those that the scene cannot give."""
        water = self.truth == 0
        ice = self.truth >= 90
        error = 100 * np.minimum(maps["Ice_Membership"], 1) - self.truth
        on_cells = block_means(error, max(round(4000 / self.metres), 1), coverage=0.5)
        return [
            share(maps["Ice_Class"] == 0, water),
            share(maps["Ice_Class"] > 0, ice),
            np.sqrt(np.nanmean(on_cells**2)) if (self.truth > 0).any() else np.nan,
            share(maps["chart"] < 15, ice),
            share(maps["chart"] > 50, water),
            share(np.isnan(maps["chart"]), water | ice),
        ]

    def confidence_table(self, maps):
        """For each step of Ice_Confidence: its share of the scored pixels, and the share that is wrong there."""
        scored = ((self.truth == 0) | (self.truth >= 90)) & np.isfinite(maps["Ice_Class"])
        wrong = ((maps["Ice_Class"] > 0) != (self.truth > 0))[scored]
        confidence = maps["Ice_Confidence"][scored]
        counts = [np.histogram(confidence[part], CONFIDENCE_STEPS)[0] for part in (slice(None), wrong)]
        return np.array(counts) / scored.sum()


def share(hit, where):
    return np.mean(hit[where]) if where.sum() >= 100 else np.nan


def by_setting(values):
    """The mean of each setting's scenes, from values by scene."""
    groups = defaultdict(list)
    for scene, value in values.items():
        groups[scene.setting].append(value)
    return {setting: mean(group) for setting, group in groups.items()}


def mean(rows):
    return np.ma.masked_invalid(list(rows)).mean(axis=0).filled(np.nan)


def texts(scores):
    formats = (".0f" if name == "RMS" else ".2f" for name in SCORES)
    return [
        "" if np.isnan(value) else format(value, form) for value, form in zip(scores, formats, strict=True)
    ]


def peer_rows(maps):
    """On the pixels that `types.tif` labels: the shares of the water and of the ice that each method finds."""
    rows = defaultdict(list)
    for scene, own in maps.items():
        for path in sorted(scene.folder.glob("peer_*.tif")):
            types = scene.layer("types")
            peer = scene.layer(path.stem)
            seen = np.isfinite(peer + own["Ice_Class"])
            rows[scene.setting, path.stem.removeprefix("peer_")].append(
                [
                    share((classes > 0) == is_ice, seen & part)
                    for classes in (peer, own["Ice_Class"])
                    for is_ice, part in ((False, types == 0), (True, types > 0))
                ]
            )
    return [[*key, *(f"{value:.2f}" for value in mean(values))] for key, values in rows.items()]


def type_row(maps):
    """Of the reference's thick ice that is found as ice: the share called thick, and the mean Type_Confidence."""
    rows = {}
    for scene, own in maps.items():
        if (scene.folder / "types.tif").exists():
            thick = (scene.layer("types") == 2) & (own["Ice_Class"] > 0)
            right = own["Ice_Class"] == 2
            confidence = own["Type_Confidence"]
            rows[scene] = [
                share(right, thick),
                share(confidence, thick & right),
                share(confidence, thick & ~right),
            ]
    return [f"{value:.2f}" for value in mean(by_setting(rows).values())]


def draw(maps, target):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(24, 17), layout="constrained")
    columns = figure.subplots(8, 11).reshape(2, 4, 11).transpose(0, 2, 1).reshape(22, 4)
    for axes, (scene, own) in zip(columns, maps.items(), strict=False):
        panels = (scene.truth / 100, own["Ice_Class"] / 2, own["Ice_Confidence"], own["chart"] / 100)
        axes[0].set_title(scene.folder.name)
        for panel, values in zip(axes, panels, strict=True):
            panel.imshow(values, vmin=0, vmax=1, interpolation="nearest")
            panel.set_axis_off()
    figure.savefig(target, dpi=70)


def main(folders):
    scenes = [RealScene(path.parent) for path in sorted(DATA.glob("ice-scenes/*/scene.tif"))]
    means = []
    for case, settings in CASES.items():
        maps = {scene: scene.maps(**settings) for scene in scenes}
        scores = by_setting({scene: scene.scores(own) for scene, own in maps.items()})
        means.append([case, *texts(mean(scores.values()))])
        for folder in folders:
            draw(maps, Path(folder) / f"{case}.png")
        if not settings:
            print_table(["Setting", *SCORES], ([name, *texts(row)] for name, row in scores.items()))
            print_table(
                ["Setting", "Network", "Its water", "Its ice", "Our water", "Our ice"], peer_rows(maps)
            )
            print_table(["Called thick", "Confidence where right", "Where wrong"], [type_row(maps)])
            pixels, wrong = mean(by_setting({s: s.confidence_table(own) for s, own in maps.items()}).values())
            steps = zip(CONFIDENCE_STEPS, pixels, wrong / pixels, strict=False)
            print_table(
                ["`Ice_Confidence` from", "Share of the pixels", "Wrong among them"],
                ([step, f"{part:.0%}", f"{errors:.1%}"] for step, part, errors in steps),
            )
    print_table(["Mean of the settings", *SCORES], means)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(sys.argv[1:])
