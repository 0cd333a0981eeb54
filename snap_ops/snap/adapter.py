"""The one adapter from the operator contract to snappy's. The generated Java classes call it."""

import importlib
import logging
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from queue import SimpleQueue
from typing import Any, ClassVar

from snap_ops.algorithms.core import Report, Scan, Window
from snap_ops.engine.files import source_files
from snap_ops.engine.job import node_taking
from snap_ops.errors import SnapOpsError
from snap_ops.notices import collecting
from snap_ops.operators.contract import Operator
from snap_ops.operators.parameters import as_text
from snap_ops.operators.plugins import package_at_fault
from snap_ops.operators.side_files import staging
from snap_ops.product.history import with_report
from snap_ops.product.metadata import Element
from snap_ops.product.overlays.display import with_notices
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.command_line import gpt_call
from snap_ops.snap.bridge.drafts import SIDE_FILE_DRAFTS
from snap_ops.snap.bridge.heap import Heap, Uncached
from snap_ops.snap.bridge.java import Java
from snap_ops.snap.bridge.layers import add_layers
from snap_ops.snap.bridge.messages import plain
from snap_ops.snap.bridge.metadata import MetadataBridge
from snap_ops.snap.bridge.monitor import Cancelled, Monitor, log_to_snap
from snap_ops.snap.bridge.notice_window import show_notices
from snap_ops.snap.bridge.shortcuts import OURS, take_shortcuts
from snap_ops.snap.bridge.shutdown import wait_for_compiler_at_exit
from snap_ops.snap.bridge.sources import source_product
from snap_ops.snap.bridge.targets import fill_tile, target_product, update_classes
from snap_ops.snap.bridge.threads import JavaPool, keep_thread_state
from snap_ops.snap.bridge.tiles import Tiles
from snap_ops.snap.bridge.upstream import ancestors, file_of
from snap_ops.snap.bridge.writes import all_writes, check_writes, direct_writes, mark_history

log = logging.getLogger(__name__)

REPORTS = "Reports"
_OUTPUT = "${output}"


@dataclass
class _NodeState:
    """What later operators in a graph need to know of one of ours, and cannot read from its product."""

    layer_names: list[str]
    """The names of its vector layers, including those that stay empty until its analysis."""
    notices: list[str]
    is_shown: bool = False
    """Whether the notices have been on the screen."""


_NODE_STATES: dict[Java, _NodeState] = {}
"""By each operator's target."""


def _reported(method: Callable[..., None]) -> Callable[..., Java]:
    """Return a failure as the exception for Java to throw, with one plain sentence."""

    @wraps(method)
    def call(adapter: "Adapter", *arguments: Java) -> Java:
        keep_thread_state()
        try:
            method(adapter, *arguments)
        except Cancelled:
            return java.OperatorCancelException(f"{adapter.operator_name} was cancelled.")
        except Exception as error:
            if isinstance(error, SnapOpsError) or str(error).startswith(("org.", "java.", "com.")):
                message = plain(str(error))
            else:
                message = f"{adapter.operator_name} failed: {type(error).__name__}: {error}"
                log.error("%s", traceback.format_exc())
            log.debug("%s", message, extra={"failure": (adapter.node, error)})
            return java.OperatorException(f"{message} {package_at_fault(error)}".strip())
        return None

    return call


class Adapter:
    """Runs one node of a graph. The subclasses that the installer writes only name their operator."""

    operator_module: ClassVar[str]
    operator_name: ClassVar[str]
    node = ""
    _heap: Heap | None = None
    _uncached: Uncached | None = None

    def initialize(self, context: Java) -> None:
        """PyOperator calls this under its lock, so the work is left to `describe`."""
        log_to_snap()
        self._context = java.cast(context, java.type_of(context))
        wait_for_compiler_at_exit(java.type_of(context))
        self._pools: SimpleQueue[JavaPool] = SimpleQueue()
        self.node = context.getId().partition("$")[0]  # outside a graph, the id ends in a time
        self._context.attach(self)

    @_reported
    def describe(self) -> None:
        context, self._metadata = self._context, MetadataBridge()
        operator = self._operator_class()
        if call := gpt_call():
            call.check_files_are_used()
        self._sources = _sources(context, operator)
        sources = [
            source_product(
                context,
                product,
                self._metadata,
                _NODE_STATES[product].layer_names if product in _NODE_STATES else (),
            )
            for product in self._sources
        ]
        given = _parameters(context, _unused_flags(self.node, operator))
        with collecting() as notices:
            self._operator = operator(given, *sources)
        for name in given:  # SNAP takes the history from the class's fields
            java.set_field(context, name, as_text(self._operator.values[name]))
        first, snap_first = next(zip(sources, self._sources, strict=True), (None, None))
        self._target = target_product(self._operator.target, first, snap_first, self._metadata)
        self._target.setName(f"{self._target.getName()}_{operator.name_suffix()}")
        mark_history(self._target)
        # Now, since a Write in the middle of a graph gives its product a file too.
        self._files = [file for s in self._sources for file in map(file_of, ancestors(s)) if file]
        self._tiles = Tiles(self._operator, _parallelism())
        OURS[self._target] = self._tiles.get
        layer_names = [layer.name for layer in self._operator.target.layers]
        _NODE_STATES[self._target] = _NodeState(layer_names, notices.messages)
        context.setTargetProduct(self._target)

    @_reported
    def doExecute(self, pm: Java) -> None:
        later = [target for target in list(OURS) if self._target in ancestors(target)]
        self._settle_files(later)
        for snap_source, source in zip(self._sources, self._operator.sources, strict=True):
            take_shortcuts(self._context, snap_source, source)
        names = [band.name for band in self._operator.target.bands if band.pixels is None]
        chain = [_NODE_STATES[product] for product in ancestors(self._target) if product in _NODE_STATES]
        earlier = [text for node in reversed(chain) for text in node.notices]
        with (
            Monitor(self.operator_name, pm) as monitor,
            collecting(earlier) as notices,
            staging(self._operator, SIDE_FILE_DRAFTS),
        ):
            report = self._operator.analyse(Scan(_parallelism(), monitor.progress, self._pool), names)
            add_layers(self._target, self._operator.target)
        _NODE_STATES[self._target].notices = notices.messages
        self._target.setDescription(with_notices(self._operator.target.description, notices.messages) or None)
        if len(later) == 1:  # this is the last of our operators in its branch of the graph
            self._show_notices(chain)
        update_classes(self._target, self._operator.target)
        self._keep_reports(report)
        if any(map(direct_writes, later)):
            self._uncached = Uncached(self._target, names)
        if direct_writes(self._target):
            self._heap = Heap()

    @_reported
    def computeTile(self, band: Java, tile: Java, pm: Java) -> None:
        self._compute(band.getName(), tile)

    @_reported
    def computeTileStack(self, tiles: Java, rectangle: Java, pm: Java) -> None:
        for band in self._target.getBands():
            if tile := tiles.get(band):
                self._compute(band.getName(), tile)

    def run(self) -> None:
        """The body of an analysis thread."""
        self._pools.get().work()

    def dispose(self, context: Java) -> None:
        OURS.pop(vars(self).get("_target"), None)
        _NODE_STATES.pop(vars(self).get("_target"), None)
        vars(self).clear()  # Java holds the adapter and the adapter holds Java: no collector sees that

    def _show_notices(self, chain: list[_NodeState]) -> None:
        """`chain` starts with this operator, whose notices include those of all before it."""
        shown = {text for node in chain if node.is_shown for text in node.notices}
        show_notices(self._target.getName(), [text for text in chain[0].notices if text not in shown])
        for node in chain:
            node.is_shown = True

    def _settle_files(self, later: list[Java]) -> None:
        """Refuse to write over a source. Graph Builder has no variables, so the Write's file fills ${output}."""
        writes, values = all_writes(later), self._operator.values
        for name in (parameter.name for parameter in self._operator.parameters() if parameter.kind == "file"):
            if _OUTPUT in str(values[name]):
                output = writes[0] if writes else self._beside_source()
                values[name] = Path(str(values[name]).replace(_OUTPUT, str(output)))
                log.log(logging.INFO if writes else logging.WARNING, "%s is %s.", name, values[name])
        check_writes(self._files, writes, self._operator.side_files)

    def _beside_source(self) -> Path:
        file = self._files[0] if self._files else Path.home() / "product"
        return source_files(file)[0].parent / str(self._target.getName())

    def _keep_reports(self, report: Report) -> None:
        """SNAP copied the sources' metadata before their analyses ran, so their reports are fetched now."""
        root = self._target.getMetadataRoot()
        products = [*self._sources, self._target]
        found = (product.getMetadataRoot().getElement(REPORTS) for product in products)
        earlier = [
            child for element in found if element for child in self._metadata.from_snap(element).children
        ]
        metadata = Element("metadata", [Element(REPORTS).with_items(*earlier)])
        if report:
            log.info("%s: %s", self.node, report, extra={"report": (self.node, report)})
            metadata = with_report(metadata, self.node, report)
        if report or earlier:
            reports = self._metadata.to_snap(metadata.children[0])
            if stale := root.getElement(REPORTS):
                root.removeElement(stale)
            root.addElement(reports)

    def _compute(self, name: str, tile: Java) -> None:
        window = Window(tile.getMinX(), tile.getMinY(), tile.getWidth(), tile.getHeight())
        fill_tile(tile, self._tiles.get(name, window))
        if self._uncached:
            self._uncached.served(name, window)
        if self._heap:
            self._heap.tidy()

    def _pool(self, threads: int) -> JavaPool:
        pool = JavaPool()
        for _ in range(threads):
            self._pools.put(pool)
        pool.start(self._context, threads)
        return pool

    def _operator_class(self) -> type[Operator]:
        try:
            module = importlib.import_module(self.operator_module)
        except (Exception, SystemExit) as error:  # an exit in another package would end SNAP
            raise SnapOpsError(
                f"{self.operator_name} cannot be loaded ({type(error).__name__}: {error}); mend its package, "
                "or run `snap-ops install` again."
            ) from error
        for member in vars(module).values():
            if isinstance(member, type) and vars(member).get("name") == self.operator_name:
                return member
        raise SnapOpsError(f"This snap-ops has no {self.operator_name}; run `snap-ops install` again.")


def _parallelism() -> int:
    return max(int(java.JAI.getDefaultInstance().getTileScheduler().getParallelism()), 1)


def _sources(context: Java, operator: type[Operator]) -> list[Java]:
    """By name or by position. Graphs count sourceProduct, sourceProduct.1; gpt and GPF may count from 1."""
    if operator.repeats_source:
        return list(context.getSourceProducts())
    first = "sourceProduct.1" if context.getSourceProduct("sourceProduct1") else "sourceProduct"
    shift = first != "sourceProduct"
    found = []
    for index, name in enumerate([*operator.source_names, ""]):
        keys = [name, f"sourceProduct.{index + shift}"] if index else [name, first, "sourceProduct", "source"]
        found.append(next(filter(None, map(context.getSourceProduct, keys)), None))
    return [product for product in found if product is not None]


def _unused_flags(node: str, operator: type[Operator]) -> dict[str, str]:
    """gpt's -P flags for this node's parameters, as `snap-ops run` takes them."""
    if (call := gpt_call()) is None:
        return {}
    return {
        parameter.name: value
        for parameter in operator.parameters()
        for flag, value in call.unused.items()
        if flag in (parameter.name, f"{node}.{parameter.name}") and node_taking(call.graph, flag).id == node
    }


def _parameters(context: Java, flags: Mapping[str, str]) -> dict[str, Any]:
    """The values, which SNAP keeps in a map."""
    values: dict[str, Any] = {}
    for descriptor in context.getSpi().getOperatorDescriptor().getParameterDescriptors():
        name = descriptor.getName()
        kind, value = descriptor.getDataType().getSimpleName(), context.getParameter(name)
        if name in flags:
            values[name] = flags[name]
        elif value is not None:
            values[name] = list(value) if kind == "String[]" else str(value)
    return values
