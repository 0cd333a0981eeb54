"""The adapter between our `Operator` class and the interface that SNAP expects of a Python operator.

The Java classes that `setup.operator_classes` generates call the methods of `Adapter` by name, in this order:

1. `initialize` and `describe`, as SNAP builds the graph. They declare the target product and read no pixels.
2. `doExecute`, once. It runs the operator's scene-wide analysis, whose threads each call `run`.
3. `computeTile` or `computeTileStack`, for every tile and from several threads at once.
4. `dispose`.
"""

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
from snap_ops.product.model import Product
from snap_ops.product.overlays.display import with_notices
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.command_line import gpt_call
from snap_ops.snap.bridge.drafts import SIDE_FILE_DRAFTS
from snap_ops.snap.bridge.heap import HeapCollector, TileCacheBypass
from snap_ops.snap.bridge.java import Java
from snap_ops.snap.bridge.layers import add_layers
from snap_ops.snap.bridge.messages import plain
from snap_ops.snap.bridge.metadata import MetadataBridge
from snap_ops.snap.bridge.monitor import Cancelled, Monitor, log_to_snap
from snap_ops.snap.bridge.notice_window import show_notices
from snap_ops.snap.bridge.shortcuts import TILE_READERS, take_shortcuts
from snap_ops.snap.bridge.shutdown import wait_for_compiler_at_exit
from snap_ops.snap.bridge.sources import source_product
from snap_ops.snap.bridge.targets import fill_tile, target_product, update_classes
from snap_ops.snap.bridge.threads import JavaPool, keep_thread_state
from snap_ops.snap.bridge.tiles import Tiles
from snap_ops.snap.bridge.upstream import ancestors, file_of
from snap_ops.snap.bridge.writes import all_writes, check_writes, direct_writes, mark_history

log = logging.getLogger(__name__)

REPORTS = "Reports"
"""The metadata element that holds the scene-wide results of each node."""
_OUTPUT = "${output}"
_JAVA_PACKAGES = ("org.", "java.", "com.")
"""jpy starts the message of a Java exception with the exception's full class name."""


@dataclass
class _NodeState:
    """What later nodes of a graph need to know about one of our nodes, and cannot read from its product."""

    layer_names: list[str]
    """The names of its vector layers, including those that stay empty until its analysis."""
    notices: list[str]
    is_shown: bool = False
    """Whether the notices have been shown in SNAP Desktop."""


_NODE_STATES: dict[Java, _NodeState] = {}
"""The state of each of our nodes, keyed by the node's target product."""


def _returning_errors(method: Callable[..., None]) -> Callable[..., Java]:
    """Make a method return None on success, and on failure a Java exception with a one-sentence message.

    The Java class throws that exception. One that Python raised would reach the user inside a traceback.
    """

    @wraps(method)
    def call(adapter: "Adapter", *arguments: Java) -> Java:
        keep_thread_state()
        try:
            method(adapter, *arguments)
        except Cancelled:
            return java.OperatorCancelException(f"{adapter.operator_name} was cancelled.")
        except Exception as error:
            if isinstance(error, SnapOpsError) or str(error).startswith(_JAVA_PACKAGES):
                message = plain(str(error))
            else:
                message = f"{adapter.operator_name} failed: {type(error).__name__}: {error}"
                log.error("%s", traceback.format_exc())
            log.debug("%s", message, extra={"failure": (adapter.node, error)})
            return java.OperatorException(f"{message} {package_at_fault(error)}".strip())
        return None

    return call


class Adapter:
    """Runs one node of a graph. The installer writes a subclass for each operator, which only names it."""

    operator_module: ClassVar[str]
    operator_name: ClassVar[str]
    node = ""
    _heap_collector: HeapCollector | None = None
    _cache_bypass: TileCacheBypass | None = None

    def initialize(self, context: Java) -> None:
        """Attach this adapter to `context`, the Java operator.

        SNAP's PyOperator holds a global lock during this call, so the real work is left to `describe`.
        """
        log_to_snap()
        self._context = java.cast(context, java.type_of(context))
        wait_for_compiler_at_exit(java.type_of(context))
        self._pools: SimpleQueue[JavaPool] = SimpleQueue()
        self.node = context.getId().partition("$")[0]  # outside a graph, the id ends in a time
        self._context.attach(self)

    @_returning_errors
    def describe(self) -> None:
        """Create the operator from SNAP's sources and parameters, and give SNAP its target product."""
        context = self._context
        self._metadata = MetadataBridge()
        operator = self._operator_class()
        if call := gpt_call():
            call.check_files_are_used()
        self._sources = _sources(context, operator)
        sources = [self._converted_source(product) for product in self._sources]
        given = _parameters(context, _command_line_values(self.node, operator))
        with collecting() as notices:
            self._operator = operator(given, *sources)
        for name in given:  # SNAP takes the processing history from the fields of the Java class
            java.set_field(context, name, as_text(self._operator.values[name]))
        first = sources[0] if sources else None
        snap_first = self._sources[0] if self._sources else None
        self._target = target_product(self._operator.target, first, snap_first, self._metadata)
        self._target.setName(f"{self._target.getName()}_{operator.name_suffix()}")
        mark_history(self._target)
        # List the source files now: later, a Write in the middle of a graph gives its product a file too.
        upstream = [product for source in self._sources for product in ancestors(source)]
        self._source_files = [file for file in map(file_of, upstream) if file]
        self._tiles = Tiles(self._operator, _parallelism())
        TILE_READERS[self._target] = self._tiles.get
        layer_names = [layer.name for layer in self._operator.target.layers]
        _NODE_STATES[self._target] = _NodeState(layer_names, notices.messages)
        context.setTargetProduct(self._target)

    @_returning_errors
    def doExecute(self, pm: Java) -> None:
        """Run the scene-wide analysis and add its results to the target. `pm` is SNAP's progress monitor."""
        # The targets of this node, and of all our nodes that depend on it.
        downstream = [target for target in list(TILE_READERS) if self._target in ancestors(target)]
        self._resolve_output_files(downstream)
        for snap_source, source in zip(self._sources, self._operator.sources, strict=True):
            take_shortcuts(self._context, snap_source, source)
        computed_bands = [band.name for band in self._operator.target.bands if band.pixels is None]
        chain = [_NODE_STATES[product] for product in ancestors(self._target) if product in _NODE_STATES]
        earlier_notices = [text for node in reversed(chain) for text in node.notices]
        with (
            Monitor(self.operator_name, pm) as monitor,
            collecting(earlier_notices) as notices,
            staging(self._operator, SIDE_FILE_DRAFTS),
        ):
            scan = Scan(_parallelism(), monitor.progress, self._pool)
            report = self._operator.analyse(scan, computed_bands)
            add_layers(self._target, self._operator.target)
        _NODE_STATES[self._target].notices = notices.messages
        self._target.setDescription(with_notices(self._operator.target.description, notices.messages) or None)
        if len(downstream) == 1:  # this is the last of our operators in its branch of the graph
            self._show_notices(chain)
        update_classes(self._target, self._operator.target)
        self._store_reports(report)
        if any(map(direct_writes, downstream)):
            self._cache_bypass = TileCacheBypass(self._target, computed_bands)
        if direct_writes(self._target):
            self._heap_collector = HeapCollector()

    @_returning_errors
    def computeTile(self, band: Java, tile: Java, pm: Java) -> None:
        """Fill one tile of one band."""
        self._compute(band.getName(), tile)

    @_returning_errors
    def computeTileStack(self, tiles: Java, rectangle: Java, pm: Java) -> None:
        """Fill the tiles of one rectangle. `tiles` is a Java map from each wanted band to its tile."""
        for band in self._target.getBands():
            if tile := tiles.get(band):
                self._compute(band.getName(), tile)

    def run(self) -> None:
        """Serve a `JavaPool`. Each Java thread of an analysis calls this once."""
        self._pools.get().work()

    def dispose(self, context: Java) -> None:
        """Forget this node, when SNAP has finished with it."""
        target = vars(self).get("_target")  # there is none if `describe` failed
        TILE_READERS.pop(target, None)
        _NODE_STATES.pop(target, None)
        # Java holds the adapter and the adapter holds Java objects. Neither garbage collector sees that cycle.
        vars(self).clear()

    def _converted_source(self, product: Java) -> Product:
        expected_layers = _NODE_STATES[product].layer_names if product in _NODE_STATES else ()
        return source_product(self._context, product, self._metadata, expected_layers)

    def _show_notices(self, chain: list[_NodeState]) -> None:
        """Show any new notices. `chain` starts with this node, whose notices include the earlier ones."""
        shown = {text for node in chain if node.is_shown for text in node.notices}
        show_notices(self._target.getName(), [text for text in chain[0].notices if text not in shown])
        for node in chain:
            node.is_shown = True

    def _resolve_output_files(self, downstream: list[Java]) -> None:
        """Fill in ${output} in the operator's file parameters, and refuse to write over a source.

        Graph Builder has no variables, so the file of the Write node stands for ${output}.
        """
        writes = all_writes(downstream)
        values = self._operator.values
        for parameter in self._operator.parameters():
            name = parameter.name
            if parameter.kind == "file" and _OUTPUT in str(values[name]):
                output = writes[0] if writes else self._beside_source()
                values[name] = Path(str(values[name]).replace(_OUTPUT, str(output)))
                log.log(logging.INFO if writes else logging.WARNING, "%s is %s.", name, values[name])
        check_writes(self._source_files, writes, self._operator.side_files)

    def _beside_source(self) -> Path:
        """The path that stands for ${output} if no Write node is known: the target's name, beside the source."""
        file = self._source_files[0] if self._source_files else Path.home() / "product"
        return source_files(file)[0].parent / str(self._target.getName())

    def _store_reports(self, report: Report) -> None:
        """Put this node's report, and those of the nodes before it, into the target's metadata.

        SNAP copied the sources' metadata before their analyses ran, so their reports are fetched again now.
        """
        root = self._target.getMetadataRoot()
        earlier: list[Element] = []
        for product in [*self._sources, self._target]:
            if element := product.getMetadataRoot().getElement(REPORTS):
                earlier.extend(self._metadata.from_snap(element).children)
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
        if self._cache_bypass:
            self._cache_bypass.record_request(name, window)
        if self._heap_collector:
            self._heap_collector.collect_if_needed()

    def _pool(self, threads: int) -> JavaPool:
        """Start a pool of Java threads. Each calls `run`, which takes its pool from the queue."""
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
    """The node's source products in the operator's order, whether they were given by name or by position.

    A graph numbers its sources sourceProduct, sourceProduct.1 and so on. gpt and GPF may number them from 1.
    """
    if operator.repeats_source:
        return list(context.getSourceProducts())
    first_number = 1 if context.getSourceProduct("sourceProduct1") else 0
    first_key = "sourceProduct.1" if first_number else "sourceProduct"
    found = []
    # One more position than the operator has, so that it can refuse a surplus source.
    for index, name in enumerate([*operator.source_names, ""]):
        if index == 0:
            keys = [name, first_key, "sourceProduct", "source"]
        else:
            keys = [name, f"sourceProduct.{first_number + index}"]
        for key in keys:
            if product := context.getSourceProduct(key):
                found.append(product)
                break
    return found


def _command_line_values(node: str, operator: type[Operator]) -> dict[str, str]:
    """The -P flags of gpt that set this node's parameters, by the same rules as in `snap-ops run`."""
    if (call := gpt_call()) is None:
        return {}
    values = {}
    for parameter in operator.parameters():
        for flag, value in call.unused.items():
            names_parameter = flag in (parameter.name, f"{node}.{parameter.name}")
            if names_parameter and node_taking(call.graph, flag).id == node:
                values[parameter.name] = value
    return values


def _parameters(context: Java, flags: Mapping[str, str]) -> dict[str, Any]:
    """The node's parameters as text or lists of text. `flags` take precedence over SNAP's own values."""
    values: dict[str, Any] = {}
    for descriptor in context.getSpi().getOperatorDescriptor().getParameterDescriptors():
        name = descriptor.getName()
        kind = descriptor.getDataType().getSimpleName()
        value = context.getParameter(name)
        if name in flags:
            values[name] = flags[name]
        elif value is not None:
            values[name] = list(value) if kind == "String[]" else str(value)
    return values
