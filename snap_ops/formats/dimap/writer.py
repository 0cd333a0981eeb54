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

_GRID_TYPE = np.dtype(">f4")  # BEAM-DIMAP is big-endian


def check_data_folder(target: Path) -> None:
    """Writing replaces the .data folder, so refuse one that is not a product's."""
    folder = target.with_suffix(".data")
    if folder.exists() and not target.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} exists without its {target.name}; move it, or choose another target.")


@contextmanager
def dimap_writer(product: Product, target: Path) -> Iterator[Sink]:
    """Yield a sink for the product's pixels. The files appear at `target` only if the block succeeds."""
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
        location = _location_text(product)
        writers = {}
        for band, header, dtype in zip(product.bands, headers, types, strict=True):
            no_data = CLASS_NO_DATA if band.fits_bytes else "nan"
            text = header_text(band.name, band.unit, product.window.shape, dtype, no_data)
            header.write_text(text + location, "utf-8")
            file = stack.enter_context(header.with_suffix(".img").open("wb"))
            writers[band.name] = RawRows(file, dtype)
        grid_headers = _write_grids(product, data / "tie_point_grids")
        files = [header.relative_to(path.parent).as_posix() for header in headers]
        grid_files = [header.relative_to(path.parent).as_posix() for header in grid_headers]
        masks = shown_masks(product, layer_names)
        path.write_text(dimap_header(product, path.stem, types, files, grid_files, masks), "ascii")
        yield lambda name, top, values: writers[name].write(top, values)


def _write_grids(product: Product, folder: Path) -> list[Path]:
    """Write the tie-point grids as ENVI files, and return the paths of their headers."""
    grids = all_grids(product)
    headers = _header_paths(folder, [grid.name for grid in grids])
    for grid, header in zip(grids, headers, strict=True):
        header.write_text(header_text(grid.name, grid.unit, grid.values.shape, _GRID_TYPE), "utf-8")
        header.with_suffix(".img").write_bytes(grid.values.astype(_GRID_TYPE).tobytes())
    return headers


def _location_text(product: Product) -> str:
    """Return ENVI's georeferencing fields. GDAL and QGIS need them, since they open the bands and not the .dim."""
    geocoding = product.geocoding
    if isinstance(geocoding, TiePointGeocoding):
        x, y = np.meshgrid(np.linspace(0, product.width, 11), np.linspace(0, product.height, 11))
        longitude, latitude = geocoding.lonlat(x, y)
        # ENVI counts pixels from 1.
        points = np.stack([x + 1, y + 1, latitude, longitude], axis=-1).reshape(-1, 4)
        lines = ",\n".join(", ".join(f"{number:.8f}" for number in point) for point in points)
        return f"geo points = {{\n{lines}}}\n"
    if geocoding is None or geocoding.transform[1] or geocoding.transform[3]:
        return ""
    import pyproj

    step_x, _, edge_x, _, step_y, edge_y = map(float, geocoding.transform)
    crs = pyproj.CRS.from_user_input(geocoding.wkt)
    try:
        wkt = crs.to_wkt("WKT1_ESRI")
    except pyproj.exceptions.CRSError:  # ESRI's WKT, which ENVI uses, lacks this projection
        return ""
    name = "Geographic Lat/Lon" if crs.is_geographic else "Projected"
    map_info = f"{name}, 1, 1, {edge_x}, {edge_y}, {step_x}, {-step_y}"
    return f"map info = {{{map_info}}}\ncoordinate system string = {{{wkt}}}\n"


def _header_paths(folder: Path, names: Sequence[str]) -> list[Path]:
    """Return a unique header path for each name. Names are the user's text, so they are made safe as file names."""
    stems: list[str] = []
    for name in names:
        stem = re.sub(r"[^\w+-]", "_", name)[:120]
        while stem.lower() in (taken.lower() for taken in stems):
            stem += "_"
        stems.append(stem)
    return [folder / f"{stem}.hdr" for stem in stems]
