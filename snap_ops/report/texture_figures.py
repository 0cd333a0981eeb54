"""The figures of the texture report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.texture.levels_compared import (
    SEGMENT,
    advect,
    power_spectrum,
    radial_profile,
    relative_coefficients,
)
from snap_ops.algorithms.texture.noise_model import NoiseModel
from snap_ops.report.page import Picture
from snap_ops.report.texture_study import Study

_NO_DATA = "#d9c7a7"  # a sand colour, which no colour map here contains
_PICTURE_SIDE = 512  # pixels
_PROFILE = 256  # pixels in a profile
_GLYPHS = 20  # arrows or ellipses along the longer side of a picture


def _panels(rows: int, columns: int, height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(14, rows * height), dpi=100)
    figure.subplots_adjust(0.05, 0.1, 0.99, 0.93, wspace=0.2, hspace=0.35)
    return figure, figure.subplots(rows, columns, squeeze=False)


def picture(values: Array, caption: str, colours: str = "gray") -> Picture:
    """A picture of values from 0 to 1, shrunk or enlarged by a whole factor so that no pixel is interpolated."""
    step = -(-max(values.shape) // _PICTURE_SIDE)
    zoom = max(_PICTURE_SIDE // max(values.shape), 1)
    shown = values[::step, ::step].repeat(zoom, axis=0).repeat(zoom, axis=1).clip(0, 1)
    colour_map = colormaps[colours].with_extremes(bad=_NO_DATA)
    return Picture.of_pixels(colour_map(shown, bytes=True)[..., :3], caption)


def stretched(maps: Sequence[Image], captions: Sequence[str], colours: str = "viridis") -> list[Picture]:
    """Pictures on one colour scale, which the captions give."""
    valid = np.concatenate([values[np.isfinite(values)] for values in maps])
    low, high = np.percentile(valid, (1, 99)) if valid.size else (0, 1)
    return [
        picture(
            (values - low) / ((high - low) or 1), f"{caption}; colours from {low:.3g} to {high:.3g}", colours
        )
        for values, caption in zip(maps, captions, strict=True)
    ]


def profiles(study: Study) -> Figure:
    """Profiles in dB along the middle row and column at each level, and what each level removes from them."""
    figure, panels = _panels(2, 2, 3)
    for column, title in enumerate(("Along the middle row (range)", "Down the middle column (azimuth)")):
        lines = [(image.T if column else image)[image.shape[column] // 2] for image in study.images]
        start = max(len(lines[0]) - _PROFILE, 0) // 2
        tones = [study.greys.tones.of(line[start : start + _PROFILE]) for line in lines]
        at = start + np.arange(len(tones[0]))
        upper, lower = panels[:, column]
        upper.plot(at, tones[0], color="0.7", linewidth=0.8, label="Image")
        for level in study.levels:
            upper.plot(at, tones[level], linewidth=1.1, label=study.names[level])
            lower.plot(at, tones[level - 1] - tones[level], linewidth=0.9)
        upper.set(title=title, ylabel="dB")
        lower.set(title="What each level removes", xlabel="pixel", ylabel="dB")
    panels[0, 0].legend(ncols=3, fontsize="small")
    return figure


def histograms(study: Study, model: NoiseModel) -> Figure:
    """Histograms of each level's LL and HH coefficients, with the densities that the noise model predicts."""
    figure, panels = _panels(2, len(study.levels), 2.8)
    for level, (upper, lower) in zip(study.levels, panels.T, strict=True):
        approximation, diagonal = relative_coefficients(study.images[0] + study.floor, level)
        # Each axis covers five standard deviations on either side.
        ll_range = 5 * model.variance(level, "LL") ** 0.5
        hh_range = 5 * model.variance(level, "HH") ** 0.5
        x = np.linspace(max(2**level - ll_range, 0.01), 2**level + ll_range, 241)
        _draw_histogram(
            upper, approximation, x, model.approximation_density(x, level), f"LL{level} and the gamma density"
        )
        x = np.linspace(-hh_range, hh_range, 241)
        _draw_histogram(lower, diagonal, x, model.detail_density(x, level), f"HH{level} and the EP density")
    return figure


def _draw_histogram(axes: Any, values: Array, x: Array, density: Array, title: str) -> None:
    counts, edges = np.histogram(values, x[::4])
    axes.stairs(counts / np.diff(edges) / max(values.size, 1), edges, fill=True, color="#9cc3e0")
    axes.plot(x, density, color="#b2182b")
    axes.set_title(title)


def spectra(study: Study, model: NoiseModel | None) -> Figure:
    """The power spectra of what each level keeps and removes, with those of speckle alone if there is a model."""
    figure, ((kept, removed),) = _panels(1, 2, 4.2)
    # Speckle of n looks on a scene s has the variance s^2 / n, and makes the mean square s^2 (1 + 1 / n).
    power = float(np.nanmean(((study.images[0] + study.floor) / study.peak) ** 2))
    scale = power / (1 + 1 / model.looks) if model else 0
    images = [image / study.peak for image in study.images]
    draw_spectrum(kept, power_spectrum(images[0]), color="0.4", label="Image")
    if model:
        draw_spectrum(
            kept, scale * model.spectrum(SEGMENT), color="0.4", linestyle="--", label="Speckle alone"
        )
    for level in study.levels:
        style = {"color": f"C{level - 1}", "label": study.names[level]}
        draw_spectrum(kept, power_spectrum(images[level]), **style)
        draw_spectrum(removed, power_spectrum(images[level - 1] - images[level]), **style)
        if model and 2**level <= SEGMENT:
            draw_spectrum(
                removed, scale * model.removed_spectrum(SEGMENT, level), color=style["color"], linestyle="--"
            )
    for axes, title in (
        (kept, "What is kept"),
        (removed, "What each level removes; dashed for speckle alone"),
    ):
        axes.set(title=title, xlabel="cycles per pixel", ylabel="dB", xlim=(0, 0.5))
        axes.legend(fontsize="small")
    return figure


def draw_spectrum(axes: Any, spectrum: Array, **style: Any) -> None:
    """Plot a two-dimensional power spectrum in dB, averaged over all directions."""
    frequency, density = radial_profile(spectrum)
    axes.plot(frequency, 10 * np.log10(np.where(density > 0, density, np.nan)), **style)


def raw_spectra(amplitude: Array, raw: Array) -> Figure:
    """The power spectra of an image's amplitude and of the magnitude of its raw echoes."""
    figure = Figure(figsize=(4.8, 4.5), dpi=100)
    axes = figure.subplots()
    draw_spectrum(axes, power_spectrum(amplitude), color="0.4", label="Image amplitude")
    draw_spectrum(axes, power_spectrum(np.abs(raw)), label="Echo magnitude")
    axes.set(xlabel="cycles per pixel", ylabel="dB", xlim=(0, 0.5))
    axes.legend(fontsize="small")
    return figure


def _backdrop(grey: Image) -> tuple[Figure, Any, tuple[Array, ...], int]:
    """A figure and axes that show a grey image, the rows and columns of a grid of glyphs, and the grid's step."""
    figure = Figure(figsize=(4.2, 4.2), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(grey, "gray", vmin=0, vmax=1, interpolation="nearest")
    axes.set_axis_off()
    step = max(max(grey.shape) // _GLYPHS, 1)
    rows, columns = np.nonzero(np.isfinite(grey[step // 2 :: step, step // 2 :: step]))
    return figure, axes, (rows * step + step // 2, columns * step + step // 2), step


def arrows(grey: Image, across: Image, down: Image) -> Figure:
    """A vector field, given by its x and y components, as arrows over a grey image."""
    figure, axes, at, step = _backdrop(grey)
    if (lengths := np.hypot(across[at], down[at])).any():
        scale = lengths.max() / (2 * step)
        axes.quiver(
            at[1], at[0], across[at], down[at], color="#ff5a1f", angles="xy", scale_units="xy", scale=scale
        )
    return figure


def ellipses(grey: Image, energy: Image, coherence: Image, orientation: Image) -> Figure:
    """Structure tensor ellipses over a grey image. Their axes are in the ratio of the eigenvalues' square roots."""
    figure, axes, at, step = _backdrop(grey)
    if at[0].size:
        narrow = step * np.sqrt((1 - coherence[at]) / (1 + coherence[at])).clip(0.08)
        places = np.column_stack(at[::-1])
        glyphs = EllipseCollection(
            0.9 * narrow,
            0.9 * step,
            orientation[at],
            units="xy",
            offsets=places,
            offset_transform=axes.transData,
        )
        glyphs.set(array=np.sqrt(energy[at]), cmap="coolwarm", alpha=0.9)
        axes.add_collection(glyphs)
    return figure


def advection(across: Image, down: Image, caption: str) -> Picture:
    """Noise smeared at right angles to a gradient field, along the contours, where streaks do not converge."""
    x, y = (part.repeat(2, axis=0).repeat(2, axis=1) for part in (-down, across))
    return picture(np.where(np.isfinite(x), advect(x, y), np.nan), caption)
