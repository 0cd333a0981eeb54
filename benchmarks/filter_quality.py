"""How good each speckle filter is: on simulated slicks against the truth, and on real crops.

python -m benchmarks.filter_quality [simulated] [real] [means] [ice]
"""

import sys

import numpy as np
from PIL import Image
from scipy import ndimage, stats

from benchmarks.measure import DATA, print_table
from snap_ops import despeckle, open_product
from snap_ops.algorithms.assessment.scores import assess
from snap_ops.algorithms.core import to_db
from snap_ops.algorithms.speckle import FILTERS
from snap_ops.product.backscatter import open_backscatter
from snap_ops.simulate import SeaScene, Truth
from snap_ops.simulate.slicks import simulate_slicks

SEEDS = (11, 12, 13)
SPECKLES = {"IW GRD": (4.4, 0.55), "1 look": (1, 0.4), "10 looks": (10, 0.35)}


def filtered(image, name, **options):
    return despeckle(image, name, unit="intensity", threads=1, **options)


def faint_contrast(scene, image):
    """The share of the damping that is left along the middle of streaks of 3 dB or less."""
    apart = ndimage.maximum_filter(scene.damping, 21) <= 3
    streaks = apart & (scene.damping > 1.5)
    sea = scene.truth * 10 ** (scene.damping / 10)
    beside = apart & ndimage.binary_dilation(streaks, iterations=15) & (scene.damping < 0.01)
    found, true = (
        np.log(np.mean((x / sea)[streaks]) / np.mean((x / sea)[beside])) for x in (image, scene.truth)
    )
    return found / true


def slick_scores(name, scenes):
    rows = []
    for scene in scenes:
        image = filtered(scene.speckled, name)
        true, paper = assess(image, scene.speckled, reference=scene.truth), assess(image, scene.speckled)
        rows.append(
            {
                "psnr": true.psnr,
                "mssim": true.mssim,
                "edges": true.edge_correlation,
                "faint": faint_contrast(scene, image),
                "mean": true.mean_kept,
                "distance": true.ratio_distance,
                "paper": paper.psnr,
            }
        )
    return {key: np.mean([row[key] for row in rows]) for key in rows[0]}


def wide_window(name, scenes, size):
    if "window_size" not in FILTERS[name].defaults:
        return ""
    images = [filtered(scene.speckled, name, window_size=size) for scene in scenes]
    pairs = list(zip(scenes, images, strict=True))
    psnr = np.mean([assess(image, scene.speckled, reference=scene.truth).psnr for scene, image in pairs])
    return f"{psnr:.1f}, {np.mean([faint_contrast(*pair) for pair in pairs]):.2f}"


def simulated():
    scenes = {
        kind: [simulate_slicks(looks=looks, correlation=correlation, seed=seed) for seed in SEEDS]
        for kind, (looks, correlation) in SPECKLES.items()
    }
    scores = {kind: {name: slick_scores(name, scenes[kind]) for name in FILTERS} for kind in scenes}
    grd = scores["IW GRD"]
    header = ["Filter", "PSNR", "MSSIM", "Edge correlation", "Faint contrast", "Mean kept"]
    header += [
        "7 x 7: PSNR, faint",
        "9 x 9: PSNR, faint",
        "PSNR, 1 look",
        "PSNR, 10 looks",
        "PSNR against noisy",
    ]
    print_table(
        header,
        (
            [name, f"{grd[name]['psnr']:.1f}"]
            + [f"{grd[name][key]:.2f}" for key in ("mssim", "edges", "faint", "mean")]
            + [wide_window(name, scenes["IW GRD"], size) for size in (7, 9)]
            + [f"{scores[kind][name]['psnr']:.1f}" for kind in ("1 look", "10 looks")]
            + [f"{grd[name]['paper']:.1f}"]
            for name in sorted(FILTERS, key=lambda name: -grd[name]["psnr"])
        ),
    )

    def agreement(kind, key, sign):
        rows = scores[kind].values()
        return f"{stats.spearmanr([row['psnr'] for row in rows], [sign * row[key] for row in rows])[0]:+.2f}"

    print_table(
        ["Rank correlation with PSNR against the truth", *scenes],
        [
            ["Ratio distance", *(agreement(kind, "distance", -1) for kind in scenes)],
            ["PSNR against noisy", *(agreement(kind, "paper", 1) for kind in scenes)],
        ],
    )
    print(
        f"Largest mean difference between filtering DN and sigma0: {dn_against_sigma0(scenes['IW GRD'][0]):.1e}\n"
    )


def dn_against_sigma0(scene):
    gain = np.float32(600)
    amplitude = gain * np.sqrt(scene.speckled)
    differences = (
        (despeckle(amplitude, name, unit="amplitude") / gain) ** 2 / filtered(scene.speckled, name) - 1
        for name in FILTERS
    )
    return max(np.mean(np.abs(each)) for each in differences)


def real_crops():
    def centre(image):
        top, left = (max(size - 512, 0) // 2 for size in image.shape)
        return image[top : top + 512, left : left + 512].astype(np.float32)

    def read(pattern):
        product = open_product(next(DATA.glob(pattern)))
        return centre(product.read(product.band_names[0]))

    ocean = read("s1-iw-grd-ocean-decimated/iw-vv.tiff")
    slick = np.asarray(Image.open(DATA / "oil-slicks-8bit" / "sample_04.png").convert("L"))
    return {
        "IW GRD": read("s1-iw-grd-homogeneous/*.tiff") ** 2,
        "EW ice": 10 ** (read("s1-ew-seaice-hh-clips/*.tif") / 10),
        "Ocean": np.where(ocean > 0, ocean, np.nan) ** 2,
        "Slick": centre(slick) ** 2,
        "1 look": stack("lely")[0],
    }


def stack(site):
    folder = DATA / "s1-single-look-stacks"
    return np.array([np.load(folder / f"{site}_{date}.npy") for date in range(1, 6)], np.float32) ** 2


def against_other_dates(name, dates):
    """The deviation in dB from the mean of four other dates, whose speckle is independent."""
    return np.std(10 * np.log10(filtered(dates[0], name) / dates[1:].mean(axis=0)))


def real():
    crops, stacks = real_crops(), [stack("lely"), stack("marais1")]
    scores = {
        name: {kind: assess(filtered(crop, name), crop) for kind, crop in crops.items()} for name in FILTERS
    }
    print_table(
        ["Filter", *crops, "ENL, IW GRD", "From other dates (dB)"],
        (
            [
                name,
                *(f"{score.ratio_distance:.2f}" for score in scores[name].values()),
                f"{scores[name]['IW GRD'].enl:.0f}",
                f"{np.mean([against_other_dates(name, dates) for dates in stacks]):.2f}",
            ]
            for name in sorted(FILTERS, key=lambda name: sum(s.ratio_distance for s in scores[name].values()))
        ),
    )
    print("ENL of the originals:", {kind: round(s.enl_original, 1) for kind, s in scores["Lee"].items()})


def real_speckle():
    """Intensity whose speckle is as the sensor left it, by kind."""
    full = [open_product(path) for path in sorted(DATA.glob("s1-ew-hv-full-resolution/*.tif"))]
    homogeneous = open_product(next(DATA.glob("s1-iw-grd-homogeneous/*.tiff")))
    return {
        "1 look": [stack(site)[0] for site in ("lely", "marais1")],
        "EW HV": [open_backscatter(scene, scene.bands[0]).read(scene.window)[:512, :512] for scene in full],
        "IW GRD": [homogeneous.read("band_1")[:512, :512] ** 2],
    }


def means():
    def span(name, images):
        kept = [
            np.nanmean(filtered(image, name), dtype=float) / np.nanmean(image, dtype=float)
            for image in images
        ]
        return " to ".join(dict.fromkeys(f"{100 * (ratio - 1):+.1f}" for ratio in (min(kept), max(kept))))

    images = real_speckle()
    print_table(
        ["Filter", *images], ([name, *(span(name, each) for each in images.values())] for name in FILTERS)
    )


def ice():
    """What the ice graphs filter: HV at 40 m, with its noise subtracted."""
    truths = [Truth(SeaScene(width=700, height=500, looks=10.7, floe_size=60, seed=seed)) for seed in SEEDS]
    crops = real_speckle()["EW HV"]

    def error(name, truth):
        noise = truth.noise(polarisation="HV")
        found = filtered(truth.measured(polarisation="HV") - noise, name)
        return np.sqrt(
            np.nanmean((to_db(found + noise) - to_db(truth.sigma0(polarisation="HV") + noise)) ** 2)
        )

    def row(name):
        distance = np.mean([assess(filtered(crop, name), crop).ratio_distance for crop in crops])
        return [name, f"{np.mean([error(name, truth) for truth in truths]):.2f}", f"{distance:.2f}"]

    print_table(
        ["Filter", "Simulated error (dB)", "Real ratio distance"],
        sorted(map(row, FILTERS), key=lambda r: r[1]),
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["simulated", "real", "means", "ice"]:
        {"simulated": simulated, "real": real, "means": means, "ice": ice}[part]()
