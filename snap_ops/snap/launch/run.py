"""Running a complete graph in SNAP, through esa_snappy.

SNAP gets a process of its own: a JVM can be started only once, keeps its memory, and takes over Ctrl-C.
"""

import json
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import snap_ops
from snap_ops.algorithms.core import Report, Scan
from snap_ops.algorithms.core.scan import Progress
from snap_ops.engine.catalogue import find_operator, stand_ins
from snap_ops.engine.files import side_files, written_files
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import Result, targets
from snap_ops.engine.run import write_product
from snap_ops.engine.stage import flat_parameters, source_ids
from snap_ops.engine.targets import DIMAP, Target
from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.files.atomic import check_target, staged, write_together
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.operators.contract import Operator
from snap_ops.operators.parameters import as_text
from snap_ops.operators.side_files import staged_side_file
from snap_ops.paths import user_path
from snap_ops.snap.installation import Snap, find_snap
from snap_ops.snap.launch.worker import EVENT, Outcome
from snap_ops.snap.properties import MODULE_DIR
from snap_ops.snap.setup import interpreter
from snap_ops.snap.setup.doctor import check_ready
from snap_ops.snap.setup.record import Record

log = logging.getLogger(__name__)


def run_in_snap(graph: Graph, scan: Scan, snap_home: Path | str | None = None) -> Result:
    """Run a graph that `job.complete` has prepared, with the threads and the progress display of `scan`.

    As on the built-in engine, the output files appear complete or not at all.
    """
    snap = find_snap(snap_home)
    ours = _our_operators(snap, graph)
    graph = graph.with_nodes(*(_checked(node, ours.get(node.id)) for node in graph.nodes))
    outputs = targets(graph)
    for target in outputs:
        if target.is_builtin:
            target.check_builtin()
        else:
            check_target(target.path)
    check_ready(snap, list(ours.values()))
    with write_together(written_files(graph)), ExitStack() as stack:
        side_file_drafts = {
            str(path): str(stack.enter_context(staged_side_file(path)).absolute())
            for path in side_files(graph)
        }
        drafts = [_draft(stack, target) for target in outputs]
        for node, draft in zip(graph.of("Write"), drafts, strict=True):
            write = node.with_parameters({"file": str(draft.path), "formatName": draft.format})
            graph = graph.with_nodes(write)
        reports = _execute(snap, graph, side_file_drafts, scan)
        for draft, target in zip(drafts, outputs, strict=True):
            if draft.format != target.format:
                from snap_ops.formats.reader import open_product

                write_product(open_product(draft.path), target, scan)
    return Result([target.path for target in outputs], reports)


def _our_operators(snap: Snap, graph: Graph) -> dict[str, type[Operator]]:
    """The class of each node that SNAP will run in Python, by the node's id."""
    record = Record.read(snap) or Record()
    snaps_own = {*stand_ins(), *record.namesakes}
    operators = {}
    for node in graph.nodes:
        if node.operator not in snaps_own and (operator := find_operator(node.operator)):
            operators[node.id] = operator
    return operators


def _checked(node: Node, operator: type[Operator] | None) -> Node:
    """Check a node, and spell its parameters as SNAP needs them. `operator` is None for one of SNAP's own.

    Our check runs before SNAP's, because its errors list the choices, and it accepts any letter case.
    """
    if node.operator == "Read":
        file = user_path(node.text("file"))
        if not node.text("file") or not file.exists():
            raise InputError(f"Node {node.id}: There is no product {node.text('file')!r}; check the path.")
        # SNAP ignores a region or a choice of bands without this switch.
        switch = node.text("useAdvancedOptions") or "true"
        return node.with_parameters({"file": str(file), "useAdvancedOptions": switch})
    if operator is None:
        return node
    with node.blamed():
        values = operator.check(flat_parameters(node))
        operator.check_source_count(len(node.sources))
    ids = source_ids(node, operator)
    sources = dict(zip(operator.source_keys(len(ids)), ids, strict=True))
    texts = {name: text for name, value in values.items() if (text := as_text(value))}
    return replace(node, sources=sources, parameters=texts)


def _draft(stack: ExitStack, target: Target) -> Target:
    """The temporary file that SNAP writes: in the target's format, or in BEAM-DIMAP for us to convert."""
    if target.is_left_to_snap:
        return Target(stack.enter_context(staged(target.path)).absolute(), target.format)
    folder = stack.enter_context(scratch_folder(target.path.parent))
    return Target((folder / f"{target.path.stem}.dim").absolute(), DIMAP)


def _execute(snap: Snap, graph: Graph, side_file_drafts: Mapping[str, str], scan: Scan) -> dict[str, Report]:
    """Run the graph in a worker process, and return the report of each node."""
    with tempfile.TemporaryDirectory() as name:
        graph_file = Path(name, "graph.xml")
        outcome_file = Path(name, "outcome.json")
        graph_file.write_text(graph.to_xml(), "utf-8")
        snappy_folder = interpreter.configured(snap)[MODULE_DIR]
        drafts = json.dumps(side_file_drafts)
        arguments = [snappy_folder, str(graph_file), str(outcome_file), str(scan.threads), drafts]
        last_lines = _run_worker(arguments, scan.progress)
        if not outcome_file.is_file():
            raise SnapOpsError(f"SNAP stopped early ({last_lines}); `snap-ops doctor` checks its set-up.")
        outcome = Outcome(**json.loads(outcome_file.read_bytes()))
    if outcome.error:
        error_class = InputError if outcome.bad_input else SnapOpsError
        raise error_class(outcome.error)
    return outcome.reports


def _run_worker(arguments: list[str], progress: Progress) -> str:
    """Run the worker and relay its progress and notices. Return the end of its other output, for an error."""
    path = [str(Path(snap_ops.__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    last: deque[str] = deque(maxlen=2)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "snap_ops.snap.launch.worker", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        env={**os.environ, "PYTHONPATH": os.pathsep.join(path)},
    ) as process:
        try:
            for line in process.stdout or ():
                if not _relay(line, progress) and line.strip():
                    log.debug("SNAP: %s", line.rstrip())
                    last.append(line.strip())
        except BaseException:
            process.kill()
            process.wait()
            raise
    return " ".join([*last, f"exit status {process.returncode}"])


def _relay(line: str, progress: Progress) -> bool:
    """Pass on a line of the worker's output if it is progress or a notice, and return whether it was."""
    if worked := re.match(r"Computing raster data.*?(\d+)% worked", line):
        progress("Writing", int(worked[1]), 100)
        return True
    try:
        event = json.loads(line.partition(EVENT)[2])
    except ValueError:
        return False
    if "progress" in event:
        progress(*event["progress"])
    else:
        level, message = event["notice"]
        log.log(level, "%s", message)
    return True
