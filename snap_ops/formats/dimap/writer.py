"""Writing BEAM-DIMAP: a .dim header and a .data folder of ENVI bands."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from snap_ops.errors import InputError
from snap_ops.formats.dimap.header import all_grids, dimap_header
from snap_ops.formats.dimap.vector_data import write_layers
from snap_ops.formats.envi.header import header_text
from snap_ops.formats.files.atomic import staged
from snap_ops.formats.files.raw import RawRows
from snap_ops.formats.sink import Sink
from snap_ops.product.bands.storage import stored_type
from snap_ops.product.geometry.geocoding import TiePointGeocoding
from snap_ops.product.model import CLASS_NO_DATA, Product
from snap_ops.product.overlays.display import shown_masks

_FLOAT = np.dtype(">f4")


def check_data_folder(target: Path) -> None:
    """Writing replaces the .data folder, so refuse one that is not a product's."""
    folder = target.with_suffix(".data")
    if folder.exists() and not target.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} exists without its {target.name}; move it, or choose another target.")


@contextmanager
def dimap_writer(product: Product, target: Path) -> Iterator[Sink]:
    check_data_folder(target)
    with staged(target) as path, ExitStack() as stack:
        data = path.with_suffix(".data")
        (data / "tie_point_grids").mkdir(parents=True)
        layer_names = write_layers(data, product)
        if layer_names and isinstance(product.geocoding, TiePointGeocoding):
            product = replace(
                product, geocoding=product.geocoding.extended_beyond_image(product.width, product.height)
            )
        types = [stored_type(product, band).newbyteorder(">") for band in product.bands]
        headers = _header_paths(data, product.band_names)
        location, rows = _location_text(product), {}
        for band, header, dtype in zip(product.bands, headers, types, strict=True):
            no_data = CLASS_NO_DATA if band.fits_bytes else "nan"
            text = header_text(band.name, band.unit, product.window.shape, dtype, no_data)
            header.write_text(text + location, "utf-8")
            rows[band.name] = RawRows(stack.enter_context(header.with_suffix(".img").open("wb")), dtype)
        grids = all_grids(product)
        grid_headers = _header_paths(data / "tie_point_grids", [grid.name for grid in grids])
        for grid, header in zip(grids, grid_headers, strict=True):
            header.write_text(header_text(grid.name, grid.unit, grid.values.shape, _FLOAT), "utf-8")
            header.with_suffix(".img").write_bytes(grid.values.astype(_FLOAT).tobytes())
        files, grid_files = (
            [h.relative_to(path.parent).as_posix() for h in hs] for hs in (headers, grid_headers)
        )
        masks = shown_masks(product, layer_names)
        path.write_text(dimap_header(product, path.stem, types, files, grid_files, masks), "ascii")
        yield lambda name, top, values: rows[name].write(top, values)


def _location_text(product: Product) -> str:
    """ENVI's georeferencing, for GDAL and QGIS, which open the bands and not the .dim."""
    located = product.geocoding
    if isinstance(located, TiePointGeocoding):
        x, y = np.meshgrid(*(np.linspace(0, size, 11) for size in product.window[2:]))
        longitude, latitude = located.lonlat(x, y)
        points = np.stack([x + 1, y + 1, latitude, longitude], axis=-1).reshape(-1, 4)
        lines = ",\n".join(", ".join(f"{number:.8f}" for number in point) for point in points)
        return f"geo points = {{\n{lines}}}\n"
    if located is None or located.transform[1] or located.transform[3]:
        return ""
    import pyproj

    a, _, c, _, e, f = map(float, located.transform)
    crs = pyproj.CRS.from_user_input(located.wkt)
    try:
        wkt = crs.to_wkt("WKT1_ESRI")
    except pyproj.exceptions.CRSError:  # ENVI has no words for this projection
        return ""
    name = "Geographic Lat/Lon" if crs.is_geographic else "Projected"
    return f"map info = {{{name}, 1, 1, {c}, {f}, {a}, {-e}}}\ncoordinate system string = {{{wkt}}}\n"


def _header_paths(folder: Path, names: Sequence[str]) -> list[Path]:
    """A file for each name. A name is a user's text, and must not become a path."""
    stems: list[str] = []
    for name in names:
        stem = re.sub(r"[^\w+-]", "_", name)[:120]
        while stem.lower() in (taken.lower() for taken in stems):
            stem += "_"
        stems.append(stem)
    return [folder / f"{stem}.hdr" for stem in stems]
