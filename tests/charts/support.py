"""Charts on the polar grid in cells of 1 km, and polygons on them."""

import numpy as np
import pyogrio
import rasterio
import shapely

from benchmarks.chart_mosaic import write_map
from snap_ops import open_product, run_graph

WEST, NORTH = 300_000, -300_000
CHARTED, CORRECTED, DOUBTFUL, LAND, UNSEEN = range(5)


def chart_file(path, total, status=CHARTED, *, thin=0.0, column=0, row=0, hour=None, shape=(40, 60)):
    total, thin, status = (
        np.broadcast_to(values, np.shape(total) or shape) for values in (total, thin, status)
    )
    bands = [*(np.where(status <= CORRECTED, values, np.nan) for values in (total, thin)), status]
    tags = {} if hour is None else {"ACQUISITION_START": f"2025-01-15T{hour:02d}:00:00"}
    names = ("Ice_Concentration", "Thin_Ice_Concentration", "Chart_Status")
    return write_map(path, bands, names, 1000, WEST + 1000 * column, NORTH - 1000 * row, **tags)


def joined(*charts, name="joined.tif", **parameters):
    """The mosaic's bands by name, and its report."""
    sources = {f"chart{number}": path for number, path in enumerate(charts)}
    result = run_graph("Chart-Mosaic", sources=sources, output=charts[0].with_name(name), **parameters)
    product = open_product(result.outputs[0])
    return {band: product.read(band) for band in product.band_names}, result.reports["Chart-Mosaic"]


def box(left, top, right, bottom):
    """Around these cells."""
    return shapely.box(WEST + 1000 * left, NORTH - 1000 * bottom, WEST + 1000 * right, NORTH - 1000 * top)


def polygon_file(path, shapes, **fields):
    columns = [
        np.array(values, float if isinstance(values[0], int | float) else object)
        for values in fields.values()
    ]
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), columns, list(fields), geometry_type="Polygon", crs="EPSG:3413"
    )
    return path


def layer(path, name=None):
    """The shapes, and a dictionary of fields for each."""
    about, _, shapes, columns = pyogrio.raw.read(path, name)
    rows = [dict(zip(about["fields"], row, strict=True)) for row in zip(*columns, strict=True)]
    return shapely.from_wkb(shapes), rows


def cells_of(shapes, shape):
    """Each cell's polygon by its centre, and -1 for none."""
    grid = rasterio.Affine(1000, 0, WEST, 0, -1000, NORTH)
    return rasterio.features.rasterize(
        zip(shapes, range(len(shapes)), strict=True), shape, -1, transform=grid, dtype="int32"
    )


def draw(product, name, *shapes):
    """Add a layer to a BEAM-DIMAP as SNAP saves one that was drawn: in map coordinates, or else in pixels."""
    path = product.with_suffix(".data") / "vector_data" / f"{name}.csv"
    path.parent.mkdir(exist_ok=True)
    lines = [
        "#defaultCSS=fill:#0000ff; fill-opacity:0.5",
        "org.esa.snap.Geometry\tgeometry:Geometry\tstyle_css:String",
    ]
    lines += [f"ID{number}\t{shape.wkt}\t[null]" for number, shape in enumerate(shapes)]
    path.write_text("\n".join(lines) + "\n")
    return path


def shapes_of(product, name):
    """Of a vector layer, in the product's pixels."""
    found = next(each for each in product.layers if each.name == name)
    return [feature.shape for feature in found.on(product.frame).features]
