"""Converting vector layers and masks between SNAP's products and ours.

Features cross as text, in the table format in which BEAM-DIMAP stores vector data.
"""

from collections.abc import Iterable, Iterator
from functools import partial

from snap_ops.formats.dimap.masks import range_expression
from snap_ops.formats.dimap.vector_data import filled_layers, layer_table, parse_layer
from snap_ops.product.model import Mask, Product
from snap_ops.product.overlays.display import overlaid_masks, shown_masks
from snap_ops.product.overlays.layers import Frame, LayerContent, VectorLayer
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java

_GEOMETRY_IO = "org.esa.snap.core.dataio.geometry"


def layers_of(product: Java, frame: Frame, expected: Iterable[str]) -> tuple[VectorLayer, ...]:
    """The vector layers of one of SNAP's products. Their features are read on first use.

    `expected` names layers that are not there yet, because an earlier operator of ours adds them in its analysis.
    """
    names = dict.fromkeys([*product.getVectorDataGroup().getNodeNames(), *expected])
    return tuple(VectorLayer(name, frame, partial(_content, product, name, frame)) for name in names)


def _content(product: Java, name: str, frame: Frame) -> LayerContent:
    node = _node(product, name)
    if node is None or node.getFeatureCollection().isEmpty():
        return LayerContent()
    text = java.named("java.io.StringWriter")()
    properties = {
        "description": node.getDescription(),
        "defaultCSS": node.getDefaultStyleCss(),
        "defaultGeometry": node.getFeatureType().getGeometryDescriptor().getLocalName(),
    }
    java.named(f"{_GEOMETRY_IO}.VectorDataNodeWriter")().writeFeatures(node.getFeatureCollection(), text)
    header = "".join(f"#{key}={' '.join(value.split())}\n" for key, value in properties.items() if value)
    return parse_layer(header + text.toString(), frame, name)


def _node(product: Java, name: str) -> Java:
    return java.cast(product.getVectorDataGroup().get(name), java.VectorDataNode)


def remove_layer(target: Java, name: str) -> None:
    """Remove a vector layer from one of SNAP's products, if it has that layer."""
    if node := _node(target, name):
        target.getVectorDataGroup().remove(node)


def add_layers(target: Java, product: Product) -> None:
    """Add those of our product's layers that have features, and that SNAP's `target` does not hold yet."""
    present = (_node(target, name) for name in target.getVectorDataGroup().getNodeNames())
    filled = {node.getName() for node in present if not node.getFeatureCollection().isEmpty()}
    missing = [layer for layer in product.layers if layer.name not in filled]
    for name, content in filled_layers(missing, product.frame):
        fields, rows = layer_table(content, product.frame)
        node = _node(target, name)
        if node is None or not node.isPermanent():  # a permanent layer, such as the pins, is filled in place
            remove_layer(target, name)
            node = _new_node(target, name, content, fields)
        _fill(node, rows)
        if not node.isPermanent():
            target.getVectorDataGroup().add(node)


def _new_node(target: Java, name: str, content: LayerContent, fields: dict[str, str]) -> Java:
    """An empty vector layer for SNAP. `fields` gives the Java type of each attribute."""
    builder = java.named("org.geotools.feature.simple.SimpleFeatureTypeBuilder")()
    builder.setName(content.feature_type)
    builder.setCRS(target.getSceneCRS())
    classes = java.named("org.esa.snap.core.util.converters.JavaTypeConverter")()
    for field, kind in fields.items():
        builder.add(field, java.cast(classes.parse(kind), java.named("java.lang.Class")))
    builder.setDefaultGeometry(content.geometry_field)
    node = java.VectorDataNode(name, builder.buildFeatureType())
    node.setDescription(content.properties.get("description"))
    if style := content.properties.get("defaultCSS"):
        node.setDefaultStyleCss(style)
    return node


def _fill(node: Java, rows: Iterable[dict[str, str]]) -> None:
    """Add a feature for each row of text values."""
    kind = node.getFeatureType()
    converters = list(java.named(f"{_GEOMETRY_IO}.VectorDataNodeIO").getConverters(kind))
    fields = [kind.getDescriptor(index).getLocalName() for index in range(len(converters))]
    builder = java.named("org.geotools.feature.simple.SimpleFeatureBuilder")(kind)
    features = node.getFeatureCollection()
    for number, row in enumerate(rows):
        for field, converter in zip(fields, converters, strict=True):
            if field in row:
                builder.set(field, converter.parse(row[field]))
        features.add(builder.buildFeature(f"ID{number:08d}"))


def masks_of(product: Java) -> Iterator[Mask]:
    """The band-maths and range masks of one of SNAP's products. A vector layer's mask comes with its layer."""
    for name in product.getMaskGroup().getNodeNames():
        mask = java.cast(product.getMaskGroup().get(name), java.Mask)
        kind = mask.getImageType().getName()
        settings = mask.getImageConfig()
        if kind == "Maths":
            expression = settings.getValue("expression")
        elif kind == "Range":
            expression = range_expression(*map(settings.getValue, ("rasterName", "minimum", "maximum")))
        else:
            continue
        colour = mask.getImageColor()
        channels = colour.getRed(), colour.getGreen(), colour.getBlue()
        yield Mask(name, str(expression), mask.getDescription() or "", channels, mask.getImageTransparency())


def add_masks(target: Java, product: Product) -> None:
    """Add the masks that SNAP's `target` lacks, and switch on those that belong over its bands."""
    if target.isMultiSize():
        return
    masks = shown_masks(product, _layer_masks(target))
    for mask in masks:
        is_new = not target.containsRasterDataNode(mask.name)
        if is_new and target.isCompatibleBandArithmeticExpression(mask.expression):
            colour = java.Color(*mask.colour)
            target.addMask(mask.name, mask.expression, mask.description, colour, mask.transparency)
    for band in product.bands:
        for name in overlaid_masks(band, masks):
            if mask := target.getMaskGroup().get(name):
                target.getBand(band.name).getOverlayMaskGroup().add(mask)


def _layer_masks(target: Java) -> list[str]:
    return [
        name for name in target.getVectorDataGroup().getNodeNames() if target.getMaskGroup().contains(name)
    ]
