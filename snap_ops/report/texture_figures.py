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

_NO_DATA = "#d9c7a7"
_PICTURE_SIDE = 512
_PROFILE = 256
_GLYPHS = 20


def _panels(rows: int, columns: int, height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(14, rows * height), dpi=100)
    figure.subplots_adjust(0.05, 0.1, 0.99, 0.93, wspace=0.2, hspace=0.35)
    return figure, figure.subplots(rows, columns, squeeze=False)


def picture(shares: Array, caption: str, colours: str = "gray") -> Picture:
    """Of values from 0 to 1, in whole pixels."""
    step, times = -(-max(shares.shape) // _PICTURE_SIDE), max(_PICTURE_SIDE // max(shares.shape), 1)
    shown = shares[::step, ::step].repeat(times, axis=0).repeat(times, axis=1).clip(0, 1)
    return Picture.of_pixels(
        colormaps[colours].with_extremes(bad=_NO_DATA)(shown, bytes=True)[..., :3], caption
    )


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
    figure, panels = _panels(2, 2, 3)
    for column, title in enumerate(("Along the middle row (range)", "Down the middle column (azimuth)")):
        lines = [(image.T if column else image)[image.shape[column] // 2] for image in study.images]
        start = max(len(lines[0]) - _PROFILE, 0) // 2
        tones = [study.greys.tones.of(line[start : start + _PROFILE]) for line in lines]
        at, (upper, lower) = start + np.arange(len(tones[0])), panels[:, column]
        upper.plot(at, tones[0], color="0.7", linewidth=0.8, label="Image")
        for level in study.levels:
            upper.plot(at, tones[level], linewidth=1.1, label=study.names[level])
            lower.plot(at, tones[level - 1] - tones[level], linewidth=0.9)
        upper.set(title=title, ylabel="dB")
        lower.set(title="What each level removes", xlabel="pixel", ylabel="dB")
    panels[0, 0].legend(ncols=3, fontsize="small")
    return figure


def histograms(study: Study, model: NoiseModel) -> Figure:
    figure, panels = _panels(2, len(study.levels), 2.8)
    for level, (upper, lower) in zip(study.levels, panels.T, strict=True):
        smooth, diagonal = relative_coefficients(study.images[0] + study.floor, level)
        spread, reach = (5 * model.variance(level, name) ** 0.5 for name in ("LL", "HH"))
        x = np.linspace(max(2**level - spread, 0.01), 2**level + spread, 241)
        _against(upper, smooth, x, model.approximation_density(x, level), f"LL{level} and the gamma density")
        x = np.linspace(-reach, reach, 241)
        _against(lower, diagonal, x, model.detail_density(x, level), f"HH{level} and the EP density")
    return figure


def _against(axes: Any, values: Array, x: Array, density: Array, title: str) -> None:
    counts, edges = np.histogram(values, x[::4])
    axes.stairs(counts / np.diff(edges) / max(values.size, 1), edges, fill=True, color="#9cc3e0")
    axes.plot(x, density, color="#b2182b")
    axes.set_title(title)


def spectra(study: Study, model: NoiseModel | None) -> Figure:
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
    frequency, density = radial_profile(spectrum)
    axes.plot(frequency, 10 * np.log10(np.where(density > 0, density, np.nan)), **style)


def raw_spectra(amplitude: Array, raw: Array) -> Figure:
    figure = Figure(figsize=(4.8, 4.5), dpi=100)
    axes = figure.subplots()
    draw_spectrum(axes, power_spectrum(amplitude), color="0.4", label="Image amplitude")
    draw_spectrum(axes, power_spectrum(np.abs(raw)), label="Echo magnitude")
    axes.set(xlabel="cycles per pixel", ylabel="dB", xlim=(0, 0.5))
    axes.legend(fontsize="small")
    return figure


def _backdrop(grey: Image) -> tuple[Figure, Any, tuple[Array, ...], int]:
    """A picture, and a grid of places on it for arrows or ellipses."""
    figure = Figure(figsize=(4.2, 4.2), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(grey, "gray", vmin=0, vmax=1, interpolation="nearest")
    axes.set_axis_off()
    step = max(max(grey.shape) // _GLYPHS, 1)
    rows, columns = np.nonzero(np.isfinite(grey[step // 2 :: step, step // 2 :: step]))
    return figure, axes, (rows * step + step // 2, columns * step + step // 2), step


def arrows(grey: Image, across: Image, down: Image) -> Figure:
    figure, axes, at, step = _backdrop(grey)
    if (lengths := np.hypot(across[at], down[at])).any():
        scale = lengths.max() / (2 * step)
        axes.quiver(
            at[1], at[0], across[at], down[at], color="#ff5a1f", angles="xy", scale_units="xy", scale=scale
        )
    return figure


def ellipses(grey: Image, energy: Image, coherence: Image, orientation: Image) -> Figure:
    """Each lies along the structure, with its axes in the ratio of the roots of the tensor's eigenvalues."""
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
    """Along the contours, that is, at right angles to the field, where streaks do not run into each other."""
    x, y = (part.repeat(2, axis=0).repeat(2, axis=1) for part in (-down, across))
    return picture(np.where(np.isfinite(x), advect(x, y), np.nan), caption)
