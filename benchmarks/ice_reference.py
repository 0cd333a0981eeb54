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
    """Write a float32 GeoTIFF from a mapping of band names to images. `corner` is its upper left, in `crs`."""
    pixels = np.array(list(bands.values()), np.float32)
    grid = rasterio.Affine(metres, 0, corner[0], 0, -metres, corner[1])
    with rasterio.open(path, "w", "GTiff", *pixels.shape[::-1], crs, grid, "float32", np.nan) as file:
        file.write(pixels)
        file.descriptions = tuple(bands)
    return path


@dataclass(frozen=True)
class RealScene:
    """A folder with `scene.tif`, the reference concentration `truth.tif`, and sometimes further layers."""

    folder: Path

    @classmethod
    def named(cls, name):
        return cls(DATA / "ice-scenes" / name)

    @property
    def setting(self):
        """The group in which the scene is averaged. The Antarctic passes form one, and so do the small patches."""
        first_word = self.folder.name.split("-")[0]
        return first_word if first_word in ("antarctic", "patch") else self.folder.name

    @cached_property
    def metres(self):
        with rasterio.open(self.folder / "scene.tif") as file:
            return file.transform.a

    def layer(self, name):
        """The first band of one of the folder's rasters, with NaN for its no-data value of 255."""
        product = open_product(self.folder / f"{name}.tif")
        values = product.read(product.band_names[0])
        return np.where(values == 255, np.nan, values)

    @cached_property
    def truth(self):
        """The reference ice concentration, in percent."""
        return self.layer("truth")

    def stand_in_prior(self):
        """The reference as a radiometer might see it: blurred and moved by 15 km, on 25 km cells, 30 % too low."""
        nearest = ndimage.distance_transform_edt(np.isnan(self.truth), return_indices=True)[1]
        blurred = ndimage.gaussian_filter(self.truth[*nearest], 15_000 / self.metres, mode="nearest")
        positions = 25_000 * (np.indices((24, 24)) + 0.5) + 15_000 / 2**0.5
        return 0.7 * ndimage.map_coordinates(blurred, positions / self.metres, order=1, mode="nearest")

    def maps(self, channels=(0, 1), with_prior=False, **parameters):
        """Run Fuzzy-Thin-Ice and Ice-Chart, and return their bands by name on the scene's pixels.

        `channels` holds 0 for the co-polarised channel and 1 for the cross-polarised one. The chart's
        concentration has the name "chart".
        """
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
        """For each interval of Ice_Confidence, the shares of the scored pixels in it, and of the wrong ones."""
        scored = ((self.truth == 0) | (self.truth >= 90)) & np.isfinite(maps["Ice_Class"])
        wrong = ((maps["Ice_Class"] > 0) != (self.truth > 0))[scored]
        confidence = maps["Ice_Confidence"][scored]
        all_counts = np.histogram(confidence, CONFIDENCE_STEPS)[0]
        wrong_counts = np.histogram(confidence[wrong], CONFIDENCE_STEPS)[0]
        return np.array([all_counts, wrong_counts]) / scored.sum()


def share(hit, where):
    """The mean of `hit` over the mask `where`, or NaN if the mask has fewer than 100 pixels."""
    return np.mean(hit[where]) if where.sum() >= 100 else np.nan


def by_setting(values):
    """Average a mapping from scenes to values over the scenes of each setting."""
    groups = defaultdict(list)
    for scene, value in values.items():
        groups[scene.setting].append(value)
    return {setting: mean(group) for setting, group in groups.items()}


def mean(rows):
    """The mean of each column, ignoring NaN."""
    return np.ma.masked_invalid(list(rows)).mean(axis=0).filled(np.nan)


def texts(scores):
    """Format the values of `SCORES` for a table."""
    formats = (".0f" if name == "RMS" else ".2f" for name in SCORES)
    return [
        "" if np.isnan(value) else format(value, form) for value, form in zip(scores, formats, strict=True)
    ]


def peer_rows(maps):
    """Rows that compare published networks with this classifier, on the pixels that `types.tif` labels.

    Each row has the shares of the labelled water and ice that the network finds, and then those that we find.
    """
    rows = defaultdict(list)
    for scene, bands in maps.items():
        for path in sorted(scene.folder.glob("peer_*.tif")):
            types = scene.layer("types")
            peer = scene.layer(path.stem)
            valid = np.isfinite(peer + bands["Ice_Class"])
            found = []
            for classes in (peer, bands["Ice_Class"]):
                found.append(share(~(classes > 0), valid & (types == 0)))
                found.append(share(classes > 0, valid & (types > 0)))
            rows[scene.setting, path.stem.removeprefix("peer_")].append(found)
    return [[*key, *(f"{value:.2f}" for value in mean(values))] for key, values in rows.items()]


def type_row(maps):
    """Score the ice types on the reference's thick ice that is classed as ice.

    The row has the share that is called thick, and the mean Type_Confidence where it is called thick and thin.
    """
    rows = {}
    for scene, bands in maps.items():
        if (scene.folder / "types.tif").exists():
            thick = (scene.layer("types") == 2) & (bands["Ice_Class"] > 0)
            right = bands["Ice_Class"] == 2
            confidence = bands["Type_Confidence"]
            rows[scene] = [
                share(right, thick),
                share(confidence, thick & right),
                share(confidence, thick & ~right),
            ]
    return [f"{value:.2f}" for value in mean(by_setting(rows).values())]


def draw(maps, target):
    """Save a picture of each scene's reference, classes, confidence and chart."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(24, 17), layout="constrained")
    columns = figure.subplots(8, 11).reshape(2, 4, 11).transpose(0, 2, 1).reshape(22, 4)
    for axes, (scene, bands) in zip(columns, maps.items(), strict=False):
        panels = (scene.truth / 100, bands["Ice_Class"] / 2, bands["Ice_Confidence"], bands["chart"] / 100)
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
        scores = by_setting({scene: scene.scores(bands) for scene, bands in maps.items()})
        means.append([case, *texts(mean(scores.values()))])
        for folder in folders:
            draw(maps, Path(folder) / f"{case}.png")
        if not settings:
            print_table(["Setting", *SCORES], ([name, *texts(row)] for name, row in scores.items()))
            print_table(
                ["Setting", "Network", "Its water", "Its ice", "Our water", "Our ice"], peer_rows(maps)
            )
            print_table(["Called thick", "Confidence where right", "Where wrong"], [type_row(maps)])
            confidence_tables = {scene: scene.confidence_table(bands) for scene, bands in maps.items()}
            pixels, wrong = mean(by_setting(confidence_tables).values())
            steps = zip(CONFIDENCE_STEPS, pixels, wrong / pixels, strict=False)
            print_table(
                ["`Ice_Confidence` from", "Share of the pixels", "Wrong among them"],
                ([step, f"{part:.0%}", f"{errors:.1%}"] for step, part, errors in steps),
            )
    print_table(["Mean of the settings", *SCORES], means)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(sys.argv[1:])
