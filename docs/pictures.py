"""Draws the manual's pictures from simulated scenes: python docs/pictures.py [NAME...].

Only graph-builder.png is not drawn here. It is a screenshot.
"""

import io
import json
import logging
import math
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image
from scipy.ndimage import uniform_filter

from snap_ops import ClassLabel, apply, despeckle, fuzzy_pol_despeckle, run_chart, run_graph
from snap_ops.algorithms.metrics import ratio_image
from snap_ops.algorithms.speckle import FILTERS
from snap_ops.operators.thin_ice.operator import ICE_CLASSES
from snap_ops.product.model import LAND_CLASSES
from snap_ops.simulate import (
    PUBLISHED_NOISE,
    CoastScene,
    IceScene,
    SeaScene,
    SpillScene,
    simulate_grd,
    simulate_slc,
)
from snap_ops.simulate.slicks import simulate_slicks
from snap_ops.simulate.speckle.pol_fields import LANDSCAPES, field_matrices, single_look

IMAGES = Path(__file__).with_name("images")
SCRATCH = tempfile.TemporaryDirectory()
WIDTH = 1080  # pixels
NO_DATA = "#d9c7a7"
HV = (-36, -18)


def backscatter(title, power, limits, block=1):
    """Power is averaged before its logarithm, since noise subtraction leaves negative pixels."""
    power = np.asarray(power)
    rows, columns = (size // block for size in power.shape)
    means = power[: rows * block, : columns * block].reshape(rows, block, columns, block).mean(axis=(1, 3))
    return quantity(title, 10 * np.log10(np.maximum(means, 1e-6)), limits, "dB", "gray")


def quantity(title, values, limits, unit, colours="viridis"):
    return title, np.asarray(values), {"cmap": colours, "vmin": limits[0], "vmax": limits[1]}, unit


def classes(title, values, labels=ICE_CLASSES):
    colours = ListedColormap(np.array([list(label.colour) for label in labels]) / 255)
    style = {"cmap": colours, "vmin": -0.5, "vmax": len(labels) - 0.5, "interpolation": "nearest"}
    values = np.asarray(values, float)
    return title, np.where(values < len(labels), values, np.nan), style, [label.name for label in labels]


def draw(panels, columns=None, bars=True):
    columns = columns or len(panels)
    rows, (height, width) = math.ceil(len(panels) / columns), panels[0][1].shape
    inches = WIDTH / 100
    figure = Figure(
        (inches, rows * (inches / columns * height / width + 0.25 + 0.4 * bars) + 0.25),
        100,
        layout="constrained",
    )
    figure.supxlabel("Simulated", x=0.995, ha="right", size=8, color="#666")
    for number, (title, values, style, unit) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number, facecolor=NO_DATA, xticks=[], yticks=[])
        axes.set_title(title, size=10)
        shown = axes.imshow(values, **style)
        if bars:
            bar = figure.colorbar(shown, location="bottom", shrink=0.85, pad=0.02, aspect=30)
            if isinstance(unit, list):
                bar.set_ticks(range(len(unit)), labels=unit)
            else:
                bar.ax.xaxis.set_major_formatter(f"{{x:g}} {unit}")
                bar.ax.locator_params(nbins=4)
            bar.ax.tick_params(labelsize=8)
    figure.savefig(buffer := io.BytesIO(), format="png")
    return Image.open(buffer)


@cache
def sea():
    """Wind, a front, pack ice and land, with noise errors that were published for real scenes."""
    settings = {"width": 3000, "height": 2400, "seed": 1, "wind": 11, "front": 1.5, "land": 0.1}
    scene = SeaScene(**settings, floe_size=130, looks=30, **PUBLISHED_NOISE["S1A 2.9"])
    return simulate_grd(scene, SCRATCH.name)


def ice(**options):
    return run_graph("thin_ice", input=sea().path, shorelineFile=sea().shoreline, **options)


def before_after():
    found = ice()
    return draw(
        [
            backscatter("Before: calibrated HV", sea().measured(), HV, 5),
            backscatter("After: noise removed, despeckled", found.Sigma0_HV, HV, 5),
            classes("Ice classes, with the land masked", found.Ice_Class),
        ]
    )


def noise():
    def without(correction):
        return run_graph("denoise", input=sea().path, correction=correction).Sigma0_HV

    titles = {"none": "Less the annotated noise (IPF 2.9)", "fitted": "Less the fitted noise"}
    panels = [backscatter(title, without(correction), HV, 5) for correction, title in titles.items()]
    return draw([backscatter("Calibrated HV", sea().measured(), HV, 5), *panels])


def thin_ice():
    sigma0, found = run_graph("denoise", input=sea().path), ice()
    return draw(
        [
            backscatter("HH", sigma0.Sigma0_HH, (-26, 0), 5),
            backscatter("HV", sigma0.Sigma0_HV, HV, 5),
            classes("Ice_Class", found.Ice_Class),
            quantity("Ice_Confidence", found.Ice_Confidence, (0, 1), ""),
        ]
    )


def one_channel():
    modes = [classes(mode, ice(mode=mode).Ice_Class) for mode in ("dual-pol", "adaptive", "published")]
    return draw([classes("The truth", sea().classes()), *modes])


def shoreline():
    sigma0 = run_graph("denoise", input=sea().path)
    masked = apply("Shoreline-Mask", sigma0, shorelineFile=sea().shoreline)
    return draw(
        [
            classes("Unmasked, land passes for ice", apply("Fuzzy-Thin-Ice", sigma0).Ice_Class),
            classes("Land_Mask", masked.Land_Mask, LAND_CLASSES),
            classes("Masked", apply("Fuzzy-Thin-Ice", masked).Ice_Class),
        ]
    )


def ice_chart():
    picture = Path(SCRATCH.name, "chart.png")
    run_graph("ice_chart", input=sea().path, shorelineFile=sea().shoreline, pictureFile=picture)
    image = Image.open(picture)
    return image.resize((WIDTH, round(image.height * WIDTH / image.width)), Image.LANCZOS)


def slicks():
    """As in the walk-through."""
    scene = SpillScene(
        width=3000, height=2000, seed=4, looks=90, wind=5, latitude=57.4, longitude=7.4, heading=350
    )
    picture = Path(SCRATCH.name, "slicks.png")
    run_graph("oil_slicks", input=simulate_grd(scene, SCRATCH.name).path, pictureFile=picture)
    image = Image.open(picture)
    return image.resize((WIDTH, round(image.height * WIDTH / image.width)), Image.LANCZOS)


def daily_chart():
    """As in the walk-through."""
    first = SeaScene(
        width=1200, height=960, seed=3, wind=6, floe_size=52, looks=300, latitude=75, longitude=0
    )
    second = first.later_pass(hours=1.6, heading=250, east_km=-120, north_km=150)
    third = first.later_pass(hours=9, heading=330, east_km=130, north_km=-130, wind=9)
    folder = Path(SCRATCH.name, "day")
    scenes = [simulate_grd(scene, folder).path for scene in (first, second, third)]
    outline = {"type": "Polygon", "coordinates": [[[0, 74.4], [2.5, 74.6], [2, 75], [0, 74.9], [0, 74.4]]]}
    (folder / "edits.json").write_text(
        json.dumps({"type": "Feature", "properties": {"CT": "46"}, "geometry": outline})
    )
    run_chart(scenes, output=folder / "day.nc", correctionFile=folder / "edits.json")
    image = Image.open(folder / "day.nc.png")
    return image.resize((WIDTH, round(image.height * WIDTH / image.width)), Image.LANCZOS)


def slick_panel(title, power):
    return backscatter(title, power, (-28, -13))


def speckle():
    scene = simulate_slicks(340, seed=2)
    filtered = despeckle(scene.speckled, "Refined Lee")
    return draw(
        [
            slick_panel("Speckled", scene.speckled),
            slick_panel("Refined Lee", filtered),
            slick_panel("The truth", scene.truth),
        ]
    )


def gallery():
    scene = simulate_slicks(172, seed=2)
    panels = [slick_panel(name, despeckle(scene.speckled, name)) for name in FILTERS]
    return draw(
        [slick_panel("The truth", scene.truth), slick_panel("Speckled", scene.speckled), *panels],
        6,
        bars=False,
    )


def sar_bm3d():
    scene = simulate_slicks(340, seed=5)
    panels = [slick_panel(name, despeckle(scene.speckled, name)) for name in ("Lee", "SAR-BM3D")]
    return draw([slick_panel("Speckled", scene.speckled), *panels])


def assessment():
    scene = simulate_slicks(256, seed=2)
    results = {
        "Boxcar, window 21": despeckle(scene.speckled, "Boxcar", window_size=21),
        "SAR-BM3D": despeckle(scene.speckled, "SAR-BM3D"),
    }
    panels = []
    for name, result in results.items():
        panels += [
            slick_panel(name, result),
            quantity("Its ratio image", ratio_image(result, scene.speckled), (0, 2.5), "", "gray"),
        ]
    return draw(panels)


def dual_pol():
    truth = field_matrices(LANDSCAPES["mixed"], 256, 48, seed=3)
    first, second = single_look(truth, 4)
    single = first * second.conj()
    products = {
        "Phase of one look": single,
        "Boxcar 5 x 5": uniform_filter(single, 5),
        "Fuzzy-Pol-Despeckle": fuzzy_pol_despeckle(first, second)[..., 0, 1],
        "The truth": truth[1] + 1j * truth[2],
    }
    return draw(
        [
            quantity(title, np.angle(c12, True), (-180, 180), "°", "twilight")
            for title, c12 in products.items()
        ]
    )


def coastline():
    scene = CoastScene(width=1000, height=800, bursts=1, seed=1, rough_share=1 / 3)
    path = simulate_slc(scene, SCRATCH.name).path
    sigma0, found = apply("Calibration", path), run_graph("doppler_coastline", input=path)
    return draw(
        [
            backscatter("VV: some sea is as bright as the land", sigma0.Sigma0_IW2_VV, (-24, -4), 3),
            quantity(
                "Doppler: the sea moves, here at 40 to 60 Hz", found.Doppler_VV, (-80, 80), "Hz", "RdBu_r"
            ),
            classes("Land_Mask", found.Land_Mask, LAND_CLASSES),
        ]
    )


def ice_texture():
    path = simulate_grd(IceScene(width=1000, height=800, seed=2, noise_factors=(1,) * 5), SCRATCH.name).path
    sigma0 = run_graph("denoise", input=path).Sigma0_HV
    smooth = apply("Wavelet-Noise-Suppression", sigma0)
    found = apply("Ice-Texture-Classification", smooth).Texture_Class
    part = np.s_[200:440, 500:800]
    labels = [
        ClassLabel(i, str(i), bytes.fromhex(colour[1:])) for i, colour in enumerate(found.flag_colors.split())
    ]
    return draw(
        [
            backscatter("HV, noise removed", sigma0[part], HV),
            backscatter("Speckle suppressed", smooth.Sigma0_HV[part], HV),
            classes("Texture_Class", found[part], labels),
        ]
    )


PICTURES = {
    function.__name__.replace("_", "-"): function
    for function in (
        before_after,
        noise,
        thin_ice,
        one_channel,
        shoreline,
        ice_chart,
        daily_chart,
        slicks,
        speckle,
        gallery,
        sar_bm3d,
        assessment,
        dual_pol,
        coastline,
        ice_texture,
    )
}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name in sys.argv[1:] or PICTURES:
        PICTURES[name]().convert("RGB").save(IMAGES / f"{name}.jpg", quality=72, optimize=True, subsampling=0)
    SCRATCH.cleanup()
