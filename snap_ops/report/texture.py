"""The texture report: one page on what each wavelet level does to an area."""

import numpy as np

from snap_ops.algorithms.focusing.chirp_scaling import Sensor, simulate_raw
from snap_ops.algorithms.texture.level import LevelChoice
from snap_ops.algorithms.texture.maps import MAPS, Greys, TextureMaps
from snap_ops.algorithms.texture.tones import Histogram
from snap_ops.report import texture_figures as draw
from snap_ops.report.page import Gallery, Page, Picture, Table, Text
from snap_ops.report.texture_study import Study

_HEADER = ["", "MSE", "Mean", "Variance", "SNR (dB)", "PSNR (dB)", "SSIM", "NCC", "PSLR (dB)", "ISLR (dB)"]
_PICTURED = ("Gradient_Magnitude", "Gradient_Direction", "Kurtosis", "Entropy", "Range", "SSIM")
_COLUMN = 280  # the width of a picture in a gallery, in CSS pixels


def texture_page(study: Study, choice: LevelChoice, subject: str) -> Page:
    """The report on a study's area. `choice` is the level chosen for the whole scene, and `subject` the subtitle."""
    page = Page("Texture analysis", subject)
    _levels(page, study, choice)
    _quality(page, study)
    page.section(
        "Profiles", Picture.of_figure(draw.profiles(study), "Profiles through the middle of the region.")
    )
    if choice.model:
        page.section(
            "Histograms against the model",
            "Haar coefficients over the mean around them, in the more homogeneous half of the region. "
            "Speckle alone follows the curve; structure widens the histogram.",
            Picture.of_figure(
                draw.histograms(study, choice.model), "Approximations above, diagonal details below."
            ),
        )
    page.section(
        "Spectra",
        "Power spectral density, averaged over all directions. Where a level removes more than its dashed curve, it "
        "is removing structure. The curves need a piece of 64 x 64 pixels without gaps.",
        Picture.of_figure(draw.spectra(study, choice.model), "Spectra of the intensity, with white as 1."),
    )
    _fields(page, study)
    _maps(page, study)
    _raw_data(page, study)
    return page


def _levels(page: Page, study: Study, choice: LevelChoice) -> None:
    greys = [
        draw.picture(study.greys.grey(image), name)
        for image, name in zip(study.images, study.names, strict=True)
    ]
    if (model := choice.model) is None:
        verdict = Text(
            "The scene is too small or too smooth to show speckle, so it has no noise model.", True
        )
        page.section("Levels", verdict, Gallery(greys, _COLUMN))
        return
    rows = [
        [f"Level {level}", model.looks_after(level), excess, limit]
        for level, (excess, limit) in enumerate(zip(choice.excess, choice.limits, strict=True), 1)
    ]
    page.section(
        "Levels",
        Text(
            f"Level {choice.level} suits this scene. Its speckle has {model.looks:.1f} looks, and neighbouring pixels "
            f"correlate by {model.across:.2f} along a row and {model.down:.2f} down a column.",
            prominent=True,
        ),
        Gallery(greys, _COLUMN),
        "The excess is the power of a level's details over that of speckle alone, sampled over the whole scene. "
        "Levels are removed while it is within the limit.",
        Table(["", "Looks after", "Excess", "Limit"], rows, marked=[choice.level - 1]),
    )


def _quality(page: Page, study: Study) -> None:
    rows = [[name, *scores] for name, scores in zip(study.names, study.qualities(), strict=True)]
    page.section(
        "Quality",
        Table(_HEADER, rows, marked=[study.level]),
        "The figures are of intensity, with its 99.9th percentile as 1. SNR is the squared mean over the variance. "
        "MSE, PSNR, SSIM and NCC compare with the speckled image, so they say how much changed, not how much "
        "improved. PSLR and ISLR are the worse of the row and the column through the brightest pixel; they "
        "describe the sensor only if that is an isolated target.",
    )


def _fields(page: Page, study: Study) -> None:
    arrows = []
    ellipses = []
    streaks = []
    for image, name in zip(study.images, study.names, strict=True):
        grey = study.greys.grey(study.zoom(image))
        across, down, *tensor = study.maps(
            image, image, "GVF_X", "GVF_Y", "Tensor_Energy", "Tensor_Coherence", "Tensor_Orientation"
        )
        arrows.append(Picture.of_figure(draw.arrows(grey, across, down), name))
        ellipses.append(Picture.of_figure(draw.ellipses(grey, *tensor), name))
        streaks.append(draw.advection(across, down, name))
    page.section(
        "Gradient vector field",
        "From here on the pictures show the middle of the region. Arrows point toward brighter ice.",
        Gallery(arrows, _COLUMN),
    )
    page.section(
        "Tensor ellipses",
        "An ellipse lies along the local structure, and is round where there is none. "
        "Blue is weak change; red is strong.",
        Gallery(ellipses, _COLUMN),
    )
    page.section(
        "Advection",
        "Noise carried along the contours of the gradient vector field. Long streaks follow edges; curls are speckle.",
        Gallery(streaks, _COLUMN),
    )


def _maps(page: Page, study: Study) -> None:
    by_level = [study.maps(image, study.images[0], *_PICTURED) for image in study.images]
    parts: list[Gallery | str] = []
    for name, maps in zip(_PICTURED, zip(*by_level, strict=True), strict=True):
        colours = "twilight" if name == "Gradient_Direction" else "viridis"
        parts.append(f"{name} ({MAPS[name].unit}). {MAPS[name].description}.")
        parts.append(Gallery(draw.stretched(maps, study.names, colours), _COLUMN))
    page.section("Maps", *parts)


def _raw_data(page: Page, study: Study) -> None:
    amplitude = np.sqrt(np.maximum(study.images[0] / np.float32(study.peak), 0))
    raw = simulate_raw(amplitude, Sensor())
    power = np.abs(raw) ** 2
    greys = Greys.of(Histogram.of([Histogram.count(power)]))
    kurtosis = TextureMaps(power, greys, study.size, lambda: power).get("Kurtosis")
    pictures = [
        *draw.stretched([np.abs(raw)], ["Echo magnitude"], "gray"),
        *draw.stretched([kurtosis], ["Its kurtosis"]),
        Picture.of_figure(draw.raw_spectra(amplitude, raw), "Spectra"),
    ]
    page.section(
        "Raw data",
        "Simulated echoes of the whole region, as Raw-Data-Simulation makes them with its default sensor.",
        Gallery(pictures, 380),
    )
